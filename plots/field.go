package plots

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
)

// field is a function on a box in the unit square, with its values on a grid.
// The grid only finds the edges of plateaus; their place comes from bisection.
type field struct {
	// eval is NaN where the function has no drawable value.
	eval   func(r2.Vec) float64
	xs, ys []float64
	// values holds the rows of the grid, from the bottom.
	values []float64
	// rough says that there is detail finer than the grid, not worth following.
	rough bool
}

// sample evaluates f on a grid with a node at focus, so that the plateau there
// is found however small it is.
func sample(f func(r2.Vec) float64, x, y span, columns, rows int, focus r2.Vec) *field {
	g := &field{xs: nodes(x, columns, focus.X), ys: nodes(y, rows, focus.Y)}
	g.eval = func(u r2.Vec) float64 {
		if v := f(r2.Vec{X: x.clamp(u.X), Y: y.clamp(u.Y)}); drawable(v) {
			return v
		}
		return math.NaN()
	}
	g.values = make([]float64, 0, columns*rows)
	for _, y := range g.ys {
		for _, x := range g.xs {
			g.values = append(g.values, g.eval(r2.Vec{X: x, Y: y}))
		}
	}
	return g
}

// nodes spreads count nodes over s, and moves the nearest inner one to focus.
func nodes(s span, count int, focus float64) []float64 {
	places := make([]float64, count)
	for i := range places {
		places[i] = s.at(float64(i) / float64(count-1))
	}
	if s.lo < focus && focus < s.hi {
		nearest := int(math.Round((focus - s.lo) / s.width() * float64(count-1)))
		places[max(1, min(nearest, count-2))] = focus
	}
	return places
}

// node is a column and a row of the grid, or a step between two nodes.
type node struct{ i, j int }

func (n node) plus(step node) node { return node{n.i + step.i, n.j + step.j} }

func (g *field) has(n node) bool {
	return n.i >= 0 && n.i < len(g.xs) && n.j >= 0 && n.j < len(g.ys)
}

func (g *field) index(n node) int    { return n.j*len(g.xs) + n.i }
func (g *field) place(n node) r2.Vec { return r2.Vec{X: g.xs[n.i], Y: g.ys[n.j]} }

// value is NaN off the grid.
func (g *field) value(n node) float64 {
	if !g.has(n) {
		return math.NaN()
	}
	return g.values[g.index(n)]
}

// onBorder reports whether a segment runs along a side of the box.
func (g *field) onBorder(a, b r2.Vec) bool {
	return a.X == b.X && (a.X == g.xs[0] || a.X == g.xs[len(g.xs)-1]) ||
		a.Y == b.Y && (a.Y == g.ys[0] || a.Y == g.ys[len(g.ys)-1])
}
