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
	const mostMoves = 64
	leap := 0.0
	for range mostMoves {
		ends, held := c.endsAcross(best, leap)
		if !held || best.Status == Budget || ctx.Err() != nil {
			break
		}
		next, err := compileOn(c.problem, s, nil, allFolded(c.problem), horizon{jumps: c.jumps, ends: ends})
		var solution *Solution
		if err == nil { // otherwise a time that is named has left the horizon
			s.Guess = next.stretched(best)
			if solution, err = next.solveFrom(ctx, s, 0); err != nil {
				return nil, err
			}
			solution.Stats.count(best.Stats)
			best.Stats = solution.Stats
		}
		switch {
		case solution != nil && (!best.Feasible || solution.Feasible && c.sign*(best.Cost-solution.Cost) > 1e-7*math.Abs(best.Cost)):
			c, best, leap = next, solution, min(0.25, 4*leap+1e-3)
		case leap > 0:
			leap = 0
		case solution != nil && solution.Status != Converged && solution.Status != Infeasible:
			best.Warnings, best.Optimality = append(best.Warnings, "the end of a phase is held at a time that a formula names, and no solve got past that; try a guess beyond it"), Open
			return best, nil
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

// endsAcross returns the ends of a solution's phases, with each that is held at a fence put across, and then a share of the horizon further.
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
		// A short leg would get few intervals, so the end goes at least halfway to the next such time.
		fence, side := c.fences[j], math.Copysign(1, c.fences[j]-c.ends[i])
		room := min(horizon/4, max(side*(c.ranges[i].Lo-fence), side*(c.ranges[i].Hi-fence)))
		if room <= 1e-5*horizon {
			continue
		}
		nearest := room
		for _, other := range slices.Concat(c.fences, ends) {
			if distance := side * (other - fence); distance > 1e-5*horizon {
				nearest = min(nearest, distance)
			}
		}
		ends[i], held = fence+side*min(room, nearest/2+leap*horizon), true
	}
	return ends, held
}

// stretched returns a solution as a guess whose phases end where this model's are guessed to.
func (c *compiled) stretched(s *Solution) *Solution {
	guess := &Solution{Time: c.nominalTimes(s), States: s.States, Controls: s.Controls, Parameters: s.Parameters, Phases: slices.Clone(s.Phases)}
	for i := range guess.Phases {
		guess.Phases[i].End = c.ends[i]
	}
	return guess
}
