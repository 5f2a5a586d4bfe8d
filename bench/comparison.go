package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// Comparison sets the runs of several solvers against each other.
//
// A run has solved its problem to the accuracy tau once its best value is at
// most fL + tau (f0 - fL), where f0 is the value at the start and fL the least
// that any solver reached. A share therefore depends on the company.
//
// Several runs of a solver on a problem stand for several seeds. The comparison
// then has a round for each, in which every solver has one run (one with fewer
// runs repeats them), and every share is the median over the rounds.
type Comparison struct {
	set     []Problem
	starts  []float64
	solvers []string
	// runs is indexed by solver, problem and seed.
	runs   [][][]Run
	rounds int
	coarse bool
}

// Compare prepares a comparison, for which it evaluates the start of each
// problem. A solver must have equally many runs on every problem of the set.
func Compare(ctx context.Context, set []Problem, runs []Run) (*Comparison, error) {
	if len(runs) == 0 {
		return nil, errors.New("bench: there are no runs to compare")
	}
	c := &Comparison{set: slices.Clone(set)}
	for _, run := range runs {
		p := slices.IndexFunc(set, run.isOn)
		if p < 0 || run.Dim != len(set[p].Problem.Variables) {
			return nil, fmt.Errorf("bench: %s has a run on %s problem %d of %d variables, which is not in the set",
				run.Solver, run.Variant, run.Index, run.Dim)
		}
		s := slices.Index(c.solvers, run.Solver)
		if s < 0 {
			s = len(c.solvers)
			c.solvers, c.runs = append(c.solvers, run.Solver), append(c.runs, make([][]Run, len(set)))
		}
		c.runs[s][p] = append(c.runs[s][p], run)
		c.rounds, c.coarse = max(c.rounds, len(c.runs[s][p])), c.coarse || run.Coarse
	}
	for p, problem := range set {
		for s, name := range c.solvers {
			if first, here := len(c.runs[s][0]), len(c.runs[s][p]); here != first {
				return nil, fmt.Errorf("bench: %s needs equally many runs on every problem, but has %d on problem %d and %d on problem %d",
					name, first, set[0].Index, here, problem.Index)
			}
		}
		value, err := valueAtStart(ctx, problem.Problem)
		if err != nil {
			return nil, fmt.Errorf("bench: problem %d (%s): %w", problem.Index, problem.Name, err)
		}
		c.starts = append(c.starts, value)
	}
	return c, nil
}

func valueAtStart(ctx context.Context, p outer.Problem) (float64, error) {
	result, err := outer.Minimize(ctx, p, outer.DirectSearch{}, &outer.Settings{MaxEvaluations: 1})
	switch {
	case err != nil:
		return 0, err
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case !result.Feasible():
		return 0, errors.New("accuracy is measured from the start, which must be feasible and have a finite value")
	}
	return result.Value, nil
}

// DataProfile gives the share of problems solved to the accuracy tau within X
// simplex gradients of n+1 evaluations, for X from 0 to 110: a little past the
// budget, so that a picture shows the final shares.
//
// If any run is coarse, all are read at the same five budgets, here and in
// [Comparison.PerformanceProfile], so that none gains from a finer record.
func (c *Comparison) DataProfile(tau float64) (*Profile, error) {
	costs, err := c.costs(tau)
	if err != nil {
		return nil, err
	}
	return costs.profile(c.solvers, 0, budgetGradients+10), nil
}

// PerformanceProfile gives the share of problems solved to the accuracy tau in
// at most X times the evaluations of the quickest solver. X runs from 1 to
// twice the greatest such ratio.
func (c *Comparison) PerformanceProfile(tau float64) (*Profile, error) {
	costs, err := c.costs(tau)
	if err != nil {
		return nil, err
	}
	greatest := 1.0
	costs.relate(func(cost, least float64) float64 {
		greatest = max(greatest, cost/least)
		return cost / least
	})
	return costs.profile(c.solvers, 1, 2*greatest), nil
}

// costs gives the simplex gradients that each run took to reach the accuracy tau.
func (c *Comparison) costs(tau float64) (scores, error) {
	if valid := tau > 0 && tau < 1; !valid {
		return nil, fmt.Errorf("bench: the accuracy tau must be between 0 and 1, not %g", tau)
	}
	if c.rounds == 0 {
		return nil, errors.New("bench: there are no runs to compare")
	}
	costs := newScores(c.rounds, len(c.set), len(c.solvers))
	for round := range costs {
		for p, start := range c.starts {
			least := math.Inf(1)
			for s := range c.solvers {
				least = min(least, c.run(round, p, s).bestWithin(budgetGradients))
			}
			target := least + tau*max(start-least, 0)
			for s := range c.solvers {
				costs[round][p][s] = c.gradientsToReach(c.run(round, p, s), target)
			}
		}
	}
	return costs, nil
}

func (c *Comparison) run(round, problem, solver int) Run {
	seeds := c.runs[solver][problem]
	return seeds[round%len(seeds)]
}

// gradientsToReach is +Inf if the run did not reach the target within the budget.
func (c *Comparison) gradientsToReach(run Run, target float64) float64 {
	i := slices.IndexFunc(run.History, func(step Improvement) bool {
		return step.Value <= target && !math.IsInf(step.Value, 1)
	})
	if i < 0 {
		return math.Inf(1)
	}
	gradients := float64(max(run.History[i].Evaluations, 1)) / float64(run.Dim+1)
	for _, recorded := range recordedGradients {
		if gradients > float64(recorded) {
			continue
		}
		if c.coarse {
			return float64(recorded)
		}
		return gradients
	}
	return math.Inf(1)
}
