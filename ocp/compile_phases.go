package ocp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file compiles what phases replace. Each such part becomes one formula that jumps in time.

// newMerger returns what joins the formulas of the phases.
func (c *compiled) newMerger() *expr.Merger {
	starts, made := []float64{c.Start}, map[string]expr.ID{}
	for _, ph := range c.Phases[:len(c.Phases)-1] {
		starts = append(starts, ph.End)
	}
	c.Selectors = map[expr.ID]bool{}
	return &expr.Merger{Graph: c.Graph, Choose: func(values []float64) expr.ID {
		if slices.Min(values) == slices.Max(values) {
			return c.Graph.Const(values[0])
		}
		key := fmt.Sprint(values)
		if _, done := made[key]; !done {
			table, _ := expr.NewTable([][]float64{starts}, values, 0) // only a spline can fail
			made[key] = c.Graph.Read(table, c.Time, expr.Zero)
			c.Selectors[made[key]] = true
		}
		return made[key]
	}}
}

// byPhase merges a node with what replaces it in some phases.
func (c *compiled) byPhase(usual expr.ID, replace func(ph *Phase) (id expr.ID, replaced bool, err error)) (expr.ID, error) {
	phases := c.problem.Phases
	if len(phases) == 0 {
		return usual, nil
	}
	ids := slices.Repeat([]expr.ID{usual}, len(phases))
	for i := range phases {
		if id, replaced, err := replace(&phases[i]); err != nil {
			return 0, inPhase(err, i)
		} else if replaced {
			ids[i] = id
		}
	}
	return c.merger.Merge(ids), nil
}

// parseRunning reads a running formula. An empty one replaces nothing.
func (c *compiled) parseRunning(text, field string, index int) (id expr.ID, given bool, err error) {
	if text == "" {
		return expr.Zero, false, nil
	}
	id, err = c.running.Parse(text)
	return id, true, formulaError(err, field, index)
}

// phaseVariables gives the states and the controls the bounds and the guesses of each phase.
func (c *compiled) phaseVariables() {
	phases := c.problem.Phases
	type entry struct {
		lower, upper *float64
		guess        func(t, tf float64) float64
	}
	merge := func(v *shooting.Variable, in func(ph *Phase) entry) {
		within, guesses := make([]interval.Interval, len(phases)), make([]func(t, tf float64) float64, len(phases))
		hull := interval.None()
		for i := range phases {
			e := in(&phases[i])
			within[i].Lo, within[i].Hi = limits(e.lower, e.upper)
			hull, guesses[i] = hull.Join(within[i]), e.guess
		}
		if v.Lower, v.Upper = hull.Lo, hull.Hi; slices.ContainsFunc(within, func(own interval.Interval) bool { return own != hull }) {
			v.Within = within
		}
		if slices.ContainsFunc(guesses, func(f func(t, tf float64) float64) bool { return f != nil }) {
			v.Guess = func(t, tf float64) float64 {
				if guess := guesses[c.phaseAt(t)]; guess != nil {
					return guess(t, tf)
				}
				return math.NaN()
			}
		}
	}
	for i := 0; i < len(c.problem.States) && len(phases) > 0; i++ {
		merge(&c.States[i], func(ph *Phase) entry {
			s, _ := ph.stateIn(c.problem.States[i])
			return entry{s.Min, s.Max, s.Guess}
		})
	}
	for i := 0; i < len(c.problem.Controls) && len(phases) > 0; i++ {
		merge(&c.Controls[i], func(ph *Phase) entry {
			u, _ := ph.controlIn(c.problem.Controls[i])
			return entry{u.Min, u.Max, u.Guess}
		})
	}
}

// phaseAt is the place of the phase that holds a nominal time. An end belongs to the next.
func (c *compiled) phaseAt(t float64) int {
	i, _ := slices.BinarySearchFunc(c.Phases[:len(c.Phases)-1], t, func(ph shooting.Phase, t float64) int { return cmp.Or(cmp.Compare(ph.End, t), -1) })
	return i
}

// controlAt returns a control of the problem as it is on an interval.
func (c *compiled) controlAt(i, k int) Control {
	u := c.problem.Controls[i]
	if len(c.problem.Phases) > 0 {
		u, _ = c.problem.Phases[c.phaseAt(c.grid[k].Fixed)].controlIn(u)
	}
	return u
}

// resets compiles the value of each state on entering a phase.
func (c *compiled) resets() error {
	for i := 0; i < len(c.problem.States) && c.Phases != nil; i++ {
		s, number := c.problem.States[i], -1
		reset, err := c.byPhase(c.States[i].Node, func(ph *Phase) (expr.ID, bool, error) {
			_, j := ph.stateIn(s)
			if number++; j < 0 {
				return 0, false, nil
			}
			id, given, err := c.parseRunning(ph.States[j].Reset, "States.Reset", j)
			if !given || err != nil {
				return 0, false, err
			}
			c.Phases[number].Resets = true
			return c.onEntering(id, i, number), true, c.checkReset(id, j)
		})
		if err != nil {
			return err
		}
		c.Resets = append(c.Resets, reset)
	}
	return nil
}

// onEntering keeps a reset from acting again at the gates within its phase.
func (c *compiled) onEntering(reset expr.ID, state, phase int) expr.ID {
	g, start := c.Graph, c.Phases[phase-1].End
	entering := g.Binary(expr.Less, c.Time, g.Const(start+1e-11*(c.End-c.Start)))
	return g.If(entering, reset, c.States[state].Node)
}

func (c *compiled) checkReset(id expr.ID, entry int) error {
	g := c.Graph
	if i := slices.Index(g.Reads(shooting.Nodes(c.Controls), id), true); i >= 0 {
		return fault("States.Reset", entry, "a reset cannot read the control %s, which has no value between two phases; use a parameter", c.Controls[i].Name)
	}
	if len(g.Rough(append(c.Inputs()[1:], c.PointInputs()...), id)) > 0 {
		return fault("States.Reset", entry, "a reset must be smooth in the unknowns; let it read a parameter, and tie that to the jump by a point constraint")
	}
	return nil
}

// phasePaths adds the path constraints of the phases. Those of one shape share a row.
func (c *compiled) phasePaths() error {
	type kind struct {
		shape        int32
		lower, upper float64
		// nth tells apart the constraints of one phase.
		nth int
	}
	phases := c.problem.Phases
	var rows []shooting.Constraint
	var nodes [][]expr.ID
	places := map[kind]int{}
	for i, ph := range phases {
		own, err := c.runningConstraints("Path", ph.Path)
		if err != nil {
			return inPhase(err, i)
		}
		for _, row := range own {
			key := kind{c.merger.Shape(row.Node), row.Lower, row.Upper, 0}
			j, found := places[key]
			for ; found && rows[j].Names[i] != ""; j, found = places[key] {
				key.nth++
			}
			if !found {
				j, places[key], row.Names = len(rows), len(rows), make([]string, len(phases))
				rows, nodes = append(rows, row), append(nodes, slices.Repeat([]expr.ID{row.Node}, len(phases)))
			}
			rows[j].Names[i], nodes[j][i] = row.Name, row.Node
		}
	}
	for j, row := range rows {
		row.Node = c.merger.Merge(nodes[j])
		c.Path = append(c.Path, c.onlyIn(row))
	}
	return c.checkExpansion("Path", -1, 0)
}

// onlyIn makes a row hold by itself in the phases in which it has no name.
func (c *compiled) onlyIn(row shooting.Constraint) shooting.Constraint {
	g, idle := c.Graph, make([]bool, len(row.Names))
	for i, name := range row.Names {
		idle[i] = name == ""
	}
	if outside := c.merger.In(idle); g.Node(row.Node).Op.IsCondition() && row.Lower == 1 {
		row.Node = g.Binary(expr.Or, outside, row.Node)
	} else {
		row.Node = g.If(outside, g.Const(min(max(0, row.Lower), row.Upper)), row.Node)
	}
	return row
}

// isReset reports whether a state jumps on entering some phase.
func (c *compiled) isReset(state int) bool {
	return state < len(c.Resets) && c.Resets[state] != c.States[state].Node
}

// phaseValues gives a discrete control all the values of its phases, and the longest dwell.
func (c *compiled) phaseValues(ch *choice) error {
	var all []float64
	for i := range c.problem.Phases {
		u, j := c.problem.Phases[i].controlIn(c.problem.Controls[ch.control])
		values, err := allowedValues("Controls", j, u.Name, u.Values, u.Step, u.Min, u.Max)
		if err != nil {
			return inPhase(err, i)
		}
		all, ch.allowed, ch.dwell = append(all, values...), append(ch.allowed, values), max(ch.dwell, u.Dwell)
	}
	if all != nil {
		ch.values = slices.Compact(slices.Sorted(slices.Values(all)))
	}
	if !slices.ContainsFunc(ch.allowed, func(values []float64) bool { return len(values) < len(ch.values) }) {
		ch.allowed = nil
	}
	return nil
}

// allows reports whether a choice may take the value at a place on interval k.
func (c *compiled) allows(ch *choice, place, k int) bool {
	return ch.allowed == nil || slices.Contains(ch.allowed[c.phaseAt(c.grid[k].Fixed)], ch.values[place])
}

// weightRanges returns the bounds of weight i in each phase, or nil if they are always the same.
func (ch *choice) weightRanges(i int) (within []interval.Interval) {
	for _, values := range ch.allowed {
		var r interval.Interval
		if slices.Contains(values, ch.values[i+1]) {
			if r.Hi = 1; len(values) == 1 {
				r.Lo = 1
			}
		}
		within = append(within, r)
	}
	return within
}

// limitWeights keeps their sum at most 1, and at 1 in a phase that does not allow the lowest value.
func (c *compiled) limitWeights(ch *choice, sum expr.ID) {
	below := shooting.Constraint{Name: "the values of " + ch.name, Node: sum, Lower: math.Inf(-1), Upper: 1}
	if ch.allowed == nil {
		c.Path = append(c.Path, below)
		return
	}
	at := below
	at.Lower, at.Names, below.Names = 1, make([]string, len(ch.allowed)), make([]string, len(ch.allowed))
	for i, values := range ch.allowed {
		if values[0] == ch.values[0] {
			below.Names[i] = below.Name
		} else if len(values) > 1 {
			at.Names[i] = at.Name
		}
	}
	c.Path = append(c.Path, c.onlyIn(below), c.onlyIn(at))
}

// comparePhases turns each comparison of the time with a free end into a question of which phase it is.
func (c *compiled) comparePhases() {
	g, reads := c.Graph, c.Graph.Reads(c.endNodes, c.Running()...)
	var from, to []expr.ID
	for i, end := range c.endNodes {
		if !reads[i] || !isWide(c.ranges[i]) {
			continue
		}
		before := c.merger.In(slices.Concat(slices.Repeat([]bool{true}, i+1), make([]bool, len(c.Phases)-i-1)))
		for _, op := range [2]expr.Op{expr.Less, expr.LessEq} {
			from, to = append(from, g.Binary(op, c.Time, end), g.Binary(op, end, c.Time)), append(to, before, g.Unary(expr.Not, before))
		}
	}
	if from != nil {
		c.rewrite(func(id expr.ID, _ bool) expr.ID { return g.Template(id).With(from, to)[0] })
	}
}
