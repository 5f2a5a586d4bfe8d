package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// Refinement stops at these caps. A switch of a bang-bang control, or a
// tolerance below the rounding error, would keep it going for ever.
const (
	mostRefinements = 12
	mostGrowth      = 100
)

// refined splits the intervals that err by more than the tolerance, and solves
// again, until none does. It returns the last run that converged.
func (r *run) refined(ctx context.Context) (*run, error) {
	most := min(mostGrowth*len(r.plan.grid), r.model.mostIntervals)
	for round := 0; finite(r.judge.BestCost()) && r.judge.Best().Status == stage.Converged && !r.spent() && ctx.Err() == nil; round++ {
		tr := r.judge.Best().Trajectory()
		parts, worst := r.splits(tr)
		if worst <= r.settings.Refine {
			break
		}
		stop := func(why string) {
			r.judge.Warn("refinement %s; on %d intervals, an error of %.2g is left", why, len(parts), worst)
		}
		finer := r.plan
		finer.grid, finer.earlier = r.plan.grid.Split(parts), tr
		// On a finer grid alone, the trajectory would only hop through an obstacle faster.
		if r.audit.Overshoot.Share > astray && !finer.scheme.Between {
			finer.grid, finer.scheme.Between = r.plan.grid, true
		}
		if round == mostRefinements || len(finer.grid) > most {
			stop("stopped at its cap")
			break
		}
		if r.model.checkMemory(r.settings, finer.grid) != nil {
			stop("stopped for lack of memory")
			break
		}
		next, err := r.successor(ctx, finer).verified(ctx)
		if err != nil {
			return nil, err
		}
		if !next.sound() || !finite(next.judge.BestCost()) || next.judge.Best().Status != stage.Converged || next.spent() || ctx.Err() != nil {
			r.catchUp(next)
			r.unfinished, r.cutShort = true, next.spent()
			stop("could not go on")
			break
		}
		r = next
	}
	return r, nil
}

// splits returns into how many parts each interval should go, and the largest
// error: in a state relative to its size, in the cost relative to the whole, or
// in a constraint between the nodes.
func (r *run) splits(tr *shooting.Trajectory) (parts []int, worst float64) {
	const mostParts = 6
	loss, size := r.judge.Best().ControlLoss(tr), r.costSize(r.judge.Best())
	floats.Add(loss, r.judge.Best().Caution(tr))
	order := float64(max(1, r.plan.scheme.Tableau.Order))
	if r.plan.scheme.Trapezoid {
		order = min(order, 2)
	}
	parts = slices.Repeat([]int{1}, len(loss))
	for k, e := range r.audit.Intervals {
		integration, control := max(e.Drift, e.Cost/size), loss[k]/size
		need := max(math.Pow(integration/r.settings.Refine, 1/(order+1)), math.Cbrt(control/r.settings.Refine), math.Sqrt(e.Overshoot/r.settings.Refine))
		if worst = max(worst, integration, control, e.Overshoot); math.IsNaN(need) {
			need = mostParts
		}
		// Intervals near the tolerance are split too, or each round would find a few more.
		if need > 0.85 {
			parts[k] = int(min(math.Ceil(1.2*need), mostParts))
		}
	}
	return parts, worst
}

// costSize is what an error in the cost is measured against.
func (r *run) costSize(t *search.Trial) float64 {
	return max(math.Abs(t.Mayer)+math.Abs(t.Lagrange), 1e-3*r.inner.Transcription().CostScale())
}

// resumed turns an earlier solution into a trajectory of this model. A variable
// that it lacks has no values.
func (c *compiled) resumed(s *Solution) (*shooting.Trajectory, error) {
	if s == nil {
		return nil, nil //nolint:nilnil // no guess is no fault
	}
	n := len(s.Time)
	if n < 2 || !slices.IsSorted(s.Time) || !(s.Time[0] < s.Time[n-1]) || !finite(s.Time[n-1]-s.Time[0]) {
		return nil, errors.New("ocp: the guess needs at least two times, in rising order")
	}
	var err error
	matched := false
	find := func(vars []shooting.Variable, series []Series, shortest int, sign float64) (values [][]float64) {
		for _, v := range vars {
			var found []float64
			if i := slices.IndexFunc(series, func(s Series) bool { return s.Name == v.Name }); i >= 0 {
				found, matched = slices.Clone(series[i].Values), true
				if len(found) < shortest || len(found) > n || slices.ContainsFunc(found, func(x float64) bool { return !finite(x) }) {
					err = fmt.Errorf("ocp: the guess of %s needs a finite value for each of its %d times", v.Name, n)
				}
				for k := range found {
					found[k] *= sign
				}
			}
			values = append(values, found)
		}
		return values
	}
	tr := &shooting.Trajectory{Time: s.Time, States: find(c.States, s.States, n, 1), Controls: find(c.Controls, s.Controls, n-1, 1)}
	if err != nil {
		return nil, err
	}
	if !matched {
		return nil, errors.New("ocp: the guess has none of the problem's states and controls")
	}
	if costates := find(c.States, s.Costates, n, c.sign); err == nil { // they only speed the start up
		tr.Costates = costates
	}
	if c.Legs != nil {
		c.toNominal(tr, s)
	}
	for _, q := range c.Parameters {
		value := math.NaN()
		if i := slices.IndexFunc(s.Parameters, func(v Value) bool { return v.Name == q.Name }); i >= 0 {
			value = s.Parameters[i].Value
		}
		tr.Parameters = append(tr.Parameters, value)
	}
	return tr, nil
}
