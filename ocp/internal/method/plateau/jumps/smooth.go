package jumps

import "github.com/plateau-opt/plateau/internal/algebra/expr"

// Smoothed returns a formula with each jump replaced by the ramp
// exp(-exp(-factor z)) of Bouchet (PhD thesis, 2023, section 7.1). Kinks stay.
func Smoothed(g *expr.Graph, formula expr.ID, factor float64) expr.ID {
	ramp := func(z expr.ID) expr.ID {
		// Beyond 7 the ramp is zero in float64, and its derivatives would overflow.
		power := g.Binary(expr.Min, g.Scale(-factor, z), g.Const(7))
		return g.Unary(expr.Exp, g.Neg(g.Unary(expr.Exp, power)))
	}
	floor := func(z expr.ID) expr.ID {
		nearest := g.Unary(expr.Round, z)
		return g.Add(g.Sub(nearest, expr.One), ramp(g.Sub(z, nearest)))
	}
	smooth := map[expr.ID]expr.ID{}
	for _, id := range g.Reach(formula) {
		n := g.Node(id)
		operands := n.Operands()
		for i := range n.Op.Arity() {
			if s, ok := smooth[operands[i]]; ok {
				operands[i] = s
			}
		}
		switch a, b := operands[0], operands[1]; n.Op {
		case expr.Floor:
			smooth[id] = floor(a)
		case expr.Ceil:
			smooth[id] = g.Neg(floor(g.Neg(a)))
		case expr.Round:
			smooth[id] = floor(g.Add(a, g.Const(0.5)))
		case expr.Sign:
			smooth[id] = g.Sub(g.Scale(2, ramp(a)), expr.One)
		case expr.Less, expr.LessEq:
			smooth[id] = ramp(g.Sub(b, a))
		case expr.Not:
			smooth[id] = g.Sub(expr.One, a)
		case expr.And:
			smooth[id] = g.Mul(a, b)
		case expr.Or:
			smooth[id] = g.Sub(g.Add(a, b), g.Mul(a, b))
		case expr.If:
			smooth[id] = g.Add(g.Mul(a, b), g.Mul(g.Sub(expr.One, a), operands[2]))
		default:
			smooth[id] = g.Rebuild(id, operands)
		}
	}
	return smooth[formula]
}
