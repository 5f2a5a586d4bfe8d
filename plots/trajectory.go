package plots

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

const (
	// finest is the number of columns across the page in which a curve is thinned, each half a point wide.
	finest = 900
	// timeMargin is the share of the horizon left at each end, for marks at the first and last time.
	timeMargin = 0.02
	// mostMarkedTimes is the number of lines across a panel that leave its curve in sight.
	mostMarkedTimes = 60
)

// Trajectory draws each state, control and algebraic variable over time, in a panel of its own.
// A control with a value for each interval is a staircase, and one with a value
// for each node is piecewise linear.
//
// Variables that differ only in their index, as T[1] to T[50], share a panel in
// a graded colour. A control with two allowed values is a band while it has the
// higher. Up to four definitions that a cost names and that read a control, such as
// the draw from the grid, get a panel too. Each table that a formula calls as name(t) gets a panel, and one with
// a date puts dates on the time axis. The last panel adds up the running cost,
// with the Mayer cost on top at the end; it is left out if the sum is more than
// 2% off the solution's. A curve too dense to follow is drawn as its range,
// around its moving average.
//
// With an [ocp.Estimate], the curves are the nominal ones, and a band shows where each state is in nine runs of ten.
//
// A light line parts two phases, and their names stand above each column, as many
// as fit. Bounds are those of each phase, and a reset is a vertical step.
//
// Bounds near a curve are dashed lines, and those that would squash it are
// given in a note. Up to 60 Mayer times are dotted lines, with a dot on each
// state that the cost reads there. Up to 60 passings are dashed lines, with their
// times above each column. Of more than 60 panels of variables, the
// first 60 are drawn, with a share kept for the controls, and of tables the first 12.
func Trajectory(p ocp.Problem, s *ocp.Solution) (*Figure, error) {
	r, err := newResult(p, s)
	if err != nil {
		return nil, err
	}
	return newFigure(p, s, "Trajectory", r.trajectory(p, s, false)), nil
}

// trajectory returns the panels; compact leaves room on the page for other
// blocks, and leaves out the score.
func (r *result) trajectory(p ocp.Problem, s *ocp.Solution, compact bool) block {
	const most, mostTables = 60, 12
	states, controls, tables := familiesOf(r.states), familiesOf(r.controls), seriesOf(p)
	controls = controls[:min(len(controls), max(most/3, most-len(states)))]
	states = states[:min(len(states), most-len(controls))]
	algebraic := familiesOf(r.algebraic)
	algebraic = algebraic[:min(len(algebraic), most-len(controls)-len(states))]
	var omitted, names []string
	if shown := sizeOf(algebraic); shown < len(r.algebraic) {
		omitted = append(omitted, fmt.Sprintf("%d of %d algebraic variables shown", shown, len(r.algebraic)))
	}
	if shown, all := sizeOf(states)+sizeOf(controls), len(r.states)+len(r.controls); shown < all {
		omitted = append(omitted, fmt.Sprintf("%d of %d states and controls shown", shown, all))
	}
	if len(tables) > mostTables {
		omitted = append(omitted, fmt.Sprintf("%d of %d tables shown", mostTables, len(tables)))
		tables = tables[:mostTables]
	}
	for _, v := range r.billed(p, s) {
		algebraic = append(algebraic, family{{variable: v}})
	}
	for _, f := range slices.Concat(states, controls, algebraic) {
		names = append(names, f.whole().name)
	}
	for _, d := range tables {
		names = append(names, d.Name)
	}
	var score []*panel
	if !compact && s.Estimate == nil {
		if panel := r.scorePanel(p, s, finest); panel != nil {
			score, names = append(score, panel), append(names, panel.y.name)
		}
	}
	b := stackFor(names, compact)
	if compact && len(tables) > 0 && len(names) <= 4 {
		b.columns, b.height = 1, 50 // data are read against the controls above them
	}
	b.omitted = strings.Join(omitted, "; ")

	resolution := finest / b.columns
	for _, f := range states {
		b.panels = append(b.panels, r.statePanel(f, resolution))
	}
	for _, f := range controls {
		if f.isOnOff() {
			b.panels = append(b.panels, r.bandPanel(f, resolution))
		} else {
			b.panels = append(b.panels, r.familyPanel(f, entry{label: "control", pen: controlPen}, controlRamp, resolution))
		}
	}
	for _, f := range algebraic {
		label := "algebraic"
		if slices.ContainsFunc(p.Definitions, func(d ocp.Definition) bool { return d.Name == f[0].name }) {
			label = "billed"
		}
		b.panels = append(b.panels, r.familyPanel(f, entry{label: label, pen: algebraicPen}, stateRamp, resolution))
	}
	for _, d := range tables {
		b.panels = append(b.panels, r.dataPanel(d, resolution))
	}
	b.panels = append(b.panels, score...)
	return b
}

func (r *result) statePanel(f family, resolution int) *panel {
	p := r.familyPanel(f, entry{label: "state", pen: statePen}, stateRamp, resolution)
	for k, t := range r.markedTimes() {
		reads := r.reads(k)
		for _, x := range f {
			if v := r.at(x.variable, t); drawable(v) && slices.Contains(reads, x.place) {
				p.add(dot{p.unit(t, v), readSymbol}, entry{label: "scored", symbol: scoredSymbol})
			}
		}
	}
	for _, q := range r.markedPassings() {
		if v := r.at(f[0].variable, q.time); drawable(v) && len(f) == 1 {
			p.add(dot{p.unit(q.time, v), passingSymbol}, entry{})
		}
	}
	return p
}

// markedTimes lists the Mayer times, unless their marks would hide the curves.
func (r *result) markedTimes() []float64 {
	if len(r.mayer.Times) > mostMarkedTimes {
		return nil
	}
	return r.mayer.Times
}

// addTimes marks the Mayer times and the passings.
func (r *result) addTimes(p *panel) {
	r.addPassingTimes(p)
	explanation := entry{label: mayerTimesLabel(r.mayer.Times), pen: timePen}
	if r.calendar != nil {
		explanation.label = "Mayer time" // the axis has no numbers to match
	}
	for _, t := range r.markedTimes() {
		p.add(vertical(p.x.unit(t), timePen), explanation)
	}
}

// stackFor returns an empty block of the shape that suits panels of these names.
func stackFor(names []string, compact bool) block {
	count := len(names)
	b := block{columns: 3, stacked: true}
	longName := slices.ContainsFunc(names, func(name string) bool { return utf8.RuneCountInString(name) > 24 })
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

func (r *result) timeAxis() axis {
	a := axis{name: r.time.name, span: r.time.extent.padded(timeMargin), calendar: r.calendar}
	if r.calendar != nil {
		a.name = r.calendar.name(r.time.extent.lo)
	}
	return a
}

// timePanel returns a panel for v, with all that lies beneath its curve.
func (r *result) timePanel(v variable) *panel {
	const near = 0.5 // the curve keeps at least half of the height
	view := viewOf(v.extent, v.bounds, near)
	for _, bounds := range v.phaseBounds {
		own := viewOf(v.extent, bounds, near)
		view = view.with(own.lo).with(own.hi)
	}
	p := &panel{x: r.timeAxis(), y: axis{name: v.name, span: view.padded(0.09)}}
	r.addPhases(p)
	var far []string
	if slices.ContainsFunc(v.phaseBounds, func(b span) bool { return b != v.bounds }) {
		far = r.addPhaseBounds(p, v.phaseBounds)
	} else {
		p.addBounds(everything(), v.bounds)
		if drawable(v.bounds.lo) && !p.y.holds(v.bounds.lo) {
			far = append(far, "min "+formatNumber(v.bounds.lo, 4))
		}
		if drawable(v.bounds.hi) && !p.y.holds(v.bounds.hi) {
			far = append(far, "max "+formatNumber(v.bounds.hi, 4))
		}
	}
	r.addTimes(p)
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
