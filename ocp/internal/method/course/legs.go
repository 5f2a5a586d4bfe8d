package course

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
)

// This file cuts a track into legs, and finds the lines that keep each on its side of the regions.

// leg is a part of a track with the same lines.
type leg struct {
	// first and last are the places of its ends.
	first, last int
	phase       int
	intervals   int
	fences      []fence
	// within holds for each region the piece that the leg lies in, or -1.
	within []int
}

// fence keeps a leg outside a line, by some room, for the sake of a piece of a region.
type fence struct {
	region, piece int
	plane.Line
	room float64
}

// layout is a track with its legs.
type layout struct {
	*Problem
	node *node
	track
	legs []leg
	// step is the usual length of an interval, and counts marks the chords on which each active region counts.
	step   float64
	counts [][]bool
}

// lay finds the legs of a node's track. With snap, they end on the nodes of the model's own grid.
func (p *Problem) lay(n *node, t track, snap bool) *layout {
	l := &layout{Problem: p, node: n, track: t.clone(), step: t.span() / float64(p.intervals())}
	for k, q := range t.points {
		if !q.chosen() {
			l.points[k].mark = mark{}
		}
	}
	for i := range p.regions {
		if r := &p.regions[i]; n.active[i] && r.zone != expr.Zero {
			l.markCrossings(i)
		}
	}
	for i := range p.regions {
		if r := &p.regions[i]; n.active[i] && r.rim == expr.Zero {
			l.markCorners(r, t)
		}
	}
	for !l.fenceLegs() {
		continue // it has cut a leg in two
	}
	l.shareIntervals(snap)
	return l
}

// markCorners ends a leg wherever the track comes near a corner of a region. Old is the track with the marks that it had.
func (l *layout) markCorners(r *region, old track) {
	const near = 0.3
	reach := max(near*length(l.points, r.axes[:])/float64(l.intervals()), 10*r.room)
	for _, piece := range r.pieces {
		for _, v := range piece.Corners {
			if slices.ContainsFunc(r.pieces, func(c plane.Convex) bool { return c.Depth(v) > r.room }) {
				continue
			}
			for _, place := range slices.Backward(l.approaches(r, v, reach)) {
				l.markCorner(place, r, old)
			}
		}
	}
}

// approaches lists the places at which the track is nearest to a point, each time that it comes within reach of it.
func (l *layout) approaches(r *region, v r2.Vec, reach float64) (places []float64) {
	least := inf
	var counts []bool
	for k, a := range l.points[:len(l.points)-1] {
		from, to := a.in(r.axes), l.points[k+1].in(r.axes)
		share := plane.Foot(from, to, v)
		d := plane.Distance(plane.Between(from, to, share), v)
		if d < reach && counts == nil {
			counts = l.counted(r, l.track)
		}
		if d < min(reach, least) && counts[k] {
			if finite(least) {
				places = places[:len(places)-1]
			}
			places, least = append(places, float64(k)+share), d
		}
		if plane.Distance(to, v) > reach {
			least = inf
		}
	}
	return places
}

// markCorner ends a leg at a place, unless one ends there for a corner or a crossing already. Where a chosen mark lies there
// too, the two may have been in the wrong order, so it takes the other one.
func (l *layout) markCorner(place float64, r *region, old track) {
	at := l.at(l.points, place).in(r.axes)
	there := func(k int) bool {
		return k >= 0 && k < len(l.points) && plane.Distance(l.points[k].in(r.axes), at) <= 10*r.room
	}
	first, last := int(place), int(place)+1
	for ; there(first); first-- {
	}
	for ; there(last); last++ {
	}
	for k := first + 1; k < last; k++ {
		if kind := l.points[k].kind; kind == corner || kind == crossing || k == 0 || k == len(l.points)-1 {
			return
		}
	}
	for k := first + 1; k < last; k++ {
		if m := l.points[k].mark; m.chosen() {
			if place = float64(k) - 1e-3; old.kindBefore(old.find(m)) == corner {
				place = float64(k) + 1e-3
			}
		}
	}
	l.cut(&l.track, place, mark{kind: corner})
}

// kindBefore is that of the last mark before point k.
func (t track) kindBefore(k int) kind {
	for k--; k > 0 && t.points[k].kind == plain; k-- {
	}
	return t.points[max(k, 0)].kind
}

// fenceLegs makes the legs between the marks. If no line keeps one clear of some piece, it cuts that in two and reports false.
func (l *layout) fenceLegs() bool {
	phases := l.phases()
	if l.counts = make([][]bool, len(l.regions)); len(l.legs) > 0 { // the last of those was cut
		l.legs = l.legs[:len(l.legs)-1]
	}
	for i := range l.regions {
		if l.node.active[i] {
			l.counts[i] = l.counted(&l.regions[i], l.track)
		}
	}
	first := 0
	if len(l.legs) > 0 {
		first = l.legs[len(l.legs)-1].last
	}
	for last := first + 1; last < len(l.points); last++ {
		if l.points[last].kind == plain {
			continue
		}
		l.legs = append(l.legs, leg{first: first, last: last, phase: phases[last], within: slices.Repeat([]int{-1}, len(l.regions))})
		from, to := l.points[first].time, l.points[last].time
		if !l.fenceLeg(&l.legs[len(l.legs)-1]) && to-from > 1.5*l.step {
			l.cut(&l.track, float64(first)+placeOf(l.points[first:last+1], (from+to)/2), mark{kind: tie})
			return false
		}
		first = last
	}
	return true
}

// fenceLeg finds the lines of a leg, and reports whether they all leave it most of its clearance.
func (l *layout) fenceLeg(g *leg) (roomy bool) {
	roomy = true
	for i := range l.regions {
		r := &l.regions[i]
		var path []r2.Vec
		for k := g.first; k < g.last && l.node.active[i]; k++ {
			if l.counts[i][k] {
				path = append(path[:max(0, len(path)-1)], l.points[k].in(r.axes), l.points[k+1].in(r.axes))
			}
		}
		if path == nil {
			continue
		} else if r.zone != expr.Zero {
			g.within[i] = l.pieceAlong(r, g.first, g.last)
		}
		for j, piece := range r.pieces {
			switch {
			case r.rim != expr.Zero:
				g.fences = append(g.fences, fence{region: i, room: l.roomOf(g, i)})
			case g.within[i] == j:
				for _, edge := range piece.Edges {
					if !edge.Far {
						g.fences = append(g.fences, fence{i, j, edge.Flipped(), l.roomOf(g, i)})
					}
				}
			case g.within[i] < 0:
				line, good := l.separate(g, r, piece, path)
				g.fences, roomy = append(g.fences, fence{i, j, line, l.roomBeside(g, i, line)}), roomy && good
			}
		}
	}
	return roomy
}

// separate returns the line between a leg and a piece, and whether it is a good one. At a corner of the piece that is an edge, so that the leg can turn about the corner.
func (l *layout) separate(g *leg, r *region, piece plane.Convex, path []r2.Vec) (line plane.Line, good bool) {
	line, distance := piece.Separator(path)
	good = line.LeastClearance(path) >= distance/2-3*r.room
	middle, most := l.at(l.points, float64(g.first+g.last)/2).in(r.axes), -inf
	for _, k := range [2]int{g.first, g.last} {
		end := l.points[k].in(r.axes)
		for i, v := range piece.Corners {
			off := plane.Distance(end, v)
			if l.points[k].kind != corner || off > plane.Distance(end, piece.Nearest(end))+3*r.room || off > distance+10*r.room {
				continue
			}
			for _, edge := range piece.At(i) {
				if edge.LeastClearance(path) >= -off-3*r.room && edge.Clearance(middle) > most && !edge.Far {
					line, most, good = edge, edge.Clearance(middle), true
				}
			}
		}
	}
	return line, good
}

// roomOf is the room that a leg keeps from the edges of a region. The interval before a crossing ends across the edge, so that the next one starts on its own side.
func (l *layout) roomOf(g *leg, region int) float64 {
	r := &l.regions[region]
	if l.points[g.last].mark == (mark{crossing, region}) {
		return -2 * r.room
	} else if r.rim != expr.Zero && r.zone == expr.Zero {
		return 0
	}
	return r.room + l.node.rooms[region]
}

// roomBeside is the same for a line outside a piece. It asks for no more than a fixed start or end has.
func (l *layout) roomBeside(g *leg, region int, line plane.Line) float64 {
	room, x, y := l.roomOf(g, region), l.base.States[l.regions[region].axes[0]], l.base.States[l.regions[region].axes[1]]
	for end, at := range [2]r2.Vec{{X: x.Initial, Y: y.Initial}, {X: x.Final, Y: y.Final}} {
		if has := line.Clearance(at); has >= 0 && [2]bool{g.first == 0, g.last == len(l.points)-1}[end] {
			room = min(room, has)
		}
	}
	return room
}

func (p *Problem) intervals() (n int) {
	for _, own := range p.counts {
		n += own
	}
	return n
}

// shareIntervals gives the legs of each phase its intervals, by their lengths. One whose end is chosen gets a few more, in case it grows.
func (l *layout) shareIntervals(snap bool) {
	const spare = 0.15
	for first := 0; first < len(l.legs); {
		legs := l.legs[first:]
		legs = legs[:1+slices.IndexFunc(legs, func(g leg) bool { return l.points[g.last].kind == phaseEnd })]
		start, n := l.points[legs[0].first].time, l.Problem.counts[legs[0].phase]
		whole, shares := l.points[legs[len(legs)-1].last].time-start, make([]float64, len(legs))
		chosen, sum := 0.0, 0.0
		for _, g := range legs {
			if l.points[g.last].chosen() {
				chosen++
			}
		}
		for i, g := range legs {
			share := (l.points[g.last].time - l.points[g.first].time) / whole
			if !finite(share) {
				share = 1
			} else if l.points[g.last].chosen() && !snap {
				share = max(share, spare/chosen)
			}
			sum += share
			shares[i] = sum
		}
		for i, used := 0, 0; i < len(legs); i++ {
			legs[i].intervals = max(1, min(int(math.Round(float64(n)*shares[i]/sum)), n-(len(legs)-1-i))-used)
			if l.points[legs[i].last].kind == crossing && legs[i].intervals > 1 && i < len(legs)-1 {
				legs[i].intervals = 1
			}
			used += legs[i].intervals
		}
		first += len(legs)
	}
	if snap {
		l.snap()
	}
}

// snap moves the ends of the legs so that the intervals between two fixed times, or two ends of phases, are equal.
func (l *layout) snap() {
	places, times := []int{0}, []float64{l.points[0].time}
	for first, last := 0, 0; last < len(l.legs); last++ {
		if kind := l.points[l.legs[last].last].kind; kind != phaseEnd && kind != named {
			continue
		}
		from, to, n, used := times[len(times)-1], l.points[l.legs[last].last].time, 0, 0
		for _, g := range l.legs[first : last+1] {
			n += g.intervals
		}
		for _, g := range l.legs[first : last+1] {
			used += g.intervals
			places, times = append(places, g.last), append(times, to-(to-from)*float64(n-used)/float64(n))
		}
		first = last + 1
	}
	l.warp(places, times)
}
