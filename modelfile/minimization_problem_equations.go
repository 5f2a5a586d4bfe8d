package modelfile

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// A direct search would never hit an equation exactly, so its sides may differ by
// equationTolerance. That is a share of the largest term if this is below 1, and is never
// less than the share equationRounding of it, which is a few hundred rounding errors.
const (
	equationTolerance = 1e-6
	equationRounding  = 1e-13
)

// tolerances returns how far from zero each equation may be, in their order.
func (f *formulas) tolerances() []expr.ID {
	g, known := f.Graph, map[expr.ID]largestTerm{}
	var terms []largestTerm
	for _, c := range f.constraints {
		if c.equation {
			terms = append(terms, findLargestTerm(g, c.id, known))
		}
	}
	if len(terms) == 0 {
		return nil
	}
	sizes := f.expanded(each(terms, func(t largestTerm) expr.ID { return t.size })...)
	atStart := g.Template(sizes...).With(f.variables, each(f.starts, g.Const))
	for i, size := range sizes {
		// Without a constant, all terms may vanish together, as in x == y at the origin.
		least := 0.0
		if v, ok := g.Value(atStart[i]); !terms[i].constant {
			if least = 1; ok && v > 0 {
				least = min(v, 1)
			}
		}
		unit := g.Binary(expr.Min, expr.One, g.Binary(expr.Max, g.Const(least), size))
		// An infinite term must break the equation, not excuse it.
		rounding := g.Scale(equationRounding, g.Binary(expr.Min, size, g.Const(math.MaxFloat64)))
		sizes[i] = g.Binary(expr.Max, g.Scale(equationTolerance, unit), rounding)
	}
	return sizes
}

// largestTerm is the greatest absolute value among the terms of a sum, and whether one
// of them is a constant other than zero.
type largestTerm struct {
	size     expr.ID
	constant bool
}

func findLargestTerm(g *expr.Graph, id expr.ID, known map[expr.ID]largestTerm) largestTerm {
	t, ok := known[id]
	if ok {
		return t
	}
	if n := g.Node(id); n.Op == expr.Add || n.Op == expr.Sub {
		a, b := findLargestTerm(g, n.A, known), findLargestTerm(g, n.B, known)
		t = largestTerm{g.Binary(expr.Max, a.size, b.size), a.constant || b.constant}
	} else if factor, operand, ok := g.Multiple(id); ok {
		t = findLargestTerm(g, operand, known)
		t.size = g.Scale(math.Abs(factor), t.size)
	} else {
		t = largestTerm{g.Unary(expr.Abs, id), n.Op == expr.Const && id != expr.Zero}
	}
	known[id] = t
	return t
}
