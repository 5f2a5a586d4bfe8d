package ocp

import (
	"cmp"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file checks and binds the bounds, and the initial and final values, that are formulas of the parameters.

// bound is a min or a max: a number, a formula, or neither.
type bound struct {
	number  *float64
	formula string
}

// replace puts the bound of a phase, if it has one, in place of the problem's.
func (b bound) replace(number **float64, formula *string) {
	if b != (bound{}) {
		*number, *formula = b.number, b.formula
	}
}

func checkOneForm(field string, i int, name string, number *float64, formula string) error {
	if number != nil && formula != "" {
		return fault(field+"Formula", i, "%s has both a number and a formula here; keep one", name)
	}
	return nil
}

// checkBounds is checkRange for bounds that may be formulas.
func checkBounds(field string, i int, name string, discrete bool, lower, upper bound) error {
	const cause = "%s has values or a step, so its bounds must be numbers; give the widest, and add a constraint that reads the parameter"
	switch {
	case discrete && lower.formula != "":
		return fault(field+".MinFormula", i, cause, name)
	case discrete && upper.formula != "":
		return fault(field+".MaxFormula", i, cause, name)
	}
	return cmp.Or(checkOneForm(field+".Min", i, name, lower.number, lower.formula), checkOneForm(field+".Max", i, name, upper.number, upper.formula),
		checkRange(field, i, name, lower.number, upper.number))
}

func (s State) checkBounds(i int) error {
	return checkBounds("States", i, s.Name, false, bound{s.Min, s.MinFormula}, bound{s.Max, s.MaxFormula})
}

func (u Control) checkBounds(i int) error {
	return checkBounds("Controls", i, u.Name, u.isDiscrete(), bound{u.Min, u.MinFormula}, bound{u.Max, u.MaxFormula})
}

func boundsAt(lower, upper, field string, i int) [2]model.Formula {
	return [2]model.Formula{formulaAt(lower, field+".MinFormula", i), formulaAt(upper, field+".MaxFormula", i)}
}

// phasedBounds returns the formulas that hold in each phase. In gives what a phase replaces, and at which of its entries.
func (p *Problem) phasedBounds(usual [2]model.Formula, field string, in func(*Phase) ([2]bound, int)) [][2]model.Formula {
	all := slices.Repeat([][2]model.Formula{usual}, max(1, len(p.Phases)))
	for i := range p.Phases {
		own, j := in(&p.Phases[i])
		for side, f := range boundsAt(own[0].formula, own[1].formula, field, j) {
			if own[side] != (bound{}) {
				all[i][side] = model.Formula{Text: f.Text, Place: f.Place.In(i)}
			}
		}
	}
	return all
}

// sizings lists the variables that have such a formula.
func (p *Problem) sizings() (all []model.Sizing) {
	add := func(s model.Sizing) {
		if s.Initial.Text+s.Final.Text != "" || slices.ContainsFunc(s.Bounds, func(both [2]model.Formula) bool { return both[0].Text+both[1].Text != "" }) {
			all = append(all, s)
		}
	}
	always := func(bounds [2]model.Formula) [][2]model.Formula {
		return slices.Repeat([][2]model.Formula{bounds}, max(1, len(p.Phases)))
	}
	for i, x := range p.States {
		add(model.Sizing{
			Name: x.Name, Initial: formulaAt(x.InitialFormula, "States.InitialFormula", i), Final: formulaAt(x.FinalFormula, "States.FinalFormula", i),
			Bounds: p.phasedBounds(boundsAt(x.MinFormula, x.MaxFormula, "States", i), "States", func(ph *Phase) ([2]bound, int) {
				own, j := ph.entryFor(x)
				return [2]bound{{own.Min, own.MinFormula}, {own.Max, own.MaxFormula}}, j
			}),
		})
	}
	for i, u := range p.Controls {
		add(model.Sizing{Name: u.Name, Bounds: p.phasedBounds(boundsAt(u.MinFormula, u.MaxFormula, "Controls", i), "Controls", func(ph *Phase) ([2]bound, int) {
			own, j := ph.controlEntry(u)
			return [2]bound{{own.Min, own.MinFormula}, {own.Max, own.MaxFormula}}, j
		})})
	}
	for i, q := range p.Parameters {
		add(model.Sizing{Name: q.Name, Bounds: always(boundsAt(q.MinFormula, q.MaxFormula, "Parameters", i))})
	}
	for i, z := range p.Algebraic {
		add(model.Sizing{Name: z.Name, Bounds: always(boundsAt(z.MinFormula, z.MaxFormula, "Algebraic", i))})
	}
	return all
}
