package outer_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
)

var noOffsets = outer.OffsetFunc(func(*outer.Gate, outer.Iteration) [][]float64 { return nil })

// staircase is Bouchet's counterexample (section 3.2.1): local minimizers at
// every 1.25 * 2^l, and beyond a jump at 0 the global one, f(-1) = -2.
func staircase(x []float64) float64 {
	if x[0] <= 0 {
		return (x[0]+1)*(x[0]+1) - 2
	}
	u, l := math.Frexp(x[0])
	u *= 2
	return math.Ldexp(-18+u*(60+u*(-69+u*(34-6*u))), l-1)
}

func TestKnownMinima(t *testing.T) {
	for name, c := range map[string]struct {
		problem outer.Problem
		radius  float64
		value   float64
	}{
		"bowl":       {problem: unbounded(bowl, 0, 0, 0, 0, 0)},
		"far start":  {problem: unbounded(bowl, 1e6, -1e6)},
		"long slope": {problem: unbounded(bowl, 1e6)},
		"tiny scale": {problem: unbounded(func(x []float64) float64 { return 1e-9 * bowl(x) }, 0, 0)},
		"max norm":   {problem: unbounded(func(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }, -3, -3)},
		"staircase":  {problem: unbounded(staircase, 1.25), radius: 2, value: -2},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(10) {
				m := outer.DirectSearch{FirstStep: 0.25, Radius: c.radius, Opportunistic: seed%2 == 1}
				r, _ := minimize(t.Context(), t, c.problem, m, outer.Settings{Seed: seed})
				wantMinimum(t, r, c.value, 1e-9)
			}
		})
	}
}

func TestCoveringFindsWhatPollingMisses(t *testing.T) {
	well := unbounded(func(x []float64) float64 {
		if 0.07 < x[0] && x[0] < 0.08 {
			return -1
		}
		return math.Abs(x[0])
	}, 0)
	for seed := range uint64(20) {
		r, _ := minimize(t.Context(), t, well, outer.DirectSearch{Covering: noOffsets}, outer.Settings{Seed: seed})
		wantMinimum(t, r, 0, 0)
		r, _ = minimize(t.Context(), t, well, nil, outer.Settings{Seed: seed})
		wantMinimum(t, r, -1, 0)
	}
}

// The best cover of the unit disc by 100 equal discs has a radius of about
// 0.12; 100 uniform centres leave gaps of about 0.3.
func TestFarthestPointCoversEvenly(t *testing.T) {
	flat := unbounded(func([]float64) float64 { return 0 }, 0, 0)
	m := outer.DirectSearch{Poll: noOffsets, Radius: 1, LeastStep: 0x1p-99}
	_, history := minimize(t.Context(), t, flat, m, outer.Settings{})
	widest := 0.0
	for i := range 41 * 41 {
		probe := []float64{float64(i/41)/20 - 1, float64(i%41)/20 - 1}
		gap := math.Inf(1)
		for _, p := range history {
			gap = min(gap, floats.Distance(probe, p.X, 2))
		}
		if floats.Norm(probe, 2) <= 1 {
			widest = max(widest, gap)
		}
	}
	outside := slices.ContainsFunc(history, func(p outer.Point) bool { return floats.Norm(p.X, 2) > 1 })
	if len(history) != 101 || widest > 0.22 || outside {
		t.Errorf("%d points leave a gap of %g; any outside the ball: %v", len(history), widest, outside)
	}
}

func TestPollIsOrthogonalInScaledUnits(t *testing.T) {
	scale := []float64{1e-3, 1, 1e3}
	p := unbounded(func([]float64) float64 { return 0 }, 0, 0, 0)
	for i := range scale {
		p.Variables[i].Scale = scale[i]
	}
	_, history := minimize(t.Context(), t, p, outer.DirectSearch{Covering: noOffsets, FirstStep: 2, LeastStep: 2}, outer.Settings{})
	if len(history) != 7 {
		t.Fatalf("%d evaluations, want the start and 2n more", len(history))
	}
	for i, p := range history[1:] {
		for j, q := range history[1:] {
			want := 0.0
			if i == j {
				want = 4
			} else if i/2 == j/2 {
				want = -4
			}
			dot := floats.Dot(floats.DivTo(make([]float64, 3), p.X, scale), floats.DivTo(make([]float64, 3), q.X, scale))
			if math.Abs(dot-want) > 1e-12 {
				t.Errorf("offsets %d and %d have product %g, want %g", i, j, dot, want)
			}
		}
	}
}

func TestOpportunisticPollStopsAtFirstSuccess(t *testing.T) {
	axis := outer.OffsetFunc(func(_ *outer.Gate, it outer.Iteration) [][]float64 {
		return [][]float64{{it.Step}, {-it.Step}}
	})
	for opportunistic, want := range map[bool]float64{false: -1, true: 3} {
		m := outer.DirectSearch{Covering: noOffsets, Poll: axis, Opportunistic: opportunistic}
		if _, history := minimize(t.Context(), t, unbounded(bowl, 0), m, outer.Settings{}); history[2].X[0] != want {
			t.Errorf("opportunistic %v: the third point is %v, want %v", opportunistic, history[2].X, want)
		}
	}
}

// A gain of 0.01 is short of (1/3)^2 and of (1/6)^2, and beats (1/12)^2.
func TestSmallDecreaseIsAcceptedLater(t *testing.T) {
	p := unbounded(func(x []float64) float64 { return -0.01 * x[0] }, 0)
	var trace []string
	once := outer.SearchFunc(func(_ context.Context, g *outer.Gate, it outer.Iteration) (err error) {
		trace = append(trace, fmt.Sprint(it.Incumbent.X[0], it.Step))
		if it.Number == 0 {
			_, err = g.Evaluate([]float64{1})
		}
		return err
	})
	minimize(t.Context(), t, p, outer.DirectSearch{Searches: []outer.Search{once}, Covering: noOffsets, Poll: noOffsets}, outer.Settings{})
	if want := []string{"0 1", "0 0.5", "0 0.25", "1 0.5"}; !slices.Equal(trace[:4], want) {
		t.Errorf("incumbents and steps are %q, want %q", trace[:4], want)
	}
}

func TestConstraintFromInfeasibleStart(t *testing.T) {
	p := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = math.Hypot(x[0]-10, x[1]-10) - 1
		return x[0] + x[1], nil
	}, "disc")
	for seed := range uint64(5) {
		r, _ := minimize(t.Context(), t, p, nil, outer.Settings{Seed: seed})
		wantMinimum(t, r, 20-math.Sqrt2, 1e-2)
	}
}

func TestNoLowerBoundIsNotConvergence(t *testing.T) {
	r, _ := minimize(t.Context(), t, unbounded(floats.Sum, 0), nil, outer.Settings{MaxEvaluations: 10_000})
	wantEnd(t, r, outer.Budget, "10000 evaluations")
}

func BenchmarkOverhead(b *testing.B) {
	valley := func(x []float64) (sum float64) {
		for i, v := range x[1:] {
			sum += 100*(v-x[i]*x[i])*(v-x[i]*x[i]) + (1-x[i])*(1-x[i])
		}
		return sum
	}
	for _, n := range []int{2, 10} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			evaluations := 0
			for b.Loop() {
				r, err := outer.Minimize(b.Context(), unbounded(valley, make([]float64, n)...), nil, nil)
				if err != nil {
					b.Fatal(err)
				}
				evaluations += r.Evaluations
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(evaluations), "ns/evaluation")
		})
	}
}
