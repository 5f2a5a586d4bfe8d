package outer_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

// robustNoisyBowl is bowl with normal noise, for one run with one worker.
func robustNoisyBowl(deviation float64, seed uint64) outer.Problem {
	rng := rand.New(rand.NewPCG(seed, 0))
	return unbounded(func(x []float64) float64 { return bowl(x) + deviation*rng.NormFloat64() }, 6, -4)
}

func TestRobustMadsReturnsLeastSmoothedValue(t *testing.T) {
	const width = 0.4
	for seed := range uint64(5) {
		var history []outer.Point
		settings := outer.Settings{Seed: seed, MaxEvaluations: 150, Progress: func(p outer.Progress) { history = append(history, p.Last) }}
		r, err := outer.Minimize(t.Context(), robustNoisyBowl(1, seed), outer.RobustMads{Width: width}, &settings)
		if err != nil {
			t.Fatal(err)
		}
		smoothed := func(x []float64) float64 {
			var sum, weights float64
			for _, p := range history {
				if d := math.Hypot(p.X[0]-x[0], p.X[1]-x[1]) / width; d < 4 {
					sum += math.Exp(-d*d/2) * p.Value
					weights += math.Exp(-d * d / 2)
				}
			}
			return sum / weights
		}
		least := smoothed(r.X)
		for _, p := range history {
			if v := smoothed(p.X); v < least-1e-12 {
				t.Fatalf("seed %d: %g at %v is less than the result's %g", seed, v, p.X, least)
			}
		}
	}
}

func TestRobustMadsLeavesWeakNoiseAlone(t *testing.T) {
	steep := unbounded(func(x []float64) float64 { return 1e4*math.Abs(x[0]-1) + bowl(x) }, make([]float64, 10)...)
	for _, p := range []outer.Problem{robustNoisyBowl(0, 1), robustNoisyBowl(1e-7, 1), steep} {
		// The helper fails unless the result is the least value seen.
		r, _ := minimize(t.Context(), t, p, outer.RobustMads{}, outer.Settings{MaxEvaluations: 1500})
		if len(r.X) == 2 && (r.Status != outer.Converged || bowl(r.X) > 1e-6) {
			t.Errorf("got %+v, want convergence to (1, 2)", r)
		}
	}
}

func TestRobustMadsSeesThroughAdditiveNoise(t *testing.T) {
	excess := func(m outer.Method) (sum float64) {
		for seed := range uint64(10) {
			r, err := outer.Minimize(t.Context(), robustNoisyBowl(2, seed), m, &outer.Settings{Seed: seed, MaxEvaluations: 800})
			if err != nil {
				t.Fatal(err)
			}
			sum += bowl(r.X)
		}
		return sum / 10
	}
	if robust, plain := excess(outer.RobustMads{}), excess(outer.OrthoMADS()); robust > plain/2 {
		t.Errorf("the true value is %g on average, against %g without smoothing", robust, plain)
	}
}

func TestRobustMadsStaysFeasibleUnderNoise(t *testing.T) {
	for _, width := range []float64{0, 0.2} {
		noisy := robustNoisyBowl(0.5, 1).Func
		p := fallible(func(_ context.Context, c, x []float64) (float64, error) {
			c[0] = 3 - x[0]
			return noisy(x), nil
		}, "far")
		r, err := outer.Minimize(t.Context(), p, outer.RobustMads{Width: width}, &outer.Settings{MaxEvaluations: 1000})
		if err != nil || !r.Feasible() || bowl(r.X) > 5 {
			t.Errorf("width %g: got %+v, %v; want a feasible point near (3, 2)", width, r, err)
		}
	}
}

func TestRobustMadsRefusesBadOptions(t *testing.T) {
	for field, m := range map[string]outer.RobustMads{
		"Width":     {Width: -1},
		"FirstStep": {FirstStep: math.NaN()},
		"LeastStep": {LeastStep: 2},
	} {
		if _, err := outer.Minimize(t.Context(), unbounded(bowl, 0), m, nil); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("got %v, want an error about %s", err, field)
		}
	}
}
