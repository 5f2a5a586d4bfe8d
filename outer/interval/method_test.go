package interval_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/interval"
)

func Example() {
	inclusion, err := interval.Formulas([]string{"x"}, "sin(x) + sin(10*x/3)")
	if err != nil {
		log.Fatal(err)
	}
	problem := outer.Problem{
		Variables: []outer.Variable{{Start: 3, Min: new(2.7), Max: new(7.5)}},
		Func:      func(x []float64) float64 { return math.Sin(x[0]) + math.Sin(10*x[0]/3) },
	}
	result, err := outer.Minimize(context.Background(), problem, interval.Method{Inclusion: inclusion}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f at %.2f, and nothing below %.4f\n", result.Value, result.X[0], *result.LowerBound)
	// Output: -1.8996 at 5.15, and nothing below -1.8996
}

func prepare(t *testing.T, p bench.GlobalProblem) (outer.Problem, interval.Method) {
	t.Helper()
	problem, err := p.Problem()
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, v := range problem.Variables {
		names = append(names, v.Name)
	}
	inclusion, err := interval.Formulas(names, p.Objective, p.Constraints...)
	if err != nil {
		t.Fatal(err)
	}
	return problem, interval.Method{Inclusion: inclusion}
}

func solve(t *testing.T, p bench.GlobalProblem, budget int) *outer.Result {
	t.Helper()
	problem, method := prepare(t, p)
	r, err := outer.Minimize(t.Context(), problem, method, &outer.Settings{MaxEvaluations: budget})
	if err != nil {
		t.Fatal(err)
	}
	if r.LowerBound == nil || *r.LowerBound > p.Minimum+1e-11 || r.Feasible() && r.Value < p.Minimum-1e-11 {
		t.Fatalf("%s: %+v does not enclose %g", p.Objective, r, p.Minimum)
	}
	return r
}

func square(objective string, minimum float64, constraints ...string) bench.GlobalProblem {
	return bench.GlobalProblem{Name: objective, Objective: objective, Constraints: constraints, Lower: []float64{-1, -1}, Upper: []float64{2, 2}, Minimum: minimum}
}

func TestCertifies(t *testing.T) {
	fixed := square("(x1 - x2)^2 + x2", 2)
	fixed.Lower[1] = 2
	for _, p := range append(bench.Guettal(), fixed,
		square("abs(x1 - 0.5) + max(x2, -2*x2)", 0),
		square("floor(x1)^2 + (x1 - 0.3)^2 + x2^2", 0),
		square("sqrt(x1 - 0.5) + x2", -1),
		square("x1 + x2", -0.5, "0.5 - x1"),
	) {
		for _, budget := range []int{1, 7, 50} {
			solve(t, p, budget)
		}
		if len(p.Constraints) == 1 && len(p.Lower) == 2 || strings.HasPrefix(p.Name, "sqrt") {
			solve(t, p, 2000) // on the edge of the feasible set the gap closes slowly
			continue
		}
		r := solve(t, p, 0)
		t.Log(p.Name, r.Evaluations)
		if r.Status != outer.Converged || r.Value-*r.LowerBound > 1e-6 || len(r.Warnings) > 0 {
			t.Errorf("%s: %+v with the bound %g", p.Name, r, *r.LowerBound)
		}
	}
}

func TestMinimumAtAJump(t *testing.T) {
	r := solve(t, bench.GlobalProblem{Objective: "floor(x1) - x1/2", Lower: []float64{0.1}, Upper: []float64{1.7}, Minimum: -0.5}, 0)
	if r.Value > -0.5+1e-6 {
		t.Errorf("the value is %g, want -0.5", r.Value)
	}
	r = solve(t, bench.GlobalProblem{Objective: "floor(x1) - 2*floor(x1 - 1)/2", Lower: []float64{1.1}, Upper: []float64{2.7}, Minimum: 1}, 0)
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "too small") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}

func TestWrongInclusion(t *testing.T) {
	problem, _ := prepare(t, square("x1^2 + x2^2", 0))
	_, method := prepare(t, square("x1^2 + x2^2 + 0.1", 0))
	r, err := outer.Minimize(t.Context(), problem, method, nil)
	if err != nil || r.LowerBound != nil || len(r.Warnings) == 0 {
		t.Errorf("got %+v, %v; want a warning and no bound", r, err)
	}
}

func TestRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*outer.Problem, *interval.Method){
		"Inclusion":   func(_ *outer.Problem, m *interval.Method) { m.Inclusion = nil },
		"Tolerance":   func(_ *outer.Problem, m *interval.Method) { m.Tolerance = -1 },
		"step":        func(p *outer.Problem, _ *interval.Method) { p.Variables[0].Step = 0.1 },
		"bounded":     func(p *outer.Problem, _ *interval.Method) { p.Variables[0].Max = nil },
		"variables":   func(p *outer.Problem, _ *interval.Method) { p.Variables = p.Variables[:1] },
		"constraints": func(p *outer.Problem, _ *interval.Method) { p.Constraints = []string{"c"} },
	} {
		problem, method := prepare(t, square("x1 + x2", -2))
		spoil(&problem, &method)
		if _, err := outer.Minimize(t.Context(), problem, method, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}
