package recursion

import (
	"errors"
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file finds the formulas that need tangents, and whether those still give a bound.

// findBends marks the variables that a smooth operation reads, and refuses a formula that has no cells.
func (s *store) findBends() error {
	g := s.Graph
	var nodes, costs, others []expr.ID
	for _, v := range s.variables {
		nodes = append(nodes, v.Node)
	}
	s.terms(func(t *term) {
		if t.kind == cost {
			costs = append(costs, t.node)
		} else {
			others = append(others, t.node)
		}
	})
	others = append(others, s.next)
	for _, sum := range s.sums {
		others = append(others, sum.node)
	}
	shapes, bends := cells.Shapes(g, nodes, slices.Concat(costs, others)...)
	if slices.Contains(shapes, cells.Opaque) {
		return errors.New("an algebraic variable needs Newton's method")
	} else if s.bent = bends != nil; !s.bent {
		return nil
	}
	for _, j := range expr.Marked(g.Reads(nodes, bends...)) {
		if s.variables[j].Slices = 1; j > 0 && !finite(s.variables[j].Hi-s.variables[j].Lo) {
			return fmt.Errorf("the model is not linear in %s, which has no bounds", s.Controls[s.controls[j]].Name)
		}
	}
	s.unsure = slices.ContainsFunc(others, func(id expr.ID) bool { return shapes[id] == cells.Bent }) || !s.bendsUpward()
	return nil
}

// bendsUpward reports whether each term of the cost that is not piecewise linear is smooth and convex, and so above its tangents.
func (s *store) bendsUpward() bool {
	g := s.Graph
	convex := func(cost expr.ID, continuous []expr.ID, enclose func(roots ...expr.ID) []interval.Interval) bool {
		terms := g.Terms(cost)
		shapes, _ := cells.Shapes(g, continuous, terms...)
		terms = slices.DeleteFunc(terms, func(id expr.ID) bool { return shapes[id] < cells.Bent })
		return len(terms) == 0 || len(g.Rough(continuous, terms...)) == 0 && model.AllConvex(g, continuous, enclose(terms...), terms)
	}
	discrete := s.DiscreteControls()
	running := slices.DeleteFunc(s.Unknowns(), func(id expr.ID) bool { return slices.Contains(discrete, id) })
	var read []expr.ID
	for _, r := range s.Readings {
		read = append(read, r.Of)
	}
	shapes, _ := cells.Shapes(g, running, read...)
	inputs := s.PointInputs()
	return slices.Min(s.Scheme.Tableau.B) >= 0 && !slices.Contains(shapes, cells.Bent) &&
		convex(s.Lagrange, running, func(roots ...expr.ID) []interval.Interval {
			return interval.Over(g, s.Inputs(), s.BoxBetween(), roots...)
		}) &&
		convex(s.Mayer, inputs, func(roots ...expr.ID) []interval.Interval {
			return interval.Over(g, inputs, slices.Repeat([]interval.Interval{interval.All()}, len(inputs)), roots...)
		})
}
