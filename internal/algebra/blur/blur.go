// Package blur makes formulas smooth. It takes the argument of each jump to be off by a small logistic error, and returns the mean
// over those errors. It rounds each kink off. The widths stay variables, so that one formula serves as they shrink.
package blur

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Kind says what reads an argument.
type Kind int

// The kinds of argument.
const (
	Ramp  Kind = iota // jumps that are blurred
	Sharp             // jumps that stay, and are on their edge if within the width of it
	Kink              // abs, min and max
	Cone              // hypot, whose argument is its own value
)

// Argument is a formula with the jumps or the kinks that read it.
type Argument struct {
	Kind        Kind
	Node, Width expr.ID
	// Periodic is set if there is an edge in each unit.
	Periodic bool
	edges    []edge
}

// Blur rewrites formulas in one graph.
type Blur struct {
	Graph *expr.Graph
	// Chosen lists the variables that will be differentiated by. What reads none of them stays as it is.
	Chosen []expr.ID
	// Ramps reports whether the jumps of an argument are to be blurred.
	Ramps func(argument expr.ID) bool
	// Arguments grows as formulas are rewritten.
	Arguments []*Argument

	known         map[key]*Argument
	kinds         map[expr.ID]Kind
	smooth, sharp map[expr.ID]expr.ID
}

type key struct {
	node     expr.ID
	kind     Kind
	periodic bool
}

func (b *Blur) argument(kind Kind, node expr.ID, periodic bool) *Argument {
	k := key{node, kind, periodic}
	if b.known[k] == nil {
		b.known[k] = &Argument{Kind: kind, Node: node, Width: b.Graph.Var(), Periodic: periodic}
		b.Arguments = append(b.Arguments, b.known[k])
	}
	return b.known[k]
}

// prepare writes each sign as two comparisons.
func (b *Blur) prepare(root expr.ID) expr.ID {
	g := b.Graph
	if b.known == nil {
		b.known, b.kinds, b.smooth, b.sharp = map[key]*Argument{}, map[expr.ID]Kind{}, map[expr.ID]expr.ID{}, map[expr.ID]expr.ID{}
	}
	if !slices.ContainsFunc(g.Reach(root), func(id expr.ID) bool { return g.Node(id).Op == expr.Sign }) {
		return root
	}
	return g.Rewrite([]expr.ID{root}, func(_, id expr.ID) expr.ID {
		if n := g.Node(id); n.Op == expr.Sign {
			return g.Sub(g.Binary(expr.Less, expr.Zero, n.A), g.Binary(expr.Less, n.A, expr.Zero))
		}
		return id
	})[0]
}

// Exact returns a formula as it is, but for the rounding that its sharp jumps forgive.
func (b *Blur) Exact(root expr.ID) expr.ID { return b.exact(b.prepare(root)) }

// Smooth also blurs its ramps and its kinks.
func (b *Blur) Smooth(root expr.ID) expr.ID { return b.blurred(b.prepare(root)) }

func (b *Blur) exact(id expr.ID) expr.ID {
	image, done := b.sharp[id]
	if !done {
		image = b.rebuild(id, b.exact)
		b.sharp[id] = image
	}
	return image
}

// rebuild rewrites the operands of a node, and gives a sharp jump its slack.
func (b *Blur) rebuild(id expr.ID, rewrite func(expr.ID) expr.ID) expr.ID {
	g, n := b.Graph, b.Graph.Node(id)
	operands := n.Operands()
	for i, a := range operands[:n.Op.Arity()] {
		operands[i] = rewrite(a)
	}
	if a, e := b.edgeOf(id); a != nil && a.Kind == Sharp {
		slack := g.Scale(e.steepness, a.Width)
		if n.Op == expr.LessEq || n.Op == expr.Ceil {
			slack = g.Neg(slack)
		}
		operands[0] = g.Add(operands[0], slack)
	}
	return g.Rebuild(id, operands)
}

func (b *Blur) blurred(id expr.ID) expr.ID {
	image, done := b.smooth[id]
	if !done {
		image = b.blur(id)
		b.smooth[id] = image
	}
	return image
}

func (b *Blur) blur(id expr.ID) expr.ID {
	g, n := b.Graph, b.Graph.Node(id)
	if a := b.leading(id); a != nil && b.guards(id, a) {
		return g.If(b.exact(n.A), b.blurred(n.B), b.blurred(n.C))
	} else if a != nil {
		return b.mix(id, a)
	} else if a, e := b.edgeOf(id); a != nil && a.Kind == Ramp {
		return b.stairs(n.Op, a, e)
	} else if !n.Op.Kinks() && n.Op != expr.Hypot || !g.Depends(b.Chosen, id) {
		return b.rebuild(id, b.blurred)
	}
	x, y := b.blurred(n.A), expr.Zero
	if n.Op != expr.Abs {
		y = b.blurred(n.B)
	}
	switch n.Op {
	case expr.Hypot:
		return b.norm(b.argument(Cone, id, false).Width, x, y)
	case expr.Abs:
		return b.norm(b.argument(Kink, n.A, false).Width, x, y)
	}
	// This form of (x + y + norm) / 2 loses no digits where one is far larger.
	width, gap := b.argument(Kink, g.Sub(n.A, n.B), false).Width, g.Sub(x, y)
	if n.Op == expr.Min {
		gap = g.Neg(gap)
	}
	bulge := g.Div(g.Scale(0.5, g.Mul(width, width)), g.Add(b.norm(width, gap, expr.Zero), g.Binary(expr.Max, gap, g.Neg(gap))))
	if n.Op == expr.Min {
		bulge = g.Neg(bulge)
	}
	return g.Add(g.Binary(n.Op, x, y), bulge)
}

func (b *Blur) norm(x, y, z expr.ID) expr.ID {
	return b.Graph.Unary(expr.Sqrt, b.Graph.Dot([]expr.ID{x, y, z}, []expr.ID{x, y, z}))
}

// leading returns the argument of the first ramp in a condition, or in that of an if.
func (b *Blur) leading(id expr.ID) *Argument {
	switch n := b.Graph.Node(id); n.Op {
	case expr.If, expr.Not:
		return b.leading(n.A)
	case expr.And, expr.Or:
		return cmp.Or(b.leading(n.A), b.leading(n.B))
	case expr.Less, expr.LessEq:
		if a, _ := b.edgeOf(id); a != nil && a.Kind == Ramp {
			return a
		}
	}
	return nil
}

// guards reports whether an if may keep a branch from where that has no value.
func (b *Blur) guards(id expr.ID, a *Argument) bool {
	g, n := b.Graph, b.Graph.Node(id)
	if n.Op != expr.If {
		return false
	}
	read := slices.DeleteFunc(g.Reach(a.Node), func(id expr.ID) bool { return g.Node(id).Op != expr.Var })
	return slices.ContainsFunc(g.Reach(n.B, n.C), func(id expr.ID) bool {
		switch own := g.Node(id); own.Op {
		case expr.Pow:
			exponent, fixed := g.Value(own.B)
			return (!fixed || exponent != math.Trunc(exponent)) && g.Depends(read, own.A)
		case expr.Sqrt, expr.Log, expr.Asin, expr.Acos:
			return g.Depends(read, own.A)
		}
		return false
	})
}

// mix weighs what a formula is between each two edges of an argument by the chance of being there.
func (b *Blur) mix(id expr.ID, a *Argument) expr.ID {
	g := b.Graph
	var jumps []expr.ID
	var edges []edge
	for _, jump := range g.Reach(id) {
		if own, e := b.edgeOf(jump); own == a {
			jumps, edges = append(jumps, jump), append(edges, e)
		}
	}
	order := slices.CompactFunc(slices.SortedFunc(slices.Values(edges), edge.compare), func(e, f edge) bool { return e.compare(f) == 0 })
	template, truths := g.Template(id), make([]expr.ID, len(jumps))
	cell := func(passed []edge) expr.ID {
		for i, e := range edges {
			truths[i] = expr.Zero
			if above := len(passed) > 0 && e.compare(passed[len(passed)-1]) <= 0; above == e.rises {
				truths[i] = expr.One
			}
		}
		return b.blurred(template.With(jumps, truths)[0])
	}
	x, below := b.blurred(a.Node), cell(nil)
	sum, flat := below, Flat(g, b.Chosen, a.Node)
	for i, e := range order {
		above, past := cell(order[:i+1]), g.Sub(x, g.Const(e.at))
		if flat { // such an argument stands on its edges, which must lie well inside the side that owns them
			past = g.Add(past, g.Scale(e.inward()*4, a.Width))
		}
		sum, below = g.AddMul(sum, b.ramp(past, a.Width), g.Sub(above, below)), above
	}
	return sum
}

// Flat reports whether a formula changes with some variables only by jumps.
func Flat(g *expr.Graph, vars []expr.ID, id expr.ID) bool {
	return !slices.ContainsFunc(g.Jacobian([]expr.ID{id}, vars)[0], func(slope expr.ID) bool { return slope != expr.Zero })
}

// WidestStair is the greatest width of a periodic argument.
const WidestStair = 0.3

// stairs blurs the nearest five edges of a floor, a ceil or a round.
func (b *Blur) stairs(op expr.Op, a *Argument, e edge) expr.ID {
	const reach = 2
	g := b.Graph
	x := g.Sub(b.blurred(a.Node), g.Const(e.at))
	nearest := g.Unary(expr.Round, x)
	sum := g.Add(nearest, g.Const(op.Apply(e.at-0.25, 0, 0)-reach))
	for j := -reach; j <= reach; j++ {
		sum = g.Add(sum, b.ramp(g.Sub(g.Sub(x, nearest), g.Const(float64(j))), a.Width))
	}
	return sum
}

// ramp is the logistic function of x over a width.
func (b *Blur) ramp(x, width expr.ID) expr.ID {
	const far = 40
	g := b.Graph
	cut := g.Binary(expr.Min, g.Binary(expr.Max, g.Mul(x, g.Div(g.Const(-1), width)), g.Const(-far)), g.Const(far))
	return g.Div(expr.One, g.Add(expr.One, g.Unary(expr.Exp, cut)))
}
