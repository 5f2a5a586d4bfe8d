// Package ocp solves optimal control problems whose score may jump. It is the
// front door of Plateau: describe a [Problem], call [Solve], read the [Solution].
//
// A smooth problem takes one solve by multiple shooting. If the Mayer cost has
// jumps, a covering direct search moves the few states that the jumps read,
// and a smooth solve finds the best trajectory for each trial. For a formula,
// the search is a branch and bound over the plateaus. Every answer
// is then replayed with an adaptive integrator, so that its controls really earn
// the score that it claims.
//
// The smooth solves are local unless the problem is convex by its form. The
// solution's [Optimality] says whether it is proved to be the global optimum.
package ocp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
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
		return nil, errNoContext
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	solve := solveFormulas
	if p.Simulator != nil {
		solve = solveSimulated
	}
	solution, err := solve(ctx, &p, s)
	if err != nil {
		return nil, err
	}
	solution.Stats.Elapsed = time.Since(began)
	return solution, nil
}

var errNoContext = errors.New("ocp: the context is nil")

// solveFormulas solves a problem, or one slice of a problem with a simulator.
func solveFormulas(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	if s.Starts > 1 {
		return solveFromStarts(ctx, p, s)
	}
	return solveFromStart(ctx, p, s, 0)
}

// solveFromStart solves from the guess, or from a varied one if start is not 0.
func solveFromStart(ctx context.Context, p *Problem, s Settings, start int) (*Solution, error) {
	c, err := compile(p, s)
	if err != nil {
		return nil, err
	}
	solution, err := c.solveFrom(ctx, s, start)
	for jumps := atStarts; jumps <= literal && err == nil && !solution.Feasible && ctx.Err() == nil && c.inexact; jumps++ {
		if other, fault := compileOn(p, s, nil, allFolded(p), horizon{jumps: jumps}); fault == nil {
			spent := solution.Stats
			if solution, err = other.solveFrom(ctx, s, start); err == nil {
				solution.Stats.count(spent)
				c = other
			}
		}
	}
	if err != nil {
		return nil, err
	}
	return c.acrossFences(ctx, s, solution)
}

func (c *compiled) solveFrom(ctx context.Context, s Settings, start int) (*Solution, error) {
	first, err := c.firstPlan(s)
	if err != nil {
		return nil, err
	}
	if start > 0 {
		first.earlier = newRun(ctx, c, s, first).varied(start)
	}
	var spent Stats
	if c.discrete && c.overdetermined() {
		var solution *Solution
		if solution, spent, err = c.offGrid(ctx, s, first); solution != nil || err != nil {
			return solution, err
		}
	}
	solution, err := c.solve(ctx, s, first, nil)
	if err == nil {
		solution.Stats.count(spent)
	}
	return solution, err
}

func (c *compiled) firstPlan(s Settings) (plan, error) {
	earlier, err := c.resumed(s.Guess)
	if err != nil {
		return plan{}, err
	}
	grid, err := c.newGrid()
	return plan{scheme: c.scheme, grid: grid, earlier: earlier, ceiling: math.Inf(1)}, cmp.Or(err, c.checkMemory(s, grid), c.checkGuesses(grid.Times(c.End)))
}

// solveOnce is [compiled.solve] with the sparsity as it stands.
func (c *compiled) solveOnce(ctx context.Context, s Settings, first plan, keep func(*run)) (*Solution, error) {
	var err error
	if s.Journal != nil || s.Remote != nil {
		var abort context.CancelCauseFunc
		ctx, abort = context.WithCancelCause(ctx)
		defer abort(nil)
		if first.requests, err = smooth.NewRequests(s.Journal, s.Remote, c.shape(), c.withSparsity(c.setup(s.Method)), abort); err != nil {
			return nil, fmt.Errorf("ocp: %w", err)
		}
	}
	r := newRun(ctx, c, s, first)
	if r, err = r.verified(ctx); err == nil {
		r, err = r.onEdges(ctx)
	}
	if err == nil && s.Refine > 0 {
		r, err = r.refined(ctx)
	}
	if err != nil {
		return nil, err
	}
	var solution *Solution
	if !c.discrete {
		solution = r.solution(ctx)
	} else if solution, err = r.settle(ctx); err != nil {
		return nil, err
	}
	if first.requests != nil {
		if cause := context.Cause(ctx); errors.Is(cause, halt.ErrAbort) {
			solution.Status, solution.Message = Failed, cause.Error()
		}
		if s.Method == Controls {
			solution.Warnings = append(solution.Warnings, "the method controls makes only simulations, which are neither journalled nor sent to workers")
		}
		solution.Warnings = append(solution.Warnings, first.requests.Warnings()...)
	}
	if keep != nil {
		keep(r)
	}
	return solution, nil
}
