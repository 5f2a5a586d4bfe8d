package ocp_test

import (
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

func newSolver(t *testing.T, p ocp.Problem) *ocp.Solver {
	t.Helper()
	s, err := ocp.NewSolver(p, &ocp.Settings{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func converged(t *testing.T) func(*ocp.Solution, error) *ocp.Solution {
	return func(s *ocp.Solution, err error) *ocp.Solution {
		t.Helper()
		if err != nil || s.Status != ocp.Converged {
			t.Fatalf("%v: %+v", err, s)
		}
		return s
	}
}

// From 0 through a at time 0.25 to b at time 1, the least effort is 4 a^2 + 4 (b - a)^2 / 3.
func TestThroughMatchesItsClosedForm(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		p := model(t, "end = 1; intervals = 7", `x = { rate = "u", initial = 0, final = 9 }`, "u = { min = -20, max = 20 }",
			`lagrange = "s * u^2"; mayer = "s * (floor(x(0.25)) + 3 * x(0.25))"; [constants]; s = 1`)
		p.Constants[0].Value, p.Maximize = sign, sign < 0
		solver := newSolver(t, p)
		for _, at := range [][2]float64{{1, 2}, {-3, 0.5}, {2, -1}} {
			a, b := at[0], at[1]
			s := converged(t)(solver.Through(t.Context(), []ocp.Pin{{State: "x", Time: 1, Value: b}, {State: "x", Time: 0.25, Value: a}}))
			within(t, "the cost", sign*s.Cost, 4*a*a+4*(b-a)*(b-a)/3+4*a, 1e-6)
			within(t, "the first gradient", sign*s.Pins[0].Gradient, 8*(b-a)/3, 1e-6)
			within(t, "the second gradient", sign*s.Pins[1].Gradient, 8*a-8*(b-a)/3+3, 1e-6)
			if len(s.Pins) != 2 || s.Pins[0].Value != b || s.Pins[1].Time != 0.25 {
				t.Errorf("the pins are %+v", s.Pins)
			}
			far, err := solver.Through(t.Context(), []ocp.Pin{{State: "x", Time: 1, Value: 7}, {State: "x", Time: 0.25, Value: 7}})
			if err != nil || far.Status != ocp.Infeasible || !strings.Contains(far.Message, "misses x(0.25) by 2") {
				t.Fatalf("%v: %+v", err, far)
			}
			within(t, "the miss", far.Pins[1].Miss, -2, 1e-5)
		}
	}
}

// The least effort to cover d in time T is d^2 / T.
func TestThroughAFreeEnd(t *testing.T) {
	solver := newSolver(t, model(t, "end = { min = 1, guess = 2 }", slider, "u = {}", `lagrange = "u^2"; mayer = "ceil(tf)"`))
	s := converged(t)(solver.Through(t.Context(), []ocp.Pin{{State: "tf", Value: 4}, {State: "x", Time: 2, Value: 6}}))
	within(t, "the cost", s.Cost, 9+4, 1e-6)
	within(t, "the gradient in the final time", s.Pins[0].Gradient, -36.0/16, 1e-6)
	for want, pins := range map[string][]ocp.Pin{
		`did you mean "tf"`: {{State: "tff"}}, "outside the horizon": {{State: "x", Time: 3}},
		"two pins": {{State: "tf", Value: 2}, {State: "tf", Value: 2}}, "NaN": {{State: "tf", Value: math.NaN()}},
	} {
		if _, err := solver.Through(t.Context(), pins); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v", pins, err)
		}
	}
}

const tunable = `lagrange = "weight * u^2 + (x - goal)^power + fuel * abs(u)"; mayer = "x(when)^2 + x(0) * v(tf)"
[constants]; weight = 0.1; goal = 1; drag = 0.5; power = 2; fuel = 0.1; when = 1; wall = 3
[constraints]; path = "x + v <= wall"; integral = "u^2 <= 50"`

func TestSettersGiveTheOptimumOfAFreshSolve(t *testing.T) {
	p := model(t, "end = 3; intervals = 30", `x = { rate = "v", initial = 0 }; v = { rate = "u - drag * v^3", initial = 0 }`, "u = { min = -5, max = 5 }", tunable)
	solver := newSolver(t, p)
	first := converged(t)(solver.Solve(t.Context()))
	between := first.StateAt(0.55)
	check := func(what string, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		within(t, what, converged(t)(solver.Solve(t.Context())).Cost, converge(t, p, nil).Cost, 1e-6)
	}
	for i, value := range []float64{0.5, 2, 3, 4, 0.3, 1.23, 1.5} {
		p.Constants[i].Value = value
		check(p.Constants[i].Name, solver.Set(p.Constants[i].Name, value))
	}
	p.States[1].Initial = new(1.0)
	check("v(0)", solver.SetInitial("v", 1))
	p.States[0].Initial = new(0.2)
	check("x(0)", solver.SetInitial("x", 0.2))
	p.Controls[0].Min, p.Controls[0].Max = new(-0.4), new(0.1)
	check("the bounds", solver.SetBounds("u", -0.4, 0.1))
	within(t, "an earlier solution between its nodes", first.StateAt(0.55)[1], between[1], 0)

	for want, err := range map[string]error{
		`did you mean "goal"`: solver.Set("gaol", 1), "outside the horizon": solver.Set("when", 9), "NaN": solver.Set("goal", math.NaN()),
		"above its maximum": solver.SetBounds("u", 1, 0), "outside its bounds": solver.SetBounds("x", 1, 2), "no state": solver.SetInitial("u", 0),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	check("after the refusals", nil)
}

func TestSetUnderJumps(t *testing.T) {
	p := model(t, "end = 1; intervals = 5", slider, "u = {}", `lagrange = "weight * u^2"; mayer = "-pay * floor(x(tf))"; [constants]; weight = 1; pay = 4.2`)
	solver := newSolver(t, p)
	within(t, "the cost", converged(t)(solver.Solve(t.Context())).Cost, 4-8.4, 1e-5)
	_ = solver.Set("weight", 0.5)
	within(t, "the cost", converged(t)(solver.Solve(t.Context())).Cost, 8-16.8, 1e-5)
	_ = solver.Set("pay", 1)
	within(t, "the cost", converged(t)(solver.Solve(t.Context())).Cost, 0.5-1, 1e-5)
}

func TestASolveAfterSetAllocatesOnlyItsResult(t *testing.T) {
	const intervals, solves = 400, 20
	p := model(t, "end = { min = 1, max = 9, guess = 3 }; intervals = 400", `x = { rate = "v", initial = 0, max = 5 }; v = { rate = "sin(a) - drag * v", initial = 0, final = 0 }`,
		"a = { min = -1, max = 1 }", `lagrange = "a^2 + (x - goal)^2"; mayer = "tf"; [constants]; goal = 1; drag = 0.1; [constraints]; path = "v <= 0.5"; point = "x(tf) >= goal"; integral = "a^2 <= 9"`)
	solver := newSolver(t, p)
	var before, after runtime.MemStats
	var objects, bytes uint64
	for i := -2; i < solves; i++ {
		_, _, _ = solver.Set("goal", 1+0.01*float64(i)), solver.SetInitial("v", 0.001*float64(i)), solver.SetBounds("a", -0.9, 1)
		runtime.ReadMemStats(&before)
		s, err := solver.Solve(t.Context())
		runtime.ReadMemStats(&after)
		if converged(t)(s, err); i >= 0 {
			objects, bytes = objects+after.Mallocs-before.Mallocs, bytes+after.TotalAlloc-before.TotalAlloc
		}
	}
	// The result has seven series: the times, two states, their costates, a control and the Hamiltonian. The count is rounded down, since the runtime adds a few objects of its own.
	if series := uint64(7 * 8 * intervals); objects/solves > 20 || bytes > solves*(series+series/8+1000) {
		t.Errorf("a solve allocates %d objects and %d bytes; its series take %d", objects/solves, bytes/solves, series)
	}
}

func TestAnOuterMethodDrivesThePartition(t *testing.T) {
	solver := newSolver(t, model(t, "end = 1; intervals = 5", slider, "u = { min = -2.5, max = 2.5 }", `lagrange = "u^2"; mayer = "-9 * floor(x(tf))"`))
	problem, pins, err := solver.Partition(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	result, err := partition.Minimize(t.Context(), problem, outer.DirectSearch{Radius: 3, LeastStep: 1e-7}, &outer.Settings{Workers: 2})
	if err != nil {
		t.Fatal(err)
	}
	within(t, "the best value", result.Value, 4-18, 1e-4)
	pins[0].Value = result.X[0]
	within(t, "its trajectory's cost", converged(t)(solver.Through(t.Context(), pins)).Cost, result.Value, 1e-7)
}
