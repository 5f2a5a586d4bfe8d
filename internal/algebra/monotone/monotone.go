// Package monotone finds, by the form of an expression, in which direction each of its nodes raises it.
package monotone

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Sides is a set of directions.
type Sides uint8

// A node that has only Upward never lowers the root by rising.
const (
	Upward Sides = 1 << iota
	Downward
	Both = Upward | Downward
)

// Flip exchanges the two directions.
func (s Sides) Flip() Sides { return s>>1 | s&1<<1 }

// times gives the sides of a factor, if the product has sides s and the other factor lies in a.
func (s Sides) times(a interval.Interval) Sides {
	switch {
	case a.Lo >= 0:
		return s
	case a.Hi <= 0:
		return s.Flip()
	}
	return s | s.Flip()
}

// Of returns, by ID, the directions in which each node may raise the root. V encloses the nodes.
// Ranged marks the nodes for which that holds only within those enclosures.
func Of(g *expr.Graph, v []interval.Interval, root expr.ID) (harm []Sides, ranged []bool) {
	harm, ranged = make([]Sides, g.Len()), make([]bool, g.Len())
	harm[root] = Upward
	for _, id := range slices.Backward(g.Reach(root)) {
		n, h := g.Node(id), harm[id]
		a, b, c := h|h.Flip(), h|h.Flip(), h
		switch n.Op {
		case expr.Add, expr.Min, expr.Max, expr.And, expr.Or, expr.Sqrt, expr.Exp, expr.Log, expr.Asin,
			expr.Atan, expr.Sinh, expr.Tanh, expr.Floor, expr.Ceil, expr.Round, expr.Sign:
			a, b = h, h
		case expr.Sub:
			a, b = h, h.Flip()
		case expr.Neg, expr.Not, expr.Acos, expr.Less, expr.LessEq:
			a, b = h.Flip(), h
		case expr.Mul:
			a, b = h.times(v[n.B]), h.times(v[n.A])
		case expr.Div:
			if !v[n.B].Has(0) {
				a, b = h.times(v[n.B]), h.Flip().times(v[n.A])
			}
		case expr.Abs, expr.Cosh:
			a = h.times(v[n.A])
		case expr.Hypot:
			a, b = h.times(v[n.A]), h.times(v[n.B])
		case expr.Pow:
			if v[n.A].Lo >= 0 {
				a, b = h.times(v[n.B]), h.times(interval.Apply(expr.Log, v[n.A], v[0], v[0]))
			}
		case expr.If:
			a, b = h.times(interval.Apply(expr.Sub, v[n.B], v[n.C], v[0])), h
		}
		_, _, isMultiple := g.Multiple(id)
		bySign := !isMultiple && slices.Contains([]expr.Op{expr.Mul, expr.Div, expr.Abs, expr.Cosh, expr.Hypot, expr.Pow}, n.Op)
		for i, operand := range n.Operands() {
			if i < n.Op.Arity() {
				ranged[operand] = ranged[operand] || ranged[id] || bySign
				harm[operand] |= [3]Sides{a, b, c}[i]
			}
		}
	}
	return harm, ranged
}

// Convex reports whether a kink with these sides needs no choice of a branch: the root
// wants it low, as a maximum, or high, as a minimum.
func (s Sides) Convex(kink expr.Op) bool {
	return kink == expr.Min && s == Downward || (kink == expr.Max || kink == expr.Abs) && s == Upward
}
