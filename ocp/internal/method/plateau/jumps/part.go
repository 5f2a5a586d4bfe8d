package jumps

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/curvature"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
)

// Part is some terms of a formula, in a graph of their own.
type Part struct {
	// First is the place of its first leaf among those of the landscape.
	First int
	// Line is set if it is a piecewise affine function of its one leaf.
	Line bool
	// Banded is set if it is a line, or else constant on each plateau, with every wall a limit on one leaf.
	Banded bool
	// Choice is nil unless the part only asks its one leaf to take one of some values.
	Choice *Choice

	g      *expr.Graph
	root   expr.ID
	inputs []expr.ID
	// order holds the nodes above the leaves, operands first.
	order, leaves []expr.ID
	switches      []toggle
	time          float64
	// exact is set if the one leaf is an exact input, and affine if it is affine in the inputs.
	exact, affine bool

	// These go by node. switchAt is -1 for one that is no switch.
	switchAt []int
	ranges   []interval.Interval
	harm     []monotone.Sides
	// sloped marks what the leaves reach other than through jumps.
	sloped []bool
}

func newPart(g *expr.Graph, sum expr.ID, inputs []Input, equations []expr.ID) *Part {
	roots := []expr.ID{sum}
	var read []Input
	var domain []interval.Interval
	p, under := &Part{time: math.Inf(-1)}, g.Reach(sum)
	for _, in := range inputs {
		if _, found := slices.BinarySearch(under, in.Node); found {
			read, roots, domain, p.time = append(read, in), append(roots, in.Node), append(domain, in.Domain), max(p.time, in.Time)
		}
	}
	for _, id := range equations {
		if _, found := slices.BinarySearch(under, id); found {
			roots = append(roots, id)
		}
	}
	p.g, roots = g.Extract(roots...)
	p.inputs = roots[1 : 1+len(read)]
	roots = p.subtractSides(slices.Concat(roots[:1], roots[1+len(read):]))
	p.root = roots[0]
	p.order, p.leaves = above(p.g, p.inputs, p.root)
	p.findSwitches(roots[1:])
	p.ranges = interval.Over(p.g, p.inputs, domain, p.root)
	p.findHarm()
	p.classify()
	if i := slices.Index(p.inputs, p.leaves[0]); i >= 0 {
		p.exact = read[i].Exact
	}
	return p
}

// subtractSides makes one leaf of a comparison between two smooth sides.
func (p *Part) subtractSides(roots []expr.ID) []expr.ID {
	g := p.g
	var from, to []expr.ID
	varies := g.Varying(p.inputs, roots...)
	for _, id := range g.Rough(p.inputs, roots...) {
		if n := g.Node(id); n.Op.IsCondition() && varies[n.A] && varies[n.B] && len(g.Rough(p.inputs, id)) == 1 {
			from, to = append(from, id), append(to, g.Binary(n.Op, expr.Zero, g.Sub(n.B, n.A)))
		}
	}
	return g.Template(roots...).With(from, to)
}

func (p *Part) findSwitches(equations []expr.ID) {
	g := p.g
	for _, id := range p.order {
		n := g.Node(id)
		t, arg := toggle{node: id, op: n.Op, equation: slices.Contains(equations, id)}, n.A
		switch {
		case n.Op == expr.Less || n.Op == expr.LessEq || n.Op == expr.Min:
			arg = g.Sub(n.B, n.A)
		case n.Op == expr.Max:
			arg = g.Sub(n.A, n.B)
		case !n.Op.Jumps() && !n.Op.Kinks() && !t.logical():
			continue
		}
		t.base, t.slope, t.offset = g.Peel(arg)
		p.switches = append(p.switches, t)
	}
	p.switchAt = slices.Repeat([]int{-1}, g.Len())
	for j, t := range p.switches {
		if p.switchAt[t.node] = j; t.logical() && g.Node(g.Node(t.node).A).Op == t.op {
			p.switches[p.switchAt[g.Node(t.node).A]].linked = true
		}
	}
}

// classify finds the kinds of bound that the part allows.
func (p *Part) classify() {
	g := p.g
	p.sloped = make([]bool, g.Len())
	for _, leaf := range p.leaves {
		p.sloped[leaf] = true
	}
	affine, banded := true, true
	for _, id := range p.order {
		n := g.Node(id)
		operands, count := n.Operands(), 0
		for _, a := range operands[:n.Op.Arity()] {
			if p.sloped[a] {
				count++
			}
		}
		if p.sloped[id] = count > 0 && !n.Op.Jumps(); count == 0 {
			continue
		}
		_, _, multiple := g.Multiple(id)
		switch {
		case multiple, n.Op == expr.If, n.Op == expr.Abs:
		case n.Op.Kinks():
			banded = banded && p.switches[p.switchAt[id]].harm != monotone.Both
		case n.Op.Jumps(), n.Op == expr.Add, n.Op == expr.Sub:
			banded = banded && count == 1
		case n.Op == expr.Mul && count == 1, n.Op == expr.Div && !p.sloped[n.B]:
			banded = false
		default:
			affine, banded = false, false
		}
	}
	p.affine = curvature.Of(g, p.inputs, p.ranges, p.leaves[0])[0].Is(curvature.Affine)
	if p.Line = affine && len(p.leaves) == 1 && p.everywhereSmooth(p.leaves[0]); p.Line && !finite(p.ranges[p.root].Lo) {
		_, _, bounded := p.under(p.root, 1)
		p.Line = bounded || !slices.ContainsFunc(p.switches, func(t toggle) bool { return t.stepped() })
	}
	p.Banded = p.Line || banded && !p.sloped[p.root] && finite(p.ranges[p.root].Lo)
}

// everywhereSmooth reports whether a leaf has a value at all inputs, and no cut.
func (p *Part) everywhereSmooth(leaf expr.ID) bool {
	return !slices.ContainsFunc(p.g.Reach(leaf), func(id expr.ID) bool {
		switch n := p.g.Node(id); n.Op {
		case expr.Sqrt, expr.Log, expr.Pow:
			return p.ranges[n.A].Lo < 0
		case expr.Div:
			return p.ranges[n.B].Has(0)
		default:
			return n.Op == expr.Asin || n.Op == expr.Acos || n.Op == expr.Atan2 || n.Op == expr.Tan
		}
	})
}

// hasTip reports whether a leaf is a distance, and the part may have a slope in it next to zero.
func (p *Part) hasTip(leaf expr.ID) bool {
	if !p.sloped[p.root] || !kink.IsDistance(p.g, leaf) || p.ranges[leaf].Lo > 0 {
		return false
	}
	g := p.g.Clone()
	distance, box := g.Var(), []interval.Interval{interval.Point(1e-100)}
	slope := g.Jacobian([]expr.ID{g.Replace(p.root, []expr.ID{leaf}, []expr.ID{distance})}, []expr.ID{distance})[0][0]
	for _, input := range p.inputs {
		box = append(box, p.ranges[input])
	}
	return interval.Over(g, append([]expr.ID{distance}, p.inputs...), box, slope)[slope].Hi > 1e-50
}

// Size is the number of leaves.
func (p *Part) Size() int { return max(1, len(p.leaves)) }

// Switches is the number of switches. Each value of a choice has two edges.
func (p *Part) Switches() int {
	if p.Choice != nil {
		return 2 * len(p.Choice.Values)
	}
	return len(p.switches)
}

// ties returns the leaves, and the nodes in which two of them meet in one smooth function.
// The branches of a maximum that is only kept below a limit do not: each has its own wall.
func (p *Part) ties() []expr.ID {
	g, ties := p.g, slices.Clone(p.leaves)
	apart, uses := make([]bool, g.Len()), make([]int, g.Len())
	for _, id := range p.order {
		n := g.Node(id)
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			uses[a]++
		}
	}
	for _, t := range slices.Backward(p.switches) {
		if t.op.Jumps() && t.base <= t.node {
			apart[t.base] = true
		} else if n := g.Node(t.node); apart[t.node] && t.convex() && t.op != expr.Abs {
			for _, operand := range [2]expr.ID{n.A, n.B} {
				base, _, _ := g.Peel(operand)
				apart[base] = uses[operand] == 1 && uses[base] == 1
			}
		}
	}
	for _, id := range p.order {
		n, j := g.Node(id), p.switchAt[id]
		if n.Op.Arity() == 2 && p.sloped[n.A] && p.sloped[n.B] && (j < 0 || !p.Banded || !apart[id] || !p.switches[j].convex()) {
			ties = append(ties, id)
		}
	}
	return ties
}

// findHarm works out in which direction each node raises the formula. A plateau
// needs no wall on a side where the formula only falls, which turns a ring into a disc.
func (p *Part) findHarm() {
	harm, ranged := monotone.Of(p.g, p.ranges, p.root)
	p.harm = harm
	for j := range p.switches {
		t := &p.switches[j]
		// Without its wall, the branch of a kink would leave the kink's enclosure.
		if t.harm = harm[t.node]; t.op.Kinks() && ranged[t.node] {
			t.harm = monotone.Both
		}
	}
}
