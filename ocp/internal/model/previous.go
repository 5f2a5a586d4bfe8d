package model

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// This file ties each hidden control that stands for previous(u) to u.

// OwnControls are those that the user has declared. The hidden ones follow them.
func (d *Declarations) OwnControls() []Control {
	n := len(d.Controls)
	for n > 0 && d.Controls[n-1].Previous {
		n--
	}
	return d.Controls[:n:n]
}

// ReadsPrevious reports whether a formula reads some control on the interval before.
func (d *Declarations) ReadsPrevious() bool { return len(d.OwnControls()) < len(d.Controls) }

// PreviousOf returns the place of the hidden control that follows control i, or -1.
func (d *Declarations) PreviousOf(i int) int {
	return slices.IndexFunc(d.Controls, func(u Control) bool { return u.Previous && u.Of == i })
}

// BoundPrevious gives each hidden control the hull of the bounds and the initial value of the one that it follows.
func (d *Declarations) BoundPrevious() {
	for i := len(d.OwnControls()); i < len(d.Controls); i++ {
		u := &d.Controls[d.Controls[i].Of]
		hull := u.withEarlier(interval.Interval{Lo: u.Lower, Hi: u.Upper})
		d.Controls[i].Lower, d.Controls[i].Upper = hull.Lo, hull.Hi
	}
}

// withEarlier widens a range of the control by its value before the start.
func (u *Control) withEarlier(within interval.Interval) interval.Interval {
	if math.IsNaN(u.Earlier()) {
		return within
	}
	return within.Join(interval.Point(u.Earlier()))
}

// FillPrevious computes the series of the hidden controls from the others, which are all that the trajectory
// needs to have. It writes to no series that was there, so those may be shared. One stays nil if its control has none.
func (m *Model) FillPrevious(tr *Trajectory) {
	own := len(m.OwnControls())
	if own == len(m.Controls) {
		return
	}
	tr.Controls = tr.Controls[:own:own]
	for _, u := range m.Controls[own:] {
		series := slices.Clone(tr.Controls[u.Of])
		for k := range series {
			series[k] = m.Preceding(tr, u.Of, k)
		}
		tr.Controls = append(tr.Controls, series)
	}
}

// Preceding is the value that previous(u) has on interval k, for control i. A gate is no interval, and repeats the one before it.
func (m *Model) Preceding(tr *Trajectory, i, k int) float64 {
	for tr.IsGate(k) {
		k--
	}
	for k--; tr.IsGate(k); {
		k--
	}
	if earlier := m.Controls[i].Earlier(); k < 0 && !math.IsNaN(earlier) {
		return earlier
	}
	return tr.Controls[i][max(k, 0)]
}
