package ocp

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file makes a jump in a running formula a choice on each interval, with
// path constraints that keep its argument on the side chosen.

// treatment says what becomes of the running jumps. If one finds nothing feasible, the next is tried.
type treatment int

const (
	// onNodes keeps an argument on one side for a whole interval, so that it crosses at a node.
	onNodes treatment = iota
	// atStarts reads an argument only at the start of each interval.
	atStarts
	// literal leaves the jumps as they are, with a warning.
	literal
)

// mostRunningJumps limits how many are treated so. Any others get the warning of roughness.
const mostRunningJumps = 16

// nextJump returns an innermost jump that reads an unknown and is not among those left alone, if there is one.
func (c *compiled) nextJump(left []expr.ID) (expr.ID, bool) {
	g := c.Graph
	rough := g.Rough(c.Inputs()[1:], c.Running()...)
	if len(rough) == 0 {
		return 0, false
	}
	inTime := c.TimeJumps(g, c.Running()...)
	for _, id := range rough {
		if g.Node(id).Op.Jumps() && !slices.Contains(inTime, id) && !slices.Contains(left, id) {
			return id, true
		}
	}
	return 0, false
}

// relaxJumps treats the running jumps one by one. In a first reading it only finds whether any needs the grid.
func (c *compiled) relaxJumps() error {
	var left []expr.ID
	for i, row := range c.Path {
		if c.Graph.Node(row.Node).Op.IsCondition() && row.Lower == 1 {
			if !c.liftsJumps {
				return fault("Path", -1, "the condition %q is a discrete choice, which needs the default method", row.Name)
			}
			if !slices.Contains(c.Graph.Reads(shooting.Nodes(c.Controls), row.Node), true) && c.OnlyAtGates(c.TimeJumps(c.Graph, row.Node)) {
				for k := range c.grid {
					if k == len(c.grid)-1 || c.isGate(k) { // no interval starts at the last node of a leg
						c.demand(row.Name, c.atNode(row.Node, k, k-1))
					}
				}
			}
			c.Path[i].Node = c.tally(row.Node)
		}
	}
	for count := 0; count < mostRunningJumps && c.liftsJumps; {
		id, found := c.nextJump(left)
		if !found {
			break
		}
		values, argument := c.levelsOf(id)
		if len(values) == 2 && c.mendIfContinuous(id, argument) {
			values = nil
		} else if g := c.Graph; g.Node(id).Op == expr.Sign { // two comparisons keep its middle value too
			both := g.Sub(g.Binary(expr.Less, expr.Zero, argument), g.Binary(expr.Less, argument, expr.Zero))
			c.rewrite(func(root expr.ID, _ bool) expr.ID { return g.Template(root).With([]expr.ID{id}, []expr.ID{both})[0] })
			continue
		}
		if c.schedule != nil { // the choices that are made would narrow the levels
			values = nil
			if n := len(c.jumpLevels); n < len(c.schedule.jumpLevels) {
				values = c.schedule.jumpLevels[n]
			}
		}
		if c.jumpLevels = append(c.jumpLevels, values); values == nil {
			left = append(left, id)
			continue
		}
		if c.awaitsGrid() {
			return nil
		}
		ch := &choice{name: "a jump along the path", node: id, values: values, control: -1}
		c.choices, count = append(c.choices, ch), count+1
		if err := c.weigh(ch); err != nil {
			return err
		}
		span := c.rangeOf(argument)
		c.mixAll(ch)
		c.tie(ch, argument, span)
	}
	return nil
}

// flows reports whether a formula reads time other than through jumps.
func (c *compiled) flows(id expr.ID) bool {
	return c.Graph.Jacobian([]expr.ID{id}, []expr.ID{c.Time})[0][0] != expr.Zero
}

// tally returns what is at least 1 where a condition holds. It is linear in the sides of an or, which relaxes well.
func (c *compiled) tally(condition expr.ID) expr.ID {
	if n := c.Graph.Node(condition); n.Op == expr.Or {
		return c.Graph.Add(c.tally(n.A), c.tally(n.B))
	}
	return condition
}

// rangeOf encloses a running formula while the variables keep their bounds.
func (c *compiled) rangeOf(id expr.ID) interval.Interval {
	box := []interval.Interval{{Lo: c.Start, Hi: c.End}}
	for _, v := range slices.Concat(c.States, c.Parameters, c.Controls) {
		box = append(box, interval.Interval{Lo: v.Lower, Hi: v.Upper})
	}
	if c.FreeEnd {
		box[0].Hi = c.Parameters[len(c.Parameters)-1].Upper
	} else if c.Clock != nil {
		box[0].Hi = max(c.End, c.States[c.Clock.Time].Upper)
	}
	// A state is no farther from its initial value than its rate can take it.
	horizon := interval.Interval{Hi: box[0].Hi - c.Start}
	for range 3 {
		ranges := interval.Over(c.Graph, c.Inputs(), box, c.Rates...)
		for i, x := range c.States {
			if move := interval.Apply(expr.Mul, horizon, ranges[c.Rates[i]], horizon); finite(x.Initial) && !move.Empty() && !c.isReset(i) {
				c.readsInitial[i], box[1+i] = true, box[1+i].Meet(interval.Interval{Lo: x.Initial + move.Lo, Hi: x.Initial + move.Hi})
			}
		}
	}
	return interval.Over(c.Graph, c.Inputs(), box, id)[id]
}

// levelsOf returns the values of a jump, or nil if they are too many, and the argument with which they rise.
func (c *compiled) levelsOf(id expr.ID) (values []float64, argument expr.ID) {
	switch n := c.Graph.Node(id); {
	case n.Op.IsCondition():
		return []float64{0, 1}, c.Graph.Sub(n.B, n.A)
	case n.Op == expr.Sign:
		return []float64{-1, 1}, n.A
	}
	if span := c.rangeOf(id); span.Hi-span.Lo < mostMixed {
		for v := math.Round(span.Lo); v <= math.Round(span.Hi); v++ {
			values = append(values, v)
		}
	}
	return values, c.Graph.Node(id).A
}

// tie keeps the argument of a jump, which has a range, where the jump has the value chosen.
func (c *compiled) tie(ch *choice, argument expr.ID, span interval.Interval) {
	// A strict side keeps a gap, so that the formulas as written agree. At the end of an
	// interval the argument may be a little past its side, which is how it gets across.
	const gap = 1e-5
	g, name, past := c.Graph, "the side of "+ch.name, min(0.01, 0.4/float64(len(c.grid)))
	closed, crosses := 0.0, slices.Contains(g.Reads(shooting.Nodes(c.States), argument), true) || c.flows(argument)
	if c.moving != nil && crosses { // a node moves to the edge, and rounding must not leave it short
		closed, past = gap/10, 2*gap
	}
	for _, side := range c.sides(ch, argument, span, gap, closed) {
		c.Path = append(c.Path, shooting.Constraint{Name: name, Node: side, Upper: math.Inf(1), Leading: true, Silent: true, Firm: closed > 0, Size: sizeOf(g, argument, span)})
	}
	if !crosses {
		return
	}
	if c.inexact, ch.inexact = true, true; c.jumps == atStarts && c.moving == nil {
		return
	}
	for _, side := range c.sides(ch, argument, span, -past, -past) {
		for k := range len(c.grid) - 1 {
			if !c.isGate(k) {
				c.require(name, g.Neg(c.atNode(side, k+1, k)))
			}
		}
	}
}

// sizeOf is how large the argument of a jump is, given its range.
func sizeOf(g *expr.Graph, argument expr.ID, span interval.Interval) float64 {
	_, _, offset := g.Peel(argument)
	if size := cmp.Or(math.Abs(offset), span.Hi-span.Lo); finite(size) && size > 0 {
		return size
	}
	return 1
}

// sides returns two formulas that are not negative where a jump has the value chosen. Strict and
// closed are the shares of the argument's size by which it keeps clear of an edge of each kind.
func (c *compiled) sides(ch *choice, argument expr.ID, span interval.Interval, strict, closed float64) [2]expr.ID {
	g, op := c.Graph, c.Graph.Node(ch.node).Op
	if !op.IsCondition() {
		excess := g.Sub(argument, g.Const(ch.values[0]))
		for i, w := range ch.weights {
			excess = g.Sub(excess, g.Scale(float64(i+1), w))
		}
		from, to := strict-0.5, 0.5-strict
		switch op {
		case expr.Floor:
			from, to = closed, 1-strict
		case expr.Ceil:
			from, to = strict-1, -closed
		}
		return [2]expr.ID{g.Sub(excess, g.Const(from)), g.Sub(g.Const(to), excess)}
	}
	size := sizeOf(g, argument, span)
	side := func(inside expr.ID, reach float64, chosen expr.ID, isStrict bool) expr.ID {
		gap := closed * size
		if isStrict {
			gap = strict * size
		}
		inside, other := g.Sub(inside, g.Const(gap)), g.Sub(expr.One, chosen)
		if finite(reach) {
			return g.Add(inside, g.Scale(max(reach, 0)+1e-3*size, other))
		}
		return g.Add(g.Mul(chosen, inside), g.Scale(size, other)) // no constant is large enough to lift the limit, so the weight does
	}
	return [2]expr.ID{side(argument, -span.Lo, ch.weights[0], op != expr.LessEq), side(g.Neg(argument), span.Hi, g.Sub(expr.One, ch.weights[0]), op != expr.Less)}
}

// mendIfContinuous reports whether the formulas are continuous across a jump between two
// values, which then needs no choice. Those that only change their slope there get a kink in its place.
func (c *compiled) mendIfContinuous(id, argument expr.ID) bool {
	g, unknowns, low := c.Graph, c.Inputs()[1:], expr.Zero
	if op := g.Node(id).Op; op == expr.Sign {
		low = g.Const(-1)
	} else if !op.IsCondition() {
		return false
	}
	sides := func(root expr.ID) (below, above expr.ID) {
		t := g.Template(root)
		return t.With([]expr.ID{id}, []expr.ID{low})[0], t.With([]expr.ID{id}, []expr.ID{expr.One})[0]
	}
	slopes := g.Jacobian([]expr.ID{argument}, unknowns)[0]
	j := slices.IndexFunc(slopes, func(s expr.ID) bool { return s != expr.Zero })
	if j < 0 {
		return false
	}
	roots := []expr.ID{argument, slopes[j]}
	for _, root := range c.Running() {
		below, above := sides(root)
		roots = append(roots, below, above)
	}
	if !c.agreeOnZeros(roots, 1+j) {
		return false
	}
	c.rewrite(func(root expr.ID, _ bool) expr.ID {
		below, above := sides(root)
		bend := g.Div(g.Jacobian([]expr.ID{g.Sub(above, below)}, unknowns[j:j+1])[0][0], slopes[j])
		if below == above || bend == expr.Zero || slices.Contains(g.Reads(unknowns, bend, slopes[j]), true) {
			return root
		}
		return g.Add(below, g.Mul(bend, g.Binary(expr.Max, expr.Zero, argument)))
	})
	return true
}

// agreeOnZeros takes an argument, its slope in one input, and pairs of formulas. It reports
// whether each pair agrees at some random zeros of the argument, as far as rounded coefficients allow.
func (c *compiled) agreeOnZeros(roots []expr.ID, input int) bool {
	const trials, tolerance = 40, 1e-3
	program, rng, found := c.Graph.Program(c.Inputs(), roots), rand.New(rand.NewPCG(1, 2)), 0
	in, vars := program.In(), slices.Concat(c.States, c.Parameters, c.Controls)
	for range trials {
		in[0] = c.Start + rng.Float64()*(c.End-c.Start)
		for i, v := range vars {
			if in[1+i] = v.Lower + rng.Float64()*(v.Upper-v.Lower); !finite(in[1+i]) {
				centre := min(max(0, v.Lower), v.Upper)
				if finite(v.Initial) {
					centre = v.Initial
				}
				in[1+i] = min(max(centre+(1+math.Abs(centre))*rng.NormFloat64()/2, v.Lower), v.Upper)
			}
		}
		program.Run()
		away := make([]float64, len(roots))
		for i := range away {
			away[i] = math.Abs(program.Out(i))
		}
		for range 30 {
			in[input] -= program.Out(0) / program.Out(1)
			program.Run()
		}
		if !(math.Abs(program.Out(0)) <= 1e-12*away[0]) {
			continue
		}
		found++
		for i := 2; i < len(roots); i += 2 {
			if a, b := program.Out(i), program.Out(i+1); math.Abs(a-b) > tolerance*math.Abs(a)+1e-9*(away[i]+away[i+1]) {
				return false
			}
		}
	}
	return found > 0
}
