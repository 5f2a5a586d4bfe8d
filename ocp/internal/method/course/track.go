package course

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// track is a trajectory in the form that is easy to edit: a list of points, some of which end a leg.
type track struct {
	points []point
	// parameters are those of the base.
	parameters []float64
}

// point holds the states at a time, and then the controls from there on. Tracks share those values, so a change takes a copy.
type point struct {
	time   float64
	values []float64
	mark
}

// mark says why a leg ends at a point. Index is that of the passing, the phase, the named time or the region.
type mark struct {
	kind  kind
	index int
}

type kind int

// The search chooses the order of those up to passed. The others follow from the shape of a track.
const (
	plain kind = iota
	phaseEnd
	named
	passed
	corner
	crossing
	// tie ends a leg whose time follows from those around it.
	tie
)

func (m mark) chosen() bool { return m.kind > plain && m.kind <= passed }

// slides reports whether point k marks only a fixed time, so that a detour may move it along the path.
func (p *Problem) slides(t track, k int) bool {
	q := t.points[k]
	if k == len(t.points)-1 || q.kind != phaseEnd {
		return q.kind == named
	}
	return !p.base.Phases[q.index].Free && !slices.ContainsFunc(p.regions, func(r region) bool {
		return t.points[k+1].time == q.time && plane.Distance(q.in(r.axes), t.points[k+1].in(r.axes)) > r.room
	})
}

// loosened returns a track without the marks that slide.
func (p *Problem) loosened(t track) track {
	loose := t.clone()
	for k := range t.points {
		if p.slides(t, k) {
			loose.points[k].mark = mark{}
		}
	}
	return loose
}

// fasten puts those of an earlier track back, each at its time and in its place among the chosen marks. It reports false if their order then leaves them no times.
func (p *Problem) fasten(t *track, earlier track) bool {
	for j, k := range earlier.bounds() {
		if q := earlier.points[k]; p.slides(earlier, k) {
			bounds := t.bounds()
			first, last := bounds[j-1], bounds[j]
			p.cut(t, float64(first)+min(placeOf(t.points[first:last+1], q.time), float64(last-first)-1e-3), q.mark)
		}
	}
	return p.retime(t)
}

// pivots reports whether a mark lets the time at which the lines change follow the path.
func (m mark) pivots() bool { return m.kind == corner || m.kind == crossing }

func (t track) clone() track { return track{slices.Clone(t.points), t.parameters} }

func (t track) span() float64 { return t.points[len(t.points)-1].time - t.points[0].time }

// bounds lists the first point, and those whose marks were chosen.
func (t track) bounds() (places []int) {
	for k, q := range t.points {
		if k == 0 || q.chosen() {
			places = append(places, k)
		}
	}
	return places
}

// lostLeg reports whether no time is left between two chosen marks that were well apart in an earlier track.
func (t track) lostLeg(earlier track) bool {
	own, old := t.bounds(), earlier.bounds()
	for i := 1; i < min(len(own), len(old)); i++ {
		had := earlier.points[old[i]].time - earlier.points[old[i-1]].time
		if had > 1e-3*earlier.span() && t.points[own[i]].time-t.points[own[i-1]].time < 1e-5*had {
			return true
		}
	}
	return false
}

// find returns the place of the point with a mark, or -1.
func (t track) find(m mark) int {
	return slices.IndexFunc(t.points, func(q point) bool { return q.mark == m })
}

// phases returns that of each point. An end belongs to the phase that it ends.
func (t track) phases() []int {
	phases := make([]int, len(t.points))
	for k, q := range t.points[:len(t.points)-1] {
		if phases[k+1] = phases[k]; q.kind == phaseEnd {
			phases[k+1]++
		}
	}
	return phases
}

func (q point) in(axes [2]int) r2.Vec { return r2.Vec{X: q.values[axes[0]], Y: q.values[axes[1]]} }

func (q point) movedTo(axes [2]int, to r2.Vec) point {
	q.values = slices.Clone(q.values)
	q.values[axes[0]], q.values[axes[1]] = to.X, to.Y
	return q
}

func pathOf(points []point, axes [2]int) []r2.Vec {
	path := make([]r2.Vec, len(points))
	for k, q := range points {
		path[k] = q.in(axes)
	}
	return path
}

// at returns the point at a place among some, which counts the chords before it.
func (p *Problem) at(points []point, place float64) point {
	k := min(int(place), len(points)-2)
	a, b, share := points[k], points[k+1], place-float64(k)
	q := point{time: a.time + share*(b.time-a.time), values: slices.Clone(a.values)}
	for i := range p.base.States {
		q.values[i] += share * (b.values[i] - a.values[i])
	}
	return q
}

// cut adds a point with a mark at a place, and returns it.
func (p *Problem) cut(t *track, place float64, m mark) *point {
	q, k := p.at(t.points, place), min(int(place), len(t.points)-2)+1
	q.mark = m
	t.points = slices.Insert(t.points, k, q)
	return &t.points[k]
}

// placeOf returns that of a time among some points.
func placeOf(points []point, time float64) float64 {
	k, _ := slices.BinarySearchFunc(points[1:len(points)-1], time, func(q point, time float64) int { return int(math.Copysign(1, q.time-time)) })
	if length := points[k+1].time - points[k].time; length > 0 {
		return float64(k) + min(max((time-points[k].time)/length, 0), 1)
	}
	return float64(k)
}

// trackOf returns that of a trajectory whose phases end with some marks.
func (p *Problem) trackOf(tr *model.Trajectory, marks []mark, parameters []float64) track {
	t, last := track{parameters: parameters}, len(tr.Time)-1
	for k := range tr.Time {
		q, interval := point{time: tr.When(k, 0)}, k
		if k == last || tr.PhaseAt(k) != tr.PhaseAt(k+1) {
			q.mark = marks[tr.PhaseAt(k)]
		}
		if tr.IsGate(k-1) && t.points[len(t.points)-1].kind != phaseEnd {
			continue
		} else if tr.IsGate(k) && q.kind != phaseEnd {
			interval++
		}
		for _, x := range tr.States {
			q.values = append(q.values, x[k])
		}
		for _, u := range tr.Controls {
			q.values = append(q.values, u[min(interval, len(u)-1)])
		}
		t.points = append(t.points, q)
	}
	for i, time := range p.named {
		if t.find(mark{named, i}) < 0 {
			p.cut(&t, placeOf(t.points, time), mark{named, i})
		}
	}
	return t
}

// trajectory returns a track as a guess, without its parameters and its ends.
func (p *Problem) trajectory(t track) *model.Trajectory {
	m := p.base
	series := make([][]float64, len(m.States)+len(m.Controls))
	tr := &model.Trajectory{States: series[:len(m.States)], Controls: series[len(m.States):]}
	for _, q := range t.points {
		tr.Time = append(tr.Time, q.time)
		for j, v := range q.values {
			series[j] = append(series[j], v)
		}
	}
	for i, u := range m.Controls {
		if !m.Scheme.LinearControls || u.Values != nil {
			tr.Controls[i] = tr.Controls[i][:len(t.points)-1]
		}
	}
	return tr
}

// rangeOf returns the times at which a leg with a mark may end.
func (p *Problem) rangeOf(m mark) (earliest, latest float64) {
	switch m.kind {
	case phaseEnd:
		ph := p.base.Phases[m.index]
		if !ph.Free {
			return ph.End, ph.End
		}
		return ph.Min, ph.Max
	case named:
		return p.named[m.index], p.named[m.index]
	case passed:
		return p.time(m.index).Lower, p.time(m.index).Upper
	}
	return p.base.Start, inf
}

// retime moves the chosen marks of a track to times that they may have, and the other points along. It reports false if their order leaves them none.
func (p *Problem) retime(t *track) bool {
	places := t.bounds()
	n := len(places)
	old, earliest, latest := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, k := range places {
		if old[i], earliest[i], latest[i] = t.points[k].time, p.base.Start, p.base.Start; i > 0 {
			earliest[i], latest[i] = p.rangeOf(t.points[k].mark)
			earliest[i] = max(earliest[i], earliest[i-1])
		}
	}
	for i := n - 2; i >= 0; i-- {
		if latest[i+1] <= earliest[i] {
			return false
		}
		latest[i] = min(latest[i], latest[i+1])
	}
	times := slices.Clone(old)
	var settle func(first, last int)
	// settle spreads the marks between two in proportion, and fixes the one that is then farthest from its range.
	settle = func(first, last int) {
		worst, most := -1, 0.0
		for i := first + 1; i < last; i++ {
			share := float64(i-first) / float64(last-first)
			if old[last] > old[first] {
				share = 0.01*share + 0.99*(old[i]-old[first])/(old[last]-old[first])
			}
			times[i] = times[first] + share*(times[last]-times[first])
			if off := max(earliest[i]-times[i], times[i]-latest[i]); off > most {
				worst, most = i, off
			}
		}
		if worst >= 0 {
			times[worst] = min(max(times[worst], earliest[worst]), latest[worst])
			settle(first, worst)
			settle(worst, last)
		}
	}
	times[0], times[n-1] = p.base.Start, min(max(old[n-1], earliest[n-1]), latest[n-1])
	settle(0, n-1)
	t.warp(places, times)
	return true
}

// warp gives some points new times, and those between them their shares.
func (t *track) warp(places []int, times []float64) {
	old := t.points
	t.points = slices.Clone(old)
	for i := 1; i < len(places); i++ {
		first, last := places[i-1], places[i]
		for k := first; k < last; k++ {
			share := float64(k-first) / float64(last-first)
			if length := old[last].time - old[first].time; length > 0 {
				share = (old[k].time - old[first].time) / length
			}
			t.points[k].time = times[i-1] + share*(times[i]-times[i-1])
		}
		t.points[last].time = times[i]
	}
}

// replace puts some points, whose times count from the first, in the place of those from first to last. It returns where they end.
func (t *track) replace(first, last int, points []point) (end int) {
	start := t.points[first].time
	for k := range points {
		points[k].time += start
	}
	delay := points[len(points)-1].time - t.points[last].time
	points[0].mark, points[len(points)-1].mark = t.points[first].mark, t.points[last].mark
	t.points, end = slices.Concat(t.points[:first], points, t.points[last+1:]), first+len(points)-1
	for k := end + 1; k < len(t.points); k++ {
		t.points[k].time += delay
	}
	return end
}
