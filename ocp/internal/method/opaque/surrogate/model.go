// Package surrogate chooses where to solve next when the score is code that
// can only be called. It minimizes that cheap score plus a model of the
// expensive smooth cost V, which it knows from past values and gradients.
//
// All points are in scaled units, in which a typical move is about 1.
package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Sample is the value and the gradient of V at a point.
type Sample struct {
	X, Gradient []float64
	Value       float64
	// Edge marks a point where V ends, because nothing beyond can be reached.
	// Its gradient only tells the direction.
	Edge bool
}

// model is the upper envelope of one paraboloid for each sample. They share a
// shape, fitted to the gradients, and each is as curved as it can be without
// rising above another sample. So the model is exact for a quadratic V, becomes
// a cutting-plane model at a kink, and bends down where V is not convex.
type model struct {
	samples []Sample
	floor   float64
	// prior is the curvature assumed where the samples say nothing.
	prior float64

	shape *mat.SymDense
	// bends holds the factor of the shape in each paraboloid.
	bends []float64
	// pieces holds each paraboloid as a constant, a gradient and a factor of x'Shape x.
	pieces []float64
	centre []float64
	offset []float64
}

// mostSamples bounds the cost of the model. The oldest ones go first.
const mostSamples = 96

func (m *model) add(s Sample) {
	m.samples = append(m.samples[max(0, len(m.samples)-mostSamples+1):], s)
}

// fit finds the shape around a centre, and the bends.
func (m *model) fit(centre []float64) {
	m.centre, m.offset = centre, make([]float64, len(centre))
	m.fitShape()
	m.bends = m.bends[:0]
	for _, s := range m.samples {
		bend := 1.0
		for _, other := range m.samples {
			floats.SubTo(m.offset, other.X, s.X)
			room := other.Value - s.Value - floats.Dot(s.Gradient, m.offset) + 1e-8*(math.Abs(s.Value)+m.prior)
			if rise := m.curve(m.offset); room < bend*rise && rise > 0 {
				bend = room / rise
			}
		}
		m.bends = append(m.bends, max(bend, -1e6))
	}
}

// fitShape solves the secant equations between the samples and the one nearest
// to the centre by least squares, and keeps the result positive definite.
func (m *model) fitShape() {
	const priorWeight = 1e-6
	n := len(m.centre)
	steps, changes := mat.NewSymDense(n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		steps.SetSym(i, i, priorWeight)
		changes.Set(i, i, priorWeight*m.prior)
	}
	inside := slices.DeleteFunc(slices.Clone(m.samples), func(s Sample) bool { return s.Edge })
	slices.SortStableFunc(inside, func(a, b Sample) int {
		return int(math.Copysign(1, floats.Distance(a.X, m.centre, 2)-floats.Distance(b.X, m.centre, 2)))
	})
	step, change := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	for rank := 1; rank < len(inside); rank++ {
		floats.SubTo(step.RawVector().Data, inside[rank].X, inside[0].X)
		floats.SubTo(change.RawVector().Data, inside[rank].Gradient, inside[0].Gradient)
		// Near samples count most, unless they are so near that noise rules.
		weight := math.Pow(0.5, float64(rank)/float64(n)) / (mat.Dot(step, step) + 1e-8)
		steps.SymRankOne(steps, weight, step)
		changes.RankOne(changes, weight, step, change)
	}
	var fitted mat.Dense
	_ = fitted.Solve(steps, changes) // an ill-conditioned fit is still a usable shape
	m.shape = mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			m.shape.SetSym(i, j, (fitted.At(i, j)+fitted.At(j, i))/2)
		}
	}
	var eigen mat.EigenSym
	values, vectors := slices.Repeat([]float64{m.prior}, n), mat.NewDense(n, n, nil)
	if sum := mat.Sum(m.shape); sum-sum == 0 && eigen.Factorize(m.shape, true) {
		eigen.Values(values)
		eigen.VectorsTo(vectors)
	}
	m.shape.Zero()
	for i, v := range values {
		m.shape.SymRankOne(m.shape, max(math.Abs(v), 1e-3*m.prior), vectors.ColView(i))
	}
}

// curve is half of d' Shape d.
func (m *model) curve(d []float64) (sum float64) {
	shape := m.shape.RawSymmetric()
	for i, v := range d {
		row := shape.Data[i*shape.Stride:]
		inner := row[i] * v / 2
		for j := i + 1; j < len(d); j++ {
			inner += row[j] * d[j]
		}
		sum += v * inner
	}
	return sum
}

// doubt builds the paraboloids, each bent down by that much more.
func (m *model) doubt(amount float64) {
	n := len(m.centre)
	m.pieces = m.pieces[:0]
	offset, pull := mat.NewVecDense(n, m.offset), mat.NewVecDense(n, nil)
	for i, s := range m.samples {
		bend := m.bends[i] - amount
		floats.SubTo(m.offset, m.centre, s.X)
		pull.MulVec(m.shape, offset)
		m.pieces = append(m.pieces, s.Value+floats.Dot(s.Gradient, m.offset)+bend*m.curve(m.offset), bend)
		for j, g := range s.Gradient {
			m.pieces = append(m.pieces, g+bend*pull.AtVec(j))
		}
	}
}

// at is the model's value, or any value above the limit if it is above it.
func (m *model) at(x []float64, limit float64) float64 {
	d := m.offset
	for i := range d {
		d[i] = x[i] - m.centre[i]
	}
	curve, most, size := m.curve(d), m.floor, len(d)+2
	for end := len(m.pieces); end > 0 && most < limit; end -= size {
		piece := m.pieces[end-size : end]
		v := piece[0] + piece[1]*curve
		for j, g := range piece[2:] {
			v += g * d[j]
		}
		if v > most {
			most = v
		}
	}
	// Where the model is flat, the nearest point is the best bet.
	return most + 1e-9*curve
}
