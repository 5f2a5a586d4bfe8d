package audit

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// checkControls looks at the values, the slews, the stays and the previous values.
func (a *Auditor) checkControls() {
	for i, q := range a.Parameters {
		if x := a.tr.Parameters[i]; q.Values != nil && !slices.Contains(q.Values, x) {
			a.Violation.note(math.Abs(x-q.Values[model.Nearest(q.Values, x)]), 0, "the values of ", q.Name, math.NaN())
		}
	}
	for i := range a.Controls {
		u, series := &a.Controls[i], a.tr.Controls[i]
		if u.Previous {
			a.checkPrevious(u.Of, series)
			continue
		}
		if u.Values != nil {
			a.checkValues(u, series)
		}
		if u.Dwell != nil {
			a.checkDwell(u, series)
		}
		if u.Longest != nil {
			a.checkLongest(u, series)
		}
		if u.Slew != nil {
			a.checkSlew(u, series, a.Sizes[len(a.States)+len(a.Parameters)+i])
		}
	}
}

func (a *Auditor) checkValues(u *model.Control, series []float64) {
	for k, x := range series {
		values := u.Values
		if u.Allowed != nil {
			values = u.Allowed[a.tr.PhaseAt(k)]
		}
		a.Violation.note(math.Abs(x-values[model.Nearest(values, x)]), 0, "the values of ", u.Name, a.tr.When(k, 0))
	}
}

func (a *Auditor) checkDwell(u *model.Control, series []float64) {
	last, since := u.Earlier(), u.Since-a.tr.Origin
	dwell := u.Dwell[0][model.Nearest(u.Values, last)]
	for k, x := range series {
		if x == last || a.tr.IsGate(k) {
			continue
		}
		a.Violation.note(max(0, since+dwell-a.tr.Time[k]), dwell, "the dwell of ", u.Name, a.tr.When(k, 0))
		last, since, dwell = x, a.tr.Time[k], u.Dwell[a.tr.PhaseAt(k)][model.Nearest(u.Values, x)]
	}
}

func (a *Auditor) checkLongest(u *model.Control, series []float64) {
	last, since := u.Earlier(), u.Counted-a.tr.Origin
	for k, x := range series {
		if a.tr.IsGate(k) {
			continue
		} else if x != last {
			last, since = x, a.tr.Time[k]
		}
		stay := a.tr.Time[k+1] - since
		a.Violation.note(max(0, stay-u.Longest[model.Nearest(u.Values, x)]), stay, "the longest stay of ", u.Name, a.tr.When(k, 0))
	}
}

// checkPrevious looks at the series of a hidden control, which follows control i.
func (a *Auditor) checkPrevious(i int, series []float64) {
	size := a.Sizes[len(a.States)+len(a.Parameters)+i]
	for k, x := range series {
		if !a.tr.IsGate(k) {
			a.Violation.note(math.Abs(x-a.Preceding(a.tr, i, k)), size, "the previous value of ", a.Controls[i].Name, a.tr.When(k, 0))
		}
	}
}

func (a *Auditor) checkSlew(u *model.Control, series []float64, size float64) {
	times := a.tr.Time
	last, length := u.Before, times[1]-times[0]
	if len(series) == len(times) { // a broken line starts from its value before
		length = 0
	}
	for k, x := range series {
		slew := u.Slew[a.tr.PhaseAt(k)]
		if miss := math.Abs(x-last) - slew*length; miss > 0 && slew > 0 && (!a.tr.IsGate(k) || len(series) == len(times)) {
			a.Violation.note(miss, max(size, math.Abs(last), slew*cmp.Or(length, times[1]-times[0])), "the slew of ", u.Name, a.tr.When(k, 0))
		}
		if k+1 < len(times) && !a.tr.IsGate(k) {
			last, length = x, times[k+1]-times[k]
		}
	}
}
