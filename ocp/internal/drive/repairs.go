package drive

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// mostRepairs limits those of the steps and the scales, for one run.
const mostRepairs = 6

// repair returns the plan of the first repair that applies to a run, or nil. The run may be nil.
func (d *driver) repair(ctx context.Context, r *run) *plan {
	if r == nil || ctx.Err() != nil && !d.sparse.refuted {
		return nil
	}
	if !d.sparse.refuted && r.audit != nil && !r.adopted && !r.spent() && r.plan.repairs < mostRepairs {
		for _, mend := range [...]func(*run, *plan) bool{moreSubsteps, largerScales, smallerScales} {
			if next := r.plan; mend(r, &next) {
				if next.earlier, next.mends, next.repairs = r.judge.Answer().Trajectory(), r, next.repairs+1; !r.audit.Passed() {
					next.earlier.Costates = nil
				}
				return &next
			}
		}
	}
	return cmp.Or(d.denseCode(r), d.otherCrossing(r))
}

// outdoes reports whether a repair is to replace the run that it was for.
func (r *run) outdoes(ctx context.Context, before *run) bool {
	switch {
	case ctx.Err() != nil && r.audit == nil:
		return false
	case !before.sound():
		return true
	case r.plan.ceiling < before.plan.ceiling:
		return r.converged() && r.cost() <= before.cost()+before.judge.Negligible()
	}
	return r.converged()
}

// moreSubsteps mends steps that cannot follow the dynamics.
func moreSubsteps(r *run, next *plan) bool {
	if !r.audit.Passed() || !r.drifts() {
		return false
	}
	next.scheme.Substeps *= 3
	return next.scheme.Substeps <= limit.Substeps && r.problem.CheckWork(next.scheme) == nil
}

// largerScales takes the scales from an answer that fails its audit, or has outgrown them. A simulation has none.
func largerScales(r *run, next *plan) bool {
	if r.Method == method.Controls || r.audit.Passed() && (r.drifts() || next.leastSizes != nil || !r.misjudged()) {
		return false
	}
	sizes := slices.Clone(r.audit.Sizes)
	// A state that is mere rounding even with scales taken from a result, and of which the problem asks nothing but zero, is zero.
	for i, v := range r.written.States {
		if scale := r.inner.Transcription().Scales()[i]; next.leastSizes != nil && sizes[i] < 1e-8*scale && !(math.Abs(v.Initial) > 0 || math.Abs(v.Final) > 0) {
			sizes[i] = 1e-6 * scale
		}
	}
	next.leastSizes = sizes
	return true
}

// misjudged reports whether some variable is so far above its scale that the solver's
// test of optimality says little about it.
func (r *run) misjudged() bool {
	scales, tr := r.inner.Transcription().Scales(), r.trajectory
	outgrown := func(values []float64) bool {
		scale := scales[0]
		scales = scales[1:]
		return kernel.MaxAbs(values) > 1e3*scale
	}
	if slices.ContainsFunc(tr.States, outgrown) {
		return true
	}
	for i := range tr.Parameters {
		if outgrown(tr.Parameters[i:][:1]) {
			return true
		}
	}
	return slices.ContainsFunc(tr.Controls, outgrown)
}

// smallerScales searches again if the cost is far smaller than generous bounds suggested, since the tolerances were then too loose for it.
func smallerScales(r *run, next *plan) bool {
	if !r.sound() || r.Method == method.Controls || !r.problem.Score.Searched() || finite(next.ceiling) || !r.judge.Coarse() {
		return false
	}
	next.ceiling = 10 * r.judge.Size()
	return true
}

// denseCode gives up the sparsity of the Go code, if an answer refutes it or there is none.
func (d *driver) denseCode(r *run) *plan {
	if d.sparse.funcs == nil || r.converged() {
		return nil
	}
	for _, f := range d.sparse.funcs {
		f.Sparsity = nil
	}
	d.sparse = sparseCode{sought: true}
	next := r.plan
	if next.leastSizes, next.repairs, next.solves = nil, 0, d.work.Solves+d.budget(); r.plan.repairs > 0 {
		next.earlier = nil
	}
	return &next
}

// otherCrossing deals with the running jumps in the next way, if this one has found nothing feasible.
func (d *driver) otherCrossing(r *run) *plan {
	o := r.plan.options
	hasCondition := slices.ContainsFunc(d.written.Path, func(row model.Constraint) bool { return row.Condition })
	if o.Crossing++; r.sound() || !r.problem.Inexact || r.plan.glance && r.relaxed.Status == stage.Converged || o.Schedule != nil || o.Crossing == staged.Literal && hasCondition {
		return nil
	}
	next := d.afresh(o, r.plan.guess)
	if next.glance = r.plan.glance; next.glance {
		next.solves = r.plan.solves
	}
	return next
}
