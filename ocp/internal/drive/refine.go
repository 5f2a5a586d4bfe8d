package drive

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Refinement stops at these caps. A switch of a bang-bang control, or a
// tolerance below the rounding error, would keep it going for ever.
const (
	mostRefinements = 12
	mostGrowth      = 100
)

// refine splits the intervals that err by more than the tolerance, and solves
// again, until none does. It keeps the last run that converged.
func (d *driver) refine() improvement {
	var most, rounds int
	var stop func(why string)
	return func(ctx context.Context, r *run, tried *attempt) (*run, *plan) {
		switch {
		case tried == nil:
			most = min(mostGrowth*len(r.plan.grid), r.problem.MostIntervals)
		case tried.run == nil || !tried.converged() || tried.spent() || ctx.Err() != nil:
			r.unfinished, r.cutShort = true, tried.run != nil && tried.spent()
			stop("could not go on")
			return r, nil
		default:
			r, rounds = tried.run, rounds+1
		}
		if d.Refine == 0 || !r.converged() || r.spent() || ctx.Err() != nil {
			return r, nil
		}
		parts, worst := r.splits()
		if worst <= d.Refine {
			return r, nil
		}
		stop = func(why string) {
			r.judge.Warn("refinement %s; on %d intervals, an error of %.2g is left", why, len(parts), worst)
		}
		switch finer := r.finer(parts); {
		case rounds == mostRefinements || len(finer.grid) > most:
			stop("stopped at its cap")
		case r.problem.CheckMemory(d.Gonum, finer.grid) != nil:
			stop("stopped for lack of memory")
		default:
			return r, finer
		}
		return r, nil
	}
}

// finer plans a run with each interval cut into some parts.
func (r *run) finer(parts []int) *plan {
	next := r.plan
	next.grid, next.earlier, next.repairs = r.plan.grid.Split(parts), r.judge.Best().Trajectory(), 0
	if r.audit.Overshoot.Share > astray && !next.scheme.Between { // on a finer grid alone, the trajectory would only hop through an obstacle faster
		next.grid, next.scheme.Between = r.plan.grid, true
	} else if r.problem.OnGrid {
		next.problem, next.options.Grid, next.optional = nil, next.grid, true
		next.earlier, next.guess, next.stretched = nil, r.path, false
	}
	return &next
}

// splits returns into how many parts each interval should go, and the largest
// error: in a state relative to its size, in the cost relative to the whole, or
// in a constraint between the nodes.
func (r *run) splits() (parts []int, worst float64) {
	const mostParts = 6
	tr := r.judge.Best().Trajectory()
	loss, size := r.judge.Best().ControlLoss(tr), r.costSize(r.judge.Best())
	floats.Add(loss, r.judge.Best().Caution(tr))
	order := float64(max(1, r.plan.scheme.Tableau.Order))
	if r.plan.scheme.Trapezoid {
		order = min(order, 2)
	}
	parts = slices.Repeat([]int{1}, len(loss))
	for k, e := range r.audit.Intervals {
		integration, control := max(e.Drift, e.Cost/size), loss[k]/size
		need := max(math.Pow(integration/r.Refine, 1/(order+1)), math.Cbrt(control/r.Refine), math.Sqrt(e.Overshoot/r.Refine))
		if worst = max(worst, integration, control, e.Overshoot); math.IsNaN(need) {
			need = mostParts
		}
		// Intervals near the tolerance are split too, or each round would find a few more.
		if need > 0.85 && !r.plan.grid.IsGate(k) {
			parts[k] = int(min(math.Ceil(1.2*need), mostParts))
		}
	}
	return parts, worst
}
