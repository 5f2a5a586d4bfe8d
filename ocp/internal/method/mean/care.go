package mean

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/plateau-opt/plateau/internal/algebra/blur"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// takeCare solves with each edge of the score moved by some deviations into its better side. That chooses among the tiers, the
// targets and the schedules that the search over the aim cannot move. It is skipped if the uncertainty costs the lead little.
func (s *search) takeCare(ctx context.Context) error {
	little := 0.1
	if s.isDear() {
		little = 0.3
	}
	aimed := s.aimedTerms()
	g, rest := s.Model.Graph, slices.DeleteFunc(slices.Clone(s.Terms), func(id expr.ID) bool { return slices.Contains(aimed, id) })
	jumps := slices.DeleteFunc(g.Rough(s.Model.PointInputs(), rest...), func(id expr.ID) bool {
		op := g.Node(id).Op
		return !op.Jumps() || op == expr.Held || op == expr.Sign || !s.Noisy(id)
	})
	if len(jumps) == 0 {
		return nil
	}
	s.open = true
	from := s.lead
	if (from.met() || from.nearlyMeets()) && from.worth-s.Model.Sign*s.nominal.Cost < little*from.scale {
		return nil
	}
	arrivals, room := s.arrivalsOf(ctx, from), s.roomOf(ctx, from)
	for _, deviations := range []float64{1, 2} {
		m := s.Written()
		m.Mayer = arrivals.careful(m, jumps, deviations)
		room.keep(m, s.Rows)
		result, err := s.standIn(ctx, m, from, nil)
		if err != nil {
			return err
		} else if result != nil && result.Feasible {
			if err := s.takeUp(ctx, result); err != nil {
				return err
			}
		}
	}
	return nil
}

// arrivals holds the inputs of the point formulas in some runs of a plan, and on its nominal path.
type arrivals struct {
	inputs        []expr.ID
	runs, nominal [][]float64
}

func (s *search) arrivalsOf(ctx context.Context, c *candidate) *arrivals {
	m := s.Model
	return &arrivals{append(m.PointInputs(), m.UncertainNodes()...), c.grid.Inputs(ctx, c.plan, s.rough, c.spread), c.grid.Inputs(ctx, c.plan, nil, c.spread)}
}

func (a *arrivals) planned(g *expr.Graph, formula expr.ID) float64 {
	return newCloud(g, a.inputs, formula, a.nominal).values(nil, 1)[0]
}

// scatter returns by how much the mean of a formula exceeds its nominal value, and its deviation.
func (a *arrivals) scatter(g *expr.Graph, formula expr.ID) (bias, deviation float64) {
	values := newCloud(g, a.inputs, formula, a.runs).values(nil, len(a.runs[0]))
	mean, deviation := stat.PopMeanStdDev(slices.DeleteFunc(values, func(v float64) bool { return !finite(v) }), nil)
	return mean - a.planned(g, formula), deviation
}

// stricter moves the edges in a formula of conditions by some deviations, so that it is less. It is greater if they are negative.
func (a *arrivals) stricter(g *expr.Graph, id expr.ID, deviations float64) expr.ID {
	n := g.Node(id)
	var signs [3]float64
	switch {
	case (n.Op == expr.Less || n.Op == expr.LessEq) && !blur.Flat(g, a.inputs, g.Argument(id)):
		bias, deviation := a.scatter(g, g.Argument(id))
		return moved(g, id, bias-deviations*deviation)
	case n.Op == expr.Less || n.Op == expr.LessEq || n.Op == expr.Not || n.Op == expr.Neg:
		signs = [3]float64{-1, 1}
	case n.Op == expr.And || n.Op == expr.Or || n.Op == expr.Add || n.Op == expr.Min || n.Op == expr.Max:
		signs = [3]float64{1, 1}
	case n.Op == expr.Sub:
		signs = [3]float64{1, -1}
	case n.Op == expr.Mul:
		signs = [3]float64{a.planned(g, n.B), a.planned(g, n.A)}
	case n.Op == expr.If:
		signs = [3]float64{a.planned(g, g.Sub(n.B, n.C)), 1, 1}
	default:
		return id
	}
	operands := n.Operands()
	for i, operand := range operands[:n.Op.Arity()] {
		operands[i] = a.stricter(g, operand, math.Copysign(1, signs[i])*deviations)
	}
	return g.Rebuild(id, operands)
}

// moved adds a shift to the argument of a jump.
func moved(g *expr.Graph, jump expr.ID, shift float64) expr.ID {
	switch n := g.Node(jump); {
	case shift == 0 || !finite(shift):
		return jump
	case !n.Op.IsCondition():
		return g.Unary(n.Op, g.Add(n.A, g.Const(shift)))
	case g.Fixed(n.B):
		return g.Binary(n.Op, n.A, g.Add(n.B, g.Const(shift)))
	default:
		return g.Binary(n.Op, g.Sub(n.A, g.Const(shift)), n.B)
	}
}

// careful returns the score with some jumps moved.
func (a *arrivals) careful(m *model.Model, jumps []expr.ID, deviations float64) expr.ID {
	g, shifts := m.Graph, map[expr.ID]float64{}
	for _, jump := range jumps {
		base, slope, offset := g.Peel(g.Argument(jump))
		shift, deviation := a.scatter(g, base)
		edge, gap := -offset/slope, 1e-6*deviation
		if !g.Node(jump).Op.IsCondition() {
			edge, gap = a.planned(g, base), 0.5/slope
		}
		at := func(value float64) float64 {
			return a.planned(g, g.Replace(m.Mayer, []expr.ID{base}, []expr.ID{g.Const(value)}))
		}
		if rise := (at(edge+gap) - at(edge-gap)) * gap; rise > 0 {
			shift += deviations * deviation
		} else if rise < 0 {
			shift -= deviations * deviation
		}
		shifts[jump] = slope * shift
	}
	return g.Rewrite([]expr.ID{m.Mayer}, func(old, rebuilt expr.ID) expr.ID {
		if g.Node(rebuilt).Op != g.Node(old).Op {
			return rebuilt
		}
		return moved(g, rebuilt, shifts[old])
	})[0]
}
