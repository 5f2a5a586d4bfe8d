// Package sampling draws random and evenly spread points from simple sets. The
// caller owns the generator, so that a seed fixes every draw.
package sampling

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Sphere fills dst with a point uniform on the unit sphere.
func Sphere(dst []float64, rng *rand.Rand) {
	for len(dst) > 0 {
		for i := range dst {
			dst[i] = rng.NormFloat64()
		}
		norm := floats.Norm(dst, 2)
		if norm == 0 {
			continue
		}
		// Division, unlike a product with 1/norm, gives exactly ±1 on a line.
		for i := range dst {
			dst[i] /= norm
		}
		return
	}
}

// Ball fills dst with a point uniform in the ball of the given radius.
func Ball(dst []float64, radius float64, rng *rand.Rand) {
	Sphere(dst, rng)
	floats.Scale(radius*math.Exp(-rng.ExpFloat64()/float64(len(dst))), dst)
}

// Box returns a point uniform in the box with the given corners.
func Box(lower, upper []float64, rng *rand.Rand) []float64 {
	x := make([]float64, len(lower))
	for i := range x {
		x[i] = lower[i] + rng.Float64()*(upper[i]-lower[i])
	}
	return x
}
