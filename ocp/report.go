package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner/shooting"
	"github.com/plateau-opt/plateau/internal/stage"
)

// keepUnconfirmed remembers the best trial whose replay missed its score. It is
// the answer only if no replay ever succeeds, as with unstable dynamics.
func (r *run) keepUnconfirmed(t *trial) {
	if r.unconfirmed == nil || t.cost < r.unconfirmed.cost {
		r.unconfirmed = new(*t)
	}
}

// solution reports the best trial.
func (r *run) solution(ctx context.Context) *Solution {
	t := r.best
	if !finite(t.cost) && r.unconfirmed != nil {
		t = r.unconfirmed
		r.warnings = append(r.warnings, "in open loop the controls miss the score shown; the dynamics may be unstable, or the grid too coarse")
	}
	tr := t.Trajectory()
	s := &Solution{
		Mayer: r.sign*t.mayer + 0, Lagrange: r.sign*t.Lagrange + 0,
		Feasible: finite(t.cost), Violation: t.Violation,
		Time: tr.Time, States: named(r.States, tr.States), Controls: named(r.Controls, tr.Controls),
		Costates: named(r.States, tr.Costates),
		History:  r.history, Stats: r.stats, Warnings: r.warnings,
		flow: &flow{model: &r.Model, scales: r.transcription.Scales(), tr: tr},
	}
	s.Cost = s.Mayer + s.Lagrange
	for i, costate := range tr.Costates {
		for k := range costate {
			costate[k] *= r.sign
		}
		if final := r.States[i].Final; s.Feasible && !math.IsNaN(final) {
			tr.States[i][len(tr.Time)-1] = final
		}
	}
	for i, q := range r.problem.Parameters {
		s.Parameters = append(s.Parameters, Value{q.Name, tr.Parameters[i]})
	}
	s.Status, s.Message = r.verdict(ctx, t)
	if cause := r.firstPanic(); cause != "" && s.Status != Failed {
		s.Warnings = append(s.Warnings, cause)
	}
	return s
}

func (r *run) verdict(ctx context.Context, t *trial) (Status, string) {
	ended := ctx.Err() != nil && (t.Status == stage.Interrupted || len(r.score.pinned) > 0)
	switch {
	case ended && errors.Is(ctx.Err(), context.DeadlineExceeded):
		return Budget, "the time ran out"
	case ended:
		return Interrupted, "the solve was interrupted"
	case r.cutShort:
		return Budget, fmt.Sprintf("all %d inner solves were used", r.settings.MaxSolves)
	case t.Status == stage.Converged && finite(t.cost):
		return Converged, ""
	case t.Status == stage.Infeasible:
		return Infeasible, "no feasible trajectory was found near the guess; the worst violation is in " + t.RowName(t.Worst) + r.freedom(t)
	}
	if cause := r.firstPanic(); cause != "" {
		return Failed, cause
	}
	switch t.Status {
	case stage.Converged:
		return Failed, fmt.Sprintf("the Mayer cost is %v on every trajectory tried", r.sign*t.mayer)
	case stage.Undefined:
		return Failed, t.Undefined()
	case stage.Diverged:
		return Failed, "the trajectory grows without limit; the cost may have no optimum"
	}
	message := fmt.Sprintf("the inner solver %v after %d iterations", t.Status, t.Iterations)
	if !finite(t.cost) {
		message += "; the worst violation is in " + t.RowName(t.Worst) + r.freedom(t)
	}
	return Failed, message
}

// freedom says so if the problem asks for more than its unknowns can give.
func (r *run) freedom(t *trial) string {
	unknowns, equations := t.Instance.Freedom()
	if equations <= unknowns {
		return ""
	}
	return fmt.Sprintf("; there are more conditions (%d) than degrees of freedom (%d)", equations, unknowns)
}

func named(vars []shooting.Variable, values [][]float64) []Series {
	series := make([]Series, len(vars))
	for i, v := range vars {
		series[i] = Series{v.Name, slices.Clip(values[i])}
	}
	return series
}
