package staged

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// declare takes over the model's variables and its running formulas.
func (b *builder) declare() error {
	m := b.m
	for _, x := range m.States {
		b.States, b.centres = append(b.States, b.variable(x)), append(b.centres, x.Centre)
	}
	for _, q := range m.Parameters {
		b.Parameters = append(b.Parameters, b.variable(q.Variable))
	}
	for _, u := range m.Controls {
		v := b.variable(u.Variable)
		v.Stepwise = u.Values != nil
		b.Controls = append(b.Controls, v)
	}
	if b.FreeEnd {
		b.addEnd(0)
	}
	b.Rates, b.Resets, b.Lagrange, b.ReadsInitial = slices.Clone(m.Rates), slices.Clone(m.Resets), m.Lagrange, m.Shaped
	b.Stated = m.Lagrange
	for _, row := range m.Path {
		b.Path = append(b.Path, constraint(row))
	}
	for _, row := range m.Integral {
		b.Integral = append(b.Integral, constraint(row))
	}
	b.declareClock()
	return nil
}

func constraint(row model.Constraint) shooting.Constraint {
	return shooting.Constraint{Name: row.Name, Node: row.Node, Lower: row.Lower, Upper: row.Upper, Names: row.Names, Firm: row.Firm}
}

func (b *builder) variable(v model.Variable) shooting.Variable {
	own := shooting.Variable{Name: v.Name, Node: v.Node, Lower: v.Lower, Upper: v.Upper, Initial: v.Initial, Final: v.Final, Within: v.Within, Guess: v.Guess}
	if line := b.Line; v.Guesses != nil {
		own.Guess = func(t, tf float64) float64 {
			if guess := v.Guesses[line.PhaseAt(t)]; guess != nil {
				return guess(t, tf)
			}
			return math.NaN()
		}
	}
	return own
}

// helper returns a variable that is the program's own, with no initial or final value.
func (b *builder) helper(name string, within interval.Interval, like expr.ID) shooting.Variable {
	v := shooting.Variable{Name: name, Node: b.g.Var(), Lower: within.Lo, Upper: within.Hi, Initial: math.NaN(), Final: math.NaN(), Like: like}
	if b.box != nil {
		b.box[v.Node] = within
	}
	return v
}

func (b *builder) addState(v shooting.Variable, rate expr.ID) int {
	b.States, b.Rates = append(b.States, v), append(b.Rates, rate)
	return len(b.States) - 1
}

// needState gives a program that has no state one that stays at zero, since the steps and the engines count on one.
func (b *builder) needState() error {
	if len(b.States) == 0 {
		idle := b.helper("an idle state", interval.All(), expr.One)
		idle.Initial, idle.Steady = 0, true
		b.addState(idle, expr.Zero)
	}
	return nil
}

func (b *builder) addControl(v shooting.Variable) expr.ID {
	v.Stepwise = true
	b.Controls = append(b.Controls, v)
	return v.Node
}

// addEnd makes a parameter of the free end of a phase.
func (b *builder) addEnd(phase int) {
	within := b.Line.Ranges[phase]
	guess := min(max(b.Line.Ends[phase], within.Lo), within.Hi)
	b.Parameters = append(b.Parameters, shooting.Variable{
		Name: cmp.Or(b.m.Phases[phase].Name, "tf"), Node: b.m.Phases[phase].Node, Lower: within.Lo, Upper: within.Hi, Initial: math.NaN(), Final: math.NaN(),
		Guess: func(_, _ float64) float64 { return guess },
	})
}

// isLinear reports whether a control is a broken line.
func (b *builder) isLinear(u shooting.Variable) bool { return b.Scheme.LinearControls && !u.Stepwise }

// unknowns are the running variables other than the time.
func (b *builder) unknowns() []expr.ID { return append(b.Inputs()[1:], b.m.FreeEnds()...) }

// rewriteRunning replaces each running formula. It says which are rates.
func (b *builder) rewriteRunning(change func(id expr.ID, isRate bool) expr.ID) {
	for i, rate := range b.Rates {
		b.Rates[i] = change(rate, true)
	}
	for _, rows := range [2][]shooting.Constraint{b.Path, b.Integral} {
		for i, row := range rows {
			rows[i].Node = change(row.Node, false)
		}
	}
	b.Lagrange, b.Stated = change(b.Lagrange, false), change(b.Stated, false)
}

// rewriteAside replaces each running formula that only passes a value on, or measures.
func (b *builder) rewriteAside(change func(id expr.ID) expr.ID) {
	var places []*expr.ID
	for i := range b.Updates {
		places = append(places, &b.Updates[i].Next)
	}
	for i := range b.Path {
		places = append(places, &b.Path[i].Like, &b.Path[i].Offset)
	}
	for i := range b.States {
		places = append(places, &b.States[i].Like)
	}
	for i := range b.Controls {
		places = append(places, &b.Controls[i].Like)
	}
	for _, ch := range b.Choices {
		places = append(places, &ch.level)
	}
	for _, place := range places {
		if *place != expr.Zero {
			*place = change(*place)
		}
	}
}
