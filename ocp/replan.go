package ocp

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"time"
)

// Finished is the status of an [Answer] to a report from the end of the horizon, or after it.
const Finished Status = "finished"

// Report tells [Solver.Replan] how things stand.
type Report struct {
	Time float64
	// States holds those that were measured. The others come from the last plan or,
	// before the first, from the problem.
	States map[string]float64
	// Problem, if set, replaces the problem from now on, as when a constant or a forecast
	// has changed. It keeps the start and the variables. If it differs only in its
	// constants, that is as cheap as [Solver.Set] can be. The solver keeps its slices.
	Problem *Problem
}

// Answer is what [Solver.Replan] advises.
type Answer struct {
	// Status and Message are those of the solve, or Finished.
	Status  Status
	Message string
	// Warnings are those of a new plan, and what had to be assumed for it.
	Warnings []string
	// Fresh reports whether Plan was made for this report. If not, it is the last good one, or nil.
	Fresh bool
	// Plan runs from the time for which it was made. Its cost is the running cost from there
	// on, plus the whole Mayer cost.
	Plan *Solution
	// Apply holds each control of Plan at the time of the report.
	Apply []Value
	// Spent estimates the running cost so far, if the plans were followed.
	Spent float64
	// Stats counts the work of all the solves for this report.
	Stats Stats
}

// Replan plans the rest of the horizon from a report, starting from the last plan. The end
// stays fixed unless [Settings.Slide] is set. Scored times that have passed keep their states,
// and integrals, peaks, switches and dwells carry on as if the plans were followed.
// Parameters keep their values once time has passed, unless the horizon slides.
//
// The answer is never nil. With an error, or a solve that finds nothing feasible, it
// holds the last good plan, and Replan may be called again. An error means that the report
// is at fault and has changed nothing, or that the problem cannot be planned again, as one with phases cannot.
func (s *Solver) Replan(ctx context.Context, r Report) (*Answer, error) {
	began, a := time.Now(), &Answer{Status: Failed}
	err := s.replan(ctx, r, a)
	if err != nil {
		a.Status, a.Message = Failed, err.Error()
	}
	if c := s.course; c != nil && c.plan != nil {
		now := c.now
		if r.Time > now && finite(r.Time) {
			now = r.Time
		}
		a.Plan, a.Spent = c.plan, c.spent
		for i, u := range c.plan.ControlAt(now + c.past.slack) {
			a.Apply = append(a.Apply, Value{c.plan.Controls[i].Name, u})
		}
	}
	a.Stats.Elapsed = time.Since(began)
	return a, err
}

func (s *Solver) replan(ctx context.Context, r Report, a *Answer) (err error) {
	if ctx == nil {
		return errNoContext
	}
	if s.course == nil {
		if s.course, err = newCourse(s); err != nil {
			return err
		}
	}
	c := s.course
	if r.Time, err = c.check(r); err != nil {
		return err
	}
	unplanned := c.plan == nil && r.Time > c.now && !c.settings.Slide
	if unplanned { // the way here is taken to have been the best one
		c.solve(ctx, a)
		a.Fresh, a.Warnings = false, nil
	}
	if r.Problem != nil {
		if err := s.revise(r); err != nil {
			return err
		}
	}
	if unplanned && c.plan == nil && (c.remembers() || len(r.States) < len(c.states)) {
		a.Message = "there is no plan from the start, to tell what has happened since: " + a.Message
		return nil
	}
	if c.advance(r, a); c.finished() {
		a.Status, a.Message = Finished, fmt.Sprintf("the horizon ended at %v", c.end())
		return nil
	}
	c.solve(ctx, a)
	return nil
}

// check finds the faults of a report. It returns its time, moved to a node that it misses by rounding.
func (c *course) check(r Report) (float64, error) {
	switch {
	case !finite(r.Time):
		return 0, fmt.Errorf("ocp: the time is %v", r.Time)
	case r.Time < c.now-c.past.slack:
		return 0, fmt.Errorf("ocp: time runs backwards, from %v to %v", c.now, r.Time)
	}
	for _, name := range slices.Sorted(maps.Keys(r.States)) {
		if !slices.ContainsFunc(c.problem.States, func(x State) bool { return x.Name == name }) {
			return 0, unknownName("state", name, c.problem.States, func(x State) string { return x.Name })
		} else if !finite(r.States[name]) {
			return 0, fmt.Errorf("ocp: the state %s is reported as %v", name, r.States[name])
		}
	}
	if c.settings.Slide {
		return max(r.Time, c.now), nil
	}
	if node := c.nodes[nearest(c.nodes, r.Time)]; math.Abs(node-r.Time) <= c.past.slack {
		r.Time = node
	} else if c.problem.Scheme.Discrete && r.Time < c.end() {
		return 0, fmt.Errorf("ocp: the model is in discrete time, and has no step at %v; the nearest is %v", r.Time, node)
	}
	return max(r.Time, c.now), nil
}

// revise takes the problem of a report. After an error, nothing has changed.
func (s *Solver) revise(r Report) error {
	c, old, p := s.course, s.problem, *r.Problem
	p.Constants, p.States = slices.Clone(p.Constants), slices.Clone(p.States)
	p.Controls, p.Parameters = slices.Clone(p.Controls), slices.Clone(p.Parameters)
	if err := p.check(); err != nil {
		return err
	} else if p.Start != old.Start || (p.FreeEnd == nil) != (old.FreeEnd == nil) || len(p.Phases) > 0 || !slices.Equal(p.variableNames(), old.variableNames()) {
		return errors.New("ocp: the start, the kind of end and the variables of a problem cannot change between plans")
	}
	s.problem = p
	if !reflect.DeepEqual(p.bare(), old.bare()) || !c.turnable() {
		if err := c.tryProblem(r); err != nil {
			s.problem = old
			return err
		}
		c.stale = true
	}
	s.whole.model, s.whole.run, s.held.model, s.held.run = nil, nil, nil, nil
	return nil
}

// variableNames lists the states, the controls and the parameters, with an empty name after each kind.
func (p *Problem) variableNames() (names []string) {
	for _, x := range p.States {
		names = append(names, x.Name)
	}
	names = append(names, "")
	for _, u := range p.Controls {
		names = append(names, u.Name)
	}
	names = append(names, "")
	for _, q := range p.Parameters {
		names = append(names, q.Name)
	}
	return names
}

// bare returns the problem without the values of its constants, and without what only serves a first plan.
func (p Problem) bare() Problem {
	p.Constants, p.States, p.Controls = slices.Clone(p.Constants), slices.Clone(p.States), slices.Clone(p.Controls)
	for i := range p.Constants {
		p.Constants[i].Value = 0
	}
	for i := range p.States {
		p.States[i].Guess, p.States[i].Initial = nil, nil
	}
	for i := range p.Controls {
		p.Controls[i].Guess = nil
	}
	return p
}
