package outer

import (
	"errors"
	"math"

	"github.com/plateau-opt/plateau/internal/sampling"
)

// Sample is [Gate.EvaluateAll], except that each point costs a new call, even if
// it was seen before. The problem must be [Problem.Noisy]. Within [Gate.Descend],
// a point still has only its first value.
func (g *Gate) Sample(xs [][]float64) ([]Point, error) {
	if !g.problem.Noisy {
		return nil, g.stop(errors.New("only a Noisy problem may be sampled again"))
	}
	if _, err := g.Start(); err != nil {
		return nil, err
	}
	g.repeats.wanted = true
	defer func() { g.repeats.wanted = false }()
	return g.evaluate(xs)
}

// repeats numbers the calls at each point, in the order in which they are asked for.
type repeats struct {
	wanted bool
	count  map[int]int      // by the position of the first call
	number map[*float64]int // by the gate's own copy of the point, which each call has
}

// enter returns the position in the history that answers for x.
func (g *Gate) enter(x []float64) int {
	next, r := len(g.cache.points), &g.repeats
	first := g.cache.add(x)
	if !r.wanted || first == next {
		return first
	}
	if r.count == nil {
		r.count, r.number = map[int]int{}, map[*float64]int{}
	}
	r.count[first]++
	r.number[&x[0]] = r.count[first]
	g.cache.points = append(g.cache.points, x)
	return next
}

// of returns how many calls at the same point came before this one.
func (r *repeats) of(x []float64) int { return r.number[&x[0]] }

// beside returns a random point within a nudge of x. Noise that
// is a fixed function of the point is fresh there.
func (g *Gate) beside(x []float64) []float64 {
	d, near := make([]float64, g.Dim()), make([]float64, len(x))
	if len(d) > 0 {
		sampling.Sphere(d, g.rng)
	}
	length := nudge * (0.5 + g.rng.Float64()/2)
	for j := range d {
		d[j] *= length
	}
	g.space.move(near, x, d)
	return near
}

// exactOutputs tells which outputs are free of noise that is a fixed function of the
// point: those that are straight over a nudge. It takes two samples.
func (g *Gate) exactOutputs(at Point) []bool {
	end, middle := g.beside(at.X), make([]float64, len(at.X))
	for i, v := range at.X {
		middle[i] = v + (end[i]-v)/2
	}
	exact := make([]bool, 1+len(at.Constraints))
	points, err := g.Sample([][]float64{middle, end})
	for k := 0; k < len(exact) && err == nil && points[0].usable() && points[1].usable(); k++ {
		a, b, c := at.output(k), points[0].output(k), points[1].output(k)
		// Three equal values may be chance, if the output is a count. If they are not, their mean is exact anyway.
		exact[k] = a != c && math.Abs(a-2*b+c) <= 1e-3*math.Abs(c-a)+1e-14*math.Abs(a)
	}
	return exact
}

// usable reports whether all the outputs of a point can enter a mean.
func (p Point) usable() bool {
	const ceiling = 1e150 // whose square is finite
	ok := p.Err == nil && math.Abs(p.Value) < ceiling
	for _, c := range p.Constraints {
		ok = ok && math.Abs(c) < ceiling
	}
	return ok
}

// outputs returns the value, and then the constraints.
func (p Point) outputs() []float64 { return append([]float64{p.Value}, p.Constraints...) }
