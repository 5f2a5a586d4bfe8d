package course

import (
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
	// far marks one that the track keeps so far from that a solve can do without it.
	far bool
}

// layout is a track with its legs.
type layout struct {
	*Problem
	style
	node *node
	track
	legs []leg
	// moved is set if it has put the track on a corner that this only came near.
	moved bool
	// step is the usual length of an interval, and counts marks the chords on which each active region counts.
	step   float64
	counts [][]bool
	// reaches holds the distance within which the track is near a corner of each.
	reaches []float64
}

// A reach is a share of the way that an interval makes, and a line is far at so many of them.
const nearShare, farReaches = 0.3, 20

// style says how to lay legs out. With snap, they end on the nodes of the model's own grid. With wary, they keep closer to the track.
// With punctual, the chosen marks keep their times.
type style struct{ snap, wary, punctual bool }

// lay finds the legs of a node's track.
func (p *Problem) lay(n *node, t track, how style) *layout {
	l := &layout{Problem: p, style: how, node: n, track: t.clone(), step: t.span() / float64(p.intervals())}
	for k, q := range t.points {
		if !q.chosen() {
			l.points[k].mark = mark{}
		}
	}
	l.reaches = make([]float64, len(p.regions))
	for i := range p.regions {
		r := &p.regions[i]
		if n.active[i] {
			l.reaches[i] = max(nearShare*length(l.points, r.axes[:])/float64(p.intervals()), 10*r.room)
		}
		if n.active[i] && r.zone != expr.Zero {
			l.markCrossings(i)
		}
	}
	for i := range p.regions {
		if n.active[i] {
			l.markCorners(i, t)
		}
	}
	for !l.fenceLegs() {
		continue // it has cut a leg in two
	}
	l.shareIntervals()
	return l
}

// markCorners ends a leg wherever the track touches a corner of a region. Unless the layout is wary, it also does where the track comes near one and
// nothing lies between, and puts that end on the corner. Old is the track with the marks that it had.
func (l *layout) markCorners(index int, old track) {
	r := &l.regions[index]
	reach, field := l.reaches[index], (*plane.Field)(nil)
	if l.wary {
		reach = 10 * r.room
	}
	for _, c := range r.corners {
		v := c.Apex(r.room + l.node.rooms[index])
		for _, place := range slices.Backward(l.approaches(r, v, reach)) {
			if field == nil {
				field = l.field(l.node, r)
			}
			k, at := min(int(place), len(l.points)-2), l.at(l.points, place).in(r.axes)
			if !field.Blocks(v) && (plane.Distance(at, v) <= 10*r.room || !field.Crosses([]r2.Vec{l.points[k].in(r.axes), v, at, v, l.points[k+1].in(r.axes)})) {
				l.markCorner(place, index, v, old)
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
func (l *layout) markCorner(place float64, index int, v r2.Vec, old track) {
	r := &l.regions[index]
	at := l.at(l.points, place).in(r.axes)
	there := func(k int) bool {
		return k >= 0 && k < len(l.points) && plane.Distance(l.points[k].in(r.axes), at) <= 10*r.room
	}
	first, last := int(place), int(place)+1
	for there(first) {
		first--
	}
	for there(last) {
		last++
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
	end := l.cut(&l.track, place, mark{corner, index})
	*end, l.moved = end.movedTo(r.axes, v), l.moved || plane.Distance(at, v) > 10*r.room
}

// kindBefore is that of the last mark before point k.
func (t track) kindBefore(k int) kind {
	for k > 1 && t.points[k-1].kind == plain {
		k--
	}
	return t.points[max(k-1, 0)].kind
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
						g.fences = append(g.fences, fence{region: i, piece: j, Line: edge.Flipped(), room: l.roomOf(g, i)})
					}
				}
			case g.within[i] < 0:
				line, good := l.separate(g, i, j, path)
				far := !l.wary && line.LeastClearance(path) > farReaches*l.reaches[i]
				g.fences, roomy = append(g.fences, fence{i, j, line, l.roomBeside(g, i, j, line), far}), roomy && (good || far)
			}
		}
	}
	return roomy
}

// separate returns the line between a leg and a piece, and whether it is a good one. At a corner of the piece that is an edge, so that the leg can turn about the corner.
func (l *layout) separate(g *leg, region, piece int, path []r2.Vec) (line plane.Line, good bool) {
	r := &l.regions[region]
	room := r.room + l.node.rooms[region]
	line, distance := r.pieces[piece].Separator(path)
	good = r.isWall() || line.LeastClearance(path) >= distance/2-3*r.room*truth(r.zone != expr.Zero)
	middle, most := l.at(l.points, float64(g.first+g.last)/2).in(r.axes), -inf
	ends := [2]point{l.points[g.first], l.points[g.last]}
	// The ends of the track's legs show that all their lines can be kept at once.
	fits := func(edge plane.Line) bool {
		return !slices.ContainsFunc(ends[:], func(q point) bool { return edge.Clearance(q.in(r.axes)) < truth(q.kind == corner)*r.room/3 })
	}
	for _, c := range r.corners {
		there := func(q point) bool { return q.kind == corner && plane.Distance(q.in(r.axes), c.Apex(room)) <= 20*r.room }
		if !slices.Contains(c.Pieces, piece) || !slices.ContainsFunc(ends[:], there) {
			continue
		}
		for _, edge := range c.Edges {
			if edge.Clearance(middle) > most && fits(edge) && edge.LeastClearance(path) >= -l.reaches[region] {
				line, most, good = edge, edge.Clearance(middle), true
			}
		}
	}
	return line, good
}

// slab returns the lines between which a leg that ends at a corner must do so. If the corner did not hold the path, that end could otherwise be anywhere.
func (l *layout) slab(g *leg) (along plane.Line, half float64) {
	const reaches = 4
	r := &l.regions[l.points[g.last].index]
	at, half := l.points[g.last].in(r.axes), reaches*l.reaches[l.points[g.last].index]
	first, last := g.last, g.last
	for first > 0 && plane.Distance(l.points[first].in(r.axes), at) < half {
		first--
	}
	for last < len(l.points)-1 && plane.Distance(l.points[last].in(r.axes), at) < half {
		last++
	}
	if way := r2.Sub(l.points[last].in(r.axes), l.points[first].in(r.axes)); r2.Norm(way) > 0 {
		along.Normal = r2.Unit(way)
	}
	along.Offset = r2.Dot(along.Normal, at)
	return along, half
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

// roomBeside is the same for a line outside a piece. It asks for no more than a fixed start or end has. Unless the line is an edge, it
// asks for less than the ends of the leg have, since those must keep the lines of other legs too.
func (l *layout) roomBeside(g *leg, region, piece int, line plane.Line) float64 {
	const most = 0.9
	r := &l.regions[region]
	room, x, y := l.roomOf(g, region), l.base.States[r.axes[0]], l.base.States[r.axes[1]]
	if has := min(line.Clearance(l.points[g.first].in(r.axes)), line.Clearance(l.points[g.last].in(r.axes))); has > 0 && !slices.Contains(r.pieces[piece].Edges, line) {
		room = min(room, most*has+l.node.rooms[region])
	}
	for end, at := range [2]r2.Vec{{X: x.Initial, Y: y.Initial}, {X: x.Final, Y: y.Final}} {
		if has := line.Clearance(at); has >= 0 && [2]bool{g.first == 0, g.last == len(l.points)-1}[end] {
			room = min(room, has)
		}
	}
	return room
}
