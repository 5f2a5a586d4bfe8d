package partition_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// boiler is least at a load of 900, or at the most that its slices allow.
func boiler(t *testing.T, start, most float64, budget int, seed uint64) *partition.Result {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 1))
	r, err := partition.Minimize(t.Context(), partition.Problem{
		Indices: []outer.Variable{{Start: start}}, Noisy: true,
		Oracle: func(_ context.Context, x []float64) (partition.Optimum, error) {
			if x[0] > most {
				return partition.Optimum{Violation: x[0] - most}, nil
			}
			return partition.Optimum{Y: []float64{x[0]}}, nil
		},
		Objective: func(y []float64) float64 { return 2e-4*(y[0]-900)*(y[0]-900) + 0.5*rng.NormFloat64() },
	}, nil, &outer.Settings{MaxEvaluations: budget, Seed: seed, Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestASmallNoisyBudgetIsSpentOnTheSearch(t *testing.T) {
	r := boiler(t, 400, math.Inf(1), 30, 0)
	if r.X[0] <= 410 || r.Estimate.Samples > 17 {
		t.Errorf("it ended at %v, with %d fresh samples", r.X, r.Estimate.Samples)
	}
}

func TestANoisySearchSaysWhenItHasNotSettled(t *testing.T) {
	for seed := range uint64(8) {
		for _, budget := range []int{10, 20, 30, 40, 50, 70, 200} {
			r := boiler(t, 400, math.Inf(1), budget, seed)
			// At 110 from the minimum, the value is five deviations of the noise above it.
			warned, far := strings.Contains(strings.Join(r.Warnings, ""), "had settled"), math.Abs(r.X[0]-900) > 110
			if far && !warned || budget == 200 && (far || warned) {
				t.Errorf("seed %d, budget %d: it ended at %v, with warnings %q", seed, budget, r.X, r.Warnings)
			}
		}
	}
}

func TestALateInfeasibleSliceIsNotTheNoisyResult(t *testing.T) {
	for most := 405.0; most < 600; most += 10 {
		for _, budget := range []int{30, 40} {
			if r := boiler(t, 400, most, budget, 0); r.X[0] > most {
				t.Errorf("budget %d: it ended at %v, beyond %v", budget, r.X, most)
			}
		}
	}
}
