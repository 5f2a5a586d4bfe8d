package course

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
)

// This file finds where a track crosses into a zone, out of it, or from one of its pieces to the next.

// pieceAt is the piece of a zone that holds a point, or -1. One on an edge stays in the piece that it was in.
func (r *region) pieceAt(q r2.Vec, was int) int {
	switch {
	case r.rim != expr.Zero && r.ellipse.Reach(q) <= 1:
		return 0
	case r.rim != expr.Zero:
		return -1
	case was >= 0 && r.pieces[was].Depth(q) > -r.room/10:
		return was
	}
	return slices.IndexFunc(r.pieces, func(c plane.Convex) bool { return c.Depth(q) > r.room/10 })
}

// isDeep reports whether a point in a piece is farther in than a chord cuts off a disc, or than the interval before a crossing may end.
func (r *region) isDeep(q r2.Vec, piece int) bool {
	if r.rim != expr.Zero {
		return r.ellipse.Reach(q) < 0.99
	}
	return r.pieces[piece].Depth(q) > 5*r.room
}

// fromWithin joins the ways round a zone to the start and the end of a track, where those lie within it and the ways have left them.
func (p *Problem) fromWithin(t track, round []way, r *region) (ways []way) {
	for _, w := range round {
		ok := true
		for _, atEnd := range [2]bool{true, false} {
			k, first, own := 0, 0, t.points[0].in(r.axes)
			if atEnd {
				k, first, own = len(w.points)-1, len(w.points)-2, t.points[len(t.points)-1].in(r.axes)
			}
			if path := pathOf(w.points[first:first+2], r.axes); ok && path[k-first] != own {
				w.track = w.clone()
				w.points[k] = w.points[k].movedTo(r.axes, own)
				w.track, ok = p.detoured(w.track, r, first, first+1, slices.Insert(path, 2*(k-first), own))
			}
		}
		if ok {
			ways = append(ways, w)
		}
	}
	return ways
}

// shortcuts returns the ways through a zone: that of a track, and one between that and each way round, which cuts its corners.
func (p *Problem) shortcuts(t track, round []way, axes [2]int) []way {
	const share = 0.7
	ways, old := []way{{track: t}}, t.bounds()
	for _, w := range round {
		cut, bounds := w.clone(), w.bounds()
		for j := 1; j < len(bounds); j++ {
			own, through := cut.points[bounds[j-1]:bounds[j]+1], t.points[old[j-1]:old[j]+1]
			for k, q := range own {
				time := through[0].time + (q.time-own[0].time)/(own[len(own)-1].time-own[0].time)*(through[len(through)-1].time-through[0].time)
				if finite(time) {
					own[k] = q.movedTo(axes, plane.Between(p.at(through, placeOf(through, time)).in(axes), q.in(axes), share))
				}
			}
		}
		p.fit(cut, 0, len(cut.points)-1, axes[:])
		ways = append(ways, way{track: cut})
	}
	return ways
}

// pieceAlong is the piece in which the track spends most of the time from one point to another, or -1.
func (l *layout) pieceAlong(r *region, first, last int) int {
	times := make([]float64, 1+len(r.pieces))
	for k := first; k < last; k++ {
		times[1+r.pieceAt(l.at(l.points, float64(k)+0.5).in(r.axes), -1)] += l.points[k+1].time - l.points[k].time
	}
	return slices.Index(times, slices.Max(times)) - 1
}

// markCrossings ends a leg at each change of piece, and one a little before. It passes over a stay that is too short to have paid.
func (l *layout) markCrossings(index int) {
	r := &l.regions[index]
	type stay struct {
		piece         int
		place, length float64
		deep          bool
	}
	var stays []stay
	for k := range len(l.points) - 1 {
		a, b, shares := l.points[k].in(r.axes), l.points[k+1].in(r.axes), []float64{0, 1}
		for _, piece := range r.pieces {
			if cut, ok := piece.Cut(a, b); ok && r.rim == expr.Zero {
				shares = append(shares, cut.From, cut.To)
			} else if ok {
				shares = append(shares, r.ellipse.Cut(a, b)...)
			}
		}
		slices.Sort(shares)
		for i := 1; i < len(shares); i++ {
			last, was := len(stays)-1, -1
			if last >= 0 {
				was = stays[last].piece
			}
			middle := plane.Between(a, b, (shares[i-1]+shares[i])/2)
			if piece := r.pieceAt(middle, was); last < 0 || piece != was {
				stays = append(stays, stay{piece: piece, place: float64(k) + shares[i-1]})
			}
			s := &stays[len(stays)-1]
			s.length, s.deep = s.length+(shares[i]-shares[i-1])*plane.Distance(a, b), s.deep || s.piece < 0 || r.isDeep(middle, s.piece)
		}
	}
	stays = slices.DeleteFunc(stays, func(s stay) bool { return s.length < 30*r.room || !s.deep })
	stays = slices.CompactFunc(stays, func(a, b stay) bool { return a.piece == b.piece })
	for i := len(stays) - 1; i > 0; i-- {
		l.cut(&l.track, stays[i].place, mark{crossing, index})
	}
	for last := len(l.points) - 1; last > 0; last-- {
		if l.points[last].mark != (mark{crossing, index}) {
			continue
		}
		first := last - 1
		for first > 0 && l.points[first].kind == plain {
			first--
		}
		from, to := l.points[first].time, l.points[last].time
		l.cut(&l.track, float64(first)+placeOf(l.points[first:last+1], max(to-l.step, (from+to)/2)), mark{kind: tie})
	}
}
