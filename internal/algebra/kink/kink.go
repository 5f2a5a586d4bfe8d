// Package kink takes the kinks out of a sum, with those of one argument added up.
package kink

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Term is a kink times a smooth factor.
type Term struct {
	Kink, Factor expr.ID
}

// Split writes a node as a rest plus multiples of some kinks. Those between two smooth
// branches become absolute values, so that those of one argument add up: buying at
// one price and selling at a lower one is convex, although selling alone is not.
func Split(g *expr.Graph, root expr.ID, kinks []expr.ID) (rest expr.ID, terms []Term) {
	kinked, factor := g.Varying(kinks, root), make([]expr.ID, root+1)
	factor[root] = expr.One
	pass := func(to, weight expr.ID) { factor[to] = g.Add(factor[to], weight) }
	collect := func(kink, weight expr.ID) {
		if i := slices.IndexFunc(terms, func(t Term) bool { return t.Kink == kink }); i >= 0 {
			terms[i].Factor = g.Add(terms[i].Factor, weight)
		} else {
			terms = append(terms, Term{kink, weight})
		}
	}
	for _, id := range slices.Backward(g.Reach(root)) {
		switch n, w := g.Node(id), factor[id]; {
		case w == expr.Zero:
		case !kinked[id]:
			rest = g.AddMul(rest, w, id)
		case n.Op == expr.Neg:
			pass(n.A, g.Neg(w))
		case n.Op == expr.Add || n.Op == expr.Sub:
			pass(n.A, w)
			pass(n.B, g.Scale(n.Op.Apply(0, 1, 0), w))
		case n.Op == expr.Mul && !kinked[n.A]:
			pass(n.B, g.Mul(w, n.A))
		case (n.Op == expr.Mul || n.Op == expr.Div) && !kinked[n.B]:
			pass(n.A, g.Binary(n.Op, w, n.B))
		case n.Op == expr.If && !kinked[n.A]:
			pass(n.B, g.If(n.A, w, expr.Zero))
			pass(n.C, g.If(n.A, expr.Zero, w))
		case n.Op.Kinks() && !kinked[n.A] && (n.Op == expr.Abs || !kinked[n.B]):
			mean, half, difference := Halves(g, n)
			rest = g.AddMul(rest, w, mean)
			collect(g.Unary(expr.Abs, difference), g.Scale(half, w))
		case slices.Contains(kinks, id):
			collect(id, w)
		default:
			rest = g.AddMul(rest, w, id)
		}
	}
	return rest, terms
}

// Halves writes a kink as mean + half * abs(difference). The difference is the
// same node for max(0, x), max(0, -x) and min(0, 2 * x).
func Halves(g *expr.Graph, n expr.Node) (mean expr.ID, half float64, difference expr.ID) {
	half, difference = 1, n.A
	if n.Op != expr.Abs {
		mean, half, difference = g.Scale(0.5, g.Add(n.A, n.B)), 0.5, g.Sub(n.A, n.B)
	}
	if n.Op == expr.Min {
		half = -half
	}
	base, slope, offset := g.Peel(difference)
	if b := g.Node(base); b.Op == expr.Sub && b.A > b.B {
		base, slope = g.Sub(b.B, b.A), -slope
	}
	return mean, half * math.Abs(slope), g.Add(base, g.Const(offset/slope))
}

// IsDistance reports whether a node is the length of a vector by its form.
func IsDistance(g *expr.Graph, id expr.ID) bool {
	n := g.Node(id)
	return n.Op == expr.Hypot || n.Op == expr.Sqrt && isSquares(g, n.A)
}

// HasCone reports whether a term holds the length of a vector.
func HasCone(g *expr.Graph, term expr.ID) bool {
	return slices.ContainsFunc(g.Reach(term), func(id expr.ID) bool { return IsDistance(g, id) })
}

// isSquares reports whether a node is a sum of squares by its form.
func isSquares(g *expr.Graph, id expr.ID) bool {
	for _, term := range g.Terms(id) {
		if factor, operand, ok := g.Multiple(term); ok && factor > 0 {
			term = operand
		}
		if n := g.Node(term); n.Op != expr.Mul || n.A != n.B {
			return false
		}
	}
	return true
}
