package model

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/curvature"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// This file says whether a model leaves anything to choose.

// Roughness lists the jumps and the kinks in the unknowns.
func (m *Model) Roughness() []expr.ID {
	return slices.Concat(m.Graph.Rough(m.Unknowns(), m.Running()...), m.Graph.Rough(m.PointInputs(), m.Points()...))
}

// HasChoices reports whether a model has more than convex kinks, which one smooth solve takes care of.
func (m *Model) HasChoices() bool {
	g := m.Graph
	if m.Chooses() || slices.ContainsFunc(m.Roughness(), func(id expr.ID) bool { return g.Node(id).Op.Jumps() }) {
		return true
	}
	return m.BendsDown()
}

// BendsDown reports whether a cost or a constraint is not convex by its form, or a rate is not affine.
func (m *Model) BendsDown() bool {
	g := m.Graph
	running, point := pressed(g, m.Lagrange, m.Path, m.Integral), pressed(g, m.Mayer, m.Point)
	for _, rate := range m.Rates {
		running = append(running, rate, g.Neg(rate))
	}
	for _, r := range m.Readings {
		running = append(running, r.Of, g.Neg(r.Of))
	}
	anywhere := slices.Repeat([]interval.Interval{interval.All()}, len(m.PointInputs()))
	return !AllConvex(g, m.Unknowns(), m.Enclose(running...), running) || !AllConvex(g, m.PointInputs(), interval.Over(g, m.PointInputs(), anywhere, point...), point)
}

// pressed lists a cost, and each side of some constraints, as formulas that are to be low.
func pressed(g *expr.Graph, cost expr.ID, constraints ...[]Constraint) []expr.ID {
	all := []expr.ID{cost}
	for _, c := range slices.Concat(constraints...) {
		if finite(c.Upper) {
			all = append(all, c.Node)
		}
		if finite(c.Lower) {
			all = append(all, g.Neg(c.Node))
		}
	}
	return all
}

// AllConvex reports whether some formulas are so by their form, given the ranges of their nodes.
func AllConvex(g *expr.Graph, variables []expr.ID, ranges []interval.Interval, roots []expr.ID) bool {
	return !slices.ContainsFunc(curvature.Of(g, variables, ranges, roots...), func(s curvature.Shape) bool { return !s.Is(curvature.Convex) })
}

// ContinuousNodes are those of the unknowns that are not discrete, and of the readings.
func (m *Model) ContinuousNodes() []expr.ID {
	discrete := m.DiscreteControls()
	for _, q := range m.Parameters {
		if q.Values != nil {
			discrete = append(discrete, q.Node)
		}
	}
	return slices.DeleteFunc(append(m.Unknowns(), m.PointInputs()[:len(m.Readings)]...), func(id expr.ID) bool { return slices.Contains(discrete, id) })
}
