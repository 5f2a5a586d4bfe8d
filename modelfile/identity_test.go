package modelfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/storage/journal"
)

const (
	knownProblem = `[constants]
p = { file = "d.csv", values = "p" }
q = { file = "d.csv", values = "q" }
[variables]
a = { start = 1, min = -5, max = 5 }
b = { values = [1, 2, 4] }
[blackbox]
command = ["sim"]
inputs = ["a", "b"]
outputs = ["f", "g"]
[objective]
minimize = "f + g + p[1] - q[1]"
noisy = true
`
	knownModel = `[time]
end = 3
intervals = 12
[data]
p = { file = "d.csv", every = 1, between = "hold", values = "p" }
q = { file = "d.csv", every = 1, between = "hold", values = "q" }
[states]
x = { rate = "u", initial = 0 }
y = { rate = "p(t) - q(t)", initial = 0 }
[controls]
u = { values = [0, 1] }
v = { min = 0, max = 1 }
[phases]
one = { end = 1, states.x.rate = "v" }
two = {}
[blackbox]
command = ["sim"]
inputs = ["x(tf)"]
outputs = ["f"]
[cost]
mayer = "f"
noisy = true
`
	knownColumns = "p,q\n1,2\n3,4\n5,6\n"
)

func currentIdentity(t *testing.T, text, columns string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "d.csv"), []byte(columns), 0o666); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "p.toml")
	problem, err := ParseMinimization(path, []byte(text), nil)
	if err == nil {
		return journal.Current(problem.Identity())
	} else if !errors.Is(err, ErrControlModel) {
		t.Fatal(err)
	}
	model, err := Parse(path, []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return journal.Current(model.Identity())
}

func TestWhatTellsProblemsApart(t *testing.T) {
	// swap exchanges the line that starts so with the next.
	swap := func(text, start string) string {
		before, rest, _ := strings.Cut(text, "\n"+start)
		lines := strings.SplitN(start+rest, "\n", 3)
		return strings.Join([]string{before, lines[1], lines[0], lines[2]}, "\n")
	}
	for _, c := range []struct {
		text                  string
		freeLines, fixedLines []string
		freeEdits, fixedEdits [][2]string
	}{{
		knownProblem, []string{"p =", "command", "inputs", "minimize"}, []string{"a ="},
		[][2]string{{"start = 1, min = -5, max = 5", "MAX = 5.0, min = -5, start = 1"}, {"inputs", "timeout = '9s'\ninputs"}},
		[][2]string{{"2, 4]", "2, 5]"}, {"true", "false"}, {`"a", "b"`, `"b", "a"`}, {`inputs = ["a", "b"]`, ""}, {`"f", "g"`, `"g", "f"`}},
	}, {
		knownModel, []string{"end", "p =", "inputs", "mayer"}, []string{"x =", "u ="},
		[][2]string{{`end = 1, states.x.rate = "v"`, `states.x.rate = "v", end = 1`}},
		[][2]string{{"[0, 1]", "[0, 2]"}, {"true", "false"}, {"x(tf)", "y(tf)"}, {"end = 1", "end = 2"}, {`rate = "v"`, `rate = "-v"`}},
	}} {
		want := currentIdentity(t, c.text, knownColumns)
		check := func(same bool, text, columns string) {
			if text == c.text && columns == knownColumns || (currentIdentity(t, text, columns) == want) != same {
				t.Errorf("want the same problem: %v, for\n%s%s", same, text, columns)
			}
		}
		first, rest, _ := strings.Cut(c.text, "[blackbox]")
		check(true, "[blackbox]"+rest+first, knownColumns)
		check(false, c.text, strings.Replace(knownColumns, "p,q", "q,p", 1))
		for same, starts := range map[bool][]string{true: c.freeLines, false: c.fixedLines} {
			for _, start := range starts {
				check(same, swap(c.text, start), knownColumns)
			}
		}
		for same, edits := range map[bool][][2]string{true: c.freeEdits, false: c.fixedEdits} {
			for _, edit := range edits {
				check(same, strings.Replace(c.text, edit[0], edit[1], 1), knownColumns)
			}
		}
	}
}

// Journals hold these, so they must never change.
func TestIdentitiesAreKept(t *testing.T) {
	for text, want := range map[string]string{
		knownProblem: "canonical 42c238f5900d56f7c5f2cc85dc2e61533514b7f88ba4cea5c002f28396a62c8c",
		knownModel:   "canonical 2200d107b073253ff7b1343aff2dd0b9d259c5309e130274b105021b4ea42dab",
	} {
		if got := currentIdentity(t, text, knownColumns); got != want {
			t.Errorf("%.7s: got %s", text, got)
		}
	}
}
