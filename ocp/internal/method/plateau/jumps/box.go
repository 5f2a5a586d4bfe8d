package jumps

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
)

// box holds a range of levels for each switch of a part.
type box []interval.Interval

// whole is the box of all levels.
func (p *Part) whole() box {
	b := make(box, len(p.switches))
	for j := range b {
		t := &p.switches[j]
		b[j] = interval.Interval{Lo: t.level(math.Inf(-1)), Hi: t.level(math.Inf(1))}
	}
	return b
}

// guard gives the value that the first operand must have for operand i to count.
func guard(op expr.Op, i int) (value float64, guarded bool) {
	switch {
	case i == 0:
		return 0, false
	case op == expr.If:
		return float64(2 - i), true
	case op == expr.And:
		return 1, true
	}
	return 0, op == expr.Or
}

// decided is the range of a condition within a box.
func (p *Part) decided(b box, id expr.ID) interval.Interval {
	if n := p.g.Node(id); n.Op == expr.Not {
		inner := p.decided(b, n.A)
		return interval.Interval{Lo: 1 - inner.Hi, Hi: 1 - inner.Lo}
	} else if j := p.switchAt[id]; j >= 0 {
		return b[j]
	}
	return interval.Interval{Hi: 1}
}

// reached marks the switches that count at every point of a box.
func (p *Part) reached(b box) []bool {
	nodes, reached := make([]bool, len(p.switchAt)), make([]bool, len(b))
	nodes[p.root] = true
	for _, id := range slices.Backward(p.order) {
		if !nodes[id] {
			continue
		}
		if j := p.switchAt[id]; j >= 0 {
			reached[j] = true
		}
		n := p.g.Node(id)
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			if on, guarded := guard(n.Op, i); !guarded || p.decided(b, n.A) == interval.Point(on) {
				nodes[a] = true
			}
		}
	}
	return reached
}

// narrower encloses the nodes of a part over a box, and narrows the box and the leaves to
// what can occur together where the part is finite.
type narrower struct {
	*region
	box    box
	values []interval.Interval // by node
	// changed and empty tell what a pass has found.
	changed, empty bool
}

// narrow returns the enclosures, or nil if the box holds no plateau. The leaves start in the given ranges.
func (r *region) narrow(b box, leaves []interval.Interval) []interval.Interval {
	const mostPasses = 8
	n := narrower{region: r, box: b, values: make([]interval.Interval, len(r.switchAt))}
	for i, leaf := range r.leaves {
		n.values[leaf] = leaves[i]
	}
	for pass := 0; ; pass++ {
		if n.forward(); n.empty {
			return nil
		} else if pass > 0 && !n.changed || pass == mostPasses {
			return n.values
		}
		n.changed = false
		n.require(r.root, interval.Interval{Lo: math.Inf(-1), Hi: math.MaxFloat64})
		for j, reached := range r.reached(b) {
			if reached {
				n.follow(j)
			}
		}
	}
}

func (n *narrower) forward() {
	for _, id := range n.order {
		node := n.g.Node(id)
		if v, constant := n.g.Value(id); constant {
			n.values[id] = interval.Point(v)
			continue
		}
		v := interval.Node(node, n.values)
		if j := n.switchAt[id]; j >= 0 && !v.Empty() { // what is undefined is harmless in a branch that is not taken
			v = n.level(j, node, v)
		}
		n.values[id] = v
	}
	root := n.values[n.root]
	n.empty = n.empty || root.Empty() || math.IsInf(root.Lo, 1)
}

// level drops the levels of a switch that its operands rule out, and returns the switch's value.
func (n *narrower) level(j int, node expr.Node, v interval.Interval) interval.Interval {
	t, a, levels := &n.switches[j], n.values[node.A], v
	if t.op.Kinks() {
		arg := a
		switch t.op {
		case expr.Max:
			arg = interval.Apply(expr.Sub, a, n.values[node.B], a)
		case expr.Min:
			arg = interval.Apply(expr.Sub, n.values[node.B], a, a)
		}
		levels = interval.Interval{Lo: t.level(arg.Lo), Hi: t.level(arg.Hi)}
	} else if t.op.Jumps() && n.arguments[j] > 0 {
		if t.op.IsCondition() {
			a = interval.Apply(expr.Sub, n.values[node.B], a, a)
		}
		levels.Lo, _ = t.levelNear(a.Lo, rounding*n.arguments[j])
		levels.Hi, _ = t.levelNear(a.Hi, rounding*n.arguments[j])
	}
	n.box[j] = n.box[j].Meet(levels)
	switch n.empty = n.empty || n.box[j].Empty(); {
	case !t.op.Kinks():
		return n.box[j]
	case n.box[j].Lo == 1:
		return v.Meet(a)
	case n.box[j].Hi == 0 && t.op != expr.Abs:
		return v.Meet(n.values[node.B])
	}
	return v
}

// follow passes the levels of a switch on to its operands.
func (n *narrower) follow(j int) {
	t, levels := &n.switches[j], n.box[j]
	node, all := n.g.Node(t.node), interval.All()
	switch {
	case t.logical():
		// Both operands have the value at which the first lets the second count, or not both.
		on, _ := guard(t.op, 1)
		if yes, no := interval.Point(on), interval.Point(1-on); levels == yes {
			n.require(node.A, yes)
			n.require(node.B, yes)
		} else if levels == no && n.values[node.A] == yes {
			n.require(node.B, no)
		} else if levels == no && n.values[node.B] == yes {
			n.require(node.A, no)
		}
	case t.op.Arity() == 1:
		n.require(node.A, t.arguments(levels, n.arguments[j]))
	case t.op.Jumps() && levels.Lo == levels.Hi:
		small, large, between := node.A, node.B, t.arguments(levels, n.arguments[j])
		if levels.Lo == 0 {
			small, large, between.Lo = large, small, -between.Hi
		}
		n.require(small, interval.Interval{Lo: all.Lo, Hi: n.values[large].Hi - between.Lo})
		n.require(large, interval.Interval{Lo: n.values[small].Lo + between.Lo, Hi: all.Hi})
	}
}

// require narrows a node to a range, and its operands with it.
func (n *narrower) require(id expr.ID, want interval.Interval) {
	_, isLeaf := slices.BinarySearch(n.leaves, id)
	if j := n.switchAt[id]; isLeaf || j >= 0 && n.switches[j].stepped() { // that the part is finite sets no limit on these
		const huge = 1e100
		if want.Lo < -huge {
			want.Lo = math.Inf(-1)
		}
		if want.Hi > huge {
			want.Hi = math.Inf(1)
		}
	}
	have := n.values[id]
	if have.Empty() || n.empty || want.Lo <= have.Lo && have.Hi <= want.Hi {
		return
	}
	node, j := n.g.Node(id), n.switchAt[id]
	if j >= 0 && !node.Op.Kinks() || node.Op == expr.Not {
		want = interval.Interval{Lo: math.Ceil(want.Lo - 1e-9), Hi: math.Floor(want.Hi + 1e-9)}
	} else if !n.sloped[id] && finite(have.Hi-have.Lo) { // a sum of levels may be off by its rounding
		slack := 1e-12 * max(-have.Lo, have.Hi)
		want = interval.Interval{Lo: want.Lo - slack, Hi: want.Hi + slack}
	}
	v := have.Meet(want)
	if n.values[id], n.empty = v, v.Empty(); n.empty || v == have {
		return
	}
	if isLeaf {
		n.changed = true
		return
	}
	if j >= 0 && !node.Op.Kinks() {
		n.box[j], n.changed = v, true
		n.follow(j)
		return
	}
	n.invert(id, node, want)
}

// invert narrows the operands of a node that must lie in a range.
func (n *narrower) invert(id expr.ID, node expr.Node, want interval.Interval) {
	apply := func(op expr.Op, a, b interval.Interval) interval.Interval { return interval.Apply(op, a, b, a) }
	mirror := interval.Interval{Lo: -want.Hi, Hi: -want.Lo}
	if factor, operand, ok := n.g.Multiple(id); ok {
		if node.Op == expr.Div { // to the bit, for a threshold on a bound
			n.require(operand, apply(expr.Mul, want, n.values[node.B]))
		} else {
			n.require(operand, apply(expr.Div, want, interval.Point(factor)))
		}
		return
	}
	switch node.Op {
	case expr.Not:
		n.require(node.A, apply(expr.Sub, interval.Point(1), want))
	case expr.Add:
		n.require(node.A, apply(expr.Sub, want, n.values[node.B]))
		n.require(node.B, apply(expr.Sub, want, n.values[node.A]))
	case expr.Sub:
		n.require(node.A, apply(expr.Add, want, n.values[node.B]))
		n.require(node.B, apply(expr.Add, mirror, n.values[node.A]))
	case expr.If:
		for i, branch := range [2]expr.ID{node.C, node.B} {
			if n.values[branch].Meet(want).Empty() {
				n.require(node.A, interval.Point(float64(1-i)))
			}
		}
		if c := n.values[node.A]; c.Lo == c.Hi {
			n.require([2]expr.ID{node.C, node.B}[int(c.Lo)], want)
		}
	case expr.Abs:
		n.require(node.A, interval.Interval{Lo: -want.Hi, Hi: want.Hi})
		if levels := n.box[n.switchAt[id]]; levels.Lo == levels.Hi {
			n.require(node.A, [2]interval.Interval{mirror, want}[int(levels.Lo)])
		}
	case expr.Max, expr.Min:
		both := interval.Interval{Lo: math.Inf(-1), Hi: want.Hi}
		if node.Op == expr.Min {
			both = interval.Interval{Lo: want.Lo, Hi: math.Inf(1)}
		}
		n.require(node.A, both)
		n.require(node.B, both)
		if levels := n.box[n.switchAt[id]]; levels.Lo == levels.Hi {
			n.require([2]expr.ID{node.B, node.A}[int(levels.Lo)], want)
		}
	}
}

// culprit returns the open switch that is most to blame for the part being worse at
// a point than its enclosure allows, or else any open one that counts, or -1.
func (p *Part) culprit(b box, enclosures []interval.Interval, values []float64) int {
	blamed, reached := make([]bool, len(values)), p.reached(b)
	// A jump that the point is not within has no wall yet, and gets none by being split again.
	unwalled := func(j int) bool {
		return p.switches[j].op.Jumps() && p.switches[j].leaves(b[j], p.levelOf(&p.switches[j], values))
	}
	open := func(j int) bool {
		return j >= 0 && reached[j] && b[j].Lo != b[j].Hi && !p.switches[j].linked && !unwalled(j)
	}
	blamed[p.root] = true
	kink := -1
	for _, id := range slices.Backward(p.order) {
		n, j := p.g.Node(id), p.switchAt[id]
		if !blamed[id] {
			continue
		}
		if open(j) && !n.Op.Kinks() {
			return j
		} else if open(j) && kink < 0 && !p.switches[j].convex() {
			kink = j
		}
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			v, e, harm := values[a], enclosures[a], p.harm[a]
			_, guards := guard(n.Op, 1)
			blamed[a] = blamed[a] || harm&monotone.Upward != 0 && !(v <= e.Lo) || harm&monotone.Downward != 0 && !(v >= e.Hi) || p.sloped[a] || j >= 0 && unwalled(j) ||
				i == 0 && e.Lo != e.Hi && (guards || n.Op == expr.Not)
		}
	}
	if kink >= 0 {
		return kink
	}
	for _, kinks := range [2]bool{false, true} {
		for j, t := range slices.Backward(p.switches) {
			if reached[j] && b[j].Lo != b[j].Hi && t.op.Kinks() == kinks && !unwalled(j) {
				return j
			}
		}
	}
	for j := range slices.Backward(p.switches) {
		if reached[j] && b[j].Lo != b[j].Hi && finite(b[j].Hi-b[j].Lo) {
			return j
		}
	}
	return -1
}

// cut returns the highest level of the lower half when a switch is split, given its level at a point.
func (t *toggle) cut(levels interval.Interval, level float64) float64 {
	level = min(max(level, levels.Lo), levels.Hi)
	stride := max(1, math.Floor(math.Abs(level)/2))
	switch {
	case t.harm == monotone.Upward && level > levels.Lo, t.harm != monotone.Upward && level == levels.Hi:
		if finite(levels.Lo) {
			return math.Floor((levels.Lo + level - 1) / 2)
		}
		return level - stride
	case t.harm != monotone.Downward && level > levels.Lo:
		return level - 1
	case finite(levels.Hi):
		return math.Floor((level + levels.Hi) / 2)
	}
	return level + stride - 1
}
