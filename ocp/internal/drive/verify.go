package drive

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// This file puts the answer of a search through the audit.

// check audits the answer.
func (r *run) check() { r.checkTrial(r.judge.Answer()) }

// passes reports whether a feasible trial would pass as the answer, at its cost.
func (r *run) passes(t *search.Trial) bool {
	r.checkTrial(t)
	return r.audit.Passed() && finite(r.audit.Forgiven)
}

// needsSubsteps reports whether a feasible trial would get that repair as the answer.
func (r *run) needsSubsteps(t *search.Trial) bool {
	r.checkTrial(t)
	return !r.adopted && r.audit != nil && moreSubsteps(r, new(r.plan))
}

func (r *run) checkTrial(t *search.Trial) {
	p := r.problem
	r.trajectory, r.audit, r.adopted = t.Trajectory(), nil, false
	r.inner.Transcription().Unwind(r.trajectory)
	if r.path = p.Report(r.trajectory); !finite(t.Cost) {
		r.round(t)
		return
	}
	r.verifySparsity(t.Outcome)
	if t.Leans || len(p.Modes) > 0 {
		r.land(t)
	} else {
		r.audit = r.examine(r.path, t.Mayer+t.Lagrange)
	}
}

func (r *run) ownAuditor() *audit.Auditor {
	if r.auditor == nil {
		r.auditor = audit.New(r.problem.Written, r.plan.scheme.Substeps, r.plan.grid.Intervals())
	}
	return r.auditor
}

// examine audits a trajectory on the run's grid that is said to have a cost. The report lasts until the next.
func (r *run) examine(path *model.Trajectory, cost float64) *audit.Report {
	if r.stations == nil {
		r.stations = r.problem.Line.Stations(r.plan.grid)
	}
	for i, x := range r.written.States { // the result shows a final value as it was given, so that is what a score must read
		if last := &path.States[i][len(path.Time)-1]; math.Abs(*last-x.Final) <= smooth.FeasibleWithin*r.inner.Transcription().Scales()[i] && r.problem.OnGrid {
			*last = x.Final
		}
	}
	return r.ownAuditor().Check(path, audit.Claim{Stations: r.stations, Outside: r.outside, Least: r.plan.leastSizes, Cost: cost, Tolerance: r.judge.Negligible() + 1e-12*math.Abs(cost)})
}

// round makes the choices of a relaxation, for want of a feasible trial, and follows them. The audit names what that breaks, if anything.
func (r *run) round(t *search.Trial) {
	p := r.problem
	if len(p.Modes) == 0 || t.Violation > smooth.FeasibleWithin && t.Status != stage.Interrupted {
		return
	}
	r.path = p.Report(cmp.Or(r.task.Nearest, p.Following(r.trajectory, p.Round(r.trajectory, true)))).Clone()
	r.ownAuditor().Follow(r.path)
	if report := r.examine(r.path, math.NaN()); !report.Passed() || report.HidesMiss(r.path) {
		r.nearest = report.Violation.Where()
	} else if r.Margin == 0 && finite(report.Mayer+report.Lagrange) {
		r.audit, r.adopted = report, true
	}
}

// followStalled is the last resort of a solve that has stalled with nothing feasible, as it may at a kink that it cannot see. Often only
// its states are a little off. So this makes its choices, follows its controls, and takes what they lead to if that passes the audit.
func (r *run) followStalled() {
	p, t := r.problem, r.judge.Answer()
	if r.audit != nil || t.Status != stage.Stalled && t.Status != stage.Exhausted || r.Margin > 0 || p.Watched != nil || p.Score.Opaque || r.Method == method.Through {
		return
	}
	path := r.path.Clone()
	for i, q := range r.written.Parameters {
		if q.Values != nil {
			path.Parameters[i] = q.Values[model.Nearest(q.Values, path.Parameters[i])]
		}
	}
	r.ownAuditor().Follow(path)
	if report := r.examine(path, math.NaN()); report.Passed() && !report.HidesMiss(path) && report.Drift.Share <= grossDrift && finite(report.Mayer+report.Lagrange) {
		r.path, r.audit, r.adopted = path, report, true
	}
}

// considerGuess takes the guess for the answer, if it is feasible and the solve has come to nothing as good. One that lacks states is simulated.
func (r *run) considerGuess(ctx context.Context) {
	p := r.problem
	if r.Guess == nil || r.Margin > 0 || p.Watched != nil || p.Score.Opaque || r.Method == method.Through ||
		r.converged() && (!p.Score.Searched() && ctx.Err() == nil || r.proved()) {
		return
	}
	given, simulated := r.Guess.WithStates(p.Written)
	guess := r.path.Adopting(given, p.Written)
	if guess == nil || p.FreeEnd && !slices.EqualFunc(guess.Time, r.plan.grid.Times(guess.Ends[0]-p.Origin), p.Same) {
		return
	}
	own, cost := r.auditor, math.Inf(1)
	if r.sound() {
		cost = r.cost() - max(r.judge.Negligible(), 1e-5*r.costScale())
	}
	if r.auditor = nil; simulated {
		r.ownAuditor().Follow(guess)
	}
	if report := r.examine(guess, math.NaN()); report.Passed() && report.Drift.Share <= grossDrift && report.Mayer+report.Lagrange < cost {
		r.path, r.audit, r.adopted = guess, report, true
	} else {
		r.auditor = own
	}
}
