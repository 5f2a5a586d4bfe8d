package ocp_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
)

// simulated moves x and y to any (a, b) for a cost of a^2 + b^2. Its simulator gives
// s = f(x(tf)) and echo = x(tf), and counts its calls.
func simulated(mayer string, f func(x float64) float64, calls *int, point ...string) ocp.Problem {
	p := ocp.Problem{
		End: 1, Intervals: 4, LagrangeFormula: "u^2 + w^2", Mayer: ocp.Mayer{Formula: mayer},
		States:   []ocp.State{{Name: "x", Rate: "u", Initial: new(0.0)}, {Name: "y", Rate: "w", Initial: new(0.0)}},
		Controls: []ocp.Control{{Name: "u"}, {Name: "w"}},
		Simulator: &ocp.Simulator{Inputs: []string{"x(tf)"}, Outputs: []string{"s", "echo"}, Run: func(_ context.Context, out, in []float64) error {
			*calls++
			if out[0], out[1] = f(in[0]), in[0]; math.IsNaN(out[0]) {
				return errors.New("no mesh")
			}
			return nil
		}},
	}
	for _, text := range point {
		p.Point = append(p.Point, ocp.PointConstraint{Formula: text})
	}
	return p
}

func missOfTwo(x float64) float64 { return (x - 2) * (x - 2) }

func solveScored(t *testing.T, p ocp.Problem, settings *ocp.Settings) *ocp.Solution {
	t.Helper()
	s, err := ocp.Solve(t.Context(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSimulatorMatchesClosedForms(t *testing.T) {
	var calls int
	edit := func(p ocp.Problem, change func(*ocp.Problem)) ocp.Problem { change(&p); return p }
	for name, c := range map[string]struct {
		problem ocp.Problem
		want    float64
	}{
		"smooth":             {simulated("s + (y(tf) - 1)^2", missOfTwo, &calls), 2.5},
		"jump":               {simulated("s", func(x float64) float64 { return -3 * min(1, max(0, math.Floor(x/1.3))) }, &calls), 1.69 - 3},
		"failures":           {simulated("s", func(x float64) float64 { return missOfTwo(x) + 0*math.Sqrt(0.5-x) }, &calls), 2.5},
		"constraint":         {simulated("", func(x float64) float64 { return x * x * x }, &calls, "s >= 8"), 4},
		"coupled cost":       {simulated("s + (y(tf) - echo)^2", missOfTwo, &calls), 2.4},
		"coupled constraint": {simulated("s", missOfTwo, &calls, "y(tf) >= echo"), 8.0 / 3},
		"out of reach":       {edit(simulated("s", missOfTwo, &calls), func(p *ocp.Problem) { p.Controls[0].Max = new(0.5) }), 2.5},
		"sum as input":       {edit(simulated("s", missOfTwo, &calls), func(p *ocp.Problem) { p.Simulator.Inputs[0] = "x(tf) + y(tf)" }), 4.0 / 3},
		"unbounded alone":    {edit(simulated("s", missOfTwo, &calls), func(p *ocp.Problem) { p.LagrangeFormula = "w^2 - 2*u" }), -5},
		"maximum":            {edit(simulated("-s", missOfTwo, &calls), func(p *ocp.Problem) { p.LagrangeFormula, p.Maximize = "-u^2 - w^2", true }), -2},
	} {
		calls = 0
		s := solveScored(t, c.problem, nil)
		if s.Status != ocp.Converged || math.Abs(s.Cost-c.want) > 1e-4 || s.Stats.Calls != calls {
			t.Errorf("%s: %s %s at %v, want %v; %d calls were counted and %d made", name, s.Status, s.Message, s.Cost, c.want, s.Stats.Calls, calls)
		}
	}
}

func TestSimulatorIsNotPaidTwice(t *testing.T) {
	var calls int
	p, path := simulated("s", missOfTwo, &calls), filepath.Join(t.TempDir(), "journal")
	for _, budget := range []int{1, 8, 8, 20} {
		journal, err := outer.OpenJournal(path, "simulated")
		if err != nil {
			t.Fatal(err)
		}
		s := solveScored(t, p, &ocp.Settings{MaxCalls: budget, Journal: journal})
		if err := journal.Close(); err != nil || s.Status != ocp.Budget || calls != budget || s.Stats.Calls != budget {
			t.Errorf("a budget of %d ends as %s with %d calls counted and %d made in all: %v", budget, s.Status, s.Stats.Calls, calls, err)
		}
	}
}

func TestNoisySimulatorIsReportedByItsMean(t *testing.T) {
	for _, declared := range []bool{true, false} {
		var calls int
		rng := rand.New(rand.NewPCG(1, 2))
		p := simulated("s", func(x float64) float64 { return missOfTwo(x) + 0.1*rng.NormFloat64() }, &calls)
		p.Simulator.Noisy = declared
		s := solveScored(t, p, nil)
		if truth := missOfTwo(s.Simulated[0].Value); math.Abs(s.Mayer-truth) > 0.05 || calls > 200 || !strings.Contains(strings.Join(s.Warnings, " "), "fresh calls") {
			t.Errorf("declared %v: the Mayer cost is %v after %d calls, and truly %v; warnings %q", declared, s.Mayer, calls, truth, s.Warnings)
		}
	}
}

func TestNoisyConstraintHoldsOnAverage(t *testing.T) {
	var calls int
	rng := rand.New(rand.NewPCG(1, 2))
	p := simulated("", func(x float64) float64 { return x + 0.02*rng.NormFloat64() }, &calls, "s >= 2")
	p.Simulator.Noisy = true
	if s := solveScored(t, p, nil); !s.Feasible || s.Simulated[0].Value < 2 || s.Simulated[0].Value > 2.1 {
		t.Errorf("%s at %v, want just above 2", s.Status, s.Simulated)
	}
}

func TestSimulatorThatScoresNothing(t *testing.T) {
	var calls int
	if s := solveScored(t, simulated("s", func(float64) float64 { panic("no licence") }, &calls), &ocp.Settings{MaxCalls: 3}); s.Status != ocp.Failed || s.Feasible || !strings.Contains(s.Message, "no licence") {
		t.Errorf("%s: %s", s.Status, s.Message)
	}
	if s := solveScored(t, simulated("", func(x float64) float64 { return x * x }, &calls, "s <= -1"), nil); s.Status != ocp.Infeasible || s.Feasible || !strings.Contains(s.Message, "s <= -1") {
		t.Errorf("%s: %s", s.Status, s.Message)
	}
}

func TestSimulatorIsFollowedAlongAKink(t *testing.T) {
	var calls int
	p := simulated("s", nil, &calls)
	p.Simulator.Inputs = []string{"x(tf)", "y(tf)"}
	p.Simulator.Run = func(_ context.Context, out, in []float64) error {
		out[0] = missOfTwo(in[0]) + 8*math.Abs(in[0]-2*in[1])
		return nil
	}
	if s := solveScored(t, p, nil); math.Abs(s.Cost-20.0/9) > 1e-6 {
		t.Errorf("%s at %v, want 20/9", s.Status, s.Cost)
	}
}
