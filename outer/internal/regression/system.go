package regression

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// system is a ridge regression to which columns can be added, and from which they
// can be taken, at the cost of one column. The weights of the samples are part of
// the columns and of the values.
type system struct {
	values  []float64
	squares float64 // of the values
	columns [][]float64
	ridges  []float64
	// factor holds the rows of the Cholesky factor of the normal equations, and
	// explained their right side after forward substitution.
	factor    [][]float64
	explained []float64
}

func newSystem(values []float64) *system {
	return &system{values: values, squares: kernel.Dot(values, values)}
}

func (s *system) size() int { return len(s.columns) }

// push adds a column, whose coefficient has the variance of the noise divided by the ridge.
func (s *system) push(column []float64, ridge float64) {
	p := s.size()
	s.factor = slices.Grow(s.factor, 1)[:p+1]
	row := slices.Grow(s.factor[p][:0], p+1)[:p+1]
	for j, other := range s.columns {
		row[j] = (kernel.Dot(column, other) - dot(row[:j], s.factor[j])) / s.factor[j][j]
	}
	length := kernel.Dot(column, column) + ridge
	row[p] = math.Sqrt(max(length-dot(row[:p], row), 1e-14*length))
	s.explained = append(s.explained, (kernel.Dot(column, s.values)-dot(row[:p], s.explained))/row[p])
	s.factor[p], s.columns, s.ridges = row, append(s.columns, column), append(s.ridges, ridge)
}

// truncate keeps the first p columns.
func (s *system) truncate(p int) {
	s.columns, s.ridges, s.factor, s.explained = s.columns[:p], s.ridges[:p], s.factor[:p], s.explained[:p]
}

// remove takes out column k, and makes the factor triangular again by rotations.
func (s *system) remove(k int) {
	s.columns, s.ridges, s.factor = slices.Delete(s.columns, k, k+1), slices.Delete(s.ridges, k, k+1), slices.Delete(s.factor, k, k+1)
	for j := k; j < s.size(); j++ {
		length := math.Hypot(s.factor[j][j], s.factor[j][j+1])
		cos, sin := s.factor[j][j]/length, s.factor[j][j+1]/length
		rotate := func(row []float64) { row[j], row[j+1] = cos*row[j]+sin*row[j+1], cos*row[j+1]-sin*row[j] }
		for _, row := range s.factor[j:] {
			rotate(row)
		}
		rotate(s.explained)
		s.factor[j] = s.factor[j][:j+1]
	}
	s.explained = s.explained[:s.size()]
}

// coefficients solves the regression.
func (s *system) coefficients() []float64 { return s.backward(slices.Clone(s.explained)) }

// guess draws coefficients with the errors that noise of a deviation leaves in them.
func (s *system) guess(deviation float64, rng *rand.Rand) []float64 {
	b := slices.Clone(s.explained)
	for j := range b {
		b[j] += deviation * rng.NormFloat64()
	}
	return s.backward(b)
}

// regress solves it for other values.
func (s *system) regress(values []float64) []float64 {
	b := make([]float64, s.size())
	for j, column := range s.columns {
		b[j] = kernel.Dot(column, values)
	}
	return s.backward(s.forward(b))
}

func (s *system) forward(b []float64) []float64 {
	for j := range b {
		b[j] = (b[j] - dot(b[:j], s.factor[j])) / s.factor[j][j]
	}
	return b
}

func (s *system) backward(b []float64) []float64 {
	for j := len(b) - 1; j >= 0; j-- {
		b[j] /= s.factor[j][j]
		addScaled(b, -b[j], s.factor[j][:j])
	}
	return b
}

// unexplained is the least sum of the squared residuals and the ridges' penalties.
func (s *system) unexplained() float64 {
	return max(s.squares-dot(s.explained, s.explained), 1e-12*s.squares)
}

// complexity is the logarithm of the factor by which the samples narrow the
// coefficients from column p on: what Occam's razor charges for them.
func (s *system) complexity(p int) (sum float64) {
	for j := p; j < s.size(); j++ {
		sum += math.Log(s.factor[j][j] / math.Sqrt(s.ridges[j]))
	}
	return sum
}

// used counts the coefficients that the samples determine, and not the ridges.
func (s *system) used() float64 {
	used, unit := float64(s.size()), make([]float64, s.size())
	for j, ridge := range s.ridges {
		clear(unit)
		unit[j] = 1
		s.forward(unit)
		used -= ridge * dot(unit, unit)
	}
	return used
}
