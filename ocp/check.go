package ocp

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// check finds the faults that show without reading a formula.
func (p *Problem) check() error {
	if err := p.checkCounts(); err != nil {
		return err
	}
	return cmp.Or(p.checkTime(), p.checkScheme(), p.checkNames(), p.checkLists(), p.checkVariables(), p.checkAlgebraic(), p.checkConstraints(), p.checkPhases(),
		p.checkControls(), p.checkRates(), p.checkSimulator(), p.checkUncertain())
}

// checkCounts comes before all else, so that a vast problem is refused at once.
func (p *Problem) checkCounts() error {
	if n := len(p.States) + len(p.Controls) + len(p.Parameters); n > limit.Unknowns {
		return fault("States", -1, "there are %d states, controls and parameters; the limit is %d", n, limit.Unknowns)
	}
	if n := len(p.Path) + len(p.Integral); n > limit.Constraints { // the parser counts the point constraints
		return fault("Constraints", -1, "there are %d constraints; the limit is %d", n, limit.Constraints)
	}
	return nil
}

func (p *Problem) checkScheme() error {
	if n := p.Scheme.Substeps; n < 0 || n > limit.Substeps {
		return fault("Scheme.Substeps", -1, "the number of substeps is %d, and must be from 1 to %d", n, limit.Substeps)
	}
	if s := p.Scheme; s.Discrete && (len(s.Tableau.B) > 0 && s.Tableau.Name != integrators.Euler().Name || s.Substeps > 1 || s.LinearControls || s.Trapezoid) {
		return fault("Scheme.Discrete", -1, "a model in discrete time takes one step of Euler's method, under constant controls")
	}
	if _, err := integrators.NewFixed(p.scheme().Tableau, 1); err != nil {
		return fault("Scheme.Tableau", -1, "%v", err)
	}
	return nil
}

func (p *Problem) checkTime() error {
	switch {
	case !finite(p.Start):
		return fault("Start", -1, "the initial time is %v", p.Start)
	case !finite(p.End) || p.End <= p.Start:
		return fault("End", -1, "the final time %v is not a finite time after the initial time %v", p.End, p.Start)
	case p.Intervals < 0 || p.Intervals > limit.Intervals:
		return fault("Intervals", -1, "the number of intervals is %d, and must be from 1 to %d", p.Intervals, limit.Intervals)
	case p.FreeEnd == nil:
		return nil
	}
	if err := checkRange("FreeEnd", -1, "the final time", p.FreeEnd.Min, p.FreeEnd.Max); err != nil {
		return err
	}
	return checkWithin("End", -1, "the guess of the final time", &p.End, p.FreeEnd.Min, p.FreeEnd.Max)
}

func (p *Problem) checkNames() (first error) {
	owner := map[string]string{"t": "the time", "tf": "the final time"}
	families := map[string]bool{}
	claim := func(field string, i int, name, what string) {
		family, isIndexed := formula.Family(name)
		if err := formula.CheckIndexedName(name); err != nil {
			first = cmp.Or(first, fault(field, i, "%v", err))
		} else if other, taken := owner[name]; taken {
			first = cmp.Or(first, fault(field, i, "the name %q already stands for %s", name, other))
		} else if other, taken := owner[family]; taken && !families[family] {
			first = cmp.Or(first, fault(field, i, "the name %q already stands for %s", family, other))
		}
		if owner[name] = what; isIndexed {
			owner[family], families[family] = name+" and its like", true
		}
	}
	claimPlain := func(field string, i int, name, what string) {
		if err := formula.CheckName(name); err != nil {
			first = cmp.Or(first, fault(field, i, "%v", err))
		}
		claim(field, i, name, what)
	}
	for i, v := range p.Constants {
		claimPlain("Constants.Name", i, v.Name, "a constant")
	}
	for i, v := range p.Lists {
		claimPlain("Lists.Name", i, v.Name, "a list")
	}
	for i, v := range p.Data {
		claimPlain("Data.Name", i, v.Name, "a table of data")
	}
	for i, v := range p.States {
		claim("States.Name", i, v.Name, "a state")
	}
	for i, v := range p.Controls {
		claim("Controls.Name", i, v.Name, "a control")
	}
	for i, v := range p.Parameters {
		claim("Parameters.Name", i, v.Name, "a parameter")
	}
	for i, v := range p.Algebraic {
		claim("Algebraic.Name", i, v.Name, "an algebraic variable")
	}
	for i, v := range p.Definitions {
		claim("Definitions.Name", i, v.Name, "a definition")
	}
	for i, v := range p.Phases {
		claimPlain("Phases.Name", i, v.Name, "a phase")
	}
	return first
}

func (p *Problem) checkLists() error {
	for i, list := range p.Lists {
		if k := slices.IndexFunc(list.Values, func(v float64) bool { return !finite(v) }); k >= 0 {
			return fault("Lists.Values", i, "%s is %v", formula.Indexed(list.Name, k+1), list.Values[k])
		}
	}
	return nil
}

func (p *Problem) checkVariables() (err error) {
	if len(p.States)+len(p.Controls) == 0 {
		return fault("States", -1, "the problem has no state and no control")
	}
	for i, k := range p.Constants {
		if math.IsNaN(k.Value) {
			err = cmp.Or(err, fault("Constants.Value", i, "the constant %s is NaN", k.Name))
		}
	}
	for i, s := range p.States {
		err = cmp.Or(err, s.checkBounds(i),
			checkOneForm("States.Initial", i, s.Name, s.Initial, s.InitialFormula), checkOneForm("States.Final", i, s.Name, s.Final, s.FinalFormula),
			checkWithin("States.Initial", i, "the initial value of "+s.Name, s.Initial, s.Min, s.Max),
			checkWithin("States.Final", i, "the final value of "+s.Name, s.Final, s.Min, s.Max))
	}
	for i, u := range p.Controls {
		err = cmp.Or(err, u.checkBounds(i))
	}
	for i, q := range p.Parameters {
		err = cmp.Or(err, checkBounds("Parameters", i, q.Name, q.Values != nil || q.Step != 0, bound{q.Min, q.MinFormula}, bound{q.Max, q.MaxFormula}),
			checkWithin("Parameters.Guess", i, "the guess of "+q.Name, &q.Guess, nil, nil))
	}
	return err
}

func (p *Problem) checkControls() error {
	for i, u := range p.Controls {
		switch err := u.checkStays(i, u.isDiscrete()); {
		case !(u.Slew >= 0) || !finite(u.Slew):
			return fault("Controls.Slew", i, "the slew of %s is %v, and must be positive", u.Name, u.Slew)
		case err != nil:
			return err
		case u.Initial != nil && !finite(*u.Initial):
			return fault("Controls.Initial", i, "the initial value of a control must be finite")
		}
	}
	return nil
}

func (p *Problem) checkRates() error {
	for i, s := range p.States {
		if p.Dynamics != nil || s.Rate != "" {
			continue
		} else if len(p.Phases) == 0 {
			return fault("States.Rate", i, "state %s has no rate", s.Name)
		}
		for j, ph := range p.Phases {
			if own, _ := ph.entryFor(s); ph.Dynamics == nil && own.Rate == "" {
				return inPhase(fault("States", -1, "state %s has no rate in the phase %s", s.Name, ph.Name), j)
			}
		}
	}
	return nil
}

func (p *Problem) checkConstraints() (err error) {
	check := func(field string, i int, isCode bool, lower, upper *float64) {
		switch bounded := lower != nil || upper != nil; {
		case isCode && !bounded:
			err = cmp.Or(err, fault(field+".Min", i, "a constraint in Go code needs Min or Max"))
		case !isCode && bounded:
			err = cmp.Or(err, fault(field+".Min", i, "Min and Max need Func; a formula holds its own comparison"))
		default:
			err = cmp.Or(err, checkRange(field, i, "the constraint", lower, upper))
		}
	}
	for i, k := range p.Path {
		check("Path", i, k.Func != nil, k.Min, k.Max)
	}
	for i, k := range p.Point {
		check("Point", i, k.Func != nil, k.Min, k.Max)
	}
	for i, k := range p.Integral {
		check("Integral", i, k.Func != nil, k.Min, k.Max)
	}
	return err
}

func checkRange(field string, i int, name string, lower, upper *float64) error {
	switch lo, hi := limits(lower, upper); {
	case !(lo < math.Inf(1)):
		return fault(field+".Min", i, "the minimum of %s is %v", name, lo)
	case !(hi > math.Inf(-1)):
		return fault(field+".Max", i, "the maximum of %s is %v", name, hi)
	case lo > hi:
		return fault(field+".Min", i, "the minimum of %s, %v, is above its maximum, %v", name, lo, hi)
	}
	return nil
}

func checkWithin(field string, i int, what string, v, lower, upper *float64) error {
	switch lo, hi := limits(lower, upper); {
	case v == nil:
	case !finite(*v):
		return fault(field, i, "%s is %v", what, *v)
	case *v < lo || *v > hi:
		return fault(field, i, "%s, %v, is outside its bounds [%v, %v]", what, *v, lo, hi)
	}
	return nil
}

// checkAllGuesses calls the guesses at the nodes of a grid, given the ends of the phases that are left.
func (p *Problem) checkAllGuesses(times, ends []float64) (err error) {
	first, tf, ended := 0, ends[len(ends)-1], max(0, len(p.Phases)-len(ends))
	for i, ph := range p.Phases[ended:] {
		own := Problem{Controls: ph.Controls}
		for _, s := range ph.States {
			own.States = append(own.States, State{Name: s.Name, Guess: s.Guess})
		}
		last := model.Nearest(times, ends[i])
		first, err = last, cmp.Or(err, inPhase(own.checkGuesses(times[first:last+1], tf), ended+i))
	}
	return cmp.Or(err, p.checkGuesses(times, tf))
}

func (p *Problem) checkGuesses(times []float64, tf float64) (err error) {
	check := func(field string, i int, name string, guess func(t, tf float64) float64, times []float64) {
		defer func() {
			if cause := recover(); cause != nil {
				err = cmp.Or(err, fault(field, i, "the guess of %s panicked: %v", name, cause))
			}
		}()
		for k := 0; guess != nil && k < len(times) && err == nil; k++ {
			if v := guess(times[k], tf); !finite(v) {
				err = fault(field, i, "the guess of %s is %v at t = %v", name, v, times[k])
			}
		}
	}
	for i, s := range p.States {
		check("States.Guess", i, s.Name, s.Guess, times)
	}
	for i, u := range p.Controls {
		check("Controls.Guess", i, u.Name, u.Guess, times[:len(times)-1])
	}
	return err
}

func finite(x float64) bool { return x-x == 0 }
