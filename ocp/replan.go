package ocp

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/replan"
)

// Finished is the status of an [Answer] to a report from the end of the horizon, or after it.
const Finished Status = replan.Finished

// Report tells [Solver.Replan] how things stand.
type Report struct {
	Time float64
	// States holds those that were measured. The others come from the last plan or,
	// before the first, from the problem.
	States map[string]float64
	// Problem, if set, replaces the problem from now on, as when a constant or a forecast
	// has changed. It keeps the start, the phases and the variables. If it differs only in its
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
	// Where final values are just out of reach, the status is Infeasible, and a fresh plan may come as near to them as it can.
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
// A phase has ended once a report is at or past its end in the last plan. States that are
// reported at that very time are those after any reset.
//
// While the reports bear the last plan out, and neither the problem changes nor the horizon slides, no new
// plan is worse than what is left of the last.
//
// A problem with Uncertain constants needs [Settings.Nominal].
//
// The answer is never nil. With an error, or a solve that finds no plan, it
// holds the last good plan, and Replan may be called again. An error means that the report
// is at fault and has changed nothing, or that the problem cannot be planned again.
func (s *Solver) Replan(ctx context.Context, r Report) (*Answer, error) {
	began := time.Now()
	outcome, err := s.replan(ctx, r)
	a := &Answer{Status: outcome.Status, Message: outcome.Message, Warnings: outcome.Warnings, Fresh: outcome.Fresh}
	if err != nil {
		a.Status, a.Message = Failed, err.Error()
	}
	if s.loop != nil && s.loop.Plan() != nil {
		if s.plan == nil || s.plan.source != s.loop.Plan() {
			s.plan = solutionOf(s.loop.Plan())
			s.plan.Stats.Elapsed = time.Since(began)
		}
		a.Plan, a.Spent = s.plan, s.loop.Spent()
		for i, u := range s.loop.Apply(r.Time) {
			a.Apply = append(a.Apply, Value{s.plan.Controls[i].Name, u})
		}
	}
	a.Stats = statsOf(outcome.Work, outcome.Recursion, outcome.Site)
	a.Stats.Elapsed = time.Since(began)
	return a, err
}

var errReplanUncertain = errors.New("ocp: the mean is that of one plan that is flown to the end, so it says nothing of a loop that plans again; " +
	"plan for the nominal world (--nominal), with a margin for room, or solve once with feedback")

func (s *Solver) replan(ctx context.Context, r Report) (outcome replan.Outcome, err error) {
	if ctx == nil {
		return outcome, errNoContext
	} else if s.problem.isUncertain(s.settings) {
		return outcome, errReplanUncertain
	} else if err := s.updateLoop(); err != nil {
		return outcome, err
	}
	report := replan.Report{Time: r.Time, States: r.States}
	if r.Problem == nil {
		outcome, err = s.loop.Replan(ctx, report)
		return outcome, public(err)
	}
	revised := r.Problem.withOwnNumbers()
	if report.Constants, report.Job, err = s.revision(&revised); err != nil {
		return outcome, err
	}
	if outcome, err = s.loop.Replan(ctx, report); err == nil {
		s.problem, s.job.Model, s.whole.Session, s.held.Session = revised, nil, nil, nil
	}
	return outcome, public(err)
}

// updateLoop makes sure of a loop that knows the problem as it is now.
func (s *Solver) updateLoop() error {
	if s.loop != nil && !s.outdated {
		return nil
	}
	job, err := s.parsed()
	if err == nil && s.loop != nil {
		err = s.loop.Replace(job)
	} else if err == nil {
		job.Guess = s.whole.last
		s.loop, err = replan.New(job, s.settings.Slide)
	}
	s.outdated = err != nil
	return public(err)
}

// revision returns the constants of a revised problem if the loop needs no more, and otherwise its job.
func (s *Solver) revision(p *Problem) (constants []float64, job *drive.Job, err error) {
	old := &s.problem
	if err := p.check(); err != nil {
		return nil, nil, err
	} else if p.isUncertain(s.settings) {
		return nil, nil, errReplanUncertain
	} else if p.Start != old.Start || (p.FreeEnd == nil) != (old.FreeEnd == nil) || !slices.EqualFunc(p.Phases, old.Phases, samePhase) || !slices.Equal(p.variableNames(), old.variableNames()) {
		return nil, nil, errors.New("ocp: the start, the kind of end, the phases and the variables of a problem cannot change between plans")
	}
	for _, k := range p.Constants {
		constants = append(constants, k.Value)
	}
	if reflect.DeepEqual(p.bare(), old.bare()) && s.loop.Turnable(constants) {
		return constants, nil, nil
	}
	parsed, err := p.job(s.settings)
	return nil, &parsed, err
}

// samePhase reports whether two phases have the same name and the same kind of end.
func samePhase(a, b Phase) bool { return a.Name == b.Name && (a.FreeEnd == nil) == (b.FreeEnd == nil) }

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
	p = p.withOwnNumbers()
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
