package outer_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/outer"
)

func directPresets() map[string]outer.DirectSearch {
	lt, ortho := outer.LTMADS(), outer.OrthoMADS()
	lt.Poll, ortho.Poll = outer.LTPoll{Minimal: true}, outer.OrthogonalPoll{Minimal: true}
	return map[string]outer.DirectSearch{
		"coordinate": outer.CoordinateSearch(), "GPS": outer.GPS(), "rDSM": outer.RDSM(), "cDSM": outer.CDSM(),
		"LTMADS": outer.LTMADS(), "OrthoMADS": outer.OrthoMADS(), "LTMADS n+1": lt, "OrthoMADS n+1": ortho,
		"relative":        {Decrease: outer.RelativeDecrease},
		"LT without mesh": {Poll: outer.LTPoll{Minimal: true}},
		"other factors":   {Mesh: outer.AdaptiveMesh, Growth: 3, Shrink: 0.7},
	}
}

func TestPresetsFindKnownMinima(t *testing.T) {
	kinked := func(x []float64) float64 { return math.Abs(x[0]-math.Pi) + math.Abs(x[1]+math.E) }
	walled := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = math.Pi - x[0]
		return bowl(x), nil
	}, "wall")
	mixed := outer.Problem{
		Variables: []outer.Variable{{Step: 1, Scale: 1e-3}, {Start: 0.05, Step: 0.3}, {Max: new(math.E)}},
		Func:      func(x []float64) float64 { return bowl(x) + 1e-3*math.Abs(x[0]-1) },
	}
	for name, m := range directPresets() {
		for kind, c := range map[string]struct {
			problem          outer.Problem
			value, tolerance float64
		}{
			"smooth":      {unbounded(bowl, math.Pi, -math.E, 0.1, 9), 0, 1e-12},
			"nonsmooth":   {unbounded(kinked, 0, 0), 0, 1e-6},
			"constrained": {walled, (math.Pi - 1) * (math.Pi - 1), 0.1},
			"stepped":     {mixed, 0.15*0.15 + (3-math.E)*(3-math.E), 1e-9},
		} {
			t.Run(name+"/"+kind, func(t *testing.T) {
				for _, m.Barrier = range []outer.Barrier{outer.ExtremeBarrier, outer.ProgressiveBarrier} {
					r, _ := minimize(t.Context(), t, c.problem, m, outer.Settings{Seed: 1})
					wantMinimum(t, r, c.value, c.tolerance)
				}
			})
		}
	}
}

// No move along one axis lowers the maximum norm from a point of its diagonal.
func TestOnlyDenseDirectionsLeaveADiagonalKink(t *testing.T) {
	p := unbounded(func(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }, 1, 1)
	for name, m := range directPresets() {
		want := 0.0
		if m.Poll == (outer.CoordinatePoll{}) {
			want = 1
		}
		if r, _ := minimize(t.Context(), t, p, m, outer.Settings{}); math.Abs(r.Value-want) > 1e-6 {
			t.Errorf("%s ends with %g, want %g", name, r.Value, want)
		}
	}
}

// A basis and the opposite of its sum, or of each vector, span positively.
func TestPollsSpanPositivelyOnTheMesh(t *testing.T) {
	const n = 5
	for poll, count := range map[outer.Poll]int{
		outer.CoordinatePoll{}: 2 * n, outer.LTPoll{}: 2 * n, outer.OrthogonalPoll{}: 2 * n,
		outer.LTPoll{Minimal: true}: n + 1, outer.OrthogonalPoll{Minimal: true}: n + 1,
	} {
		offsetsOf := poll.NewPoll()
		minimize(t.Context(), t, unbounded(bowl, make([]float64, n)...), methodFunc(func(g *outer.Gate) error {
			for level := range 20 {
				it := outer.Iteration{Step: math.Ldexp(1, -level), Mesh: math.Ldexp(1, -2*level)}
				offsets, sum := offsetsOf(g, it), make([]float64, n)
				for _, d := range offsets {
					floats.Add(sum, d)
					size := floats.Norm(d, math.Inf(1)) / it.Step
					if size < 0.2 || size > n || slices.ContainsFunc(d, func(v float64) bool { return math.Mod(v, it.Mesh) != 0 }) {
						t.Errorf("%#v: %v is off the mesh or the frame of %+v", poll, d, it)
					}
				}
				var svd mat.SVD
				svd.Factorize(mat.NewDense(len(offsets), n, slices.Concat(offsets...)), mat.SVDNone)
				if len(offsets) != count || floats.Norm(sum, 1) != 0 || svd.Rank(1e-9) != n {
					t.Errorf("%#v: %v do not span positively", poll, offsets)
				}
			}
			return nil
		}), outer.Settings{})
	}
}

func TestSearchPointsAreRoundedToTheMesh(t *testing.T) {
	for mesh, want := range map[outer.Mesh][]float64{
		outer.NoMesh:       {10.3, 11.3, 12.3},
		outer.PatternMesh:  {10, 11.5, 12.25},
		outer.AdaptiveMesh: {10, 11.25, 12.3125},
	} {
		m := outer.DirectSearch{Mesh: mesh, Covering: outer.NoCovering{}, Poll: noOffsets, LeastStep: 0.25}
		m.Searches = scriptedSearch(new([]outer.Iteration), func(it outer.Iteration) []float64 {
			return []float64{10.3 + float64(it.Number)}
		})
		_, history := minimize(t.Context(), t, unbounded(bowl, 1), m, outer.Settings{})
		for i, p := range history[1:] {
			if p.X[0] != want[i] {
				t.Errorf("mesh %d: search point %d is %v, want %v", mesh, i, p.X[0], want[i])
			}
		}
	}
}

func TestLastSuccessIsPolledFirst(t *testing.T) {
	m := outer.CoordinateSearch()
	m.LastSuccess = true
	p := unbounded(func(x []float64) float64 { return math.Abs(x[0]) + x[1] }, 0, 0)
	if r, _ := minimize(t.Context(), t, p, m, outer.Settings{MaxEvaluations: 14}); r.Value != -10 {
		t.Errorf("got %g, want -10: the start, three misses, and then only hits", r.Value)
	}
}

func TestGrowthAndShrinkFactors(t *testing.T) {
	var trace []outer.Iteration
	m := outer.CoordinateSearch()
	m.Growth, m.Shrink = 3, 0.25
	m.Searches = scriptedSearch(&trace, func(outer.Iteration) []float64 { return nil })
	minimize(t.Context(), t, unbounded(bowl, 0), m, outer.Settings{})
	if trace[1].Step != 3 || trace[2].Step != 0.75 {
		t.Errorf("the steps are %g and %g, want 3 and 0.75", trace[1].Step, trace[2].Step)
	}
}

// Powers of two change no digit, so the runs must agree to the bit.
func TestRelativeDecreaseIgnoresUnits(t *testing.T) {
	run := func(unit float64) []outer.Point {
		p := fallible(func(_ context.Context, c, x []float64) (float64, error) {
			c[0] = (math.Hypot(x[0]-5, x[1]) - 1) / unit
			return unit * bowl(x), nil
		}, "disc")
		m := outer.DirectSearch{Decrease: outer.RelativeDecrease, Barrier: outer.ProgressiveBarrier}
		_, history := minimize(t.Context(), t, p, m, outer.Settings{})
		return history
	}
	for _, unit := range []float64{0x1p-60, 0x1p60} {
		if !slices.EqualFunc(run(1), run(unit), func(p, q outer.Point) bool { return slices.Equal(p.X, q.X) }) {
			t.Errorf("the unit %g changes the run", unit)
		}
	}
}

func TestBadDirectSearchOptions(t *testing.T) {
	for want, m := range map[string]outer.DirectSearch{
		"Growth is 0.5":            {Growth: 0.5},
		"Growth is NaN":            {Growth: math.NaN()},
		"Shrink is 1":              {Shrink: 1},
		"no Decrease 3":            {Decrease: 3},
		"no Mesh -1":               {Mesh: -1},
		"no Barrier 2":             {Barrier: 2},
		"a Distance and a Rate":    {Clearance: outer.Clearance{Distance: 1}},
		"Clearance.Distance is -1": {Clearance: outer.Clearance{Distance: -1, Rate: 1}},
		"is a nil function":        {Covering: outer.Revealing{Sequence: outer.OffsetFunc(nil)}},
	} {
		if _, err := outer.Minimize(t.Context(), unbounded(bowl, 0), m, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
