package drive

import (
	"context"
	"errors"

	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/outer"
)

// This file answers questions about a job that need no search.

func firstRun(ctx context.Context, job Job) (*run, error) {
	job.Journal, job.Remote, job.Branch = nil, nil, true
	d, err := newDriver(job)
	if err != nil {
		return nil, err
	}
	p := d.firstPlan()
	if err := d.complete(&p); err != nil {
		return nil, err
	}
	return d.newRun(ctx, p)
}

// Preview returns a result that has only the watched formulas of the guess, and the scales that no solve has yet changed.
func Preview(ctx context.Context, job Job) (*Result, error) {
	r, err := firstRun(ctx, job)
	if err != nil {
		return nil, err
	}
	s := &Result{CostScale: r.costScale()}
	s.Watched, s.WatchedSizes = r.watch(r.inner.Transcription().PointValues(r.inner.Guess()))
	return s, nil
}

// Guess returns a result that has only the trajectory from which a solve starts, and its scales.
func Guess(ctx context.Context, job Job) (*Result, error) {
	r, err := firstRun(ctx, job)
	if err != nil {
		return nil, err
	}
	r.path = r.problem.Mixed(r.inner.Guess())
	return &Result{Path: r.path, Flow: *r.flow(), CostScale: r.costScale()}, nil
}

// Indices describes what the method of a job pins, as it is on the optimum of the smooth part.
func Indices(ctx context.Context, job Job) ([]outer.Variable, []Pin, error) {
	r, err := firstRun(ctx, job)
	if err != nil {
		return nil, nil, err
	}
	p := r.problem
	if len(p.Score.Pinned) == 0 {
		return nil, nil, errors.New("ocp: the score reads no state or parameter, so there is nothing to partition by")
	}
	indices, pins := r.task.Indices(method.First(ctx, r.judge, r.inner).X), []Pin(nil)
	for j, i := range p.Score.Pinned {
		v := &indices[j]
		v.Start, v.Min, v.Max = p.Shown(i, v.Start), new(p.Shown(i, *v.Min)), new(p.Shown(i, *v.Max))
		if pins = append(pins, Pin{State: p.PointVariable(i).Name, Value: v.Start}); i < len(p.Samples) {
			pins[j].Time = p.Origin + p.Samples[i].Time.At(r.written.Last().End-p.Origin)
		}
	}
	return indices, pins, nil
}
