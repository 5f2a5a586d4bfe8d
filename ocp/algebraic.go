package ocp

import (
	"cmp"
	"slices"

	"github.com/plateau-opt/plateau/internal/limit"
)

// Algebraic is a variable that has an equation in place of a rate. The equations together must fix
// all such variables at every instant, given the time, states, controls and parameters (index 1).
// Formulas read it as they do a state. Go code does not receive it, so the rates must be formulas.
type Algebraic struct {
	Name string
	// Equation is a formula such as "z^3 + z == x + u". It need not be the one that fixes this variable.
	Equation string
	// Min and Max are a path constraint. Of several roots, one between them is preferred.
	Min, Max *float64
	// MinFormula and MaxFormula are as for a [State].
	MinFormula, MaxFormula string
	// Guess is where each search for a root starts, once it is moved inside the bounds.
	Guess float64
}

func (p *Problem) checkAlgebraic() (err error) {
	if len(p.Algebraic) > limit.Unknowns {
		return fault("Algebraic", -1, "there are %d algebraic variables; the limit is %d", len(p.Algebraic), limit.Unknowns)
	}
	if len(p.Algebraic) > 0 && (p.Dynamics != nil || slices.ContainsFunc(p.Phases, func(ph Phase) bool { return ph.Dynamics != nil })) {
		return fault("Algebraic", -1, "Go code does not receive algebraic variables; give each state a Rate formula, or solve the equations within Dynamics")
	}
	for i, z := range p.Algebraic {
		if z.Equation == "" {
			err = cmp.Or(err, fault("Algebraic.Equation", i, "the algebraic variable %s has no equation", z.Name))
		}
		err = cmp.Or(err, checkBounds("Algebraic", i, z.Name, false, bound{z.Min, z.MinFormula}, bound{z.Max, z.MaxFormula}),
			checkWithin("Algebraic.Guess", i, "the guess of "+z.Name, &z.Guess, nil, nil))
	}
	return err
}
