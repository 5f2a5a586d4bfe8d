// Package plane is the geometry of a course: convex pieces, the lines that keep a path off them, and the ways around them.
package plane

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

// Line is where Normal · p equals Offset. Its normal has length 1, and points to its outside.
type Line struct {
	Normal r2.Vec
	Offset float64
	// Far marks one that is no edge, but only cuts off a piece that has no end.
	Far bool
}

// Clearance is how far a point lies outside.
func (l Line) Clearance(p r2.Vec) float64 { return r2.Dot(l.Normal, p) - l.Offset }

// LeastClearance is that of the worst of some points.
func (l Line) LeastClearance(points []r2.Vec) float64 {
	least := math.Inf(1)
	for _, p := range points {
		least = min(least, l.Clearance(p))
	}
	return least
}

// Flipped is the same line with its sides exchanged.
func (l Line) Flipped() Line { return Line{r2.Scale(-1, l.Normal), -l.Offset, l.Far} }

// meet is where two lines cross.
func meet(a, b Line) r2.Vec {
	det := r2.Cross(a.Normal, b.Normal)
	return r2.Vec{X: (a.Offset*b.Normal.Y - b.Offset*a.Normal.Y) / det, Y: (b.Offset*a.Normal.X - a.Offset*b.Normal.X) / det}
}

// Convex is a convex polygon. Edge i runs anticlockwise from corner i to the next. Its corners are computed from
// its edges, so those that are near stay accurate however far the others are.
type Convex struct {
	Edges   []Line
	Corners []r2.Vec
}

// Within returns the polygon inside some edges, which are in anticlockwise order.
func Within(edges []Line) Convex {
	c := Convex{Edges: edges, Corners: make([]r2.Vec, len(edges))}
	for i, edge := range edges {
		c.Corners[i] = meet(edges[c.before(i)], edge)
	}
	return c
}

// Everywhere is the square around the origin whose sides are far away, at some distance.
func Everywhere(far float64) Convex {
	return Within([]Line{{r2.Vec{Y: -1}, far, true}, {r2.Vec{X: 1}, far, true}, {r2.Vec{Y: 1}, far, true}, {r2.Vec{X: -1}, far, true}})
}

func (c Convex) before(i int) int { return (i + len(c.Edges) - 1) % len(c.Edges) }
func (c Convex) after(i int) int  { return (i + 1) % len(c.Edges) }

// At returns the two edges that meet at corner i.
func (c Convex) At(i int) [2]Line { return [2]Line{c.Edges[c.before(i)], c.Edges[i]} }

// Bounded reports whether no edge is far.
func (c Convex) Bounded() bool {
	return !slices.ContainsFunc(c.Edges, func(l Line) bool { return l.Far })
}

// sideOf is 1 for a point outside a line, -1 for one inside, and 0 if rounding cannot tell.
func sideOf(l Line, p r2.Vec) int {
	const rounding = 1e-13
	if d := l.Clearance(p); math.Abs(d) > rounding*(math.Abs(l.Offset)+math.Abs(p.X)+math.Abs(p.Y)) {
		return int(math.Copysign(1, d))
	}
	return 0
}

// Clip returns the part inside a line. That has no edges if it has no area.
func (c Convex) Clip(l Line) Convex {
	sides := make([]int, len(c.Corners))
	for i, p := range c.Corners {
		sides[i] = sideOf(l, p)
	}
	if !slices.Contains(sides, -1) {
		return Convex{}
	} else if !slices.Contains(sides, 1) {
		return c
	}
	var edges []Line
	for i, edge := range c.Edges {
		if sides[i] < 0 || sides[c.after(i)] < 0 {
			edges = append(edges, edge)
		}
		if sides[i] < 0 && sides[c.after(i)] >= 0 {
			edges = append(edges, l)
		}
	}
	return Within(edges)
}

// Union returns that of two pieces if they share an edge and it is convex.
func Union(a, b Convex) (whole Convex, ok bool) {
	const parallel = 1e-12
	var edges, seams []Line
	for _, pair := range [2][2]Convex{{a, b}, {b, a}} {
		for _, edge := range pair[0].Edges {
			if slices.ContainsFunc(pair[1].Corners, func(p r2.Vec) bool { return sideOf(edge, p) > 0 }) {
				seams = append(seams, edge)
			} else if !slices.ContainsFunc(edges, func(l Line) bool { return r2.Norm(r2.Sub(l.Normal, edge.Normal)) < parallel }) {
				edges = append(edges, edge)
			}
		}
	}
	if len(seams) != 2 || r2.Norm(r2.Add(seams[0].Normal, seams[1].Normal)) > parallel || sideOf(seams[0], r2.Scale(seams[1].Offset, seams[1].Normal)) != 0 {
		return Convex{}, false
	}
	slices.SortFunc(edges, func(l, m Line) int {
		return int(math.Copysign(1, math.Atan2(l.Normal.Y, l.Normal.X)-math.Atan2(m.Normal.Y, m.Normal.X)))
	})
	return Within(edges), true
}

// Grown returns the polygon with each edge moved out by a distance. The tip of a sliver is cut off, or it would move out much farther.
func (c Convex) Grown(distance float64) Convex {
	const sliver = -0.999
	var edges []Line
	for i, edge := range c.Edges {
		if before := c.Edges[c.before(i)]; r2.Dot(before.Normal, edge.Normal) < sliver {
			along := r2.Unit(r2.Sub(edge.Normal, before.Normal))
			tip := r2.Vec{X: along.Y, Y: -along.X}
			edges = append(edges, Line{tip, r2.Dot(tip, c.Corners[i]) + distance, edge.Far || before.Far})
		}
		edge.Offset += distance
		edges = append(edges, edge)
	}
	return Within(edges)
}

// PlusSquare returns the points within a distance of the polygon along each axis.
func (c Convex) PlusSquare(half float64) Convex {
	const parallel = 1e-9
	var edges []Line
	for i, edge := range c.Edges {
		before, first := c.Edges[c.before(i)], len(edges)
		for _, axis := range [4]r2.Vec{{X: 1}, {Y: 1}, {X: -1}, {Y: -1}} {
			if r2.Cross(before.Normal, axis) > parallel && r2.Cross(axis, edge.Normal) > parallel {
				edges = append(edges, Line{axis, r2.Dot(axis, c.Corners[i]) + half, edge.Far || before.Far})
			}
		}
		if added := edges[first:]; len(added) == 2 && r2.Cross(added[0].Normal, added[1].Normal) < 0 {
			slices.Reverse(added)
		}
		edge.Offset += half * (math.Abs(edge.Normal.X) + math.Abs(edge.Normal.Y))
		edges = append(edges, edge)
	}
	return Within(edges)
}

// Depth is how far a point lies inside. It is negative outside.
func (c Convex) Depth(p r2.Vec) float64 {
	depth := math.Inf(1)
	for _, edge := range c.Edges {
		depth = min(depth, -edge.Clearance(p))
	}
	return depth
}

// Nearest returns the point of the boundary that is nearest to p.
func (c Convex) Nearest(p r2.Vec) (nearest r2.Vec) {
	least := math.Inf(1)
	for i := range c.Edges {
		if q := c.nearestOn(i, p); r2.Norm2(r2.Sub(q, p)) < least {
			nearest, least = q, r2.Norm2(r2.Sub(q, p))
		}
	}
	return nearest
}

func (c Convex) nearestOn(edge int, p r2.Vec) r2.Vec {
	l, from, to := c.Edges[edge], c.Corners[edge], c.Corners[c.after(edge)]
	if along := r2.Cross(l.Normal, p); along <= r2.Cross(l.Normal, from) {
		return from
	} else if along >= r2.Cross(l.Normal, to) {
		return to
	}
	return r2.Sub(p, r2.Scale(l.Clearance(p), l.Normal))
}

// Cut is the part of a chord that lies in a piece: from one share of it to another, and through which edges. Where the chord itself ends, that is -1.
type Cut struct {
	From, To float64
	In, Out  int
}

// Cut returns that of the chord from a to b, if it has one.
func (c Convex) Cut(a, b r2.Vec) (cut Cut, ok bool) {
	cut = Cut{0, 1, -1, -1}
	for i, edge := range c.Edges {
		switch first, last := edge.Clearance(a), edge.Clearance(b); {
		case first > 0 && last > 0:
			return cut, false
		case first > 0 && first/(first-last) >= cut.From:
			cut.From, cut.In = first/(first-last), i
		case last > 0 && first/(first-last) <= cut.To:
			cut.To, cut.Out = first/(first-last), i
		}
	}
	return cut, cut.From < cut.To
}

// Between is the point at a share of the way from a to b.
func Between(a, b r2.Vec, share float64) r2.Vec { return r2.Add(a, r2.Scale(share, r2.Sub(b, a))) }

// Distance is that between two points.
func Distance(a, b r2.Vec) float64 { return r2.Norm(r2.Sub(a, b)) }

// Foot is the share of the way from a to b that is nearest to p.
func Foot(a, b, p r2.Vec) float64 {
	if length := r2.Norm2(r2.Sub(b, a)); length > 0 {
		return min(max(r2.Dot(r2.Sub(p, a), r2.Sub(b, a))/length, 0), 1)
	}
	return 0
}
