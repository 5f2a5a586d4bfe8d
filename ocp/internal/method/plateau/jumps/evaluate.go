package jumps

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Each edge belongs to one of its two sides, as the formula says. A computed number never lands
// on an edge to the bit, so one that is near enough is taken to be on it. These are shares of a size.
const (
	// rounding is for numbers that come from the formula and the bounds alone.
	rounding = 1e-10
	// Accuracy is for the states that a solve ends with.
	Accuracy = 2e-9
	// clearance is how far a cell keeps from an edge that belongs to the other side.
	clearance = 2e-7
	// looseness is for the solution of a relaxation, which may be a little outside its cell.
	looseness = clearance / 4
)

// argumentSizes returns how large the argument of each switch is, given the sizes of the part's leaves.
func (p *Part) argumentSizes(leaves []float64) []float64 {
	sizes, own := make([]float64, len(p.switchAt)), make([]float64, len(p.switches))
	for i, leaf := range p.leaves {
		sizes[leaf] = leaves[i]
	}
	for _, id := range p.order {
		n := p.g.Node(id)
		factor, operand, isMultiple := p.g.Multiple(id)
		switch operands := n.Operands(); {
		case isMultiple:
			sizes[id] = math.Abs(factor) * sizes[operand]
		case n.Op.Kinks() && n.Op != expr.Abs:
			sizes[id] = max(sizes[n.A], sizes[n.B])
		default:
			for _, a := range operands[:n.Op.Arity()] {
				sizes[id] += sizes[a]
			}
		}
		if j := p.switchAt[id]; j >= 0 && n.Op.Jumps() {
			own[j], sizes[id] = sizes[id], 0
		}
	}
	return own
}

// valuesAt returns those of the nodes, given those of the part's leaves. The argument of each jump may be off by a share of its size.
func (p *Part) valuesAt(leaves, sizes []float64, share float64) (values []float64, onEdge bool) {
	values = make([]float64, len(p.switchAt))
	for i, leaf := range p.leaves {
		values[leaf] = leaves[i]
	}
	for _, id := range p.order {
		n := p.g.Node(id)
		if n.Op == expr.Const {
			values[id], _ = p.g.Value(id)
			continue
		}
		values[id] = n.Op.Apply(values[n.A], values[n.B], values[n.C])
		if j := p.switchAt[id]; j >= 0 && n.Op.Jumps() {
			argument, _ := n.Op.Edge(values[n.A], values[n.B])
			if level, near := p.switches[j].levelNear(argument, share*sizes[j]); near {
				values[id], onEdge = level, true
			}
		}
	}
	return values, onEdge
}

// evaluate returns the values of the nodes at a point of the landscape's leaves. That may be
// the solution of a relaxation or a true one, so next to an edge it gets the benefit of the doubt.
func (r *region) evaluate(leaves []float64) []float64 {
	loose, onEdge := r.valuesAt(leaves[r.First:], r.arguments, looseness)
	if !onEdge {
		return loose
	}
	if tight, _ := r.valuesAt(leaves[r.First:], r.arguments, Accuracy); !(loose[r.root] < tight[r.root]) && !math.IsNaN(tight[r.root]) {
		return tight
	}
	return loose
}

// levelOf is that of a switch, given the values of the nodes. One that is undefined is 0.
func (p *Part) levelOf(t *toggle, values []float64) float64 {
	level, n := values[t.node], p.g.Node(t.node)
	switch t.op {
	case expr.Abs:
		level = t.level(values[n.A])
	case expr.Max:
		level = t.level(values[n.A] - values[n.B])
	case expr.Min:
		level = t.level(values[n.B] - values[n.A])
	}
	if !finite(level) {
		return 0
	}
	return level + 0
}

// levels returns those of the switches, given the values of the nodes.
func (p *Part) levels(values []float64) box {
	b := make(box, len(p.switches))
	for j := range b {
		b[j] = interval.Point(p.levelOf(&p.switches[j], values))
	}
	return b
}

// locate returns the levels at a point of the landscape's leaves.
func (r *region) locate(leaves []float64) box { return r.levels(r.evaluate(leaves)) }

// keeps reports whether the jumps score no worse at some values of the nodes than at others.
func (p *Part) keeps(first, second []float64) bool {
	if !p.sloped[p.root] && second[p.root] <= first[p.root] {
		return true
	}
	before, after := p.levels(first), p.levels(second)
	for j, reached := range p.reached(before) {
		if t := &p.switches[j]; reached && t.op.Jumps() && !t.equation && t.leaves(before[j], after[j].Lo) {
			return false
		}
	}
	return true
}

// Holds reports whether the jumps at a second point of the inputs score no worse than at a first, and whether that
// is so to the bit. The inputs have some typical sizes.
func (l *Landscape) Holds(first, second, sizes []float64) (holds, exactly bool) {
	program, leaves, slacks := l.g.Program(l.inputs, l.Leaves), [2][]float64{}, make([]float64, len(l.Leaves))
	for i, x := range [2][]float64{first, second} {
		leaves[i] = make([]float64, len(l.Leaves))
		program.Eval(leaves[i], x)
	}
	program.RunNear(floats.ScaleTo(make([]float64, len(sizes)), Accuracy, sizes))
	for i := range slacks {
		slacks[i] = program.Slack(i)
	}
	exactly = true
	for _, p := range l.Parts {
		if p.Choice != nil {
			continue
		}
		arguments := p.argumentSizes(slacks[p.First:])
		before, _ := p.valuesAt(leaves[0][p.First:], arguments, 1)
		after, onEdge := p.valuesAt(leaves[1][p.First:], arguments, 1)
		if !p.keeps(before, after) {
			return false, false
		} else if onEdge {
			after, _ = p.valuesAt(leaves[1][p.First:], arguments, 0)
			exactly = exactly && p.keeps(before, after)
		}
	}
	return true, exactly
}
