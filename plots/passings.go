package plots

import (
	"cmp"
	"slices"

	"github.com/plateau-opt/plateau/ocp"
)

// passing is a time at which the solver has chosen to pass a target.
type passing struct {
	time float64
	// label gives that time, by the name of its parameter if it has one.
	label string
}

// loadPassings comes after the controls. It leaves out those beyond the horizon, which only an edited result has.
func (r *result) loadPassings(s *ocp.Solution) {
	for _, q := range s.Passings {
		name := "t"
		if slices.ContainsFunc(s.Parameters, func(k ocp.Value) bool { return k.Name == q.Name }) {
			name = q.Name
		}
		if r.time.extent.padded(1e-9).holds(q.Time) {
			r.passings = append(r.passings, passing{q.Time, name + " = " + formatNumber(q.Time, r.timeDigits())})
		}
	}
	// Two passings may coincide, or one with an end, and leave intervals of no length between them.
	for i := 0; i < len(r.controls) && len(r.passings) > 0; i++ {
		r.dropIdleValues(&r.controls[i])
	}
}

// timeDigits is enough to place a time within the horizon, even one that starts late.
func (r *result) timeDigits() int {
	digits := 4
	for size := max(-r.time.extent.lo, r.time.extent.hi); size > 10*r.time.extent.width(); size /= 10 {
		digits++
	}
	return digits
}

func (r *result) isPassing(t float64) bool {
	return slices.ContainsFunc(r.passings, func(q passing) bool { return !r.takesTime(spanOf(q.time, t)) })
}

// fixedMayerTimes returns the other times of a Mayer cost that reads the states at a time that the solver chooses.
// The result has no function, and reads no state. It is nil for any other cost.
func (r *result) fixedMayerTimes(p ocp.Problem, s *ocp.Solution) *ocp.Mayer {
	f := r.newReader(p, s)
	if _, err := f.fixed.Parse(p.Mayer.Formula); err != nil {
		return nil
	}
	var times []float64
	for _, m := range f.moments {
		if !m.chosen {
			times = append(times, m.time)
		}
	}
	if len(times) == len(f.moments) {
		return nil
	}
	slices.Sort(times)
	return &ocp.Mayer{Times: times, Reads: make([][]int, len(times))}
}

// markedPassings lists the passings, unless their marks would hide the curves.
func (r *result) markedPassings() []passing {
	if len(r.passings) > mostMarkedTimes {
		return nil
	}
	return r.passings
}

// addPassingTimes draws a line across a time panel at each passing, and flags it beside the phases.
func (r *result) addPassingTimes(p *panel) {
	for _, q := range r.markedPassings() {
		p.add(vertical(p.x.unit(q.time), passingPen), entry{label: "passing", pen: passingPen})
		if r.calendar == nil { // or else the axis has no numbers to match
			p.flags = append(p.flags, tick{p.x.unit(q.time), q.label})
		}
	}
	slices.SortStableFunc(p.flags, func(a, b tick) int { return cmp.Compare(a.at, b.at) })
}
