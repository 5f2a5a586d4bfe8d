package replan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file solves what is left of a problem: in the memory of the last plan where it can, and otherwise afresh.

// solve plans from the present time, and adopts the plan if it is feasible, or as nearly so as can be.
func (l *Loop) solve(ctx context.Context, o *Outcome) {
	var err error
	a := l.onward(ctx, o)
	if a.Result == nil && ctx.Err() != nil {
		o.Status, o.Message = drive.EndedBy(ctx)
		return
	} else if a.Result == nil {
		if a, err = l.afresh(ctx, o); err != nil {
			a.Result = failure(err)
		}
	}
	if l.planned = l.now; l.outlasts(a.Result) {
		a = attempt{l.rest(a.Result), l.mended}
	}
	o.Status, o.Message = a.Status, a.Message
	// A search that ran out of time may not yet have got back to the plateau of the last plan, unless it has just been compared with that.
	hasty := a.Status != status.Converged && ctx.Err() != nil && l.plan != nil && !l.holds() && l.Sign*a.Mayer > l.Sign*l.plan.Mayer
	if o.Fresh = (usable(a.Result) || a.Nearest) && !hasty; o.Fresh {
		l.adopt(a)
		o.Warnings = append(o.Warnings, a.Warnings...)
	} else if l.plan == nil && a.Status == status.Budget && finite(a.Cost) {
		l.job.Guess = a.Path
	}
}

// failure is the result of a solve that could make no run.
func failure(err error) *drive.Result {
	if fault, ok := errors.AsType[*model.Error](err); ok {
		return &drive.Result{Status: status.Failed, Message: fault.Cause}
	}
	return &drive.Result{Status: status.Failed, Message: strings.TrimPrefix(err.Error(), "ocp: ")}
}

func (l *Loop) adopt(a attempt) {
	l.plan, l.job.Guess, l.onCourse, l.spentBefore = a.Result, nil, !l.past.Slides && a.Feasible, l.spent
	l.mended = max(l.now, a.until)
	if l.chosen != nil {
		_ = l.findTimes(a.Path.Parameters) // their faults do not depend on the values
	}
	l.roams = l.roams || a.Method == drive.Course && !l.KeepsGrid()
	l.retime(a.Path)
	l.grow(a.Path)
	for i, x := range l.past.States {
		if math.IsNaN(x) && !l.isSized(i) { // such a state follows the parameters, which may be chosen anew until time passes
			l.past.States[i] = a.Path.States[i][0]
		}
	}
}

// onward moves the last solve of a smooth problem along in time. It has no result unless that gives an answer that is beyond doubt.
func (l *Loop) onward(ctx context.Context, o *Outcome) attempt {
	if l.session == nil || ctx.Err() != nil || !l.movable() {
		return attempt{}
	}
	grid := l.grid()
	result, work := l.session.Onward(ctx, grid, l.past.States, l.past.Parameters, l.past.Slides)
	a := attempt{result, l.now}
	if o.Work = o.Work.Plus(work); result != nil && l.session.Outside() {
		broken := rewrite.Ease(l.session.Problem().Written, rewrite.Waiver{Until: math.Inf(1), Capped: true}).Broken // which adds nothing to the graph
		a.waive(broken, rewrite.Waiver{Until: grid[1]})
	}
	return a
}

// movable reports whether the session's program holds nothing that depends on where its horizon starts.
func (l *Loop) movable() bool {
	p, slack := l.session.Problem(), l.past.Slack
	if p == nil || l.Phased {
		return false
	}
	tied := slices.ContainsFunc(p.Written.Point, func(row model.Constraint) bool { return row.Initial })
	if p.FreeEnd || p.OnGrid || p.ReadsInitial || tied || p.Written.Eased || len(l.tallies) > 0 || slices.ContainsFunc(slices.Concat(l.past.States, l.past.Parameters), math.IsNaN) {
		return false
	} else if l.past.Slides {
		return l.timeless
	}
	return len(l.Integral) == 0 && !slices.ContainsFunc(l.times, func(t model.Moment) bool { return l.planned-slack <= t.Fixed && t.Fixed <= l.now+slack })
}

// remainder is the job that is left, on a grid.
func (l *Loop) remainder(grid []float64, waiver rewrite.Waiver) drive.Job {
	job, past, left := l.job, l.copy().past, l.horizon(grid)
	job.Edit = func(whole *model.Model) (*model.Model, error) {
		m, err := rewrite.Remainder(whole, &past, left)
		if err != nil {
			return nil, err
		}
		return rewrite.Ease(m, waiver), nil
	}
	job.Guess, job.Movable, job.Brief, job.Shelf = l.guess(grid), !l.Phased, l.plan != nil, l.shelf
	return job
}

// withinMargin solves with the margin of the settings. A margin is there to be used up: if
// keeping all of it now would lose the plateau of the last plan, a part of it will do.
func (l *Loop) withinMargin(ctx context.Context, o *Outcome) (*drive.Result, error) {
	settings := *l.session.Settings()
	best, err := l.search(ctx, settings, o)
	if p := l.session.Problem(); err != nil || settings.Margin == 0 || l.plan == nil || p != nil && len(p.Score.Rough) == 0 {
		return best, err
	} else if p == nil {
		return l.courseWithinMargin(ctx, best, settings, o)
	}
	kept := func(r *drive.Result) bool {
		return r.Feasible && (l.Sign*r.Mayer <= l.Sign*l.plan.Mayer || !l.Phased && l.session.Problem().SamePlateau(r.Path, settings.Guess))
	}
	for _, share := range marginShares {
		if kept(best) || best.Status == status.Interrupted || best.Status == status.Budget {
			break
		}
		settings.Margin = share * l.job.Margin
		next, err := l.search(ctx, settings, o)
		if err != nil {
			return nil, err
		} else if next.Feasible && (!best.Feasible || kept(next) && l.Sign*next.Cost < l.Sign*best.Cost) {
			best = next
			best.Warnings = append(best.Warnings, cutWarning(settings.Margin))
		}
	}
	return best, nil
}

// marginShares are the parts of a margin that are tried in turn.
var marginShares = [...]float64{1. / 2, 1. / 4, 1. / 16, 0}

func cutWarning(margin float64) string {
	return fmt.Sprintf("the margin is cut to %v, since the score could not be kept with more", margin)
}

// courseWithinMargin does the same for a course, given its result with the whole margin. The last plan had other times and
// other readings, so its plateau is taken to be that of a solve with no margin, if the score of that is nearer to its own.
func (l *Loop) courseWithinMargin(ctx context.Context, whole *drive.Result, settings drive.Settings, o *Outcome) (*drive.Result, error) {
	if whole.Feasible && l.Sign*whole.Mayer <= l.Sign*l.plan.Mayer || ctx.Err() != nil {
		return whole, nil //nolint:nilerr // the status tells
	}
	settings.Margin = 0
	best, err := l.search(ctx, settings, o)
	off := func(r *drive.Result) float64 { return math.Abs(r.Mayer - l.plan.Mayer) }
	// Beside an obstacle, the margin may be had only by a wild turn that costs more than all the rest.
	keeps := func(r *drive.Result) bool {
		return r.Feasible && slices.Equal(r.Levels, best.Levels) && l.Sign*(r.Cost-best.Cost) <= math.Abs(best.Mayer)+math.Abs(best.Lagrange)
	}
	if err != nil || !best.Feasible || keeps(whole) || whole.Feasible && off(whole) <= off(best) {
		return whole, err
	}
	for _, share := range marginShares {
		if settings.Margin = share * l.job.Margin; share == 0 {
			break
		} else if next, err := l.search(ctx, settings, o); err != nil {
			return nil, err
		} else if keeps(next) {
			best = next
			break
		}
	}
	best.Warnings = append(best.Warnings, cutWarning(settings.Margin))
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
			o.count(result)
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
