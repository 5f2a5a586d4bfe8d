package ocp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/outer"
)

// report turns the answer of the search into a solution.
func (k *inputSearch) report(ctx context.Context, result *outer.Result) *Solution {
	status, message := result.Status, result.Message
	if status != Converged && status != Failed && k.caller.calls >= k.budget {
		status, message = Budget, fmt.Sprintf("all %d calls of the program were used", k.mostCalls)
	}
	t := k.byTarget[string(wire.Point(result.X))]
	if t == nil {
		s := k.unscored()
		if s.Status, s.Message = Failed, result.Message; k.firstFailure() != nil && !k.halted {
			s.Message = "no trajectory could be scored; the first failure: " + k.firstFailure().Error()
		}
		if ctx.Err() != nil {
			s.Status, s.Message = endedBy(ctx)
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
			status, message = Failed, err.Error()
		}
	}
	if ctx.Err() != nil {
		status, message = endedBy(ctx)
	}
	s := k.whole(t.solution)
	s.Status, s.Message, s.History, s.Warnings = status, message, k.history, append(s.Warnings, warnings...)
	s.Mayer = k.sign*t.mayer + 0
	s.Cost = s.Mayer + s.Lagrange
	values := slices.Concat(t.inputs, t.outputs)
	for i, name := range slices.Concat(k.start.names, k.caller.Outputs) {
		if !slices.ContainsFunc(s.Simulated, func(v Value) bool { return v.Name == name }) {
			s.Simulated = append(s.Simulated, Value{name, values[i]})
		}
	}
	for i, name := range k.start.rules {
		if excess := t.rules[i]; excess > 0 {
			if s.Feasible, s.Violation = false, max(s.Violation, excess); status == Converged || status == Infeasible {
				s.Message = "no trajectory was found that meets " + name
			}
			if noisy {
				s.Warnings = append(s.Warnings, fmt.Sprintf("on average the answer breaks %s by %.2g", name, excess))
			}
		}
	}
	if !s.Feasible && status == Converged {
		s.Status = Infeasible
	} else if s.Feasible && status == Infeasible { // only the allowance for noise was not met
		s.Status, s.Message = Converged, ""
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
func (k *inputSearch) unscored() *Solution {
	s := k.whole(k.first)
	if s.Status == Converged { // and then the context ended
		s.Status, s.Message = Interrupted, "the solve was interrupted"
	}
	s.Feasible, s.Cost, s.Mayer, s.History = false, math.NaN(), math.NaN(), nil
	return s
}

// whole drops from a solution what is true only of its slice, and gives it the work of the search.
func (k *inputSearch) whole(slice *Solution) *Solution {
	s := *slice
	s.Optimality, s.Bound, s.JumpDistance, s.RunnersUp, s.Optima, s.reading = Open, nil, 0, nil, nil, nil
	s.Stats = k.stats
	s.Stats.Calls = k.caller.calls
	return &s
}
