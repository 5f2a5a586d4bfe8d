package drive

import (
	"context"
)

// A remedy proposes the next run, and never makes it. A repair mends what is wrong with
// one run. An improvement looks for a better answer, by runs that each get their repairs.

// improvement is shown the answer so far, first alone and then with each attempt that it has
// asked for. It returns the answer to keep, and the next plan or nil.
type improvement func(ctx context.Context, kept *run, tried *attempt) (*run, *plan)

// attempt is a run, or the reason why the model has no program under the options of its plan.
type attempt struct {
	*run
	refusal error
}

// solve makes all the runs of a solve, and returns the one that has the answer.
func (d *driver) solve(ctx context.Context, first plan) (*run, *Result, error) {
	d.work, d.labels, d.requests = d.earlier, 0, nil
	if d.Journal != nil || d.Remote != nil {
		ctx, d.abort = context.WithCancelCause(ctx)
		defer d.abort(nil)
	}
	improvements := []improvement{d.offGrid(), d.followEdges(), d.crossFences(), d.otherSides(), d.moveChanges(), d.refine()}
	var kept *run
	for next := &first; next != nil; {
		tried, err := d.attempt(ctx, *next)
		if err != nil {
			return nil, nil, err
		}
		if next = d.repair(ctx, tried.run); next != nil {
			continue
		}
		if kept == nil {
			kept, tried = tried.run, nil
		}
		for ; len(improvements) > 0; improvements, tried = improvements[1:], nil {
			if kept, next = improvements[0](ctx, kept, tried); next != nil {
				break
			}
		}
	}
	kept.followStalled()
	kept.considerGuess(ctx)
	result := kept.result(ctx)
	result.Site.Labels = d.labels
	d.reportRequests(ctx, result)
	return kept, result, nil
}

// attempt lowers, solves and audits. A repair that does not help leaves the run that it was for.
func (d *driver) attempt(ctx context.Context, p plan) (*attempt, error) {
	if err := d.complete(&p); err != nil && p.optional {
		return &attempt{refusal: err}, nil
	} else if err != nil {
		return nil, err
	}
	r, err := d.newRun(ctx, p)
	if err != nil {
		return nil, err
	}
	if r.relaxed, err = r.problem.Search(ctx, r.task, r.inner); err != nil {
		return nil, err
	}
	d.work, d.labels = r.inner.Work(), d.labels+r.task.Labels
	if r.check(); p.mends != nil && !r.outdoes(ctx, p.mends) {
		r = p.mends
		r.plan.repairs = mostRepairs
	}
	r.plan.mends = nil
	return &attempt{run: r}, nil
}
