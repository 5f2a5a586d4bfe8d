package regression

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// Region is the ellipsoid in which samples are taken, as an image of the unit ball.
type Region struct {
	out, in []float64
	n       int
}

// NewRegion returns the unit ball.
func NewRegion(n int) *Region { return &Region{quadratic.Identity(n), quadratic.Identity(n), n} }

// Clone returns a region that later changes leave alone.
func (r *Region) Clone() *Region { return &Region{slices.Clone(r.out), slices.Clone(r.in), r.n} }

// Offset maps a position in the ball to an offset from the centre.
func (r *Region) Offset(s []float64) []float64 { return r.apply(r.out, s) }

// Position is the inverse of Offset.
func (r *Region) Position(d []float64) []float64 { return r.apply(r.in, d) }

func (r *Region) apply(a, x []float64) []float64 {
	y := make([]float64, r.n)
	for i := range y {
		y[i] = dot(x, a[i*r.n:])
	}
	return y
}

// Row returns the gradient of coordinate j of the offset.
func (r *Region) Row(j int) []float64 { return slices.Clone(r.out[j*r.n:][:r.n]) }

// Reach returns how far the region extends in coordinate j.
func (r *Region) Reach(j int) float64 { return Length(r.out[j*r.n:][:r.n]) }

// Confine stretches coordinate j until its reach lies between two limits.
func (r *Region) Confine(j int, least, most float64) {
	reach := r.Reach(j)
	c := max(min(reach, most), least) / reach
	for i := range r.n {
		r.out[j*r.n+i] *= c
		r.in[i*r.n+j] /= c
	}
}

// Reshape multiplies the length of each principal axis of a model by a function of
// the model's rise along it: what its curvature adds at the edge of the region.
func (r *Region) Reshape(m *quadratic.Model, stretch func(rise float64) float64) {
	var eigen mat.EigenSym
	if size := Length(m.Hessian); size-size != 0 || !eigen.Factorize(mat.NewSymDense(r.n, m.Hessian), true) {
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for k, curvature := range eigen.Values(nil) {
		axis, c := mat.Col(nil, k, &vectors), stretch(math.Abs(curvature)/2)
		image, back := r.Offset(axis), make([]float64, r.n)
		for i, v := range axis {
			addScaled(back, v, r.in[i*r.n:][:r.n])
		}
		for i, v := range axis {
			addScaled(r.out[i*r.n:], (c-1)*image[i], axis)
			addScaled(r.in[i*r.n:], (1/c-1)*v, back)
		}
	}
}

// Design returns at least count positions, in opposite pairs along random orthogonal
// axes. Their lengths vary, so that a misfit along a line can show.
func (r *Region) Design(count int, rng *rand.Rand) (positions [][]float64) {
	var axes [][]float64
	for len(positions) < count {
		axis := r.direction(rng)
		if len(axes) == r.n {
			axes = nil
		}
		for _, other := range axes {
			addScaled(axis, -dot(axis, other), other)
		}
		axis = unit(axis)
		axes = append(axes, axis)
		length := 1.1 * (1 + rng.Float64()) / 2
		positions = append(positions, scaled(length, axis), scaled(-length, axis))
	}
	return positions
}

// axis returns the direction in the ball along which variable j changes fastest.
func (r *Region) axis(j int) []float64 { return scaled(1/r.Reach(j), r.out[j*r.n:][:r.n]) }

// squaredSize is the mean square of the reaches.
func (r *Region) squaredSize() float64 { return dot(r.out, r.out) / float64(r.n) }

// lifted appends to a position the square of its distance, measured in the variables'
// scales. A plane of the lifted positions is a plane or a sphere of the variables.
func (r *Region) lifted(s []float64) []float64 {
	d := r.Offset(s)
	return append(slices.Clip(s), dot(d, d)/r.squaredSize())
}

// spread is the deviation of a design along any one direction.
func (r *Region) spread() float64 { return 0.83 / math.Sqrt(float64(r.n)) }

// gradient turns one by the position into one by the offset.
func (r *Region) gradient(slope []float64) []float64 {
	gradient := make([]float64, r.n)
	for i, v := range slope {
		addScaled(gradient, v, r.in[i*r.n:][:r.n])
	}
	return gradient
}

// liftSlope returns the gradient of the lift at a position.
func (r *Region) liftSlope(s []float64) []float64 {
	slope := make([]float64, r.n)
	for j, d := range r.Offset(s) {
		addScaled(slope, 2*d/r.squaredSize(), r.out[j*r.n:][:r.n])
	}
	return slope
}

// direction returns a random position of length 1.
func (r *Region) direction(rng *rand.Rand) []float64 {
	d := make([]float64, r.n)
	sampling.Sphere(d, rng)
	return d
}
