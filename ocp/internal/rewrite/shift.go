package rewrite

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Every tolerance is a share of a size. These passes count a number from its own start, where its size would say nothing of its changes.

// FromStart counts the time from the start, if that is late, as a Unix time is. It is exact.
func FromStart(m *model.Model) *model.Model {
	const late = 100
	origin := m.Start
	if math.Abs(origin) <= late*(m.Last().End-origin) {
		return m
	}
	clocks := append(m.FreeEnds(), m.Time)
	c := shifted(m, clocks, slices.Repeat([]float64{origin}, len(clocks)))
	for i, r := range m.Readings {
		for _, time := range [2]*expr.ID{&c.Readings[i].From, &c.Readings[i].To} {
			if when, _, err := m.Times(model.Reading{From: *time, To: *time, Place: r.Place}); err == nil { // whoever places the reading has the error
				when.Fixed += origin * (model.Moment{Multiples: when.Multiples}.At(slices.Repeat([]float64{1}, len(m.Phases))) - 1)
				*time = when.Node(m)
			}
		}
	}
	c.Origin, c.Start, c.Nodes = origin, 0, slices.Clone(m.Nodes)
	floats.AddConst(-origin, c.Nodes)
	for i := range c.Phases {
		ph := &c.Phases[i]
		ph.End, ph.Min, ph.Max = ph.End-origin, ph.Min-origin, ph.Max-origin
	}
	for i := range c.States {
		moveGuesses(&c.States[i], origin, 0)
	}
	for i := range c.Controls {
		c.Controls[i].Since -= origin
		c.Controls[i].Counted -= origin
		moveGuesses(&c.Controls[i].Variable, origin, 0)
	}
	return c
}

// Centred counts each state that stays near its initial value from there. It is exact.
func Centred(m *model.Model) *model.Model {
	const near = 1.0 / 16
	if !slices.ContainsFunc(m.States, func(x model.Variable) bool { return math.Abs(x.Initial) > 0 }) {
		return m
	}
	var nodes []expr.ID
	var centres []float64
	for i, travel := range m.Travel() {
		if x := m.States[i]; travel.Lo < travel.Hi && max(travel.Hi-x.Initial, x.Initial-travel.Lo) < near*math.Abs(x.Initial) {
			nodes, centres = append(nodes, x.Node), append(centres, x.Initial)
		}
	}
	if nodes == nil {
		return m
	}
	c := shifted(m, nodes, centres)
	for i := range c.States {
		x := &c.States[i]
		if !slices.Contains(nodes, x.Node) {
			continue
		}
		by := x.Initial
		x.Centre, x.Initial, x.Final, x.Lower, x.Upper, x.Within = by, 0, x.Final-by, x.Lower-by, x.Upper-by, slices.Clone(x.Within)
		for j, span := range x.Within {
			x.Within[j] = interval.Interval{Lo: span.Lo - by, Hi: span.Hi - by}
		}
		if moveGuesses(x, 0, by); c.Resets != nil && m.Resets[i] == x.Node {
			c.Resets[i] = x.Node
		} else if c.Resets != nil {
			c.Resets[i] = c.Graph.Sub(c.Resets[i], c.Graph.Const(by))
		}
	}
	return c
}

func moveGuesses(v *model.Variable, origin, centre float64) {
	move := func(guess func(t, tf float64) float64) func(t, tf float64) float64 {
		if guess == nil {
			return nil
		}
		return func(t, tf float64) float64 { return guess(origin+t, origin+tf) - centre }
	}
	v.Guess, v.Guesses = move(v.Guess), slices.Clone(v.Guesses)
	for i, guess := range v.Guesses {
		v.Guesses[i] = move(guess)
	}
}

// shifter adds a distance to some variables, and has that cancel against the numbers of the formulas before any rounding.
type shifter struct {
	g         *expr.Graph
	vars      []expr.ID
	distances []float64
	tables    map[shift]*expr.Table
}

type shift struct {
	table    *expr.Table
	axis     int
	distance float64
}

func shifted(m *model.Model, vars []expr.ID, distances []float64) *model.Model {
	s := shifter{m.Graph, vars, distances, map[shift]*expr.Table{}}
	return m.Mapped(func(roots []expr.ID) []expr.ID { return m.Graph.Rewrite(roots, s.change) })
}

// line writes a node as a multiple of one of the variables, or Zero, plus a number.
func (s shifter) line(id expr.ID) (multiple expr.ID, offset float64, ok bool) {
	if v, constant := s.g.Value(id); constant {
		return expr.Zero, v, true
	}
	base, slope, offset := s.g.Peel(id)
	if !slices.Contains(s.vars, base) {
		return id, 0, false
	}
	return s.g.Scale(slope, base), offset, true
}

func (s shifter) change(old, id expr.ID) expr.ID {
	g, n := s.g, s.g.Node(id)
	if i := slices.Index(s.vars, old); i >= 0 {
		return g.Add(old, g.Const(s.distances[i]))
	} else if old == id {
		return id
	} else if multiple, offset, ok := s.line(id); ok {
		return g.Add(multiple, g.Const(offset))
	} else if n.Op.LooksUp() {
		return s.lookUp(id)
	} else if n.Op != expr.Sub && n.Op != expr.Less && n.Op != expr.LessEq {
		return id
	}
	a, first, leftOK := s.line(n.A)
	b, second, rightOK := s.line(n.B)
	switch {
	case !leftOK || !rightOK:
		return id
	case a == expr.Zero:
		return g.Binary(n.Op, g.Const(first-second), b)
	}
	return g.Binary(n.Op, a, g.Add(b, g.Const(second-first)))
}

// lookUp moves the points of a table in place of its arguments.
func (s shifter) lookUp(id expr.ID) expr.ID {
	n := s.g.Node(id)
	table, arguments := s.g.Lookup(n).Table, [2]expr.ID{n.A, n.B}
	if s.g.Lookup(n).Orders != [2]int{} {
		return id
	}
	for axis, argument := range arguments {
		if multiple, offset, ok := s.line(argument); ok && multiple != expr.Zero && offset != 0 {
			key := shift{table, axis, offset}
			if s.tables[key] == nil {
				s.tables[key] = table.Shifted(axis, offset)
			}
			table, arguments[axis] = s.tables[key], multiple
		}
	}
	return s.g.Read(table, arguments[0], arguments[1])
}
