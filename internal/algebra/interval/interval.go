// Package interval encloses the values that an expression takes over a box.
//
// The ends are rounded to nearest, as the expression itself is. Since rounding
// keeps order, an enclosure holds the floating-point results, up to the last
// bits of the transcendental functions.
package interval

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Interval is the closed set from Lo to Hi. It is empty if Lo > Hi.
type Interval struct {
	Lo, Hi float64
}

// Point is the interval that holds v alone.
func Point(v float64) Interval { return Interval{v, v} }

// All is the whole line.
func All() Interval { return Interval{math.Inf(-1), math.Inf(1)} }

// None is the empty interval.
func None() Interval { return Interval{math.Inf(1), math.Inf(-1)} }

// Empty reports whether a holds nothing.
func (a Interval) Empty() bool { return !(a.Lo <= a.Hi) }

// Has reports whether a holds v.
func (a Interval) Has(v float64) bool { return a.Lo <= v && v <= a.Hi }

// Meet is the intersection.
func (a Interval) Meet(b Interval) Interval { return Interval{max(a.Lo, b.Lo), min(a.Hi, b.Hi)} }

// Join is the least interval that holds both.
func (a Interval) Join(b Interval) Interval {
	switch {
	case a.Empty():
		return b
	case b.Empty():
		return a
	}
	return Interval{min(a.Lo, b.Lo), max(a.Hi, b.Hi)}
}

// Node encloses a node of a graph, given enclosures of the nodes before it.
func Node(n expr.Node, values []Interval) Interval {
	if n.Op == expr.Mul && n.A == n.B {
		return power(values[n.A], 2)
	}
	operands, in := n.Operands(), [3]Interval{}
	for i, id := range operands[:n.Op.Arity()] {
		in[i] = values[id]
	}
	return Apply(n.Op, in[0], in[1], in[2])
}

// Apply encloses an operation wherever it is defined.
func Apply(op expr.Op, a, b, c Interval) Interval {
	switch {
	case a.Empty():
		return None()
	case op == expr.If:
		return choose(a, b, c)
	case op == expr.And:
		return choose(a, b, Point(0))
	case op == expr.Or:
		return choose(a, Point(1), b)
	case op.Arity() == 1:
		return unary(op, a)
	case b.Empty():
		return None()
	}
	return binary(op, a, b)
}

func choose(condition, a, b Interval) Interval {
	switch {
	case condition.Lo > 0:
		return a
	case condition.Hi < 1:
		return b
	}
	return a.Join(b)
}

func unary(op expr.Op, a Interval) Interval {
	switch op {
	case expr.Sqrt, expr.Log:
		a = a.Meet(Interval{0, math.Inf(1)})
	case expr.Asin, expr.Acos:
		a = a.Meet(Interval{-1, 1})
	case expr.Abs, expr.Cosh:
		a = magnitude(a)
	}
	if a.Empty() {
		return None()
	}
	x, y := op.Apply(a.Lo, 0, 0), op.Apply(a.Hi, 0, 0)
	switch op {
	case expr.Sin:
		return wave(a, x, y, math.Pi/2)
	case expr.Cos:
		return wave(a, x, y, 0)
	case expr.Tan:
		if meets(a, math.Pi/2, math.Pi) {
			return All()
		}
	case expr.Call:
		return All()
	}
	return hull(x, y)
}

func binary(op expr.Op, a, b Interval) Interval {
	switch op {
	case expr.Add, expr.Min, expr.Max:
		return ends(op.Apply(a.Lo, b.Lo, 0), op.Apply(a.Hi, b.Hi, 0))
	case expr.Sub:
		return ends(a.Lo-b.Hi, a.Hi-b.Lo)
	case expr.Less, expr.LessEq:
		return Interval{op.Apply(a.Hi, b.Lo, 0), op.Apply(a.Lo, b.Hi, 0)}
	case expr.Hypot:
		a, b = magnitude(a), magnitude(b)
		return hull(math.Hypot(a.Lo, b.Lo), math.Hypot(a.Hi, b.Hi)) // its rounding does not keep order
	case expr.Mul:
		return corners(op, a, b)
	case expr.Div:
		switch {
		case b.Lo < 0 && b.Hi > 0:
			return All()
		case b.Lo == 0:
			b.Lo = 0 // the sign of a zero decides that of the infinity
		case b.Hi == 0:
			b.Hi = math.Copysign(0, -1)
		}
		return corners(op, a, b)
	case expr.Pow:
		if b.Lo == b.Hi && b.Lo == math.Trunc(b.Lo) {
			return power(a, b.Lo)
		}
		if a.Lo < 0 && math.Floor(b.Hi) >= b.Lo { // an integer power of a negative base
			return All()
		}
		if a = a.Meet(Interval{0, math.Inf(1)}); a.Empty() {
			return None()
		}
		return corners(op, a, b)
	case expr.Atan2:
		if b.Lo <= 0 && a.Has(0) { // the origin, or the cut
			return Interval{-math.Pi, math.Pi}
		}
		return corners(op, a, b)
	}
	return All()
}

// corners encloses an operation that is monotone in each operand. A corner such
// as 0 * Inf is a limit between its neighbours, and counts as zero.
func corners(op expr.Op, a, b Interval) Interval {
	out := None()
	for _, x := range [2]float64{a.Lo, a.Hi} {
		for _, y := range [2]float64{b.Lo, b.Hi} {
			v := op.Apply(x, y, 0)
			if math.IsNaN(v) {
				v = 0
			}
			out = Interval{min(out.Lo, v), max(out.Hi, v)}
		}
	}
	return out
}

// power encloses an integer power.
func power(a Interval, n float64) Interval {
	switch {
	case a.Empty():
		return None()
	case math.Mod(n, 2) == 0:
		a = magnitude(a)
	case n < 0 && a.Has(0):
		return All()
	}
	return hull(math.Pow(a.Lo, n), math.Pow(a.Hi, n))
}

func magnitude(a Interval) Interval {
	return Interval{max(0, a.Lo, -a.Hi), max(-a.Lo, a.Hi)}
}

// wave encloses a sine or cosine, given its values at the ends and one of its crests.
func wave(a Interval, x, y, crest float64) Interval {
	out := hull(x, y)
	if meets(a, crest, 2*math.Pi) {
		out.Hi = 1
	}
	if meets(a, crest+math.Pi, 2*math.Pi) {
		out.Lo = -1
	}
	return out
}

// meets reports whether a may hold a point + k * period. In doubt, it does.
func meets(a Interval, point, period float64) bool {
	lo, hi := (a.Lo-point)/period, (a.Hi-point)/period
	doubt := 1e-15 * (1 + max(math.Abs(lo), math.Abs(hi)))
	return !(math.Floor(hi+doubt) < lo-doubt)
}

func hull(x, y float64) Interval { return ends(min(x, y), max(x, y)) }

// ends reads an undefined end, such as Inf - Inf, as no limit.
func ends(lo, hi float64) Interval {
	if math.IsNaN(lo) {
		lo = math.Inf(-1)
	}
	if math.IsNaN(hi) {
		hi = math.Inf(1)
	}
	return Interval{lo, hi}
}

// Over encloses, by ID, every node under the roots while each input stays in its domain.
func Over(g *expr.Graph, inputs []expr.ID, domain []Interval, roots ...expr.ID) []Interval {
	return NewEnclosure(g, inputs, roots...).Over(domain)
}

// Enclosure is [Over] for many domains. It is not safe for concurrent use.
type Enclosure struct {
	g             *expr.Graph
	inputs, order []expr.ID
	values        []Interval
}

// NewEnclosure prepares the roots. A variable that is no input may be anything.
func NewEnclosure(g *expr.Graph, inputs []expr.ID, roots ...expr.ID) *Enclosure {
	e := &Enclosure{g, inputs, g.Reach(roots...), make([]Interval, g.Len())}
	for _, id := range e.order {
		e.values[id] = All()
	}
	return e
}

// Over returns the enclosures by ID. They last until the next call.
func (e *Enclosure) Over(domain []Interval) []Interval {
	g, values := e.g, e.values
	for i, id := range e.inputs {
		values[id] = domain[i]
	}
	for _, id := range e.order {
		if v, constant := g.Value(id); constant {
			values[id] = Point(v)
		} else if n := g.Node(id); n.Op == expr.Knob {
			values[id] = Point(g.Knobs()[n.A])
		} else if n.Op.LooksUp() {
			values[id] = lookup(g.Lookup(n), values[n.A], values[n.B])
		} else if n.Op != expr.Var {
			values[id] = Node(n, values)
		}
	}
	return values
}
