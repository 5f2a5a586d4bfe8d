package expr

import "slices"

// Evaluator computes a [Func] that knows its own derivatives. It serves one goroutine at a time.
type Evaluator interface {
	// Evaluate writes the outputs at x, and their derivatives up to an order in the moving inputs.
	Evaluate(dst Results, x []float64, moving []int, order int)
}

// Results receives what an [Evaluator] computes.
type Results struct {
	f      *Func
	all    []float64
	stride int
}

// SetValue sets an output.
func (r Results) SetValue(output int, v float64) { r.all[output*r.stride] = v }

// SetFirst sets the derivative of an output in input i.
func (r Results) SetFirst(output, i int, v float64) { r.all[output*r.stride+1+i] = v }

// SetSecond sets the derivative of an output in inputs i and j, in either order.
func (r Results) SetSecond(output, i, j int, v float64) {
	r.all[output*r.stride+r.f.secondSlot(i, j)] = v
}

func (f *Func) isExact() bool { return f.Exact != nil }

// Funcs returns the Go code that the graph calls. That leaves out the exact functions,
// which stand for formulas and are as safe and as smooth as those.
func (g *Graph) Funcs() []*Func {
	if !slices.ContainsFunc(g.funcs, (*Func).isExact) {
		return g.funcs
	}
	return slices.DeleteFunc(slices.Clone(g.funcs), (*Func).isExact)
}

// IsCode reports whether a node is a result of one of the [Graph.Funcs].
func (g *Graph) IsCode(id ID) bool {
	n := g.nodes[id]
	return n.Op == Call && !g.funcs[n.B].isExact()
}

func (s *Site) runExact() {
	if s.exact == nil {
		s.exact = s.f.Exact()
	}
	s.exact.Evaluate(Results{s.f, s.all, len(s.all) / s.f.Out}, s.X, s.moving, s.order)
}

// Rounding returns for each root a bound, to first order, on the error that rounding leaves in
// it, in units of the machine's precision (Wilkinson's running error). The roots may hold no call.
func (g *Graph) Rounding(roots []ID) []ID {
	bound := make([]ID, g.Len())
	for _, id := range g.Reach(roots...) {
		n := g.nodes[id]
		switch {
		case n.Op == If:
			bound[id] = g.If(n.A, bound[n.B], bound[n.C])
		case n.Op != Const && !n.Op.IsCondition():
			bound[id] = g.Unary(Abs, id)
			operands := n.Operands()
			for i, a := range operands[:n.Op.Arity()] {
				if bound[a] == Zero || n.Op == Pow && i == 1 { // the slope in an exponent needs a positive base
					continue
				}
				carried := g.Mul(g.Unary(Abs, g.partial(id, i)), bound[a])
				if n.Op == Sqrt || n.Op == Pow || n.Op == Hypot { // these have no slope at zero
					carried = g.If(g.Binary(Less, Zero, g.Unary(Abs, id)), carried, Zero)
				}
				bound[id] = g.Add(bound[id], carried)
			}
		}
	}
	out := make([]ID, len(roots))
	for i, root := range roots {
		out[i] = bound[root]
	}
	return out
}
