// Package polygon tests points against simple polygons, and writes a polygon
// as a formula over half-planes.
package polygon

import (
	"errors"
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

type point = [2]float64

// MostCorners limits a polygon in a formula, since checking it takes quadratic time.
const MostCorners = 1000

// turn is positive if c lies to the left of the line from a to b.
func turn(a, b, c point) float64 {
	return float64((b[0]-a[0])*(c[1]-a[1])) - float64((b[1]-a[1])*(c[0]-a[0]))
}

func onSide(a, b, c point) bool {
	return turn(a, b, c) == 0 && min(a[0], b[0]) <= c[0] && c[0] <= max(a[0], b[0]) && min(a[1], b[1]) <= c[1] && c[1] <= max(a[1], b[1])
}

// Contains reports whether a point lies in a polygon or on its boundary.
func Contains(corners []point, p point) bool {
	inside := false
	for i, a := range corners {
		b := corners[(i+1)%len(corners)]
		if onSide(a, b, p) {
			return true
		}
		if (a[1] > p[1]) != (b[1] > p[1]) && (turn(a, b, p) > 0) == (b[1] > a[1]) {
			inside = !inside
		}
	}
	return inside
}

// Clean returns the corners anticlockwise and without repeats, or says why they
// make no simple polygon.
func Clean(corners [][2]float64) ([][2]float64, error) {
	corners = slices.Compact(slices.Clone(corners))
	if n := len(corners); n > 1 && corners[0] == corners[n-1] {
		corners = corners[:n-1]
	}
	n, area := len(corners), 0.0
	if n < 3 || n > MostCorners {
		return nil, fmt.Errorf("a polygon needs from 3 to %d different corners, not %d", MostCorners, n)
	}
	for i, a := range corners {
		b := corners[(i+1)%n]
		area += turn(corners[0], a, b)
		for j, c := range corners {
			d := corners[(j+1)%n]
			touches := j != i && j != (i+1)%n && onSide(a, b, c)
			if touches || turn(a, b, c)*turn(a, b, d) < 0 && turn(c, d, a)*turn(c, d, b) < 0 {
				return nil, fmt.Errorf("the polygon meets itself on the side from %v to %v; list the corners in order around it", a, b)
			}
		}
	}
	if area-area != 0 || area == 0 {
		return nil, errors.New("the polygon has no finite area")
	}
	if area < 0 {
		slices.Reverse(corners)
	}
	return corners, nil
}

// Condition says that (x, y) lies in a clean polygon: in its convex hull, and in
// none of the pockets between the two, each of which is a polygon in turn. Every
// comparison is linear, so the plateaus of the formula are convex.
func Condition(g *expr.Graph, corners []point, x, y expr.ID) expr.ID {
	var within func(ring []point, op, pocketOp expr.Op, pocket bool) expr.ID
	within = func(ring []point, op, pocketOp expr.Op, pocket bool) expr.ID {
		n, hull, all := len(ring), onHull(ring), expr.One
		var pockets []expr.ID
		for k, i := range hull {
			j := hull[(k+1)%len(hull)]
			if pocket && i == n-1 && j == 0 { // the lid, which the enclosing hull has
				continue
			}
			a, b := ring[i], ring[j]
			across := g.Scale(b[1]-a[1], g.Sub(x, g.Const(a[0])))
			along := g.Scale(b[0]-a[0], g.Sub(y, g.Const(a[1])))
			all = g.Binary(expr.And, all, g.Binary(op, across, along))
			if length := (j-i+n)%n + 1; length > 2 && length < n+1 && len(hull) > 2 {
				chain := slices.Concat(ring[i:], ring[:i])[:length]
				slices.Reverse(chain)
				pockets = append(pockets, within(chain, pocketOp, op, true))
			}
		}
		for _, in := range pockets {
			all = g.Binary(expr.And, all, g.Unary(expr.Not, in))
		}
		return all
	}
	return within(corners, expr.LessEq, expr.Less, false)
}

// onHull lists, in rising order, the corners on the boundary of the convex hull.
func onHull(ring []point) []int {
	hull := Hull(ring)
	slices.Sort(hull)
	return slices.Compact(hull)
}

// Hull lists the points on the boundary of the convex hull of some, in order around it. Some come twice.
func Hull(ring [][2]float64) (hull []int) {
	order := make([]int, len(ring))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return slices.Compare(ring[i][:], ring[j][:]) })
	for range 2 {
		var chain []int
		for _, i := range order {
			for n := len(chain); n > 1 && turn(ring[chain[n-2]], ring[chain[n-1]], ring[i]) < 0; n-- {
				chain = chain[:n-1]
			}
			chain = append(chain, i)
		}
		hull = append(hull, chain...)
		slices.Reverse(order)
	}
	return hull
}
