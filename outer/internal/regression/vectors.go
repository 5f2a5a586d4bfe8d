package regression

import (
	"math"
	"slices"
)

// These serve short vectors, and run over the length of x. Their bits do not depend on addresses.

func dot(x, y []float64) (sum float64) {
	y = y[:len(x)]
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func addScaled(dst []float64, c float64, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] += c * v
	}
}

// added returns y + c x.
func added(y []float64, c float64, x []float64) []float64 {
	sum := slices.Clone(y)
	addScaled(sum, c, x)
	return sum
}

func scaled(c float64, x []float64) []float64 {
	y := make([]float64, len(x))
	addScaled(y, c, x)
	return y
}

func unit(x []float64) []float64 { return scaled(1/Length(x), x) }

// Length is the Euclidean norm.
func Length(x []float64) float64 { return math.Sqrt(dot(x, x)) }
