package rewrite

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Horizon is the time that is left of a model.
type Horizon struct {
	Start float64
	// Ends and Intervals have an entry for each phase of the whole model. An end that is still free is a guess.
	Ends      []float64
	Intervals []int
	// Nodes are those that the grid must have after the start.
	Nodes []float64
}

// Remainder is what is left of a bound model after a past. It is exact.
func Remainder(whole *model.Model, past *Past, left Horizon) (m *model.Model, err error) {
	if whole, err = Eliminate(whole); err != nil {
		return nil, err
	} else if m, err = shorten(whole, len(past.Ends), left); err != nil {
		return nil, err
	}
	m.Point = slices.DeleteFunc(m.Point, func(row model.Constraint) bool { return row.Initial && !math.IsNaN(past.States[whole.Started(row)]) })
	takeOver(m, past)
	if m, err = recall(m, whole, past); err != nil {
		return nil, err
	}
	return dropPhases(m, len(past.Ends)), nil
}

// shorten puts a model on a horizon. The ends of so many phases have passed.
func shorten(whole *model.Model, ended int, left Horizon) (*model.Model, error) {
	m := whole.Clone()
	m.Start, m.Nodes, m.Intervals = left.Start, left.Nodes, 0
	for i := range m.Phases {
		ph := &m.Phases[i]
		if ph.End = left.Ends[i]; i < ended {
			ph.Free = false
			continue
		} else if ph.End <= m.Start && (!ph.Free || ph.Max <= m.Start) {
			return nil, model.Field("Phases.End", i).Errorf("%s had not ended at %v, and cannot end before that", ph.Name, m.Start)
		}
		if m.Intervals += left.Intervals[i]; m.Phased {
			ph.Intervals = left.Intervals[i]
		}
	}
	return m, nil
}

// takeOver starts the variables and the integral constraints where the past has left them.
func takeOver(m *model.Model, past *Past) {
	for i, x := range past.States {
		if !math.IsNaN(x) {
			m.States[i].Initial = x
		}
	}
	for i, h := range past.Controls {
		u := &m.Controls[i]
		if math.IsNaN(h.Value) || u.Slew == nil && u.Values == nil && m.PreviousOf(i) < 0 {
			continue
		}
		u.Before, u.Since, u.Counted = h.Value, h.Since, max(u.Counted, h.Since)
		if u.Dwell != nil { // the stay has the dwell of the phase in which it began, and will be read with that of the present one
			place := model.Nearest(u.Values, h.Value)
			u.Since += u.Dwell[h.Phase][place] - u.Dwell[len(past.Ends)][place]
		}
	}
	m.BoundPrevious()
	for i, v := range past.Parameters {
		if q := &m.Parameters[i]; !math.IsNaN(v) {
			q.Lower, q.Upper, q.Values = v, v, nil
		}
	}
	for i := range min(len(m.Integral), len(past.Used)) {
		m.Integral[i].Lower -= past.Used[i]
		m.Integral[i].Upper -= past.Used[i]
	}
}

// dropPhases takes the first n phases from a model in which nothing reads their ends.
func dropPhases(m *model.Model, n int) *model.Model {
	if n == 0 {
		return m
	}
	g := m.Graph
	var from, to []expr.ID
	for _, id := range g.Reach(m.Formulas()...) {
		if node := g.Node(id); node.Op == expr.Held && node.A == m.Phase {
			from, to = append(from, id), append(to, m.PerPhase(len(m.Phases)-n, func(i int) float64 { return g.Lookup(node).At(float64(n+i), 0) }))
		}
	}
	m = m.Replaced(from, to)
	m.Phases = m.Phases[n:]
	m.Phases[0].Resets = false
	for i := range m.States {
		if dropFrom(&m.States[i], n); len(m.Phases) == 1 {
			m.Resets[i] = m.States[i].Node
		}
	}
	for i := range m.Controls {
		u := &m.Controls[i]
		dropFrom(&u.Variable, n)
		u.Allowed, u.Dwell, u.Slew = after(u.Allowed, n), after(u.Dwell, n), after(u.Slew, n)
	}
	m.BoundPrevious()
	for i := range m.Path {
		m.Path[i].Names = after(m.Path[i].Names, n)
	}
	m.Path = slices.DeleteFunc(m.Path, func(row model.Constraint) bool { return row.Names != nil && slices.Max(row.Names) == "" })
	return m
}

// dropFrom takes the first n phases from a variable. Its bounds are the hull of those of the others.
func dropFrom(v *model.Variable, n int) {
	if v.Within, v.Guesses = after(v.Within, n), after(v.Guesses, n); v.Within == nil {
		return
	}
	hull := interval.None()
	for _, own := range v.Within {
		hull = hull.Join(own)
	}
	if v.Lower, v.Upper = hull.Lo, hull.Hi; !slices.ContainsFunc(v.Within, func(own interval.Interval) bool { return own != hull }) {
		v.Within = nil
	}
}

// after drops the first n entries of a list that may be nil.
func after[T any](list []T, n int) []T { return list[min(n, len(list)):] }
