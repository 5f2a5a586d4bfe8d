package partition

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner"
)

// askSimulated calls the simulator once, and then solves the slice with its outputs held.
func (r *reformulation) askSimulated(ctx context.Context, x []float64, guess *inner.Result) answer {
	outputs := make([]float64, r.problem.Outputs)
	violation, err := r.problem.Simulate(ctx, outputs, slices.Clone(x))
	if err == nil && math.IsNaN(violation) {
		err = errors.New("a constraint on the outputs has no value (NaN)")
	}
	if err != nil {
		return answer{err: err}
	}
	held := reformulation{problem: r.problem.holding(outputs), numerical: &numerical{geometry: r.numerical.geometry, start: r.numerical.start}}
	held.numerical.problem = held.problem
	a := held.ask(ctx, x, guess)
	if a.violation > 0 {
		a.violation += max(violation, 0)
	} else {
		a.violation = violation
	}
	return a
}

// holding returns the problem without a simulator whose functions see the outputs after y.
func (p *Problem) holding(outputs []float64) *Problem {
	held := *p
	held.Simulate, held.Outputs = nil, 0
	held.Objective = func(y []float64) float64 { return p.Objective(slices.Concat(y, outputs)) }
	if p.Smooth != nil {
		held.Smooth = func(y []float64) float64 { return p.Smooth(slices.Concat(y, outputs)) }
	}
	if p.SmoothGradient != nil {
		held.SmoothGradient = func(dst, y []float64) { p.SmoothGradient(dst, slices.Concat(y, outputs)) }
	}
	if p.Constrain != nil {
		held.Constrain = func(c, y []float64) { p.Constrain(c, slices.Concat(y, outputs)) }
	}
	if p.ConstraintJacobian != nil {
		held.ConstraintJacobian = func(dst [][]float64, y []float64) { p.ConstraintJacobian(dst, slices.Concat(y, outputs)) }
	}
	return &held
}
