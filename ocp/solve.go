// Package ocp solves optimal control problems whose score may jump. It is the
// front door of Plateau: describe a [Problem], call [Solve], read the [Solution].
//
// A smooth problem takes one solve by multiple shooting. If the Mayer cost has
// jumps, a covering direct search moves the few states that the jumps read,
// and a smooth solve finds the best trajectory for each trial. For a formula,
// the search goes from plateau to plateau and solves each exactly. Every answer
// is then replayed with an adaptive integrator, so that its controls really earn
// the score that it claims.
//
// The smooth solves are local. The result is the best one found, and is not
// proved to be the global optimum.
package ocp

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/plateau-opt/plateau/internal/inner/shooting"
	"github.com/plateau-opt/plateau/internal/stage"
)

// Solve finds the best trajectory of a problem. Settings may be nil.
//
// An error means that the run could not be made, and is a [*ProblemError] if
// the problem is at fault. How a run ended, even by the end of ctx, is the
// status of its solution.
func Solve(ctx context.Context, p Problem, settings *Settings) (*Solution, error) {
	began := time.Now()
	var s Settings
	if settings != nil {
		s = *settings
	}
	if ctx == nil {
		return nil, errors.New("ocp: the context is nil")
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	c, err := compile(&p, s)
	if err != nil {
		return nil, err
	}
	earlier, err := c.resumed(s.Guess)
	if err != nil {
		return nil, err
	}
	grid := shooting.NewGrid(&c.Model, c.intervals)
	if err := p.checkGuesses(grid.Times(p.End)); err != nil {
		return nil, err
	}
	if c.score.landscape != nil {
		c.addHinges()
	}
	if s.Journal != nil || s.Remote != nil {
		var abort context.CancelCauseFunc
		ctx, abort = context.WithCancelCause(ctx)
		defer abort(nil)
		if c.courier, err = newCourier(c, s, abort); err != nil {
			return nil, err
		}
	}
	r := newRun(ctx, c, s, grid, earlier)
	if err = r.search(ctx); err == nil && s.Refine > 0 {
		r, err = r.refined(ctx)
	}
	if err != nil {
		return nil, err
	}
	solution := r.solution(ctx)
	c.courier.comment(ctx, solution)
	solution.Stats.Elapsed = time.Since(began)
	return solution, nil
}

// search finds the best trajectory on the run's grid.
func (r *run) search(ctx context.Context) error {
	if r.settings.Method == Controls {
		return r.searchControls(ctx)
	}
	if len(r.score.pinned) == 0 {
		t := r.measure(r.rescaled(ctx, r.solveFirst(ctx)))
		if len(r.score.rough) > 0 {
			r.confirm(ctx, t)
		}
		r.offer(t)
		return nil
	}
	first := r.measure(r.solveFirst(ctx))
	if first.Status == stage.Infeasible || first.Status == stage.Undefined {
		r.offer(first)
		return nil
	}
	if first.Status != stage.Converged { // the smooth part alone may have no minimum
		first.x, first.cost = r.transcription.PointValues(r.guess), math.Inf(1)
	}
	if r.score.landscape != nil {
		return r.searchPlateaus(ctx, first)
	}
	if noisy := r.isNoisy(first.x); noisy || r.settings.Method == Pinned || r.settings.Outer != nil {
		return r.searchPins(ctx, first, noisy)
	}
	return r.searchOpaque(ctx, first)
}
