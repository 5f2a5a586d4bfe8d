package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
)

const passwordVariable = "PLATEAU_CLUSTER_PASSWORD"

const errClusterURL = usageError("--cluster needs a URL such as nats://USER@localhost:4222; give a password that has signs in it by --password-file")

// login returns the servers to reach, and an option that logs in as the user of the URL
// with the password of the file or the environment. Without a user, that is a token.
// A URL that has its own password is left as it is.
func (f *clusterFlags) login() (servers string, option nats.Option, err error) {
	password, err := f.password()
	if err != nil {
		return "", nil, err
	}
	var bare []string
	user, complete := "", false
	for server := range strings.SplitSeq(f.url, ",") {
		if server = strings.TrimSpace(server); server == "" {
			continue
		} else if !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		// After a / or a # in a password, the start of it would be taken for the server.
		u, err := url.Parse(server)
		if err != nil || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return "", nil, errClusterURL
		}
		_, has := u.User.Password()
		user, complete, u.User = cmp.Or(user, u.User.Username()), complete || has, nil
		bare = append(bare, u.String())
	}
	switch {
	case len(bare) == 0:
		return "", nil, errClusterURL
	case complete && f.passwordFile != "":
		return "", nil, usageError("give the password in the URL or by --password-file, not both")
	case complete || password == "":
		return f.url, nil, nil
	case user == "":
		return strings.Join(bare, ","), nats.Token(password), nil
	}
	return strings.Join(bare, ","), nats.UserInfo(user, password), nil
}

// password takes the variable out of the environment, which simulators inherit and may print.
// No message names the file, in case the password was typed in its place.
func (f *clusterFlags) password() (string, error) {
	password := os.Getenv(passwordVariable)
	if err := os.Unsetenv(passwordVariable); err != nil || f.passwordFile == "" {
		return password, err
	}
	const longest = 4096
	var data []byte
	file, err := os.Open(f.passwordFile)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, longest+1))
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return "", fmt.Errorf("cannot read the file of --password-file: %w", e.Err)
	}
	password = strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	if password == "" || len(data) > longest || strings.Contains(password, "\n") {
		return "", errors.New("the file of --password-file must hold one line, the password")
	}
	return password, err
}

// withoutLogins hides what stands before the @ of each URL in args, wherever a message repeats
// it. A URL that lacks its flag is taken for a file, a command or the value of another flag.
func withoutLogins(message string, args []string) string {
	for _, arg := range args {
		parts := strings.Split(arg, "://")
		if len(parts) > 1 {
			parts = parts[1:]
		} else if login, _, _ := strings.Cut(arg, "@"); !strings.Contains(login, ":") || strings.Contains(login, `:\`) {
			continue // the name of a file
		}
		for _, part := range parts {
			if at := strings.LastIndexByte(part, '@'); at > 0 {
				// A message may have only what follows the = of a flag.
				login := part[:at+1]
				if _, value, ok := strings.Cut(login, "="); ok && strings.HasPrefix(login, "-") {
					login = value
				}
				quoted := strconv.Quote(login)
				message = strings.NewReplacer(login, "***@", quoted[1:len(quoted)-1], "***@").Replace(message)
			}
		}
	}
	return message
}
