package replan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file solves what is left of a problem: in the memory of the last plan where it can, and otherwise afresh.

// solve plans from the present time, and adopts the plan if it is feasible.
func (l *Loop) solve(ctx context.Context, o *Outcome) {
	var err error
	result := l.onward(ctx, o)
	if result == nil && ctx.Err() != nil {
		o.Status, o.Message = drive.EndedBy(ctx)
		return
	} else if result == nil {
		if result, err = l.afresh(ctx, o); err != nil {
			o.Status, o.Message = status.Failed, strings.TrimPrefix(err.Error(), "ocp: ")
			if fault, ok := errors.AsType[*model.Error](err); ok {
				o.Message = fault.Cause
			}
			return
		}
	}
	o.Status, o.Message, l.planned = result.Status, result.Message, l.now
	// A search that ran out of time may not yet have got back to the plateau of the last plan.
	hasty := result.Status != status.Converged && ctx.Err() != nil && l.plan != nil && l.Sign*result.Mayer > l.Sign*l.plan.Mayer
	if o.Fresh = result.Feasible && result.Status != status.Failed && !hasty; o.Fresh {
		l.adopt(result)
		o.Warnings = append(o.Warnings, result.Warnings...)
	} else if l.plan == nil && result.Status == status.Budget && finite(result.Cost) {
		l.job.Guess = result.Path
	}
}

func (l *Loop) adopt(plan *drive.Result) {
	if l.plan, l.job.Guess = plan, nil; l.Last().Free {
		l.nodes = slices.Clone(plan.Path.Time)
		floats.AddConst(plan.Path.Origin, l.nodes)
	}
	for i, x := range l.past.States {
		if math.IsNaN(x) && !l.isSized(i) { // such a state follows the parameters, which may be chosen anew until time passes
			l.past.States[i] = plan.Path.States[i][0]
		}
	}
}

// onward moves the last solve of a smooth problem along in time. It returns nil unless that gives an answer that is beyond doubt.
func (l *Loop) onward(ctx context.Context, o *Outcome) *drive.Result {
	if l.session == nil || ctx.Err() != nil || !l.movable() {
		return nil
	}
	result, work := l.session.Onward(ctx, l.grid(), l.past.States, l.past.Parameters, l.past.Slides)
	o.Work = o.Work.Plus(work)
	return result
}

// movable reports whether the session's program holds nothing that depends on where its horizon starts.
func (l *Loop) movable() bool {
	p, slack := l.session.Problem(), l.past.Slack
	if p == nil {
		return false
	}
	tied := slices.ContainsFunc(p.Written.Point, func(row model.Constraint) bool { return row.Initial })
	if p.FreeEnd || p.OnGrid || p.ReadsInitial || tied || p.Written.Eased || len(l.tallies) > 0 || slices.ContainsFunc(l.past.States, math.IsNaN) {
		return false
	} else if l.past.Slides {
		return l.timeless
	}
	return len(l.Integral) == 0 && !slices.ContainsFunc(l.times, func(t float64) bool { return l.planned-slack <= t && t <= l.now+slack })
}

// remainder is the job that is left, on a grid.
func (l *Loop) remainder(grid []float64, grace float64) drive.Job {
	job, past := l.job, l.copy().past
	job.Edit = func(m *model.Model) (*model.Model, error) { return rewrite.Remainder(m, &past, grid, grace) }
	job.Guess, job.Movable, job.Brief = l.shifted(grid), true, l.plan != nil
	return job
}

// afresh lowers what is left of the problem. If the start breaks a constraint, that gets
// more and more time to hold again, until there is a plan.
func (l *Loop) afresh(ctx context.Context, o *Outcome) (result *drive.Result, err error) {
	grid := l.grid()
	for n := 1; ; n *= 2 {
		grace := grid[min(n, len(grid)-1)]
		if l.session, err = drive.NewSession(l.remainder(grid, grace)); err != nil {
			return nil, err
		} else if result, err = l.withinMargin(ctx, o); err != nil {
			return nil, err
		}
		m := l.session.Model()
		if result.Feasible && len(m.Broken) > 0 {
			o.Warnings = append(o.Warnings, fmt.Sprintf("the reported states break %s; the plan mends that by t = %.6g", strings.Join(m.Broken, " and "), grace))
		}
		if result.Feasible || !m.Eased || ctx.Err() != nil || n >= len(grid)-1 {
			return result, nil //nolint:nilerr // the status tells
		}
	}
}

// withinMargin solves with the margin of the settings. A margin is there to be used up: if
// keeping all of it now would lose the plateau of the last plan, a part of it will do.
func (l *Loop) withinMargin(ctx context.Context, o *Outcome) (*drive.Result, error) {
	settings := *l.session.Settings()
	best, err := l.search(ctx, settings, o)
	if err != nil || settings.Margin == 0 || l.plan == nil || len(l.session.Problem().Score.Rough) == 0 {
		return best, err
	}
	kept := func(r *drive.Result) bool {
		return r.Feasible && (l.Sign*r.Mayer <= l.Sign*l.plan.Mayer || l.session.Problem().SamePlateau(r.Path, settings.Guess))
	}
	for _, share := range [...]float64{1. / 2, 1. / 4, 1. / 16, 0} {
		if kept(best) || best.Status == status.Interrupted || best.Status == status.Budget {
			break
		}
		settings.Margin = share * l.job.Margin
		next, err := l.search(ctx, settings, o)
		if err != nil {
			return nil, err
		} else if next.Feasible && (!best.Feasible || kept(next) && l.Sign*next.Cost < l.Sign*best.Cost) {
			best = next
			best.Warnings = append(best.Warnings, fmt.Sprintf("the margin is cut to %v, since the score could not be kept with more", settings.Margin))
		}
	}
	return best, nil
}

// search solves from the guess. A plateau search first solves the smooth part, and then on the plateau
// of the guess. If that gains nothing, the guess would only mislead it, so it starts over without.
func (l *Loop) search(ctx context.Context, settings drive.Settings, o *Outcome) (*drive.Result, error) {
	solve := func(ctx context.Context, settings drive.Settings) (*drive.Result, error) {
		*l.session.Settings() = settings
		l.session.Forget()
		result, err := l.session.Solve(ctx)
		if err == nil {
			o.Work, o.Recursion, o.Site = o.Work.Plus(result.Work), o.Recursion.Plus(result.Recursion), o.Site.Plus(result.Site)
		}
		return result, err
	}
	if p := l.session.Problem(); p == nil || p.Landscape == nil || len(p.Modes) > 0 || l.plan == nil || settings.Starts > 1 || settings.Outer != nil {
		return solve(ctx, settings)
	}
	trial, abandon := context.WithCancel(ctx)
	defer abandon()
	watched, unguided, smooth, judged := settings, settings, math.NaN(), false
	watched.Progress = func(p drive.Progress) {
		if p.Solves <= 1 {
			smooth = p.Cost
		} else if !judged {
			if judged = true; math.IsNaN(p.Cost) || p.Cost == smooth {
				abandon()
			}
		}
		if settings.Progress != nil {
			settings.Progress(p)
		}
	}
	result, err := solve(trial, watched)
	if err != nil || trial.Err() == nil || ctx.Err() != nil {
		return result, err
	}
	unguided.Guess = nil
	if result, err = solve(ctx, unguided); err != nil || result.Feasible || ctx.Err() != nil {
		return result, err
	}
	return solve(ctx, settings)
}
