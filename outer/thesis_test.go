package outer_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
)

// scriptedSearch records every iteration, and tries the point that script
// gives for it, if any.
func scriptedSearch(trace *[]outer.Iteration, script func(outer.Iteration) []float64) []outer.Search {
	return []outer.Search{outer.SearchFunc(func(_ context.Context, g *outer.Gate, it outer.Iteration) (err error) {
		*trace = append(*trace, it)
		if x := script(it); x != nil {
			_, err = g.Evaluate(x)
		}
		return err
	})}
}

// stallingInstance is the method of Bouchet's counterexample (section 3.2.1).
func stallingInstance(trace *[]outer.Iteration) outer.DirectSearch {
	m := outer.CoordinateSearch()
	m.FirstStep = 0.25
	m.Searches = scriptedSearch(trace, func(it outer.Iteration) []float64 {
		if it.Number%2 == 0 {
			return nil
		}
		return []float64{it.Incumbent.X[0] - 5*it.Step}
	})
	return m
}

func TestPlainDirectSearchStallsOnTheCounterexample(t *testing.T) {
	var trace []outer.Iteration
	m := stallingInstance(&trace)
	m.LeastStep = 0x1p-102
	_, history := minimize(t.Context(), t, unbounded(staircase, 1.25), m, outer.Settings{})
	if len(trace) != 201 {
		t.Fatalf("%d iterations, want 201", len(trace))
	}
	for k, it := range trace {
		x, step := math.Ldexp(1.25, -k/2), math.Ldexp(0.25, -k/2-k%2)
		if it.Incumbent.X[0] != x || it.Step != step {
			t.Fatalf("iteration %d is at %v with step %v, want %v and %v", k, it.Incumbent.X[0], it.Step, x, step)
		}
	}
	if slices.ContainsFunc(history, func(p outer.Point) bool { return p.X[0] <= 0 }) {
		t.Error("a point beyond the jump was evaluated")
	}
}

func TestRevealingAndCoveringSolveTheCounterexample(t *testing.T) {
	for name, preset := range map[string]outer.DirectSearch{"rDSM": outer.RDSM(), "cDSM": outer.CDSM()} {
		for seed := range uint64(40) {
			m := stallingInstance(new([]outer.Iteration))
			m.Covering, m.Radius = preset.Covering, []float64{2, 0.1}[seed%2]
			r, _ := minimize(t.Context(), t, unbounded(staircase, 1.25), m, outer.Settings{Seed: seed})
			if math.Abs(r.X[0]+1) > 1e-7 {
				t.Errorf("%s, radius %g, seed %d ends at %v, want -1", name, m.Radius, seed, r.X)
			}
		}
	}
}

// Example 4.1 of the thesis: each limit point is only shown the quadrant in
// which the other could descend.
func TestRevealingFailsWithTwoLimitPoints(t *testing.T) {
	corner := func(q int) []float64 {
		v := float64(1-2*(q&1)) * (1 + math.Ldexp(1, -q))
		return []float64{v, v}
	}
	var trace []outer.Iteration
	sets := 0
	m := outer.CoordinateSearch()
	m.Radius, m.LeastStep = 1, 0x1p-79
	m.Searches = scriptedSearch(&trace, func(it outer.Iteration) []float64 {
		if it.Number%3 != 0 {
			return nil
		}
		return corner(it.Number / 3)
	})
	m.Covering = outer.Revealing{Sequence: outer.OffsetFunc(func(g *outer.Gate, _ outer.Iteration) [][]float64 {
		signs := [][]float64{{1, 1}, {-1, 1}, {-1, -1}, {1, -1}}[sets%4]
		sets++
		return [][]float64{{signs[0] * g.Rand().Float64(), signs[1] * g.Rand().Float64()}}
	})}
	p := unbounded(func(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }, -3, -3)
	minimize(t.Context(), t, p, m, outer.Settings{})
	if len(trace) != 120 {
		t.Fatalf("%d iterations, want 120", len(trace))
	}
	for k, it := range trace {
		q := k / 3
		x, step := corner((k+2)/3-1), math.Ldexp(1, -2*q-k%3/2)
		if !slices.Equal(it.Incumbent.X, x) || it.Step != step {
			t.Fatalf("iteration %d is at %v with step %v, want %v and %v", k, it.Incumbent.X, it.Step, x, step)
		}
	}

	m.Covering = outer.FarthestPoint{}
	if r, _ := minimize(t.Context(), t, p, m, outer.Settings{}); r.Value > 0.1 {
		t.Errorf("with a covering the run ends at %v, want the origin", r.X)
	}
}

// Example 4.2 of the thesis: the way down is a half-line, which has no volume.
func TestThinContinuitySetDefeatsCovering(t *testing.T) {
	p := unbounded(func(x []float64) float64 {
		if x[0] > 0 && x[1] == 0 {
			return math.Abs(x[0]-1) - 1
		}
		return math.Abs(x[0]) + math.Abs(x[1])
	}, 0, 0)
	for seed := range uint64(20) {
		r, _ := minimize(t.Context(), t, p, outer.CDSM(), outer.Settings{Seed: seed})
		wantMinimum(t, r, 0, 0)
		r, _ = minimize(t.Context(), t, p, outer.DirectSearch{Poll: outer.CoordinatePoll{}}, outer.Settings{Seed: seed})
		wantMinimum(t, r, -1, 0)
	}
}
