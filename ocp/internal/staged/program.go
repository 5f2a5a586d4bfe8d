// Package staged lowers a model to a program in stages: one template, and tables of numbers along the
// grid, so that its size does not grow with the intervals. A stage has states, controls and modes, and
// reads the stage before through lags. Peaks, counts, stays, slews and running jumps all become rows of it.
//
// Unless a program says that it is Inexact or Unseen, its optimum is that of the model on the same grid.
package staged

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Crossing says what becomes of a running jump that a state or the time can cross within an interval.
type Crossing int

// If one finds nothing feasible, the next is worth a try.
const (
	// OnNodes keeps the argument on one side for a whole interval, so that it crosses at a node.
	OnNodes Crossing = iota
	// AtStarts reads the argument only at the start of each interval.
	AtStarts
	// Literal leaves all running jumps as they are.
	Literal
)

// Options are the choices that a model is lowered by.
type Options struct {
	// Searched is set if the plateau search will get the program. No other method makes choices.
	Searched bool
	Crossing Crossing
	// Ends may propose when the phases end. Grid may give the nodes, as the program counts time.
	Ends []float64
	Grid timeline.Grid
	// Schedule, if set, has every choice made, and lets the times of some changes move.
	Schedule *Schedule
	// Movable readies a smooth program to be moved along in time.
	Movable bool
}

// Program is a model in stages. The model's own states and parameters come first.
type Program struct {
	shooting.Model
	Options Options
	// Written is the model that an answer is audited against, and Line its timeline.
	Written *model.Model
	Line    *timeline.Timeline
	Scheme  shooting.Scheme
	Points
	Choices []*Choice
	Traits
	Warnings []string

	// grid is nil unless the program was made for it.
	grid timeline.Grid
	// centres holds what must be added to each of the model's states, and controls where each of its controls is, or -1.
	centres  []float64
	controls []int
}

// Points are the point formulas that a method must deal with. The smooth constraints are in the model.
type Points struct {
	// Cost is the Mayer cost, and Conditions are the point constraints that jump.
	Cost       expr.ID
	Conditions []Condition
	// Opaque, Jumping, Pins and Watched are those of the model.
	Opaque, Jumping, Pins, Watched []expr.ID
	// PinRows holds the places of the point constraints that are pins.
	PinRows []int
}

// Condition is a point constraint that jumps.
type Condition struct {
	shooting.Constraint
	// Truth is set if the node is a truth value, and Code if it is Go code.
	Truth, Code bool
}

// Traits are what is known of a program as a whole.
type Traits struct {
	// OnGrid is set if it holds only for the grid that it was made for.
	OnGrid bool
	// Inexact is set if a jump that is a choice can happen within an interval, and Unseen if the solver is left with a jump that it does not see.
	Inexact, Unseen bool
	// ReadsInitial is set if it has taken an initial value as a number.
	ReadsInitial bool
}

// builder holds what lowering one model needs.
type builder struct {
	*Program
	// m is the model on nominal time.
	m *model.Model
	g *expr.Graph
	// box holds the range of each running variable, and pointBox that of each of the model's point inputs, once they are needed.
	box      map[expr.ID]interval.Interval
	pointBox []interval.Interval
	helpers
}

// Lower makes the program of a model that is prepared.
func Lower(written *model.Model, o Options) (*Program, error) {
	if err := checkLength(written); err != nil {
		return nil, err
	}
	written = rewrite.Classify(written, o.Searched && o.Crossing != Literal)
	if o.Crossing == OnNodes || o.Schedule != nil {
		written = rewrite.Depart(written)
	}
	m := rewrite.FromStart(rewrite.Telescope(written))
	if o.Searched && !o.Movable && hasJumps(m) {
		m = rewrite.Centred(rewrite.Tighten(m))
	}
	layout := timeline.Options{Ends: slices.Clone(o.Ends)}
	floats.AddConst(-m.Origin, layout.Ends)
	if o.Schedule != nil {
		layout.Moving, layout.Staying = o.Schedule.moving, o.Schedule.staying
	}
	line, err := timeline.Lay(m, layout)
	if err != nil {
		return nil, err
	}
	p := &Program{Model: shooting.Model{Horizon: line.Horizon}, Options: o, Written: written, Line: line, Warnings: slices.Clone(m.Warnings)}
	p.Scheme = shooting.Scheme{Tableau: m.Scheme.Tableau, Substeps: m.Scheme.Substeps, LinearControls: m.Scheme.LinearControls, Trapezoid: m.Scheme.Trapezoid, Movable: o.Movable}
	b := &builder{Program: p, m: line.Model, g: m.Graph}
	for _, step := range []func() error{b.declare, b.lowerPoints, b.findReaches, b.limitSlews, b.makeChoices, b.needState, b.startClock, b.finish} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// hasJumps reports whether a search will have to tell sides apart.
func hasJumps(m *model.Model) bool {
	return m.Chooses() || m.Choices(m.Running()...) != nil || len(m.Graph.Rough(m.PointInputs(), m.Points()...)) > 0
}

// Grid returns the nodes to solve on. It is not sure if a short jump in time may have none.
func (p *Program) Grid(most int) (grid timeline.Grid, sure bool, err error) {
	if p.grid != nil {
		return p.grid, true, nil
	} else if p.Options.Grid != nil {
		return p.Options.Grid, true, nil
	}
	return p.Line.Grid(most)
}

// Doubt is the warning of a grid that is not sure.
const Doubt = "a condition on the time stays so near its edge that a short jump in time may have been missed; simplify it"

// needGrid makes the program one of its grid.
func (b *builder) needGrid() error {
	grid, sure, err := b.Grid(limit.Intervals)
	if b.grid, b.OnGrid = grid, true; !sure {
		b.Warnings, b.Unseen = append(b.Warnings, Doubt), true
	}
	return err
}

// finish finds what follows from the rest.
func (b *builder) finish() error {
	nodes := shooting.Nodes(b.Controls)
	for _, u := range b.m.Controls {
		b.controls = append(b.controls, slices.Index(nodes, u.Node))
	}
	b.placeSlots(nodes)
	if len(b.g.Funcs()) > 0 {
		b.Calls = b.g.Calls(slices.Concat(b.Running(), []expr.ID{b.Cost}, b.pointRows())...)
	}
	if b.OnGrid || len(b.sums) > 0 {
		b.Complete = b.newCompleter().complete
	}
	return nil
}

func finite(x float64) bool { return x-x == 0 }
