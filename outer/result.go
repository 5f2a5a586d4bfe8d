package outer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
)

// Status says how a run ended. Packages ocp, inner and outer share the type.
type Status = status.Status

// With Converged the point of a result is feasible; otherwise
// [Point.Feasible] tells whether it is usable.
const (
	Converged   Status = "converged"   // the method ended by itself
	Budget      Status = "budget"      // MaxEvaluations or the deadline was reached, or ErrStop returned
	Interrupted Status = "interrupted" // the context was cancelled
	Infeasible  Status = "infeasible"  // the method ended by itself without a feasible point
	Failed      Status = "failed"      // the method failed, or every evaluation, or nearly all around the best; or noise that was not declared misled it
)

// Result is the outcome of [Minimize].
type Result struct {
	Status Status
	// Message explains a status other than Converged.
	Message string

	// Point is the feasible point of least value or, if there is none, the
	// least violating one. If every evaluation failed it is the start, with its
	// error. X is nil only if the run ended before its first evaluation. A
	// method that judges points otherwise says so, and calls [Gate.Choose].
	Point

	// Estimate is nil unless the problem is noisy, and its point was sampled afresh.
	Estimate *Estimate

	// Front holds the trade-offs that a method with several objectives found.
	Front []Point
	// LowerBound is a value that no feasible point is below, from a method that
	// certifies one; otherwise it is nil.
	LowerBound *float64
	// Warnings are reasons to doubt the result.
	Warnings []string

	// Evaluations counts the calls of the function, and Failures those that failed.
	Evaluations, Failures int
}

// result sums up a run that ended for the given reason, nil if it converged.
func (g *Gate) result(reason error) *Result {
	r := &Result{Point: g.answer(), Evaluations: g.evaluations(), Front: g.front, LowerBound: g.lowerBound, Warnings: g.warnings}
	r.Warnings = append(r.Warnings, g.settings.Journal.file().Warnings()...)
	r.Estimate = g.estimate
	for _, p := range g.history {
		if p.Err != nil {
			r.Failures++
		}
	}
	r.Status, r.Message = g.status(reason)
	g.weighNoise(r)
	if r.Feasible() || r.Evaluations == 0 {
		g.weighFailures(r)
		return r
	}

	switch {
	case r.Failures == r.Evaluations && r.Status != Interrupted:
		r.Status = Failed
	case r.Status == Converged:
		r.Status = Infeasible
	}
	if r.Message != "" {
		r.Message += "; "
	}
	r.Message += g.whyNotFeasible(r.Point)
	return r
}

func (g *Gate) status(reason error) (Status, string) {
	// A context error counts only if it is ours: a search step may have run
	// into a deadline of its own.
	ended := g.ctx.Err()
	switch {
	case reason == nil:
		return Converged, ""
	case errors.Is(reason, errSpent):
		return Budget, fmt.Sprintf("the budget of %d evaluations is spent", g.settings.MaxEvaluations)
	case errors.Is(ended, context.DeadlineExceeded):
		return Budget, "the deadline was reached"
	case ended != nil:
		return Interrupted, "the run was interrupted"
	case errors.Is(reason, ErrStop):
		return Budget, reason.Error()
	}
	return Failed, reason.Error()
}

func (g *Gate) whyNotFeasible(p Point) string {
	if g.estimate != nil {
		return g.whyInDoubt(p)
	}
	if g.best.Feasible() {
		return "the method rejected every feasible point, as a Clearance does those near a jump"
	}
	if g.best.Err != nil {
		return fmt.Sprintf("every evaluation failed, the first because: %v", g.best.Err)
	}
	if c := p.Constraints; len(c) > 0 && floats.Max(c) > 0 {
		worst := floats.MaxIdx(c)
		return fmt.Sprintf("no feasible point was found: %s is violated by %g",
			label("constraint", g.problem.Constraints[worst], worst), c[worst])
	}
	message := "no point with a finite value was found"
	if i := slices.IndexFunc(g.history, func(p Point) bool { return p.Err != nil }); i >= 0 {
		message += fmt.Sprintf("; the first failure was: %v", g.history[i].Err)
	}
	return message
}
