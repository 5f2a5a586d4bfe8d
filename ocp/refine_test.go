package ocp_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func TestRefineReachesAnalyticValue(t *testing.T) {
	p := load(t, "../testdata/smooth/hypersensitive.toml")
	s := converge(t, p, &ocp.Settings{Refine: 1e-8})
	within(t, "the cost", s.Cost, 1.3308069, 1e-5)
	if n := len(s.Time) - 1; s.IntegrationError > 1e-8 || n > 2*p.Intervals || len(s.Warnings) > 0 {
		t.Errorf("%d intervals leave the error %v, with warnings %q", n, s.IntegrationError, s.Warnings)
	}
	t.Logf("%d intervals, %d solves, error %.2g", len(s.Time)-1, s.Stats.InnerSolves, s.Cost-1.3308069)
}

// The switch, at 1 / (1 + sqrt 2) of the way, falls on no node.
const bangBang = `
[time]
end = { min = 0.1, max = 10, guess = 2 }
intervals = 10
[states]
x = { rate = "v", initial = 0, final = 1 }
v = { rate = "u", initial = 0, final = 0 }
[controls]
u = { min = -1, max = "sqrt(2)" }
[cost]
mayer = "tf"
`

func TestRefineOnBangBangStopsAtItsCap(t *testing.T) {
	p, optimum := parse(t, bangBang), math.Sqrt(2+math.Sqrt2)
	s := converge(t, p, &ocp.Settings{Refine: 1e-7})
	within(t, "the least time", s.Cost, optimum, 1e-6)
	if len(s.Time) > 100 {
		t.Errorf("one switch took %d nodes", len(s.Time))
	}
	s = converge(t, p, &ocp.Settings{Refine: 1e-30})
	within(t, "the least time at the cap", s.Cost, optimum, 1e-4)
	if !warns(s, "is left") || len(s.Time) > 1100 {
		t.Errorf("%d nodes, with warnings %q", len(s.Time), s.Warnings)
	}
}

func TestRefineUnderJumps(t *testing.T) {
	p := load(t, "../examples/double_integrator.toml")
	p.Intervals = 10
	within(t, "the cost", converge(t, p, &ocp.Settings{Refine: 1e-8}).Cost, -19+effort(-19, math.Inf(1)), 2e-4)
}

// One RK4 step of x' = x errs by h^5 / 120 to first order.
func TestIntegrationErrorIsReported(t *testing.T) {
	p := parse(t, regulator)
	p.States[0].Rate, p.LagrangeFormula, p.End, p.Intervals = "x + u", "u^2", 4, 4
	s := converge(t, p, nil)
	step := 1 + 1 + 1.0/2 + 1.0/6 + 1.0/24
	within(t, "the error", s.IntegrationError, (math.E-step)/step, 3e-4)
	if !warns(s, "too coarse") {
		t.Errorf("warnings: %q", s.Warnings)
	}
}

func TestGuessFromAnotherGrid(t *testing.T) {
	for _, path := range []string{"../testdata/smooth/shuttle_reentry.toml", "../testdata/smooth/orbit_raising.toml"} {
		p := load(t, path)
		cold := converge(t, p, nil)
		coarse := p
		coarse.Intervals = 77
		warm := converge(t, p, &ocp.Settings{Guess: converge(t, coarse, nil)})
		within(t, path, warm.Cost, cold.Cost, 1e-7*cold.Cost)
		if warm.Stats.InnerIterations >= cold.Stats.InnerIterations*2/3 {
			t.Errorf("%s: %d iterations from the guess, %d without", path, warm.Stats.InnerIterations, cold.Stats.InnerIterations)
		}
	}
	unrelated := converge(t, parse(t, regulator), nil)
	if _, err := ocp.Solve(t.Context(), load(t, "../testdata/smooth/goddard.toml"), &ocp.Settings{Guess: unrelated}); err == nil {
		t.Error("the solution of another problem was taken for a guess")
	}
}

// The score reads the whole state at three times, so the solves fall apart.
func TestStretchesGiveTheSameBitsOnAnyWorkers(t *testing.T) {
	p := parse(t, regulator)
	p.End, p.Intervals, p.LagrangeFormula = 3, 90, "u^2"
	p.Mayer = ocp.Mayer{Times: []float64{1, 2, 3}, Cost: func(x [][]float64) float64 {
		return -2.5*math.Floor(x[0][0]) + 3*math.Ceil(x[1][0]) - 2.5*math.Floor(x[2][0])
	}}
	want := math.Inf(1)
	for a := -9.0; a < 9; a++ {
		for b := -9.0; b < 9; b++ {
			for c := -9.0; c < 9; c++ {
				want = min(want, -2.5*a+3*b-2.5*c+(a-1)*(a-1)+(b-a)*(b-a)+(c-b)*(c-b))
			}
		}
	}
	one, many := converge(t, p, &ocp.Settings{Workers: 1}), converge(t, p, &ocp.Settings{Workers: 3})
	within(t, "the cost", one.Cost, want, 1e-4)
	if one.Cost != many.Cost || !reflect.DeepEqual(one.Controls, many.Controls) {
		t.Errorf("one worker finds %v, and three find %v", one.Cost, many.Cost)
	}
	// The gradient at an inner pin has a share from each side.
	a, b, c := one.Pins[0].Value, one.Pins[1].Value, one.Pins[2].Value
	within(t, "the gradient", one.Pins[1].Gradient, 2*(b-a)-2*(c-b), 1e-5)
}
