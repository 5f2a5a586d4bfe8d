package outer_test

import (
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func TestThoroughFindsDistantBasins(t *testing.T) {
	well := func(x []float64, centre, depth float64) float64 {
		square := 0.0
		for _, v := range x {
			square += squared(v - centre)
		}
		return -depth / (1 + square)
	}
	for name, c := range map[string]struct {
		f     func([]float64) float64
		least float64
	}{
		"wells": {func(x []float64) float64 { return min(well(x, 8, 5), well(x, 2, 10)) }, -10},
		"ripples": {func(x []float64) (sum float64) {
			for _, v := range x {
				sum += squared(v-3)/5 + 1 - math.Cos(math.Pi*(v-3))
			}
			return 1 + sum
		}, 1},
	} {
		p := outer.Problem{Func: c.f, Variables: slices.Repeat([]outer.Variable{{Start: 8.5, Min: new(0.0), Max: new(10.0)}}, 4)}
		for seed := range uint64(3) {
			if r, _ := minimize(t.Context(), t, p, nil, outer.Settings{Seed: seed}); r.Value > c.least+1e-6 || r.Evaluations > 3000 {
				t.Errorf("%s, seed %d: %v after %d, want %v within 3000", name, seed, r.Value, r.Evaluations, c.least)
			}
		}
	}
}
