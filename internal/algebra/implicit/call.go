package implicit

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// equations is a block F(z, p) = 0 in a graph of its own. It never changes, so evaluators share it.
type equations struct {
	g        *expr.Graph
	unknowns []Unknown
	// inputs holds z and then p.
	inputs, residuals, rounding []expr.ID
	// inUnknowns holds the Jacobian row by row, and inArguments column by column.
	inUnknowns, inArguments []expr.ID
	// seconds holds the second derivatives that are not zero, and places says which they are.
	seconds []expr.ID
	places  []place
}

// place is an equation and two inputs.
type place struct{ equation, a, b int }

// callNewton returns the roots of a block as the outputs of a call, or nil if it is too large.
func callNewton(g *expr.Graph, unknowns []Unknown, residuals []expr.ID) []expr.ID {
	nodes := nodesOf(unknowns)
	parts, args := arguments(g, nodes, residuals)
	n, m := len(nodes), len(parts)
	if n*m*(m+1)/2 > MostDerivatives {
		return nil
	}
	p := g.Vars(m)
	own, ids := g.Extract(slices.Concat(nodes, p, g.Template(residuals...).With(parts, p))...)
	e := &equations{g: own, unknowns: unknowns, inputs: ids[:n+m], residuals: ids[n+m:]}
	e.differentiate()
	return g.Call(&expr.Func{Name: "Newton's method", In: m, Out: n, Exact: e.newEvaluator}, args)
}

// arguments returns the largest parts of the residuals that read no unknown, and what to pass for
// each. So knobs, tables and jumps in the other variables stay outside the call, where all can see them.
func arguments(g *expr.Graph, unknowns, residuals []expr.ID) (parts, args []expr.ID) {
	varies := g.Varying(unknowns, residuals...)
	needed := map[expr.ID]expr.ID{} // the condition under which a node counts
	need := func(id, condition expr.ID) {
		if before := needed[id]; before != condition && condition != expr.One {
			condition = g.Binary(expr.Or, before, condition)
		}
		needed[id] = condition
	}
	for _, r := range residuals {
		need(r, expr.One)
	}
	for _, id := range slices.Backward(g.Reach(residuals...)) {
		n, when := g.Node(id), needed[id]
		switch {
		case when == expr.Zero || n.Op == expr.Const:
		case !varies[id] && (n.Op.Arity() == 0 || n.Op.LooksUp()):
			parts, args = append(parts, id), append(args, id)
		case !varies[id]: // in a branch that is not taken it may have no value
			parts, args = append(parts, id), append(args, g.If(when, id, expr.Zero))
		case n.Op == expr.If && !varies[n.A]:
			need(n.A, when)
			need(n.B, g.Binary(expr.And, when, n.A))
			need(n.C, g.Binary(expr.And, when, g.Unary(expr.Not, n.A)))
		default:
			operands := n.Operands()
			for _, a := range operands[:n.Op.Arity()] {
				need(a, when)
			}
		}
	}
	return parts, args
}

func (e *equations) differentiate() {
	g, n := e.g, len(e.unknowns)
	jacobian := g.Jacobian(e.residuals, e.inputs)
	e.rounding = g.Rounding(e.residuals)
	for i, row := range jacobian {
		e.inUnknowns = append(e.inUnknowns, row[:n]...)
		read := expr.Marked(g.Reads(e.inputs, e.residuals[i]))
		for a, seconds := range g.Hessian(pick(row, read), pick(e.inputs, read)) {
			for b, second := range seconds {
				if second != expr.Zero {
					e.seconds, e.places = append(e.seconds, second), append(e.places, place{i, read[a], read[b]})
				}
			}
		}
	}
	for j := n; j < len(e.inputs); j++ {
		for _, row := range jacobian {
			e.inArguments = append(e.inArguments, row[j])
		}
	}
}

// evaluator differentiates the root that Newton's method finds.
type evaluator struct {
	*newton
	first, second *expr.Program
	// tangents[i] is how all the inputs move with argument i.
	tangents [][]float64
	bend     []float64
}

func (e *equations) newEvaluator() expr.Evaluator {
	v := &evaluator{newton: newNewton(e), first: e.g.Program(e.inputs, e.inArguments), second: e.g.Program(e.inputs, e.seconds), bend: make([]float64, len(e.unknowns))}
	for i := len(e.unknowns); i < len(e.inputs); i++ {
		tangent := make([]float64, len(e.inputs))
		tangent[i], v.tangents = 1, append(v.tangents, tangent)
	}
	return v
}

// Evaluate applies the implicit function theorem: Fz dz = -Fp, and Fz ddz is minus the curvature of F along two tangents.
func (v *evaluator) Evaluate(dst expr.Results, p []float64, moving []int, order int) {
	v.solve(p)
	for o, z := range v.z {
		dst.SetValue(o, z)
	}
	if order == 0 {
		return
	}
	n, regular := len(v.z), allFinite(v.z) && v.factor()
	solve := func(right []float64) {
		if regular {
			v.matrix.solve(right)
			return
		}
		for o := range right {
			right[o] = math.NaN()
		}
	}
	v.first.Eval(nil, v.program.In())
	for _, i := range moving {
		dz := v.tangents[i][:n]
		for o := range dz {
			dz[o] = -v.first.Out(i*n + o)
		}
		solve(dz)
		for o, d := range dz {
			dst.SetFirst(o, i, d)
		}
	}
	if order == 1 {
		return
	}
	v.second.Eval(nil, v.program.In())
	for k, i := range moving {
		for _, j := range moving[:k+1] {
			v.curve(v.tangents[i], v.tangents[j])
			solve(v.bend)
			for o, d := range v.bend {
				dst.SetSecond(o, i, j, d)
			}
		}
	}
}

// curve sets bend to minus the second derivative of the residuals along two directions.
func (v *evaluator) curve(along, across []float64) {
	clear(v.bend)
	for k, at := range v.places {
		weight := along[at.a] * across[at.b]
		if at.a != at.b {
			weight += along[at.b] * across[at.a]
		}
		if weight != 0 {
			v.bend[at.equation] -= weight * v.second.Out(k)
		}
	}
}
