package drive

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// A model with targets to pass at any time, or with obstacles, goes to the search for courses. That asks for the solves of routes (route.go).

func (d *driver) takesCourses() bool { return d.Method == method.Default && !d.Branch }

// acceptCourse gives it the model, unless a usual run can take that as it stands.
func (d *driver) acceptCourse() {
	if d.takesCourses() {
		if c := course.Accept(d.written); c != nil && !c.Smooth() {
			d.course = c
			return
		}
	}
	d.written = rewrite.OnNodes(d.written, func(int) bool { return true })
}

// searchCourse returns the outcome of a search, and the result of the route that has its answer, if one has.
func (d *driver) searchCourse(ctx context.Context, c *course.Problem, o course.Options) (*course.Outcome, *Result, error) {
	var kept *Result
	o.Gap, o.Margin, o.Workers = d.Gap, d.Margin, d.workers()
	outcome, err := c.Solve(ctx, func(ctx context.Context, r course.Request) (course.Reply, error) { return d.solveRoute(ctx, r, &kept) }, o)
	return outcome, kept, err
}

// fly solves a course.
func (d *driver) fly(ctx context.Context) (*Result, error) {
	var told Result
	sign, best := d.written.Sign, math.Inf(1)
	o, kept, err := d.searchCourse(ctx, d.course, course.Options{Refine: d.Refine > 0, MaxSolves: d.budget(), Guess: d.Guess, Progress: func(solves int, cost float64) {
		p := Progress{Solves: solves, Cost: math.NaN()}
		if finite(cost) {
			p.Cost = sign*cost + 0
		}
		if cost < best {
			best, told.History = cost, append(told.History, p)
		}
		if d.Progress != nil {
			d.Progress(p)
		}
	}})
	if err != nil {
		return nil, err
	}
	s := d.reportCourse(o, kept)
	switch s.History, s.Work, s.Routes, s.Method = told.History, o.Work, o.Routes, Course; {
	case ctx.Err() != nil && s.Optimality == Open:
		s.Status, s.Message = EndedBy(ctx)
	case o.Spent && s.Optimality == Open:
		s.Status, s.Message = status.Budget, fmt.Sprintf("all %d inner solves were used", d.budget())
	case s.Feasible && o.Kept:
		return s, nil
	case s.Feasible:
		s.Status = status.Converged
	case o.Exhausted:
		s.Status, s.Message = status.Infeasible, "no route was found"
	default:
		s.Status, s.Message = status.Failed, "no route was found, and some solves failed"
	}
	if !s.Feasible && (s.Status == status.Budget || s.Status == status.Interrupted) {
		s.Message += "; nothing feasible was found, and the worst violation is in " + o.Audit.Violation.Where()
	} else if !s.Feasible {
		s.Message += "; the worst violation is in " + o.Audit.Violation.Where()
	}
	return s, nil
}

// reportCourse makes the result of an answer. That of its route, if it has one, tells what the solver alone knows.
func (d *driver) reportCourse(o *course.Outcome, route *Result) *Result {
	m, sign, report := d.course.Written, d.written.Sign, &o.Audit
	s := &Result{JumpDistance: math.Inf(1), Optimality: Open, CostScale: math.Abs(report.Mayer) + math.Abs(report.Lagrange)}
	if o.Kept {
		s = route
	} else if o.Path.Costates = nil; report.Passed() {
		s.measureGrid(report, s.CostScale)
	}
	s.Mayer, s.Lagrange, s.Feasible, s.Violation = sign*report.Mayer+0, sign*report.Lagrange+0, report.Passed() && finite(o.Cost), report.Violation.Share
	if s.Manner = report.Manner; m.Opaque == nil {
		s.Levels = d.course.Levels(o.Answer)
	}
	s.Cost, s.Path, s.Shown, s.Passings = s.Mayer+s.Lagrange, o.Path, o.Path.Shown(m), o.Passings
	s.Flow = model.Flow{Model: m, Trajectory: o.Path, Sizes: flowSizes(report.Sizes), Knobs: slices.Clone(m.Graph.Knobs())}
	var warnings []string
	s.Algebraic, warnings = m.AlgebraicAlong(o.Path, s.Shown)
	if s.warn(warnings...); !o.Whole || !o.Kept {
		s.Optimality, s.Bound = Open, nil
	}
	if s.Feasible && o.Exhausted && s.Optimality == Open && s.Bound == nil && cmp.Or(s.Status, status.Converged) == status.Converged {
		s.Optimality = Local
	} else if !o.Exhausted && s.Optimality == Local {
		s.Optimality = Open
	}
	s.warn(o.Warnings...)
	if d.Journal != nil || d.Remote != nil {
		s.warn("the routes of a course are neither journalled nor sent to workers")
	}
	return s
}

// otherSides tries the other sides of the discs, if the answer touches one or is not feasible. The best route becomes the guess of one more run.
func (d *driver) otherSides() improvement {
	var exhausted bool
	return func(ctx context.Context, kept *run, tried *attempt) (*run, *plan) {
		if tried != nil {
			if tried.run != nil && tried.sound() && (!kept.sound() || tried.cost() < kept.cost()) {
				kept = tried.run
			} else {
				exhausted = false
			}
			kept.open = kept.open || !exhausted
			return kept, nil
		}
		c := d.discs()
		if c == nil || ctx.Err() != nil || kept.spent() || kept.sound() && !c.Touches(kept.path) || c.Check(d.checkRoute) != nil {
			return kept, nil
		}
		o := course.Options{MaxSolves: max(1, kept.plan.solves-d.work.Solves)}
		if kept.sound() {
			o.Guess = kept.path
		}
		outcome, _, err := d.searchCourse(ctx, c, o)
		d.work, exhausted = d.work.Plus(outcome.Work), err == nil && outcome.Exhausted
		if err != nil || !outcome.Audit.Passed() || kept.sound() && outcome.Cost >= kept.cost()-1e-5*kept.costScale() {
			kept.open, kept.work = kept.open || !exhausted, d.work
			return kept, nil
		}
		options := kept.plan.options
		options.Ends = outcome.Path.Ends
		next := d.afresh(options, outcome.Path)
		next.optional = true
		return kept, next
	}
}

// discs returns the model as a course whose only choices are their sides, or nil. A plan that follows another keeps to the sides of that.
func (d *driver) discs() *course.Problem {
	if !d.takesCourses() || d.Brief || d.warm || len(d.written.Path) == 0 || d.Journal != nil || d.Remote != nil {
		return nil
	}
	written := d.written.Clone()
	if written.Graph = written.Graph.Clone(); slices.Contains(d.Keep, true) { // a shape must be known by its numbers
		job := d.Job
		job.Keep = nil
		folded, err := prepare(job)
		if err != nil {
			return nil
		}
		written = folded.written
	}
	if c := course.Accept(written); c != nil && c.Smooth() {
		return c
	}
	return nil
}
