package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// sequential is sequential quadratic programming on forward differences (Powell, 1978). It
// follows constraints where the variables are too many for [QuadraticSearch].
type sequential struct {
	g  *Gate
	at Point
	// slopes holds the gradient of the function, then those of the constraints.
	slopes  [][]float64
	inverse *quadratic.Inverse
	// Steps are judged by the value plus each violation times its price.
	prices []float64
}

func sequentialBurst(g *Gate, from Point, radius float64) error {
	q := &sequential{g: g, at: from, prices: make([]float64, len(from.Constraints))}
	if !modelled(from) || !q.differentiate() {
		return g.err
	}
	n := g.Dim()
	size := radius / floats.Norm(q.slopes[0], 2)
	if !(size < 1e100) {
		size = radius
	}
	q.inverse = quadratic.NewInverse(n, size)
	for count := range 20 * n {
		d, multipliers := q.inverse.Step(q.slopes[0], q.planesAt(q.at))
		for i, price := range q.prices {
			q.prices[i] = max(2*multipliers[i], (price+2*multipliers[i])/2)
		}
		before, slope := q.at, q.lagrangian(multipliers)
		if !q.advance(d) || !q.differentiate() {
			break
		}
		g.Offset(d, before.X, q.at.X)
		y := floats.SubTo(slope, q.lagrangian(multipliers), slope)
		// Damping keeps the estimate positive where the Lagrangian is not convex.
		hy := q.inverse.Apply(make([]float64, n), y)
		if sy, yhy := floats.Dot(d, y), floats.Dot(y, hy); sy < 0.2*yhy && count > 0 {
			share := 0.8 * yhy / (yhy - sy)
			floats.Scale(share, d)
			floats.AddScaled(d, 1-share, hy)
		}
		if floats.Norm(y, 2) > 1e-6*floats.Norm(q.slopes[0], 2) {
			q.inverse.Update(d, y, count < n)
		} else { // no curvature shows above the error of the differences
			q.inverse.Size *= 4
		}
	}
	// The steps near a curved constraint from outside, and the result needs it to hold.
	q.inverse = quadratic.NewInverse(n, 1)
	for tries := 0; tries < 5 && g.err == nil && modelled(q.at) && !q.at.Feasible(); tries++ {
		q.at = q.restored(q.at)
	}
	return g.err
}

// differentiate reports whether every variable had a side with values.
func (q *sequential) differentiate() bool {
	g, n := q.g, q.g.Dim()
	offsets, moved, upper := g.alongAxes(difference), make([]float64, n), make([]float64, n)
	g.Bounds(moved, upper, q.at.X)
	for i, d := range offsets {
		if upper[i] < difference {
			d[i] = -difference
		}
	}
	points, err := searchOffsets(g, q.at.X, offsets...)
	if err != nil || slices.ContainsFunc(points, func(p Point) bool { return !modelled(p) }) {
		return false
	}
	q.slopes = slices.Collect(slices.Chunk(make([]float64, n*(1+len(q.prices))), n))
	for i, p := range points {
		if g.Offset(moved, q.at.X, p.X); moved[i] != 0 {
			for k, slope := range q.slopes {
				slope[i] = (p.output(k) - q.at.output(k)) / moved[i]
			}
		}
	}
	return true
}

// planesAt returns the constraints and then the bounds, with the last slopes. The
// constraints get a margin for rounding.
func (q *sequential) planesAt(p Point) (planes []quadratic.Model) {
	for i, c := range p.Constraints {
		planes = append(planes, quadratic.Model{Value: c + 1e-12*floats.Norm(q.slopes[1+i], 2), Gradient: q.slopes[1+i]})
	}
	lower, upper := make([]float64, q.g.Dim()), make([]float64, q.g.Dim())
	q.g.Bounds(lower, upper, p.X)
	up, down := q.g.alongAxes(1), q.g.alongAxes(-1)
	for j, i := range q.g.space.free {
		if q.g.space.axes[i].discrete() {
			lower[j], upper[j] = 0, 0
		}
		if finite(upper[j]) {
			planes = append(planes, quadratic.Model{Value: -upper[j], Gradient: up[j]})
		}
		if finite(lower[j]) {
			planes = append(planes, quadratic.Model{Value: lower[j], Gradient: down[j]})
		}
	}
	return planes
}

func (q *sequential) lagrangian(multipliers []float64) []float64 {
	slope := slices.Clone(q.slopes[0])
	for i := range q.prices {
		floats.AddScaled(slope, multipliers[i], q.slopes[1+i])
	}
	return slope
}

// advance shortens a step until it gains, and reports whether it did. A step that fails is
// first led back to the constraints, whose curvature may be all that is wrong with it.
func (q *sequential) advance(d []float64) bool {
	before := pricedValue(q.at, q.prices)
	gains := func(p Point) bool { return pricedValue(p, q.prices) < before-1e-14*math.Abs(before) }
	for length := floats.Norm(d, 2); length > difference && length < greatestGrowth && q.g.err == nil; length /= 3 {
		p := q.moved(q.at, d)
		if !gains(p) && modelled(p) && !p.Feasible() {
			p = q.restored(p)
		}
		if gains(p) {
			q.at = p
			return true
		}
		floats.Scale(1.0/3, d)
	}
	return false
}

// restored takes the least step from p that the planes call feasible.
func (q *sequential) restored(p Point) Point {
	d, _ := q.inverse.Step(make([]float64, q.g.Dim()), q.planesAt(p))
	return q.moved(p, d)
}

func (q *sequential) moved(from Point, d []float64) Point {
	x := make([]float64, len(from.X))
	q.g.Move(x, from.X, d)
	p, _ := q.g.Evaluate(x) // the gate keeps the error
	return p
}
