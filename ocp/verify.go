package ocp

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
)

// This file puts the answer of a search through the audit, and searches again if it fails.

// grossDrift is the error of one interval, relative to a state's size, beyond which
// the nodes are no longer a trajectory of the dynamics.
const grossDrift = 1e-2

// verified searches until the answer passes the audit or no remedy is left, and
// returns the run that has the answer.
func (r *run) verified(ctx context.Context) (*run, error) {
	const mostRemedies = 6
	if err := r.searchAndAudit(ctx); err != nil {
		return nil, err
	}
	for range mostRemedies {
		next := r.remedy(ctx)
		if next == nil {
			break
		}
		if err := next.searchAndAudit(ctx); err != nil {
			return nil, err
		}
		if r.sound() && (!next.sound() || next.judge.Best().Status != stage.Converged) || ctx.Err() != nil && next.audit == nil {
			r.catchUp(next)
			break
		}
		r = next
	}
	return r, nil
}

func (r *run) searchAndAudit(ctx context.Context) error {
	if err := r.search(ctx); err != nil {
		return err
	}
	r.check()
	return nil
}

// check audits the answer.
func (r *run) check() {
	t := r.judge.Answer()
	r.trajectory, r.audit = t.Trajectory(), nil
	if r.inner.Transcription().Unwind(r.trajectory); !finite(t.Cost) {
		return
	}
	r.model.verifySparsity(t.Outcome)
	if r.auditor == nil {
		r.auditor = audit.New(&r.model.Model, r.plan.scheme, len(r.plan.grid)-1)
	}
	r.audit = r.auditor.Check(r.trajectory, r.plan.leastSizes)
	if r.model.problem.Scheme.Discrete { // nothing lies between the nodes
		r.audit.Drift, r.audit.Overshoot, r.audit.CostError = audit.Finding{}, audit.Finding{}, 0
	}
}

// sound reports whether the answer may be called feasible.
func (r *run) sound() bool {
	return r.audit != nil && r.audit.Passed() && !r.drifts() && !r.model.sparse.refuted
}

// drifts reports a gross error of integration. A scheme of low order is chosen for its
// own sake, as Euler's is for a model in discrete time, so it only gets a warning.
func (r *run) drifts() bool {
	return r.plan.scheme.Tableau.Order >= 4 && r.audit.Drift.Share > grossDrift
}

// remedy returns a run that may mend what the audit found, or nil.
func (r *run) remedy(ctx context.Context) *run {
	if r.audit == nil || r.spent() || ctx.Err() != nil {
		return nil
	}
	t, next := r.judge.Answer(), r.plan
	switch size := math.Abs(t.Mayer) + math.Abs(t.Lagrange); {
	case r.audit.Passed() && r.drifts():
		if next.scheme.Substeps *= 3; next.scheme.Substeps > limit.Substeps || r.model.checkWork(next.scheme) != nil {
			return nil
		}
	case r.settings.Method == Controls: // a simulation has no scales
		return nil
	case !r.audit.Passed(), next.leastSizes == nil && r.misjudged():
		if next.leastSizes = slices.Clone(r.audit.Sizes); r.plan.leastSizes != nil {
			r.liftZeros(next.leastSizes)
		}
	case len(r.model.score.Pinned) > 0 && t.Mayer != 0 && size < 1e-5*r.inner.Transcription().CostScale() && !finite(next.ceiling):
		next.ceiling = 10 * size
	default:
		return nil
	}
	if next.earlier = t.Trajectory(); !r.audit.Passed() {
		next.earlier.Costates = nil
	}
	return r.successor(ctx, next)
}

// liftZeros raises the sizes of the states that are mere rounding, even with scales
// taken from a result, and of which the problem asks nothing but zero.
func (r *run) liftZeros(sizes []float64) {
	for i, v := range r.model.States {
		if scale := r.inner.Transcription().Scales()[i]; sizes[i] < 1e-8*scale && !(math.Abs(v.Initial) > 0 || math.Abs(v.Final) > 0) {
			sizes[i] = 1e-6 * scale
		}
	}
}

// misjudged reports whether some variable is so far from its scale that the solver's
// test of optimality says little about it.
func (r *run) misjudged() bool {
	for j, scale := range r.inner.Transcription().Scales() {
		if size := r.audit.Sizes[j]; size > 1e3*scale {
			return true
		}
	}
	return false
}
