package stochastic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// Genetic is a genetic algorithm. Each generation is bred from the one before,
// and takes over its best member.
type Genetic struct {
	// Coding is the form of the genes. The default is [Real].
	Coding Coding
	// Selection picks the parents. The default is [Tournament].
	Selection Selection
	// Population is the size of a generation. The default is 50.
	Population int
	// Patience ends the run after so many generations without a gain. The default is 100.
	Patience int
}

// Selection is a way to pick parents.
type Selection int

const (
	// Tournament picks the better of two members.
	Tournament Selection = iota
	// Elitist picks from the better half.
	Elitist
	// Roulette picks a member in proportion to its lead over the worst.
	Roulette
)

// Run implements [outer.Method].
func (m Genetic) Run(_ context.Context, g *outer.Gate) error {
	switch {
	case m.Population < 0 || m.Population == 1:
		return fmt.Errorf("the Population is %d, but must be 2 or more", m.Population)
	case m.Selection < Tournament || m.Selection > Roulette:
		return fmt.Errorf("there is no Selection %d", m.Selection)
	}
	genes, err := m.Coding.genes(g)
	if err = cmp.Or(err, notNegative("Patience", m.Patience)); err != nil {
		return err
	}
	children := make([][]float64, cmp.Or(m.Population, 50))
	for i := range children {
		children[i] = genes.random()
	}
	for p := newPatience(g, cmp.Or(m.Patience, 100)); p.lasts(1); {
		population, err := g.EvaluateAll(children)
		if err != nil {
			return err
		}
		slices.SortStableFunc(population, compare)
		if best := g.Best(); compare(best, population[0]) < 0 {
			population = slices.Insert(population[:len(population)-1], 0, best)
		}
		pick := m.Selection.picker(g.Rand(), population)
		for i := range children {
			children[i] = genes.breed(population[pick()].X, population[pick()].X)
		}
	}
	return nil
}

// picker returns places in a population that is in order.
func (s Selection) picker(rng *rand.Rand, population []outer.Point) func() int {
	size := len(population)
	switch s {
	case Tournament:
		return func() int { return min(rng.IntN(size), rng.IntN(size)) }
	case Elitist:
		return func() int { return rng.IntN((size + 1) / 2) }
	}
	// Infeasible members have a place on the wheel only while there is no other.
	measure := func(p outer.Point) float64 { return p.Violation }
	if population[0].Feasible() {
		measure = func(p outer.Point) float64 { return p.Value }
	}
	rivals := slices.DeleteFunc(slices.Clone(population), func(p outer.Point) bool {
		return p.Feasible() != population[0].Feasible() || math.IsInf(p.Violation, 1)
	})
	wheel, total := make([]float64, len(rivals)), 0.0
	for i, p := range rivals {
		total += measure(rivals[len(rivals)-1]) - measure(p)
		wheel[i] = total
	}
	if !(total > 0 && total <= math.MaxFloat64) {
		return func() int { return rng.IntN(cmp.Or(len(rivals), size)) }
	}
	return func() int {
		place, _ := slices.BinarySearch(wheel, total*rng.Float64())
		return place
	}
}
