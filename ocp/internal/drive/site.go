package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/method/site"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// smallSite is the number of choices up to which the general search may prove what the method for sites has left open.
const smallSite = 60

// schedule solves by the method for sites.
func (d *driver) schedule(ctx context.Context) (*Result, error) {
	if err := d.vet(d.site.Moments()); err != nil {
		return nil, err
	}
	var told Result
	o, failure := d.site.Solve(ctx, d.siteOptions(&told))
	result := d.reportAnswer(ctx, &o.Outcome, cmp.Or(failure, ctx.Err()))
	result.Method, result.Site, result.Work.Solves, result.History = Site, o.Work, o.Work.Programs+o.Work.Windows, told.History
	if o.Blame != "" && result.Status == status.Infeasible {
		result.Message = "no trajectory meets " + o.Blame + ", together with the other constraints"
	}
	if o.Spent && !o.Proved() && ctx.Err() == nil {
		if result.Status, result.Message = status.Budget, fmt.Sprintf("all %d inner solves were used", d.MaxSolves); d.MaxSolves == 0 {
			result.Message = "the usual work was used up; a time-out lets the search go on until then"
		}
		if !result.Feasible {
			result.Message += "; nothing feasible was found, and the worst violation is in " + o.Audit.Violation.Where()
		}
	}
	done := o.Proved() || d.Gap > 0 && o.Near(o.Bound, d.Gap) || o.Spent || math.IsInf(o.Bound, 1) && !o.Feasible() || result.Feasible && o.Choices > smallSite
	if done && failure == nil || ctx.Err() != nil {
		return result, nil //nolint:nilerr // the status tells of the context's end
	} else if err := d.lowerFirst(); err != nil && failure != nil {
		return nil, d.explain(err)
	} else if err != nil {
		return result, nil //nolint:nilerr // the status tells
	}
	first := d.firstPlan()
	first.solves += result.Work.Solves
	if result.Feasible {
		first.guess = o.Path
	}
	d.earlier = result.Work
	_, searched, err := d.solve(ctx, first)
	d.earlier = smooth.Work{}
	if _, refused := errors.AsType[*model.Error](err); refused && failure == nil { // as for want of memory
		return result, nil
	} else if err != nil {
		return nil, err
	}
	return d.join(&o.Outcome, result, searched), nil
}

// siteOptions have the progress go on from the history of a result.
func (d *driver) siteOptions(told *Result) site.Options {
	sign, before := d.written.Sign, told.Work.Solves
	return site.Options{
		Gap: d.Gap, MaxSolves: d.MaxSolves, Workers: d.workers(), Seed: d.Seed, Guess: d.Guess,
		Progress: func(solves int, cost, bound float64) {
			p := Progress{Solves: before + solves, Cost: sign*cost + 0, Bound: told.Bound}
			if finite(bound) && (p.Bound == nil || bound > sign**p.Bound) {
				p.Bound = new(sign*bound + 0)
			}
			d.tell(told, p)
		},
	}
}
