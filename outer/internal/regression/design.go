package regression

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// Probe moves a position on to an edge of one of the draws, if the answer would gain
// more than least by standing closer to that edge. Samples there are a bisection
// that withstands noise: each falls where the edge may well be, given all the others.
func (s *Surface) Probe(position, answer []float64, least float64, rng *rand.Rand) []float64 {
	r, draw := s.region, s.anyDraw(rng)
	level := draw.at(r, r.lifted(answer))
	for _, k := range rng.Perm(len(draw.terms)) {
		t := &draw.terms[k]
		foot := t.onto(r, answer, t.lowSide(1e-12))
		if Length(foot) < 1.5 && level-draw.at(r, r.lifted(foot)) > least {
			// Probes to the side show which way the edge runs.
			if probe := t.onto(r, added(foot, rng.Float64(), position), 0); Length(probe) < 2 {
				return probe
			}
		}
	}
	return position
}

// MostSelective is the most variables for which [Surface.Select] may be called. With more, a
// few candidates hold neither the minima of the models nor a better design than chance does.
const MostSelective = 3

// Select picks count of the candidates, other than the first, which is the present answer.
// Each is where a sample is expected to lower the least mean the most: its
// knowledge gradient (Frazier, Powell and Dayanik, 2009).
func (s *Surface) Select(candidates [][]float64, count int, noise float64, rng *rand.Rand) (picked []int) {
	b := s.beliefAt(candidates)
	for range count {
		best, most := len(picked)+1, math.Inf(-1)
		for z := 1; z < len(candidates); z++ {
			// A little chance keeps the samples from piling up where the models err alike.
			if worth := b.worth(z, noise) * math.Exp(0.1*rng.NormFloat64()); worth > most && !slices.Contains(picked, z) {
				best, most = z, worth
			}
		}
		picked = append(picked, best)
		b.expectSample(best, noise)
	}
	return picked
}

// belief is what the guesses say of the values at some positions.
type belief struct {
	means, lowest []float64
	covariance    [][]float64
	// answers are the positions at which some guess is least.
	answers []int
}

func (s *Surface) beliefAt(positions [][]float64) *belief {
	const farthest = 1.5
	b, count := &belief{}, float64(len(s.guesses))
	values, least := make([][]float64, len(positions)), make([]int, len(s.guesses))
	for i, position := range positions {
		lifted := s.region.lifted(position)
		for k := range s.guesses {
			values[i] = append(values[i], s.guesses[k].at(s.region, lifted))
			if values[i][k] < values[least[k]][k] && Length(position) < farthest {
				least[k] = i
			}
		}
	}
	slices.Sort(least)
	b.answers = slices.Compact(least)
	for i, v := range values {
		b.means, b.lowest = append(b.means, kernel.Sum(v)/count), append(b.lowest, slices.Min(v))
		for k := range v {
			v[k] -= b.means[i]
		}
		b.covariance = append(b.covariance, make([]float64, len(positions)))
		for j := range i + 1 {
			b.covariance[i][j] = kernel.Dot(v, values[j]) / count
			b.covariance[j][i] = b.covariance[i][j]
		}
	}
	return b
}

// worth is the fall in the least mean, over a few outcomes of sampling position z. One
// sample seldom changes the answer, so it is valued as one of many.
func (b *belief) worth(z int, noise float64) (worth float64) {
	const many = 15
	row, now := b.covariance[z], math.Inf(1)
	unit := 1 / math.Sqrt(row[z]+noise*noise/many)
	for _, x := range b.answers {
		now = min(now, b.means[x])
	}
	for _, outcome := range [...]float64{-2.5, -1, 1, 2.5} {
		then := math.Inf(1)
		for _, x := range b.answers {
			// Beside a jump the values are far from normal: none is below the lower side.
			then = min(then, max(b.means[x]+outcome*unit*row[x], b.lowest[x]))
		}
		worth += (now - then) / math.Abs(outcome)
	}
	return worth
}

// expectSample takes from the covariance what a sample at position z will tell.
func (b *belief) expectSample(z int, noise float64) {
	told := slices.Clone(b.covariance[z])
	for i, row := range b.covariance {
		kernel.AddScaledTo(row, row, -told[i]/(told[z]+noise*noise), told)
	}
}
