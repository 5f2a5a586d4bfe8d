package pareto

import (
	"math"
	"math/rand/v2"

	"github.com/plateau-opt/plateau/outer"
)

// variation has the genetic operators. They may leave the box and the grid, to which the gate
// brings a point back. They do no arithmetic on a category, whose order means nothing.
type variation struct {
	rng       *rand.Rand
	variables []outer.Variable
	// free lists the variables that are not fixed, and ordered those of them that are not categories.
	free, ordered []int
}

func newVariation(g *outer.Gate) variation {
	v := variation{rng: g.Rand(), variables: g.Variables()}
	for j, variable := range v.variables {
		if *variable.Min == *variable.Max {
			continue
		}
		if v.free = append(v.free, j); variable.Values == nil {
			v.ordered = append(v.ordered, j)
		}
	}
	return v
}

// alongLine moves towards a neighbour, which fills a gap, or away from it, which extends the front.
func (v variation) alongLine(x []float64, m mating, parent int) {
	t := 2*v.rng.Float64() - 1
	if t < 0 {
		t *= math.Exp(v.rng.NormFloat64()) // at times far enough to reach another piece of the front
	}
	v.add(x, t, m.x(parent), m.x(m.neighbour(parent)))
}

// byDifference is the step of differential evolution, between two neighbours.
func (v variation) byDifference(x []float64, m mating, parent int) {
	v.add(x, v.rng.Float64(), m.x(m.neighbour(parent)), m.x(m.neighbour(parent)))
}

func (v variation) add(x []float64, t float64, from, to []float64) {
	for _, j := range v.ordered {
		x[j] += t * (to[j] - from[j])
	}
}

// crossover is simulated binary crossover, with a near mate or with any.
func (v variation) crossover(x []float64, m mating, parent int) {
	const distributionIndex = 20
	mate := m.x(m.tournament())
	if v.rng.IntN(2) == 0 {
		mate = m.x(m.neighbour(parent))
	}
	for _, j := range v.free {
		if v.rng.IntN(2) == 0 {
			continue
		}
		spread := 1.0
		if v.variables[j].Values == nil {
			spread = math.Pow(1-v.rng.Float64(), float64(1-2*v.rng.IntN(2))/(distributionIndex+1))
		}
		x[j] = mate[j] + (1-spread)/2*(x[j]-mate[j])
	}
	if v.rng.Float64() < 0.3 {
		v.mutate(x)
	}
}

// scatter moves in a random direction. It frees parents that have huddled together
// where no single variable can improve, as against a constraint.
func (v variation) scatter(x []float64, _ mating, _ int) {
	reach := v.reach() / math.Sqrt(float64(len(v.ordered)))
	for _, j := range v.ordered {
		x[j] += reach * v.rng.NormFloat64() * (*v.variables[j].Max - *v.variables[j].Min)
	}
}

// reach is the size of a mutation, as a share of the range. It spans several decades, to
// suit both the start of a run and its end.
func (v variation) reach() float64 { return 0.7 * math.Exp(-1.5*v.rng.ExpFloat64()) }

// mutateFrom mutates variable j, and at times others.
func (v variation) mutateFrom(x []float64, j int) {
	x[j] = v.mutated(x[j], v.variables[j])
	for v.rng.Float64() < 0.3 {
		v.mutate(x)
	}
}

// mutate changes a random variable.
func (v variation) mutate(x []float64) {
	if len(v.free) > 0 {
		j := v.free[v.rng.IntN(len(v.free))]
		x[j] = v.mutated(x[j], v.variables[j])
	}
}

func (v variation) mutated(value float64, variable outer.Variable) float64 {
	if variable.Values != nil {
		values := *variable.Values
		if other := values[v.rng.IntN(len(values)-1)]; other != value {
			return other
		}
		return values[len(values)-1]
	}
	lower, upper := *variable.Min, *variable.Max
	if v.rng.IntN(4) == 0 { // anywhere, with some weight on the bounds themselves
		return lower + (1.2*v.rng.Float64()-0.1)*(upper-lower)
	}
	step := max(v.reach()*math.Abs(v.rng.NormFloat64())*(upper-lower), variable.Step)
	if value >= upper || value > lower && v.rng.IntN(2) == 0 {
		return value - step
	}
	return value + step
}
