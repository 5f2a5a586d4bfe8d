package sampling

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
)

// LatinHypercube returns count points of the box from lower to upper, one in
// each of the count equal slices of every coordinate.
func LatinHypercube(count int, lower, upper []float64, rng *rand.Rand) [][]float64 {
	points := make([][]float64, count)
	for i := range points {
		points[i] = make([]float64, len(lower))
	}
	for j := range lower {
		for i, stratum := range rng.Perm(count) {
			u := (float64(stratum) + rng.Float64()) / float64(count)
			points[i][j] = (1-u)*lower[j] + u*upper[j]
		}
	}
	return points
}

// Halton is the low-discrepancy sequence whose coordinate j is the index
// written in the j-th prime base, and mirrored about the point.
type Halton struct {
	digits [][]int // for each coordinate, what every digit of its base becomes
	index  int
	cube   []float64
}

// NewHalton returns the sequence in the unit cube of dimension n.
func NewHalton(n int) *Halton {
	h := &Halton{cube: make([]float64, n)}
	for base := 2; len(h.digits) < n; base++ {
		if slices.ContainsFunc(h.digits, func(d []int) bool { return base%len(d) == 0 }) {
			continue
		}
		digits := make([]int, base)
		for i := range digits {
			digits[i] = i
		}
		h.digits = append(h.digits, digits)
	}
	return h
}

// Scramble permutes the digits other than 0. That keeps the discrepancy low,
// and parts the coordinates of large bases, which otherwise rise together.
func (h *Halton) Scramble(rng *rand.Rand) {
	for _, digits := range h.digits {
		d := digits[1:]
		rng.Shuffle(len(d), func(i, j int) { d[i], d[j] = d[j], d[i] })
	}
}

// Next returns the next point, which is strictly inside the cube. The slice is
// valid until the next call.
func (h *Halton) Next() []float64 {
	h.index++
	for j, digits := range h.digits {
		base, mirrored, power := len(digits), 0, 1
		for k := h.index; k > 0; k /= base {
			mirrored, power = mirrored*base+digits[k%base], power*base
		}
		h.cube[j] = float64(mirrored) / float64(power)
	}
	return h.cube
}

// NextInBall writes the next point, mapped to the ball of the given radius so
// as to preserve uniformity: it becomes a normal vector, whose length the
// chi-squared distribution then makes uniform again.
func (h *Halton) NextInBall(dst []float64, radius float64) {
	for i, u := range h.Next() {
		dst[i] = math.Erfinv(2*u - 1)
	}
	if n, square := float64(len(dst)), floats.Dot(dst, dst); square > 0 {
		floats.Scale(radius*math.Pow(mathext.GammaIncReg(n/2, square), 1/n)/math.Sqrt(square), dst)
	}
}
