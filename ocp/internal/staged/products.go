package staged

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file deals with products of a weight and an affine formula, as a concave kink and a fee on a ramp both come to.

// chooseKinks makes a choice of the branch of each concave kink in the running cost. It needs no
// rows: either branch costs at least what the kink does, and the better one just that.
func (b *builder) chooseKinks() error {
	g, unknowns := b.g, b.unknowns()
	kinks := slices.DeleteFunc(g.Rough(unknowns, b.Lagrange), func(id expr.ID) bool { return !g.Node(id).Op.Kinks() })
	if len(kinks) == 0 || !b.Options.Searched || b.Options.Crossing == Literal {
		return nil
	}
	sum, terms := kink.Split(g, b.Lagrange, kinks)
	before := len(b.Choices)
	for _, t := range terms {
		n := g.Node(t.Kink)
		read := expr.Marked(g.Reads(unknowns, n.A))
		if n.Op != expr.Abs || g.Depends(unknowns, t.Factor) || polynomial.Degree(g, unknowns, n.A) != 1 || !b.m.Held(n.A) ||
			len(read) == 1 && b.isMixed(unknowns[read[0]]) || !b.isEverNegative(t.Factor) {
			sum = g.AddMul(sum, t.Factor, t.Kink)
			continue
		} else if err := b.needGrid(); err != nil {
			return err
		}
		ch, factors := b.addChoice("a kink of the running cost", []float64{0, 1}, g.Binary(expr.LessEq, expr.Zero, n.A)), b.rangesOf(t.Factor)
		for k, within := range b.rangesOf(n.A) {
			if factors[k].Lo >= 0 || within.Hi <= 0 {
				ch.force(k, 0, len(factors))
			} else if within.Lo >= 0 {
				ch.force(k, 1, len(factors))
			}
		}
		concave := g.Mul(g.Binary(expr.Min, t.Factor, expr.Zero), n.A)
		sum = g.Add(g.AddMul(sum, g.Binary(expr.Max, t.Factor, expr.Zero), t.Kink), g.Sub(g.Mul(ch.node, g.Scale(2, concave)), concave))
	}
	if len(b.Choices) > before {
		b.Lagrange = sum
	}
	return nil
}

// isMixed reports whether a variable is a discrete control with so few values that formulas can be read at each.
func (b *builder) isMixed(id expr.ID) bool {
	return slices.ContainsFunc(b.m.Controls, func(u model.Control) bool {
		return u.Node == id && u.Values != nil && len(u.Values) <= rewrite.MostMixed
	})
}

// isEverNegative judges a function of time by its enclosures between its edges. It errs towards true.
func (b *builder) isEverNegative(id expr.ID) bool {
	_, fixed := b.g.Value(id)
	if fixed || b.MovesInTime() {
		return interval.Over(b.g, []expr.ID{b.Time}, []interval.Interval{{Lo: b.Start, Hi: b.Line.Ranges[len(b.Line.Ranges)-1].Hi}}, id)[id].Lo < 0
	}
	return !b.NeverNegative(b.g, id)
}

// straightenProducts replaces each such product that the cost or a constraint presses down by its convex envelope
// (McCormick's), which is the same wherever the weight is whole. That pays only if the dynamics are affine too.
func (b *builder) straightenProducts(choices []*Choice) {
	g := b.g
	if len(b.slots) == 0 || b.Choices == nil || polynomial.Degree(g, b.unknowns(), b.Rates...) > 1 {
		return
	}
	var weights []expr.ID
	for _, ch := range choices {
		if !ch.Stepped {
			weights = append(weights, ch.weights...)
		}
	}
	b.Lagrange = b.straightened(b.Lagrange, weights, true)
	for kind, rows := range [2][]shooting.Constraint{b.Path, b.Integral} {
		for i, row := range rows {
			if !finite(row.Lower) {
				rows[i].Node = b.straightened(row.Node, weights, kind == 1)
			} else if !finite(row.Upper) {
				rows[i].Node = g.Neg(b.straightened(g.Neg(row.Node), weights, kind == 1))
			}
		}
	}
}

func (b *builder) straightened(root expr.ID, weights []expr.ID, integrated bool) expr.ID {
	g, unknowns := b.g, b.unknowns()
	sum, changed := expr.Zero, false
	for _, term := range g.Terms(root) {
		if polynomial.Degree(g, unknowns, term) != 2 {
			sum = g.Add(sum, term)
			continue
		}
		for _, i := range expr.Marked(g.Reads(weights, term)) {
			w := weights[i : i+1]
			if factor := g.Jacobian([]expr.ID{term}, w)[0][0]; !g.Depends(w, factor) && g.Depends(unknowns, factor) && (!integrated || b.m.Held(factor)) {
				if envelope, ok := b.envelope(w[0], factor); ok {
					sum, term, changed = g.Add(sum, envelope), g.Replace(term, w, []expr.ID{expr.Zero}), true
				}
			}
		}
		sum = g.Add(sum, term)
	}
	if !changed {
		return root
	}
	return sum
}

func (b *builder) envelope(weight, factor expr.ID) (expr.ID, bool) {
	g := b.g
	ends, bounded := b.ends(b.rangesOf(factor))
	return g.Binary(expr.Max, g.Mul(ends[0], weight), g.Sub(factor, g.Mul(ends[1], g.Sub(expr.One, weight)))), bounded[0] && bounded[1]
}
