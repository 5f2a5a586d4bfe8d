package ocp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file compiles what a score reads over the horizon. An integral is a state that
// results do not show, and a control on an interval is the rise of its integral there.

// horizon is what such scores need beyond the model.
type horizon struct {
	// grid is nil in a first reading, which only finds whether it is needed, and the times that must be nodes.
	grid   shooting.Grid
	needed bool
	marks  []shooting.Instant
	jumps  treatment
	// schedule is nil unless the discrete choices are already made.
	schedule *schedule
	// ends holds the nominal end of each phase, and nudges counts how often they were moved apart from other times.
	ends   []float64
	nudges int
	// moving and staying hold the changes of a schedule that may leave their nominal times, and those that may not.
	moving, staying []float64
}

// declareHorizon gives the point functions their words for the whole horizon.
func (c *compiled) declareHorizon() error {
	words := map[string]func([]expr.ID) (expr.ID, error){
		"integral": c.integralOf, "peak": c.peakOf,
		"switches": func(args []expr.ID) (expr.ID, error) { return c.changesOf(args, false) },
		"starts":   func(args []expr.ID) (expr.ID, error) { return c.changesOf(args, true) },
	}
	for name, call := range words {
		if _, taken := c.fixed.Functions[name]; !taken {
			c.fixed.Functions[name] = formula.Function{First: &c.running, Call: call}
		}
	}
	for _, u := range c.Controls {
		c.fixed.Series[u.Name] = func(time expr.ID) (expr.ID, error) {
			at, err := c.instant(time)
			if err == nil && c.passed(at) {
				return c.recalled(u.Node, at)
			} else if err != nil || c.awaitsGrid(at) {
				return c.Graph.Var(), err
			}
			at.After = true
			return c.controlOn(u.Node, min(c.nodeAt(at), len(c.grid)-2)), nil
		}
	}
	return nil
}

// awaitsGrid notes times that must be nodes. It reports whether this is the first reading.
func (c *compiled) awaitsGrid(times ...shooting.Instant) bool {
	c.needed, c.marks = true, append(c.marks, times...)
	return c.grid == nil
}

// layGrid returns the grid for a second reading.
func (c *compiled) layGrid() (shooting.Grid, error) {
	const what = "a control at a time, a peak, a slew or a discrete choice"
	if c.scheme.LinearControls {
		return nil, fault("Scheme", -1, "%s needs controls that are constant on each interval", what)
	}
	c.moderateEnd()
	grid := shooting.NewGrid(&c.Model, c.intervals, slices.Concat(c.Edges(limit.Samples), c.marks, c.keptNodes()))
	if n := len(grid) - 1; n > limit.Samples {
		return nil, fault("Intervals", -1, "the grid has %d intervals; with %s the limit is %d", n, what, limit.Samples)
	}
	for _, node := range grid {
		if c.FreeEnd && math.Abs(node.Fixed-c.Start*(1-node.Share)) > 1e-9*(c.End-c.Start) {
			return nil, fault("End", -1, "under a free end, %s needs every time to be a share of the horizon, as tf / 2 is; one is about %.4g", what, node.At(c.End))
		}
	}
	return grid, nil
}

func (c *compiled) nodeAt(at shooting.Instant) int {
	return c.grid.Node(at, c.End)
}

// isGate reports whether interval k of the grid has no length.
func (c *compiled) isGate(k int) bool { return k >= 0 && k+1 < len(c.grid) && c.grid[k+1].After }

// timeOf is the real time of an instant, as a point function.
func (c *compiled) timeOf(at shooting.Instant) expr.ID {
	if c.Clock != nil {
		return c.sample(c.Clock.Time, at)
	}
	return c.nominalTime(at)
}

func (c *compiled) nominalTime(at shooting.Instant) expr.ID {
	return c.Graph.Add(c.Graph.Const(at.Fixed), c.Graph.Scale(at.Share, c.end))
}

// stretch reads the times that may follow a running formula.
func (c *compiled) stretch(word string, args []expr.ID) (from, to shooting.Instant, err error) {
	switch len(args) {
	case 1:
		return shooting.Instant{Fixed: c.Start}, c.Last(), nil
	case 3:
		from, early := c.instant(args[1])
		to, late := c.instant(args[2])
		if err = cmp.Or(early, late); err == nil && to.At(c.End) < from.At(c.End) {
			err = fmt.Errorf("%s runs backwards, from %v to %v", word, from.At(c.End), to.At(c.End))
		}
		return from, to, err
	}
	return from, to, fmt.Errorf("write %s(f), or %[1]s(f, from, to)", word)
}

// accumulator returns the state that starts at zero and has a rate.
func (c *compiled) accumulator(rate expr.ID) int {
	own := c.firstSum
	if i := slices.Index(c.Rates[own:], rate); i >= 0 {
		return own + i
	}
	c.Rates, c.readsInitial = append(c.Rates, rate), append(c.readsInitial, true)
	c.States = append(c.States, shooting.Variable{
		Name: fmt.Sprintf("integral %d of the score", len(c.States)-own+1), Node: c.Graph.Var(), Lower: math.Inf(-1), Upper: math.Inf(1), Final: math.NaN(),
	})
	return len(c.States) - 1
}

func (c *compiled) integralOf(args []expr.ID) (expr.ID, error) {
	from, to, err := c.stretch("integral", args)
	if err != nil {
		return 0, err
	}
	g, rate, factor := c.Graph, args[0], 1.0
	before, from := c.soFar(tally{node: rate, from: from, to: to})
	if c.passed(to) {
		return g.Const(before), nil
	}
	for f, operand, ok := g.Multiple(rate); ok; f, operand, ok = g.Multiple(rate) { // so that the periods of a tariff share a state
		rate, factor = operand, factor*f
	}
	state := c.accumulator(c.paced(rate))
	return g.Add(g.Const(before), g.Scale(factor, g.Sub(c.sample(state, to), c.sample(state, from)))), c.checkSamples()
}

// meanRate is the rate of a control's integral: over time or, if the end is free, over the share of the horizon.
func (c *compiled) meanRate(control expr.ID) expr.ID {
	if g := c.Graph; c.FreeEnd {
		return g.Div(control, g.Sub(c.end, g.Const(c.Start)))
	}
	return control
}

// controlOn is a control on interval k. On a gate it is as before.
func (c *compiled) controlOn(control expr.ID, k int) expr.ID {
	if c.isGate(k) {
		k--
	}
	g, state, length := c.Graph, c.accumulator(c.meanRate(control)), c.grid[k+1].Fixed-c.grid[k].Fixed
	if c.FreeEnd {
		length = c.grid[k+1].Share - c.grid[k].Share
	}
	rise := g.Sub(c.sample(state, c.grid[k+1]), c.sample(state, c.grid[k]))
	known := shooting.Rise{Control: control, Interval: k, Length: length}
	if u := c.Controls[slices.Index(shooting.Nodes(c.Controls), control)]; finite(u.Upper - u.Lower) {
		known.Spread = length * (u.Upper - u.Lower)
	}
	known.Whole = c.isWeight(control)
	c.Rises[rise] = known
	if fall, slope, _ := g.Peel(g.Neg(rise)); slope > 0 { // the graph turns a difference round
		known.Length = -length
		c.Rises[fall] = known
	}
	return g.Scale(1/length, rise)
}

// atNode turns a running formula into a point function, with the controls and the jumps in time of an interval.
func (c *compiled) atNode(f expr.ID, node, interval int) expr.ID {
	g := c.Graph
	jumps := c.TimeJumps(g, f)
	// Under a free end, every edge keeps its share of the horizon, so any final time will do.
	clock, middle := []expr.ID{c.Time, c.end}, []expr.ID{g.Const((c.grid[interval].At(c.End) + c.grid[interval+1].At(c.End)) / 2), g.Const(c.End)}
	if !c.FreeEnd {
		clock = clock[:1]
	}
	from, to := append(slices.Clone(jumps), c.Time), append(g.Template(jumps...).With(clock, middle), c.timeOf(c.grid[node]))
	for _, i := range expr.Marked(g.Reads(shooting.Nodes(c.States), f)) {
		from, to = append(from, c.States[i].Node), append(to, c.sample(i, c.grid[node]))
	}
	for _, i := range expr.Marked(g.Reads(shooting.Nodes(c.Controls), f)) {
		from, to = append(from, c.Controls[i].Node), append(to, c.controlOn(c.Controls[i].Node, interval))
	}
	return g.Template(f).With(from, to)[0]
}

func (c *compiled) peakOf(args []expr.ID) (expr.ID, error) {
	from, to, err := c.stretch("peak", args)
	if err != nil {
		return 0, err
	}
	before, from := c.soFar(tally{node: args[0], from: from, to: to, peak: true})
	if finite(before) && !c.ahead(to) {
		return c.Graph.Const(before), nil
	} else if c.awaitsGrid(from, to) {
		return c.Graph.Var(), nil
	}
	from.After = from != to
	g, f, first, last := c.Graph, args[0], c.nodeAt(from), c.nodeAt(to)
	held := slices.Contains(g.Reads(shooting.Nodes(c.Controls), f), true) || c.TimeJumps(g, f) != nil
	if held && first == last {
		return 0, errors.New("the peak of a control or of held data needs an interval, and its two times are the same")
	}
	var values []expr.ID
	for k := first; k <= last; k++ {
		// An interval counts with both its ends, which are one value unless states or time move it.
		for _, interval := range [2]int{k - 1, k} {
			if held && (interval < first || interval >= last || c.isGate(interval)) {
				continue
			}
			if v := c.atNode(f, k, min(max(interval, 0), len(c.grid)-2)); len(values) == 0 || v != values[len(values)-1] {
				values = append(values, v)
			}
		}
	}
	if finite(before) {
		values = append(values, g.Const(before))
	}
	peak := values[0]
	for _, v := range values[1:] {
		peak = g.Binary(expr.Max, peak, v)
	}
	return peak, nil
}

// limitSlews ties the values of each control that has a slew.
func (c *compiled) limitSlews() error {
	g := c.Graph
	for i, u := range c.problem.Controls {
		slewed := func(ph Phase) bool { own, _ := ph.controlIn(u); return own.Slew > 0 }
		if u.Slew == 0 && !slices.ContainsFunc(c.problem.Phases, slewed) || c.awaitsGrid() {
			continue
		}
		for k := range len(c.grid) - 1 {
			// The value before the start counts as having held for as long as the first interval.
			u, before, since := c.controlAt(i, k), g.Const(valueOr(u.Initial, 0)), max(k-1, 0)
			if u.Slew == 0 || c.isGate(k) {
				continue
			} else if c.isGate(since) {
				since--
			}
			if k > 0 {
				before = c.controlOn(c.Controls[i].Node, k-1)
			} else if u.Initial == nil {
				continue
			}
			change, most := g.Sub(c.controlOn(c.Controls[i].Node, k), before), g.Scale(u.Slew, g.Sub(c.timeOf(c.grid[since+1]), c.timeOf(c.grid[since])))
			c.require("the slew of "+u.Name, g.Sub(change, most))
			c.require("the slew of "+u.Name, g.Sub(g.Neg(change), most))
		}
	}
	return nil
}

// require adds the smooth point constraint that a node is at most zero.
func (c *compiled) require(name string, node expr.ID) {
	if v, constant := c.Graph.Value(node); !constant || v > 0 {
		c.Point = append(c.Point, shooting.Constraint{Name: name, Node: node, Lower: math.Inf(-1)})
	}
}
