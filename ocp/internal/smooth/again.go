package smooth

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/internal/engines/riccati"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file repeats a solve in its own memory, after its numbers have changed.

// Again repeats a solve from its outcome, which it overwrites, and counts only that work.
// It reports whether it found a minimum at which the scales still suit the cost.
func (s *Solver) Again(ctx context.Context, o *shooting.Outcome) bool {
	const doubt = 1e-3
	start, before := o.Point, o.Value
	if s.work = (Work{Solves: 1}); !o.Instance.Renew() {
		return false
	}
	start.Doubt = doubt
	return s.repeat(ctx, o, start, maxWarmIterations) && s.suits(o, before)
}

// Onward is [Solver.Again] for an outcome that has been moved along in time, and so is nearly right. If its goals are
// just out of reach, the outcome is Infeasible and comes as near to them as it can. That counts as found.
func (s *Solver) Onward(ctx context.Context, o *shooting.Outcome) bool {
	const quick = 20 // iterations, after which the goals are likely to be what is in the way
	start, before := o.Point, o.Value
	if s.work = (Work{Solves: 1}); !o.Instance.Renew() {
		return false
	}
	start.Doubt = 0
	if !o.Instance.HasGoals() {
		return s.repeat(ctx, o, start, maxWarmIterations) && s.suits(o, before)
	}
	s.moved = append(s.moved[:0], o.Z...)
	found := s.repeat(ctx, o, start, quick) || s.approach(ctx, o)
	return found && (o.Status == stage.Infeasible || s.suits(o, before))
}

// approach lets the goals be missed, at a price that is a thousand times the usual cost of a stage. More would only buy a slightly
// smaller miss with wild controls and many iterations. It reports false if the miss is too large to be put down to a disturbance.
func (s *Solver) approach(ctx context.Context, o *shooting.Outcome) bool {
	const price, near = 1e3, 0.1
	in := o.Instance
	in.PriceGoals(price)
	solved, result := s.repeat(ctx, o, stage.Point{Z: s.moved}, maxWarmIterations), &o.Result
	in.PriceGoals(0)
	if result.Measure(&in.Problem); solved && result.Violation > tolerance {
		result.Status = stage.Infeasible
	}
	o.Take(*result)
	return solved && o.Violation < near
}

// repeat overwrites an outcome with that of a solve from a start, and reports whether that is a minimum.
func (s *Solver) repeat(ctx context.Context, o *shooting.Outcome, start stage.Point, iterations int) bool {
	engine, settings := s.engine, limitedTo(iterations)
	if _, pooled := engine.(riccati.Pooled); pooled { // the pool may lose its memory at any time
		if s.own == nil {
			s.own = new(riccati.Solver)
		}
		engine = s.own
	}
	settings.Into = &o.Result
	o.Take(engine.Solve(ctx, &o.Instance.Problem, start, settings))
	s.work.Iterations += o.Iterations
	return o.Status == stage.Converged && !o.Saddle && o.Instance.Sides(o) == nil
}

// suits reports whether the scales are still good for an outcome's cost, given what that was before.
func (s *Solver) suits(o *shooting.Outcome, before float64) bool {
	return math.Abs(o.Value) >= min(1e-3*s.transcription.CostScale(), math.Abs(before)/10)
}
