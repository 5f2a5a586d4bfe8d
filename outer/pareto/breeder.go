package pareto

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// operator is a way to make a child.
type operator struct {
	// apply changes x, which is a copy of the parent.
	apply func(x []float64, m mating, parent int)
	// share is how often it is chosen whatever its success, against the others.
	share float64
	// credit is a running mean of the advance of its children.
	credit float64
}

// breeder makes children, and learns which operators suit the problem.
type breeder struct {
	gate      *outer.Gate
	variation variation
	operators []operator
}

// mostCredit keeps one lucky child from silencing the other operators.
const mostCredit = 0.1

func newBreeder(g *outer.Gate) *breeder {
	v := newVariation(g)
	b := &breeder{gate: g, variation: v, operators: []operator{
		{apply: v.alongLine, share: 0.2},
		{apply: v.byDifference, share: 0.15},
		{apply: v.crossover, share: 0.3},
		{apply: v.scatter, share: 0.12},
	}}
	// Each variable has its own credit, since often only a few lead along the front.
	for _, j := range v.free {
		mutate := func(x []float64, _ mating, _ int) { v.mutateFrom(x, j) }
		b.operators = append(b.operators, operator{apply: mutate, share: 0.35 / float64(len(v.free))})
	}
	for i := range b.operators {
		b.operators[i].credit = mostCredit / 10
	}
	return b
}

// breed evaluates a brood, and credits the operators that made it.
func (b *breeder) breed(parents *population, size int) error {
	g := b.gate
	m, stay := newMating(parents, g.Rand()), make([]float64, g.Dim())
	children, makers := make([][]float64, size), make([]*operator, size)
	for i := range children {
		parent := m.tournament()
		x := slices.Clone(m.x(parent))
		makers[i] = b.choose(g.Rand())
		makers[i].apply(x, m, parent)
		if g.Move(x, x, stay); slices.Equal(x, m.x(parent)) { // a bound or a grid may undo the change
			b.variation.mutate(x)
		}
		children[i] = x
	}
	points, err := g.EvaluateAll(children)
	for i := range points {
		const memory = 10 // children
		advance := m.advance(newMember(&points[i], 1+g.Extras()))
		makers[i].credit += (min(advance, mostCredit) - makers[i].credit) / memory
	}
	return err
}

// choose draws an operator: by credit half of the time, and else by share, so that none dies out.
func (b *breeder) choose(rng *rand.Rand) *operator {
	weight := func(o operator) float64 { return o.share }
	if rng.IntN(2) == 0 {
		weight = func(o operator) float64 { return o.credit * math.Sqrt(o.share) }
	}
	total := 0.0
	for _, o := range b.operators {
		total += weight(o)
	}
	left := total * rng.Float64()
	for i, o := range b.operators {
		if left -= weight(o); left < 0 {
			return &b.operators[i]
		}
	}
	return &b.operators[0]
}
