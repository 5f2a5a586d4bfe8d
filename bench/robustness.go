package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// RobustnessProfiles holds a profile for each measure of [outer.Robustness].
// Each gives the share of problems on which a solver's measure is at most X
// percent above the least of all solvers, for X from 0 to 200.
type RobustnessProfiles struct {
	Worst, Ratio, Deviation, Mean *Profile
}

// RobustnessProfiles measures the function within a relative radius, such as
// 0.1, of the point that each run returned. It leaves out solvers whose points
// are not known, and returns nil if that leaves none. A point that cannot be
// measured, because the function fails around it, counts as a failure.
func (c *Comparison) RobustnessProfiles(ctx context.Context, radius float64, seed uint64) (*RobustnessProfiles, error) {
	const greatestExcess = 200 // percent
	if valid := radius > 0 && !math.IsInf(radius, 1); !valid {
		return nil, fmt.Errorf("bench: the radius must be positive and finite, not %g", radius)
	}
	c = c.withPoints()
	if len(c.solvers) == 0 {
		return nil, nil
	}
	var measures [4]scores
	for m := range measures {
		measures[m] = newScores(c.rounds, len(c.set), len(c.solvers))
	}
	for round := range c.rounds {
		for p, problem := range c.set {
			for s := range c.solvers {
				r, err := outer.MeasureRobustness(ctx, problem.Problem, c.run(round, p, s).X, radius, seed)
				if err != nil && !math.IsInf(r.Worst, 1) {
					return nil, fmt.Errorf("bench: the robustness of %s on problem %d: %w", c.solvers[s], problem.Index, cmp.Or(ctx.Err(), err))
				}
				for m, value := range [...]float64{r.Worst, r.Ratio, r.Deviation, r.Mean} {
					if math.IsNaN(value) || math.IsInf(value, 0) {
						value = math.Inf(1)
					}
					measures[m][round][p][s] = value
				}
			}
		}
	}
	profile := func(t scores) *Profile {
		t.relate(percentAbove)
		return t.profile(c.solvers, 0, greatestExcess)
	}
	return &RobustnessProfiles{profile(measures[0]), profile(measures[1]), profile(measures[2]), profile(measures[3])}, nil
}

// withPoints narrows the comparison to the solvers whose every run has its point.
func (c *Comparison) withPoints() *Comparison {
	known := &Comparison{set: c.set}
	for s, runs := range c.runs {
		if !slices.ContainsFunc(slices.Concat(runs...), func(r Run) bool { return r.X == nil }) {
			known.solvers, known.runs = append(known.solvers, c.solvers[s]), append(known.runs, runs)
			known.rounds = max(known.rounds, len(runs[0]))
		}
	}
	return known
}

// percentAbove is +Inf for any value above a least value of zero.
func percentAbove(value, least float64) float64 {
	if value == least {
		return 0
	}
	return 100 * (value - least) / math.Abs(least)
}
