package plateau

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// job is the solve of one node's relaxation.
type job struct {
	cells  []*jumps.Cell
	parent *node
	// floor is a bound that is known without a solve.
	floor float64
	// guess, if set, is where the solve starts in place of the parent.
	guess    *shooting.Trajectory
	restarts int

	// own is set if solved is not the parent's, and trials lists all that were made.
	solved *solved
	own    bool
	trials []*search.Trial
	work   smooth.Work
}

// inherit raises the floor by what the cells add to those before, of which a nil one is
// zero. If the parent's solution is within the new walls, it serves this job too.
func (j *job) inherit(before []*jumps.Cell, margin float64) {
	r, rise, admitted := j.parent.solved, 0.0, true
	if !finite(r.value) || r.unbounded != nil {
		return
	}
	for i, c := range j.cells {
		if c == before[i] {
			continue
		}
		level, flat := c.Flat()
		if before[i] != nil {
			old, wasFlat := before[i].Flat()
			level, flat = level-old, flat && wasFlat
		}
		if !flat {
			return
		}
		rise, admitted = rise+level, admitted && c.Admits(r.leaves)
	}
	if j.floor = r.value + rise; admitted && !r.broken && margin == 0 {
		j.solved = new(*r)
		j.solved.value = j.floor
	}
}

// solveAll makes the solves of some jobs, and offers their trials in order. Each has
// random numbers of its own, so it does not matter which worker takes it.
func (s *sparse) solveAll(ctx context.Context, jobs []*job) {
	for len(s.tools) < min(len(jobs), s.task.Workers) {
		s.tools = append(s.tools, search.Tools{Inner: s.task.Fork(), Scorer: s.task.Score.NewScorer()})
	}
	inner, best := s.task.Inner, s.task.Judge.BestCost()
	done := inner.Work()
	inParallel(len(jobs), len(s.tools), func(worker, i int) {
		tools := s.tools[worker]
		tools.Inner.Reset(rand.New(rand.NewPCG(s.task.Seed, s.jobs+uint64(i))))
		s.solve(ctx, tools, jobs[i], best)
		jobs[i].work = tools.Inner.Work()
	})
	s.jobs += uint64(len(jobs))
	inner.Reset(s.task.Rand)
	inner.Count(done)
	for _, j := range jobs {
		inner.Count(j.work)
		for _, t := range j.trials {
			s.curved = s.curved || t.Nonconvex
			s.offer(ctx, t)
		}
		r := j.solved
		if s.convex, r.leaves = s.convex && r.convex, j.parent.solved.leaves; finite(r.value) {
			r.leaves = s.leavesAt(r.trial.X)
		} else {
			r.failures = j.parent.solved.failures + 1
		}
	}
}

// solve minimizes a job's relaxation. Where that is not convex, a solve that stands
// still, ends on a saddle or breaks Pontryagin's principle gets a second start at once.
func (s *sparse) solve(ctx context.Context, tools search.Tools, j *job, best float64) {
	from := j.parent.solved.trial
	attempt := func(guess *shooting.Trajectory) *solved {
		w := s.newWalls(tools, j.cells, from, best-j.floor)
		return w.press(ctx, tools, from, guess, cutoffAt(s.task, best), func(t *search.Trial) { j.trials = append(j.trials, t) })
	}
	j.trials, j.own = nil, true
	r := attempt(j.guess)
	if t := r.trial; j.guess == nil && finite(r.value) && ctx.Err() == nil && !s.task.Routed && (!r.convex || !s.convex) {
		still := slices.EqualFunc(t.X, from.X, func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*math.Abs(b)+1e-300 })
		if t.Saddle || still && (r.broken || !r.convex) || t.Nonconvex && !r.broken && t.Pontryagin(nil).Gain > smooth.Unprincipled*math.Abs(t.Lagrange) {
			if other := attempt(tools.Inner.Shaken(0)); other.rank() < r.rank() {
				r = other
			}
		}
	}
	j.solved = r
}

func (r *solved) rank() float64 {
	if r.unreachable {
		return math.MaxFloat64
	}
	return r.value
}

// press solves within walls. Those are elastic, so that a cell out of reach costs one
// ordinary solve: they stiffen until they hold, or until the cost passes the cutoff. The
// first solve starts from the guess or, if that is nil, from a trial.
func (w *walls) press(ctx context.Context, tools search.Tools, from *search.Trial, guess *shooting.Trajectory, cutoff float64, note func(*search.Trial)) *solved {
	const mostStiffenings = 5
	var last *solved
	for stiffened := 0; ; stiffened++ {
		t := search.Measure(tools.Scorer, tools.Inner.Solve(ctx, w.objective(), from.Outcome, guess))
		for t.Status == stage.Converged && w.yield(t) {
			t = search.Measure(tools.Scorer, tools.Inner.Solve(ctx, w.objective(), t.Outcome, nil))
		}
		note(t)
		r := &solved{trial: t, value: math.Inf(1), convex: w.convex, unbounded: w.relaxation.Unbounded}
		if t.Status != stage.Converged && (stiffened > 2 || stiffened > 1 && !w.proves || stiffened > 0 && last.grazed) && ctx.Err() == nil {
			last.unreachable = true // a thousand times the gain did not mend it, or only its margin is lacking, and more defeats the engine
			return last
		} else if t.Status != stage.Converged {
			r.unreachable = t.Status == stage.Infeasible && w.relaxation.Holds != nil
			return r
		}
		broken := w.broken(t.Excess)
		r.value, r.broken, r.grazed = t.Value+w.relaxation.Constant, slices.Contains(broken, true), w.touched(t.Excess)
		if !r.broken {
			r.value -= w.marginCost(t)
		}
		// On a bound of a state, a wall may lack its margin and still be met.
		if r.broken && r.grazed && t.Cost <= r.value && r.unbounded == nil {
			r.broken = false
		}
		if !r.broken || r.value >= cutoff && r.unbounded == nil {
			return r
		}
		if r.unreachable = stiffened == mostStiffenings || r.grazed && stiffened > 1 || last != nil && w.hopeless(last.trial, t); r.unreachable {
			return r
		}
		w.stiffen(broken)
		from, guess, last = t, nil, r
	}
}
