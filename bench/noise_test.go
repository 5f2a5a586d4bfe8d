package bench

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestJumpingFunctionsAreLeastAtTheOrigin(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, f := range jumpingFunctions() {
		z := make([]float64, f.sizes[1])
		if v := f.value(z); math.Abs(v) > 1e-12 {
			t.Errorf("%s is %g at the origin", f.name, v)
		}
		if z[0] = 1e-9; f.value(z) < 0.5 {
			t.Errorf("%s does not jump there", f.name)
		}
		for range 20_000 {
			size := 4 * rng.Float64()
			for i := range z {
				z[i] = size * rng.NormFloat64()
			}
			if v := f.value(z); v < 0 {
				t.Fatalf("%s is %g at %v", f.name, v, z)
			}
		}
	}
}

func TestTheDefaultIsAccurateAtNoisyJumps(t *testing.T) {
	var errors []float64
	for _, p := range Noisy(7) {
		if p.Set == "jumps" && len(p.start) <= 2 || p.Set == "partitioned" && p.Name == "step" {
			run, err := p.Run(t.Context(), nil, 0.01, 7)
			if err != nil {
				t.Fatal(err)
			}
			errors = append(errors, run.Error)
		}
	}
	if slices.Sort(errors); errors[len(errors)/2] > 0.001 {
		t.Errorf("the errors are %.2g", errors)
	}
}
