package drive

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// run is one search on one grid, with the audit of its answer.
type run struct {
	*driver
	plan    plan
	problem *method.Problem
	inner   *smooth.Solver
	task    *search.Task
	judge   *search.Judge
	// relaxed is the trial of the smooth part alone, if one was made.
	relaxed *search.Trial

	// trajectory is that of the answer, and path the same as the model knows it.
	trajectory *shooting.Trajectory
	path       *model.Trajectory
	auditor    *audit.Auditor
	stations   [][2]int
	// audit is nil if the answer is not feasible. Nearest then names what keeps its choices from being so, if that is known.
	audit   *audit.Report
	nearest string
	// adopted is set if the answer is no trial, but a guess or a rounding that has passed the audit.
	adopted bool
	// unfinished records that a finer grid was begun and given up, and cutShort that the budget ended it.
	unfinished, cutShort bool
	// open is set if a remedy has found that a better answer may exist, and held if it was still looking for that.
	open, held bool
	// edgesMove is set if the grid suits only some final times.
	edgesMove bool
	// outside is set if the run has been moved to states that break their bounds.
	outside bool
}

// longTree is the number of choices from which a search takes long.
const longTree = 100

func (d *driver) newRun(ctx context.Context, p plan) (*run, error) {
	problem, workers := p.problem, d.workers()
	if p.scheme.Workers, p.scheme.Shelf = workers, d.Shelf; p.repairs > 0 { // the scales that the shelf prefers may be what is wrong
		p.scheme.Shelf = nil
	}
	if d.Remote != nil && d.Workers == 0 && len(problem.Graph.Funcs()) == 0 { // trials that wait for a worker need no processor
		workers = max(workers, d.Batch, 64)
	}
	if d.Method == method.Controls {
		p.scheme.Rewriting = shooting.Literal
	}
	d.findSparsity(p)
	requests, err := d.newRequests(problem)
	if err != nil {
		return nil, err
	}
	r := &run{driver: d, plan: p, problem: problem, inner: p.inner, edgesMove: problem.Line.EdgesMove()}
	r.task = &search.Task{
		Settings: search.Settings{
			Outer: d.Outer, Seed: d.Seed, Margin: d.Margin, Gap: d.Gap, RunnersUp: d.RunnersUp,
			MaxSolves: p.solves, Workers: workers, Batch: d.Batch, OnGrid: d.written.Scheme.Discrete || d.Steered,
		},
		Score: &problem.Score, Earlier: p.earlier, Rand: rand.New(rand.NewPCG(d.Seed, 0)), Fork: func() search.Inner { return r.inner.Fork() },
	}
	r.task.Seeded, r.task.Cutoff, r.task.Routed = p.seeded, d.cutoff, d.routed && p.earlier != nil && d.Outer == nil
	if problem.Inexact && len(problem.Modes) > 0 { // such a search proves nothing, and its changes are moved afterwards anyway
		r.task.Patience = 5000
	} else if len(problem.Modes) > longTree && d.MaxSolves == 0 { // a tree that deep closes soon or never
		r.task.Patience = max(2000, 2_000_000/p.grid.Intervals())
	}
	if p.glance {
		r.task.MaxIterations = d.work.Iterations + 30*p.solves
	}
	if len(problem.Modes) > longTree && p.repairs < mostRepairs {
		r.task.Drifts = r.needsSubsteps
	}
	settings := smooth.Settings{
		Gonum: d.Gonum, Spare: d.Spare && !d.Brief, Workers: workers, Ceiling: p.ceiling, Requests: requests,
		Searched: problem.Score.Searched(), Rough: len(problem.Score.Rough) > 0,
	}
	newInner := func() *smooth.Solver {
		settings.Brief = (d.Method == method.Through || d.Brief || p.seeded || d.routed) && r.task.Earlier != nil
		return smooth.New(ctx, &problem.Model, p.grid, p.scheme, settings, r.task.Earlier, r.task.Rand)
	}
	if r.plan.inner, r.plan.start = nil, 0; r.inner != nil {
		r.inner.Reset(r.task.Rand)
	} else if r.inner = newInner(); p.start > 0 {
		r.task.Earlier = r.varied(p.start)
		r.plan.earlier, r.inner = r.task.Earlier, newInner()
	}
	r.inner.Count(d.work)
	r.judge = search.NewJudge(r.task, func(step search.Step) {
		if d.Progress != nil && !p.glance && p.searched == nil {
			d.Progress(r.progress(step))
		}
	})
	if r.task.Inner, r.task.Judge = r.inner, r.judge; problem.OnGrid && problem.Landscape != nil {
		r.task.Audit = r.passes
	}
	return r, nil
}

// spent reports whether the budget has ended the solve.
func (r *run) spent() bool { return r.cutShort || r.judge.Record().CutShort }

// grossDrift is the error of one interval, relative to a state's size, beyond which
// the nodes are no longer a trajectory of the dynamics.
const grossDrift = 1e-2

// sound reports whether the answer may be called feasible.
func (r *run) sound() bool {
	return r.audit != nil && r.audit.Passed() && !r.drifts() && !r.sparse.refuted
}

// drifts reports a gross error of integration. A scheme of low order is chosen for its
// own sake, as Euler's is for a model in discrete time, so it only gets a warning.
func (r *run) drifts() bool {
	return r.plan.scheme.Tableau.Order >= 4 && r.audit.Drift.Share > grossDrift
}

// converged reports whether the answer is sound, and its own solve has ended well.
func (r *run) converged() bool {
	return r.sound() && !r.adopted && r.judge.Best().Status == stage.Converged
}

// costs returns those of the answer, to be minimized. They are the audit's, if it has them.
func (r *run) costs() (mayer, lagrange float64) {
	t := r.judge.Answer()
	if mayer, lagrange = t.Mayer, t.Lagrange; r.audit == nil {
		return mayer, lagrange
	}
	if finite(r.audit.Mayer) {
		mayer = r.audit.Mayer
	}
	if r.sound() && (r.adopted || math.Abs(r.audit.Lagrange-lagrange) > 1e-7*min(math.Abs(lagrange), r.costScale())) { // slacks only stand in for their kinks
		lagrange = r.audit.Lagrange
	}
	return mayer, lagrange
}

func (r *run) cost() float64 {
	mayer, lagrange := r.costs()
	return mayer + lagrange
}

func (r *run) costScale() float64 { return r.inner.Transcription().CostScale() }

// costSize is what an error of integration in the cost is measured against.
func (r *run) costSize(t *search.Trial) float64 {
	return max(math.Abs(t.Mayer)+math.Abs(t.Lagrange), 1e-3*r.costScale())
}
