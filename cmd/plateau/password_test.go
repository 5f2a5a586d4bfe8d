//go:build unix

package main

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/plateau-opt/plateau/internal/testkit/natstest"
)

// The signs in these would break a URL.
const searchPassword, workerPassword = "hush, s/#@", "hush, w/#@"

// documentedServer runs the configuration that the manual prints.
func documentedServer(t *testing.T) (address string) {
	block := regexp.MustCompile("(?s)<!-- cluster.conf -->\n```text\n(.*?)```").FindStringSubmatch(read(t, "../../docs/cluster.md"))
	path := tempFile(t, "cluster.conf", block[1])
	passwords := "search_password: '" + searchPassword + "'\nworker_password: '" + workerPassword + "'\n"
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "passwords.conf"), []byte(passwords), 0o600); err != nil {
		t.Fatal(err)
	}
	return natstest.Start(t, natstest.Configured(t, path)).Addr().String()
}

func TestTheDocumentedServerIsClosed(t *testing.T) {
	t.Parallel()
	address := documentedServer(t)
	for _, login := range []nats.Option{nil, nats.UserInfo("worker", ""), nats.UserInfo("search", workerPassword)} {
		if _, err := nats.Connect(address, login); !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("a stranger got %v", err)
		}
	}
	refused := func(act func(*nats.Conn) error) bool {
		conn, err := nats.Connect(address, nats.UserInfo("worker", workerPassword), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		return act(conn) == nil && conn.Flush() == nil && errors.Is(conn.LastError(), nats.ErrPermissionViolation)
	}
	for subject, want := range map[string]bool{
		"plateau.default.talk.run.1": false, "plateau.default.request.run.1": true, "_INBOX.other": true,
		"$JS.API.STREAM.CREATE.mine": true, "$JS.API.STREAM.DELETE.plateau-default": true, "$JS.API.STREAM.PURGE.plateau-default": true,
		"$JS.API.CONSUMER.DELETE.plateau-default.workers": true,
	} {
		if refused(func(conn *nats.Conn) error { return conn.Publish(subject, nil) }) != want {
			t.Errorf("a worker publishes to %s; want it refused: %v", subject, want)
		}
	}
	for _, subject := range []string{">", "plateau.default.talk.>", "plateau.default.who"} {
		if !refused(func(conn *nats.Conn) error { _, err := conn.SubscribeSync(subject); return err }) {
			t.Errorf("a worker may listen to %s", subject)
		}
	}
}

func TestPasswordsComeFromAFileOrTheEnvironment(t *testing.T) {
	address := documentedServer(t)
	// The simulator fails if it inherits the password.
	path := tempFile(t, "p.toml", strings.Replace(sleeper(0), "echo $a", `test -z "$`+passwordVariable+`" && echo $a`, 1))
	args := []string{"minimize", path, "--max-evals", "5"}
	want := timeless(t, args...)
	t.Setenv(passwordVariable, workerPassword)
	start(t, "worker", path, "--cluster", "nats://worker@"+address)
	args = append(args, "--cluster", "nats://search@"+address)
	if got := timeless(t, append(args, "--password-file", tempFile(t, "password", searchPassword+"\r\n"))...); got != want {
		t.Errorf("the cluster gives\n%s\nand one machine\n%s", got, want)
	}
	contains(t, expect(t, exitBadInput, args...).stderr, "refuses the login", "--password-file")
}

func TestNoMessageShowsAPassword(t *testing.T) {
	t.Parallel()
	address, path := documentedServer(t), tempFile(t, "p.toml", cart)
	for _, login := range []string{"nats://al:hush@", "nats://hush@", "al:hush@", `nats://al:a" @hush@`, "nats://al:%hush@"} {
		url := login + address
		for _, args := range [][]string{
			{url}, {"worker", url, path}, {"minimize", url}, {"solve", url}, {"plot", url, "-o", "p.svg"}, {"worker", "-cluster=" + url, path},
			{"solve", path, "--lease", url}, {"solve", path, "--set", url}, {"worker", path, "--cluster", url},
			{"worker", path, "--cluster", address, "--password-file", "hush"},
		} {
			if got := expect(t, exitBadInput, args...); strings.Contains(got.stdout+got.stderr, "hush") {
				t.Errorf("%q: %s", args, got.stderr)
			}
		}
	}
}
