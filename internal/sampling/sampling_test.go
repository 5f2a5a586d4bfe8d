package sampling_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
)

func Example() {
	direction := make([]float64, 3)
	sampling.Sphere(direction, rand.New(rand.NewPCG(1, 2)))
	fmt.Printf("length %.3f\n", floats.Norm(direction, 2))
	// Output: length 1.000
}

// In the ball of radius r, a coordinate has mean 0 and variance r^2 / (n + 2).
func TestBallMoments(t *testing.T) {
	const draws = 20_000
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 7} {
		x := make([]float64, n)
		var mean, variance float64
		for range draws {
			sampling.Ball(x, 2, rng)
			if floats.Norm(x, 2) > 2 {
				t.Fatalf("%v is outside the ball", x)
			}
			mean += x[0] / draws
			variance += x[0] * x[0] / draws
		}
		if want := 4 / float64(n+2); math.Abs(mean) > 0.03 || math.Abs(variance/want-1) > 0.03 {
			t.Errorf("n = %d: mean %g and variance %g, want 0 and %g", n, mean, variance, want)
		}
	}
}
