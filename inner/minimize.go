// Package inner minimizes smooth functions under smooth constraints, with the
// same engines that solve Plateau's control problems. Its matrices are dense,
// which suits up to a few hundred variables. The minimum is a local one.
//
// For a function with noise or jumps use package outer, and for a control
// problem package ocp.
package inner

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/plateau-opt/plateau/inner/auglag"
	"github.com/plateau-opt/plateau/inner/riccati"
	"github.com/plateau-opt/plateau/internal/stage"
)

// Method is a way to minimize: one of the types of this package.
type Method interface {
	engine() stage.Engine
}

// InteriorPoint is a primal-dual interior-point method with second derivatives.
type InteriorPoint struct{}

// AugmentedLagrangian is the method of multipliers, with L-BFGS from
// gonum/optimize for its sub-problems. It asks for first derivatives only.
type AugmentedLagrangian struct{}

func (InteriorPoint) engine() stage.Engine       { return &riccati.Solver{} }
func (AugmentedLagrangian) engine() stage.Engine { return &auglag.Solver{} }

// Settings adjust a run. The zero value, or nil, gives the defaults.
type Settings struct {
	// Tolerance bounds the scaled error in the optimality conditions. The default is 1e-8.
	Tolerance float64
	// MaxIterations limits the iterations. The default is 1000.
	MaxIterations int
	// Guess, if set, is the result of a like problem, whose point and multipliers
	// replace the start.
	Guess *Result
}

// Status says how a run ended.
type Status string

// With Converged the point of a result is feasible; otherwise [Result.Feasible]
// tells whether it is usable.
const (
	Converged   Status = "converged"   // the optimality conditions hold
	Budget      Status = "budget"      // MaxIterations or the deadline was reached
	Interrupted Status = "interrupted" // the context was cancelled
	Infeasible  Status = "infeasible"  // the violation has a local minimum above zero
	Failed      Status = "failed"      // numerical failure; Message gives the cause
)

// Result is the outcome of [Minimize].
type Result struct {
	Status Status
	// Message explains a status other than Converged.
	Message string

	X     []float64
	Value float64
	// Constraints has the value of each constraint. Multipliers has the rate at
	// which the least value falls when that constraint's bounds rise.
	Constraints, Multipliers []float64
	// Violation is the most by which a constraint is outside its bounds.
	Violation  float64
	Iterations int

	feasible bool
	// bounds holds the multipliers of the variables' bounds, for a warm start.
	bounds []float64
}

// Feasible reports whether the value is finite, and the constraints hold to the tolerance.
func (r *Result) Feasible() bool { return r.feasible }

// Minimize finds a local minimum. A nil method is [InteriorPoint], with a try of
// [AugmentedLagrangian] if that fails.
//
// An error means that the run could not be made. How a run ended, even by the end
// of ctx, is the status of its result.
func Minimize(ctx context.Context, problem Problem, method Method, settings *Settings) (*Result, error) {
	var s Settings
	if settings != nil {
		s = *settings
	}
	if err := cmp.Or(problem.check(), s.check(&problem)); err != nil {
		return nil, fmt.Errorf("inner: %w", err)
	}
	if ctx == nil {
		return nil, errors.New("inner: the context is nil")
	}
	limits := stage.Settings{Tolerance: cmp.Or(s.Tolerance, 1e-8), MaxIterations: cmp.Or(s.MaxIterations, 1000)}
	p := newScaled(&problem, s.Guess)
	end := cmp.Or[Method](method, InteriorPoint{}).engine().Solve(ctx, &p.Problem, p.start, limits)
	if method == nil && end.Status == stage.Stalled {
		spent := end.Iterations
		if other := (AugmentedLagrangian{}).engine().Solve(ctx, &p.Problem, p.start, limits); other.Status == stage.Converged {
			end = other
			end.Iterations += spent
		}
	}
	r := p.result(end, limits.Tolerance)
	r.Status, r.Message = p.verdict(ctx, end)
	return r, nil
}

func (s Settings) check(p *Problem) error {
	switch {
	case s.Tolerance < 0 || !finite(s.Tolerance):
		return fmt.Errorf("the Tolerance is %g, but must be finite and not negative", s.Tolerance)
	case s.MaxIterations < 0:
		return fmt.Errorf("MaxIterations is %d, but must not be negative", s.MaxIterations)
	case s.Guess != nil && len(s.Guess.X) != len(p.Variables):
		return fmt.Errorf("the guess has %d values for %d variables", len(s.Guess.X), len(p.Variables))
	}
	return nil
}

func (p *scaled) verdict(ctx context.Context, end stage.Result) (Status, string) {
	switch end.Status {
	case stage.Converged:
		return Converged, ""
	case stage.Exhausted:
		return Budget, fmt.Sprintf("all %d iterations were used", end.Iterations)
	case stage.Interrupted:
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return Budget, "the deadline was reached"
		}
		return Interrupted, "the run was interrupted"
	case stage.Infeasible:
		return Infeasible, "no feasible point was found near the start; the worst violation is in " +
			label("constraint", p.user.Constraints[end.Worst].Name, end.Worst)
	}
	for _, f := range p.graph.Funcs() {
		if cause := f.Panic(); cause != "" {
			return Failed, cause
		}
	}
	switch end.Status {
	case stage.Undefined:
		return Failed, "a function or its derivative is not finite at the point returned"
	case stage.Diverged:
		return Failed, "the variables grow without limit; the function may have no minimum"
	}
	return Failed, fmt.Sprintf("the method stalled after %d iterations", end.Iterations)
}
