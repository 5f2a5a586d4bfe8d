package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/plateau-opt/plateau/outer"
)

// budgetGradients is the budget of a run, in simplex gradients of n+1 evaluations.
const budgetGradients = 100

// Run is the record of one solver on one problem.
type Run struct {
	// Variant and Index identify the problem, and Dim counts its variables.
	Variant    Variant
	Index, Dim int
	Solver     string

	// History lists the best value against the evaluations, in order.
	History []Improvement
	// Coarse says that History is known only after 5, 10, 25, 50 and 100
	// simplex gradients, as it is for a run read from a file.
	Coarse bool
	// X is the point that the solver returned, or nil if that is not known.
	X []float64

	Evaluations int
	Elapsed     time.Duration
	// OutOfBudget is false if the solver ended by itself.
	OutOfBudget bool
}

// Improvement is the best feasible value after a number of evaluations.
type Improvement struct {
	Evaluations int
	Value       float64
}

// bestWithin is +Inf if the run had no feasible value after that many simplex gradients.
func (r Run) bestWithin(gradients int) float64 {
	best := math.Inf(1)
	for _, step := range r.History {
		if step.Evaluations <= gradients*(r.Dim+1) && step.Value < best {
			best = step.Value
		}
	}
	return best
}

// Solver is a method under the name that its runs bear.
type Solver struct {
	Name string
	// Method is nil for the default method.
	Method outer.Method
}

// Run minimizes each problem of a set with a budget of 100 (n+1) evaluations,
// and returns the runs in the order of the set. It works on that many problems
// at once as there are workers, where 0 means one for each processor; only the
// elapsed times depend on it. If ctx ends first, it returns that error.
func (s Solver) Run(ctx context.Context, set []Problem, seed uint64, workers int) ([]Run, error) {
	switch {
	case s.Name == "":
		return nil, errors.New("bench: the solver has no name")
	case workers < 0:
		return nil, fmt.Errorf("bench: workers must not be negative, but is %d", workers)
	case workers == 0:
		workers = runtime.GOMAXPROCS(0)
	}
	runs := make([]Run, len(set))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for i, p := range set {
		group.Go(func() (err error) {
			if runs[i], err = s.runOn(ctx, p, seed); err != nil {
				return fmt.Errorf("bench: %s on problem %d (%s): %w", s.Name, p.Index, p.Name, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return runs, nil
}

func (s Solver) runOn(ctx context.Context, p Problem, seed uint64) (Run, error) {
	run := Run{Variant: p.Variant, Index: p.Index, Dim: len(p.Problem.Variables), Solver: s.Name}
	began := time.Now()
	result, err := outer.Minimize(ctx, p.Problem, s.Method, &outer.Settings{
		Seed:           seed,
		MaxEvaluations: budgetGradients * (run.Dim + 1),
		Progress: func(now outer.Progress) {
			if now.Improved && now.Best.Feasible() {
				run.History = append(run.History, Improvement{now.Evaluations, now.Best.Value})
			}
		},
	})
	if err != nil {
		return Run{}, err
	}
	run.Elapsed = time.Since(began)
	run.X, run.Evaluations, run.OutOfBudget = result.X, result.Evaluations, result.Status == outer.Budget
	return run, ctx.Err()
}
