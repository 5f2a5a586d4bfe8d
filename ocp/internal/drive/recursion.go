package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/method/site"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// A model with one store goes to the recursion first, and a linear one with more to the method for sites. Those need no
// program and no inner solve. What they cannot prove becomes the guess of the usual runs.

// accept gives the model to one of the two, unless they or the settings have a reason against it.
func (d *driver) accept() {
	switch d.acceptCourse(); {
	case d.course != nil:
	case d.Method != method.Default || d.Branch || d.Outer != nil || d.Gonum:
		d.declined = errors.New("another method or engine was asked for")
	case d.Margin > 0 || d.RunnersUp > 0 || d.Refine > 0:
		d.declined = errors.New("it has no margin, runners-up or refinement")
	default:
		if d.recursion, d.declined = recursion.Accept(d.written); d.declined != nil {
			d.recursion = nil
			d.site, _ = site.Accept(d.written, false)
		}
	}
}

// alongTime reports whether one of them, or the search for a course, has taken it.
func (d *driver) alongTime() bool { return d.recursion != nil || d.site != nil || d.course != nil }

func (d *driver) vet(times []float64) error {
	if d.Vet == nil {
		return nil
	}
	return d.Vet(times, times[len(times)-1:])
}

// explain adds to a refusal for size why the method that has no such limit was not used.
func (d *driver) explain(err error) error {
	_, long := errors.AsType[*model.LongError](err)
	if e, ok := errors.AsType[*model.Error](err); ok && long && d.declined != nil {
		own := *e
		own.Cause += fmt.Sprintf(". The recursion over time has no such limit, but cannot be used: %v", d.declined)
		return &own
	}
	return err
}

// longSchedule is the number of intervals beyond which a search does not better the recursion. It then only makes a few solves, to polish the answer.
const longSchedule, fewSolves = 30, 3

// recurse solves by the recursion, and goes on with a search if that leaves a gap which a search may close.
func (d *driver) recurse(ctx context.Context) (*Result, error) {
	p := d.recursion
	times := p.Times()
	if err := d.vet(times); err != nil {
		return nil, err
	}
	o, failure := p.Solve(ctx, recursion.Options{Gap: d.Gap, Memory: d.Memory})
	if !o.Proved() && d.Guess != nil {
		o.Offer(p.Adopt(d.Guess))
	}
	if o.Answer == nil {
		o.Answer = p.Idle()
	}
	result := d.reportAnswer(ctx, &o.Outcome, failure)
	if result.Method, result.Recursion = Recursion, o.Work; result.Feasible {
		d.tell(result, Progress{Cost: result.Cost, Bound: result.Bound})
	}
	if o.Hurried && result.Status == status.Converged && result.Optimality != Proved && !(d.Gap > 0 && o.Near(o.Bound, d.Gap)) {
		result.Status, result.Message = status.Budget, "the time was too short for a finer sweep"
	}
	// A proof leaves a search nothing to do but polish the controls, which follow tangents.
	long := len(times)-1 > longSchedule || result.Optimality == Proved
	done := result.Feasible && (d.Gap > 0 && o.Near(o.Bound, d.Gap) || long && !p.Polishable() && failure == nil)
	if done || ctx.Err() != nil || d.lowerFirst() != nil {
		return result, nil //nolint:nilerr // the status tells
	}
	first := d.firstPlan()
	if first.hopeless = result.Status == status.Infeasible && p.Exact(); first.hopeless && (!first.glance || d.written.KeepsGrid()) {
		return result, nil
	}
	if failure == nil && finite(o.Cost()) {
		first.guess, first.seeded = o.Path, long && result.Status != status.Infeasible
	}
	brief := first.seeded && (d.MaxSolves == 0 || result.Optimality == Proved) && !first.glance
	if brief {
		first.solves = min(fewSolves, cmp.Or(d.MaxSolves, fewSolves))
	}
	r, searched, err := d.solve(ctx, first)
	switch _, refused := errors.AsType[*model.Error](err); {
	case refused && result.Feasible: // as for want of memory
		return result, nil
	case err != nil:
		return nil, err
	case first.hopeless && !searched.Feasible:
		result.Work = searched.Work
		return result, nil
	case brief && r.spent() && ctx.Err() == nil && (searched.Feasible || result.Feasible):
		searched.Status, searched.Message = status.Converged, ""
	}
	return d.join(&o.Outcome, result, searched), nil
}
