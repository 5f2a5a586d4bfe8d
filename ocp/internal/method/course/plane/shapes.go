package plane

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
)

// This file finds the shapes that formulas in two variables describe.

// Pieces returns the convex pieces on which a formula of x and y alone lies within some limits, and those on which it does not. It reports
// false unless the formula is piecewise linear. Size is that of the variables, as far as it is known.
func Pieces(graph *expr.Graph, x, y, formula expr.ID, lower, upper, size float64) (within, beyond []Convex, ok bool) {
	const vast, far = 1e30, 1e5
	g, ids := graph.Extract(x, y, formula)
	if shapes, _ := cells.Shapes(g, ids[:2], ids[2]); shapes[ids[2]] > cells.Linear {
		return nil, nil, false
	}
	holds := expr.One
	if lower > -math.MaxFloat64 {
		holds = g.Binary(expr.LessEq, g.Const(lower), ids[2])
	}
	if upper < math.MaxFloat64 {
		holds = g.Binary(expr.And, holds, g.Binary(expr.LessEq, ids[2], g.Const(upper)))
	}
	s := cells.New(g, []cells.Variable{{Node: ids[0], Lo: -vast, Hi: vast, Exact: true}, {Node: ids[1], Lo: -vast, Hi: vast, Exact: true}})
	s.Closed = true
	var sides [2][][]Line
	err := s.Each(func() {
		if truth := s.Form(holds).Constant; !s.Empty() {
			sides[int(truth)] = append(sides[int(truth)], wallsOf(s, vast))
		}
	})
	for _, walls := range slices.Concat(sides[0], sides[1]) {
		for _, l := range walls {
			size = max(size, math.Abs(l.Offset))
		}
	}
	if size == 0 {
		size = 1
	}
	return assemble(sides[1], far*size), assemble(sides[0], far*size), err == nil
}

// wallsOf lists those of the cell at hand.
func wallsOf(s *cells.Splitter, vast float64) (walls []Line) {
	for j, normal := range [2]r2.Vec{{X: 1}, {Y: 1}} {
		if s.Box[j].Hi < vast {
			walls = append(walls, Line{Normal: normal, Offset: s.Box[j].Hi})
		}
		if s.Box[j].Lo > -vast {
			walls = append(walls, Line{Normal: normal, Offset: s.Box[j].Lo}.Flipped())
		}
	}
	for _, w := range s.Walls {
		normal := r2.Vec{X: w.Term(0), Y: w.Term(1)}
		if length := r2.Norm(normal); length > 0 {
			if walls = append(walls, Line{Normal: r2.Scale(1/length, normal), Offset: -w.Constant / length}); w.Equation {
				walls = append(walls, walls[len(walls)-1].Flipped())
			}
		}
	}
	return walls
}

// assemble makes pieces of cells, and joins those that it can.
func assemble(cells [][]Line, far float64) (pieces []Convex) {
	for _, walls := range cells {
		piece := Everywhere(far)
		for _, l := range walls {
			piece = piece.Clip(l)
		}
		for i := 0; i < len(pieces) && piece.Edges != nil; i++ {
			if whole, ok := Union(pieces[i], piece); ok {
				piece, pieces, i = whole, slices.Delete(pieces, i, i+1), -1
			}
		}
		if piece.Edges != nil {
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

// Ellipse is the set of Centre + a Axes[0] + b Axes[1] with a² + b² <= 1. The axes turn anticlockwise.
type Ellipse struct {
	Centre r2.Vec
	Axes   [2]r2.Vec
}

// EllipseOf returns the ellipse on whose rim a formula of x and y alone is zero, if it is a quadratic or a distance plus a number. It also returns the sign that the formula has inside.
func EllipseOf(graph *expr.Graph, x, y, formula expr.ID) (e Ellipse, inside float64, ok bool) {
	g, ids := graph.Extract(x, y, formula)
	vars, factor := ids[:2], 1.0
	base, slope, offset := g.Peel(ids[2])
	if op := g.Node(base).Op; (op == expr.Hypot || op == expr.Sqrt) && offset/slope < 0 {
		ids[2], factor = g.Sub(g.Square(base), g.Const(offset/slope*offset/slope)), slope
	}
	if polynomial.Degree(g, vars, ids[2]) != 2 {
		return e, 0, false
	}
	gradient := g.Jacobian(ids[2:], vars)[0]
	second := g.Jacobian(gradient, vars)
	program, v := g.Program(vars, []expr.ID{ids[2], gradient[0], gradient[1], second[0][0], second[1][0], second[1][1]}), make([]float64, 6)
	program.Eval(v, []float64{0, 0})
	xx, xy, yy := v[3], v[4], v[5]
	det := xx*yy - xy*xy
	e.Centre = r2.Vec{X: (xy*v[2] - yy*v[1]) / det, Y: (xy*v[1] - xx*v[2]) / det}
	program.Eval(v, []float64{e.Centre.X, e.Centre.Y})
	// The axes are those of Cholesky's factor of the second derivatives.
	depth := -2 * v[0]
	e.Axes = [2]r2.Vec{{X: math.Sqrt(depth / xx)}, r2.Scale(math.Sqrt(depth*xx/det), r2.Vec{X: -xy / xx, Y: 1})}
	return e, math.Copysign(1, factor*v[0]), det > 0 && depth/xx > 0 && depth/xx < math.MaxFloat64
}

// Outline returns a polygon around the ellipse, after that has been scaled about its centre.
func (e Ellipse) Outline(scale float64) Convex {
	const sides = 24
	edges := make([]Line, sides)
	for i := range edges {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i) + 0.3) / sides)
		normal := r2.Unit(r2.Add(r2.Scale(cos, r2.Vec{X: e.Axes[1].Y, Y: -e.Axes[1].X}), r2.Scale(sin, r2.Vec{X: -e.Axes[0].Y, Y: e.Axes[0].X})))
		edges[i] = Line{Normal: normal, Offset: r2.Dot(normal, e.Centre) + scale*math.Hypot(r2.Dot(normal, e.Axes[0]), r2.Dot(normal, e.Axes[1]))}
	}
	return Within(edges)
}

// own returns a point in the coordinates in which the ellipse is the unit disc.
func (e Ellipse) own(p r2.Vec) r2.Vec {
	p = r2.Sub(p, e.Centre)
	return r2.Scale(1/r2.Cross(e.Axes[0], e.Axes[1]), r2.Vec{X: r2.Cross(p, e.Axes[1]), Y: r2.Cross(e.Axes[0], p)})
}

// Reach is the factor by which the ellipse would have to be scaled to pass through a point.
func (e Ellipse) Reach(p r2.Vec) float64 { return r2.Norm(e.own(p)) }

// Cut lists the shares of the chord from a to b at which it meets the rim.
func (e Ellipse) Cut(a, b r2.Vec) (shares []float64) {
	from, way := e.own(a), r2.Sub(e.own(b), e.own(a))
	middle := -r2.Dot(from, way) / r2.Norm2(way)
	half := math.Sqrt(middle*middle + (1-r2.Norm2(from))/r2.Norm2(way))
	return slices.DeleteFunc([]float64{middle - half, middle + half}, func(s float64) bool { return !(s > 0 && s < 1) })
}
