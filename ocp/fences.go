package ocp

import (
	"context"
	"math"
	"slices"
)

// Legs keep their order, so the end of a phase cannot pass a time at which a formula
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

// endsAcross returns the ends of a solution's phases, with each that a fence holds put across it, and then a share of the horizon further.
func (c *compiled) endsAcross(s *Solution, leap float64) (moved []float64, held bool) {
	if len(c.fences) == 0 {
		return nil, false
	}
	ends, horizon := c.problem.endsOf(s), s.Time[len(s.Time)-1]-c.Start
	near, moved := 1e-5*horizon, slices.Clone(ends)
	for _, fence := range c.fences {
		first, second := fence[0], fence[1]
		if ends == nil || second.when(ends)-first.when(ends) > near {
			continue
		}
		for _, m := range slices.Concat(second.multiples, first.multiples) {
			i, slope := m.phase, first.slope(m.phase)-second.slope(m.phase)
			side := math.Copysign(1, slope)
			room := min(horizon/4, max(side*(c.ranges[i].Lo-ends[i]), side*(c.ranges[i].Hi-ends[i])))
			if slope == 0 || room <= near {
				continue
			}
			// A short leg would get few intervals, so the end goes at least halfway to the next time that it would meet.
			nearest := room
			for _, other := range c.legEnds {
				if distance := side * (other.when(ends) - ends[i]); distance > near {
					nearest = min(nearest, distance)
				}
			}
			moved[i], held = ends[i]+side*min(room, nearest/2+leap*horizon), true
			break
		}
	}
	return moved, held
}

// stretched returns a solution as a guess whose phases end where this model's are guessed to.
func (c *compiled) stretched(s *Solution) *Solution {
	guess := &Solution{Time: c.nominalTimes(s), States: s.States, Controls: s.Controls, Parameters: s.Parameters, Phases: slices.Clone(s.Phases)}
	for i := range guess.Phases {
		guess.Phases[i].End = c.ends[i]
	}
	return guess
}
