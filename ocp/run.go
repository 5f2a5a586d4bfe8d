package ocp

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"runtime"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/baseline"
	"github.com/plateau-opt/plateau/ocp/internal/opaque"
	"github.com/plateau-opt/plateau/ocp/internal/plateau"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

const defaultMaxSolves = 5000

// plan says what one run works on. A solve makes another run for each remedy of
// the audit and each round of refinement.
type plan struct {
	scheme shooting.Scheme
	grid   shooting.Grid
	// earlier is the trajectory to start from, on any grid, or nil for the guess.
	earlier *shooting.Trajectory
	// ceiling limits the size that the cost is taken to have, and leastSizes is for the audit.
	ceiling    float64
	leastSizes []float64
	// inner, if set, is a solver that is already compiled for the scheme and the grid.
	inner *smooth.Solver
	// requests is nil unless inner solves are journalled or sent away.
	requests *smooth.Requests
}

// run is one search on one grid, with the audit of its answer.
type run struct {
	model    *compiled
	settings Settings
	plan     plan

	inner *smooth.Solver
	task  *search.Task
	judge *search.Judge
	// trajectory and audit are those of the answer. The audit is nil if that is not feasible.
	trajectory *shooting.Trajectory
	auditor    *audit.Auditor
	audit      *audit.Report
	// unfinished records that a finer grid was begun and given up, and cutShort that MaxSolves ended it.
	unfinished, cutShort bool
}

// workers is how many goroutines may work at once. Go code may not be safe beside itself.
func (c *compiled) workers(s Settings) int {
	if s.Workers == 0 && len(c.Graph.Funcs()) == 0 {
		return runtime.GOMAXPROCS(0)
	}
	return max(1, s.Workers)
}

func newRun(ctx context.Context, c *compiled, s Settings, p plan) *run {
	workers := c.workers(s)
	p.scheme.Workers = workers
	if s.Remote != nil && s.Workers == 0 && len(c.Graph.Funcs()) == 0 { // trials that wait for a worker need no processor
		workers = max(workers, s.Batch, 64)
	}
	if s.Method == Controls {
		p.scheme.Rewriting = shooting.Literal
	}
	r := &run{model: c, settings: s, plan: p}
	r.task = &search.Task{
		Settings: search.Settings{
			Outer: s.Outer, Seed: s.Seed, Margin: s.Margin, Gap: s.Gap, RunnersUp: s.RunnersUp,
			MaxSolves: cmp.Or(s.MaxSolves, defaultMaxSolves), Workers: workers, Batch: s.Batch, OnGrid: c.problem.Scheme.Discrete,
		},
		Score: &c.score, Rand: rand.New(rand.NewPCG(s.Seed, 0)), Fork: func() search.Inner { return r.inner.Fork() },
	}
	if c.inexact && c.discrete { // such a search proves nothing, and its changes are moved afterwards anyway
		r.task.Patience = 5000
	}
	if p.earlier != nil {
		r.task.Earlier = shooting.Resample(&c.Model, p.grid, p.earlier)
	}
	if r.inner, r.plan.inner = p.inner, nil; r.inner != nil {
		r.inner.Reset(r.task.Rand)
	} else {
		r.inner = smooth.New(ctx, &c.Model, p.grid, p.scheme, smooth.Settings{
			Gonum: s.Inner == Gonum, Spare: s.Inner == "" && !c.replans(), Workers: workers, Ceiling: p.ceiling,
			Searched: len(c.score.Pinned) > 0, Rough: len(c.score.Rough) > 0, Brief: (c.held != nil || c.replans()) && p.earlier != nil, Requests: p.requests,
		}, r.task.Earlier, r.task.Rand)
	}
	r.judge = search.NewJudge(r.task, func(step search.Step) {
		if r.settings.Progress != nil {
			r.settings.Progress(c.progress(step))
		}
	})
	r.task.Inner, r.task.Judge = r.inner, r.judge
	return r
}

// successor returns a run that goes on from this one by another plan.
func (r *run) successor(ctx context.Context, p plan) *run {
	next := newRun(ctx, r.model, r.settings, p)
	next.inner.Count(r.inner.Work())
	return next
}

// catchUp counts the work of a successor that was given up.
func (r *run) catchUp(later *run) {
	own, all := r.inner.Work(), later.inner.Work()
	r.inner.Count(smooth.Work{Solves: all.Solves - own.Solves, Iterations: all.Iterations - own.Iterations})
}

// spent reports whether MaxSolves has ended the solve.
func (r *run) spent() bool { return r.cutShort || r.judge.Record().CutShort }

// search finds the best trajectory on the run's grid.
func (r *run) search(ctx context.Context) error {
	score, judge := &r.model.score, r.judge
	if r.settings.Method == Controls {
		return baseline.Controls(ctx, r.task)
	}
	if len(score.Pinned) == 0 {
		t := judge.Measure(r.inner.Rescaled(ctx, r.inner.First(ctx)))
		if len(score.Rough) > 0 {
			judge.Confirm(ctx, t)
		}
		judge.Offer(t)
		return nil
	}
	first := r.first(ctx)
	if first.Status == stage.Infeasible || first.Status == stage.Undefined {
		judge.Offer(first)
		return nil
	}
	if r.model.discrete && first.Status == stage.Converged {
		r.task.Hints = r.hints(ctx, first)
	}
	switch {
	case r.model.landscape != nil:
		return plateau.Search(ctx, r.task, r.model.landscape, first)
	case r.settings.Method == Pinned:
		return baseline.Pinned(ctx, r.task, first)
	}
	return opaque.Search(ctx, r.task, first)
}

// first solves the smooth part alone, for a search to start from.
func (r *run) first(ctx context.Context) *search.Trial {
	t := r.judge.Measure(r.inner.First(ctx))
	if t.Status != stage.Converged && t.Status != stage.Infeasible && t.Status != stage.Undefined { // it may have no minimum
		t.X, t.Cost = r.inner.Transcription().PointValues(r.inner.Guess()), math.Inf(1)
	}
	return t
}
