package plane

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/polygon"
)

// This file finds the lines that keep a path off a shape.

// Corner is one that sticks out of a shape. The pieces that meet there lie within both its edges.
type Corner struct {
	Edges  [2]Line
	Pieces []int
}

// Apex is the point that keeps some room from both edges.
func (c Corner) Apex(room float64) r2.Vec {
	c.Edges[0].Offset += room
	c.Edges[1].Offset += room
	return meet(c.Edges[0], c.Edges[1])
}

// Corners lists those of the shape that some pieces make. Points within a tolerance are one.
func Corners(pieces []Convex, tolerance float64) (corners []Corner) {
	for i, piece := range pieces {
		for _, v := range piece.Corners {
			if c, ok := cornerAt(pieces, v, tolerance); ok && c.Pieces[0] == i {
				corners = append(corners, c)
			}
		}
	}
	return corners
}

func cornerAt(pieces []Convex, v r2.Vec, tolerance float64) (c Corner, ok bool) {
	const parallel = 1e-9
	var through, outer []Line
	var around []r2.Vec
	for i, piece := range pieces {
		if piece.Depth(v) >= -tolerance && Distance(v, piece.Nearest(v)) <= tolerance || piece.Depth(v) > 0 {
			c.Pieces, around = append(c.Pieces, i), append(around, piece.Corners...)
			through = append(through, slices.DeleteFunc(slices.Clone(piece.Edges), func(l Line) bool { return l.Far || math.Abs(l.Clearance(v)) > tolerance })...)
		}
	}
	for _, l := range through {
		if l.Flipped().LeastClearance(around) >= -tolerance && !slices.ContainsFunc(outer, func(other Line) bool { return math.Abs(r2.Cross(l.Normal, other.Normal)) < parallel }) {
			outer = append(outer, l)
		}
	}
	if len(outer) != 2 {
		return c, false
	}
	c.Edges = [2]Line(outer)
	return c, true
}

// Separator returns the line along the piece that leaves a path the most clearance, and the distance between the two. An edge that does nearly as well is preferred.
func (c Convex) Separator(path []r2.Vec) (best Line, distance float64) {
	lines, hull := slices.DeleteFunc(slices.Clone(c.Edges), func(l Line) bool { return l.Far }), Hull(path)
	distance = r2.Norm(c.gap(path))
	if gap := c.gap(append(hull, hull[0])); r2.Norm(gap) > 0 {
		across := Line{Normal: r2.Unit(gap), Offset: math.Inf(-1)}
		for _, corner := range c.Corners {
			across.Offset = max(across.Offset, r2.Dot(across.Normal, corner))
		}
		lines = append(lines, across)
	}
	most := math.Inf(-1)
	for _, l := range lines {
		if clearance := l.LeastClearance(hull); clearance > most+0.01*distance {
			best, most = l, clearance
		}
	}
	return best, distance
}

// gap is the shortest step from the boundary to a path.
func (c Convex) gap(path []r2.Vec) (gap r2.Vec) {
	least := math.Inf(1)
	try := func(step r2.Vec) {
		if d := r2.Norm2(step); d < least {
			gap, least = step, d
		}
	}
	for k, p := range path {
		try(r2.Sub(p, c.Nearest(p)))
		for i := 0; i < len(c.Corners) && k > 0; i++ {
			if share := Foot(path[k-1], p, c.Corners[i]); share > 0 && share < 1 { // a difference would lose the direction
				along := r2.Unit(r2.Sub(p, path[k-1]))
				try(r2.Scale(r2.Cross(along, r2.Sub(p, c.Corners[i])), r2.Vec{X: -along.Y, Y: along.X}))
			}
		}
	}
	return gap
}

// Hull returns the corners of the convex hull of some points.
func Hull(points []r2.Vec) (hull []r2.Vec) {
	pairs := make([][2]float64, len(points))
	for i, p := range points {
		pairs[i] = [2]float64{p.X, p.Y}
	}
	for _, i := range polygon.Hull(pairs) {
		hull = append(hull, points[i])
	}
	return hull
}
