package plots

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

// Trajectory draws each state and control over time, in a panel of its own.
// A control with a value for each interval is a staircase, and one with a value
// for each node is piecewise linear.
//
// Bounds near a curve are dashed lines, and those that would squash it are
// given in a note. Mayer times are dotted lines, with a dot on each state that
// the cost reads there. Of more than 60 variables, the first 60 are drawn, with
// a share kept for the controls.
func Trajectory(p ocp.Problem, s *ocp.Solution) (*Figure, error) {
	r, err := newResult(p, s)
	if err != nil {
		return nil, err
	}
	return newFigure(p, s, "Trajectory", r.trajectory(false)), nil
}

// trajectory returns the panels; compact leaves room on the page for other blocks.
func (r *result) trajectory(compact bool) block {
	const most = 60
	controls := r.controls[:min(len(r.controls), max(most/3, most-len(r.states)))]
	states := r.states[:min(len(r.states), most-len(controls))]
	b := stackFor(slices.Concat(states, controls), compact)
	if shown, all := len(states)+len(controls), len(r.states)+len(r.controls); shown < all {
		b.omitted = fmt.Sprintf("%d of %d states and controls shown", shown, all)
	}

	resolution := 900 / b.columns // half a point
	for i, x := range states {
		p := r.timePanel(x)
		p.add(curve{graphOf(p, r.time.values, x.values, resolution), statePen}, entry{label: "state", pen: statePen})
		for k, t := range r.mayer.Times {
			if v := r.at(x, t); drawable(v) && slices.Contains(r.reads(k), i) {
				p.add(dot{p.unit(t, v), readSymbol}, entry{label: "scored", symbol: scoredSymbol})
			}
		}
		b.panels = append(b.panels, p)
	}
	for _, u := range controls {
		p := r.timePanel(u)
		p.add(curve{graphOf(p, r.time.values, u.values, resolution), controlPen}, entry{label: "control", pen: controlPen})
		b.panels = append(b.panels, p)
	}
	return b
}

// stackFor returns an empty block of the shape that suits the variables.
func stackFor(variables []variable, compact bool) block {
	count := len(variables)
	b := block{columns: 3, stacked: true}
	longName := slices.ContainsFunc(variables, func(v variable) bool { return utf8.RuneCountInString(v.name) > 24 })
	switch {
	case count == 1 || count <= 6 && !compact:
		b.columns = 1
	case count <= 16 || longName:
		b.columns = 2
	}
	rows := vg.Length((count + b.columns - 1) / b.columns)
	b.height = max(50, min(330/rows, 125))
	if compact {
		b.height = max(50, min(140/rows, 80))
	}
	return b
}

// timeAxis leaves a little room at each end, for marks at the first and last time.
func (r *result) timeAxis() axis {
	return axis{name: r.time.name, span: r.time.extent.padded(0.02)}
}

// timePanel returns a panel for v, with all that lies beneath its curve.
func (r *result) timePanel(v variable) *panel {
	const near = 0.5 // the curve keeps at least half of the height
	p := &panel{x: r.timeAxis(), y: axis{name: v.name, span: viewOf(v.extent, v.bounds, near).padded(0.09)}}
	p.addBounds(everything(), v.bounds)
	explanation := entry{label: mayerTimesLabel(r.mayer.Times), pen: timePen}
	for _, t := range r.mayer.Times {
		p.add(vertical(p.x.unit(t), timePen), explanation)
	}

	var far []string
	if drawable(v.bounds.lo) && !p.y.holds(v.bounds.lo) {
		far = append(far, "min "+formatNumber(v.bounds.lo, 4))
	}
	if drawable(v.bounds.hi) && !p.y.holds(v.bounds.hi) {
		far = append(far, "max "+formatNumber(v.bounds.hi, 4))
	}
	switch {
	case v.extent.empty():
		p.note = "no finite value"
	case len(far) > 0:
		p.note = strings.Join(far, ", ")
	}
	return p
}

func mayerTimesLabel(times []float64) string {
	const mostListed = 5
	switch {
	case len(times) == 1:
		return "Mayer time " + formatApart(times)[0]
	case len(times) <= mostListed:
		return "Mayer times " + strings.Join(formatApart(times), ", ")
	}
	return "Mayer times"
}
