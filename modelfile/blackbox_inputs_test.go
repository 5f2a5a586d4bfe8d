//go:build unix

package modelfile_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
)

// loggingProgram prints (p - 3)^2 and p for its first input p, and adds its inputs to the file "calls".
const loggingProgram = `
[blackbox]
command = """awk '{ print >> "calls"; printf "%.17g %.17g", ($1 - 3)^2, $1 }' "$1" """
shell = true
outputs = ["miss", "echo"]
`

func loggedCalls(dir string) []string {
	text, _ := os.ReadFile(filepath.Join(dir, "calls"))
	return strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
}

func problemWithInputs(table, inputs, constraints string) []byte {
	return fmt.Appendf(nil, "[variables]\na = { start = 1 }\nb = { start = 0.5 }\n[%s]\np = \"a + b\"\n%sinputs = [%s]\n[objective]\nminimize = \"miss + a^2 + b^2\"\nconstraints = [%s]",
		table, loggingProgram, inputs, constraints)
}

func TestPartitionCallsItsProgramOnceForEachIndex(t *testing.T) {
	for constraints, want := range map[string]float64{``: 3, `"echo <= 1.75"`: 1.5625 + 1.53125, `"a >= echo"`: 4.5} {
		dir := t.TempDir()
		m, err := modelfile.ParseMinimization(filepath.Join(dir, "p.toml"), problemWithInputs("partition", `"p"`, constraints), nil)
		if err != nil {
			t.Fatal(err)
		}
		found, err := m.Minimize(t.Context(), nil, &outer.Settings{MaxEvaluations: 25})
		if err != nil {
			t.Fatal(err)
		}
		if calls := len(loggedCalls(dir)); !found.Feasible || math.Abs(found.Value-want) > 1e-5 || calls != found.Evaluations {
			t.Errorf("under [%s]: %v, want %v; %d calls for %d indices", constraints, found.Value, want, calls, found.Evaluations)
		}
	}
}

func TestInputsAreWrittenInTheirOrder(t *testing.T) {
	dir := t.TempDir()
	m, err := modelfile.ParseMinimization(filepath.Join(dir, "p.toml"), problemWithInputs("define", `"p", "b", "k * a for k in 2..3"`, ""), nil)
	if err != nil {
		t.Fatal(err)
	}
	value, err := m.Problem.Evaluate(t.Context(), nil, []float64{1, 4})
	if calls := loggedCalls(dir); err != nil || value != 21 || calls[0] != "5 4 2 3" {
		t.Errorf("%v from the calls %q: %v", value, calls, err)
	}
}

func modelWithInputs(inputs, mayer string) []byte {
	return fmt.Appendf(nil, "[time]\nend = 1\nintervals = 4\n[states]\nx = { initial = 0, rate = \"u\" }\n[controls]\nu = {}\n%sinputs = [%s]\n[cost]\nlagrange = \"u^2\"\nmayer = %q",
		loggingProgram, inputs, mayer)
}

func TestFaultyInputsAreRefused(t *testing.T) {
	for inputs, want := range map[string]string{`"a"`: "is not an index", `"echo"`: "reads an output", `"q"`: `"q"`, ``: "needs a name"} {
		if _, err := modelfile.ParseMinimization("p.toml", problemWithInputs("partition", inputs, ""), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("inputs [%s]: %v", inputs, err)
		}
	}
	for _, c := range [][3]string{
		{`"x"`, "miss", "m.toml:13:"}, {`"x(0)"`, "miss", "fixes every input"}, {`"floor(x(tf))"`, "miss", "has a jump"},
		{``, "miss", "at least one input"}, {`"x(tf)"`, "x(tf)", "reads an output"},
	} {
		if _, err := modelfile.Parse("m.toml", modelWithInputs(c[0], c[1]), nil); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("inputs [%s]: %v", c[0], err)
		}
	}
}

func TestStoredModelDoesNotRunItsProgram(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	m, err := modelfile.Parse("m.toml", modelWithInputs(`"x(tf)"`, "miss"), nil)
	if err != nil {
		t.Fatal(err)
	}
	s, err := ocp.Solve(t.Context(), m.Problem, &ocp.Settings{MaxCalls: 12})
	if err != nil || !s.Feasible || math.Abs(s.Cost-4.5) > 1e-6 {
		t.Fatalf("%+v: %v", s, err)
	}
	var text bytes.Buffer
	if err := (modelfile.Result{Model: m, Solution: s}).WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	stored, err := modelfile.ParseResult("result.json", text.Bytes())
	if err != nil || stored.Solution.Stats.Calls != 12 || len(stored.Solution.Simulated) != 3 {
		t.Fatalf("%+v: %v", stored, err)
	}
	_, err = ocp.Solve(t.Context(), stored.Model.Problem, nil)
	if calls := len(loggedCalls(dir)); err == nil || calls != 12 {
		t.Errorf("%d calls in all, and the error %v", calls, err)
	}
}
