//go:build unix

package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/testkit/natstest"
)

// fickle prints (x - 2)^2. After its third call it runs the file "mishap", if there is one.
const fickle = `#!/bin/sh
home=$(dirname "$0"); echo >> "$home/calls"
if [ -f "$home/mishap" ] && [ $(wc -l < "$home/calls") -gt 3 ]; then . "$home/mishap"; fi
awk '{ printf "%.17g\n", ($1 - 2)^2 }' "$1"
`

const fickleTable = "[blackbox]\ncommand = ['./fickle']\nscratch = 'scratch'\noutputs = ['f']\n"

// fickleFiles holds a file of each kind that runs a program.
var fickleFiles = map[string]string{
	"plain.toml":     fickleTable + "[variables]\na = { start = 1 }\n[objective]\nminimize = 'f'",
	"partition.toml": fickleTable + "[variables]\na = {}\nb = {}\n[partition]\ns = 'a + b'\n[objective]\nminimize = 'f + (a - b)^2'",
	"model.toml":     fickleTable + "inputs = ['x(tf)']\n" + "[time]\nend = 1\nintervals = 2\n[states]\nx = { rate = 'u', initial = 0 }\n[controls]\nu = {}\n[cost]\nlagrange = 'u^2'\nmayer = 'f'",
	"nomad.txt":      "DIMENSION 1\nBB_EXE fickle\nBB_OUTPUT_TYPE OBJ\nX0 ( 1 )\nTMP_DIR scratch\n",
}

// withFickle returns a command line for one of those files, and its folder.
func withFickle(t *testing.T, name, mishap string) (args []string, dir string) {
	t.Helper()
	path := tempFile(t, name, fickleFiles[name])
	dir = filepath.Dir(path)
	if err := errors.Join(os.WriteFile(dir+"/fickle", []byte(fickle), 0o777), os.WriteFile(dir+"/mishap", []byte(mishap), 0o666),
		os.Mkdir(dir+"/scratch", 0o777)); err != nil {
		t.Fatal(err)
	}
	if args = []string{"minimize", path, "--workers", "1", "--max-evals", "8"}; name == "model.toml" {
		args[0] = "solve"
	}
	return args, dir
}

func mend(t *testing.T, dir string) {
	t.Helper()
	if err := errors.Join(os.Remove(dir+"/mishap"), os.MkdirAll(dir+"/scratch", 0o777)); err != nil {
		t.Fatal(err)
	}
}

func TestALostScratchFolderStopsTheRunAndIsNotRecorded(t *testing.T) {
	for name := range fickleFiles {
		args, dir := withFickle(t, name, `rm -r "$home/scratch"`)
		kept := slices.Concat(args, []string{"--journal", dir + "/journal"})
		got := expect(t, exitBadInput, kept...)
		contains(t, got.stdout, "status      failed")
		contains(t, got.stderr, "cannot write in "+dir+"/scratch")
		if mend(t, dir); timeless(t, kept...) != timeless(t, args...) {
			t.Errorf("%s: the resumed result differs", name)
		}
	}
}

func TestFailedPointsAreRetriedOnRequest(t *testing.T) {
	for name := range fickleFiles {
		args, dir := withFickle(t, name, "exit 1")
		kept := slices.Concat(args, []string{"--journal", dir + "/journal"})
		contains(t, plateau(t.Context(), kept...).stdout, "failed")
		mend(t, dir)
		want, old := timeless(t, args...), strings.Join(lines(dir+"/journal"), "")
		before := len(lines(dir + "/calls"))
		retried := timeless(t, append(kept, "--retry-failed")...)
		if later := timeless(t, kept...); retried != want || later != want {
			t.Errorf("%s: got\n%s and then\n%s, want\n%s", name, retried, later, want)
		}
		if calls := len(lines(dir+"/calls")) - before; calls != 5 || !strings.HasPrefix(strings.Join(lines(dir+"/journal"), ""), old) {
			t.Errorf("%s: records are lost, or %d calls are not 5", name, calls)
		}
	}
	contains(t, expect(t, exitBadInput, "minimize", "p.toml", "--retry-failed").stderr, "needs --journal")
}

func TestAWorkerWithoutScratchFolderLeavesItsPointToAnother(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).ClientURL()
	for _, name := range []string{"plain.toml", "partition.toml"} {
		broken, _ := withFickle(t, name, `rm -r "$home/scratch"`)
		sound, dir := withFickle(t, name, "")
		ctx, cancel := context.WithCancel(t.Context())
		left := make(chan outcome)
		go func() {
			first := plateau(ctx, "worker", "--cluster", url, broken[1])
			plateau(ctx, "worker", "--cluster", url, sound[1])
			left <- first
		}()
		got := expect(t, exitFeasible, append(sound, "--cluster", url, "--json")...)
		cancel()
		contains(t, got.stdout, `"failures": 0`)
		contains(t, got.stderr, "a worker is broken", "cannot write in")
		if first, calls := <-left, len(lines(dir+"/calls")); first.status != exitBadInput || calls != 5 {
			t.Errorf("%s: the broken worker left with %d, and the other made %d calls", name, first.status, calls)
		}
	}
}

// A limit on the size of files fails a write as a full disk does.
func TestAFullScratchFolderStopsTheRun(t *testing.T) {
	args, _ := withFickle(t, "plain.toml", "")
	command := process(t, args...)
	command.Path, command.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 1 && exec "$@"`, "sh"}, command.Args...)
	output, _ := command.CombinedOutput()
	if contains(t, string(output), "cannot write in", "too large"); command.ProcessState.ExitCode() != exitBadInput {
		t.Errorf("the exit status is %d", command.ProcessState.ExitCode())
	}
}

func TestAProgramThatNeverWorksIsGivenUp(t *testing.T) {
	for _, name := range []string{"plain.toml", "partition.toml", "model.toml"} {
		args, dir := withFickle(t, name, "exit 3")
		if err := os.WriteFile(dir+"/calls", []byte("\n\n\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		got := expect(t, exitNotFeasible, append(args, "--max-evals", "400")...)
		contains(t, got.stdout+got.stderr, "exit status 3")
		if calls, _ := os.ReadFile(dir + "/calls"); len(calls) > 40 {
			t.Errorf("%s: it was called %d times", name, len(calls)-3)
		}
	}
}
