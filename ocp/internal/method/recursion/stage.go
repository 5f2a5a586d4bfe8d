package recursion

import (
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/internal/algebra/polyhedron"
)

// This file splits a stage into moves, and a node into pieces.

// The columns of a move's system are the store before and after the stage, the cost, and then the controls.
const (
	columnBefore = iota
	columnAfter
	columnCost
	keptColumns
)

func column(variable int) int {
	if variable == 0 {
		return columnBefore
	}
	return keptColumns + variable - 1
}

var errUnbounded = errors.New("the cost has no floor")

// splitter takes the stages and the nodes of a store apart, under some settings.
type splitter struct {
	*store
	settings
	*modes
	scale       piecewise.Scale
	stage, node *cells.Splitter
	k           int
	// active holds the terms of the stage under the choice at hand.
	active []term
	system polyhedron.System
	move   move
	// next and cost are the forms of the cell at hand.
	next, cost cells.Form
	// gains holds the most by which a unit of each variable has moved the store.
	gains []float64
	// cells counts those of the stages.
	cells int
	err   error
}

func newSplitter(s *store, with settings) *splitter {
	variables := slices.Clone(s.variables)
	for j := range variables {
		v := &variables[j]
		v.Size, v.Span, v.Slices = with.sizes[j].size, with.sizes[j].span, v.Slices*with.slices
		if s.loose {
			v.Size *= looseness
		}
	}
	p := &splitter{store: s, settings: with, modes: newModes(s), gains: make([]float64, len(variables)), scale: piecewise.Scale(variables[0].Size)}
	p.stage, p.node = cells.New(s.Graph, variables), cells.New(s.Graph, slices.Clone(variables[:1]))
	p.node.Variables[0].Slices *= 4
	for _, c := range [2]*cells.Splitter{p.stage, p.node} {
		c.Closed, c.Blunt, c.Doubt = with.closed, with.blunt, with.doubt
	}
	return p
}

// load turns to stage k, and to the node at which that starts, with the store in a range.
func (p *splitter) load(k int, within interval.Interval) {
	p.k = k
	for _, c := range [2]*cells.Splitter{p.stage, p.node} {
		c.Reset()
		c.Variables[0].Lo, c.Variables[0].Hi = within.Lo, within.Hi
	}
	if k == p.Stages() {
		return
	}
	p.modes.load(k)
	if p.Clock(k, p.stage.Give); p.spans != nil {
		p.stage.Give(p.spanned, float64(p.spans[k]))
	}
}

// choose makes a choice on the stage.
func (p *splitter) choose(c choice) {
	for i, m := range p.machines {
		if p.stage.Choose(m.Node, m.Values[c.options[i]]); m.lagged {
			p.stage.Choose(p.store.earlier[m.control], m.Values[c.earlier[i]])
		}
	}
	tierOf := func(lane int) tier { return p.peaks[lane].windows[p.k].tiers[c.options[len(p.machines)+lane]] }
	for i, peak := range p.peaks {
		if peak.windows[p.k] != nil {
			p.stage.Choose(peak.limit, tierOf(i).limit)
		}
	}
	p.active = p.active[:0]
	for _, terms := range [2][]term{p.stages[p.k], p.always} {
		for _, t := range terms {
			if t.lane == 0 || finite(tierOf(t.lane-1).limit) && tierOf(t.lane-1).strict == t.strict {
				p.active = append(p.active, t)
			}
		}
	}
}

// total keeps a cell within the constraints among some terms, and adds their costs to a sum.
func total(c *cells.Splitter, terms []term, sum cells.Form) cells.Form {
	for _, costs := range [2]bool{false, true} {
		for _, t := range terms {
			switch c.Derived = t.derived; {
			case c.Empty():
				return sum
			case costs != (t.kind == cost):
			case costs:
				sum = c.Sum(sum, 1, c.Form(t.node))
			case t.kind == row:
				c.Require(t.node, t.lower, t.upper)
			default:
				c.Require(t.node, 1, 1)
			}
		}
	}
	c.Derived = false
	return sum
}

// ways visits the ways to take a cell: as it is or, in a careful sweep, clear of its edges and else at a penalty.
func (p *splitter) ways(c *cells.Splitter, visit func(room bool, penalty float64)) {
	if c.Empty() {
		return
	} else if p.penalty == 0 || !c.Fragile() {
		visit(false, 0)
		return
	}
	visit(true, 0)
	visit(false, p.penalty)
}

// moves visits those of a choice. Each lasts until the next, and has its controls in the system.
func (p *splitter) moves(c choice, visit func(m *move, penalty float64)) {
	p.choose(c)
	way := func(room bool, penalty float64) {
		if p.project(room) {
			visit(&p.move, penalty)
		}
	}
	p.fail(p.stage.Each(func() {
		p.cells++
		p.cost = total(p.stage, p.active, cells.Form{})
		for _, s := range p.sums {
			if weight := s.weights[p.k]; weight != 0 {
				p.cost = p.stage.Sum(p.cost, weight, p.stage.Form(s.node))
			}
		}
		p.next = p.stage.Form(p.store.next)
		for j, gain := range p.next.Terms {
			p.gains[j] = max(p.gains[j], math.Abs(gain))
		}
		p.ways(p.stage, way)
	}))
}

func (p *splitter) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// project eliminates the controls from the cell at hand, and reports whether anything is left of it.
func (p *splitter) project(room bool) bool {
	p.system.Reset(keptColumns + len(p.variables) - 1)
	p.stage.Describe(&p.system, room, column)
	for i, f := range [2]cells.Form{p.next, p.cost} {
		terms := p.system.Add(f.Constant, p.stage.Slack(f), i == 0)
		for j, a := range f.Terms {
			terms[column(j)] = a
		}
		terms[columnAfter+i] = -1
	}
	switch p.system.Project(keptColumns) {
	case polyhedron.TooLarge:
		p.fail(cells.ErrTooMany)
		return false
	case polyhedron.Empty:
		return false
	}
	possible := p.move.read(p.system.Rows())
	if possible && len(p.move.planes) == 0 {
		p.fail(errUnbounded)
	}
	return possible && p.err == nil
}

// pieces visits those of the cost on the node, as a function of the store.
func (p *splitter) pieces(visit func(piece piecewise.Piece, penalty float64)) {
	var cost cells.Form
	way := func(room bool, penalty float64) {
		within := p.node.Box[0]
		for _, w := range p.node.Walls {
			if room {
				within.Cut(w.Terms[0], w.Constant+w.Room, p.node.Slack(w.Form))
			}
		}
		if within.Settle() {
			visit(piecewise.Piece{Lo: within.Lo, Hi: within.Hi, Slope: cost.Term(0), Offset: cost.Constant}, penalty)
		}
	}
	p.fail(p.node.Each(func() {
		cost = total(p.node, p.nodes[p.k], total(p.node, p.everyNode, cells.Form{}))
		p.ways(p.node, way)
	}))
}

// strict marks the variables in which a cell has kept clear of an edge that is not its own.
func (p *splitter) strict() []bool {
	p.stage.Strict[0] = p.stage.Strict[0] || p.node.Strict[0]
	return p.stage.Strict
}

// leans reports whether a point is too near an edge of the cell at hand.
func leans(c *cells.Splitter, z []float64) bool {
	return slices.ContainsFunc(c.Walls, func(w cells.Wall) bool { return w.Room > 0 && w.At(z) > -w.Room/2 })
}

// magnitude is the larger of the finite ends of a range.
func magnitude(r interval.Interval) (size float64) {
	for _, end := range [2]float64{r.Lo, r.Hi} {
		if finite(end) {
			size = max(size, math.Abs(end))
		}
	}
	return size
}
