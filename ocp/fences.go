package ocp

import (
	"context"
	"math"
	"slices"
)

// Legs keep their order, so the end of a phase cannot pass a constant time at which a formula
// jumps or reads a state. This file lays the legs out again, with an end that is held there put across.

// acrossFences returns the best solution that such moves lead to, ever further while they pay.
func (c *compiled) acrossFences(ctx context.Context, s Settings, best *Solution) (*Solution, error) {
	const mostMoves, shortest = 64, 1e-3
	leap := shortest
	for range mostMoves {
		ends, held := c.endsAcross(best, leap)
		if !held || best.Status == Budget || ctx.Err() != nil {
			break
		}
		next, err := compileOn(c.problem, s, nil, allFolded(c.problem), horizon{jumps: c.jumps, ends: ends})
		var solution *Solution
		if s.Guess = best; err == nil { // otherwise a time that is named has left the horizon
			if solution, err = next.solveFrom(ctx, s, 0); err != nil {
				return nil, err
			}
			solution.Stats.count(best.Stats)
			best.Stats = solution.Stats
		}
		switch {
		case solution != nil && (!best.Feasible || solution.Feasible && c.sign*(best.Cost-solution.Cost) > 1e-7*math.Abs(best.Cost)):
			c, best, leap = next, solution, min(0.5, 4*leap)
		case leap > shortest:
			leap = shortest
		default:
			return best, nil
		}
	}
	if _, held := c.endsAcross(best, leap); held && best.Status == Converged {
		if best.Status, best.Message = Budget, "the end of a phase was still moving past the times that the formulas name"; ctx.Err() != nil {
			best.Status, best.Message = endedBy(ctx)
		}
		best.Optimality = Open
	}
	return best, nil
}

// endsAcross returns the ends of a solution's phases, with each that is held at a fence a share of the horizon beyond it.
func (c *compiled) endsAcross(s *Solution, leap float64) (ends []float64, held bool) {
	if len(c.fences) == 0 {
		return nil, false
	}
	ends, horizon := c.problem.endsOf(s), s.Time[len(s.Time)-1]-c.Start
	for i, end := range ends {
		j := slices.IndexFunc(c.fences, func(fence float64) bool { return math.Abs(fence-end) <= 1e-5*horizon })
		if j < 0 {
			continue
		}
		fence, r := c.fences[j], c.ranges[i]
		if across := min(max(fence+math.Copysign(leap*horizon, fence-c.ends[i]), r.Lo), r.Hi); (across-fence)*(fence-c.ends[i]) > 0 {
			ends[i], held = across, true
		}
	}
	return ends, held
}
