package main

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/outer"
)

const stairs = `[constants]
least = 1.5
[variables]
a = { start = 4, min = -5, max = 5 }
[objective]
minimize = "floor(a) + (a - 3)^2 / 10"
constraints = ["a >= least"]
`

func TestMinimizeWritesAndPlots(t *testing.T) {
	dir := t.TempDir()
	got := expect(t, exitFeasible, "minimize", tempFile(t, "p.toml", stairs), "--out", dir, "--tolerance", "1e-8")
	contains(t, got.stdout, "converged", "minimum     1.1", "variable    a = 1.9999", "evaluations.csv, landscape.png, convergence.png")
	contains(t, got.stderr, "evaluation 1: best value 4.1")
	result, figure := filepath.Join(dir, resultFile), filepath.Join(dir, "figure.svg")
	expect(t, exitFeasible, "plot", result, "-o", figure)
	contains(t, expect(t, exitBadInput, "plot", result, "-o", figure, "--kind", "plane").stderr, "overview, landscape, convergence")
}

func TestMinimizeEndings(t *testing.T) {
	path := tempFile(t, "p.toml", stairs)
	contains(t, expect(t, exitNotFeasible, "minimize", path, "--set", "least=6").stdout, "infeasible", "a >= least")
	contains(t, expect(t, exitFeasible, "minimize", path, "--max-evals", "3", "--json").stdout, `"budget"`, `"evaluations": 3`)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	dir := t.TempDir()
	if got := plateau(ctx, "minimize", path, "--out", dir); got.status != exitInterrupted {
		t.Errorf("exit status %d after an interrupt\n%s", got.status, got.stderr)
	}
	if _, err := os.Stat(filepath.Join(dir, resultFile)); err != nil {
		t.Error(err)
	}
}

func TestAnUnboundedProblemHasNoResult(t *testing.T) {
	path := tempFile(t, "p.toml", "[variables]\nx = { start = 1 }\n[objective]\nminimize = \"x\"\n")
	contains(t, expect(t, exitNotFeasible, "minimize", path, "--method", "interior-point").stdout, "failed", "without limit")
}

func TestMinimizeAdvice(t *testing.T) {
	path := tempFile(t, "p.toml", stairs)
	contains(t, expect(t, exitBadInput, "solve", path).stderr, `use "plateau minimize"`)
	contains(t, expect(t, exitBadInput, "minimize", tempFile(t, "m.toml", cart)).stderr, `use "plateau solve"`)
	contains(t, expect(t, exitBadInput, "minimize", path, "--method", "cdsn").stderr, `did you mean "cdsm"`)
	contains(t, expect(t, exitBadInput, "minimize", path, "--tolerance", "2").stderr, "between 0 and 1")
	contains(t, expect(t, exitBadInput, "minimize").stderr, "needs one problem file")
	contains(t, expect(t, exitBadInput, "solve", path, "--margin", "x=1").stderr, `"--margin" flag: expected one number`)
	contains(t, expect(t, exitBadInput, "--list-methods").stderr, "plateau minimize --list-methods")
	contains(t, expect(t, exitBadInput, "solve", tempFile(t, "m.toml", cart+`[constraints]
path = ["not inside(x, u, [[0, 0], [1, 0], [0, 1]])"]`), "--method", "opaque").stderr, "needs the default method")
}

func TestTiedIndicesGetAWarning(t *testing.T) {
	for constraint, tied := range map[string]bool{"a + b + c == 3": true, "a + b + c <= 3": false, "a + 2*b + c == 3": false} {
		got := plateau(t.Context(), "minimize", "--max-evals", "2", tempFile(t, "p.toml", `variables = { a = {}, b = {}, c = {} }
partition = { p = "a + b", q = "c" }
objective = { minimize = "floor(p) + floor(q) + a^2 + b^2 + c^2", constraints = ["`+constraint+`"] }`))
		if strings.Contains(got.stdout, `the index "q" follows`) != tied || got.status == exitBadInput {
			t.Errorf("%s gives\n%s%s", constraint, got.stdout, got.stderr)
		}
	}
}

func TestMinimizeExamples(t *testing.T) {
	for name, want := range map[string]float64{"constrained": 264.6407, "partitioned": 285.8503} {
		got := expect(t, exitFeasible, "minimize", "../../examples/minimize/"+name+".toml", "--json")
		m, err := modelfile.LoadMinimum(tempFile(t, "result.json", got.stdout))
		if err != nil {
			t.Fatal(err)
		}
		if math.Abs(m.Value-want) > 1e-5*want {
			t.Errorf("%s: the minimum is %v, want about %v", name, m.Value, want)
		}
	}
}

func TestNoisyProgressShowsTheEstimate(t *testing.T) {
	line := describeEvaluation(outer.Progress{Evaluations: 9, Best: outer.Point{Value: -3}, Estimate: new(0.25)}, 0)
	if line != "evaluation 9: estimated value 0.25" {
		t.Errorf("got %q", line)
	}
}
