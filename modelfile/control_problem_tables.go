package modelfile

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp"
)

// readProblem reads every table of a control model. It evaluates constants,
// bounds and guesses, and passes the other formulas on as text.
func (r *reader) readProblem(overrides Overrides) ocp.Problem {
	r.checkKeys(r.root, "title", "time", "constants", "uncertain", "data", "define", "parameters", "states", "controls", "algebraic", "blackbox", "cost", "constraints", "phases")
	for _, table := range []string{"states", "controls", "parameters", "algebraic"} {
		r.atMost(limit.Unknowns, table, r.root.get(table))
	}
	time := r.require(r.root, "time")
	r.checkKeys(time, "start", "end", "intervals", "integrator", "substeps", "controls", "quadrature", "discrete")
	end := r.require(time, "end")

	p := ocp.Problem{Title: r.string(r.root.get("title"))}
	p.Constants, p.Lists = r.readConstants(end, overrides.Constants)
	p.Uncertain = each(r.entries(r.root.get("uncertain")), r.readUncertain)
	p.Start = r.number(time.get("start"))
	p.End, p.FreeEnd = r.readEnd(end, p.Start)
	p.Intervals = r.count(time.get("intervals"))
	if overrides.Intervals != 0 {
		p.Intervals = overrides.Intervals
	}
	p.Scheme = r.readScheme(time)

	p.Data = r.readData(p.Start)
	r.constants.defineTables(p.Data)
	p.Phases = r.readPhaseEnds(r.root.get("phases"))
	p.Parameters = eachMember(r, r.members(r.root.get("parameters"), limit.Unknowns), r.readParameter)
	p.States = eachMember(r, r.members(r.root.get("states"), limit.Unknowns), r.readState)
	r.states = each(p.States, func(x ocp.State) string { return x.Name })
	p.Controls = eachMember(r, r.members(r.root.get("controls"), limit.Unknowns), r.readControl)
	p.Algebraic = eachMember(r, r.members(r.root.get("algebraic"), limit.Unknowns), r.readAlgebraic)
	p.Definitions = slices.Concat(r.derived, eachMember(r, r.members(r.root.get("define"), limit.Definitions), r.readDefinition))
	r.readCost(&p, r.root.get("cost"))
	p.Simulator = r.readSimulator(r.root.get("blackbox"), r.root.get("cost", "noisy"))
	r.readConstraints(&p, r.root.get("constraints"))
	r.readPhases(p.Phases, r.root.get("phases"))
	return p
}

// each maps a slice, and keeps an empty one nil.
func each[S, T any](items []S, f func(S) T) []T {
	var values []T
	for _, item := range items {
		values = append(values, f(item))
	}
	return values
}

// readEnd returns a fixed final time, or the guess and the range of a free one.
func (r *reader) readEnd(end *node, start float64) (float64, *ocp.Range) {
	if !end.isTable() {
		return r.number(end), nil
	}
	r.checkKeys(end, "min", "max", "guess")
	free := new(ocp.Range)
	free.Min, free.Max = r.bounds(end)

	earliest := start
	if free.Min != nil {
		earliest = max(start, *free.Min)
	}
	switch guess := end.get("guess"); {
	case guess != nil:
		return r.number(guess), free
	case free.Max != nil:
		return (earliest + *free.Max) / 2, free
	}
	return earliest + 1, free
}

func (r *reader) readParameter(n *node) ocp.Parameter {
	r.checkKeys(n, "min", "max", "guess", "values", "step")
	p := ocp.Parameter{Name: n.key, Guess: r.nominal(n.get("guess")), Values: r.numbers(n.get("values")), Step: r.positive(n.get("step"))}
	p.Min, p.Max, p.MinFormula, p.MaxFormula = r.sizedBounds(n)
	return p
}

func (r *reader) readState(n *node) ocp.State {
	r.checkKeys(n, "rate", "initial", "final", "min", "max", "guess")
	if r.root.get("phases") == nil { // otherwise each may have its own
		r.require(n, "rate")
	}
	s := ocp.State{Name: n.key, Rate: r.formula(n.get("rate"))}
	s.Initial, s.InitialFormula = r.sized(n.get("initial"), r.optional)
	r.constants.nominally(func() { s.Final, s.FinalFormula = r.sized(n.get("final"), r.optional) })
	s.Guess = r.guess(n.get("guess"))
	s.Min, s.Max, s.MinFormula, s.MaxFormula = r.sizedBounds(n)
	return s
}

func (r *reader) readControl(n *node) ocp.Control {
	r.checkKeys(n, "min", "max", "guess", "values", "step", "dwell", "longest", "slew", "initial", "feedback")
	if initial := n.get("initial"); r.readsParameter(initial) {
		r.fail(initial.at, "the initial value of a control cannot read a parameter, since it lies before the start; write the rule for the first interval as a constraint")
	}
	c := ocp.Control{
		Name: n.key, Guess: r.guess(n.get("guess")), Values: r.numbers(n.get("values")), Step: r.positive(n.get("step")),
		Longest: r.longest(n.get("longest")), Slew: r.positive(n.get("slew")), Initial: r.optional(n.get("initial")),
		Feedback: r.feedback(n.get("feedback")),
	}
	if dwell := n.get("dwell"); r.isNumbers(dwell) {
		c.Dwells = r.numbers(dwell)
	} else {
		c.Dwell = r.number(dwell)
	}
	c.Min, c.Max, c.MinFormula, c.MaxFormula = r.sizedBounds(n)
	return c
}

func (r *reader) readDefinition(n *node) ocp.Definition {
	return ocp.Definition{Name: n.key, Formula: r.formula(r.definition(n))}
}

func (r *reader) readCost(p *ocp.Problem, cost *node) {
	r.checkKeys(cost, "lagrange", "mayer", "sense", "noisy")
	p.LagrangeFormula = r.formula(cost.get("lagrange"))
	p.Mayer.Formula = r.formula(cost.get("mayer"))
	p.Maximize = r.choice(cost.get("sense"), "minimize", "maximize") == "maximize"
}

func (r *reader) readConstraints(p *ocp.Problem, constraints *node) {
	r.checkKeys(constraints, "path", "point", "integral", "chance")
	p.Chance = r.chance(constraints.get("chance"))
	point := func(n *node) ocp.PointConstraint { return ocp.PointConstraint{Formula: r.formula(n)} }
	p.Path = each(constraints.get("path").items(), r.readConstraint)
	p.Point = each(constraints.get("point").items(), point)
	p.Integral = each(constraints.get("integral").items(), r.readConstraint)
}

func (r *reader) readConstraint(n *node) ocp.Constraint { return ocp.Constraint{Formula: r.formula(n)} }
