package timeline

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file gives the phases their intervals, and tells them apart by the nominal time.

// shareIntervals gives the phases that ask for no number equal shares of what is left.
func (t *Timeline) shareIntervals() {
	const fewest = 10
	left, sharing := t.Intervals, len(t.Phases)
	for _, ph := range t.Phases {
		if ph.Intervals > 0 {
			left, sharing = left-ph.Intervals, sharing-1
		}
	}
	if t.Model.Intervals == 0 || left < sharing {
		left = sharing * max(fewest, t.Intervals/len(t.Phases))
	}
	t.Intervals = 0
	for i := range t.Phases {
		if ph := &t.Phases[i]; ph.Intervals == 0 {
			ph.Intervals = left / sharing
			left, sharing = left-ph.Intervals, sharing-1
		}
		t.Intervals += t.Phases[i].Intervals
	}
}

// Select returns the function of time that has a value in each phase.
func (h *Horizon) Select(values []float64) expr.ID {
	if slices.Min(values) == slices.Max(values) {
		return h.Graph.Const(values[0])
	}
	table, _ := expr.NewTable([][]float64{h.starts()}, values, 0) // only a spline can fail
	id := h.Graph.Read(table, h.Time, expr.Zero)
	h.Selectors[id] = true
	return id
}

func (h *Horizon) starts() []float64 {
	starts := []float64{h.Start}
	for _, ph := range h.Phases[:len(h.Phases)-1] {
		starts = append(starts, ph.End)
	}
	return starts
}

// selectPhases has the formulas read the time in place of the phase.
func (t *Timeline) selectPhases() {
	m, g := t.Model, t.Graph
	t.Selectors = map[expr.ID]bool{}
	m = m.EndingPhases(t.endingPhase)
	var from, to []expr.ID
	for _, id := range g.Reach(m.Formulas()...) {
		if n := g.Node(id); n.Op == expr.Held && n.A == m.Phase {
			values := make([]float64, len(t.Phases))
			for i := range values {
				values[i] = g.Lookup(n).At(float64(i), 0)
			}
			from, to = append(from, id), append(to, t.Select(values))
		}
	}
	t.Model = m.Replaced(from, to)
	for i, reset := range t.Model.Resets { // it must not act again at the gates within its phase
		if x := m.States[i].Node; reset != x {
			t.Model.Resets[i] = g.If(g.Binary(expr.Less, t.Time, g.Add(t.Select(t.starts()), g.Const(t.Moment()/10))), reset, x)
		}
	}
}

// endingPhase is the place of the phase that holds a time. An end belongs to the phase that it ends.
func (t *Timeline) endingPhase(when model.Moment) int {
	return t.PhaseAt(math.Nextafter(t.stopAt(when).At, math.Inf(-1)))
}

// nudged returns the ends with each free one a little later, so that it meets no other time.
func (t *Timeline) nudged() []float64 {
	ends, before := slices.Clone(t.Ends), t.Start
	for i, end := range t.Ends {
		nudge := (end - before) / (97 + float64(i))
		if end+nudge > t.Ranges[i].Hi {
			nudge = -nudge
		}
		ends[i], before = end+nudge, end
	}
	return ends
}
