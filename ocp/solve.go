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
	"fmt"
	"time"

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
	switch {
	case ctx == nil:
		return nil, errors.New("ocp: the context is nil")
	case s.MaxSolves < 0:
		return nil, fmt.Errorf("ocp: MaxSolves is %d, and must not be negative", s.MaxSolves)
	case s.Workers < 0:
		return nil, fmt.Errorf("ocp: Workers is %d, and must not be negative", s.Workers)
	}
	c, err := compile(&p)
	if err != nil {
		return nil, err
	}
	r, err := newRun(c, s)
	if err != nil {
		return nil, err
	}
	if engine := stage.EngineOf(ctx); engine != nil {
		r.engine = engine
	}
	switch {
	case len(c.score.pinned) == 0:
		r.offer(r.measure(r.solveFirst(ctx)))
	case c.score.landscape != nil:
		err = r.searchPlateaus(ctx)
	default:
		err = r.searchOpaque(ctx)
	}
	if err != nil {
		return nil, err
	}
	solution := r.solution(ctx)
	solution.Stats.Elapsed = time.Since(began)
	return solution, nil
}
