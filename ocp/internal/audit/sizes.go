package audit

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// variable returns one of the states, parameters and controls, with its values.
func (a *Auditor) variable(j int) (*model.Variable, []float64) {
	if j < len(a.States) {
		return &a.States[j], a.tr.States[j]
	}
	if j -= len(a.States); j < len(a.Parameters) {
		return &a.Parameters[j].Variable, a.tr.Parameters[j : j+1]
	}
	j -= len(a.Parameters)
	return &a.Controls[j].Variable, a.tr.Controls[j]
}

// measureSizes takes each variable to be as large as it gets.
func (a *Auditor) measureSizes(least []float64) {
	clear(a.Sizes)
	copy(a.Sizes, least)
	for j := range a.Sizes {
		_, series := a.variable(j)
		for _, x := range series {
			if size := math.Abs(x); size > a.Sizes[j] {
				a.Sizes[j] = size
			}
		}
	}
	for i, ph := range a.Phases {
		if ph.Free {
			a.inputSizes()[len(a.Sizes)+1+i] = a.horizon()
		}
	}
}

// inputSizes holds those of all the inputs after the time.
func (a *Auditor) inputSizes() []float64 { return a.Sizes[:cap(a.Sizes)] }

// liftIfZero gives a state that is only rounding error, because the forces on it
// cancel, a size in keeping with those forces.
func (a *Auditor) liftIfZero(state int) {
	const share = 1e-4
	if !a.reached {
		a.findReach()
	}
	a.Sizes[state] = max(a.Sizes[state], share*a.work[2*len(a.States)+state])
}

// findReach leaves at the end of the workspace each size, or the forces on a state that is mere noise beside them.
func (a *Auditor) findReach() {
	const noise, probes = 1e-9, 5
	n := len(a.States)
	if a.forces == nil {
		a.forces, a.work = a.Graph.Program(a.inputs, a.frozen[:n]), make([]float64, 2*n+len(a.Sizes))
	}
	program, in, centre, pull, reach := a.forces, a.forces.In(), a.work[:n], a.work[n:2*n], a.work[2*n:]
	copy(reach, a.Sizes)
	a.reached = true
	for round, found := 0, true; round < min(n, 4) && found; round++ { // a force may act through other such states
		clear(pull)
		found = false
		for p := range probes {
			a.load(in, p*(len(a.Intervals)-1)/(probes-1), 0)
			program.Eval(centre, nil)
			for j, size := range reach {
				x := in[1+j]
				in[1+j] -= 1e-3 * math.Copysign(size, x)
				program.Run()
				for i, c := range centre {
					if change := math.Abs(program.Out(i) - c); change < math.MaxFloat64 && i != j {
						pull[i] += 1e3 * change * a.horizon() / probes
					}
				}
				in[1+j] = x
			}
		}
		for i, p := range pull {
			if a.Sizes[i] < noise*p {
				reach[i], found = p, true
			}
		}
	}
}

// gauge finds the size of a constraint at a point.
type gauge struct {
	program *expr.Program
	terms   int
	skip    int // inputs before the variables
	reads   []bool
	// fixed marks the terms that read no variable, and limit is the constraint's own number.
	fixed []bool
	limit float64
	// jumps is set if the constraint does, in a variable.
	jumps bool
}

func (a *Auditor) newGauge(c model.Constraint, inputs []expr.ID, skip int) *gauge {
	g, ids := a.Graph.Extract(append(slices.Clone(inputs), c.Node)...)
	inputs, node := ids[:len(inputs)], ids[len(inputs)]
	terms := g.Terms(node)
	gauge := &gauge{program: g.Program(inputs, append(terms, node)), terms: len(terms), skip: skip, reads: g.Reads(inputs[skip:], node)}
	gauge.jumps = slices.ContainsFunc(g.Rough(inputs[skip:], node), func(id expr.ID) bool { return g.Node(id).Op.Jumps() && g.Node(id).Op != expr.Held })
	varies := g.Varying(inputs[skip:], terms...)
	for _, term := range terms {
		gauge.fixed = append(gauge.fixed, !varies[term])
	}
	for _, limit := range [2]float64{c.Lower, c.Upper} {
		if !math.IsInf(limit, 0) {
			gauge.limit = max(gauge.limit, math.Abs(limit))
		}
	}
	return gauge
}

// at returns the largest term of the constraint, and how much the variables would
// change it by moving as far as they are large. Only the second counts unless the
// user has given a number to compare with.
func (g *gauge) at(x, sizes []float64) (terms, reach float64) {
	const step = 1e-3
	g.program.Eval(nil, x)
	centre, in, given := g.program.Out(g.terms), g.program.In()[g.skip:], g.limit > 0
	terms = g.limit
	for i, fixed := range g.fixed {
		if v := math.Abs(g.program.Out(i)); v < math.MaxFloat64 {
			terms, given = max(terms, v), given || fixed && v > 0
		}
	}
	for j, reads := range g.reads {
		if !reads {
			continue
		}
		own := in[j]
		in[j] -= step * math.Copysign(sizes[j], own)
		g.program.Run()
		if change := math.Abs(g.program.Out(g.terms) - centre); change < math.MaxFloat64 {
			reach += change / step
		}
		in[j] = own
	}
	if !given {
		terms = max(terms, reach)
	}
	return terms, reach
}
