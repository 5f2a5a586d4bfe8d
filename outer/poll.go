package outer

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
)

var (
	_ Poll = CoordinatePoll{}
	_ Poll = OrthogonalPoll{}
	_ Poll = LTPoll{}
)

// CoordinatePoll polls both ways along each axis.
type CoordinatePoll struct{}

// NewPoll implements [Poll].
func (CoordinatePoll) NewPoll() OffsetFunc {
	return spanningPoll(false, func(basis [][]float64, it Iteration, _ *rand.Rand) {
		for i, d := range basis {
			clear(d)
			d[i] = it.Step
		}
	})
}

// OrthogonalPoll polls both ways along each vector of an orthogonal basis. The
// basis is the Householder reflection I - 2 v v' of a new random unit vector v
// at every iteration, so that the directions become dense in the sphere. On a
// mesh, v points at a mesh point, which keeps the basis exactly orthogonal.
type OrthogonalPoll struct {
	// Minimal polls n+1 directions in place of 2n: each vector one way, and the
	// opposite of their sum.
	Minimal bool
}

// NewPoll implements [Poll].
func (p OrthogonalPoll) NewPoll() OffsetFunc {
	var v []float64
	return spanningPoll(p.Minimal, func(basis [][]float64, it Iteration, rng *rand.Rand) {
		if v == nil {
			v = make([]float64, len(basis))
		}
		sampling.Sphere(v, rng)
		square, unit := 1.0, it.Step
		if cells := it.Step / it.Mesh; cells < 1<<52 {
			square, unit = roundDirection(v, cells), it.Mesh
			// Whole multiples bring a basis that came out short nearer to the step.
			unit *= max(1, math.Floor(cells/square))
		}
		for i, d := range basis {
			for j := range d {
				entry := -2 * v[i] * v[j]
				if i == j {
					entry += square
				}
				d[j] = unit * entry
			}
		}
	})
}

// roundDirection replaces the unit vector v by the longest rounded multiple of
// it whose squared length is at most limit, or else by the nearest axis. It
// returns that squared length.
func roundDirection(v []float64, limit float64) float64 {
	squareAt := func(factor float64) (sum float64) {
		for _, c := range v {
			k := math.Round(factor * c)
			sum += k * k
		}
		return sum
	}
	low, high := 0.0, math.Sqrt(limit)+math.Sqrt(float64(len(v)))
	for range 24 {
		if middle := (low + high) / 2; squareAt(middle) <= limit {
			low = middle
		} else {
			high = middle
		}
	}
	square, longest := squareAt(low), 0
	for i, c := range v {
		if math.Abs(c) > math.Abs(v[longest]) {
			longest = i
		}
	}
	for i, c := range v {
		v[i] = math.Round(low * c)
	}
	if square == 0 {
		v[longest], square = 1, 1
	}
	return square
}

// LTPoll polls both ways along the columns of a random lower triangular matrix
// of integers with shuffled rows, as LTMADS does. Each has the length of the
// step in the maximum norm. Without a mesh the entries are real numbers.
type LTPoll struct {
	// Minimal polls n+1 directions in place of 2n: each column one way, and the
	// opposite of their sum.
	Minimal bool
}

// NewPoll implements [Poll].
func (p LTPoll) NewPoll() OffsetFunc {
	return spanningPoll(p.Minimal, func(basis [][]float64, it Iteration, rng *rand.Rand) {
		cells, unit := float64(1<<52), it.Step/(1<<52)
		if it.Step/it.Mesh < cells {
			cells, unit = max(1, math.Floor(it.Step/it.Mesh)), it.Mesh
		}
		rows := rng.Perm(len(basis))
		for column, place := range rng.Perm(len(basis)) {
			d := basis[place]
			clear(d)
			d[rows[column]] = unit * cells * float64(2*rng.IntN(2)-1)
			for _, row := range rows[column+1:] {
				d[row] = unit * (float64(rng.Int64N(2*int64(cells)-1)) - (cells - 1))
			}
		}
	})
}

// spanningPoll completes the basis that fill writes to a set that spans the
// space positively, with n+1 directions or 2n.
func spanningPoll(minimal bool, fill func(basis [][]float64, it Iteration, rng *rand.Rand)) OffsetFunc {
	var basis, offsets [][]float64
	return func(g *Gate, it Iteration) [][]float64 {
		n := g.Dim()
		for len(basis) < n {
			d := make([]float64, n)
			basis, offsets = append(basis, d), append(offsets, d)
			if !minimal || len(basis) == n {
				offsets = append(offsets, make([]float64, n))
			}
		}
		fill(basis, it, g.Rand())
		if minimal {
			closeSimplex(offsets[n], basis, it, g.Rand())
			return offsets
		}
		for i, d := range basis {
			floats.ScaleTo(offsets[2*i+1], -1, d)
		}
		return offsets
	}
}

// closeSimplex writes to last the opposite of the sum of the basis. It first
// turns each vector at random, since a reflection in many variables is near the
// identity and would always poll the same side of each axis. On a mesh the sum
// keeps its length, because rounding a shorter one could leave a half-space bare.
func closeSimplex(last []float64, basis [][]float64, it Iteration, rng *rand.Rand) {
	clear(last)
	for _, d := range basis {
		floats.Scale(float64(2*rng.IntN(2)-1), d)
		floats.Sub(last, d)
	}
	if it.Mesh == 0 {
		floats.Scale(it.Step/floats.Norm(last, 2), last)
	}
}
