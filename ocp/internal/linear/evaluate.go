package linear

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// evaluator computes formulas on forms.
type evaluator struct {
	*builder
	graph *expr.Graph
	// forms holds the value of each node whose stamp is the present one.
	forms  []form
	stamps []uint32
	stamp  uint32
	// variable gives that of a variable which has not been set.
	variable func(expr.ID) form
}

func (e *evaluator) reset() { e.stamp++ }

func (e *evaluator) set(id expr.ID, f form) {
	if more := e.graph.Len() - len(e.forms); more > 0 {
		e.forms, e.stamps = append(e.forms, make([]form, more)...), append(e.stamps, make([]uint32, more)...)
	}
	e.forms[id], e.stamps[id] = f, e.stamp
}

func (e *evaluator) form(id expr.ID) (f form) {
	if int(id) < len(e.stamps) && e.stamps[id] == e.stamp {
		return e.forms[id]
	}
	switch n := e.graph.Node(id); {
	case e.err != nil:
	case n.Op == expr.Var:
		f = e.variable(id)
	case n.Op.Arity() == 0:
		f = number(e.graph.Current(id))
	case n.Op == expr.If || n.Op == expr.And || n.Op == expr.Or:
		f = e.choose(n)
	case n.Op == expr.Max || n.Op == expr.Min:
		f = e.extreme(id, n.Op)
	case n.Op == expr.Call:
		e.fail(errBent)
	case n.Op.Arity() == 1:
		f = e.operate(n, e.form(n.A), form{})
	default:
		f = e.operate(n, e.form(n.A), e.form(n.B))
	}
	e.set(id, f)
	return f
}

// choose leaves out a branch that is not taken, which may have no value.
func (e *evaluator) choose(n expr.Node) form {
	condition, yes, no := e.form(n.A), n.B, n.C
	switch n.Op {
	case expr.And:
		no = expr.Zero
	case expr.Or:
		yes, no = expr.One, n.B
	}
	switch {
	case condition.fixed() && condition.constant == 1:
		return e.form(yes)
	case condition.fixed() && condition.constant == 0:
		return e.form(no)
	case condition.fixed():
		return number(math.NaN())
	}
	a, b := e.form(yes), e.form(no)
	condition.truth = true
	switch n.Op {
	case expr.Or:
		return e.times(condition.not(), b.not()).not()
	case expr.And:
		return e.times(condition, a)
	}
	f := b.plus(1, e.times(condition, a.plus(-1, b)))
	f.truth = a.truth && b.truth
	return f
}

func (e *evaluator) times(f, g form) form {
	if f.fixed() || g.fixed() {
		product := e.product(f, g)
		product.truth = f.truth && g.truth
		return product
	} else if product, ok := e.tabulate(f, g, func(x, y float64) float64 { return x * y }); ok {
		return product
	}
	return e.product(f, g)
}

// extreme takes nested maxima, or minima, as one.
func (e *evaluator) extreme(id expr.ID, op expr.Op) form {
	var leaves []form
	sign, seen := 1.0, map[expr.ID]bool{}
	if op == expr.Min {
		sign = -1
	}
	for open := []expr.ID{id}; len(open) > 0; {
		id, open = open[len(open)-1], open[:len(open)-1]
		if n := e.graph.Node(id); !seen[id] && n.Op == op {
			open = append(open, n.B, n.A)
		} else if !seen[id] {
			leaves = append(leaves, e.form(id).times(sign))
		}
		seen[id] = true
	}
	if len(leaves) == 2 && (!leaves[0].fixed() || !leaves[1].fixed()) {
		if f, ok := e.tabulate(leaves[0], leaves[1], math.Max); ok {
			return f.times(sign)
		}
	}
	return e.greatest(leaves).times(sign)
}

func (e *evaluator) operate(n expr.Node, f, g form) form {
	apply := func(x, y float64) float64 {
		if n.Op.LooksUp() {
			return e.graph.Lookup(n).At(x, y)
		}
		return n.Op.Apply(x, y, 0)
	}
	switch {
	case f.fixed() && g.fixed():
		return number(apply(f.constant, g.constant))
	case n.Op == expr.Add || n.Op == expr.Sub:
		sum := f.plus(n.Op.Apply(0, 1, 0), g)
		sum.truth = n.Op == expr.Sub && f.fixed() && f.constant == 1 && g.truth
		return sum
	case n.Op == expr.Neg:
		return f.times(-1)
	case n.Op == expr.Not:
		return f.not()
	case n.Op == expr.Mul:
		return e.times(f, g)
	case n.Op == expr.Div && g.fixed():
		return f.times(1 / g.constant)
	}
	if result, ok := e.tabulate(f, g, func(x, y float64) float64 {
		if n.Op.LooksUp() || !n.Op.Jumps() {
			return apply(x, y)
		}
		near, _ := n.Op.Near(expr.Rough{Value: x, Slack: 1e-13 * (math.Abs(x) + math.Abs(f.constant))}, expr.Rough{Value: y, Slack: 1e-13 * (math.Abs(y) + math.Abs(g.constant))}, expr.Rough{})
		return near.Value
	}); ok {
		return result
	}
	return e.roughen(n, f, g)
}

// roughen computes a kink or a jump.
func (e *evaluator) roughen(n expr.Node, f, g form) form {
	switch n.Op {
	case expr.Abs:
		return e.hinge(f).times(2).plus(-1, f)
	case expr.Less, expr.LessEq:
		if rise := g.plus(-1, f); !rise.fixed() {
			return e.positive(rise, n.Op == expr.Less)
		}
		return number(n.Op.Apply(f.constant, g.constant, 0))
	case expr.Sign:
		return e.positive(f, true).plus(-1, e.positive(f.times(-1), true))
	case expr.Floor:
		return e.floor(f)
	case expr.Ceil:
		return e.floor(f.times(-1)).times(-1)
	case expr.Round:
		return e.floor(e.hinge(f).shifted(0.5)).plus(-1, e.floor(e.hinge(f.times(-1)).shifted(0.5)))
	case expr.Held, expr.Spline:
		return e.table(e.graph.Lookup(n), [2]form{f, g})
	case expr.Div:
		if g.fixed() {
			break
		} else if inverse, ok := e.tabulate(g, form{}, func(x, _ float64) float64 { return 1 / x }); ok {
			return e.times(f, inverse)
		}
	}
	e.fail(errBent)
	return form{}
}

// miss says how far a point is from meeting a condition.
type miss func(x []float64) float64

// require makes a condition hold, or fail, while a truth value is 1. An either-or takes one whole column.
func (e *evaluator) require(name string, id expr.ID, holds bool, active form) miss {
	n := e.graph.Node(id)
	switch {
	case n.Op == expr.Not:
		return e.require(name, n.A, !holds, active)
	case n.Op == expr.And && holds, n.Op == expr.Or && !holds:
		if known, ok := e.settled(n.A); ok && known != holds { // it may guard the other
			return e.require(name, n.A, holds, active)
		}
		first, second := e.require(name, n.A, holds, active), e.require(name, n.B, holds, active)
		return func(x []float64) float64 { return max(first(x), second(x)) }
	case n.Op == expr.And || n.Op == expr.Or:
		return e.either(name, n, holds, active)
	case n.Op == expr.Less || n.Op == expr.LessEq:
		if f := e.form(n.A).plus(-1, e.form(n.B)); !f.fixed() && holds {
			return e.keepNegative(name, f, n.Op == expr.Less, active)
		} else if !f.fixed() {
			return e.keepNegative(name, f.times(-1), n.Op == expr.LessEq, active)
		}
	}
	f := e.form(id)
	if !holds {
		f = f.not()
	}
	e.limit(name, active.plus(-1, f), math.Inf(-1), 0)
	return func(x []float64) float64 { return 1e100 * (1 - f.at(x)) }
}

// settled returns the value of a comparison that the data settle, or the ranges of the columns.
func (e *evaluator) settled(id expr.ID) (holds, ok bool) {
	switch n := e.graph.Node(id); n.Op {
	case expr.Not:
		holds, ok = e.settled(n.A)
		return !holds, ok
	case expr.And, expr.Or:
		if first, ok := e.settled(n.A); ok && first == (n.Op == expr.Or) {
			return first, true
		} else if second, also := e.settled(n.B); also && (ok || second == (n.Op == expr.Or)) {
			return second, true
		}
		return false, false
	case expr.Less, expr.LessEq:
		if f := e.form(n.A).plus(-1, e.form(n.B)); !f.fixed() {
			base := form{terms: f.terms}
			lower, _ := e.sides(base, -f.constant, n.Op == expr.Less)
			within := base.over(e.Ranges)
			somewhere, everywhere := lower.holds(within.Lo, within.Hi)
			return everywhere, everywhere || !somewhere
		}
	}
	f := e.form(id)
	return f.constant == 1, f.fixed()
}

func (e *evaluator) either(name string, n expr.Node, holds bool, active form) miss {
	for i, id := range [2]expr.ID{n.A, n.B} {
		if known, ok := e.settled(id); ok && known == holds {
			return func([]float64) float64 { return 0 }
		} else if ok {
			return e.require(name, [2]expr.ID{n.B, n.A}[i], holds, active)
		}
	}
	// Settling the two sides has made the columns that they read, so this one can be derived from those.
	var first, second miss
	j := e.derive(name+"_second", zeroToOne, true, func(x []float64) float64 { return active.at(x) * truth(second(x) < first(x)) })
	if !active.fixed() {
		e.define(j, bit(j).plus(-1, active))
	}
	first, second = e.require(name, n.A, holds, active.plus(-1, bit(j))), e.require(name, n.B, holds, bit(j))
	return func(x []float64) float64 { return min(first(x), second(x)) }
}

// keepNegative makes f <= 0, or f < 0, while a truth value is 1.
func (e *evaluator) keepNegative(name string, f form, strict bool, active form) miss {
	base := form{terms: f.terms}
	lower, _ := e.sides(base, -f.constant, strict)
	e.press(base, down)
	e.press(active, down)
	e.later(func() {
		if active.fixed() {
			e.keepBelow(name, base, lower.while(active))
		} else {
			e.keepBelow(name, base, lower.while(active), limiter{level: max(e.bounded(base, down).Hi, lower.level), active: active.not()})
		}
	})
	scale := math.Abs(f.terms[0].Factor)
	return func(x []float64) float64 { return (f.at(x) + truth(strict)*(2*f.noise(x)+1e-300)) / scale }
}
