package simulator

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/outer"
)

// report turns the answer of the search into a solution.
func (k *inputSearch) report(ctx context.Context, result *outer.Result) *Result {
	ending, message := result.Status, result.Message
	if k.caller.Noisy && message == status.StoppedByNoise {
		ending, message = status.Converged, ""
	}
	if ending != status.Converged && ending != status.Failed && k.caller.calls >= k.budget {
		ending, message = status.Budget, fmt.Sprintf("all %d calls of the program were used", k.mostCalls)
	}
	t := k.byTarget[string(wire.Point(result.X))]
	if t == nil {
		s := k.unscored()
		if s.Status, s.Message = status.Failed, result.Message; k.firstFailure() != nil && !k.halted {
			s.Message = "no trajectory could be scored; the first failure: " + k.firstFailure().Error()
		}
		if ctx.Err() != nil {
			s.Status, s.Message = drive.EndedBy(ctx)
		}
		return s
	}
	warnings := slices.Clone(result.Warnings)
	noisy := k.caller.Noisy
	if !noisy && k.differs(ctx, t) {
		noisy, warnings = true, append(warnings, "two calls with the same inputs differ, and the search took each at its word; say that the score is noisy")
	}
	if noisy {
		note, err := k.resample(ctx, t)
		if warnings = append(warnings, note); err != nil {
			ending, message = status.Failed, err.Error()
		}
	}
	if ctx.Err() != nil {
		ending, message = drive.EndedBy(ctx)
	}
	s := k.whole(t.solution)
	s.Status, s.Message, s.History, s.Warnings = ending, message, k.history, append(s.Warnings, warnings...)
	s.Mayer = k.sign*t.mayer + 0
	s.Cost = s.Mayer + s.Lagrange
	s.Inputs, s.Outputs = t.inputs, t.outputs
	for i, name := range k.rules {
		if excess := t.rules[i]; excess > 0 {
			if s.Feasible, s.Violation = false, max(s.Violation, excess); ending == status.Converged || ending == status.Infeasible {
				s.Message = "no trajectory was found that meets " + name
			}
			if noisy {
				s.Warnings = append(s.Warnings, fmt.Sprintf("on average the answer breaks %s by %.2g", name, excess))
			}
		}
	}
	if !s.Feasible && ending == status.Converged {
		s.Status = status.Infeasible
	} else if s.Feasible && ending == status.Infeasible { // only the allowance for noise was not met
		s.Status, s.Message = status.Converged, ""
		s.Warnings = append(s.Warnings, "the constraints hold on average, but no trajectory was found that keeps clear of their noise; a cheaper one may exist")
	}
	if failed := slices.DeleteFunc(slices.Clone(k.trials), func(t *inputTrial) bool { return t.err == nil }); len(failed) > 0 && ctx.Err() == nil {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%d of the calls failed; the first: %v", len(failed), failed[0].err))
	}
	return s
}

func (k *inputSearch) firstFailure() error {
	if len(k.trials) == 0 {
		return nil
	}
	return k.trials[0].err
}

// unscored is the first solution, for a search that has no other.
func (k *inputSearch) unscored() *Result {
	s := k.whole(k.first)
	if s.Status == status.Converged { // and then the context ended
		s.Status, s.Message = status.Interrupted, "the solve was interrupted"
	}
	s.Feasible, s.Cost, s.Mayer, s.History = false, math.NaN(), math.NaN(), nil
	return s
}

// Result is that of a solve, with what concerns the simulator.
type Result struct {
	drive.Result
	// Inputs and Outputs are nil if no trajectory was scored. The outputs are means if they are noisy.
	Inputs, Outputs []float64
	Calls           int
}

// whole drops from a result what is true only of its slice, and gives it the work of the search.
func (k *inputSearch) whole(slice *drive.Result) *Result {
	s := &Result{Result: *slice, Calls: k.caller.calls}
	s.Optimality, s.Bound, s.JumpDistance, s.RunnersUp, s.Optima, s.Work = drive.Open, nil, 0, nil, nil, k.work
	return s
}
