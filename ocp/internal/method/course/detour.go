package course

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
)

// This file finds the regions that a track crosses, and takes it round them.

// counted marks the chords of a track on which a region counts.
func (p *Problem) counted(r *region, t track) []bool {
	counts, phases := make([]bool, len(t.points)-1), t.phases()
	var idle probe
	if r.idle != expr.Zero {
		idle = p.newProbe(t, r.idle)
	}
	for k := range counts {
		isReset := t.points[k].kind == phaseEnd && t.points[k+1].time <= t.points[k].time && (!p.slides(t, k) || !r.phases[phases[k]])
		if counts[k] = r.phases[phases[k+1]] && !isReset; counts[k] && r.idle != expr.Zero {
			idle.load(p.at(t.points, float64(k)+0.5), phases[k+1], p.base)
			idle.Run()
			counts[k] = idle.Out(0) == 0
		}
	}
	return counts
}

// stretches lists the first and the last point of each part of a track on which a region counts, and that has no chosen mark within it.
func (p *Problem) stretches(r *region, t track) (all [][2]int) {
	for k, counts := range p.counted(r, t) {
		if last := len(all) - 1; counts && last >= 0 && all[last][1] == k && (!t.points[k].chosen() || p.slides(t, k)) {
			all[last][1]++
		} else if counts {
			all = append(all, [2]int{k, k + 1})
		}
	}
	return all
}

// enters reports whether a track gets into a region.
func (p *Problem) enters(r *region, t track) bool {
	field := plane.NewField(r.pieces, r.room)
	return slices.ContainsFunc(p.stretches(r, t), func(s [2]int) bool {
		return field.Crosses(pathOf(t.points[s[0]:s[1]+1], r.axes)) && (r.rim == expr.Zero || p.entersDisc(r, t, s))
	})
}

// detour is how much longer a track gets by the shortest way round a region.
func (p *Problem) detour(r *region, t track) (most float64) {
	field := plane.NewField(r.pieces, r.room)
	for _, s := range p.stretches(r, t) {
		path, least := pathOf(t.points[s[0]:s[1]+1], r.axes), inf
		detours, _ := field.Detours(path)
		for _, d := range detours {
			least = min(least, plane.Length(d.Points)-plane.Length(path[d.First:d.Last+1]))
		}
		if field.Crosses(path) {
			most = max(most, least)
		}
	}
	return most
}

// core is the share of a disc that a chord may not cross. Only the nodes must keep out of the rest.
const core = 0.7

func (p *Problem) entersDisc(r *region, t track, stretch [2]int) bool {
	rim, points := p.newProbe(t, r.rim), t.points[stretch[0]:stretch[1]+1]
	return plane.NewField([]plane.Convex{r.ellipse.Outline(core)}, 0).Crosses(pathOf(points, r.axes)) || slices.ContainsFunc(points, func(q point) bool {
		rim.load(q, 0, p.base)
		rim.Run()
		return rim.Out(0) < 0
	})
}

// way is a track that keeps out of a region. It is moved if a chosen point had to leave the region, which it might have done elsewhere.
type way struct {
	track
	moved bool
	sided []side
}

// side stands for the choice of one for an obstacle, on the stretch that ends with a mark.
type side struct {
	region int
	end    mark
}

// mostWays limits those round one region.
const mostWays = 32

// waysRound returns a track for each choice of sides on which it may pass a region, given the obstacles that it avoids already. It reports whether those are all.
func (p *Problem) waysRound(n *node, index int) (ways []way, all bool) {
	r := &p.regions[index]
	if r.isWall() {
		return []way{{track: n.track}}, true
	}
	own := plane.NewField(r.pieces, r.room)
	field := p.field(n, r)
	all = true
	for open, tries := p.footholds(n, r, own, field), 0; len(open) > 0; open, tries = open[1:], tries+1 {
		w, stretches := open[0], p.stretches(r, open[0].track)
		crossed := slices.IndexFunc(stretches, func(s [2]int) bool { return own.Crosses(pathOf(w.points[s[0]:s[1]+1], r.axes)) })
		switch {
		case tries > 4*mostWays || len(ways) == mostWays:
			return ways, false
		case crossed >= 0:
			next, ok := p.detours(n, w, index, field, stretches[crossed])
			open, all = append(open, next...), all && ok
		case !slices.ContainsFunc(ways, func(other way) bool { return sameWay(other.track, w.track, r.axes) }):
			ways = append(ways, w)
		}
	}
	return ways, all
}

// field has a region, and the others that a node keeps out of while that counts.
func (p *Problem) field(n *node, r *region) *plane.Field {
	pieces := slices.Clone(r.pieces)
	for j := range p.regions {
		switch other := &p.regions[j]; {
		case !n.active[j] || other == r || other.axes != r.axes || !slices.Equal(other.phases, r.phases) || other.idle != expr.Zero:
		case other.zone != expr.Zero && p.enters(other, n.track):
		case other.rim != expr.Zero:
			pieces = append(pieces, other.ellipse.Outline(core))
		default:
			pieces = append(pieces, other.pieces...)
		}
	}
	return plane.NewField(pieces, r.room)
}

// sameWay reports whether two tracks are as long, and enclose the same area.
func sameWay(a, b track, axes [2]int) bool {
	measure := func(path []r2.Vec) (length, area float64) {
		for k := 1; k < len(path); k++ {
			area += r2.Cross(r2.Sub(path[k-1], path[0]), r2.Sub(path[k], path[0]))
		}
		return plane.Length(path), area
	}
	length, area := measure(pathOf(a.points, axes))
	otherLength, otherArea := measure(pathOf(b.points, axes))
	return math.Abs(length-otherLength) <= 1e-5*length && math.Abs(area-otherArea) <= 1e-5*length*length
}

// detours returns the ways round the first wall that a stretch of a way enters, and whether it could tell. It leaves out one that
// changes a side which the node has chosen, since another node has that.
func (p *Problem) detours(n *node, w way, region int, field *plane.Field, stretch [2]int) (ways []way, ok bool) {
	r, first, end := &p.regions[region], stretch[0], w.points[stretch[1]].mark
	path := pathOf(w.points[first:stretch[1]+1], r.axes)
	detours, ok := field.Detours(path)
	for _, d := range detours {
		if slices.ContainsFunc(n.sided, func(s side) bool {
			other := &p.regions[s.region]
			return s.end == end && end.chosen() && other.zone == expr.Zero && other.axes == r.axes && d.Sweeps(path, other.pieces[0])
		}) {
			continue
		} else if t, inBounds := p.detoured(w.track, r, first+d.First, first+d.Last, d.Points); inBounds {
			ways = append(ways, way{t, w.moved, append(slices.Clip(w.sided), side{region, end})})
		}
	}
	return ways, ok
}

// detoured returns a track with a path in place of its points from first to last, or false if that leaves the bounds of the states.
func (p *Problem) detoured(t track, r *region, first, last int, path []r2.Vec) (out track, ok bool) {
	x, y, old := &p.base.States[r.axes[0]], &p.base.States[r.axes[1]], t.points[first:last+1]
	whole, gone, chords := plane.Length(path), 0.0, float64(max(len(old)-1, 8))
	points := []point{old[0]}
	for k := 1; k < len(path); k++ {
		if q := path[k]; k < len(path)-1 && r.rim == expr.Zero && plane.Distance(q, r2.Vec{X: x.Clamp(q.X), Y: y.Clamp(q.Y)}) > 0 {
			return t, false
		}
		part := plane.Distance(path[k-1], path[k]) / whole
		for j, n := 1.0, math.Ceil(chords*part); j <= n; j++ {
			points = append(points, p.at(old, (gone+part*j/n)*float64(len(old)-1)).movedTo(r.axes, plane.Between(path[k-1], path[k], j/n)))
		}
		gone += part
	}
	if len(points) < 2 {
		return t, false
	}
	out, ok = p.rerouted(p.loosened(t), first, last, points, r.axes[:], r.idle != expr.Zero)
	return out, ok && p.fasten(&out, t)
}

// waiting returns the track that gets to a region only once that has ceased to count, or false unless the first stretch that enters it ends so.
func (p *Problem) waiting(t track, r *region) (out track, ok bool) {
	field, counts, last := plane.NewField(r.pieces, 10*r.room), p.counted(r, t), len(t.points)-1
	entry := 0
	for entry < last && (!counts[entry] || !field.Crosses(pathOf(t.points[entry:entry+2], r.axes))) {
		entry++
	}
	end := entry + slices.Index(counts[entry:], false)
	if end <= entry || entry == 0 {
		return t, false
	}
	out = p.loosened(t)
	delay := t.points[min(end+1, last)].time - t.points[entry].time
	out.warp([]int{0, entry, last}, []float64{t.points[0].time, t.points[entry].time + delay, t.points[last].time + delay})
	if !p.retime(&out) {
		return t, false
	}
	p.fit(out, 0, last, r.axes[:])
	return out, p.fasten(&out, t)
}

// isBrief reports whether a region counts only at some times.
func (r *region) isBrief() bool { return r.idle != expr.Zero || slices.Contains(r.phases, false) }
