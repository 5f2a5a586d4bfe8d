package course

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
)

// A way round a region keeps the ends of each stretch. This file finds where else those may be: a target that reaches
// across a wall can be passed on either side of it, and a point within the region must leave it.

// footholds returns the track of a node once for each choice of those places. Own has the region alone, and field the others too.
func (p *Problem) footholds(n *node, r *region, own, field *plane.Field) []way {
	ways, t := []way{{track: n.track}}, n.track
	var ends []int
	for _, s := range p.stretches(r, t) {
		if own.Crosses(pathOf(t.points[s[0]:s[1]+1], r.axes)) || own.Blocks(t.points[s[0]].in(r.axes)) || own.Blocks(t.points[s[1]].in(r.axes)) {
			ends = append(ends, s[:]...)
		}
	}
	for _, k := range slices.Compact(ends) {
		places, sure := p.placesOf(n, k, r, own, field)
		var next []way
		for _, w := range ways {
			for _, at := range places {
				moved := way{track: w.clone(), moved: w.moved || !sure}
				moved.points[k], next = moved.points[k].movedTo(r.axes, at), append(next, moved)
			}
		}
		ways = next
	}
	return ways
}

// placesOf lists those for point k of a node's track, and reports whether there can be no others.
func (p *Problem) placesOf(n *node, k int, r *region, own, field *plane.Field) (places []r2.Vec, sure bool) {
	q := n.track.points[k]
	at, x, y := q.in(r.axes), &p.base.States[r.axes[0]], &p.base.States[r.axes[1]]
	inside := slices.ContainsFunc(r.pieces, func(c plane.Convex) bool { return c.Depth(at) > r.room }) && (r.rim == expr.Zero || r.ellipse.Reach(at) < 1)
	if given := k == 0 && finite(x.Initial+y.Initial) || k == len(n.track.points)-1 && finite(x.Final+y.Final); given && inside && r.zone == expr.Zero {
		return nil, true
	} else if !field.Blocks(at) {
		places = append(places, at)
	} else if !inside {
		places = append(places, field.Outside(at))
	}
	if q.kind == passed && n.fates[q.index] == placed {
		g := p.targetOf(q.index, n.parts[q.index], n.track)
		for _, place := range g.alongWalls(k, r, field) {
			if !slices.ContainsFunc(places, func(other r2.Vec) bool { return !own.Crosses([]r2.Vec{other, place}) }) {
				places = append(places, place)
			}
		}
		if !g.goal.smooth && (places != nil || p.passings[q.index].optional) {
			return places, true
		}
	}
	if places == nil && r.rim == expr.Zero { // the nearest edge may be out of reach at that time
		places = r.feet(at, field)
	}
	if places == nil {
		places = append(places, field.Outside(at))
	}
	return places, !inside
}

// feet returns the point of each edge of a region that is nearest to a point, unless a field blocks it.
func (r *region) feet(at r2.Vec, field *plane.Field) (places []r2.Vec) {
	for _, piece := range r.pieces {
		roomy := piece.Grown(r.room)
		for i, a := range roomy.Corners {
			b := roomy.Corners[(i+1)%len(roomy.Corners)]
			if place := plane.Between(a, b, plane.Foot(a, b, at)); !roomy.Edges[i].Far && !field.Blocks(place) {
				places = append(places, place)
			}
		}
	}
	return places
}

// alongWalls returns the point of each edge of a region at which point k of the track would pass the target best, if it would pass there. The best come first.
func (g *target) alongWalls(k int, r *region, field *plane.Field) (places []r2.Vec) {
	const samples, narrowings = 8, 6
	q, shortfalls := g.track.points[k], map[r2.Vec]float64{}
	at, reach := q.in(r.axes), length(g.track.points, r.axes[:])
	g.aim.load(q, g.phases[k], g.base)
	for _, piece := range r.pieces {
		corners := piece.Grown(r.room).Corners
		for i, a := range corners {
			b := corners[(i+1)%len(corners)]
			foot, span := plane.Foot(a, b, at), reach/plane.Distance(a, b)
			from, to, best, least := max(0, foot-span), min(1, foot+span), a, inf
			for range narrowings {
				step, share := (to-from)/samples, foot
				for j := range samples + 1 {
					place := plane.Between(a, b, from+float64(j)*step)
					g.aim.In()[1+r.axes[0]], g.aim.In()[1+r.axes[1]] = place.X, place.Y
					if g.aim.Run(); g.aim.Out(0) <= least && !field.Blocks(place) {
						best, least, share = place, g.aim.Out(0), from+float64(j)*step
					}
				}
				from, to = max(from, share-step), min(to, share+step)
			}
			if least <= 0 {
				places, shortfalls[best] = append(places, best), least
			}
		}
	}
	slices.SortStableFunc(places, func(a, b r2.Vec) int { return cmp.Compare(shortfalls[a], shortfalls[b]) })
	return places
}
