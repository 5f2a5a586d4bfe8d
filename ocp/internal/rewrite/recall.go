package rewrite

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file puts into the point formulas what the past has settled. Each such number is
// first a variable, so that a jump which reads it can be evaluated as an audit does.

// recollection holds those variables.
type recollection struct {
	// m is what is left of the whole model.
	m, whole *model.Model
	past     *Past
	present  Moment

	vars                  []expr.ID
	values, sizes, slacks []float64
	// moments holds the variables of the states and the controls of those that are read.
	moments map[*Moment][]expr.ID
}

// recall returns a model that is shortened, with its readings cut to what is to come and its fixed ends put in.
func recall(m, whole *model.Model, past *Past) (*model.Model, error) {
	c := &recollection{m: m.Clone(), whole: whole, past: past, moments: map[*Moment][]expr.ID{}}
	c.present = Moment{Time: m.Start, Phase: len(past.Ends), States: past.States, Nearness: past.Nearness}
	if err := c.cutReadings(); err != nil {
		return nil, err
	} else if !c.begun() {
		return FixEnds(c.m), nil
	}
	own := len(c.vars) // the parameters and the ends stay variables of the model
	for i, v := range past.Parameters {
		if !math.IsNaN(v) {
			c.know(m.Parameters[i].Node, v, past.Sizes[len(m.States)+i], past.Nearness)
		}
	}
	for i, ph := range m.Phases {
		if !whole.Phases[i].Free {
			c.know(ph.Node, ph.End, 0, 0)
		} else if !ph.Free {
			c.know(ph.Node, ph.End, m.Last().End-whole.Start, past.Ends[i].Nearness)
		}
	}
	c.keepSides()
	c.m = settleReadings(c.m)
	c.dropBygones()
	numbers := make([]expr.ID, own)
	for i := range numbers {
		numbers[i] = m.Graph.Const(c.values[i])
	}
	return FixEnds(c.m.Replaced(c.vars[:own], numbers)), nil
}

// begun reports whether some of the horizon is gone.
func (c *recollection) begun() bool { return c.m.Start > c.whole.Start && !c.past.Slides }

// know gives a variable its value.
func (c *recollection) know(v expr.ID, value, size, nearness float64) expr.ID {
	size = max(size, math.Abs(value))
	c.vars, c.values, c.sizes, c.slacks = append(c.vars, v), append(c.values, value), append(c.sizes, size), append(c.slacks, nearness*size)
	return v
}

// cutReadings writes each reading as what has passed of it, and a reading of what is left.
func (c *recollection) cutReadings() error {
	m, g, tallies := c.m, c.m.Graph, c.past.Tallies
	var from, to []expr.ID
	for i, r := range c.whole.Readings {
		r, rest := Timed(c.whole, r, c.past.Parameters), g.Var()
		var late model.Moment
		m.Readings[i].Node = rest
		for end, time := range [2]*expr.ID{&m.Readings[i].From, &m.Readings[i].To} {
			var err error
			if *time, late, err = c.timeLeft([2]expr.ID{r.From, r.To}[end], r.Place); err != nil {
				return err
			}
		}
		switch {
		case !c.begun():
		case r.Kind == model.At:
			var err error
			if rest, err = c.valueAt(r, late, rest); err != nil {
				return err
			}
		case r.Kind == model.Switches:
			rest = g.Add(rest, g.Const(c.past.Controls[slices.Index(m.ControlNodes(), r.Of)].Switches))
		case r.Kind == model.Starts:
			rest = g.Add(rest, g.Const(c.past.Controls[slices.Index(m.ControlNodes(), r.Of)].Starts))
		case len(tallies) > 0:
			rest, tallies = c.tallied(r, late, rest, tallies[0]), tallies[1:]
		}
		from, to = append(from, r.Node), append(to, rest)
	}
	c.m = m.Replaced(from, to)
	return nil
}

// resolved returns a time without the ends that have passed.
func (c *recollection) resolved(when model.Moment) model.Moment {
	t := model.Moment{Fixed: when.Fixed}
	for _, k := range when.Multiples {
		if ph := c.m.Phases[k.Phase]; ph.Free {
			t.Multiples = append(t.Multiples, k)
		} else {
			t.Fixed += k.Factor * ph.End
		}
	}
	return t
}

// reached reports whether a time is the present one or before it.
func (c *recollection) reached(when model.Moment) bool {
	t := c.resolved(when)
	return t.Multiples == nil && t.Fixed <= c.m.Start+c.past.Slack
}

// timeLeft returns a time as a formula of what is left, and as a moment. One that has been reached is the start. One that is still to be chosen is never reached.
func (c *recollection) timeLeft(time expr.ID, place model.Place) (expr.ID, model.Moment, error) {
	if c.whole.Chosen(time) {
		return time, model.Moment{Fixed: math.Inf(1)}, nil
	}
	written, _, err := c.whole.Times(model.Reading{From: time, To: time, Place: place})
	when := written
	if c.past.Slides {
		when.Fixed = min(when.Fixed+(c.m.Start-c.whole.Start), c.m.Last().End)
	}
	if err != nil || c.reached(when) {
		return c.m.Graph.Const(c.m.Start), written, err
	}
	return c.resolved(when).Node(c.m), written, nil
}

// tallied joins the rest of an integral or a peak that ends at a time to what it has come to.
func (c *recollection) tallied(r model.Reading, end model.Moment, rest expr.ID, t Tally) expr.ID {
	if !finite(t.Value) {
		return rest
	}
	g := c.m.Graph
	switch before := c.know(g.Var(), t.Value, t.Size, t.Nearness); {
	case c.reached(end):
		return before
	case r.Kind == model.Peak:
		return g.Binary(expr.Max, rest, before)
	default:
		return g.Add(rest, before)
	}
}

// valueAt is a reading at a time. It is rest unless the past settles it.
func (c *recollection) valueAt(r model.Reading, when model.Moment, rest expr.ID) (expr.ID, error) {
	if !c.reached(when) {
		return rest, nil
	}
	m, past, time := c.m, c.past, c.resolved(when).Fixed
	then := func(kept Moment) bool { return math.Abs(kept.Time-time) <= past.Slack }
	end := slices.IndexFunc(past.Ends, then)
	if when.Fixed == 0 && len(when.Multiples) == 1 { // phases that took no time share their end
		end = when.Multiples[0].Phase
	}
	switch {
	case end >= 0 && m.EndsPhase(r):
		return c.at(&past.Ends[end], r.Of), nil
	case then(c.present) && (m.Graph.Depends(m.ControlNodes(), r.Of) || slices.ContainsFunc(past.States, math.IsNaN)):
		return rest, nil
	case then(c.present):
		return c.at(&c.present, r.Of), nil
	}
	i := slices.IndexFunc(past.Moments, then)
	if i < 0 {
		return 0, r.Place.Errorf("the time %v has passed, and nothing was kept of it", time)
	}
	return c.at(&past.Moments[i], r.Of), nil
}

// at is a running formula at a moment.
func (c *recollection) at(moment *Moment, formula expr.ID) expr.ID {
	m, g := c.m, c.m.Graph
	if c.moments[moment] == nil {
		vars := []expr.ID{g.Const(moment.Time), g.Const(float64(moment.Phase))}
		sizes := slices.Concat(c.past.Sizes[:len(m.States)], c.past.Sizes[len(m.States)+len(m.Parameters):])
		for i, value := range slices.Concat(moment.States, moment.Controls) {
			vars = append(vars, c.know(g.Var(), value, sizes[i], moment.Nearness))
		}
		c.moments[moment] = vars
	}
	vars := c.moments[moment]
	return g.Replace(formula, slices.Concat([]expr.ID{m.Time, m.Phase}, model.Nodes(m.States), m.ControlNodes())[:len(vars)], vars)
}

// unsettled marks, by ID, the nodes under some point formulas that a plan can still change.
func (c *recollection) unsettled(roots []expr.ID) []bool {
	m := c.m
	inputs := m.PointInputs()[:len(m.Readings)]
	for i, q := range m.Parameters {
		if i >= len(c.past.Parameters) || math.IsNaN(c.past.Parameters[i]) {
			inputs = append(inputs, q.Node)
		}
	}
	return m.Graph.Varying(append(inputs, m.FreeEnds()...), roots...)
}

// evaluate runs some formulas of the variables, each of which may be off by a slack.
func (c *recollection) evaluate(roots []expr.ID, slacks []float64) *expr.Program {
	program := c.m.Graph.Program(c.vars, roots)
	copy(program.In(), c.values)
	program.RunBlunt(slacks)
	return program
}

// keepSides gives each jump that the past has settled the level that it had in the plans.
func (c *recollection) keepSides() {
	g, roots := c.m.Graph, c.m.Points()
	open := c.unsettled(roots)
	jumps := slices.DeleteFunc(g.Rough(c.vars, roots...), func(id expr.ID) bool { return open[id] || !g.Node(id).Op.Jumps() })
	program, levels := c.evaluate(jumps, c.slacks), make([]expr.ID, len(jumps))
	for i := range levels {
		levels[i] = g.Const(program.Out(i))
	}
	c.m = c.m.Replaced(jumps, levels)
}

// dropBygones drops each pin and each point constraint that the past has settled. It warns of a constraint that is broken.
func (c *recollection) dropBygones() {
	m := c.m
	open := c.unsettled(m.Points())
	settled := slices.DeleteFunc(slices.Clone(m.Point), func(row model.Constraint) bool { return open[row.Node] })
	program := c.evaluate(model.Functions(settled), floats.ScaleTo(make([]float64, len(c.sizes)), tolerance, c.sizes))
	for i, row := range settled {
		if v, slack := program.Out(i), max(program.Slack(i), tolerance); !(v >= row.Lower-slack && v <= row.Upper+slack) {
			m.Warnings = append(m.Warnings, fmt.Sprintf("the constraint %q was missed, and no plan can mend that now", row.Name))
		}
	}
	m.Point = slices.DeleteFunc(m.Point, func(row model.Constraint) bool { return !open[row.Node] })
	pins, texts := m.Pins, m.PinTexts
	m.Pins, m.PinTexts = nil, nil
	for i, pin := range pins {
		if open[pin] {
			m.Pins, m.PinTexts = append(m.Pins, pin), append(m.PinTexts, texts[i])
		}
	}
}
