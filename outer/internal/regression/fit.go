// Package regression models noisy samples, and shapes the region in which they are
// taken. A model is a quadratic, fitted by weighted least squares, and any number of
// edges along which the function jumps or bends sharply.
package regression

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// mostCoupled is the most variables for which a model may have mixed terms.
const mostCoupled = 24

// Fit is the regression of the outputs on the terms of a quadratic.
type Fit struct {
	*Data
	system *system
	terms  int // the columns of the system that are its own
	// axes are the directions whose squares are terms. If the fit is coupled, they are
	// those of the region, and their products are terms too. If not, those of the variables.
	axes    [][]float64
	coupled bool
	// freedom is the weight of the samples, less what the coefficients take of it.
	freedom float64
}

// newFit has mixed terms if coupled is set. The ridge draws each Hessian towards a
// multiple of the identity, which the region is shaped to make it.
func newFit(d *Data, coupled bool, ridge float64) *Fit {
	n := d.region.n
	f := &Fit{Data: d, system: newSystem(d.outputs[0]), coupled: coupled}
	var along [][]float64
	for j := range n {
		axis := d.region.axis(j)
		if coupled {
			clear(axis)
			axis[j] = 1
		}
		f.axes, along = append(f.axes, axis), append(along, d.along(d.column(), axis))
	}
	product := func(c float64, x, y []float64) []float64 {
		column := d.column()
		for i, root := range d.roots {
			column[i] = c * root * x[i] * y[i]
		}
		return column
	}
	ones, round, slight := d.column(), d.column(), 1e-9*d.total
	for i := range ones {
		ones[i] = 1
	}
	f.system.push(d.roots, slight)
	for j := range n {
		f.system.push(product(1, d.coordinates[j], ones), slight)
		addScaled(round, 1, product(1, along[j], along[j]))
	}
	f.system.push(round, slight)
	for j := range n {
		f.system.push(product(1, along[j], along[j]), ridge+slight)
		for k := 0; k < j && coupled; k++ {
			f.system.push(product(math.Sqrt2, along[j], along[k]), ridge+slight)
		}
	}
	f.terms = f.system.size()
	weights := product(1, d.roots, ones)
	f.freedom = d.total - f.system.used()*kernel.Dot(weights, weights)/d.total
	return f
}

// free counts the first terms, which have no ridge to speak of.
func (f *Fit) free() int { return f.region.n + 2 }

// model turns the first coefficients of the system into a quadratic.
func (f *Fit) model(c []float64, level float64) quadratic.Model {
	n := f.region.n
	m := quadratic.NewModel(n)
	m.Value = c[0] + level
	copy(m.Gradient, c[1:])
	round, c := c[n+1], c[n+2:]
	for j, axis := range f.axes {
		if !f.coupled {
			quadratic.AddOuter(m.Hessian, 2*(round+c[j]), axis)
			continue
		}
		m.Hessian[j*n+j], c = 2*(round+c[0]), c[1:]
		for k := range j {
			m.Hessian[j*n+k], m.Hessian[k*n+j], c = math.Sqrt2*c[0], math.Sqrt2*c[0], c[1:]
		}
	}
	return m
}

// Coupled reports whether the quadratic has mixed terms.
func (f *Fit) Coupled() bool { return f.coupled }

// Model returns the quadratic of output k.
func (f *Fit) Model(k int) quadratic.Model {
	return f.model(f.system.regress(f.outputs[k]), f.levels[k])
}

// Combine returns the quadratic of the objective plus multiples of the constraints,
// without the jumps of a surface. The residual is the deviation of the samples from
// that sum with the whole surface, and is 0 while they are too few to tell.
func (f *Fit) Combine(surface *Surface, multipliers []float64) (sum quadratic.Model, residual float64) {
	values, level := f.column(), f.levels[0]
	kernel.AddScaledTo(values, f.outputs[0], -1, surface.jumps)
	for k, multiplier := range multipliers {
		addScaled(values, multiplier, f.outputs[k+1])
		level += multiplier * f.levels[k+1]
	}
	sum = f.model(f.system.regress(values), level)
	freedom := f.freedom - surface.used
	if freedom < 1 {
		return sum, 0
	}
	addScaled(values, -1, surface.kinks)
	for j, c := range f.system.regress(values) {
		kernel.AddScaledTo(values, values, -c, f.system.columns[j])
	}
	return sum, math.Sqrt(kernel.Dot(values, values) / freedom)
}
