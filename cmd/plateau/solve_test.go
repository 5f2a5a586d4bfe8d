package main

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

func printed(t *testing.T, got outcome) *ocp.Solution {
	t.Helper()
	result, err := modelfile.ParseResult("standard output", []byte(got.stdout))
	if err != nil {
		t.Fatal(err)
	}
	return result.Solution
}

func TestSolveFlags(t *testing.T) {
	model := tempFile(t, "cart.toml", cart)
	for _, c := range []struct {
		flags []string
		cost  float64
		nodes int
	}{
		{nil, -1, 11},
		{[]string{"--set", "bonus = max(1, 5)", "--intervals", "4"}, -4, 5},
		{[]string{"--set", "bonus=0.5", "--seed", "7", "--workers", "1", "--timeout", "1h"}, 0, 11},
	} {
		s := printed(t, expect(t, exitFeasible, append([]string{"solve", model, "--json"}, c.flags...)...))
		if s.Status != ocp.Converged || math.Abs(s.Cost-c.cost) > 1e-3 || len(s.Time) != c.nodes {
			t.Errorf("%q: %s at cost %v on %d nodes, want cost %v on %d", c.flags, s.Status, s.Cost, len(s.Time), c.cost, c.nodes)
		}
	}
}

// The optima come from other solvers: a linear program for each tier of the battery, a
// mixed-integer one for the pump, and least squares for each order of zones and times.
func TestSolveExamples(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]float64{"battery": 8.509684, "pump": 35.4, "drone": 94.988793} {
		t.Run(name, func(t *testing.T) {
			got := expect(t, exitFeasible, "solve", "../../examples/"+name+".toml", "--json")
			s := printed(t, got)
			if s.Status != ocp.Converged || s.Optimality != ocp.Proved || len(s.Warnings) > 0 || math.Abs(s.Cost-want) > 1e-5*want {
				t.Errorf("%s and %s at cost %v with warnings %q, want %v proved", s.Status, s.Optimality, s.Cost, s.Warnings, want)
			}
			result := tempFile(t, "result.json", got.stdout) // with no CSV file beside it
			expect(t, exitFeasible, "plot", result, "-o", result+".svg")
		})
	}
}

func TestSearchesThatStopEarly(t *testing.T) {
	model := tempFile(t, "cart.toml", cart)
	for _, limit := range []string{"--max-evals=1", "--timeout=1ns"} {
		got := plateau(t.Context(), "solve", model, "--json", limit)
		s := printed(t, got)
		if s.Status != ocp.Budget || s.Stats.InnerSolves > 1 || (got.status == exitFeasible) != s.Feasible {
			t.Errorf("%s: %s after %d solves, feasible %v, exit status %d", limit, s.Status, s.Stats.InnerSolves, s.Feasible, got.status)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	got := plateau(ctx, "solve", model, "--out", t.TempDir())
	if got.status != exitInterrupted {
		t.Errorf("cancelled: exit status %d\n%s", got.status, got.stderr)
	}
	contains(t, got.stdout, "interrupted", resultFile)
}

func TestInfeasibleModel(t *testing.T) {
	model := tempFile(t, "far.toml", strings.Replace(cart, "initial = 0", "initial = 0, final = 10", 1))
	contains(t, expect(t, exitNotFeasible, "solve", model).stdout, "status      infeasible")
}

func TestOutAndPlot(t *testing.T) {
	model := tempFile(t, "cart.toml", cart)
	dir := filepath.Join(t.TempDir(), "new", "out")
	got := expect(t, exitFeasible, "solve", model, "--out", dir, "--set", "bonus=3")
	contains(t, got.stdout, "Cart\nstatus      converged\n", "Mayer -3,", "result.json, trajectory.csv, trajectory.png")
	contains(t, got.stderr, "inner solve 1: ")
	if strings.ContainsAny(got.stderr, "\r\x1b") {
		t.Errorf("a bar was drawn without a terminal: %q", got.stderr)
	}
	if err := os.Remove(model); err != nil {
		t.Fatal(err)
	}

	result := filepath.Join(dir, resultFile)
	expect(t, 0, "plot", result, "-o", filepath.Join(dir, "all.svg"))
	expect(t, 0, "plot", result, "-o", filepath.Join(dir, "one.pdf"), "--kind", "trajectory")
	for name, want := range map[string]string{
		trajectoryFile: "t,x,u,costate(x)\n0,0,", "trajectory.png": "\x89PNG", "all.svg": "<svg", "one.pdf": "%PDF",
	} {
		if data, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !strings.Contains(string(data), want) {
			t.Errorf("%s does not hold %q (%v)", name, want, err)
		}
	}
	contains(t, expect(t, exitBadInput, "plot", result, "-o", filepath.Join(dir, "a.gif")).stderr, "gif")
}

func TestPictureThatDoesNotApply(t *testing.T) {
	smooth := tempFile(t, "smooth.toml", strings.Replace(cart, "if(x(tf) >= 1, -bonus, 0)", "-x(tf)", 1))
	stale := tempFile(t, "convergence.png", "of an earlier run")
	dir := filepath.Dir(stale)
	if got := expect(t, exitFeasible, "solve", smooth, "--out", dir); strings.Contains(got.stderr, "warning") {
		t.Error(got.stderr)
	}
	if _, err := os.Stat(stale); err == nil {
		t.Error("the picture of an earlier run is still there")
	}
	got := expect(t, exitBadInput, "plot", filepath.Join(dir, resultFile), "-o", stale, "--kind", "convergence")
	contains(t, got.stderr, "no convergence picture")
}

func TestSummary(t *testing.T) {
	result := modelfile.Result{
		Model: &modelfile.Model{Problem: ocp.Problem{Title: "Clear\x1b[2J\nθ", Maximize: true, FreeEnd: &ocp.Range{}}},
		Solution: &ocp.Solution{
			Status: ocp.Budget, Message: "out of time", Warnings: []string{"the grid is coarse"},
			Cost: 1.0 / 3, Mayer: 1, Lagrange: -2.0 / 3, Violation: 0.0123, IntegrationError: 0.00456,
			Time: []float64{0, 2.5}, Parameters: []ocp.Value{{Name: "gain", Value: 2}},
			Stats: ocp.Stats{InnerSolves: 1, InnerIterations: 70, Elapsed: 40 * time.Millisecond},
		},
	}
	const want = `Clear [2J θ
status      budget, with no feasible trajectory: out of time
maximum     0.3333333 (Mayer 1, Lagrange -0.6666667)
final time  2.5
parameter   gain = 2
violation   0.012
integration error 0.0046
work        1 inner solve, 70 iterations, 0.040 s
warning     the grid is coarse
saved       in out: a, b
`
	var got strings.Builder
	if err := printSummary(&got, resultReport{summary: func(out summary) { out.solution(result.Model.Problem, result.Solution) }}, "out", []string{"a", "b"}); err != nil || got.String() != want {
		t.Errorf("got\n%swant\n%s%v", &got, want, err)
	}
}

func TestProgressLinesAreSparse(t *testing.T) {
	var log strings.Builder
	var now time.Time
	lines := &progressLines{w: &log, now: func() time.Time { return now }}
	for i, cost := range []float64{math.NaN(), 3, 2, 1, 0} {
		lines.update(func() string { return describe(ocp.Progress{InnerSolves: i + 1, Cost: cost}, false) })
		now = now.Add(2 * time.Second)
	}
	want := []string{"inner solve 1: nothing feasible yet\n", "inner solve 4: best cost 1\n"}
	if got := slices.Collect(strings.Lines(log.String())); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestMethodsMarginsAndTheThesisTable(t *testing.T) {
	path := tempFile(t, "cart.toml", cart)
	contains(t, expect(t, 0, "solve", path, "--margin", "0.25").stdout, "cost        -0.437", "margin      0.25 ", "runner-up   ")
	contains(t, expect(t, 0, "solve", path, "--method", "opaque", "--pin", "x(tf)").stdout, "(Mayer -2,")
	contains(t, expect(t, 0, "solve", path, "--method", "pinned", "--outer", "default", "--max-evals", "50").stdout, "status")
	contains(t, expect(t, 2, "solve", path, "--method", "best").stderr, `unknown --method "best"`)
	contains(t, expect(t, 2, "solve", path, "--pin", "y(tf)").stderr, `cannot pin "y(tf)"`)
	out := t.TempDir()
	contains(t, expect(t, 0, "bench", "thesis", path, "--out", out).stdout, "drift                0.000000", "default              -1.000000")
	if _, err := os.Stat(filepath.Join(out, "cart.png")); err != nil {
		t.Error(err)
	}
}

func TestExport(t *testing.T) {
	file := filepath.Join(t.TempDir(), "house.mps")
	expect(t, exitFeasible, "export", "../../examples/house.toml", "--set", "days=1", "-o", file)
	contains(t, expect(t, exitBadInput, "export", tempFile(t, "cart.toml", cart), "-o", file).stderr, "u^2", "not linear")
	contains(t, expect(t, exitBadInput, "export", "../../examples/house.toml").stderr, "-o needs")
	contains(t, expect(t, exitBadInput, "solve", "../../examples/house.toml", "--milp", "glpk").stderr, "expected highs or cbc")
	text, err := os.ReadFile(file)
	if err != nil || strings.Contains(string(text), "pump@96") {
		t.Fatalf("the file is not that of one day: %v", err)
	}
	contains(t, string(text), " UP bound pump@95 3\n", "ENDATA\n")
}
