// Package replan is a loop of plans. It keeps the account of what has happened, and solves what is left of a model.
package replan

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/method/site"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// Finished is the status of a report from the end of the horizon, or after it.
const Finished status.Status = "finished"

// Loop plans one problem again and again as time passes. It is not safe for concurrent use.
type Loop struct {
	job drive.Job
	// now is the time of the last report.
	now   float64
	past  rewrite.Past
	spent float64
	*meter
	layout
	// plan is the last good one. Until there is one, the job's guess is where a solve starts.
	plan *drive.Result
	// roams is set once a plan has been a course, which puts its nodes where its legs end.
	roams bool
	// onCourse is set as long as the reports bear the plan out, and the problem is the one that it was made for.
	onCourse bool
	// spentBefore is the running cost until the plan was made, and mended the time from which it waives no constraint.
	spentBefore, mended float64
	// session made the last plan, for the time planned. It is nil if the problem has changed beneath it.
	session *drive.Session
	planned float64
	shelf   *shooting.Shelf
}

// Report tells how things stand.
type Report struct {
	Time float64
	// States holds those that were measured.
	States map[string]float64
	// Job, if set, replaces the job from now on. Otherwise Constants may give new values that are [Loop.Turnable].
	Job       *drive.Job
	Constants []float64
}

// Outcome says how the solves for a report ended. Fresh is set if they made a new plan.
type Outcome struct {
	Status    status.Status
	Message   string
	Warnings  []string
	Fresh     bool
	Work      smooth.Work
	Recursion recursion.Work
	Site      site.Work
}

// count adds the work of a solve.
func (o *Outcome) count(r *drive.Result) {
	o.Work, o.Recursion, o.Site = o.Work.Plus(r.Work), o.Recursion.Plus(r.Recursion), o.Site.Plus(r.Site)
}

// New returns a loop at the start of a job. If it slides, the whole horizon moves along.
func New(job drive.Job, slides bool) (*Loop, error) {
	m := job.Model
	switch {
	case slides && m.Phased:
		return nil, errors.New("ocp: phases come once and in their order, so a horizon that has them cannot slide")
	case job.Journal != nil || job.Remote != nil:
		return nil, errors.New("ocp: a journal and remote workers belong to one problem, so a solver that has them cannot plan again")
	case slides && m.Last().Free:
		return nil, errors.New("ocp: a horizon with a free end has no length to keep, so it cannot slide")
	}
	l := &Loop{job: job, shelf: new(shooting.Shelf), now: m.Start, past: rewrite.Past{Slides: slides, Slack: max(1e-9*(m.Last().End-m.Start), 1e-15*math.Abs(m.Last().End))}}
	for _, x := range m.States {
		l.past.States = append(l.past.States, x.Initial)
	}
	for _, u := range m.OwnControls() {
		l.past.Controls = append(l.past.Controls, rewrite.History{Value: u.Earlier(), Since: u.Since})
	}
	if err := l.Replace(job); err != nil {
		return nil, err
	}
	return l, nil
}

// Plan is the last good one, or nil.
func (l *Loop) Plan() *drive.Result { return l.plan }

// Spent estimates the running cost so far.
func (l *Loop) Spent() float64 { return l.spent }

// Apply returns the user's controls of the plan at a time, or at the present one if that is no later.
func (l *Loop) Apply(time float64) []float64 {
	if !(time > l.now && finite(time)) {
		time = l.now
	}
	const instant = 1e-6 // of the horizon: a solver leaves that much of a leg that takes no time
	path, at := l.plan.Path, l.spot(time)
	for k := at.Interval; k+2 < len(path.Time) && path.When(k, 1) <= time+instant*(l.end()-l.job.Model.Start); k++ {
		if path.IsGate(k) {
			at = model.Spot{Interval: k + 1}
		}
	}
	return path.ControlsAt(at)[:len(l.past.Controls)]
}

// Replan moves on to a report, and plans from there. After an error, nothing has changed but that there may be a first plan.
func (l *Loop) Replan(ctx context.Context, r Report) (o Outcome, err error) {
	if r.Time, err = l.check(r); err != nil {
		return o, err
	}
	unplanned := l.plan == nil && r.Time > l.now && !l.past.Slides
	if unplanned { // the way here is taken to have been the best one
		l.solve(ctx, &o)
		o.Fresh, o.Warnings = false, nil
	}
	lost := unplanned && l.plan == nil && (l.remembers() || len(r.States) < len(l.past.States))
	next := l.copy()
	if !lost {
		o.Warnings = next.advance(r)
	}
	if err := next.revise(r); err != nil {
		return Outcome{Work: o.Work, Recursion: o.Recursion, Site: o.Site}, err
	}
	switch *l = next; {
	case lost:
		o.Message = "there is no plan from the start, to tell what has happened since: " + o.Message
	case l.finished():
		o.Status, o.Message = Finished, fmt.Sprintf("the horizon ended at %v", l.end())
	default:
		l.solve(ctx, &o)
	}
	return o, nil
}

// copy returns a loop whose past may change without that of this one.
func (l *Loop) copy() Loop {
	c, p := *l, l.past
	c.past.Moments, c.past.Controls, c.past.Tallies, c.past.Used = slices.Clip(p.Moments), slices.Clone(p.Controls), slices.Clone(p.Tallies), slices.Clone(p.Used)
	c.past.Ends, c.past.Sizes = slices.Clip(p.Ends), slices.Clone(p.Sizes)
	return c
}

// check finds the faults of a report. It returns its time, moved to a node that it misses by rounding.
func (l *Loop) check(r Report) (float64, error) {
	m := l.job.Model
	switch {
	case !finite(r.Time):
		return 0, fmt.Errorf("ocp: the time is %v", r.Time)
	case r.Time < l.now-l.past.Slack:
		return 0, fmt.Errorf("ocp: time runs backwards, from %v to %v", l.now, r.Time)
	}
	for _, name := range slices.Sorted(maps.Keys(r.States)) {
		if _, err := model.Pick("state", name, model.Names(m.States)); err != nil {
			return 0, err
		} else if !finite(r.States[name]) {
			return 0, fmt.Errorf("ocp: the state %s is reported as %v", name, r.States[name])
		}
	}
	if l.past.Slides {
		return max(r.Time, l.now), nil
	}
	if node := l.nodes[model.Nearest(l.nodes, r.Time)]; l.same(node, r.Time) {
		r.Time = node
	} else if m.Scheme.Discrete && r.Time < l.end() {
		return 0, fmt.Errorf("ocp: the model is in discrete time, and has no step at %v; the nearest is %v", r.Time, node)
	}
	return max(r.Time, l.now), nil
}

// revise takes what a report changes of the problem, unless what is left of that is at fault.
func (l *Loop) revise(r Report) error {
	for i, value := range r.Constants {
		if value == l.job.Model.Constants[i].Value {
			continue
		}
		if l.onCourse = false; l.job.Memory != nil {
			l.job.Memory = new(recursion.Memory)
		}
		if l.job.Model.Constants[i].Value, l.Graph.Knobs()[i] = value, value; l.session != nil && !l.session.Turn(i, value) {
			l.session = nil
		}
	}
	if r.Job == nil {
		return nil
	} else if err := l.Replace(*r.Job); err != nil || l.finished() {
		return err
	}
	grid := l.grid()
	return drive.Check(l.remainder(grid, rewrite.Waiver{Until: grid[1]}))
}

// Turnable reports whether the constants can take some values with no new parse.
func (l *Loop) Turnable(constants []float64) bool {
	for i, value := range constants {
		if l.session == nil || !l.session.Turnable(i, value) {
			return false
		}
	}
	return true
}

// Replace takes another job with the same start and variables. After an error, nothing has changed.
func (l *Loop) Replace(job drive.Job) error {
	if job.Model, job.Guess = job.Model.Clone(), l.job.Guess; !l.past.Slides {
		job.Memory = new(recursion.Memory)
	}
	var parameters []float64
	if l.plan != nil {
		parameters = l.plan.Path.Parameters
	}
	meter, err := newMeter(job.Model, parameters)
	switch {
	case err != nil:
		return err
	case l.past.Slides && meter.chosen != nil:
		return errors.New("ocp: a time that the solver chooses comes only once, so a horizon that has one cannot slide; least(...) covers each horizon anew")
	case l.committed() && (len(meter.tallies) != len(l.tallies) || len(meter.Integral) != len(l.Integral)):
		return errors.New("ocp: the number of integrals and peaks cannot change between plans")
	case l.plan != nil && !slices.Equal(followed(meter.Model), followed(l.Model)):
		return errors.New("ocp: the controls that previous(...) reads, and the order in which it first does, cannot change between plans")
	}
	layout, err := l.survey(job.Model)
	if err != nil {
		return err
	}
	if l.job, l.meter, l.layout, l.session, l.onCourse = job, meter, layout, nil, false; l.plan == nil {
		l.past.Sizes = make([]float64, len(meter.Variables()))
	}
	return nil
}

// committed reports whether the parameters have been used, and so can no longer be chosen.
func (l *Loop) committed() bool { return !l.past.Slides && l.now > l.job.Model.Start && l.plan != nil }

func (l *Loop) finished() bool { return !l.past.Slides && l.now >= l.end()-l.past.Slack }

func finite(x float64) bool { return x-x == 0 }
