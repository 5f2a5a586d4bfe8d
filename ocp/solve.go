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
// With [Uncertain] constants, the solution is the one plan with the best mean cost, and [Simulate] flies any plan under them.
//
// The smooth solves are local unless the problem is convex by its form. The
// solution's [Optimality] says whether it is proved to be the global optimum.
package ocp

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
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
	if p.isUncertain(s) {
		solve = solveUncertain
	} else if p.Simulator != nil {
		solve = solveSimulated
	}
	solution, err := solve(ctx, &p, s)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(p.Controls, func(u Control) bool { return len(u.Feedback) > 0 }); i >= 0 && len(p.Uncertain) == 0 {
		solution.Warnings = append(solution.Warnings, "no constant is uncertain, so the feedback of "+p.Controls[i].Name+" has nothing to correct, and gets no gains")
	}
	solution.Stats.Elapsed = time.Since(began)
	return solution, nil
}

var errNoContext = errors.New("ocp: the context is nil")

func solveFormulas(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	job, err := p.job(s)
	if err != nil {
		return nil, err
	}
	result, err := drive.Solve(ctx, job)
	if err != nil {
		return nil, public(err)
	}
	return solutionOf(result), nil
}
