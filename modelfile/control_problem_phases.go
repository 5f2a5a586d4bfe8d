package modelfile

import (
	"math"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp"
)

// readPhaseEnds comes before the other tables, whose formulas may name a phase.
func (r *reader) readPhaseEnds(table *node) []ocp.Phase {
	r.atMost(limit.Phases, "phases", table)
	return each(r.entries(table), func(n *node) ocp.Phase {
		r.checkKeys(n, "end", "intervals", "define", "states", "controls", "cost", "constraints")
		ph := ocp.Phase{Name: n.key, Intervals: r.count(n.get("intervals"))}
		_, taken := r.constants.values[ph.Name] // the problem's own checks refuse that
		if end := n.get("end"); end.isTable() {
			r.checkKeys(end, "min", "max", "guess")
			ph.FreeEnd, ph.End = new(ocp.Range), r.optional(end.get("guess"))
			if ph.FreeEnd.Min, ph.FreeEnd.Max = r.bounds(end); ph.End != nil && !taken {
				r.constants.guessed[ph.Name] = *ph.End
			}
		} else if ph.End = r.optional(end); end != nil && !taken {
			r.constants.define(ph.Name, *ph.End)
		}
		return ph
	})
}

// readPhases reads what each phase replaces.
func (r *reader) readPhases(phases []ocp.Phase, table *node) {
	for i, n := range r.entries(table) {
		ph, cost, constraints := &phases[i], n.get("cost"), n.get("constraints")
		r.checkKeys(cost, "lagrange")
		r.checkKeys(constraints, "path")
		ph.States = eachMember(r, r.members(n.get("states"), limit.Unknowns), r.readPhaseState)
		ph.Controls = eachMember(r, r.members(n.get("controls"), limit.Unknowns), r.readPhaseControl)
		ph.Definitions = eachMember(r, r.members(n.get("define"), limit.Definitions), r.readDefinition)
		ph.LagrangeFormula, ph.Path = r.formula(cost.get("lagrange")), each(constraints.get("path").items(), r.readConstraint)
	}
}

func (r *reader) readPhaseState(n *node) ocp.PhaseState {
	r.checkKeys(n, "rate", "reset", "min", "max", "guess")
	s := ocp.PhaseState{Name: n.key, Rate: r.formula(n.get("rate")), Reset: r.formula(n.get("reset")), Guess: r.guess(n.get("guess"))}
	s.Min, s.Max, s.MinFormula, s.MaxFormula = r.phaseBounds(n)
	return s
}

func (r *reader) readPhaseControl(n *node) ocp.Control {
	u := r.readControl(n)
	if feedback := n.get("feedback"); feedback != nil {
		r.fail(feedback.keyAt, "a control has the same feedback in every phase; give it under [controls]")
	}
	u.Min, u.Max, u.MinFormula, u.MaxFormula = r.phaseBounds(n)
	return u
}

// phaseBounds keeps a bound that is infinite, since it lifts the model's own.
func (r *reader) phaseBounds(n *node) (lower, upper *float64, lowerFormula, upperFormula string) {
	if lower, upper, lowerFormula, upperFormula = r.sizedBounds(n); lower == nil && lowerFormula == "" && n.get("min") != nil {
		lower = new(math.Inf(-1))
	}
	if upper == nil && upperFormula == "" && n.get("max") != nil {
		upper = new(math.Inf(1))
	}
	return lower, upper, lowerFormula, upperFormula
}
