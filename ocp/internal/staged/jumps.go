package staged

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file makes a jump in a running formula a choice on each interval, with
// rows that keep its argument on the side chosen.

func (b *builder) chooseJumps() error {
	g, m := b.g, b.m
	jumps := slices.DeleteFunc(m.Choices(b.Running()...), func(id expr.ID) bool { return rewrite.OfValues(m, id) })
	for i, row := range m.Path {
		if row.Condition && g.Depends(slices.Concat(m.Literal, m.Continuous), row.Node) {
			return model.Field("Path", -1).Errorf("the condition %q is a discrete choice, which needs the default method, no pins, a score that is a formula, and at most 16 jumps in all", row.Name)
		} else if row.Condition {
			b.Path[i].Node = b.tally(row.Node)
		}
	}
	if len(jumps) == 0 {
		return nil
	} else if err := b.needGrid(); err != nil {
		return err
	}
	b.holdAtLastNodes(jumps)
	var nodes []expr.ID
	var ties []tie
	for _, id := range jumps {
		t := tie{op: g.Node(id).Op, written: g.Argument(id)}
		t.ranges, t.argument = b.rangesOf(t.written), g.Replace(t.written, jumps[:len(nodes)], nodes)
		t.choice = b.addChoice("a jump along the path", t.levels(), g.Replace(id, jumps[:len(nodes)], nodes))
		t.choice.departs = slices.Contains(m.Departing, id)
		nodes, ties = append(nodes, t.choice.node), append(ties, t)
	}
	b.rewriteRunning(func(root expr.ID, _ bool) expr.ID { return g.Replace(root, jumps, nodes) })
	for _, t := range ties {
		b.tie(t)
	}
	return nil
}

// tally returns what is at least 1 where a condition holds. It is linear in the sides of an or, which relaxes well.
func (b *builder) tally(condition expr.ID) expr.ID {
	if n := b.g.Node(condition); n.Op == expr.Or {
		return b.g.Add(b.tally(n.A), b.tally(n.B))
	}
	return condition
}

// holdAtLastNodes makes a condition of each path constraint on the states that jumps, where no interval starts to make a choice.
func (b *builder) holdAtLastNodes(jumps []expr.ID) {
	for _, row := range b.m.Path {
		if !b.g.Depends(jumps, row.Node) || b.m.Leads(row.Node) {
			continue
		}
		for node := range b.grid {
			if b.finishes(node) && !b.starts(node) {
				b.addPoint(row, b.atNode(row.Node, node, node-1))
			}
		}
	}
}

// tie is a jump that is a choice.
type tie struct {
	choice *Choice
	op     expr.Op
	// The argument reads the choices of the jumps within it, where the written one reads those. Ranges holds it on each interval.
	written, argument expr.ID
	ranges            []interval.Interval
}

// reach returns the lowest and the highest level that the jump can have in a range of its argument.
func (t tie) reach(within interval.Interval) (lowest, highest float64) {
	level := func(x float64) float64 {
		a, b := expr.Rough{Value: x, Slack: 1e-12 * min(within.Hi-within.Lo+math.Abs(x), 1e300)}, expr.Rough{}
		if !finite(within.Hi - within.Lo) {
			a.Slack = 0
		}
		if t.op.IsCondition() {
			a, b = b, a
		}
		out, _ := t.op.Near(a, b, expr.Rough{})
		return out.Value
	}
	if within.Empty() {
		return 0, 1
	}
	return level(within.Lo), level(within.Hi)
}

func (t tie) levels() (values []float64) {
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, within := range t.ranges {
		lo, hi := t.reach(within)
		lowest, highest = min(lowest, lo), max(highest, hi)
	}
	for v := lowest; v <= highest; v++ {
		values = append(values, v+0)
	}
	return values
}

// gaps are the shares of its size by which an argument keeps clear of an edge that belongs to the other side, and of one that does not.
type gaps struct {
	open, closed float64
}

func (b *builder) tie(t tie) {
	// An argument that only choices move is on an edge or well off it.
	const barelyClear, wellClear = 4e-7, 1e-5
	ch, n := t.choice, b.grid.Intervals()
	for k, within := range t.ranges {
		if lowest, highest := t.reach(within); lowest == highest {
			ch.force(k, int(lowest-ch.Values[0]), n)
		}
	}
	open := func(k int) bool { return ch.forced == nil || ch.forced[k] < 0 }
	if len(ch.Values) == 1 {
		return
	}
	continuous := slices.DeleteFunc(slices.Concat(b.States, b.Parameters, b.Controls), func(v shooting.Variable) bool { return v.Stepwise })
	// At the end of an interval the argument may be a little past its side, which is how it gets across.
	start, past := gaps{open: barelyClear}, min(0.01, 0.4/float64(n+1))
	if ch.Inexact = !b.m.Held(t.written); ch.Inexact || !b.g.Depends(shooting.Nodes(continuous), t.argument) {
		start.open = wellClear
	}
	if ch.Inexact && b.Options.Schedule != nil { // a node moves to the edge, and rounding must not leave it short
		start.closed, past = wellClear/10, 2*wellClear
	}
	firm, ends := start.closed > 0, b.off(func(node int) bool { return b.finishes(node) && open(node-1) })
	if ch.departs { // it may start on the edge, and must then be on its side by halfway
		b.requireAtEnds(b.sides(b.halfway(t), gaps{open: wellClear}), ends)
		start = gaps{}
	}
	for _, row := range b.sides(t, start) {
		row.Leading, row.Firm, row.Off = true, firm, b.off(func(node int) bool { return b.starts(node) && open(node) })
		b.require(row)
	}
	if b.Inexact = b.Inexact || ch.Inexact; !ch.Inexact || b.Options.Crossing == AtStarts && b.Options.Schedule == nil {
		return
	}
	b.requireAtEnds(b.sides(t, gaps{-past, -past}), ends)
}

// requireAtEnds holds some rows where the intervals end, but not at the nodes that are off.
func (b *builder) requireAtEnds(rows [2]shooting.Constraint, off []bool) {
	for _, row := range rows {
		row.Node, row.Offset, row.Trailing, row.Off = b.trailing(row.Node), b.trailing(row.Offset), true, off
		b.require(row)
	}
}

// halfway returns a jump for the end of an interval, whose argument is the mean of those at the two nodes.
func (b *builder) halfway(t tie) tie {
	before := b.lag(shooting.Variable{Name: t.choice.Name, Node: t.argument}, math.NaN(), false)
	t.argument = b.g.Scale(0.5, b.g.Add(b.States[before].Node, t.argument))
	return t
}

// sides returns two rows that are at most zero where a jump has the value chosen.
func (b *builder) sides(t tie, keep gaps) (rows [2]shooting.Constraint) {
	g, chosen := b.g, t.choice.node
	gap := func(open bool) float64 {
		if open {
			return keep.open
		}
		return keep.closed
	}
	for side := range rows {
		rows[side] = shooting.Constraint{Name: "the side of " + t.choice.Name, Like: t.argument}
	}
	if !t.op.IsCondition() {
		from := map[expr.Op]float64{expr.Floor: 0, expr.Ceil: -1, expr.Round: -0.5}[t.op]
		excess, values := g.Sub(g.Sub(t.argument, chosen), g.Const(from)), t.choice.Values
		rows[0].Node, rows[0].Offset = g.Neg(excess), g.Const(gap(t.op == expr.Ceil))
		rows[1].Node, rows[1].Offset = g.Sub(excess, expr.One), g.Const(gap(t.op != expr.Ceil))
		if t.op == expr.Round && len(values) <= rewrite.MostMixed { // a half belongs to the side that is away from zero
			t.choice.whole = true
			for side, away := range [2]expr.ID{g.Binary(expr.Less, expr.Zero, chosen), g.Binary(expr.Less, chosen, expr.Zero)} {
				rows[side].Offset = g.If(away, g.Const(gap(false)), g.Const(gap(true)))
			}
		} else if t.op == expr.Round {
			rows[0].Offset = rows[1].Offset
		}
		return rows
	}
	ends, bounded := b.ends(t.ranges)
	for side, own := range [2]expr.ID{chosen, g.Sub(expr.One, chosen)} {
		sign, other := float64(2*side-1), g.Sub(expr.One, own)
		outside, room := g.Scale(sign, t.argument), 1e-3
		if rows[side].Node = g.Sub(outside, g.Mul(g.Scale(sign, ends[side]), other)); !bounded[side] { // no constant is large enough to lift the limit, so the weight does
			rows[side].Node, room = g.Mul(own, outside), 1
		}
		rows[side].Offset = g.Sub(g.Scale(gap((t.op == expr.Less) == (side == 0)), own), g.Scale(room, other))
	}
	return rows
}
