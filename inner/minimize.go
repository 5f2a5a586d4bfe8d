// Package inner minimizes smooth functions under smooth constraints, with the
// same engines that solve Plateau's control problems. Its matrices are dense,
// which suits up to a few hundred variables. The minimum is a local one.
//
// For a function with noise or jumps use package outer, and for a control
// problem package ocp.
//
// With every method, the start is evaluated first, and no function is called
// outside the bounds of the variables. Functions are scaled automatically.
// There is no global state: runs may nest, and may share a problem, a method and
// settings across goroutines.
package inner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// Settings adjust a run. The zero value, or nil, gives the defaults.
type Settings struct {
	// Tolerance bounds the scaled error in the optimality conditions. The default is 1e-8.
	Tolerance float64
	// MaxIterations limits the iterations. The default is 1000.
	MaxIterations int
	// Guess, if set, is the result of a like problem, whose point and multipliers
	// replace the start. One that did not converge is ignored; to start from
	// a point alone, set only X.
	Guess *Result
}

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
	if err := cmp.Or(problem.check(), s.check(&problem), cmp.Or[Method](method, InteriorPoint{}).refuse(&problem)); err != nil {
		return nil, fmt.Errorf("inner: %w", err)
	}
	if ctx == nil {
		return nil, errors.New("inner: the context is nil")
	}
	r := run{
		scaled: newScaled(&problem, cmp.Or(s.Tolerance, 1e-8)),
		method: method, most: cmp.Or(s.MaxIterations, 1000),
	}
	r.done = ctx.Done()
	result := r.zoom(ctx, r.minimize(ctx, s.Guess))
	result.Iterations = r.iterations
	return result, nil
}

func (s Settings) check(p *Problem) error {
	switch {
	case s.Tolerance < 0 || !finite(s.Tolerance):
		return fmt.Errorf("the Tolerance is %g, but must be finite and not negative", s.Tolerance)
	case s.MaxIterations < 0:
		return fmt.Errorf("MaxIterations is %d, but must not be negative", s.MaxIterations)
	case s.Guess != nil && len(s.Guess.X) != len(p.Variables):
		return fmt.Errorf("the guess has %d values for %d variables", len(s.Guess.X), len(p.Variables))
	case s.Guess != nil && slices.ContainsFunc(s.Guess.X, func(x float64) bool { return !finite(x) }):
		return fmt.Errorf("the guess is %v, but must be finite", s.Guess.X)
	}
	return nil
}
