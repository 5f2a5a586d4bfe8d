package modelfile

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/outer"
)

// MinimizeSmooth gives a problem without jumps, kinks or steps to a method of
// package inner, with exact first derivatives. Any partition is left aside. The
// method and the settings are those of [inner.Minimize].
func (m *Minimization) MinimizeSmooth(ctx context.Context, method inner.Method, settings *inner.Settings) (*Minimum, error) {
	problem, err := m.smoothProblem()
	if err != nil {
		return nil, err
	}
	found, began, objective := &Minimum{Problem: m, Warnings: m.Warnings}, time.Now(), problem.Func
	problem.Func = func(x []float64) float64 {
		found.Evaluations++
		return objective(x)
	}
	result, err := inner.Minimize(ctx, problem, method, settings)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.source.name, err)
	}
	found.Status, found.Message, found.Elapsed = result.Status, result.Message, time.Since(began)
	found.X, found.Feasible = result.X, result.Feasible()
	found.Value, found.Violation = finiteOrNaN(m.signed(result.Value)), finiteOrNaN(result.Violation)
	return found, nil
}

func (m *Minimization) smoothProblem() (inner.Problem, error) {
	f := m.privateFormulas()
	refuse := func(what string) (inner.Problem, error) {
		return inner.Problem{}, m.source.errorAt(nowhere, "a smooth method cannot take "+what+"; the default method can")
	}
	switch {
	case f == nil:
		return refuse("an external program")
	case len(m.Objectives) > 1:
		return inner.Problem{}, m.source.errorAt(nowhere, "a smooth method takes one objective; nsga2 and weighted-sums take several")
	case slices.ContainsFunc(m.Problem.Variables, func(v outer.Variable) bool { return v.Step > 0 }):
		return refuse("a variable with a step")
	case slices.ContainsFunc(m.Problem.Variables, func(v outer.Variable) bool { return v.Values != nil }):
		return refuse("a variable with a list of values")
	}
	ids := f.expanded(append(each(f.constraints, func(c relation) expr.ID { return c.id }), f.objective.id)...)
	if len(f.Graph.Rough(f.variables, ids...)) > 0 {
		return refuse("a jump or a kink")
	}
	last := len(ids) - 1
	p := inner.Problem{Variables: each(m.Problem.Variables, smoothVariable), Func: f.scalar(ids[last])}
	p.Gradient = f.vector(f.Graph.Gradient(ids[last:], []expr.ID{expr.One}, f.variables))
	if last > 0 {
		p.Constraints, p.Constrain, p.Jacobian = each(f.constraints, relation.constraint), f.vector(ids[:last]), f.jacobian(ids[:last])
	}
	return p, nil
}

func smoothVariable(v outer.Variable) inner.Variable {
	return inner.Variable{Name: v.Name, Start: v.Start, Min: v.Min, Max: v.Max, Scale: v.Scale}
}

// privateFormulas returns the formulas in a graph that the caller may add to, or
// nil if they do not describe the whole problem.
func (m *Minimization) privateFormulas() *formulas {
	if m.formulas == nil {
		return nil
	}
	f := *m.formulas
	f.Graph = f.Graph.Clone()
	return &f
}
