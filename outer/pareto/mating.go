package pareto

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// mating chooses the parents of one brood, by their positions in the population.
type mating struct {
	*population
	rng    *rand.Rand
	scale  scale
	places [][]float64
}

func newMating(parents *population, rng *rand.Rand) mating {
	s := newScale(parents.members)
	return mating{population: parents, rng: rng, scale: s, places: s.places(parents.members)}
}

func (m mating) x(i int) []float64 { return m.members[i].point.X }

// tournament returns the better of two members or, if both lead, the one beside the wider gap.
func (m mating) tournament() int {
	i, j := m.rng.IntN(len(m.members)), m.rng.IntN(len(m.members))
	if max(i, j) >= m.leaders {
		return min(i, j)
	}
	if leaders := m.places[:m.leaders]; roomAround(leaders, j).gaps[1] > roomAround(leaders, i).gaps[1] {
		return j
	}
	return i
}

// neighbour returns the nearest to member i of a random fifth of the members.
func (m mating) neighbour(i int) int {
	nearest, least := i, math.Inf(1)
	for range 1 + len(m.members)/5 {
		j := m.rng.IntN(len(m.members))
		if d := floats.Distance(m.places[i], m.places[j], 2); j != i && d < least {
			nearest, least = j, d
		}
	}
	return nearest
}

// advance is how far a child is ahead of the leaders, in scaled objectives: the least
// that would have to be added to each of its own for a leader to dominate it.
func (m mating) advance(child member) float64 {
	if child.violation > 0 {
		return 0
	}
	least := math.Inf(1)
	for _, place := range m.places[:m.leaders] {
		ahead := 0.0
		for k, v := range child.objectives {
			ahead = max(ahead, place[k]-m.scale.of(k, v))
		}
		least = min(least, ahead)
	}
	return least
}
