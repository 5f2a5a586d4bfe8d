package ensemble

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/blur"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file writes what is read off a run: the taps, which are the inputs of the point formulas, and the constraints.

// tap is a running formula at one node, or its peak over some.
type tap struct {
	node, of expr.ID
	// reading is the place of the model's that gives the nodes, or -1 for the last node. With first, it is the first of its two.
	reading int
	first   bool
}

// RowKind says how a row must hold.
type RowKind int

const (
	// Inequality holds in a share of the runs: its formula is an excess, which must not be positive.
	Inequality RowKind = iota
	// Equation holds on the nominal path: its formula is zero there.
	Equation
	// Side is the argument of a jump that is the same in all runs. A local search keeps it between its edges.
	Side
)

// Origin says which part of the model a row comes from.
type Origin int

// Index is then the place among the path, point or integral constraints, the states or the controls.
const (
	FromPath Origin = iota
	FromPoint
	FromIntegral
	FromBound
	FromFinal
	FromSlew
	FromJump
)

// Row is one side of a constraint.
type Row struct {
	Name   string
	Kind   RowKind
	Origin Origin
	Index  int
	// Sign is 1 for an upper limit, and -1 for a lower one. Phase is the one in which it holds, or -1 for all.
	Sign  float64
	Phase int
	// Running is set if it holds along the horizon, and Noisy if it can differ between runs. Flat is set if it changes only by jumps.
	Running, Noisy, Flat bool

	node  expr.ID
	terms []expr.ID
	// condition, unless it is Zero, decides whether the row holds. The node then only says by how much.
	condition expr.ID
	// code is set for Go code that jumps, and solid if the row holds between the nodes too.
	code, solid bool
	argument    *blur.Argument
	// output is the place of a row that is not running among the point formulas.
	output int
}

// IsCondition reports whether the row is written with and, or, or not.
func (r Row) IsCondition() bool { return r.condition != expr.Zero }

// IsSolid reports whether it is a running condition, whose excess cannot grow beyond the depth of what it forbids.
func (r Row) IsSolid() bool { return r.IsCondition() && r.Running }

// The point formulas begin with the two parts of the cost.
const mayerOutput, lagrangeOutput, costOutputs = 0, 1, 2

// tapAt returns the variable for a running formula at a reading's nodes.
func (s *System) tapAt(of expr.ID, reading int, first bool) expr.ID {
	if i := slices.IndexFunc(s.taps, func(t tap) bool { return reading < 0 && t.reading < 0 && t.of == of }); i >= 0 {
		return s.taps[i].node
	}
	t := tap{s.Model.Graph.Var(), of, reading, first}
	if s.taps = append(s.taps, t); s.isNoisy(of) {
		s.noisy = append(s.noisy, t.node)
	}
	return t.node
}

// sumOf returns the variable that carries the integral of a running formula.
func (s *System) sumOf(integrand expr.ID) expr.ID {
	return s.carried[s.States+1+slices.Index(s.sums[1:], integrand)]
}

func (s *System) findTaps() {
	m := s.Model
	for i, r := range m.Readings {
		value := r.Node // a count is the same in all runs
		switch r.Kind {
		case model.At, model.Peak:
			value = s.tapAt(r.Of, i, true)
		case model.Integral:
			if value = s.tapAt(s.sumOf(r.Of), i, false); r.From != m.Graph.Const(m.Start) {
				value = m.Graph.Sub(value, s.tapAt(s.sumOf(r.Of), i, true))
			}
		}
		s.readings = append(s.readings, value)
	}
}

// tapped returns a point formula of the model as one of the taps.
func (s *System) tapped(id expr.ID) expr.ID {
	images := map[expr.ID]expr.ID{}
	for _, node := range s.Model.Graph.Reach(id) {
		if i, found := s.readingPlaces[node]; found {
			images[node] = s.readings[i]
		}
	}
	return s.Model.Graph.Substitute(id, images)
}

func (s *System) findRows() {
	m := s.Model
	for i, x := range m.States {
		s.addBounds(i, x)
	}
	for i, c := range m.Path {
		if c.Names == nil {
			s.add(Row{Name: c.Name, Origin: FromPath, Index: i, Phase: -1, Running: true}, c)
		}
		for phase, name := range c.Names {
			if name != "" {
				s.add(Row{Name: name + " in " + m.Phases[phase].Name, Origin: FromPath, Index: i, Phase: phase, Running: true}, c)
			}
		}
	}
	for i, u := range m.OwnControls() {
		if u.Slew != nil {
			s.addSlew(i, u)
		}
	}
	for i, c := range m.Point {
		if c.Node = s.tapped(c.Node); !c.Initial {
			s.add(Row{Name: c.Name, Origin: FromPoint, Index: i}, c)
		}
	}
	for i, c := range m.Integral {
		c.Node = s.tapAt(s.sumOf(c.Node), -1, false)
		s.add(Row{Name: c.Name, Origin: FromIntegral, Index: i}, c)
	}
	for i, x := range s.given {
		if !math.IsNaN(x.Final) {
			s.add(Row{Name: "the final value of " + x.Name, Origin: FromFinal, Index: i}, model.Constraint{Node: s.tapAt(m.States[i].Node, -1, false), Lower: x.Final, Upper: x.Final})
		}
	}
	seen := map[string]int{}
	for i, row := range s.Rows {
		if seen[row.Name]++; seen[row.Name] > 1 {
			s.Rows[i].Name = fmt.Sprintf("%s (%d)", row.Name, seen[row.Name])
		}
	}
}

// checkFeedback refuses it for a control whose allowed values have gaps.
func (s *System) checkFeedback() error {
	m := s.Model
	for _, row := range s.Rows {
		for _, link := range m.Links {
			if u := m.Controls[link.Control]; row.IsSolid() && m.Graph.Depends([]expr.ID{u.Node}, row.node) && !m.Graph.Depends(model.Nodes(m.States), row.node) {
				return model.Field("Controls.Feedback", link.Control).Errorf("feedback would move %s into what %q forbids; give it to a control that may take any value between its bounds", u.Name, row.Name)
			}
		}
	}
	return nil
}

// add makes a row of each side of a constraint.
func (s *System) add(row Row, c model.Constraint) {
	g := s.Model.Graph
	row.Noisy, row.code, row.solid = s.isNoisy(c.Node), c.Jumps, c.Solid
	finish := func(row Row, sign float64, node expr.ID) {
		row.Sign, row.node = sign, node
		row.Flat = row.code || !c.Code && blur.Flat(g, slices.DeleteFunc(g.Reach(node), func(id expr.ID) bool { return g.Node(id).Op != expr.Var }), node)
		s.Rows = append(s.Rows, row)
	}
	switch {
	case c.Condition:
		row.condition = c.Node
		finish(row, 1, s.excess(c.Node, true))
	case c.Lower == c.Upper:
		row.Kind = Equation
		finish(row, 1, g.Sub(c.Node, g.Const(c.Upper)))
	default:
		for side, limit := range [2]float64{c.Lower, c.Upper} {
			own, sign := row, float64(2*side-1)
			if finite(c.Upper - c.Lower) {
				own.Name += [2]string{" (min)", " (max)"}[side]
			}
			if finite(limit) {
				finish(own, sign, g.Scale(sign, g.Sub(c.Node, g.Const(limit))))
			}
		}
	}
}

// far is the excess of what is beyond all doubt, one way or the other.
const far = 1e30

// excess is positive where a condition lacks a truth value. For straight edges it is the distance to the nearest that matters.
func (s *System) excess(condition expr.ID, truth bool) expr.ID {
	m, sign := s.Model, 1.0
	g, n := m.Graph, m.Graph.Node(condition)
	if !truth {
		sign = -1
	}
	switch {
	case !g.Depends(s.chosen(), condition) || !n.Op.IsCondition():
		return g.If(condition, g.Const(-sign*far), g.Const(sign*far))
	case n.Op == expr.Not:
		return s.excess(n.A, !truth)
	case n.Op == expr.And || n.Op == expr.Or:
		op := expr.Min
		if truth == (n.Op == expr.And) {
			op = expr.Max
		}
		return g.Binary(op, s.excess(n.A, truth), s.excess(n.B, truth))
	}
	gap, steepness := g.Sub(n.A, n.B), 0.0
	if polynomial.Degree(g, s.chosen(), gap) == 1 {
		for _, slope := range g.Jacobian([]expr.ID{gap}, s.chosen())[0] {
			steepness = math.Hypot(steepness, g.Current(slope))
		}
	}
	if steepness > 0 {
		sign /= steepness
	}
	return g.Scale(sign, gap)
}

// addBounds makes one row of each side, which is far from binding in a phase that lifts it.
func (s *System) addBounds(i int, x model.Variable) {
	m := s.Model
	for side, name := range [2]string{"the min of ", "the max of "} {
		sign, limits := float64(2*side-1), []float64{[2]float64{x.Lower, x.Upper}[side]}
		if x.Within != nil {
			limits = nil
			for _, own := range x.Within {
				limits = append(limits, [2]float64{own.Lo, own.Hi}[side])
			}
		}
		// A bound that is a formula is a path constraint, and the numbers here only follow from it.
		if !slices.ContainsFunc(limits, finite) || x.Within == nil && slices.ContainsFunc(m.Path, func(c model.Constraint) bool { return c.Name == name+x.Name }) {
			continue
		}
		for j, limit := range limits {
			limits[j] = min(max(limit, -far), far)
		}
		s.Rows = append(s.Rows, Row{
			Name: name + x.Name, Origin: FromBound, Index: i, Sign: sign, Phase: -1, Running: true, Noisy: s.isNoisy(x.Node),
			node: m.Graph.Scale(sign, m.Graph.Sub(x.Node, m.ByPhase(limits))),
		})
	}
}

func (s *System) addSlew(i int, u model.Control) {
	m := s.Model
	g, slews := m.Graph, slices.Clone(u.Slew)
	for j, slew := range slews {
		if slew == 0 {
			slews[j] = far
		}
	}
	change, time := g.Sub(u.Node, s.previous(i)), s.length
	if j := slices.Index(s.lines, i); j >= 0 {
		change = g.Sub(s.planned[s.Controls+i-s.Carried], s.planned[s.Lines+j-s.Carried])
	} else {
		time = s.blend(s.opening, s.length, s.carried[s.Carried-1])
	}
	for side, word := range [2]string{"fall", "rise"} {
		sign := float64(2*side - 1)
		s.Rows = append(s.Rows, Row{
			Name: fmt.Sprintf("the slew of %s (%s)", u.Name, word), Origin: FromSlew, Index: i, Sign: sign, Phase: -1, Running: true, Noisy: s.isNoisy(u.Node),
			node: g.Sub(g.Scale(sign, change), g.Mul(m.ByPhase(slews), time)),
		})
	}
}

// addSides makes a row of each argument that a blur has left sharp.
func (s *System) addSides(b *blur.Blur, running bool) {
	for _, a := range b.Arguments {
		if a.Kind == blur.Sharp {
			s.Rows = append(s.Rows, Row{Kind: Side, Origin: FromJump, Phase: -1, Running: running, node: a.Node, argument: a})
		}
	}
}
