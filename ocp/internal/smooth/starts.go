package smooth

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file makes the first solve of a solver, and starts it again while it is in doubt.

// start is one way to begin a smooth solve.
type start struct {
	shooting.Style
	shaken, light bool
	rewriting     shooting.Rewriting
}

// otherStarts differ in all that a guess can get wrong: a symmetry or a point of zero
// gradient, the horizon, the level of the controls, and the way the states are filled in.
var otherStarts = [...]start{
	{shaken: true, light: true},
	{Style: shooting.Style{Follow: true, Level: 0.55}},
	{Style: shooting.Style{Hold: true, Stretch: 3}, light: true, rewriting: shooting.Guarded},
	{Style: shooting.Style{Stretch: 0.4, Level: 0.8}, shaken: true, rewriting: shooting.Convex},
	{Style: shooting.Style{Follow: true, Level: 0.2}, shaken: true, light: true},
	{Style: shooting.Style{Stretch: 8}, shaken: true, rewriting: shooting.Literal},
	{Style: shooting.Style{Follow: true, Stretch: 0.1, Level: 0.95}, rewriting: shooting.Guarded},
	{Style: shooting.Style{Stretch: 60, Level: 0.5}, shaken: true},
}

const (
	// A start after the first gets fewer iterations, since another may do better.
	maxRestartIterations = 400
	// unguidedStarts are made even after a success, if nothing guides a problem that is not convex.
	unguidedStarts = 5
	// Unprincipled is the Pontryagin gap above which controls are no optimum.
	Unprincipled = 0.02
)

// First solves the smooth part of the problem, and leaves the solver with the
// transcription and the guess that did best.
func (s *Solver) First(ctx context.Context) *shooting.Outcome {
	s.work.Solves++
	guess, first := s.guess, s.transcription
	first.Foresee()
	if guess.Costates != nil && !s.settings.Searched {
		instance := first.Instance(shooting.Objective{})
		if o := s.attempt(ctx, instance, instance.Start(guess), limitedTo(maxIterations)); o.Status == stage.Converged {
			return o
		}
	}
	best := s.growing(ctx, maxIterations)
	try := func(tr *shooting.Trajectory, how start) {
		scheme := s.scheme
		scheme.Rewriting, scheme.Light = how.rewriting, how.light
		s.adopt(shooting.New(s.model, s.grid, scheme, tr, s.settings.Ceiling), tr)
		if o := s.growing(ctx, maxRestartIterations); better(o, best) {
			best, guess = o, tr
		}
		s.adopt(best.Instance.Transcription(), guess)
	}
	if fitted := shooting.Fitted(s.model, guess); fitted != nil && s.nonconvex && !s.guided && ctx.Err() == nil {
		try(fitted, start{})
	}
	var doubted *shooting.Outcome
	for i, how := range otherStarts {
		if ctx.Err() != nil || (best.Status == stage.Diverged || s.settings.Brief) && i > 0 {
			break
		}
		if best != doubted && s.BreaksPrinciple(best, nil) {
			doubted = best
			try(best.Improved(), start{})
		}
		if !s.inDoubt(best, i) {
			break
		}
		if how.shaken {
			how.Shake, how.Scales = s.rng, first.Scales()
		}
		how.Hold = how.Hold || s.scheme.Tableau.Implicit()
		try(shooting.Guess(s.model, s.grid, how.Style), how)
	}
	if best.Status == stage.Diverged && s.settings.Searched { // the jumps may yet bound the cost
		s.adopt(first, guess)
	}
	return s.secondOpinion(ctx, best)
}

// inDoubt reports whether an outcome calls for another start, after some have been made.
func (s *Solver) inDoubt(o *shooting.Outcome, restarts int) bool {
	switch {
	case o.Status == stage.Infeasible && o.Instance.Transcription().Convex():
		return restarts < 1
	case o.Status != stage.Converged || o.Saddle:
		return true
	case s.settings.Rough || s.settings.Searched: // a search has starts of its own
		return false
	case s.vanished(o):
		return restarts < 3
	case s.BreaksPrinciple(o, nil):
		return restarts < 3
	}
	wanted := 0
	switch {
	case s.unguided() && s.nonconvex:
		wanted = unguidedStarts
	case s.unguided():
		wanted = 2
	case restarts == 0 && o.Flat():
		wanted = 1
	}
	return restarts < wanted && !o.Instance.Transcription().Convex()
}

// vanished reports whether a free horizon has shrunk to nothing. The controls then have no gradient, so any of them pass for the best.
func (s *Solver) vanished(o *shooting.Outcome) bool {
	const nothing = 1e-6
	if !s.model.FreeEnd {
		return false
	}
	times := o.Trajectory().Time
	return times[len(times)-1]-times[0] < nothing*(s.model.End-s.model.Start)
}

// BreaksPrinciple reports whether Pontryagin's principle shows a minimum of a smooth problem to be a poor one.
// The outcome's trajectory may be nil.
func (s *Solver) BreaksPrinciple(o *shooting.Outcome, tr *shooting.Trajectory) bool {
	return o.Status == stage.Converged && !s.settings.Rough && !s.settings.Searched && o.Pontryagin(tr).Gain > Unprincipled*max(math.Abs(o.Value-o.Lagrange)+math.Abs(o.Lagrange), 1e-3*s.transcription.CostScale())
}

// unguided reports whether the user has given no trajectory to start from. Guesses
// of zero for all the states are placeholders.
func (s *Solver) unguided() bool {
	guessed := func(v shooting.Variable) bool { return v.Guess != nil }
	if !slices.ContainsFunc(s.model.States, guessed) {
		return !s.guided && !slices.ContainsFunc(s.model.Controls, guessed)
	}
	return !s.guided && !slices.ContainsFunc(s.model.States, func(v shooting.Variable) bool {
		return guessed(v) && (v.Guess(s.model.Start, s.model.End) != 0 || v.Guess((s.model.Start+s.model.End)/2, s.model.End) != 0)
	})
}

// growing solves from the solver's guess. Whenever a variable outgrows its scale, it
// takes the scale from there and starts again.
func (s *Solver) growing(ctx context.Context, iterations int) *shooting.Outcome {
	const outgrown, mostGrowths = 1e4, 5
	for growths := 0; ; growths++ {
		settings := limitedTo(iterations)
		if growths < mostGrowths {
			settings.Largest = outgrown
		}
		o := s.attempt(ctx, s.transcription.Instance(shooting.Objective{}), stage.Point{Z: s.transcription.Pack(s.guess)}, settings)
		if o.Status != stage.Diverged || growths == mostGrowths {
			return o
		}
		s.adopt(s.transcription.Grown(o.Trajectory(), math.Pow(100, float64(growths))), s.guess)
	}
}

// secondOpinion gives the spare engine a try at a numerical failure. The first
// engine then finishes from there if it can, since it is the more accurate.
func (s *Solver) secondOpinion(ctx context.Context, o *shooting.Outcome) *shooting.Outcome {
	if s.spare == nil || ctx.Err() != nil || o.Status != stage.Stalled && o.Status != stage.Exhausted {
		return o
	}
	s.engine, s.spare = s.spare, s.engine
	other := s.cold(ctx, o.Instance.Transcription().Instance(shooting.Objective{}), s.guess)
	s.engine, s.spare = s.spare, s.engine
	if other.Status == stage.Converged {
		if finished := s.attempt(ctx, other.Instance, other.Point, limitedTo(maxWarmIterations)); finished.Status == stage.Converged {
			return finished
		}
	}
	if better(other, o) {
		return other
	}
	return o
}

// Rescaled solves again if the cost turned out far smaller than the guess
// suggested, since the tolerance was then too loose for it.
func (s *Solver) Rescaled(ctx context.Context, o *shooting.Outcome) *shooting.Outcome {
	const mostRounds, steepest = 5, 1e-5
	for round := 0; round < mostRounds && o.Status == stage.Converged && math.Abs(o.Value) < 1e-3*s.transcription.CostScale(); round++ {
		tr, size, scale := o.Trajectory(), o.CostSize(), s.transcription.CostScale()
		t := s.transcription.Rescaled(tr, math.Inf(1))
		// If the variables do not explain the small cost, a heavy term may be hiding a light one.
		forced := t.CostScale() > 1e-2*scale
		if forced && (size == 0 || size > 1e-4*scale) {
			break
		} else if forced {
			t = s.transcription.Rescaled(tr, max(10*size, steepest*scale))
		}
		instance := t.Instance(shooting.Objective{})
		again := s.attempt(ctx, instance, instance.Start(tr), limitedTo(maxWarmIterations))
		if again.Status == stage.Interrupted { // the answer is feasible, but not yet accurate
			o.Status = again.Status
		}
		if again.Status != stage.Converged {
			break
		}
		o = again
		if s.adopt(t, tr); forced && o.CostSize() < size/100 && round >= 2 { // the optimum costs nothing
			break
		}
	}
	return o
}

// better ranks a minimum above all else, and then the lesser violation.
func better(a, b *shooting.Outcome) bool {
	switch {
	case a.Status == stage.Converged && b.Status == stage.Converged:
		return a.Value < b.Value-1e-7*math.Abs(b.Value) || b.Saddle && a.Value <= b.Value
	case a.Status == stage.Converged || b.Status == stage.Converged:
		return a.Status == stage.Converged
	case a.Status == stage.Undefined || b.Status == stage.Undefined:
		return a.Status != stage.Undefined
	case a.Violation <= FeasibleWithin || b.Violation <= FeasibleWithin:
		return a.Violation <= FeasibleWithin && (b.Violation > FeasibleWithin || a.Value < b.Value)
	case (a.Status == stage.Infeasible) != (b.Status == stage.Infeasible):
		return a.Status == stage.Infeasible
	}
	return a.Violation < b.Violation/2 // their scales may differ
}
