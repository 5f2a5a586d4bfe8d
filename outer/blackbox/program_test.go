//go:build unix

package blackbox_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/blackbox"
)

func Example() {
	// The program prints the objective, and then one constraint.
	program := blackbox.Program{Command: []string{"awk", `{ printf "%.17g %.17g\n", ($1 - 3)^2, $1 - 2 }`}, Timeout: time.Minute}
	r, err := outer.Minimize(context.Background(), outer.Problem{
		Variables:   []outer.Variable{{Name: "x"}},
		Constraints: []string{"limit"},
		Evaluate:    program.Evaluate,
	}, nil, &outer.Settings{MaxEvaluations: 30})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", r.X)
	// Output: [2.000]
}

func script(text string) blackbox.Program {
	return blackbox.Program{Command: []string{"sh", "-c", text, "sh"}}
}

func TestAcceptedOutputs(t *testing.T) {
	for _, text := range []string{
		`echo 1.5 -2`, `printf '1.5\t-2\r\n'`, `printf ' 1.5 -2 '`, `echo 1.5; echo -2`, `echo 1.5D+00 -0.2d1`, `echo 0.15+001 -200.0-002`,
		`echo step 1 of 2; echo 7 8; echo 1.5 -2; echo`, `printf '10%%\r100%%\r1.5 -2\n'`, `printf '\357\273\2771.5 -2'`,
		`yes log | head -c 9000000; echo; yes log | head -c 9000000 >&2; echo 1.5 -2`,
	} {
		c := []float64{0}
		if value, err := script(text).Evaluate(t.Context(), c, []float64{0}); err != nil || value != 1.5 || c[0] != -2 {
			t.Errorf("%s: got %v, %v, %v", text, value, c, err)
		}
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	for text, cause := range map[string]string{
		`echo 1 2; printf 'a\nb\nc\nno licence\n' >&2; exit 3`: "exit status 3; its standard error ends: b | c | no licence",
		`kill -SEGV $$`:              "segmentation fault",
		`echo why >&2`:               "printed nothing; its standard error ends: why",
		`echo 1`:                     "has 1 numbers, not 2",
		`echo 1 2 3`:                 "has 3 numbers, not 2",
		`echo 1,5 2`:                 "holds a comma",
		`echo 1 '*****'`:             `"*****" is not a number`,
		`echo 1 2; echo done in 2 s`: `"done" is not a number`,
	} {
		if _, err := script(text).Evaluate(t.Context(), []float64{0}, []float64{0}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
	if err := (blackbox.Program{Command: []string{"./absent"}}).Check(); err == nil || !strings.Contains(err.Error(), "./absent") {
		t.Errorf("got %v", err)
	}
}

func TestEveryBitArrives(t *testing.T) {
	for _, x := range []float64{0.1, 1234567, 1e-15, math.Nextafter(1, 2), -math.MaxFloat64, 5e-324} {
		if got, err := (blackbox.Program{Command: []string{"cat"}}).Evaluate(t.Context(), nil, []float64{x}); got != x || err != nil {
			t.Errorf("%v comes back as %v, %v", x, got, err)
		}
	}
}

func TestOnlyAShellReadsTheCommand(t *testing.T) {
	printed, err := blackbox.Program{Prefix: []string{"env", "A=1"}, Command: []string{"echo", "$A;", "*"}}.Run(t.Context())
	if words := printed.Lines()[0]; err != nil || words[0] != "$A;" || words[1] != "*" {
		t.Errorf("got %q, %v", words, err)
	}
	for _, line := range []string{`true; cat`, `cat "$1" | tail -1`} {
		if got, err := (blackbox.Program{Command: []string{line}, Shell: true}).Evaluate(t.Context(), nil, []float64{7}); got != 7 {
			t.Errorf("%s: got %v, %v", line, got, err)
		}
	}
}

func TestEachCallHasItsOwnFolder(t *testing.T) {
	p := script(`ls | wc -l > "$1.output"; touch litter`)
	p.Scratch, p.OutputFile = t.TempDir(), true
	for range 2 {
		if files, err := p.Evaluate(t.Context(), nil, []float64{0}); files > 2 || err != nil {
			t.Errorf("the folder holds %v files (%v)", files, err)
		}
	}
	if left, _ := os.ReadDir(p.Scratch); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestATimeOutEndsTheWholeGroup(t *testing.T) {
	t.Parallel()
	p := script(`trap '' TERM; sleep 600 & echo $! > child; echo stuck >&2; wait`)
	p.Dir, p.Timeout = t.TempDir(), 500*time.Millisecond
	if _, err := p.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "time-out of 500ms; its standard error ends: stuck") {
		t.Fatalf("got %v", err)
	}
	awaitEnd(t, filepath.Join(p.Dir, "child"))
}

// awaitEnd waits for the end of the process whose number is in a file.
func awaitEnd(t *testing.T, path string) {
	t.Helper()
	text, _ := os.ReadFile(path)
	child, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		t.Fatal(err)
	}
	// The child may stay a zombie where nothing reaps orphans.
	for tries := 0; syscall.Kill(child, 0) == nil; tries++ {
		if state, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", child)); strings.Contains(string(state), ") Z") {
			break
		}
		if time.Sleep(10 * time.Millisecond); tries > 1000 {
			t.Fatal("the child lives on")
		}
	}
}

func TestABackgroundProcessEndsWithTheCall(t *testing.T) {
	t.Parallel()
	p := script(`trap '' TERM; sleep 600 > /dev/null 2>&1 & echo $! > child; echo 4`)
	p.Dir = t.TempDir()
	if got, err := p.Evaluate(t.Context(), nil, nil); got != 4 || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	awaitEnd(t, filepath.Join(p.Dir, "child"))
}

func TestLateOutputIsReadOrFailsThePoint(t *testing.T) {
	t.Parallel()
	if got, err := script(`(sleep 1.2; echo log >&2; echo 7) & echo 100`).Evaluate(t.Context(), nil, nil); got != 7 || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	p := script(`(sleep 600; echo 7) & echo 100`)
	p.Timeout = 100 * time.Millisecond
	if got, err := p.Evaluate(t.Context(), nil, nil); err == nil {
		t.Errorf("got %v", got)
	}
}

func TestChildrenEndWithAKilledCaller(t *testing.T) {
	const folder = "PLATEAU_TEST_CALLER"
	if dir := os.Getenv(folder); dir != "" {
		p := script(`sleep 600 & echo $! > child; sleep 0.1; kill -KILL $PPID; wait`)
		p.Dir, p.Scratch = dir, dir
		_, err := p.Run(t.Context())
		t.Fatal("it was not killed:", err)
	}
	t.Parallel()
	dir, caller := t.TempDir(), exec.Command(os.Args[0], "-test.run", t.Name())
	caller.Env = append(os.Environ(), folder+"="+dir)
	if err := caller.Run(); err == nil || !strings.Contains(err.Error(), "killed") {
		t.Fatal(err)
	}
	awaitEnd(t, filepath.Join(dir, "child"))
}

func TestOnlyTheShellsOwnArgumentPlacesTheFile(t *testing.T) {
	for _, line := range []string{
		`awk '{ print $1 }'`, `awk "{ print \$1 }"`, `awk '{ print $1 }' "$1"`, `awk '{ print $1 }' < $1`, `cat "${1}"`, `cat "$@"`,
		`echo "it's" >&2; cat "$1"`, `: "$(echo 1 | awk '{ print $1 }')"; cat`, `echo "$(cat "$1")"`, "echo `cat $1`", `sh -c 'cat "$1"' sh`,
		`sh -c "cat '$1'"`, `eval 'cat "$1"'`, "# don't\ncat $1", "# no $1\ncat", "sh <<E\n# it's\ncat $1\nE", `(cat $1)`,
	} {
		printed, err := blackbox.Program{Command: []string{line}, Shell: true}.Run(t.Context(), []float64{7})
		if got := fmt.Sprint(printed.Lines()); got != "[[7]]" || err != nil {
			t.Errorf("%s: got %v, %v", line, got, err)
		}
	}
}

func TestAFaultOfTheMachineEndsTheRun(t *testing.T) {
	garbage := filepath.Join(t.TempDir(), "garbage")
	if err := os.WriteFile(garbage, []byte{0}, 0o777); err != nil {
		t.Fatal(err)
	}
	for cause, p := range map[string]blackbox.Program{
		"cannot write in":                  script(`rm -r "$(dirname "$PWD")"; echo 1`),
		"cannot find the call's scratch":   script(`rm -r "$PWD"; cat "$1"; true`),
		"a command could not be started":   script(`./absent`),
		"the program could not be started": {Command: []string{garbage}},
		"cannot run ./absent":              {Command: []string{"./absent"}},
	} {
		p.Scratch = t.TempDir()
		if _, err := p.Evaluate(t.Context(), nil, nil); !errors.Is(err, outer.ErrAbort) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if got, err := script(`rm -r "$PWD"; echo 1`).Evaluate(t.Context(), nil, nil); got != 1 || err != nil {
		t.Errorf("a program that clears up gives %v, %v", got, err)
	}
}

func TestTooManyOpenFilesEndTheRun(t *testing.T) {
	var usual syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &usual); err != nil {
		t.Fatal(err)
	}
	p := script(`echo 1`)
	p.Scratch = t.TempDir()
	for few := (syscall.Rlimit{Cur: 3, Max: usual.Max}); few.Cur < 24; few.Cur++ {
		lowered := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &few)
		_, err := p.Evaluate(t.Context(), nil, nil)
		if err := errors.Join(lowered, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &usual)); err != nil {
			t.Fatal(err)
		}
		if (err != nil || few.Cur == 3) && !errors.Is(err, outer.ErrAbort) {
			t.Errorf("with %d files: got %v", few.Cur, err)
		}
	}
}
