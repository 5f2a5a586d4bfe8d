package ocp

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/internal/inner/auglag"
	"github.com/plateau-opt/plateau/internal/inner/riccati"
	"github.com/plateau-opt/plateau/internal/inner/shooting"
	"github.com/plateau-opt/plateau/internal/stage"
)

// This file makes the inner solves, and tries again in other ways when one fails.

const (
	tolerance     = 1e-8
	maxIterations = 1500
	// A warm start that takes longer than this was no good.
	maxWarmIterations = 250
)

// chooseEngines follows the settings, unless the context brings an engine.
func (r *run) chooseEngines(ctx context.Context) {
	newEngine := func() stage.Engine { return &riccati.Solver{} }
	switch given := stage.EngineOf(ctx); {
	case given != nil:
		r.engine = given
		return
	case r.settings.Inner == Gonum:
		newEngine = func() stage.Engine { return &auglag.Solver{} }
	case r.settings.Inner == "":
		r.spare = &auglag.Solver{}
	}
	r.engine, r.splitter = newEngine(), shooting.Splitter{NewEngine: newEngine, Workers: r.settings.Workers}
}

// transcribe makes a trajectory the guess, and scales the problem by it.
func (r *run) transcribe(guess *shooting.Trajectory) {
	r.adopt(shooting.New(&r.Model, r.grid, r.scheme, guess), guess)
}

func (r *run) adopt(t *shooting.Transcription, guess *shooting.Trajectory) {
	r.transcription, r.guess = t, guess
	r.fitDifferences(t.Scales())
}

// shaken returns a random guess, with a free horizon stretched by a factor unless that is 0.
func (r *run) shaken(stretch float64) *shooting.Trajectory {
	return shooting.Guess(&r.Model, r.grid, shooting.Style{Stretch: stretch, Shake: r.rng, Scales: r.transcription.Scales()})
}

// solveFirst solves the smooth part of the problem. If the guess leads to no
// minimum, it tries others, each with the scales that suit it.
func (r *run) solveFirst(ctx context.Context) *shooting.Outcome {
	r.stats.InnerSolves++
	instance, guess := r.transcription.Instance(shooting.Objective{}), r.guess
	if guess.Costates != nil && len(r.score.pinned) == 0 {
		if o := r.attempt(ctx, instance, instance.Start(guess), maxWarmIterations); o.Status == stage.Converged {
			return o
		}
	}
	best := r.cold(ctx, instance, guess)
	for _, next := range []func() *shooting.Trajectory{
		func() *shooting.Trajectory { return r.shaken(0) },
		func() *shooting.Trajectory {
			return shooting.Guess(&r.Model, r.grid, shooting.Style{Hold: true, Stretch: 3})
		},
		func() *shooting.Trajectory { return r.shaken(8) },
	} {
		if best.Status == stage.Converged && !best.Saddle || best.Status == stage.Diverged || ctx.Err() != nil {
			break
		}
		r.transcribe(next())
		if o := r.cold(ctx, r.transcription.Instance(shooting.Objective{}), r.guess); better(o, best) {
			best, guess = o, r.guess
		}
		r.adopt(best.Instance.Transcription(), guess)
	}
	return r.secondOpinion(ctx, best)
}

// secondOpinion gives the spare engine a try at a numerical failure. The first
// engine then finishes from there if it can, since it is the more accurate.
func (r *run) secondOpinion(ctx context.Context, o *shooting.Outcome) *shooting.Outcome {
	if r.spare == nil || ctx.Err() != nil || o.Status != stage.Stalled && o.Status != stage.Exhausted {
		return o
	}
	r.engine, r.spare = r.spare, r.engine
	other := r.cold(ctx, o.Instance, r.guess)
	r.engine, r.spare = r.spare, r.engine
	if other.Status == stage.Converged {
		if finished := r.attempt(ctx, o.Instance, other.Point, maxWarmIterations); finished.Status == stage.Converged {
			return finished
		}
	}
	if better(other, o) {
		return other
	}
	return o
}

// rescaled solves again if the cost turned out far smaller than the guess
// suggested, since the tolerance was then too loose for it.
func (r *run) rescaled(ctx context.Context, o *shooting.Outcome) *shooting.Outcome {
	for o.Status == stage.Converged && math.Abs(o.Value) < 1e-3*r.transcription.CostScale() {
		tr := o.Trajectory()
		t := r.transcription.Rescaled(tr)
		if t.CostScale() > 1e-2*r.transcription.CostScale() {
			break
		}
		instance := t.Instance(shooting.Objective{})
		again := r.attempt(ctx, instance, instance.Start(tr), maxWarmIterations)
		if again.Status != stage.Converged {
			break
		}
		o = again
		r.adopt(t, tr)
	}
	return o
}

// better ranks a minimum above all else, and then the lesser violation.
func better(a, b *shooting.Outcome) bool {
	switch {
	case a.Status == stage.Converged && b.Status == stage.Converged:
		return a.Value < b.Value
	case a.Status == stage.Converged || b.Status == stage.Converged:
		return a.Status == stage.Converged
	case a.Status == stage.Undefined || b.Status == stage.Undefined:
		return a.Status != stage.Undefined
	case a.Violation <= feasibleWithin || b.Violation <= feasibleWithin:
		return a.Violation <= feasibleWithin && (b.Violation > feasibleWithin || a.Value < b.Value)
	case (a.Status == stage.Infeasible) != (b.Status == stage.Infeasible):
		return a.Status == stage.Infeasible
	}
	return a.Violation < b.Violation/2 // their scales may differ
}

// solve minimizes an objective from a guess or, if that is nil, from an earlier
// outcome. A failed solve never seeds another.
func (r *run) solve(ctx context.Context, objective shooting.Objective, from *shooting.Outcome, guess *shooting.Trajectory) *shooting.Outcome {
	r.stats.InnerSolves++
	instance := r.transcription.Instance(objective)
	if guess != nil {
		return r.attempt(ctx, instance, instance.Start(guess), maxWarmIterations)
	}
	settled := func(o *shooting.Outcome) bool { return o.Status == stage.Converged || ctx.Err() != nil }
	if from.Status == stage.Converged {
		if o := r.attempt(ctx, instance, instance.WarmStart(from), maxWarmIterations); settled(o) {
			return o
		}
	}
	if o := r.cold(ctx, instance, r.guess); settled(o) {
		return o
	}
	return r.cold(ctx, instance, r.shaken(0))
}

func (r *run) cold(ctx context.Context, instance *shooting.Instance, guess *shooting.Trajectory) *shooting.Outcome {
	return r.attempt(ctx, instance, stage.Point{Z: r.transcription.Pack(guess)}, maxIterations)
}

func (r *run) attempt(ctx context.Context, instance *shooting.Instance, start stage.Point, iterations int) *shooting.Outcome {
	var result stage.Result
	split := false
	if r.splitter.NewEngine != nil {
		result, split = r.splitter.Solve(ctx, instance, start, limitedTo(maxWarmIterations), r.via(ctx, instance, maxWarmIterations))
	}
	if !split {
		r.stats.InnerIterations += result.Iterations
		result = r.via(ctx, instance, iterations)(whole, &instance.Problem, start, func() stage.Result {
			return r.engine.Solve(ctx, &instance.Problem, start, limitedTo(iterations))
		})
	}
	r.stats.InnerIterations += result.Iterations
	r.nonconvex = r.nonconvex || result.Nonconvex
	return instance.Outcome(result)
}

func limitedTo(iterations int) stage.Settings {
	return stage.Settings{Tolerance: tolerance, MaxIterations: iterations}
}
