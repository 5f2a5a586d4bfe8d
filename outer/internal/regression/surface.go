package regression

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// Surface is the mean of the models that a chain drew. Each jump in it is blurred by
// what is unknown of its place, so its minimum stands off the edge by that much.
type Surface struct {
	region *Region
	// share is that of one draw, and smooth the mean of their quadratics.
	share  float64
	smooth quadratic.Model
	// draws have the best coefficients for their edges, and guesses ones that err as much as those may.
	draws, guesses []model
	// jumps and kinks are what those profiles and the others add to each sample, with its weight.
	jumps, kinks []float64
	// used is the mean number of the edges' parameters.
	used float64
	// support is the mean logarithm of the evidence for the edges.
	support   float64
	clearance float64
}

// model is a quadratic with edges.
type model struct {
	smooth quadratic.Model
	terms  []term
}

// term is an edge with the height of each profile.
type term struct {
	edge
	heights []float64
}

// exceeds reports whether the edge jumps by more than a height.
func (t *term) exceeds(height float64) bool { return t.jumps() && math.Abs(t.heights[0]) > height }

// lowSide gives a distance the sign of the lower side of a jump.
func (t *term) lowSide(distance float64) float64 { return math.Copysign(distance, -t.heights[0]) }

func (s *Surface) newModel(f *Fit, edges []edge, coefficients []float64) model {
	m, rest := model{smooth: f.model(coefficients, f.levels[0])}, coefficients[f.terms:]
	for _, e := range edges {
		t := term{e, rest[:len(e.shape)]}
		if t.jumps() && s.clearance > 0 {
			t.offset += t.lowSide(s.clearance * Length(s.region.gradient(t.plain())))
		}
		m.terms, rest = append(m.terms, t), rest[len(e.shape):]
	}
	return m
}

// rough is what the edges add at a lifted position.
func (m *model) rough(r *Region, lifted []float64) (sum float64) {
	unit := 1 / r.spread()
	for k := range m.terms {
		t := &m.terms[k]
		distance := t.across(lifted) * unit
		for j, p := range t.shape {
			sum += t.heights[j] * p.at(distance)
		}
	}
	return sum
}

func (m *model) at(r *Region, lifted []float64) float64 {
	return m.smooth.At(lifted[:r.n]) + m.rough(r, lifted)
}

func newSurface(f *Fit, draws int, clearance float64) *Surface {
	return &Surface{
		region: f.region, share: 1 / float64(draws), clearance: clearance,
		smooth: quadratic.NewModel(f.region.n), jumps: f.column(), kinks: f.column(),
	}
}

// add takes a draw: the edges that are in the system of a fit, whose samples have the given deviation.
func (s *Surface) add(f *Fit, edges []edge, deviation float64, rng *rand.Rand) {
	const guesses = 4
	draw, columns := s.newModel(f, edges, f.system.coefficients()), f.system.columns[f.terms:]
	s.draws = append(s.draws, draw)
	s.smooth.Value += s.share * draw.smooth.Value
	addScaled(s.smooth.Gradient, s.share, draw.smooth.Gradient)
	addScaled(s.smooth.Hessian, s.share, draw.smooth.Hessian)
	for _, t := range draw.terms {
		for j, p := range t.shape {
			sum := s.kinks
			if p == jump {
				sum = s.jumps
			}
			kernel.AddScaledTo(sum, sum, s.share*t.heights[j], columns[j])
		}
		columns, s.used = columns[len(t.shape):], s.used+s.share*float64(1+len(t.shape))
	}
	for k := 0; k < guesses && s.region.n <= MostSelective; k++ {
		s.guesses = append(s.guesses, s.newModel(f, edges, f.system.guess(deviation, rng)))
	}
}

// At is the value at a position in the region.
func (s *Surface) At(position []float64) float64 {
	sum, lifted := s.smooth.At(position), s.region.lifted(position)
	for k := range s.draws {
		sum += s.share * s.draws[k].rough(s.region, lifted)
	}
	return sum
}

// Rough reports whether the samples speak for edges. Without that, those of the draws only add error.
func (s *Surface) Rough() bool { return s.support > 2 }

// Jumps reports whether a jump of more than some height is likely.
func (s *Surface) Jumps(height float64) bool {
	return s.likely(func(t term) bool { return t.exceeds(height) })
}

// JumpsNear reports whether one is likely near a position.
func (s *Surface) JumpsNear(position []float64, height float64) bool {
	lifted := s.region.lifted(position)
	return s.likely(func(t term) bool { return t.exceeds(height) && math.Abs(t.across(lifted)) < s.region.spread()/2 })
}

func (s *Surface) likely(such func(term) bool) bool {
	share := 0.0
	for _, draw := range s.draws {
		if slices.ContainsFunc(draw.terms, such) {
			share += s.share
		}
	}
	return share > 0.5
}

func (s *Surface) anyDraw(rng *rand.Rand) *model { return &s.draws[rng.IntN(len(s.draws))] }
