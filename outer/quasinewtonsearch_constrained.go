package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// sequential is sequential quadratic programming on forward differences (Powell, 1978). It
// follows constraints where the variables are too many for [QuadraticSearch] to have full models.
type sequential struct {
	g  *Gate
	at Point
	// slopes holds the gradient of the function, then those of the constraints.
	slopes  [][]float64
	inverse *quadratic.Inverse
	// Steps are judged by the value plus each violation times its price.
	prices []float64
	// land, if it is not nil, replaces the end of each move.
	land func(Point) Point
}

func sequentialBurst(g *Gate, from Point, radius float64) error {
	q := &sequential{g: g, at: from, prices: make([]float64, len(from.Constraints))}
	if !modelled(from) || !q.differentiate(from, difference) {
		return g.err
	}
	q.begin(radius)
	for count := range 20 * g.Dim() {
		d, multipliers := q.inverse.Step(q.slopes[0], q.planesAt(q.at))
		q.reprice(multipliers)
		before, slope := q.at, q.lagrangian(multipliers)
		if !q.advance(d) || !q.differentiate(q.at, difference) {
			break
		}
		q.learn(before, floats.SubTo(slope, q.lagrangian(multipliers), slope), count)
	}
	q.restore()
	return g.err
}

// begin sizes the first estimate of the curvature for a step of the given length.
func (q *sequential) begin(length float64) {
	size := length / floats.Norm(q.slopes[0], 2)
	if !(size < 1e100) {
		size = length
	}
	q.inverse = quadratic.NewInverse(q.g.Dim(), size)
}

func (q *sequential) reprice(multipliers []float64) {
	for i, price := range q.prices {
		q.prices[i] = max(2*multipliers[i], (price+2*multipliers[i])/2)
	}
}

// learn takes the change y in the slope of the Lagrangian since the point before, after count steps.
func (q *sequential) learn(before Point, y []float64, count int) {
	n := len(y)
	d := make([]float64, n)
	q.g.Offset(d, before.X, q.at.X)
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

// restore ends a descent. Its steps near a curved constraint from outside, and the result needs it to hold.
func (q *sequential) restore() {
	q.inverse = quadratic.NewInverse(q.g.Dim(), 1)
	for tries := 0; tries < 5 && q.g.err == nil && modelled(q.at) && !q.at.Feasible(); tries++ {
		q.at = q.restored(q.at)
	}
}

// differentiate takes the slopes at a point, and reports whether every variable had a side with values.
func (q *sequential) differentiate(at Point, width float64) bool {
	g, n := q.g, q.g.Dim()
	offsets, moved, upper := g.alongAxes(width), make([]float64, n), make([]float64, n)
	g.Bounds(moved, upper, at.X)
	for i, d := range offsets {
		if upper[i] < width {
			d[i] = -width
		}
	}
	points, err := searchOffsets(g, at.X, offsets...)
	if err != nil || slices.ContainsFunc(points, func(p Point) bool { return !modelled(p) }) {
		return false
	}
	q.slopes = slices.Collect(slices.Chunk(make([]float64, n*(1+len(q.prices))), n))
	for i, p := range points {
		if g.Offset(moved, at.X, p.X); moved[i] != 0 {
			for k, slope := range q.slopes {
				slope[i] = (p.output(k) - at.output(k)) / moved[i]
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
	return append(planes, q.boundsAt(p.X)...)
}

func (q *sequential) boundsAt(x []float64) (planes []quadratic.Model) {
	lower, upper := make([]float64, q.g.Dim()), make([]float64, q.g.Dim())
	q.g.Bounds(lower, upper, x)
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

// advance shortens a step until it gains, and reports whether it did.
func (q *sequential) advance(d []float64) bool {
	for length := floats.Norm(d, 2); length > difference && length < greatestGrowth && q.g.err == nil; length /= 3 {
		if q.take(d) {
			return true
		}
		floats.Scale(1.0/3, d)
	}
	return false
}

// take makes a step if it gains, and reports whether it did. A step that fails is first led
// back to the constraints, whose curvature may be all that is wrong with it.
func (q *sequential) take(d []float64) bool {
	before := pricedValue(q.at, q.prices)
	gains := func(p Point) bool { return pricedValue(p, q.prices) < before-1e-14*math.Abs(before) }
	p := q.moved(q.at, d)
	if !gains(p) && modelled(p) && !p.Feasible() {
		p = q.restored(p)
	}
	if !gains(p) {
		return false
	}
	q.at = p
	return true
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
	if q.land != nil {
		return q.land(p)
	}
	return p
}
