package rewrite

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file relaxes a model whose start is outside its bounds or its path constraints, or leads out of them.

// Waiver says which of those are waived, and until when.
type Waiver struct {
	// Until may be +Inf. If Capped is set, the constraints are not waived but moved, as far as they are broken.
	Until  float64
	Capped bool
	// Ahead is nil, or a trajectory from the start. What its states break is waived beside what the start does.
	Ahead *model.Trajectory
}

// Ease applies a waiver. A bound that it covers becomes a path constraint. It is a relaxation.
func Ease(m *model.Model, w Waiver) *model.Model {
	m = m.Clone()
	g := m.Graph
	for i := range m.States {
		for _, sign := range [2]float64{-1, 1} {
			if row, bounded := boundRow(m, &m.States[i], sign); bounded && w.breach(m, row).amount != 0 {
				m.Path = append(m.Path, row)
				lift(&m.States[i], sign)
			}
		}
	}
	for i, row := range m.Path {
		b, early, middle := w.breach(m, row), expr.One, (row.Lower+row.Upper)/2
		if b.amount != 0 && finite(w.Until) {
			early = g.Binary(expr.Less, m.Time, g.Const(w.Until))
		}
		switch {
		case b.amount == 0:
			continue
		case row.Condition:
			m.Path[i] = row.Unless(g, early)
		case w.Capped: // a little further, so that a state that stays where it is has some room
			far := b.amount + math.Copysign(tolerance*b.size/10, b.amount)
			m.Path[i].Lower, m.Path[i].Upper = row.Lower+min(far, 0), row.Upper+max(far, 0)
		case b.amount < 0:
			m.Path[i].Node = g.If(early, g.Const(min(row.Lower-b.amount, middle)), row.Node)
		default:
			m.Path[i].Node = g.If(early, g.Const(max(row.Upper-b.amount, middle)), row.Node)
		}
		if m.Eased = true; b.grave() && !slices.Contains(m.Broken, row.Name) {
			m.Broken = append(m.Broken, row.Name)
		}
	}
	return m
}

// limitOf is the end of a range on the side of a sign.
func limitOf(within interval.Interval, sign float64) float64 {
	if sign < 0 {
		return within.Lo
	}
	return within.Hi
}

// boundRow returns the bounds of a state on the side of a sign as a path constraint, if it has any.
func boundRow(m *model.Model, x *model.Variable, sign float64) (row model.Constraint, bounded bool) {
	g, within := m.Graph, x.Within
	if within == nil {
		within = []interval.Interval{{Lo: x.Lower, Hi: x.Upper}}
	}
	first := slices.IndexFunc(within, func(own interval.Interval) bool { return finite(limitOf(own, sign)) })
	if first < 0 {
		return row, false
	}
	limit := limitOf(within[first], sign)
	shift := m.PerPhase(len(within), func(i int) float64 {
		if own := limitOf(within[i], sign); finite(own) {
			return own - limit
		}
		return 0
	})
	unbounded := m.PerPhase(len(within), func(i int) float64 {
		if finite(limitOf(within[i], sign)) {
			return 0
		}
		return 1
	})
	row = model.Constraint{Name: "the bounds of " + x.Name, Node: g.Sub(x.Node, shift), Lower: limit, Upper: math.Inf(1)}
	if sign > 0 {
		row.Lower, row.Upper = math.Inf(-1), limit
	}
	return row.Unless(g, unbounded), true
}

// lift takes from a state its bounds on the side of a sign.
func lift(x *model.Variable, sign float64) {
	side := func(lower, upper *float64) {
		if sign < 0 {
			*lower = math.Inf(-1)
		} else {
			*upper = math.Inf(1)
		}
	}
	side(&x.Lower, &x.Upper)
	x.Within = slices.Clone(x.Within)
	for i := range x.Within {
		side(&x.Within[i].Lo, &x.Within[i].Hi)
	}
}

// tolerance is the share of its size by which a solver may break a constraint.
const tolerance = 1e-6

// breach is by how much a constraint is above its limits, or below, with the size of its terms.
type breach struct {
	amount, size float64
}

func (b breach) grave() bool { return !(math.Abs(b.amount) <= tolerance*b.size) }

// breachOf measures that from the value of a constraint's formula, and of each of its terms.
func breachOf(g *expr.Graph, row model.Constraint, value func(expr.ID) float64) breach {
	v := value(row.Node)
	amount, size := v-min(max(v, row.Lower), row.Upper), 0.0
	if amount == 0 || !finite(v) {
		return breach{}
	}
	for _, term := range g.Terms(row.Node) {
		size += math.Abs(value(term))
	}
	return breach{amount, size}
}

// breach is that of the start, or the worst one ahead that is grave.
func (w Waiver) breach(m *model.Model, row model.Constraint) breach {
	g, tr := m.Graph, w.Ahead
	worst := breachOf(g, row, m.AtStart)
	if tr == nil || !g.Depends(model.Nodes(m.States), row.Node) {
		return worst
	}
	roots := append(g.Terms(row.Node), row.Node)
	program := g.Program(m.Inputs(), roots)
	for k := range len(tr.Time) - 1 {
		for end := 0; end < 2 && !tr.IsGate(k); end++ {
			tr.Load(program.In(), k, float64(end))
			for i, x := range tr.States {
				program.In()[1+i] = x[k+end]
			}
			program.Run()
			if b := breachOf(g, row, func(id expr.ID) float64 { return program.Out(slices.Index(roots, id)) }); b.grave() && math.Abs(b.amount) > math.Abs(worst.amount) {
				worst = b
			}
		}
	}
	return worst
}

// Aimless keeps of a model only what holds along the way: it has no cost, no final values, and no point
// or integral constraints but those that give initial values. It is a relaxation.
func Aimless(m *model.Model) *model.Model {
	m = m.Clone()
	m.Lagrange, m.Mayer, m.Integral = expr.Zero, expr.Zero, nil
	m.Opaque, m.Jumping, m.Pins, m.PinTexts = nil, nil, nil, nil
	m.Point = slices.DeleteFunc(m.Point, func(row model.Constraint) bool { return !row.Initial })
	for i := range m.States {
		m.States[i].Final = math.NaN()
	}
	return m
}
