package drive

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file solves the routes of a course. Each is an ordinary model, and has a driver of its own.

func (d *driver) routeDriver(r course.Request) (*driver, error) {
	job := Job{Model: r.Model, Settings: d.Settings}
	job.Branch, job.Guess, job.MaxSolves, job.Workers, job.Starts = true, r.Guess, r.Solves, 1, 0
	job.Progress, job.Journal, job.Remote, job.MILP, job.Movable, job.Brief = nil, nil, nil, "", false, false
	if !r.Final {
		job.Refine = 0
	}
	if !r.Exact {
		job.Margin, job.Outer = 0, nil
	}
	if r.Guess != nil && !r.Model.Phased && r.Model.Last().Free {
		job.Model = r.Model.Clone()
		job.Model.Last().End = min(max(r.Guess.When(len(r.Guess.Time)-1, 0), r.Model.Last().Min), r.Model.Last().Max)
	}
	own, err := newDriver(job)
	if err == nil {
		own.routed, own.cutoff = r.Guess != nil, &r.Cutoff
	}
	return own, err
}

// checkRoute reports the first fault of a route that shows without solving.
func (d *driver) checkRoute(m *model.Model) error {
	own, err := d.routeDriver(course.Request{Model: m, Exact: true, Final: true})
	if err != nil {
		return err
	}
	own.Vet = d.Vet
	first := own.firstPlan()
	return own.layGrid(&first)
}

// solveRoute answers a request. The reply keeps its result in a place.
func (d *driver) solveRoute(ctx context.Context, r course.Request, kept **Result) (reply course.Reply, err error) {
	own, err := d.routeDriver(r)
	if err != nil {
		return reply, err
	}
	first := own.firstPlan()
	if own.Guess = nil; !r.Exact {
		return own.relax(ctx, first)
	}
	best, result, err := own.solve(ctx, first)
	if err != nil {
		return reply, err
	}
	reply = course.Reply{Path: result.Path, Cost: math.Inf(1), Scale: result.CostScale, Noise: best.noise(), Work: result.Work, Keep: func() { *kept = result }}
	reply.Substeps, reply.Least = best.plan.scheme.Substeps, best.plan.leastSizes[:min(len(best.plan.leastSizes), len(own.written.States))]
	if result.Feasible {
		reply.Cost = best.cost()
	}
	searched := cmp.Or(best.plan.searched, best)
	ended := result.Status == status.Converged || result.Status == status.Infeasible
	reply.Doubtful = best.open || result.Optimality != Proved && !searched.judge.Record().Exhausted && (!ended || result.Feasible && result.Optimality == Open)
	return reply, nil
}

// relax solves a relaxation of the jumps of the score. While that pays, it puts an end that a fixed time holds back across that.
func (d *driver) relax(ctx context.Context, next plan) (best course.Reply, err error) {
	const mostMoves = 32
	for moves, leap := 0, 0.0; ; moves++ {
		if err := d.complete(&next); err != nil && moves > 0 { // a time that is named would leave the horizon
			return best, nil
		} else if err != nil {
			return best, err
		}
		r, err := d.newRun(ctx, next)
		if err != nil {
			return best, err
		}
		p := r.problem
		relaxed := p.Relax(ctx, r.task, r.inner)
		d.work, best.Work = r.inner.Work(), r.inner.Work()
		if moves > 0 && !(relaxed.Value < best.Cost-1e-7*best.Scale) {
			if leap == 0 {
				return best, nil
			}
			leap = 0
		} else {
			tr := relaxed.Trial.Trajectory()
			r.inner.Transcription().Unwind(tr)
			best = course.Reply{Path: p.Mixed(tr), Cost: relaxed.Value, Doubtful: relaxed.Failed, Unbounded: relaxed.Unbounded || p.Inexact, Scale: r.costScale(), Noise: r.noise(), Work: d.work}
			leap = min(0.25, 4*leap+1e-3*float64(min(moves, 1)))
		}
		o := next.options
		if o.Ends = p.Line.Across(p.EndsOf(best.Path), leap); o.Ends == nil || ctx.Err() != nil {
			return best, nil //nolint:nilerr // the caller sees the context
		} else if moves == mostMoves {
			best.Doubtful = true
			return best, nil
		}
		floats.AddConst(p.Origin, o.Ends)
		next = *d.afresh(o, best.Path)
		next.stretched = true
	}
}

// noise returns the size below which each of the model's states, and then each of its controls, is zero to the solves of a run.
func (r *run) noise() []float64 {
	const share = 1e-6
	p, scales := r.problem, r.inner.Transcription().Scales()
	sizes := slices.Clone(scales[:len(p.Written.States)])
	for i := range p.Written.Controls {
		if sizes = append(sizes, 0); p.Control(i) >= 0 {
			sizes[len(sizes)-1] = scales[len(p.States)+len(p.Parameters)+p.Control(i)]
		}
	}
	floats.Scale(share, sizes)
	return sizes
}
