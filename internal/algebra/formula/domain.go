package formula

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// binary returns op(a, b). If the graph folds that to a constant, as it does 0*sqrt(x), a
// scope that keeps domains gives it back that of the operands.
func (p *parser) binary(op expr.Op, a, b expr.ID) expr.ID {
	g := p.Graph
	result := g.Binary(op, a, b)
	if _, folded := g.Value(result); !folded || !p.KeepDomains || p.skipping {
		return result
	}
	if op == expr.Div {
		b = g.Div(expr.One, b)
	}
	for _, id := range [...]expr.ID{a, b} {
		if p.partial(id) {
			// These factors underflow to a zero that is not folded, and turn NaN or an
			// infinity into NaN. Unlike a condition, they leave a smooth formula smooth.
			tiny := g.Scale(1e-300, id)
			result = g.Add(result, g.Sub(g.Scale(2e-300, tiny), g.Scale(1e-300, tiny)))
		}
	}
	return result
}

// partial reports whether a node may lack a value at some finite point.
func (p *parser) partial(id expr.ID) bool {
	partial, known := p.partials[id]
	if known {
		return partial
	}
	n := p.Graph.Node(id)
	switch n.Op {
	case expr.Sqrt, expr.Log, expr.Asin, expr.Acos:
		partial = p.varies(id)
	case expr.Div:
		partial = p.varies(n.B)
	case expr.Pow:
		e, ok := p.Graph.Value(n.B)
		partial = p.varies(id) && (!ok || e < 0 || e != math.Trunc(e))
	default:
	}
	operands := n.Operands()
	for _, a := range operands[:n.Op.Arity()] {
		partial = partial || p.partial(a)
	}
	p.partials[id] = partial
	return partial
}
