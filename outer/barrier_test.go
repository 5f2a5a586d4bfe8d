package outer_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
)

// The sum of n variables over the ball of squared radius 3n is least, at
// -n sqrt 3, on the diagonal (Audet and Dennis, 2009).
func TestBarriersFromAnInfeasibleStart(t *testing.T) {
	const n = 4
	p := unbounded(nil, 3, 4, 5, 6)
	p.Constraints = []string{"ball"}
	p.Evaluate = func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = floats.Dot(x, x) - 3*n
		return floats.Sum(x), nil
	}
	// Polling alone stops short on a curved constraint, where few directions descend.
	tolerance := map[outer.Barrier]float64{outer.ExtremeBarrier: 0.2, outer.ProgressiveBarrier: 0.1}
	for _, m := range []outer.DirectSearch{outer.CDSM(), outer.OrthoMADS(), {Decrease: outer.RelativeDecrease}} {
		for _, m.Barrier = range []outer.Barrier{outer.ExtremeBarrier, outer.ProgressiveBarrier} {
			for seed := range uint64(3) {
				r, _ := minimize(t.Context(), t, p, m, outer.Settings{Seed: seed})
				wantMinimum(t, r, -n*math.Sqrt(3), tolerance[m.Barrier])
			}
		}
	}
}

// The feasible set is x <= 0 and [4, 5]. The gap is wider than the first step.
func TestProgressiveBarrierCrossesInfeasibleGround(t *testing.T) {
	p := outer.Problem{
		Variables: make([]outer.Variable, 1), Constraints: []string{"gap"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			c[0] = min(3*x[0], max((4-x[0])/10, x[0]-5))
			return -x[0], nil
		},
	}
	for barrier, want := range map[outer.Barrier]float64{outer.ExtremeBarrier: 0, outer.ProgressiveBarrier: -5} {
		var trace []outer.Iteration
		m := outer.DirectSearch{Barrier: barrier, Searches: scriptedSearch(&trace, func(outer.Iteration) []float64 { return nil })}
		r, _ := minimize(t.Context(), t, p, m, outer.Settings{})
		wantMinimum(t, r, want, 1e-8)
		infeasible := slices.ContainsFunc(trace, func(it outer.Iteration) bool { return !it.Incumbent.Feasible() })
		if infeasible != (barrier == outer.ProgressiveBarrier) {
			t.Errorf("barrier %d: a search saw an infeasible centre: %v", barrier, infeasible)
		}
	}
}

func TestProgressiveBarrierWithoutAFeasiblePoint(t *testing.T) {
	for _, slope := range []float64{1, math.Inf(1)} {
		r, _ := minimize(t.Context(), t, fallible(func(_ context.Context, c, x []float64) (float64, error) {
			c[0] = 2 + bowl(x)
			return slope * (1 + math.Abs(x[0])), nil
		}, "stress"), outer.DirectSearch{Barrier: outer.ProgressiveBarrier}, outer.Settings{})
		if wantEnd(t, r, outer.Infeasible, `"stress" is violated by 2`); bowl(r.X) > 1e-12 {
			t.Errorf("%v is not the least violating point", r.X)
		}
	}
}
