package ocp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/simplex"
)

// puck reaches (x, y) at the cost x^2 + y^2, so every optimum is plain geometry.
func puck(mayer string, point ...string) ocp.Problem {
	p := ocp.Problem{
		End: 1, Intervals: 4, LagrangeFormula: "u^2 + v^2", Mayer: ocp.Mayer{Formula: mayer},
		States:   []ocp.State{{Name: "x", Rate: "u", Initial: new(0.0)}, {Name: "y", Rate: "v", Initial: new(0.0)}},
		Controls: []ocp.Control{{Name: "u", Min: new(-4.0), Max: new(4.0)}, {Name: "v", Min: new(-4.0), Max: new(4.0)}},
	}
	for _, text := range point {
		p.Point = append(p.Point, ocp.PointConstraint{Formula: text})
	}
	return p
}

func puckScoredBy(score func(x, y float64) float64) ocp.Problem {
	p := puck("")
	p.Mayer.Cost = func(x [][]float64) float64 { return score(x[0][0], x[0][1]) }
	return p
}

const (
	rings = "5 * floor(hypot(x(tf) - 3, y(tf)))" // the innermost ring begins at x = 2
	hook  = "[[1, -2], [3, -2], [3, 2], [0.5, 2], [0.5, 1], [2, 1], [2, -1], [1, -1]]"
)

func TestScoresAndRulesHaveTheirGeometricOptima(t *testing.T) {
	for _, c := range []struct {
		name         string
		problem      ocp.Problem
		margin, want float64
	}{
		{"rings", puck(rings), 0, 4},
		{"rings, margin", puck("20 * floor(hypot(x(tf) - 3, y(tf)))"), 0.1, math.Pow(3.1-math.Sqrt(0.99), 2)},
		{"tiers", puck("step(x(tf), [1, 2, 3], [9, 6, 1, 0])"), 0, 5},
		{"tiers, margin", puck("step(x(tf), [1, 2, 3], [9, 6, 1, 0])"), 0.2, 1 + 2.2*2.2},
		{"a tier too thin for the margin", puck("step(x(tf), [1, 1.1, 2], [9, 0, 9, 0])"), 0.1, 2.1 * 2.1},
		{"polygon", puck("if(inside(x(tf), y(tf), " + hook + "), 0, 9)"), 0, 1.25},
		{"polygon, margin", puck("9 - 9 * inside(x(tf), y(tf), " + hook + ")"), 0.1, 0.36 + 1.21},
		{"polygon to avoid", puck("9 * inside(x(tf), y(tf), [[-1, -2], [0.5, -2], [0.5, 2], [-1, 2]])"), 0, 0.25},
		{"disc to avoid, margin", puck("9 * (hypot(x(tf) + 0.5, y(tf)) < 1)"), 0.1, 0.36},
		{"slope beside a jump, margin", puck("9 * (x(tf) < 1) + y(tf)"), 0.5, 2.25 - 0.25},
		{"rule with floor", puck("", "floor(x(tf)) + floor(y(tf)) >= 2"), 0, 2},
		{"rule as an equation", puck("y(tf)", "round(x(tf)) == 2"), 0, 2.25 - 0.25},
		{"rule with a kink", puck("", "abs(x(tf) - 0.25) >= 1"), 0, 0.75 * 0.75},
		{"rule as a condition", puck("", "x(tf) <= -2 or y(tf) >= 1.5"), 0, 2.25},
		{"rule as a polygon, margin", puck("", "inside(x(tf), y(tf), "+hook+")"), 0.1, 0.36 + 1.21},
		{"rule and score", puck(rings, "floor(y(tf) + 0.5) >= 1"), 0, math.Pow(3-math.Sqrt(0.75), 2) + 0.25},
	} {
		for method, tolerance := range map[ocp.Method]float64{"": 1e-3, ocp.Opaque: 1e-2} {
			t.Run(fmt.Sprint(c.name, " ", method), func(t *testing.T) {
				s := converge(t, c.problem, &ocp.Settings{Method: method, Margin: c.margin})
				within(t, "the cost", s.Cost, c.want, tolerance*c.want)
				within(t, "the distance to the jump", s.JumpDistance, c.margin+0.005, 0.005)
			})
		}
	}
}

func TestAMarginKeepsTheScoreOfPerturbedStates(t *testing.T) {
	const margin = 0.2
	p := load(t, "../examples/zermelo_targets.toml")
	p.Intervals = 100
	for _, method := range []ocp.Method{"", ocp.Opaque} {
		s := converge(t, p, &ocp.Settings{Method: method, Margin: margin})
		mayer, err := p.MayerFunc(s)
		if err != nil || s.Mayer != 0 {
			t.Fatalf("%q: Mayer cost %v, error %v", method, s.Mayer, err)
		}
		rng := rand.New(rand.NewPCG(1, 0))
		for range 2000 {
			x := [][]float64{{0, 0}, {0, 0}}
			for k, node := range []int{50, 100} {
				for i := range x[k] {
					x[k][i] = s.States[i].Values[node] + margin*min(max(rng.NormFloat64(), -1), 1)
				}
			}
			if got := mayer.Cost(x); got != s.Mayer {
				t.Fatalf("%q: the score at %v is %v", method, x, got)
			}
		}
	}
}

func TestRunnersUpPriceTheNextRings(t *testing.T) {
	// The ring that begins at x = k costs k^2 to reach, and scores 2.5 (2 - k).
	s := converge(t, puck("2.5 * floor(hypot(x(tf) - 3, y(tf)))"), &ocp.Settings{RunnersUp: 2})
	within(t, "the cost", s.Cost, 3.5, 1e-5)
	if len(s.RunnersUp) != 2 || s.RunnersUp[0].At[0].Name != "x(1)" {
		t.Fatalf("runners-up: %+v", s.RunnersUp)
	}
	within(t, "the inner ring", s.RunnersUp[0].Cost, 4, 1e-5)
	within(t, "the outer ring", s.RunnersUp[1].Cost, 5, 1e-5)
}

func TestWhatCannotBeHadIsInfeasible(t *testing.T) {
	for _, method := range []ocp.Method{"", ocp.Opaque} {
		s := solve(t, puck("", "floor(x(tf)) >= 5"), &ocp.Settings{Method: method})
		if s.Status != ocp.Infeasible || s.Feasible || !strings.Contains(s.Message, "floor(x(tf)) >= 5") {
			t.Errorf("%q, a rule out of reach: %s: %s", method, s.Status, s.Message)
		}
		s = solve(t, puck("floor(10 * x(tf))"), &ocp.Settings{Method: method, Margin: 0.3})
		if s.Status != ocp.Infeasible || s.Feasible || !strings.Contains(s.Message, "margin") {
			t.Errorf("%q, a margin wider than the plateaus: %s: %s", method, s.Status, s.Message)
		}
	}
}

func TestAScoreMayFailOnPartOfThePlane(t *testing.T) {
	for name, fail := range map[string]func() float64{
		"NaN": math.NaN, "+Inf": func() float64 { return math.Inf(1) }, "-Inf": func() float64 { return math.Inf(-1) },
		"panic": func() float64 { panic("off the map") },
	} {
		for _, start := range []float64{-1, 0.5} { // the first trajectory ends at 0
			for _, method := range []ocp.Method{"", ocp.Pinned} {
				s := converge(t, puckScoredBy(func(x, y float64) float64 {
					if x < start || y > 0.5 {
						return fail()
					}
					return 5 * math.Floor(math.Hypot(x-3, y))
				}), &ocp.Settings{Method: method})
				within(t, fmt.Sprint(name, " below ", start, " ", method), s.Cost, 4, 0.04)
			}
		}
	}
}

func TestARuleInGoCode(t *testing.T) {
	p := puck("y(tf)")
	p.Point = []ocp.PointConstraint{{Min: new(1.0), Jumps: true, Reads: [][]int{{0}}, Func: func(x [][]float64) float64 {
		return ocp.Step(x[0][0], []float64{-2, 1.5}, []float64{1, 0, 1})
	}}}
	s := converge(t, p, nil)
	within(t, "the cost", s.Cost, 2, 1e-3)
	if len(s.Pins) != 1 {
		t.Errorf("pins: %v", s.Pins)
	}
}

func TestEachMethodEndsWhereItShould(t *testing.T) {
	for name, c := range map[string]struct {
		settings        ocp.Settings
		want, tolerance float64
	}{
		"drift":          {ocp.Settings{Method: ocp.Controls, MaxSolves: 1}, 10, 0},
		"smoothed":       {ocp.Settings{Method: ocp.Smoothed}, 10, 1e-6}, // it sees no slope
		"controls":       {ocp.Settings{Method: ocp.Controls}, 3.5, 2.1},
		"pinned":         {ocp.Settings{Method: ocp.Pinned}, 1.44, 0.02},
		"one pin":        {ocp.Settings{Pins: []string{"x(tf)"}}, 1.44, 0.02},
		"another loop":   {ocp.Settings{Outer: outer.DirectSearch{FirstStep: 8}}, 1.44, 1e-5},
		"opaque, a loop": {ocp.Settings{Method: ocp.Opaque, Outer: simplex.NelderMead{}}, 3.5, 2.1},
	} {
		s := solve(t, puck("5 * floor(hypot(x(tf) - 2.2, y(tf)))"), &c.settings)
		if !s.Feasible {
			t.Errorf("%s: %s: %s", name, s.Status, s.Message)
		}
		within(t, name, s.Cost, c.want, c.tolerance)
	}
}

func TestSmoothingFollowsASlopeOverTheJump(t *testing.T) {
	s := converge(t, puck("if(x(tf) >= 0.01, 0, 1)"), &ocp.Settings{Method: ocp.Smoothed})
	// The minimum of x^2 + 1 - exp(-exp(-75 (x - 0.01))) has 2 x = 75 exp(-75 (x - 0.01)), nearly.
	x := s.States[0].Values[4]
	within(t, "the slope", 2*x, 75*math.Exp(-75*(x-0.01)), 2e-3)
	within(t, "the true score", s.Mayer, 0, 0)
}

func TestWorkersChangeNoBit(t *testing.T) {
	p := load(t, "../examples/zermelo_targets.toml")
	p.Intervals = 40
	for _, settings := range []ocp.Settings{
		{Method: ocp.Pinned, MaxSolves: 60}, {Method: ocp.Controls, MaxSolves: 300},
		{Method: ocp.Opaque, MaxSolves: 30}, {Method: ocp.Opaque, Outer: outer.OrthoMADS(), MaxSolves: 60},
	} {
		var first *ocp.Solution
		for _, settings.Workers = range []int{1, 5} {
			s := solve(t, p, &settings)
			if s.Stats.Elapsed = 0; first == nil {
				first = s
			} else if !reflect.DeepEqual(s.Controls, first.Controls) || s.Stats != first.Stats || !reflect.DeepEqual(s.History, first.History) {
				t.Errorf("%+v: cost %v after %+v, but on one worker %v after %+v", settings, s.Cost, s.Stats, first.Cost, first.Stats)
			}
		}
	}
}

func TestANoisyScoreIsNotTakenAtItsLuckiest(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	s := solve(t, puckScoredBy(func(x, y float64) float64 {
		return 3*math.Hypot(x-2, y) + 0.1*rng.NormFloat64()
	}), &ocp.Settings{MaxSolves: 600})
	x, y := s.States[0].Values[4], s.States[1].Values[4]
	within(t, "the Mayer cost", s.Mayer, 3*math.Hypot(x-2, y), 0.04)
	within(t, "the cost", s.Cost, 3.75, 0.15)
}

func TestBadMethodSettingsAreRefused(t *testing.T) {
	for cause, settings := range map[string]ocp.Settings{
		"Method is": {Method: "best"}, "Margin is": {Margin: -1}, "has no pins": {Method: ocp.Smoothed, Pins: []string{"x(1)"}},
		"needs a time": {Pins: []string{"x"}}, "a pin is a state": {Pins: []string{"2 * x(1)"}}, "cannot smooth": {Method: ocp.Smoothed},
	} {
		if _, err := ocp.Solve(t.Context(), puckScoredBy(math.Max), &settings); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error with %q, got %v", cause, err)
		}
	}
	for cause, text := range map[string]string{
		"must rise": "step(x(1), [2, 1], [0, 1, 2])", "one more value": "step(x(1), [1], [0])", "square brackets": "step(x(1), 1, 2)",
		"finite constant": "step(x(1), [y(1)], [0, 1])", "meets itself": "inside(x(1), y(1), [[0, 0], [1, 1], [1, 0], [0, 1]])",
		"2 coordinates": "inside(x(1), y(1), [[0, 0, 1]])",
	} {
		if err := puck(text).Validate(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: want an error with %q, got %v", text, cause, err)
		}
	}
}

func TestOpaqueSearchFindsThePlateauOptima(t *testing.T) {
	for name, optimum := range plateauOptima(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := plateauModel(t, name)
			s := converge(t, p, &ocp.Settings{Method: ocp.Opaque})
			within(t, "the cost", s.Cost, optimum, 0.01*max(1, math.Abs(optimum)))
			openLoopCheck(t, p, s)
		})
	}
}
