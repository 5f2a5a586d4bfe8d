// Package regression fits quadratic models to noisy samples by weighted least
// squares, and shapes the region in which they are taken.
package regression

import (
	"math"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// mostCoupled is the most variables for which a model has mixed terms.
const mostCoupled = 24

// Sample is a position in the unit of the region, with its outputs and its weight.
type Sample struct {
	At, Outputs []float64
	Weight      float64
}

// Fit holds a model of each output.
type Fit struct {
	Models []quadratic.Model

	samples []Sample
	// freedom is the weight of the samples, less what the coefficients take of it.
	freedom float64
}

// terms writes 1, the coordinates, their squared length, and their products.
func terms(dst, s []float64) []float64 {
	dst = append(append(dst[:0], 1), s...)
	dst = append(dst, dot(s, s))
	for i, v := range s {
		dst = append(dst, v*v)
		for j := 0; j < i && len(s) <= mostCoupled; j++ {
			dst = append(dst, math.Sqrt2*v*s[j])
		}
	}
	return dst
}

// NewFit needs at least one sample. The ridge draws each Hessian towards a multiple
// of the identity, which the region is shaped to make it.
func NewFit(samples []Sample, ridge float64) *Fit {
	n, base := len(samples[0].At), samples[0].Outputs
	row := terms(nil, samples[0].At)
	p := len(row)
	normal, sides := make([]float64, p*p), make([]float64, p*len(base))
	total, squares := 0.0, 0.0
	for _, s := range samples {
		row = terms(row, s.At)
		total, squares = total+s.Weight, squares+s.Weight*s.Weight
		for i, v := range row {
			addScaled(normal[i*p:], s.Weight*v, row[:i+1])
		}
		for k, v := range s.Outputs {
			addScaled(sides[k*p:], s.Weight*(v-base[k]), row)
		}
	}
	penalty := func(i int) float64 {
		if i > n+1 {
			return ridge + 1e-9*total
		}
		return 1e-9 * total
	}
	for i := range p {
		normal[i*p+i] += penalty(i)
	}
	factor(normal, p)

	f := &Fit{samples: samples}
	for k := range base {
		c := solve(normal, sides[k*p:][:p])
		c[0] += base[k]
		f.Models = append(f.Models, model(c, n))
	}
	used := float64(p)
	for i := range p {
		clear(row)
		row[i] = 1
		forward(normal, row)
		used -= penalty(i) * dot(row, row)
	}
	f.freedom = total - used*squares/total
	return f
}

func model(c []float64, n int) quadratic.Model {
	m := quadratic.NewModel(n)
	m.Value = c[0]
	copy(m.Gradient, c[1:])
	round, c := c[n+1], c[n+2:]
	for i := range n {
		m.Hessian[i*n+i], c = 2*(round+c[0]), c[1:]
		for j := 0; j < i && n <= mostCoupled; j++ {
			m.Hessian[i*n+j], m.Hessian[j*n+i], c = math.Sqrt2*c[0], math.Sqrt2*c[0], c[1:]
		}
	}
	return m
}

// Combine returns the model of a weighted sum of the outputs, and the deviation
// of its residuals, which is 0 while the samples are too few to tell.
func (f *Fit) Combine(weights []float64) (sum quadratic.Model, residual float64) {
	sum = quadratic.NewModel(len(f.Models[0].Gradient))
	for k, m := range f.Models {
		sum.Value += weights[k] * m.Value
		addScaled(sum.Gradient, weights[k], m.Gradient)
		addScaled(sum.Hessian, weights[k], m.Hessian)
	}
	if f.freedom < 1 {
		return sum, 0
	}
	for _, s := range f.samples {
		miss := dot(weights, s.Outputs) - sum.At(s.At)
		residual += s.Weight * miss * miss
	}
	return sum, math.Sqrt(residual / f.freedom)
}

// factor replaces the lower triangle of a by its Cholesky factor.
func factor(a []float64, n int) {
	for i := range n {
		row := a[i*n:][:i+1]
		for j := range i {
			row[j] = (row[j] - dot(row[:j], a[j*n:])) / a[j*n+j]
		}
		row[i] = math.Sqrt(max(row[i]-dot(row[:i], row), 1e-14*row[i]))
	}
}

func forward(l, b []float64) {
	for i := range b {
		b[i] = (b[i] - dot(b[:i], l[i*len(b):])) / l[i*len(b)+i]
	}
}

func solve(l, b []float64) []float64 {
	forward(l, b)
	for i := len(b) - 1; i >= 0; i-- {
		b[i] /= l[i*len(b)+i]
		addScaled(b, -b[i], l[i*len(b):][:i])
	}
	return b
}

// dot and addScaled run over the length of x. Their bits do not depend on addresses.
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
