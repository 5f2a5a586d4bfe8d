package regression

import (
	"math"
	"math/rand/v2"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// Limits are what a step must respect.
type Limits struct {
	// Allow returns the nearest position that the variables can take.
	Allow func(position []float64) []float64
	// Constraints are charged at Prices, where they are above zero.
	Constraints []quadratic.Model
	Prices      []float64
}

// Minimize returns the best position in the unit ball that a random search finds from
// some starts. It moves along the variables, on to the edges, along them, and anywhere.
func (s *Surface) Minimize(starts [][]float64, limits Limits, rng *rand.Rand) (best []float64) {
	const movesEach, shortest = 80, 1e-3
	r, least := s.region, math.Inf(1)
	try := func(position []float64) (gained bool) {
		position = limits.Allow(scaled(1/max(1, Length(position)), position))
		value := s.At(position)
		for k := range limits.Constraints {
			value += limits.Prices[k] * max(0, limits.Constraints[k].At(position))
		}
		if gained = value < least; gained || best == nil {
			best, least = position, value
		}
		return gained
	}
	for _, start := range starts {
		try(start)
	}
	for range movesEach * r.n {
		length, move, terms := math.Pow(shortest, rng.Float64()*rng.Float64())*r.spread(), r.direction(rng), s.anyDraw(rng).terms
		switch kind := rng.IntN(4); {
		case kind == 0:
			clear(move)
			move[rng.IntN(r.n)] = 1
			move = r.Position(move)
		case kind == 1 && len(terms) > 0:
			t := &terms[rng.IntN(len(terms))]
			try(t.onto(r, best, t.lowSide(t.leeway[shifting]*length*rng.Float64())))
			continue
		case kind == 2:
			s.slideAlong(move, best, length, terms, limits.Constraints)
		}
		for _, c := range []float64{length / Length(move), -length / Length(move)} {
			for try(added(best, c, move)) {
				c *= 2
			}
		}
	}
	return best
}

// slideAlong takes from a move what would cross the edges and constraints within a distance.
func (s *Surface) slideAlong(move, from []float64, distance float64, terms []term, constraints []quadratic.Model) {
	var normals [][]float64
	avoid := func(normal []float64, value float64) {
		if math.Abs(value) >= distance*Length(normal) {
			return
		}
		for _, other := range normals {
			addScaled(normal, -dot(normal, other), other)
		}
		if Length(normal) > 1e-6 && len(normals) < len(move)-1 {
			normal = unit(normal)
			normals = append(normals, normal)
			addScaled(move, -dot(move, normal), normal)
		}
	}
	for k := range constraints {
		c := &constraints[k]
		avoid(added(c.Gradient, 1, quadratic.Apply(make([]float64, len(from)), c.Hessian, from)), c.At(from))
	}
	lifted := s.region.lifted(from)
	for _, t := range terms {
		if t.axis != tip {
			avoid(t.slope(s.region, from), t.across(lifted))
		}
	}
}
