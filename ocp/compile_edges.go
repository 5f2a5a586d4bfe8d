package ocp

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// What follows from discrete choices alone often lands exactly on an edge of the score, as two
// hours of a pump do on x >= 2. It cannot keep clear of that edge, so the edge moves aside instead.

// settled returns the point inputs that nothing continuous can move.
func (c *compiled) settled() (inputs []expr.ID) {
	var moving []expr.ID
	for _, u := range c.Controls {
		if !c.isWeight(u.Node) {
			moving = append(moving, u.Node)
		}
	}
	for i, q := range c.Parameters {
		if i < len(c.parameterValues) && c.parameterValues[i] != nil {
			inputs = append(inputs, q.Node)
		} else {
			moving = append(moving, q.Node)
		}
	}
	for found := true; found; {
		found = false
		varies := c.Graph.Varying(moving, slices.Concat(c.Rates, c.Resets)...)
		for i, x := range c.States {
			if (varies[c.Rates[i]] || c.isReset(i) && varies[c.Resets[i]] || math.IsNaN(x.Initial)) && !slices.Contains(moving, x.Node) {
				moving, found = append(moving, x.Node), true
			}
		}
	}
	for _, s := range c.Samples {
		if !slices.Contains(moving, c.States[s.State].Node) {
			inputs = append(inputs, s.Node)
		}
	}
	return inputs
}

// clearEdges moves each such edge away from the side that it belongs to: by more than
// the search keeps clear, or once the choices are made, by no more than rounding.
func (c *compiled) clearEdges() {
	share := 2e-5
	if c.schedule != nil {
		share = 1e-9
	}
	g, settled := c.Graph, c.settled()
	moving := slices.DeleteFunc(c.PointInputs(), func(id expr.ID) bool { return slices.Contains(settled, id) })
	roots := []expr.ID{c.score.Cost}
	for _, rule := range c.score.Conditions {
		roots = append(roots, rule.Node)
	}
	shift := func(id expr.ID) float64 {
		_, _, offset := g.Peel(id)
		return share * cmp.Or(math.Abs(offset), 1)
	}
	varies, reads, image := g.Varying(moving, roots...), g.Varying(settled, roots...), map[expr.ID]expr.ID{}
	for _, id := range g.Reach(roots...) {
		n := g.Node(id)
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			operands[i] = image[a]
		}
		switch {
		case varies[id] || !reads[id]:
		case n.Op == expr.Less:
			operands[1] = g.Sub(operands[1], g.Const(shift(g.Sub(n.B, n.A))))
		case n.Op == expr.LessEq:
			operands[1] = g.Add(operands[1], g.Const(shift(g.Sub(n.B, n.A))))
		case n.Op == expr.Floor:
			operands[0] = g.Add(operands[0], g.Const(share))
		case n.Op == expr.Ceil:
			operands[0] = g.Sub(operands[0], g.Const(share))
		}
		image[id] = g.Rebuild(id, operands)
	}
	c.score.Cost, c.parts.formulas = image[c.score.Cost], nil
	for i, rule := range c.score.Conditions {
		if !varies[rule.Node] && !g.Node(rule.Node).Op.IsCondition() {
			rule.Lower, rule.Upper = rule.Lower-shift(rule.Node), rule.Upper+shift(rule.Node)
		}
		rule.Node = image[rule.Node]
		c.score.Conditions[i], c.parts.formulas = rule, append(c.parts.formulas, rule.Node)
	}
}

// addDemands joins the conditions of the discrete choices to those of the user.
func (c *compiled) addDemands() {
	if (c.discrete || c.schedule != nil) && c.parts.arguments == nil {
		c.clearEdges()
	}
	for _, rule := range c.demands {
		c.score.Conditions, c.parts.formulas = append(c.score.Conditions, rule), append(c.parts.formulas, rule.Node)
	}
}

// demand makes a condition part of the score.
func (c *compiled) demand(name string, holds expr.ID) {
	if holds != expr.One {
		c.demands = append(c.demands, holding(name, holds))
	}
}
