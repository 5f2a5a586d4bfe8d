// Package timeline lays a model out in time: its grids, the times that it names, and its free ends.
//
// A horizon may run in legs. Between two lies a gate: an interval of no length, across which
// the states are reset. The node before a gate, and the gate, belong to the earlier leg.
//
// If some leg has a free end, the time is only nominal. Two states then keep the real
// time: a clock, and its rate, the pace, which is free on each leg and multiplies the other
// rates. So a node has the same size however many ends are free.
package timeline

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Horizon is the time that a problem takes.
type Horizon struct {
	Graph *expr.Graph
	// Time is the variable t.
	Time expr.ID
	// Origin is the user's time at 0. Only messages read it.
	Origin float64
	// With FreeEnd, Final is the variable of the final time, and End is its guess.
	Start, End float64
	FreeEnd    bool
	Final      expr.ID

	// Legs and Phases are nil, or cover the horizon. Selectors are the jumps in time that tell the phases apart.
	Legs      []Leg
	Phases    []Phase
	Selectors map[expr.ID]bool
	// Clock is nil unless the time is nominal. FreeEnd is then false.
	Clock *Clock
}

// Leg is a stretch of the horizon.
type Leg struct {
	// End is nominal, and Real the range of the real time there.
	End  float64
	Real interval.Interval
	// Phase is the place of the phase of which the leg is all or a part.
	Phase int
}

// Phase is a run of legs with the same formulas and bounds.
type Phase struct {
	Name      string
	End       float64
	Intervals int
	// Resets is set if a state jumps on entering. With Continues, no linear control does, and with Tied the pace does not either.
	Resets, Continues, Tied bool
}

// Clock holds the places of two states.
type Clock struct {
	Time, Pace int
}

// IsGate reports whether interval k of some nodes is a gate.
func (h *Horizon) IsGate(times []float64, k int) bool {
	return len(h.Legs) > 1 && k >= 0 && k+1 < len(times) && times[k] == times[k+1]
}

// LegAt is the leg of node k, and of the interval that starts there.
func (h *Horizon) LegAt(times []float64, k int) Leg {
	if len(h.Legs) == 0 {
		return Leg{}
	}
	after := h.IsGate(times, k-1)
	return h.Legs[sort.Search(len(h.Legs)-1, func(i int) bool { return h.Legs[i].End > times[k] || h.Legs[i].End == times[k] && !after })]
}

// MovesInTime reports whether the end of the horizon, or of some leg, is free.
func (h *Horizon) MovesInTime() bool { return h.FreeEnd || h.Clock != nil }

// Instant is the time Fixed + Share * tf. Share is zero if the end is not free.
type Instant struct {
	Fixed, Share float64
	// After marks the node that follows a gate.
	After bool
}

// At is the time for a given final time.
func (i Instant) At(tf float64) float64 { return i.Fixed + i.Share*tf }

// NodeOf finds the node of an instant among the times of a trajectory.
func (h *Horizon) NodeOf(i Instant, times []float64) int {
	last := len(times) - 1
	k, _ := slices.BinarySearch(times, i.At(times[last])-h.momentOf(times[last]-times[0]))
	if i.After {
		k++
	}
	return min(k, last)
}

// Last is the final time.
func (h *Horizon) Last() Instant {
	if h.FreeEnd {
		return Instant{Share: 1}
	}
	return Instant{Fixed: h.End}
}

// TimeName spells an instant as a formula would.
func (h *Horizon) TimeName(at Instant) string {
	fixed := at.Fixed + h.Origin*(1-at.Share)
	switch i := slices.IndexFunc(h.Phases, func(p Phase) bool { return p.End == at.Fixed }); {
	case i >= 0 && i == len(h.Phases)-1, at.Share == 1 && at.Fixed == 0:
		return "tf"
	case i >= 0:
		return h.Phases[i].Name
	case at.Share == 0:
		return fmt.Sprintf("%.12g", fixed)
	case fixed == 0:
		return fmt.Sprintf("%g * tf", at.Share)
	}
	return fmt.Sprintf("%g * tf %+g", at.Share, fixed)
}

// OnlyAtGates reports whether some jumps in time are all between phases.
func (h *Horizon) OnlyAtGates(jumps []expr.ID) bool {
	return !slices.ContainsFunc(jumps, func(id expr.ID) bool { return !h.Selectors[id] })
}

// Moment is a time too short to hold two nodes.
func (h *Horizon) Moment() float64 { return h.momentOf(h.End - h.Start) }

// momentOf is that of a horizon of some length. A late time that is written to 15 digits is known no better.
func (h *Horizon) momentOf(length float64) float64 {
	return max(sameTime*length, min(4e-15*math.Abs(h.Origin), 1e-7*length))
}

// Same reports whether two times are one.
func (h *Horizon) Same(a, b float64) bool { return math.Abs(a-b) <= h.Moment() }

// Clocks lists the variables of the time and, if it is free, of the final time.
func (h *Horizon) Clocks() []expr.ID {
	if h.FreeEnd {
		return []expr.ID{h.Time, h.Final}
	}
	return []expr.ID{h.Time}
}

// PhaseAt is the place of the phase that holds a nominal time. An end belongs to the next.
func (h *Horizon) PhaseAt(t float64) int {
	return sort.Search(len(h.Phases)-1, func(i int) bool { return h.Phases[i].End > t })
}

// Nominal is an instant as a formula.
func (h *Horizon) Nominal(at Instant) expr.ID {
	return h.Graph.Add(h.Graph.Const(at.Fixed), h.Graph.Scale(at.Share, h.Final))
}

// Stepwise returns the function of time that has a value on each interval of a grid. Those of the gates do not count.
func (h *Horizon) Stepwise(grid Grid, values []float64) expr.ID {
	var starts []Instant
	var levels []float64
	for k, v := range values {
		if !grid.IsGate(k) && (levels == nil || v != levels[len(levels)-1]) {
			starts, levels = append(starts, grid[k]), append(levels, v)
		}
	}
	g := h.Graph
	if len(levels) == 1 {
		return g.Const(levels[0])
	}
	argument, points := h.Time, Grid(starts).Times(h.End)
	if h.FreeEnd && !slices.ContainsFunc(starts, func(at Instant) bool { return !h.Same(at.Fixed, h.Start*(1-at.Share)) }) {
		argument = g.Div(g.Sub(h.Time, g.Const(h.Start)), g.Sub(h.Final, g.Const(h.Start)))
		for i, at := range starts {
			points[i] = at.Share
		}
	} else if h.FreeEnd {
		return h.compared(starts, levels)
	}
	table, _ := expr.NewTable([][]float64{points}, levels, 0) // only a spline can fail
	return g.Read(table, argument, expr.Zero)
}

// compared spells out a step function whose edges move with the final time, each in its own way.
func (h *Horizon) compared(starts []Instant, levels []float64) expr.ID {
	g, half := h.Graph, len(levels)/2
	if half == 0 {
		return g.Const(levels[0])
	}
	return g.If(g.Binary(expr.Less, h.Time, h.Nominal(starts[half])), h.compared(starts[:half], levels[:half]), h.compared(starts[half:], levels[half:]))
}

func finite(x float64) bool { return x-x == 0 }
