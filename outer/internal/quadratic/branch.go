package quadratic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// branching is branch and bound on a convex model of the Lagrangian within the planes of the
// constraints, as in the mixed-integer SQP of Exler and Schittkowski (2007).
type branching struct {
	shortlist
	inverse *Inverse
	hessian Model // the convex one, with the objective's gradient
	// planes holds the constraints, and then the upper and lower bound of each coordinate.
	planes []Model
	wanted func(z []float64) bool
}

// Alternatives returns up to count of the wanted points, the best first, each with its own whole
// numbers and with the continuous coordinates that suit them. They need not be lower than the
// origin. The models are trusted for about the reach in each coordinate.
func (l *Lattice) Alternatives(count int, reach []float64, wanted func(z []float64) bool) [][]float64 {
	n := len(l.Lower)
	b := &branching{shortlist: shortlist{Lattice: l, most: count, bar: math.Inf(1)}, planes: slices.Clone(l.Models[1:]), wanted: wanted}
	for j, axis := range slices.Collect(slices.Chunk(Identity(n), n)) {
		upper, lower := l.Upper[j], l.Lower[j]
		if j >= l.Continuous {
			upper, lower = math.Floor(upper), math.Ceil(lower)
		}
		b.planes = append(b.planes, Model{Value: -upper, Gradient: axis}, Model{Value: lower, Gradient: floats.ScaleTo(make([]float64, n), -1, axis)})
	}
	multipliers := make([]float64, len(b.planes))
	for range 3 {
		if !b.convexify(multipliers, reach) {
			return nil
		}
		_, multipliers = b.inverse.Step(b.hessian.Gradient, b.planes)
	}
	b.branch()
	return b.points
}

// convexify takes the curvature of the Lagrangian without its sign, and adds enough to keep a
// step within reach.
func (b *branching) convexify(multipliers, reach []float64) bool {
	n, objective := len(reach), &b.Models[0]
	h := slices.Clone(objective.Hessian)
	for i, m := range b.Models[1:] {
		floats.AddScaled(h, multipliers[i], m.Hessian)
	}
	for i := range h {
		h[i] *= reach[i/n] * reach[i%n]
	}
	values, vectors, ok := eigen(h, n)
	if !ok {
		return false
	}
	floor := floats.Norm(floats.MulTo(make([]float64, n), objective.Gradient, reach), 2)/100 + 1e-9*floats.Norm(values, 2)
	b.hessian = Model{Gradient: objective.Gradient, Hessian: make([]float64, n*n)}
	b.inverse = NewInverse(n, 0)
	for i, v := range values {
		axis, bend := vectors[i*n:][:n], max(math.Abs(v), floor)
		AddOuter(b.hessian.Hessian, bend, floats.DivTo(make([]float64, n), axis, reach))
		AddOuter(b.inverse.taught, 1/bend, floats.MulTo(make([]float64, n), axis, reach))
	}
	return floor > 0
}

// branch offers the points within the present bounds. It fixes a coordinate at its nearest whole
// number, and then looks on either side of that.
func (b *branching) branch() {
	n := len(b.Lower)
	if b.work += 1000 + 4*n*n*len(b.planes); b.work > latticeWork {
		return
	}
	z, _ := b.inverse.Step(b.hessian.Gradient, b.planes)
	rise := b.hessian.At(z)
	if !(rise < b.bar) || slices.ContainsFunc(b.planes, func(p Model) bool {
		return p.Value+floats.Dot(p.Gradient, z) > 1e-6*floats.Norm(p.Gradient, 2)
	}) {
		return
	}
	bounds, j, most := b.planes[len(b.Models)-1:], -1, -1.0
	for i := b.Continuous; i < n; i++ {
		if part := math.Abs(z[i] - math.Round(z[i])); part > most && bounds[2*i+1].Value < -bounds[2*i].Value {
			j, most = i, part
		}
	}
	if j < 0 {
		if b.wanted(z) {
			b.keep(z, rise)
		}
		return
	}
	upper, lower, nearest := &bounds[2*j].Value, &bounds[2*j+1].Value, math.Round(z[j])
	from, to := *lower, -*upper
	parts := [][2]float64{{nearest, nearest}, {from, nearest - 1}, {nearest + 1, to}}
	if z[j] > nearest {
		parts[1], parts[2] = parts[2], parts[1]
	}
	for _, part := range parts {
		if *lower, *upper = part[0], -part[1]; part[0] <= part[1] {
			b.branch()
		}
	}
	*lower, *upper = from, -to
}
