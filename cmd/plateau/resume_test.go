//go:build unix

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/outer"
)

// process prepares plateau as a process of its own, which ends with the test.
func process(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), self, args...)
	command.Env = append(os.Environ(), asCommand+"=1")
	return command
}

func start(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	command := process(t, args...)
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { kill(command) })
	return command
}

func kill(command *exec.Cmd) {
	_ = command.Process.Kill() // it may have ended
	_ = command.Wait()
}

func lines(path string) []string {
	data, _ := os.ReadFile(path) // a missing file has none
	return slices.Collect(strings.Lines(string(data)))
}

func awaitLines(t testing.TB, path string, count int) {
	t.Helper()
	for began := time.Now(); len(lines(path)) < count; time.Sleep(time.Millisecond) {
		if time.Since(began) > time.Minute {
			t.Fatalf("%s has %d lines, not %d", path, len(lines(path)), count)
		}
	}
}

// timeless is a result without the one figure that differs between runs.
func timeless(t *testing.T, args ...string) string {
	t.Helper()
	return regexp.MustCompile(`"seconds": .*`).ReplaceAllString(expect(t, exitFeasible, append(args, "--json")...).stdout, "")
}

// throughProgram sends the variable a through a program that logs its calls beside the file.
func throughProgram(problem string) string {
	return strings.ReplaceAll(problem, "(a - 1)", "(echo - 1)") + `
[blackbox]
command = 'read a b < "$1"; echo $a $b >> calls; echo $a'
shell = true
scratch = "."
outputs = ["echo"]`
}

func TestEveryMethodResumesAfterAKill(t *testing.T) {
	t.Parallel()
	const workers = 2
	for i, m := range methods {
		t.Run(m.name, func(t *testing.T) {
			text := throughProgram(problemFor(m.name))
			if m.name == "interval" { // it takes only formulas
				text = problemFor(m.name)
			}
			path := tempFile(t, "p.toml", text)
			calls, journal := filepath.Join(filepath.Dir(path), "calls"), path+".journal"
			args := []string{"minimize", path, "--method", m.name, "--workers", fmt.Sprint(workers), "--max-evals", "30"}
			want := timeless(t, args...)
			needed := len(lines(calls))
			os.Remove(calls)

			args = append(args, "--journal", journal)
			victim := start(t, args...)
			awaitLines(t, journal, 2+rand.New(rand.NewPCG(uint64(i), 0)).IntN(needed+1))
			kill(victim)
			if got := timeless(t, args...); got != want || len(lines(calls)) > needed+workers {
				t.Errorf("%d calls give\n%s\nand %d unbroken ones\n%s", len(lines(calls)), got, needed, want)
			}
		})
	}
}

func TestPartitionsAndControlProblemsResume(t *testing.T) {
	t.Parallel()
	for _, args := range [][]string{
		{"minimize", "../../examples/minimize/partitioned.toml", "--max-evals", "60"},
		{"solve", "../../examples/zermelo_targets.toml", "--method", "opaque", "--max-evals", "15"},
	} {
		want, journal := timeless(t, args...), filepath.Join(t.TempDir(), "journal")
		args = append(args, "--journal", journal)
		victim := start(t, args...)
		awaitLines(t, journal, 8)
		kill(victim)
		for range 2 {
			if got := timeless(t, args...); got != want {
				t.Errorf("%q: the resumed result differs", args)
			}
		}
		records := lines(journal)
		if slices.Sort(records); len(slices.Compact(slices.Clone(records))) != len(records) {
			t.Errorf("%q: a record is repeated", args)
		}
	}
}

func TestALargerBudgetCarriesOn(t *testing.T) {
	path := tempFile(t, "p.toml", throughProgram(problemFor("")))
	timeless(t, "minimize", path, "--journal", path+".journal", "--max-evals", "11")
	got := timeless(t, "minimize", path, "--journal", path+".journal", "--max-evals", "25")
	if calls := len(lines(filepath.Join(filepath.Dir(path), "calls"))); calls != 25 || got != timeless(t, "minimize", path, "--max-evals", "25") {
		t.Errorf("%d calls give %s", calls, got)
	}
}

func TestARefusedJournalIsLeftAlone(t *testing.T) {
	path := tempFile(t, "p.toml", stairs)
	journal := path + ".journal"
	want := timeless(t, "minimize", path, "--journal", journal)
	whole, _ := os.ReadFile(journal)
	torn := whole[:len(whole)-7]
	if err := os.WriteFile(journal, torn, 0o666); err != nil {
		t.Fatal(err)
	}
	contains(t, expect(t, exitBadInput, "minimize", path, "--journal", journal, "--set", "least=2").stderr, "belongs to another problem")
	contains(t, expect(t, exitBadInput, "solve", tempFile(t, "m.toml", cart), "--journal", journal).stderr, "belongs to another problem")
	contains(t, expect(t, exitBadInput, "minimize", path, "--journal", path).stderr, "not a journal")
	held, err := outer.OpenJournal(path+".held", "")
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	contains(t, expect(t, exitBadInput, "minimize", path, "--journal", path+".held").stderr, "another run is using it")
	if now, _ := os.ReadFile(journal); !bytes.Equal(now, torn) || strings.Join(lines(path), "") != stairs {
		t.Error("a refused file was changed")
	}

	if timeless(t, "minimize", path, "--journal", journal) != want || strings.Join(lines(journal), "") != string(whole) {
		t.Error("the torn record was not replaced")
	}
	retitled := tempFile(t, "q.toml", "title = 'Stairs' # the same problem\n"+strings.ReplaceAll(stairs, "= 4,", "=4.0,"))
	contains(t, expect(t, exitFeasible, "minimize", retitled, "--journal", journal).stderr, "resuming from")
}

// A limit on the size of files fails a write as a full disk does.
func TestAFullDiskIsReported(t *testing.T) {
	for _, args := range [][]string{
		{"minimize", tempFile(t, "p.toml", stairs)},
		{"minimize", "../../examples/minimize/partitioned.toml", "--max-evals", "60"},
		{"solve", tempFile(t, "m.toml", cart)},
	} {
		want := timeless(t, args...)
		args = append(args, "--journal", filepath.Join(t.TempDir(), "journal"))
		command := process(t, args...)
		command.Path, command.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 1 && exec "$@"`, "sh"}, command.Args...)
		output, _ := command.CombinedOutput()
		if contains(t, string(output), "status      failed", "plateau: cannot write the journal"); command.ProcessState.ExitCode() != exitBadInput {
			t.Errorf("%q: the exit status is %d", args, command.ProcessState.ExitCode())
		}
		if timeless(t, args...) != want {
			t.Errorf("%q: the resumed result differs", args)
		}
	}
}

func TestAFileAloneIsACommand(t *testing.T) {
	contains(t, expect(t, exitFeasible, tempFile(t, "p.toml", stairs), "--max-evals", "3").stdout, "3 evaluations")
	contains(t, expect(t, exitFeasible, tempFile(t, "m.toml", cart)).stdout, "inner solves")
}
