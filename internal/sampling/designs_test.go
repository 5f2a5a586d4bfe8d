package sampling_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
)

func TestHaltonFirstPoints(t *testing.T) {
	h := sampling.NewHalton(4)
	for _, want := range [][]float64{
		{1. / 2, 1. / 3, 1. / 5, 1. / 7},
		{1. / 4, 2. / 3, 2. / 5, 2. / 7},
		{3. / 4, 1. / 9, 3. / 5, 3. / 7},
		{1. / 8, 4. / 9, 4. / 5, 4. / 7},
		{5. / 8, 7. / 9, 1. / 25, 5. / 7},
		{3. / 8, 2. / 9, 6. / 25, 6. / 7},
		{7. / 8, 5. / 9, 11. / 25, 1. / 49},
	} {
		if got := h.Next(); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestScrambledHaltonIsUniformInTheBall(t *testing.T) {
	const draws = 2000
	for _, n := range []int{1, 2, 20} {
		h, x := sampling.NewHalton(n), make([]float64, n)
		h.Scramble(rand.New(rand.NewPCG(1, 2)))
		var mean, variance float64
		for range draws {
			if h.NextInBall(x, 2); !(floats.Norm(x, 2) <= 2) {
				t.Fatalf("%v is outside the ball", x)
			}
			mean += x[n-1] / draws
			variance += x[n-1] * x[n-1] / draws
		}
		if want := 4 / float64(n+2); math.Abs(mean) > 0.01 || math.Abs(variance/want-1) > 0.03 {
			t.Errorf("n = %d: mean %g and variance %g, want 0 and %g", n, mean, variance, want)
		}
	}
}

func TestLatinHypercubeStrata(t *testing.T) {
	const count = 17
	lower, upper := []float64{-3, 0, 100}, []float64{5, 1e-6, 101}
	points := sampling.LatinHypercube(count, lower, upper, rand.New(rand.NewPCG(1, 2)))
	for j := range lower {
		var strata [count]int
		for _, p := range points {
			strata[int(count*(p[j]-lower[j])/(upper[j]-lower[j]))]++
		}
		if slices.Min(strata[:]) != 1 || len(points) != count {
			t.Errorf("coordinate %d has %v points in its strata", j, strata)
		}
	}
}
