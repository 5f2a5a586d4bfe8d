package plots

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

// Plane draws the path in a plane of two states, over the Mayer cost.
//
// Each Mayer time at which the cost reads a state gets a panel, up to six. Its
// axes are the two states that matter most there, and its shading is the Mayer
// cost as those two vary, with all else held at the solution. Darker is better.
// Up to 48 values get a shade each; more, or a smooth cost, are put in bins.
// The cost is not called outside the bounds, and is grey where it is not finite
// or panics. A cost that reads more than 1,000 times is not shaded.
//
// What a path constraint forbids is hatched, and an equation is a curve. One
// that reads more than the two axes and constants is drawn dashed, with all
// else held at the node where it is tightest (of several, the one that forbids
// most); one that reads neither state is left out. More than four in view share
// legend entries. Between the nodes of a feasible solution on a coarse grid,
// the path follows [ocp.Solution.StateAt].
//
// An obstacle is filled in grey instead. It is a path constraint on the two axes
// alone that is logical, or that has no name and forbids a bounded part of the plane.
//
// A zone is a condition on up to four states at one time. It stands in a point
// constraint, a running cost, a rate, another logical path constraint, or a Mayer
// cost that is not shaded, as when the solver chooses one of its times. Each is
// tinted, and the view widens to those nearby. One that reads more than the axes
// is cut where the path passes it, or else through its centre.
//
// A target is a zone of the Mayer cost, or one at a time that the solver chooses.
// All are in view with their tiers, and those that are missed are dashed. Each of
// [ocp.Solution.Passings] is a dot with its time.
//
// With an [ocp.Estimate], the path is the nominal one, and dots show where some runs are at the scored times.
//
// The ends of phases are held at the solution too. A reset is a dotted line, a phase's
// own constraint is dashed, and the bounds are the widest of any phase.
//
// A single state is drawn against time. Without a Mayer cost, the axes are those
// of the zones, or else the first two states of the first path constraint that reads several.
func Plane(p ocp.Problem, s *ocp.Solution) (*Figure, error) {
	r, err := newPlaneResult(p, s)
	if err != nil {
		return nil, err
	} else if len(r.states) == 0 {
		return nil, fmt.Errorf("%w: the problem has no state", ErrNothingToDraw)
	}
	return newFigure(p, s, "State plane", r.plane(false)), nil
}

// plane returns the panels; compact leaves room on the page for other blocks.
func (r *result) plane(compact bool) block {
	const most = 6
	const mostTimes = 1000 // each shaded point costs a pass over all of them
	var scored []int
	for k := range r.mayer.Times {
		// A course has more to show than the slope of a smooth cost in other states.
		if reads := r.reads(k); len(reads) > 0 && (!r.mayer.Smooth || !r.isOffCourse(reads)) {
			scored = append(scored, k)
		}
	}
	b := block{columns: 1, height: 135}
	count := min(len(scored), most)
	if len(r.mayer.Times) > mostTimes {
		count = 0
	}
	switch {
	case count <= 1 && compact:
		b.height = 190
	case count <= 1:
		b.height = 270
	case count == 2 && !compact:
		b.height = 160
	case count > 3:
		b.columns = 2
	}
	if count > 0 && count < len(scored) {
		b.omitted = fmt.Sprintf("%d of %d Mayer times shaded", count, len(scored))
	}
	if r.zoneCount > len(r.zones) {
		b.omitted = strings.TrimPrefix(fmt.Sprintf("%s; %d of %d zones drawn", b.omitted, len(r.zones), r.zoneCount), "; ")
	}

	if count == 0 {
		across, up := r.pair(r.courseStates())
		p := r.barePanel(across, up)
		if r.hasOutlines(across, up) {
			b.height = p.equalScales(b.height)
		}
		b.panels = append(b.panels, r.withPath(p, across, up, -1, b))
		return b
	}
	var sections []*section
	for i := range count {
		sections = append(sections, r.newSection(scored[i*(len(scored)-1)/max(1, count-1)]))
	}
	if course := r.courseStates(); course != nil {
		if across, up := r.pair(course); !slices.ContainsFunc(sections, func(s *section) bool { return s.across == across && s.up == up }) {
			b.height = min(b.height, 190)
			b.panels = append(b.panels, r.withPath(r.barePanel(across, up), across, up, -1, b))
		}
	}
	for i, view := range sharedViews(sections) {
		s := sections[i]
		p := r.planePanel(s.across, s.up, view[0], view[1])
		s.addShading(p, 200/b.columns, int(b.height/2))
		b.panels = append(b.panels, r.withPath(p, s.across, s.up, s.k, b))
	}
	return b
}

func (r *result) barePanel(across, up int) *panel {
	return r.planePanel(across, up, r.variable(across).planeView(), r.variable(up).planeView())
}

// withPath completes a panel of a block with all that lies above its shading.
func (r *result) withPath(p *panel, across, up, scored int, b block) *panel {
	p.addBounds(r.variable(across).bounds, r.states[up].bounds)
	r.addZones(p, across, up)
	r.addConstraints(p, across, up, 200/b.columns, int(b.height/2))
	r.addArrivals(p, across, up, scored)
	r.addPath(p, across, up, scored)
	return p
}

// equalScales widens an axis of a panel as wide as the page, so that a ring is round, and returns the
// height for that. It leaves alone axes so unlike that they may have different units.
func (p *panel) equalScales(usual vg.Length) vg.Length {
	const width, mostWidening = 450, 4 // the frame's, to within the length of a tick label
	natural := width * vg.Length(p.y.width()/p.x.width())
	height := max(0.6*usual, min(natural, 1.4*usual))
	switch widening := float64(natural / height); {
	case widening > mostWidening || widening < 1.0/mostWidening:
		return usual
	case widening > 1:
		p.x.span = p.x.padded((widening - 1) / 2)
	default:
		p.y.span = p.y.padded((1/widening - 1) / 2)
	}
	return height
}

// planeView gives less room to bounds than a trajectory does, since
// a plane loses it on both axes.
func (v variable) planeView() span {
	if v.course != nil {
		return viewOf(v.reach, v.bounds, 0.35)
	}
	return viewOf(v.extent, v.bounds, 0.35)
}

// sharedViews gives sections of the same plane the same spans, so that the
// path has one shape in all of them.
func sharedViews(sections []*section) [][2]span {
	views := make([][2]span, len(sections))
	for i, s := range sections {
		views[i][0], views[i][1] = s.view()
	}
	for i, s := range sections {
		for j, other := range sections {
			if s.across == other.across && s.up == other.up {
				for a, view := range views[j] {
					views[i][a] = views[i][a].with(view.lo).with(view.hi)
				}
			}
		}
	}
	return views
}

func (r *result) planePanel(across, up int, x, y span) *panel {
	x, y = r.withZones(across, up, x, y)
	p := &panel{x: r.timeAxis(), y: axis{name: r.states[up].name, span: y.padded(0.06)}}
	if across != timeIndex {
		p.x = axis{name: r.states[across].name, span: x.padded(0.04)}
	}
	return p
}

func (s *section) addShading(p *panel, columns, rows int) {
	across, up, t := s.variable(s.across), s.variable(s.up), s.mayer.Times[s.k]
	x, y := p.x.within(across.bounds), p.y.within(up.bounds)
	if x.width() <= 0 || y.width() <= 0 {
		return // a fixed state, or a path wholly out of bounds
	}
	p.heading = "Mayer " + scoreWord(s.maximize) + " of the state at t = " + formatApart(s.mayer.Times)[s.k]
	if len(s.mayer.Times) > 1 || len(s.reads(s.k)) > 2 {
		p.note = "all else held at the solution"
	}
	p.shading = newShading(landscape{
		name:     "Mayer " + scoreWord(s.maximize),
		f:        func(u r2.Vec) float64 { return s.cost(p.x.at(u.X), p.y.at(u.Y)) },
		x:        span{p.x.unit(x.lo), p.x.unit(x.hi)},
		y:        span{p.y.unit(y.lo), p.y.unit(y.hi)},
		focus:    p.unit(s.at(across, t), s.at(up, t)),
		maximize: s.maximize,
		smooth:   s.mayer.Smooth,
	}, columns, rows)
	p.legend = append(p.legend, p.shading.legend()...)
}

// addPath adds the path and its landmarks. The panel shades the Mayer time of
// index scored, or none if that is negative.
func (r *result) addPath(p *panel, across, up, scored int) {
	const mostLabelled, mostMarked = 8, 200
	x, y := r.variable(across), r.variable(up)
	var path, jumps []polyline
	if across == timeIndex {
		path = graphOf(p, x.path(), y.path(), finest)
	} else {
		path, jumps = r.splitAtResets(p, x.path(), y.path())
	}
	layer := landmarks{path: path, rules: p.lines(), shading: p.shading}
	if p.shading != nil {
		p.add(curve{slices.Concat(path, jumps), casingPen}, entry{})
	}
	if across == timeIndex && p.shading == nil {
		p.add(traceOf(p, x.path(), y.path(), pathPen, finest), entry{label: "path", pen: pathPen})
	} else {
		p.add(curve{path, pathPen}, entry{label: "path", pen: pathPen})
	}
	if len(jumps) > 0 {
		p.add(curve{jumps, resetPen}, entry{label: "reset", pen: resetPen})
	}

	mark := func(t float64, label, meaning string, s symbol) {
		if u, v := r.at(x, t), r.at(y, t); drawable(u) && drawable(v) {
			layer.marks = append(layer.marks, landmark{dot{p.unit(u, v), s}, label})
			p.legend = append(p.legend, entry{label: meaning, symbol: s})
		}
	}
	times, labels, horizon := r.mayer.Times, formatApart(r.mayer.Times), r.time.extent
	if scored >= 0 {
		mark(times[scored], "t = "+labels[scored], "scored", scoredSymbol)
	}
	for _, q := range r.passings {
		mark(q.time, q.label, "passing", passingSymbol)
	}
	mark(horizon.lo, "start", "start", startSymbol)
	for k, t := range times {
		if k == scored || scored < 0 || len(times) > mostMarked {
			continue
		}
		label := "t = " + labels[k]
		if len(times) > mostLabelled {
			label = ""
		}
		mark(t, label, "at another Mayer time", otherSymbol)
	}
	isEnd := func(t float64) bool { return math.Abs(t-horizon.hi) <= 1e-9*horizon.width() }
	asked := r.zoneTimes(across, up)
	for k, label := range formatApart(asked) {
		if t := asked[k]; t > horizon.lo && !isEnd(t) && (scored < 0 || !slices.Contains(times, t)) {
			if label = "t = " + label; len(asked) > mostLabelled {
				label = ""
			}
			mark(t, label, "at the time of a zone", zoneSymbol)
		}
	}
	if scored < 0 || !slices.ContainsFunc(times, isEnd) {
		label := "end"
		if len(r.passings) > 0 {
			label = "end, t = " + formatNumber(horizon.hi, 4)
		}
		mark(horizon.hi, label, "end", endSymbol)
	}
	p.layers = append(p.layers, layer)
}
