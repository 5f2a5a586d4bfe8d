package ocp

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file compiles what the rest of a problem reads of the time that has passed.

// past is what has happened before the start of a problem.
type past struct {
	// origin is the start of the whole horizon, and two times within slack are one.
	origin, slack float64
	// nodes are the times to come that stay nodes of the grid.
	nodes []float64
	// moments are the scored times that have passed.
	moments []moment
	// tallies holds what each integral and each peak of the score has come to, in the
	// order of the formulas, and used the same for each integral constraint.
	tallies, used []float64
	// controls holds the history of each control.
	controls []history
	// times is nil unless the horizon slides. It then holds the times that the formulas
	// name, in their order, as they were before it moved by shift.
	times []shooting.Instant
	shift float64
	// bounds holds those of each state, with the one that its report breaks.
	// What is broken at the start must hold again from the time grace on.
	bounds []Range
	grace  float64
	// planned is set if there is an earlier plan to start from.
	planned bool
}

// moment holds the states at a time, and the controls that followed.
type moment struct {
	time             float64
	states, controls []float64
}

// history says what a control has been since when, and how often it changed.
type history struct {
	value, since     float64
	switches, starts float64
}

// tally is an integral or a peak that the score reads.
type tally struct {
	node     expr.ID
	from, to shooting.Instant
	peak     bool
}

// recall is what a compiled problem keeps for planning again.
type recall struct {
	// times and tallies are in the order of the formulas.
	times   []shooting.Instant
	tallies []tally
	// readsClock is set if a point function of a sliding horizon reads the time.
	readsClock bool
	// eased names the constraints that the start breaks.
	eased []string
}

// replans reports whether there is a plan to fall back on, so that a quick failure is worth more than a slow last try.
func (c *compiled) replans() bool { return c.problem.past != nil && c.problem.past.planned }

func (c *compiled) slides() bool { return c.problem.past != nil && c.problem.past.times != nil }

// origin is the earliest time that a formula may name.
func (c *compiled) origin() float64 {
	if p := c.problem.past; p != nil && !c.slides() {
		return p.origin
	}
	return c.Start
}

// passed and ahead report whether a time is before the start, and after it.
func (c *compiled) passed(at shooting.Instant) bool {
	return c.problem.past != nil && at.At(c.End) < c.Start-c.problem.past.slack
}

func (c *compiled) ahead(at shooting.Instant) bool {
	return c.problem.past == nil || at.At(c.End) > c.Start+c.problem.past.slack
}

// noted lists a time that the problem names, and returns it as it stands now.
func (c *compiled) noted(at shooting.Instant) shooting.Instant {
	if p := c.problem.past; c.slides() && len(c.times) < len(p.times) {
		at = shooting.Instant{Fixed: min(p.times[len(c.times)].Fixed+p.shift, c.End)}
	}
	if c.times = append(c.times, at); !c.passed(at) && !c.ahead(at) {
		return shooting.Instant{Fixed: c.Start}
	}
	return at
}

func (c *compiled) keptNodes() (nodes []shooting.Instant) {
	if p := c.problem.past; p != nil {
		for _, t := range p.nodes {
			nodes = append(nodes, shooting.Instant{Fixed: t})
		}
	}
	return nodes
}

// recalled is a running formula at a time that has passed.
func (c *compiled) recalled(f expr.ID, at shooting.Instant) (expr.ID, error) {
	g, p := c.Graph, c.problem.past
	i := slices.IndexFunc(p.moments, func(m moment) bool { return math.Abs(m.time-at.Fixed) <= p.slack })
	if i < 0 {
		return 0, fmt.Errorf("the time %v has passed, and nothing was kept of it", at.Fixed)
	}
	m := p.moments[i]
	var values []expr.ID
	for _, v := range slices.Concat([]float64{m.time}, m.states, m.controls) {
		values = append(values, g.Const(v))
	}
	inputs := shooting.Nodes(slices.Concat(c.States[:len(m.states)], c.Controls[:len(m.controls)]))
	return g.Template(f).With(append([]expr.ID{c.Time}, inputs...), values)[0], nil
}

// statesAt returns the problem's own states at a time.
func (c *compiled) statesAt(at shooting.Instant) (states []expr.ID, err error) {
	states = make([]expr.ID, len(c.problem.States))
	for i := 0; i < len(states) && err == nil; i++ {
		if c.passed(at) {
			states[i], err = c.recalled(c.States[i].Node, at)
		} else {
			states[i] = c.sample(i, at)
		}
	}
	return states, err
}

// soFar lists an integral or a peak. It returns what that has come to, and where the rest begins.
func (c *compiled) soFar(t tally) (float64, shooting.Instant) {
	before := t.nothing()
	if p := c.problem.past; p != nil && len(c.tallies) < len(p.tallies) {
		before = p.tallies[len(c.tallies)]
	}
	if c.tallies = append(c.tallies, t); c.passed(t.from) {
		return before, shooting.Instant{Fixed: c.Start}
	}
	return before, t.from
}

// nothing is the value of a tally before it begins.
func (t tally) nothing() float64 {
	if t.peak {
		return math.Inf(-1)
	}
	return 0
}

// bygone reports whether the past has settled a point constraint, so that no plan can
// mend it. It warns of one that is broken.
func (c *compiled) bygone(row shooting.Constraint) bool {
	g, p := c.Graph, c.problem.past
	if p == nil || c.Start == p.origin || c.slides() || slices.ContainsFunc(g.Reach(row.Node), func(id expr.ID) bool { return g.Node(id).Op == expr.Var }) {
		return false
	}
	program := g.Program(nil, []expr.ID{row.Node})
	program.Run()
	if v := program.Out(0); !(v >= row.Lower-1e-6 && v <= row.Upper+1e-6) {
		c.warnings = append(c.warnings, fmt.Sprintf("the constraint %q was missed, and no plan can mend that now", row.Name))
	}
	return true
}

func (c *compiled) changesBefore(ch *choice, onlyStarts bool) float64 {
	switch p := c.problem.past; {
	case p == nil || c.slides() || ch.control < 0:
		return 0
	case onlyStarts:
		return p.controls[ch.control].starts
	default:
		return p.controls[ch.control].switches
	}
}

// finishDwell holds a choice that changed shortly before the start.
func (c *compiled) finishDwell(ch *choice, times []float64) {
	if p := c.problem.past; p != nil && ch.dwell > 0 {
		for k := 0; k < len(times)-1 && times[k]-p.controls[ch.control].since < ch.dwell*(1-1e-9); k++ {
			c.require("the dwell of "+ch.name, c.Graph.Sub(expr.One, c.takes(ch, ch.before, k)))
		}
	}
}

// ease takes from each integral constraint what is used up. It also waives, until a
// time of grace, each bound and path constraint that the start breaks.
func (c *compiled) ease() error {
	g, p := c.Graph, c.problem.past
	if p == nil {
		return nil
	}
	for i := range min(len(c.Integral), len(p.used)) {
		c.Integral[i].Lower -= p.used[i]
		c.Integral[i].Upper -= p.used[i]
	}
	for i, own := range p.bounds {
		v := c.States[i]
		if lower, upper := limits(own.Min, own.Max); v.Initial < lower {
			c.Path = append(c.Path, shooting.Constraint{Name: "the bounds of " + v.Name, Node: v.Node, Lower: lower, Upper: math.Inf(1)})
		} else if v.Initial > upper {
			c.Path = append(c.Path, shooting.Constraint{Name: "the bounds of " + v.Name, Node: v.Node, Lower: math.Inf(-1), Upper: upper})
		}
	}
	for i, row := range c.Path {
		if breach := c.Breach(row); breach != 0 {
			met := max(row.Upper-breach, (row.Lower+row.Upper)/2)
			if breach < 0 {
				met = min(row.Lower-breach, (row.Lower+row.Upper)/2)
			}
			c.Path[i].Node, c.eased = g.If(g.Binary(expr.Less, c.Time, g.Const(p.grace)), g.Const(met), row.Node), append(c.eased, row.Name)
		}
	}
	return nil
}
