package ocp

import (
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file gives a model what a checked problem declares: its times, its data and its variables.

func (p *Problem) declarations() (d model.Declarations, err error) {
	d = model.Declarations{Start: p.Start, Phases: p.phases(), Phased: len(p.Phases) > 0, Intervals: p.Intervals, Scheme: p.scheme(), Sign: p.sign()}
	for _, k := range p.Constants {
		d.Constants = append(d.Constants, model.Constant{Name: k.Name, Value: k.Value})
	}
	for i, t := range p.Data {
		fitted, err := t.fit()
		if err != nil {
			return d, fault("Data", i, "table %s: %v", t.Name, err)
		}
		d.Tables = append(d.Tables, model.Table{Name: t.Name, Arguments: len(t.At), Table: fitted})
	}
	for _, s := range p.States {
		d.States = append(d.States, p.state(s))
	}
	for i := range p.Controls {
		u, err := p.control(i, d.Ranges())
		if d.Controls = append(d.Controls, u); err != nil {
			return d, err
		}
	}
	for i, q := range p.Parameters {
		own := model.Parameter{Variable: variable(q.Name, q.Min, q.Max, func(_, _ float64) float64 { return q.Guess })}
		if own.Values, err = allowedValues("Parameters", i, q.Name, q.Values, q.Step, q.Min, q.Max); err != nil {
			return d, err
		} else if own.Values != nil {
			own.Lower, own.Upper = own.Values[0], own.Values[len(own.Values)-1]
		}
		d.Parameters = append(d.Parameters, own)
	}
	for _, z := range p.Algebraic {
		d.Algebraic = append(d.Algebraic, model.Algebraic{Variable: variable(z.Name, z.Min, z.Max, nil), Start: z.Guess})
	}
	p.bindUncertain(&d)
	return d, nil
}

// sign turns the cost into one to be minimized, and back.
func (p *Problem) sign() float64 {
	if p.Maximize {
		return -1
	}
	return 1
}

// scheme returns the problem's scheme with its defaults filled in.
func (p *Problem) scheme() model.Scheme {
	own := p.Scheme
	s := model.Scheme{Tableau: own.Tableau, Substeps: max(1, own.Substeps), LinearControls: own.LinearControls, Trapezoid: own.Trapezoid, Discrete: own.Discrete}
	if s.Discrete {
		s.Tableau = integrators.Euler()
	} else if len(s.Tableau.A)+len(s.Tableau.B)+len(s.Tableau.C) == 0 {
		s.Tableau = integrators.RK4()
	}
	return s
}

// phases has one entry for a problem that has none.
func (p *Problem) phases() []model.Phase {
	all := make([]Phase, max(1, len(p.Phases)))
	copy(all, p.Phases)
	all[len(all)-1].End, all[len(all)-1].FreeEnd = &p.End, p.FreeEnd
	phases := make([]model.Phase, len(all))
	for i, ph := range all {
		phases[i] = model.Phase{Name: ph.Name, End: valueOr(ph.End, math.NaN()), Free: ph.FreeEnd != nil, Intervals: ph.Intervals}
		if ph.FreeEnd != nil {
			phases[i].Min, phases[i].Max = limits(ph.FreeEnd.Min, ph.FreeEnd.Max)
		}
	}
	return phases
}

func variable(name string, lower, upper *float64, guess func(t, tf float64) float64) model.Variable {
	v := model.Variable{Name: name, Initial: math.NaN(), Final: math.NaN(), Guess: guess}
	v.Lower, v.Upper = limits(lower, upper)
	return v
}

// merged returns a variable with the bounds and the guesses that it has in each phase.
func (p *Problem) merged(v model.Variable, in func(*Phase) model.Variable) model.Variable {
	if len(p.Phases) == 0 {
		return v
	}
	hull := interval.None()
	for i := range p.Phases {
		own := in(&p.Phases[i])
		v.Within, v.Guesses = append(v.Within, interval.Interval{Lo: own.Lower, Hi: own.Upper}), append(v.Guesses, own.Guess)
		hull = hull.Join(v.Within[i])
	}
	if v.Lower, v.Upper = hull.Lo, hull.Hi; !slices.ContainsFunc(v.Within, func(own interval.Interval) bool { return own != hull }) {
		v.Within = nil
	}
	if !slices.ContainsFunc(v.Guesses, func(guess func(t, tf float64) float64) bool { return guess != nil }) {
		v.Guesses = nil
	}
	return v
}

func (p *Problem) state(s State) model.Variable {
	v := p.merged(variable(s.Name, s.Min, s.Max, s.Guess), func(ph *Phase) model.Variable {
		own, _ := ph.stateIn(s)
		return variable(s.Name, own.Min, own.Max, own.Guess)
	})
	v.Initial, v.Final = valueOr(s.Initial, math.NaN()), valueOr(s.Final, math.NaN())
	return v
}

// control binds control i, given where the phases can end.
func (p *Problem) control(i int, ends []interval.Interval) (c model.Control, err error) {
	u := p.Controls[i]
	c = model.Control{Before: valueOr(u.Initial, math.NaN()), Since: math.Inf(-1), Counted: p.Start}
	c.Variable = p.merged(variable(u.Name, u.Min, u.Max, u.Guess), func(ph *Phase) model.Variable {
		own, _ := ph.controlIn(u)
		return variable(u.Name, own.Min, own.Max, own.Guess)
	})
	c.Slew = p.slews(u)
	if c.Values, c.Allowed, err = p.valuesOf(i); err != nil || c.Values == nil {
		return c, err
	}
	c.Lower, c.Upper, c.Within = c.Values[0], c.Values[len(c.Values)-1], nil
	if err := p.bindStays(&c, i, ends); err != nil {
		return c, err
	} else if u.Initial != nil && math.Abs(c.Values[model.Nearest(c.Values, c.Before)]-c.Before) > 1e-9*math.Abs(c.Before) {
		return c, fault("Controls.Initial", i, "the initial value %v is not one that %s can take", c.Before, u.Name)
	}
	return c, nil
}

// slews returns that of a control in each phase, or nil if it has none.
func (p *Problem) slews(u Control) []float64 {
	numbers := slices.Repeat([]float64{u.Slew}, max(1, len(p.Phases)))
	for i := range p.Phases {
		own, _ := p.Phases[i].controlIn(u)
		numbers[i] = own.Slew
	}
	if slices.Max(numbers) == 0 {
		return nil
	}
	return numbers
}

// valuesOf returns all that control i can take, or nil if it is continuous. Unless the phases agree, it also returns the values of each.
func (p *Problem) valuesOf(i int) (all []float64, allowed [][]float64, err error) {
	u := p.Controls[i]
	if all, err = allowedValues("Controls", i, u.Name, u.Values, u.Step, u.Min, u.Max); err != nil || all == nil || len(p.Phases) == 0 {
		return all, nil, err
	}
	for phase := range p.Phases {
		own, j := p.Phases[phase].controlIn(u)
		values, err := allowedValues("Controls", j, u.Name, own.Values, own.Step, own.Min, own.Max)
		if allowed = append(allowed, values); err != nil {
			return nil, nil, inPhase(err, phase)
		}
	}
	all = slices.Compact(slices.Sorted(slices.Values(slices.Concat(allowed...))))
	if !slices.ContainsFunc(allowed, func(values []float64) bool { return len(values) < len(all) }) {
		allowed = nil
	}
	return all, allowed, nil
}

// allowedValues lists the values of a discrete variable in rising order. It is nil for a continuous one.
func allowedValues(field string, i int, name string, values []float64, step float64, lower, upper *float64) ([]float64, error) {
	lo, hi := limits(lower, upper)
	switch {
	case !(step >= 0) || !finite(step):
		return nil, fault(field+".Step", i, "the step of %s is %v, and must be positive", name, step)
	case step > 0 && values != nil:
		return nil, fault(field+".Step", i, "%s has both values and a step; keep one", name)
	case step > 0 && !((hi-lo)/step <= rewrite.MostValues):
		return nil, fault(field+".Step", i, "the step of %s needs a min and a max, at most %d steps apart", name, rewrite.MostValues)
	case step > 0:
		for k := range 1 + int((hi-lo)/step+1e-9) {
			// Three steps of 0.1 are 0.3, as the user would write it.
			v, _ := strconv.ParseFloat(strconv.FormatFloat(lo+float64(k)*step, 'e', 13, 64), 64)
			if math.Abs(v) < 1e-12*step {
				v = 0
			}
			values = append(values, min(hi, max(lo, v)))
		}
		return values, nil
	case values != nil && len(values) == 0:
		return nil, fault(field+".Values", i, "the list of values of %s is empty", name)
	case len(values) > rewrite.MostMixed:
		return nil, fault(field+".Values", i, "%s has %d values; the limit is %d, or use a step", name, len(values), rewrite.MostMixed)
	}
	if j := slices.IndexFunc(values, func(v float64) bool { return !finite(v) || v < lo || v > hi }); j >= 0 {
		return nil, fault(field+".Values", i, "the value %v of %s is not a finite number within its bounds", values[j], name)
	}
	return slices.Compact(slices.Sorted(slices.Values(values))), nil
}

func limits(lower, upper *float64) (float64, float64) {
	return valueOr(lower, math.Inf(-1)), valueOr(upper, math.Inf(1))
}

func valueOr(v *float64, fallback float64) float64 {
	if v == nil {
		return fallback
	}
	return *v
}
