package uobyqa

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// trustRegionStep returns the global minimizer of q in a ball, and the least
// eigenvalue of its Hessian. Both are zero if q is zero or not finite.
//
// By the conditions of Moré and Sorensen, the step solves (H + mu I) d = -g, where
// H + mu I is positive semidefinite and mu is zero unless d is on the sphere.
// Diagonalizing H costs less than an update of the Lagrange basis, and makes the
// hard case exact.
func trustRegionStep(q quadratic, radius float64) (d []float64, curvature float64) {
	n := q.n
	d = make([]float64, n)

	// Work in the unit ball with coefficients of at most 1, so that nothing overflows.
	unit := newQuadratic(n)
	copy(unit.coefficients, q.coefficients)
	floats.Scale(radius, unit.triangle())
	size := floats.Norm(unit.coefficients, math.Inf(1))
	if size == 0 || math.IsInf(size, 0) || floats.HasNaN(unit.coefficients) {
		return d, 0
	}
	for i := range unit.coefficients {
		unit.coefficients[i] /= size
	}

	var eigen mat.EigenSym
	if !eigen.Factorize(unit.hessian(), true) {
		return d, 0
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	var g mat.VecDense
	g.MulVec(vectors.T(), mat.NewVecDense(n, unit.gradient()))

	y := diagonalStep(g.RawVector().Data, values)
	mat.NewVecDense(n, d).MulVec(&vectors, mat.NewVecDense(n, y))
	floats.Scale(radius, d)
	return d, values[0] * size / radius
}

// diagonalStep is the step in the unit ball for a diagonal Hessian, whose entries
// are in ascending order.
func diagonalStep(g, diagonal []float64) []float64 {
	// mu is held as its excess over the least value that it may take. Near the
	// hard case that excess is tiny, and would be lost in the sum.
	floor, excess := max(0, -diagonal[0]), 0.0
	const negligible = 1e-200
	for i, v := range g {
		if math.Abs(v) > negligible {
			excess = max(excess, math.Abs(v)-(diagonal[i]+floor)) // no component may exceed 1
		}
	}

	// 1/|y| is concave in mu, so Newton's method rises to the root without passing it.
	y, length := make([]float64, len(g)), 0.0
	for range 100 {
		slope := 0.0
		for i, v := range g {
			if math.Abs(v) > negligible {
				pivot := diagonal[i] + floor + excess
				y[i] = -v / pivot
				slope += y[i] * y[i] / pivot
			}
		}
		if length = floats.Norm(y, 2); length <= 1+1e-14 {
			break
		}
		excess += (length - 1) * length * length / slope
	}

	switch {
	case length > 1:
		floats.Scale(1/length, y)
	case excess == 0 && floor > 0:
		// The hard case: g has no part along the direction of least curvature.
		y[0] = math.Sqrt(1 - length*length)
	}
	return y
}
