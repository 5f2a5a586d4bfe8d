package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// This file says how a solve ended, and how sure its answer is.

// exact reports whether a bound of the program is one of the model.
func (r *run) exact() bool {
	return !r.problem.Inexact && !r.problem.Unseen && r.problem.Options.Schedule == nil
}

// proved reports whether the audited cost of the answer is within the gap of the search's bound.
func (r *run) proved() bool {
	return r.sound() && r.exact() && !r.open && (r.adopted || r.judge.Answer() == r.judge.Best()) && finite(r.judge.Least()) &&
		r.cost()-r.judge.Least() <= r.judge.Allowed()+1e-13*math.Abs(r.cost())
}

// optimality says how sure a result is, and gives its bound if it has a valid one.
func (r *run) optimality(s *Result) (grade Optimality, bound *float64) {
	t, least, searched := r.judge.Answer(), r.judge.Least(), cmp.Or(r.plan.searched, r)
	exhausted := searched.judge.Record().Exhausted || searched.judge.Proved()
	proved := r.proved()
	if searched.problem.Score.Smooth() && r.Method != method.Controls && s.Status == status.Converged && !r.adopted {
		if exhausted = true; t.Status == stage.Converged && r.exact() && !r.open && r.inner.Transcription().Convex() {
			least, proved = r.cost()-1e-6*min(r.costSize(t), r.costScale()), true // the barrier leaves far less
		}
	}
	if s.Feasible {
		least = min(least, r.cost())
	}
	if finite(least) && r.exact() && !r.open {
		bound = new(r.written.Sign*least + 0)
	}
	switch {
	case proved:
		return Proved, bound
	case !s.Feasible || r.open || r.adopted || r.problem.Unseen || t != r.judge.Best() || !exhausted || bound != nil:
		return Open, bound
	case searched == r && !r.problem.Score.Smooth() && r.cost() > t.Mayer+t.Lagrange+r.judge.Allowed()+1e-7*math.Abs(r.cost()): // it does not earn what the search took it to
		return Open, bound
	}
	return Local, bound
}

// verdict is that of the search which made the choices, if that has an answer.
func (r *run) verdict(ctx context.Context) (status.Status, string) {
	searched := r
	if r.plan.searched != nil && r.plan.searched.sound() && !r.unfinished {
		searched = r.plan.searched
	}
	ending, message := searched.ownVerdict(ctx)
	switch {
	case r.held && ending == status.Converged && ctx.Err() == nil:
		return status.Budget, "the end of a phase was still moving past the times that the formulas name"
	case r.held && ending == status.Converged:
		return EndedBy(ctx)
	case (ending == status.Budget || ending == status.Interrupted) && r.audit == nil && r.worst() != "":
		message += "; nothing feasible was found, and the worst violation is in " + r.worst()
	}
	return ending, message
}

func (r *run) ownVerdict(ctx context.Context) (status.Status, string) {
	t, record := r.judge.Answer(), r.judge.Record()
	switch {
	case r.proved() && !r.unfinished:
		return status.Converged, ""
	case ctx.Err() != nil && (t.Status == stage.Interrupted || r.problem.Score.Searched() || r.Method == method.Controls || r.unfinished || !r.sound()):
		return EndedBy(ctx)
	case r.spent():
		return status.Budget, fmt.Sprintf("all %d inner solves were used", r.budget())
	case r.audit != nil && !r.audit.Passed():
		return status.Failed, auditMessage(r.audit)
	case r.audit != nil && r.drifts():
		return status.Failed, driftMessage(r.audit)
	case r.runsAway():
		return status.Failed, "the trajectory grows without limit; the cost may have no optimum"
	case finite(t.Cost) && (t.Status == stage.Converged || r.judge.Matched(t.Cost+1e-3*r.costSize(t))):
		return status.Converged, ""
	case r.adopted:
		return status.Failed, "no solve found a feasible trajectory, although the one shown is"
	case record.Fragile, r.Margin > 0 && t.Status == stage.Converged && finite(t.Mayer) && r.worst() == "":
		return status.Infeasible, fmt.Sprintf("no trajectory was found that keeps its score under a margin of %v", r.Margin)
	case record.Doubtful && r.worst() != "":
		return status.Failed, "no trajectory was found, and some solves failed; the worst violation is in " + r.worst()
	case t.Status == stage.Converged && r.worst() != "" && r.written.Panic() == "":
		return status.Infeasible, "no trajectory was found that meets " + r.worst() + withChoices(r.written)
	case t.Status == stage.Infeasible:
		return status.Infeasible, "no feasible trajectory was found near the guess; the worst violation is in " + r.worst() + r.freedom(t)
	}
	return status.Failed, r.failure(t)
}

func auditMessage(report *audit.Report) string {
	return fmt.Sprintf("the trajectory fails its audit: %s is off by %.3g", report.Violation.Where(), report.Violation.Amount)
}

func driftMessage(report *audit.Report) string {
	return fmt.Sprintf("the steps cannot follow the dynamics: %s errs by %.2g of its size; use more intervals, or an implicit integrator", report.Drift.Where(), report.Drift.Share)
}

// runsAway reports whether a search that has no bound has ended only because its solves can go no further out.
func (r *run) runsAway() bool {
	return r.audit != nil && !r.adopted && r.problem.Score.Searched() && !finite(r.judge.Least()) && r.misjudged()
}

// worst names the constraint that an answer which is not feasible breaks most, or is empty.
func (r *run) worst() string {
	t := r.judge.Answer()
	if t.Violation > smooth.FeasibleWithin && finite(t.Violation) && r.nearest == "" || t.Status == stage.Infeasible {
		return t.RowName(t.Worst)
	} else if r.nearest != "" || len(r.problem.Conditions) == 0 {
		return r.nearest
	}
	r.judge.Scorer().At(t.X)
	_, name := r.judge.Scorer().Broken()
	return name
}

// withChoices names the discrete variables, if there are any.
func withChoices(m *model.Model) string {
	var names []string
	for _, u := range m.OwnControls() {
		switch {
		case u.Longest != nil:
			names = append(names, "the values and the stays of "+u.Name)
		case u.Dwell != nil:
			names = append(names, "the values and the dwell of "+u.Name)
		case u.Values != nil:
			names = append(names, "the values of "+u.Name)
		}
	}
	for _, q := range m.Parameters {
		if q.Values != nil {
			names = append(names, "the values of "+q.Name)
		}
	}
	if names == nil {
		return ""
	}
	return ", together with the other constraints and " + strings.Join(names, ", ")
}

func (r *run) failure(t *search.Trial) string {
	if cause := r.written.Panic(); cause != "" {
		return cause
	}
	switch t.Status {
	case stage.Converged:
		return fmt.Sprintf("the Mayer cost is %v on every trajectory tried", r.written.Sign*t.Mayer)
	case stage.Undefined:
		return t.Undefined()
	case stage.Diverged:
		return "the trajectory grows without limit; the cost may have no optimum"
	}
	message := fmt.Sprintf("the inner solver %v after %d iterations", t.Status, t.Iterations)
	if !finite(t.Cost) {
		message += "; the worst violation is in " + t.RowName(t.Worst) + r.freedom(t)
	}
	return message
}

// EndedBy is the status of a solve whose context has ended.
func EndedBy(ctx context.Context) (status.Status, string) {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return status.Budget, "the time ran out"
	}
	return status.Interrupted, "the solve was interrupted"
}

// freedom says so if the problem asks for more than its unknowns can give, or may have one too many.
func (r *run) freedom(t *search.Trial) string {
	unknowns, equations := t.Instance.Freedom()
	if equations > unknowns {
		return fmt.Sprintf("; there are more conditions (%d) than degrees of freedom (%d)", equations, unknowns)
	}
	if i := slices.IndexFunc(r.written.States, func(v model.Variable) bool { return math.IsNaN(v.Initial) }); i >= 0 && t.Status != stage.Infeasible {
		return "; note that " + r.written.States[i].Name + " has no initial value"
	}
	return ""
}
