package outer_test

import (
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

// feeBowl is a bowl that costs 100 more beyond x[0] = 0.8, short of its centre.
func feeBowl(x []float64) float64 {
	if x[0] > 0.8 {
		return bowl(x) + 100
	}
	return bowl(x)
}

// A revealing point lies within Span of the jump, which bounds the distance
// kept from above. From below it is bounded only where the jump was straddled.
func TestClearanceKeepsItsDistance(t *testing.T) {
	clearance := outer.Clearance{Distance: 0.3, Rate: 50, Span: 0.1}
	for _, barrier := range []outer.Barrier{outer.ExtremeBarrier, outer.ProgressiveBarrier} {
		for _, start := range [][]float64{{-2}, {0.79}, {-2, 0}} {
			for seed := range uint64(3) {
				m := outer.DirectSearch{Barrier: barrier, Clearance: clearance}
				r, err := outer.Minimize(t.Context(), unbounded(feeBowl, start...), m, &outer.Settings{Seed: seed})
				if err != nil {
					t.Fatal(err)
				}
				if kept := 0.8 - r.X[0]; r.Status != outer.Converged || kept < 0.27 || kept > 0.401 || r.Value != feeBowl(r.X) {
					t.Errorf("barrier %d from %v: got %+v, %g from the jump", barrier, start, r, kept)
				}
			}
		}
	}
}

func TestClearanceHoldsWhenTheBudgetEnds(t *testing.T) {
	m := outer.CoordinateSearch()
	m.FirstStep, m.Clearance = 0.25, outer.Clearance{Distance: 0.3, Rate: 50}
	// The points are 0, 0.25, -0.25, 0.5, 0.75 and 1; the last two straddle the jump.
	for budget, want := range map[int]float64{5: 0.75, 6: 0.25} {
		r, err := outer.Minimize(t.Context(), unbounded(feeBowl, 0), m, &outer.Settings{MaxEvaluations: budget})
		if err != nil || r.Status != outer.Budget || r.X[0] != want {
			t.Errorf("budget %d: got %+v, %v; want %g", budget, r, err, want)
		}
	}
}

func TestClearanceLeavesASmoothMinimumAlone(t *testing.T) {
	m := outer.DirectSearch{Clearance: outer.Clearance{Distance: 0.3, Rate: 50}}
	r, _ := minimize(t.Context(), t, unbounded(func(x []float64) float64 { return 1e6 + bowl(x) }, 0, 0), m, outer.Settings{})
	wantMinimum(t, r, 1e6, 1e-8)
}

func TestNoPointKeepsTheClearance(t *testing.T) {
	p := outer.Problem{Func: feeBowl, Variables: []outer.Variable{{Start: 0.8, Min: new(0.7), Max: new(0.9), Scale: 1}}}
	r, err := outer.Minimize(t.Context(), p, outer.DirectSearch{Clearance: outer.Clearance{Distance: 0.5, Rate: 2}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	wantEnd(t, r, outer.Infeasible, "near a jump")
}
