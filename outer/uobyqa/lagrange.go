package uobyqa

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// quadratic is g'd + d'Hd/2, in the offset d from the best point. It needs no
// constant term, since the values of the model and of the Lagrange polynomials
// are known there.
type quadratic struct {
	n int
	// coefficients holds g, and then the upper triangle of H by rows.
	coefficients []float64
}

func newQuadratic(n int) quadratic { return quadratic{n, make([]float64, n*(n+3)/2)} }

// monomials returns the terms that the coefficients of a quadratic multiply.
func monomials(d []float64) []float64 {
	terms := append(make([]float64, 0, len(d)*(len(d)+3)/2), d...)
	for i, u := range d {
		terms = append(terms, u*u/2)
		for _, v := range d[i+1:] {
			terms = append(terms, u*v)
		}
	}
	return terms
}

func (q quadratic) at(d []float64) float64 { return floats.Dot(q.coefficients, monomials(d)) }

func (q quadratic) gradient() []float64 { return q.coefficients[:q.n] }

func (q quadratic) triangle() []float64 { return q.coefficients[q.n:] }

func (q quadratic) hessian() *mat.SymDense {
	data, rest := make([]float64, q.n*q.n), q.triangle()
	for i := range q.n {
		rest = rest[copy(data[i*q.n+i:(i+1)*q.n], rest):]
	}
	return mat.NewSymDense(q.n, data)
}

// shift moves the origin to the offset v.
func (q quadratic) shift(v []float64) {
	g, h := q.gradient(), q.triangle()
	for i := range v {
		row := h[:q.n-i]
		g[i] += floats.Dot(row, v[i:])
		floats.AddScaled(g[i+1:], v[i], row[1:])
		h = h[len(row):]
	}
}

// lagrangeBasis has, for each point of a set, the quadratic that is 1 there and
// 0 at the other points.
type lagrangeBasis []quadratic

// newLagrangeBasis inverts the interpolation matrix, in units of the points'
// spacing so that its condition does not depend on that. It reports whether the
// points determine a quadratic.
func newLagrangeBasis(offsets [][]float64, spacing float64) (lagrangeBasis, bool) {
	m, n := len(offsets), len(offsets[0])
	a, scaled := mat.NewDense(m, m, nil), make([]float64, n)
	for i, d := range offsets {
		a.SetRow(i, append(monomials(floats.ScaleTo(scaled, 1/spacing, d)), 1))
	}
	var inverse mat.Dense
	var condition mat.Condition
	// Points drawn in by failures raise the condition number by scaling alone.
	if err := inverse.Inverse(a); err != nil && (!errors.As(err, &condition) || math.IsInf(float64(condition), 0)) {
		return nil, false
	}
	basis := make(lagrangeBasis, m)
	for i := range basis {
		l := newQuadratic(n)
		for k := range l.coefficients {
			l.coefficients[k] = inverse.At(k, i) / spacing
		}
		floats.Scale(1/spacing, l.triangle())
		basis[i] = l
	}
	return basis, true
}

// at returns every polynomial's value at the offset d from the point numbered origin.
func (b lagrangeBasis) at(d []float64, origin int) []float64 {
	terms, values := monomials(d), make([]float64, len(b))
	for i, l := range b {
		values[i] = floats.Dot(l.coefficients, terms)
	}
	values[origin]++
	return values
}

// exchange replaces point t by one at which the polynomials have the given values.
func (b lagrangeBasis) exchange(t int, values []float64) {
	floats.Scale(1/values[t], b[t].coefficients)
	for i, l := range b {
		if i != t {
			floats.AddScaled(l.coefficients, -values[i], b[t].coefficients)
		}
	}
}
