// Package curvature proves expressions affine, convex or concave by their form.
package curvature

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Shape is a set of things that are proved of a function. The zero value proves nothing.
type Shape uint8

// An affine function is both convex and concave.
const (
	Convex Shape = 1 << iota
	Concave
	fixed

	Affine   = Convex | Concave
	constant = Affine | fixed
)

// Is reports whether all of another shape is proved.
func (s Shape) Is(other Shape) bool { return s&other == other }

func (s Shape) flipped() Shape { return s&fixed | s&Convex<<1 | s&Concave>>1 }

// times is the shape of a product with a factor that reads no variable.
func (s Shape) times(factor interval.Interval) Shape {
	switch {
	case factor.Lo >= 0:
		return s
	case factor.Hi <= 0:
		return s.flipped()
	}
	return s & s.flipped()
}

// Of returns the shape of each root in the variables. Ranges encloses the nodes
// under the roots, by ID.
func Of(g *expr.Graph, vars []expr.ID, ranges []interval.Interval, roots ...expr.ID) []Shape {
	a, shapes := analyze(g, vars, ranges, roots), make([]Shape, len(roots))
	for i, id := range roots {
		shapes[i] = a.shape(vars, id)
	}
	return shapes
}

// AllAffine reports whether the roots are, and stops at the first that is not.
func AllAffine(g *expr.Graph, vars []expr.ID, roots ...expr.ID) bool {
	a := analyze(g, vars, slices.Repeat([]interval.Interval{interval.All()}, g.Len()), roots)
	return !slices.ContainsFunc(roots, func(id expr.ID) bool { return !a.shape(vars, id).Is(Affine) })
}

func analyze(g *expr.Graph, vars []expr.ID, ranges []interval.Interval, roots []expr.ID) analysis {
	a := analysis{g, ranges, make([]Shape, g.Len())}
	varies := g.Varying(vars, roots...)
	for _, id := range g.Reach(roots...) {
		if a.shapes[id] = constant; varies[id] {
			a.shapes[id] = a.compose(g.Node(id)) &^ fixed
		}
	}
	return a
}

func (an analysis) shape(vars []expr.ID, id expr.ID) Shape {
	if an.shapes[id] == 0 && an.quadratic(id) {
		return ofQuadratic(an.g, vars, id)
	}
	return an.shapes[id]
}

type analysis struct {
	g      *expr.Graph
	ranges []interval.Interval
	shapes []Shape
}

// compose applies the rules by which an operation keeps a shape.
func (an analysis) compose(n expr.Node) Shape {
	if n.Op == expr.Var {
		return Affine
	}
	a := an.shapes[n.A]
	if n.Op.Arity() == 1 {
		switch n.Op {
		case expr.Neg:
			return a.flipped()
		case expr.Abs, expr.Cosh:
			return an.outward(n.A)
		case expr.Exp:
			return a & Convex
		case expr.Log:
			return a & Concave
		case expr.Sqrt:
			return a&Concave | an.length(n.A)
		}
		return 0
	}
	b := an.shapes[n.B]
	switch power, isConst := an.g.Value(n.B); {
	case n.Op == expr.Add:
		return a & b
	case n.Op == expr.Sub:
		return a & b.flipped()
	case n.Op == expr.Max:
		return a & b & Convex
	case n.Op == expr.Min:
		return a & b & Concave
	case n.Op == expr.Hypot:
		return an.outward(n.A) & an.outward(n.B)
	case n.Op == expr.If && a == constant:
		return b & an.shapes[n.C]
	case n.Op == expr.Mul && n.A == n.B:
		return an.outward(n.A)
	case n.Op == expr.Mul && a == constant:
		return b.times(an.ranges[n.A])
	case (n.Op == expr.Mul || n.Op == expr.Div) && b == constant:
		return a.times(an.ranges[n.B])
	case n.Op == expr.Div && a == constant && an.ranges[n.B].Lo >= 0:
		return (b.flipped() & Convex).times(an.ranges[n.A])
	case n.Op != expr.Pow || !isConst:
		return 0
	case power > 1 && (math.Mod(power, 2) == 0 || an.ranges[n.A].Lo >= 0):
		return an.outward(n.A)
	case power < 0 && an.ranges[n.A].Lo >= 0:
		return a.flipped() & Convex
	case power > 0 && power < 1:
		return a & Concave
	}
	return 0
}

// outward is the shape of a convex function of a node that grows with its magnitude.
func (an analysis) outward(id expr.ID) Shape {
	return an.shapes[id].times(an.ranges[id]) & Convex
}

// length is Convex if the root of a node is the length of a vector.
func (an analysis) length(id expr.ID) Shape {
	switch n := an.g.Node(id); {
	case an.shapes[id] == constant && an.ranges[id].Lo >= 0:
		return Convex
	case n.Op == expr.Add:
		return an.length(n.A) & an.length(n.B)
	case n.Op == expr.Mul && n.A == n.B:
		return an.outward(n.A)
	case n.Op == expr.Mul && an.shapes[n.A] == constant && an.ranges[n.A].Lo >= 0:
		return an.length(n.B)
	}
	return 0
}

// quadratic reports whether a node is made of sums and products alone.
func (an analysis) quadratic(root expr.ID) bool {
	const most = 500
	order := an.g.Reach(root)
	return len(order) < most && !slices.ContainsFunc(order, func(id expr.ID) bool {
		return an.shapes[id] != constant && !slices.Contains([]expr.Op{expr.Var, expr.Neg, expr.Add, expr.Sub, expr.Mul, expr.Div}, an.g.Node(id).Op)
	})
}

// ofQuadratic finds the shape from the Hessian, if that is constant.
func ofQuadratic(g *expr.Graph, vars []expr.ID, root expr.ID) (shape Shape) {
	g, ids := g.Extract(append(slices.Clone(vars), root)...)
	reads, root := g.Reads(ids[:len(vars)], ids[len(vars)]), ids[len(vars)]
	vars = nil
	for i, read := range reads {
		if read {
			vars = append(vars, ids[i])
		}
	}
	hessian := mat.NewSymDense(len(vars), nil)
	for i, row := range g.Hessian(g.Jacobian([]expr.ID{root}, vars)[0], vars) {
		for j, id := range row[:i+1] {
			v, isConst := g.Value(id)
			if !isConst {
				return 0
			}
			hessian.SetSym(i, j, v)
		}
	}
	// The units of the variables must not decide what is rounding.
	unit := make([]float64, len(vars))
	for i := range vars {
		unit[i] = max(math.Sqrt(math.Abs(hessian.At(i, i))), 1e-100)
		for j := range i + 1 {
			hessian.SetSym(i, j, hessian.At(i, j)/unit[i]/unit[j])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(hessian, false) {
		return 0
	}
	values := eigen.Values(nil)
	if values[0] >= -1e-12 {
		shape |= Convex
	}
	if values[len(values)-1] <= 1e-12 {
		shape |= Concave
	}
	return shape
}
