package plots

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
)

// scope is what a node reads.
type scope struct {
	// moment is one at which it reads the states, and nil if it reads none.
	moment *moment
	// states rise. They stop at one more than a zone may read.
	states []int
	// mixed says that it reads several moments, or a variable without a value.
	mixed bool
	// gated marks a condition of which some part reads no state, as a deadline does.
	gated bool
}

func (f *reader) scopeOf(id expr.ID) scope {
	s, known := f.scopes[id]
	if known {
		return s
	}
	n := f.graph.Node(id)
	_, valued := f.values[id]
	s.mixed = n.Op == expr.Var && !valued
	operands := n.Operands()
	for _, a := range operands[:n.Op.Arity()] {
		own := f.scopeOf(a)
		s.mixed = s.mixed || own.mixed || own.moment != nil && s.moment != nil && own.moment != s.moment
		s.gated = s.gated || own.gated
		if own.moment != nil {
			s.moment, s.states = own.moment, slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.states, own.states))))
			s.states = s.states[:min(len(s.states), mostZoneStates+1)]
		}
	}
	s.gated = n.Op.IsCondition() && (s.moment == nil || s.gated && !isComparison(n.Op))
	f.scopes[id] = s
	return s
}

func isComparison(op expr.Op) bool { return op == expr.Less || op == expr.LessEq }

// isPlace reports whether a node is a condition on the states at one moment, and on nothing else that varies.
func (f *reader) isPlace(id expr.ID) bool {
	s := f.scopeOf(id)
	return f.graph.Node(id).Op.IsCondition() && !s.mixed && !s.gated
}

// placesIn lists the largest conditions within a formula that are places, with those of the steps of a floor.
func (f *reader) placesIn(root expr.ID) (places []expr.ID) {
	seen := map[expr.ID]bool{}
	for stack := []expr.ID{root}; len(stack) > 0; {
		id := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; seen[id] || f.scopeOf(id).moment == nil {
			continue
		}
		seen[id] = true
		switch n := f.graph.Node(id); {
		case f.isPlace(id):
			places = append(places, id)
		case n.Op == expr.And || n.Op == expr.Mul:
			stack = append(stack, f.joined(expr.And, f.chain(n.Op, id))...)
		case n.Op == expr.Or:
			stack = append(stack, f.joined(expr.Or, f.chain(n.Op, id))...)
		default:
			places = append(places, f.stepsOf(id, root)...)
			operands := n.Operands()
			stack = append(stack, operands[:n.Op.Arity()]...)
		}
	}
	return places
}

// chain lists the operands of a run of one operation, from the left.
func (f *reader) chain(op expr.Op, id expr.ID) (operands []expr.ID) {
	seen := map[expr.ID]bool{}
	var add func(expr.ID)
	add = func(id expr.ID) {
		if seen[id] {
			return
		}
		seen[id] = true
		if n := f.graph.Node(id); n.Op == op {
			add(n.A)
			add(n.B)
		} else {
			operands = append(operands, id)
		}
	}
	add(id)
	return operands
}

// joined returns the nodes with the places of each moment made into one. So the sides of a box
// come together, even if a deadline stands between them.
func (f *reader) joined(op expr.Op, ids []expr.ID) (out []expr.ID) {
	first := map[*moment]int{}
	for _, id := range ids {
		m := f.scopeOf(id).moment
		if i, known := first[m]; known && f.isPlace(id) {
			out[i] = f.graph.Binary(op, out[i], id)
			continue
		} else if f.isPlace(id) {
			first[m] = len(out)
		}
		out = append(out, id)
	}
	return out
}

// stepsOf returns a place for each of the first steps of a rounded distance at which the root changes.
func (f *reader) stepsOf(id, root expr.ID) (places []expr.ID) {
	const most = 6
	n, s := f.graph.Node(id), f.scopeOf(id)
	first, rounds := map[expr.Op]float64{expr.Floor: 1, expr.Ceil: 0, expr.Round: 0.5}[n.Op]
	if !rounds || s.mixed || !s.moment.chosen || len(s.states) < 2 {
		return nil
	}
	at := func(step int) float64 { return f.evaluate(root, map[expr.ID]float64{id: float64(step)}) }
	for step := range most {
		if edge := first + float64(step); edge > 0 && at(step) != at(step+1) {
			places = append(places, f.graph.Binary(expr.Less, n.A, f.graph.Const(edge)))
		}
	}
	return places
}

// conditionsOf returns the node of a constraint, or the two sides of an equation. It returns none for a faulty one.
func (f *reader) conditionsOf(in formula.Instance) []expr.ID {
	relations, err := in.Relations()
	if err != nil {
		if id, err := in.Parse(); err == nil {
			return []expr.ID{id}
		}
		return nil
	}
	g, all := f.graph, expr.One
	for _, r := range relations {
		switch {
		case r.Lower == r.Upper:
			return []expr.ID{r.Left, r.Right}
		case r.Upper == 0:
			all = g.Binary(expr.And, all, g.Binary(expr.LessEq, r.Left, r.Right))
		default:
			all = g.Binary(expr.And, all, g.Binary(expr.LessEq, r.Right, r.Left))
		}
	}
	return []expr.ID{all}
}
