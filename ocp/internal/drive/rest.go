package drive

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// From returns the trajectory of a result from a spot on.
func (r *Result) From(at model.Spot) *model.Trajectory {
	return r.Flow.Between(at, model.Spot{Interval: len(r.Path.Time) - 2, Share: 1})
}

// Rest is what is left of a feasible result from a spot on, once some of its running cost is spent.
// It keeps its model, and the figures of its audit. It has no bound, and tells of no search.
func (r *Result) Rest(at model.Spot, spent float64) *Result {
	s := &Result{
		Status: r.Status, Message: r.Message, Warnings: r.Warnings, Mayer: r.Mayer, Lagrange: r.Lagrange - spent, Optimality: Open, Feasible: true,
		Violation: r.Violation, IntegrationError: r.IntegrationError, Overshoot: r.Overshoot, PontryaginGap: r.PontryaginGap, JumpDistance: r.JumpDistance,
		Flow: r.Flow, Path: r.From(at), Manner: r.Manner, Leeway: r.Leeway, Method: r.Method, CostScale: r.CostScale,
	}
	s.Cost, s.Flow.Trajectory, s.Shown = s.Mayer+s.Lagrange, s.Path, s.Path.Shown(r.Flow.Model)
	s.Algebraic, _ = r.Flow.Model.AlgebraicAlong(s.Path, s.Shown)
	s.Pins = slices.DeleteFunc(slices.Clone(r.Pins), func(pin Pin) bool { return pin.Time <= s.Path.When(0, 0) })
	s.Passings = slices.DeleteFunc(slices.Clone(r.Passings), func(p course.Passing) bool { return p.Time < s.Path.When(0, 0) })
	if r.Hamiltonian != nil {
		s.Hamiltonian = r.Hamiltonian[at.Interval:]
	}
	return s
}

// Followed returns the trajectory to which the controls of a result lead from the initial values. It need not be feasible.
func (r *Result) Followed() *model.Trajectory {
	m, path := r.Flow.Model, r.Path.Clone()
	for i, x := range m.States {
		if !math.IsNaN(x.Initial) {
			path.States[i][0] = x.Initial
		}
	}
	audit.New(m, m.Scheme.Substeps, len(path.Time)-1).Follow(path)
	return path
}
