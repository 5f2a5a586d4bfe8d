package rewrite

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file sorts out the jumps in running formulas that read an unknown. Each becomes a choice on
// every interval, unless the formulas are continuous across it, or it cannot.

// At most mostChoices jumps become choices. A choice mixes the formulas at up to MostMixed values, and may have MostValues if it need not.
const (
	mostChoices = 16
	MostMixed   = 32
	MostValues  = 100_000
)

// Classify finds the jumps that are Continuous, and those that stay Literal, as all others do without choose. It changes no formula.
func Classify(m *model.Model, choose bool) *model.Model {
	jumps := m.Jumps(m.Running()...)
	if len(jumps) == 0 {
		return m
	}
	m = m.Clone()
	for _, l := range ladders(m, jumps) {
		classifyRungs(m, l)
	}
	ranges, count := m.Enclose(jumps...), 0
	for _, id := range m.Choices(m.Running()...) {
		levels := ranges[id].Hi - ranges[id].Lo
		switch fits := levels < MostMixed || levels < MostValues && !MustMix(m.Graph, id, m.Running()...); {
		case choose && OfValues(m, id):
		case choose && count < mostChoices && fits && m.Graph.Node(id).Op != expr.Held:
			count++
		default:
			m.Literal = append(m.Literal, id)
		}
	}
	return m
}

// classifyRungs also leaves a jump as it is if a state crosses it, and only the dynamics feel it, by no more than the
// rounded coefficients of a fit would explain. A choice would cost far more than it could gain.
func classifyRungs(m *model.Model, l ladder) {
	const fitted = 5e-4
	jumps, matters := make([]bool, len(l.rungs)), make([]bool, len(l.rungs))
	for i, root := range m.Running() {
		_, pieces := l.pieces(m.Graph, root)
		for j := 0; j+1 < len(pieces); j++ {
			if edge := l.rungs[j].edge; !matters[j] && !l.meet(m, pieces[j], pieces[j+1], edge, polynomial.Rounding) {
				jumps[j], matters[j] = true, i >= len(m.Rates) || m.Held(l.base) || !l.meet(m, pieces[j], pieces[j+1], edge, fitted)
			}
		}
	}
	for j, r := range l.rungs {
		if !jumps[j] {
			m.Continuous = append(m.Continuous, r.comparisons()...)
		} else if !matters[j] {
			m.Literal = append(m.Literal, r.comparisons()...)
		}
	}
}

// OfValues reports whether a jump reads only discrete controls and held data, and is best read off at each of their values.
func OfValues(m *model.Model, jump expr.ID) bool {
	g, discrete := m.Graph, m.DiscreteControls()
	others := slices.DeleteFunc(append(m.Unknowns(), m.FreeEnds()...), func(id expr.ID) bool { return slices.Contains(discrete, id) })
	if argument := g.Argument(jump); discrete != nil && !g.Depends(others, jump) && !slices.ContainsFunc(g.Reach(jump), func(id expr.ID) bool {
		return g.Node(id).Op.Jumps() && g.Depends(discrete, id) && m.Flows(g.Argument(id))
	}) {
		return len(expr.Marked(g.Reads(discrete, jump))) == 1 || polynomial.Degree(g, discrete, argument) > 1
	}
	return false
}

// MustMix reports whether some formulas make sense only at the very values of a node.
func MustMix(g *expr.Graph, node expr.ID, roots ...expr.ID) bool {
	reads := g.Varying([]expr.ID{node}, roots...)
	return slices.ContainsFunc(g.Reach(roots...), func(id expr.ID) bool {
		n := g.Node(id)
		return id != node && reads[id] && (n.Op.Jumps() || n.Op.IsCondition() || n.Op == expr.Call || n.Op == expr.If && reads[n.A])
	})
}

// Telescope writes each formula of tiers as its lowest piece plus what each edge adds, where that is affine. An edge at which
// only the slope changes becomes a kink. Nested choices would multiply, and these only add up. It is exact.
func Telescope(m *model.Model) *model.Model {
	var done []expr.ID
	for {
		all := ladders(m, m.Jumps(m.Running()...))
		i := slices.IndexFunc(all, func(l ladder) bool { return !slices.Contains(done, l.base) })
		if i < 0 || len(done) > 4*mostChoices {
			return m
		}
		before := m
		done, m = append(done, all[i].base), m.WithRunning(func(root expr.ID) expr.ID {
			return byCases(before, root, func(part expr.ID) expr.ID { return all[i].telescope(before, part) })
		})
		for j, row := range before.Path { // a condition has a form of its own
			if row.Condition {
				m.Path[j] = row
			}
		}
	}
}

// byCases changes a formula, and on its own each branch that jumps and that the time or the phase chooses. It writes those term by term.
func byCases(m *model.Model, root expr.ID, change func(expr.ID) expr.ID) expr.ID {
	g, rest, cases := m.Graph, expr.Zero, expr.Zero
	for _, term := range g.Terms(root) {
		base, factor, _ := g.Peel(term)
		n := g.Node(base)
		if n.Op != expr.If || g.Depends(append(m.Unknowns(), m.FreeEnds()...), n.A) || len(m.Jumps(base)) == 0 {
			rest = g.Add(rest, term)
			continue
		}
		for _, own := range g.Terms(byCases(m, n.B, change)) {
			cases = g.Add(cases, g.Scale(factor, g.If(n.A, own, expr.Zero)))
		}
		for _, own := range g.Terms(byCases(m, n.C, change)) {
			cases = g.Add(cases, g.Scale(factor, g.If(n.A, expr.Zero, own)))
		}
	}
	if cases == expr.Zero {
		return change(root)
	}
	return g.Add(change(rest), cases)
}

func (l ladder) telescope(m *model.Model, root expr.ID) expr.ID {
	g, unknowns := m.Graph, append(m.Unknowns(), m.FreeEnds()...)
	rest, pieces := l.pieces(g, root)
	if pieces == nil {
		return root
	}
	sum := g.Add(rest, pieces[0])
	for j, r := range l.rungs {
		step := collected(g, g.Sub(pieces[j+1], pieces[j]))
		if polynomial.Degree(g, unknowns, step) > 1 || !isDefined(g, step) {
			return root
		}
		if bend, ok := l.bend(m, r, pieces[j], pieces[j+1]); ok {
			sum = g.AddMul(sum, bend, g.Binary(expr.Max, expr.Zero, g.Sub(l.base, g.Const(r.edge))))
		} else if r.rising != nil {
			sum = g.Add(sum, g.If(r.rising[0], step, expr.Zero))
		} else {
			sum = g.Add(sum, g.If(r.falling[0], expr.Zero, step))
		}
	}
	return sum
}

// bend returns the change of slope at a rung, if that is all that happens there. Where a state crosses a jump that is
// a choice elsewhere, it must stay one, since a choice holds for a whole interval.
func (l ladder) bend(m *model.Model, r rung, below, above expr.ID) (expr.ID, bool) {
	g := m.Graph
	v, slope := l.lever(m)
	if v == expr.Zero || !m.Held(l.base) && !slices.Contains(m.Continuous, r.comparisons()[0]) {
		return expr.Zero, false
	}
	bend := g.Scale(1/slope, g.Jacobian([]expr.ID{g.Sub(above, below)}, []expr.ID{v})[0][0])
	return bend, !g.Depends(m.Unknowns(), bend) && polynomial.Equal(g, above, g.AddMul(below, bend, g.Sub(l.base, g.Const(r.edge))), polynomial.Rounding)
}

// collected returns a sum without the terms that cancel.
func collected(g *expr.Graph, id expr.ID) (sum expr.ID) {
	for _, term := range g.Terms(id) {
		sum = g.Add(sum, term)
	}
	return sum
}

// isDefined reports whether all the numbers in a formula are finite.
func isDefined(g *expr.Graph, root expr.ID) bool {
	return !slices.ContainsFunc(g.Reach(root), func(id expr.ID) bool {
		v, constant := g.Value(id)
		return constant && !finite(v)
	})
}
