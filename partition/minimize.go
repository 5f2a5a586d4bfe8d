package partition

import (
	"context"
	"errors"
	"fmt"

	"github.com/plateau-opt/plateau/internal/repeat"
	"github.com/plateau-opt/plateau/outer"
)

// Result is the outcome of [Minimize].
type Result struct {
	// Result describes the search over the index: X is the best index, and an
	// evaluation is a call of the oracle.
	outer.Result
	// Y is the point that the oracle gave for X, or nil if it gave none.
	Y []float64
}

// Minimize searches the indices for the slice whose optimum is least. The
// method and the settings are those of [outer.Minimize], and may be nil. They
// see a problem in the index with one constraint, the violation of the slice. For a
// method that takes no constraints, an infeasible slice has the value +Inf.
//
// An error means that the run could not be made; how a run ended is its status.
func Minimize(ctx context.Context, problem Problem, method outer.Method, settings *outer.Settings) (*Result, error) {
	phi, err := newReformulation(ctx, problem)
	if err != nil {
		return nil, fmt.Errorf("partition: %w", err)
	}
	variables, err := phi.problem.variables()
	if err != nil {
		return nil, fmt.Errorf("partition: %w", err)
	}

	var s outer.Settings
	if settings != nil {
		s = *settings
	}
	if err := phi.takeOver(&s); err != nil {
		return nil, fmt.Errorf("partition: %w", err)
	}
	report := s.Progress
	s.Progress = func(p outer.Progress) {
		phi.settle(p)
		if report != nil {
			report(p)
		}
	}
	search := outer.Problem{Variables: variables, Evaluate: phi.evaluate, Constraints: []string{"feasibility of the slice"}}
	if search.Noisy = problem.Noisy; search.Noisy && ctx != nil {
		ctx = repeat.WithJournal(ctx, phi.journal)
	}
	result, err := outer.Minimize(ctx, search, method, &s)
	if errors.Is(err, outer.ErrConstrained) {
		search.Constraints = nil
		result, err = outer.Minimize(ctx, search, method, &s)
	}
	if err != nil {
		return nil, fmt.Errorf("partition: %w", err)
	}
	result.Warnings = append(result.Warnings, phi.journal.Warnings()...)
	return &Result{Result: *result, Y: phi.yAt(ctx, result.X)}, nil
}
