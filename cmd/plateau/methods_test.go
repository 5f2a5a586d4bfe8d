package main

import (
	"encoding/json"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

// figures are the numbers of either kind of result.
type figures struct {
	Status      string
	Value, Cost float64
	Evaluations int
	X           map[string]float64
	LowerBound  *float64 `json:"lower_bound"`
	UpperBound  *float64 `json:"upper_bound"`
}

func figuresOf(t *testing.T, args ...string) (f figures) {
	t.Helper()
	if err := json.Unmarshal([]byte(expect(t, exitFeasible, append(args, "--json")...).stdout), &f); err != nil {
		t.Fatal(err)
	}
	return f
}

// problemFor returns a problem that the method takes, whose least value is 0.
func problemFor(method string) string {
	variables, objective := "a = { start = 0, min = -1, max = 3 }\nb = { start = 1, min = -1, max = 3 }", `minimize = "(a - 1)^2 + b^2"`
	switch method {
	case "uobyqa", "newton", "bfgs", "conjugate-gradient", "gradient":
		variables = "a = {}\nb = { start = 1 }"
	case "brent", "bisection":
		variables = "a = { min = -1, max = 3 }\n[constants]\nb = 0"
	case "nsga2", "weighted-sums":
		objective = `minimize = ["(a - 1)^2 + b^2", "a^2 + b^2"]`
	}
	return "[variables]\n" + variables + "\n[objective]\nlipschitz = 7.3\ncurvature = 2.5\n" + objective
}

func TestEveryMethodIsListedAndRuns(t *testing.T) {
	listing := strings.Split(strings.TrimSpace(expect(t, exitFeasible, "minimize", "--list-methods").stdout), "\n")
	if len(listing) != len(methods)+len(smoothMethods) {
		t.Errorf("the listing has %d lines", len(listing))
	}
	for _, line := range listing {
		name, budget := strings.Fields(line)[0], "2000"
		if name == "ego" {
			budget = "40"
		}
		got := figuresOf(t, "minimize", tempFile(t, "p.toml", problemFor(name)), "--method", name, "--max-evals", budget)
		if got.Value > 0.1 || strings.Contains(line, "with a bound") != (got.LowerBound != nil) && !strings.HasPrefix(name, "alienor") {
			t.Errorf("%s gives %+v", name, got)
		}
	}
}

func TestBoundsHaveTheSignOfTheFile(t *testing.T) {
	path := tempFile(t, "p.toml", "[variables]\na = { min = 0, max = 9 }\n[objective]\nmaximize = 'sin(a) - a / 10'\nlipschitz = 1.1")
	want := math.Sqrt(0.99) - math.Acos(0.1)/10
	for _, method := range []string{"interval", "piyavskii"} {
		got := figuresOf(t, "minimize", path, "--method", method, "--tolerance", "1e-4")
		if got.LowerBound != nil || got.Value > want+1e-15 || *got.UpperBound < want || *got.UpperBound > got.Value+1e-4 {
			t.Errorf("%s gives %+v, want %v", method, got, want)
		}
	}
	contains(t, expect(t, exitFeasible, "minimize", path, "--method", "diagonal").stdout, "upper bound")
	contains(t, expect(t, exitBadInput, "minimize", path, "--method", "brent").stderr, `needs "curvature"`)
	contains(t, expect(t, exitBadInput, "minimize", path, "--method", "direct", "--tolerance", "0.1").stderr, "takes no --tolerance")
	contains(t, expect(t, exitBadInput, "minimize", path, "--step", "0.1").stderr, "--method gradient")
}

func TestParetoFront(t *testing.T) {
	dir, path := t.TempDir(), "../../examples/minimize/pareto.toml"
	contains(t, expect(t, exitFeasible, "minimize", path, "--out", dir, "--max-evals", "2000").stdout, "front       ", "front.csv, front.png")
	expect(t, exitFeasible, "plot", filepath.Join(dir, resultFile), "-o", filepath.Join(dir, "front.svg"))
	contains(t, expect(t, exitBadInput, "minimize", path, "--method", "cdsm").stderr, "takes one objective")
}

// With a b = p held, the least of a^2 + b^2 is 2 p. The best plateau is p = 3, far from the start.
func TestGlobalOuterLoops(t *testing.T) {
	t.Parallel()
	partitioned := tempFile(t, "p.toml", `[variables]
a = { start = 0.7, min = 0.1, max = 5 }
b = { start = 0.9, min = 0.1, max = 5 }
[partition]
p = { formula = "a * b", min = 0.2, max = 9 }
[objective]
minimize = "a^2 + b^2 + if(p >= 3 and p <= 3.4, -9, 0)"`)
	model := tempFile(t, "m.toml", cart)
	for _, method := range []string{"direct", "annealing"} {
		if got := figuresOf(t, "minimize", partitioned, "--method", method, "--max-evals", "600"); math.Abs(got.Value+3) > 1e-2 {
			t.Errorf("%s gives %+v on a partition, want -3", method, got)
		}
		for _, mode := range []string{"default", "pinned"} {
			if got := figuresOf(t, "solve", model, "--method", mode, "--outer", method, "--max-evals", "600"); math.Abs(got.Cost+1) > 1e-2 {
				t.Errorf("%s under %s gives %+v on a control problem, want -1", method, mode, got)
			}
		}
	}
}

func TestBenchGlobal(t *testing.T) {
	got := expect(t, exitFeasible, "bench", "global", "--method", "direct,piyavskii", "--seeds", "1", "--max-evals", "100")
	contains(t, strings.Join(strings.Fields(got.stdout), " "), "direct 21 ", "piyavskii 13 ")
}
