package replan

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file finds a plan for states that are outside their bounds or path constraints, or must leave them.

// attempt is the result of a solve, with the time until which it waives what the states break.
type attempt struct {
	*drive.Result
	until float64
}

// afresh lowers what is left of the problem, and waives no more than it takes to get a plan.
func (l *Loop) afresh(ctx context.Context, o *Outcome) (attempt, error) {
	grid := l.grid()
	first, err := l.waiving(ctx, o, grid, nil)
	if err != nil || first.Feasible || ctx.Err() != nil || l.holds() || !l.departed() {
		return first, err
	}
	ahead := first.Followed()
	if !l.mustBreak(ctx, o, grid, ahead) {
		return first, nil
	}
	if next, err := l.waiving(ctx, o, grid, ahead); err != nil || next.Feasible {
		return next, err
	}
	return first, nil
}

// departed reports whether there is more to the problem than the model says. Otherwise its constraints are the user's to mend.
func (l *Loop) departed() bool {
	return l.plan != nil || l.now > l.job.Model.Start ||
		!slices.EqualFunc(l.past.States, l.States, func(x float64, v model.Variable) bool { return x == v.Initial || !finite(x) })
}

// waivers gives a constraint 1, 2, 4 or more intervals to hold again. Failing that, it may stay as far off as it is, and at last any way off.
func waivers(grid []float64) (all []rewrite.Waiver) {
	for n, most := 1, len(grid)-2; n < 2*most; n *= 2 {
		all = append(all, rewrite.Waiver{Until: grid[min(n, most)]})
	}
	return append(all, rewrite.Waiver{Until: math.Inf(1), Capped: true}, rewrite.Waiver{Until: math.Inf(1)})
}

// waiving tries those in turn for what the start or a trajectory ahead breaks, until there is a plan.
func (l *Loop) waiving(ctx context.Context, o *Outcome, grid []float64, ahead *model.Trajectory) (a attempt, err error) {
	for _, w := range waivers(grid) {
		a.until, w.Ahead = l.now, ahead
		l.shelf.Return()
		if l.session, err = drive.NewSession(l.remainder(grid, w)); err != nil {
			return a, err
		} else if a.Result, err = l.withinMargin(ctx, o); err != nil {
			return a, err
		}
		m := l.session.Model()
		if a.Feasible {
			a.waive(m.Broken, w)
		}
		if a.Feasible || !m.Eased || ctx.Err() != nil || l.holds() {
			break
		}
	}
	return a, nil //nolint:nilerr // the status tells
}

// waive notes that some constraints, if there are any, hold only as a waiver says.
func (a *attempt) waive(broken []string, w rewrite.Waiver) {
	if len(broken) > 0 {
		a.until, a.Warnings = w.Until, slices.Insert(a.Warnings, 0, waiverWarning(broken, w))
	}
}

func waiverWarning(broken []string, w rewrite.Waiver) string {
	verb, remedy := "break", "the plan is no longer held to that"
	if w.Ahead != nil {
		verb = "cannot keep to"
	}
	if finite(w.Until) {
		remedy = fmt.Sprintf("the plan mends that by t = %.6g", w.Until)
	} else if w.Capped {
		remedy = "the plan need not mend that, but goes no further"
	}
	return fmt.Sprintf("the reported states %s %s; %s", verb, strings.Join(broken, " and "), remedy)
}

// mustBreak reports whether a trajectory ahead breaks more than its start does, and the states cannot keep to that
// whatever they aim at. So no bound is given up for the sake of a final value, or of a point or integral constraint.
func (l *Loop) mustBreak(ctx context.Context, o *Outcome, grid []float64, ahead *model.Trajectory) bool {
	m := l.session.Model()
	if len(rewrite.Ease(m, rewrite.Waiver{Until: l.now, Ahead: ahead}).Broken) == len(m.Broken) {
		return false
	}
	job := l.remainder(grid, rewrite.Waiver{Until: math.Inf(1)})
	remainder := job.Edit
	job.Edit = func(m *model.Model) (*model.Model, error) {
		m, err := remainder(m)
		if err != nil {
			return nil, err
		}
		return rewrite.Aimless(m), nil
	}
	job.Memory, job.Settings = nil, drive.Settings{Guess: job.Guess, Workers: job.Workers, Seed: job.Seed, MaxSolves: job.MaxSolves}
	result, err := drive.Solve(ctx, job)
	if err != nil {
		return false
	}
	o.count(result)
	return result.Status == status.Infeasible
}
