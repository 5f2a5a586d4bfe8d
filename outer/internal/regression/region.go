package regression

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// Region is the ellipsoid in which samples are taken, as an image of the unit ball.
type Region struct {
	out, in []float64
	n       int
}

// NewRegion returns the unit ball.
func NewRegion(n int) *Region { return &Region{quadratic.Identity(n), quadratic.Identity(n), n} }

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

// Design returns at least count offsets, in opposite pairs along random orthogonal
// axes. Their lengths vary, so that a misfit along a line can show.
func (r *Region) Design(count int, rng *rand.Rand) (offsets [][]float64) {
	var axes [][]float64
	for len(offsets) < count {
		axis := make([]float64, r.n)
		for i := range axis {
			axis[i] = rng.NormFloat64()
		}
		if len(axes) == r.n {
			axes = nil
		}
		for _, other := range axes {
			addScaled(axis, -dot(axis, other), other)
		}
		axis = scaled(1/Length(axis), axis)
		axes = append(axes, axis)
		length := 1.1 * (1 + rng.Float64()) / 2
		offsets = append(offsets, r.Offset(scaled(length, axis)), r.Offset(scaled(-length, axis)))
	}
	return offsets
}

func scaled(c float64, x []float64) []float64 {
	y := make([]float64, len(x))
	addScaled(y, c, x)
	return y
}

// Length is the Euclidean norm.
func Length(x []float64) float64 { return math.Sqrt(dot(x, x)) }
