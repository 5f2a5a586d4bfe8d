package ocp

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// Solver is a compiled problem, to be solved again and again as its numbers change.
// It is not safe for concurrent use.
type Solver struct {
	problem  Problem
	settings Settings
	// whole serves Solve, and held the pins that Through was last given.
	whole, held *session
	// course is nil until Replan is called.
	course *course
}

// session is one compiled form of a problem, with what its last solve has left.
type session struct {
	model *compiled
	// run is nil unless the last solve converged, and last is the latest that did.
	run  *run
	last *Solution
}

// NewSolver compiles a problem. Settings may be nil. The errors are those of [Solve].
func NewSolver(p Problem, settings *Settings) (*Solver, error) {
	if p.Simulator != nil {
		return nil, errors.New("ocp: a problem that is scored by a program can be solved, but not kept to plan again")
	}
	p.Constants, p.States = slices.Clone(p.Constants), slices.Clone(p.States)
	p.Controls, p.Parameters = slices.Clone(p.Controls), slices.Clone(p.Parameters)
	s := &Solver{problem: p, whole: &session{}, held: &session{}}
	if settings != nil {
		s.settings = *settings
	}
	err := s.settings.check()
	if err == nil {
		s.whole.model, err = compileWithKnobs(&s.problem, s.settings, nil)
	}
	if err != nil {
		return nil, err
	}
	s.whole.last = s.settings.Guess
	return s, nil
}

// Solve is [Solve], but starts from the last solution that converged. If the problem is
// smooth and the grid is not refined, a solve that succeeds from there allocates only its result.
func (s *Solver) Solve(ctx context.Context) (solution *Solution, err error) {
	if s.whole.model == nil {
		if s.whole.model, err = compileWithKnobs(&s.problem, s.settings, nil); err != nil {
			return nil, err
		}
	}
	return s.whole.solve(ctx, &s.settings)
}

func (s *session) solve(ctx context.Context, settings *Settings) (solution *Solution, err error) {
	if ctx == nil {
		return nil, errNoContext
	}
	began, before := time.Now(), s.run
	if s.run = nil; before != nil && before.solveAgain(ctx) {
		s.run, solution = before, before.solution(ctx)
	} else if solution, err = s.solveAfresh(ctx, *settings, before); err != nil {
		return nil, err
	}
	if solution.Status == Converged {
		s.last = solution
	} else {
		s.run = nil
	}
	solution.Stats.Elapsed = time.Since(began)
	return solution, nil
}

func (s *session) solveAfresh(ctx context.Context, settings Settings, before *run) (*Solution, error) {
	if settings.Guess = s.last; settings.Starts > 1 {
		return solveFromStarts(ctx, s.model.problem, settings)
	}
	if c := s.model; c.held == nil && (c.fences != nil || c.discrete && c.overdetermined()) { // these compile again as they go
		return solveFromStart(ctx, c.problem, settings, 0)
	}
	first, err := s.model.firstPlan(settings)
	if err != nil {
		return nil, err
	}
	if before != nil && len(s.model.score.Pinned) > 0 && !s.model.FreeEnd && settings.Journal == nil && settings.Remote == nil {
		first.scheme, first.grid, first.inner = before.plan.scheme, before.plan.grid, before.inner
	}
	return s.model.solve(ctx, settings, first, func(r *run) { s.run = r })
}

// Set changes a constant, for the formulas that name it. That takes no new compiling,
// unless the constant shapes the problem: as a time, an exponent or the limit of an
// integral, or in a term with a jump or a kink. After an error, nothing has changed.
func (s *Solver) Set(name string, value float64) error {
	i := slices.IndexFunc(s.problem.Constants, func(k Value) bool { return k.Name == name })
	if i < 0 {
		return unknownName("constant", name, s.problem.Constants, func(k Value) string { return k.Name })
	}
	old := s.problem.Constants[i].Value
	return s.change(func() { s.problem.Constants[i].Value = value }, func() { s.problem.Constants[i].Value = old }, func(c *compiled) bool {
		if knob := c.knobs[i]; knob >= 0 {
			c.Graph.Knobs()[knob] = value
			return true
		}
		return value == old
	})
}

// SetInitial changes the initial value of a state.
func (s *Solver) SetInitial(state string, value float64) error {
	i := slices.IndexFunc(s.problem.States, func(x State) bool { return x.Name == state })
	if i < 0 {
		return unknownName("state", state, s.problem.States, func(x State) string { return x.Name })
	}
	old := s.problem.States[i].Initial
	return s.change(func() { s.problem.States[i].Initial = &value }, func() { s.problem.States[i].Initial = old }, func(c *compiled) bool {
		c.States[i].Initial = value
		return old != nil && !c.readsInitial[i]
	})
}

// SetBounds changes the bounds of a state, a control or a parameter. Either may be infinite.
func (s *Solver) SetBounds(name string, lower, upper float64) error {
	p := &s.problem
	var names []string
	var bounds [][2]**float64
	for i := range p.States {
		names, bounds = append(names, p.States[i].Name), append(bounds, [2]**float64{&p.States[i].Min, &p.States[i].Max})
	}
	for i := range p.Parameters {
		names, bounds = append(names, p.Parameters[i].Name), append(bounds, [2]**float64{&p.Parameters[i].Min, &p.Parameters[i].Max})
	}
	for i := range p.Controls {
		names, bounds = append(names, p.Controls[i].Name), append(bounds, [2]**float64{&p.Controls[i].Min, &p.Controls[i].Max})
	}
	i := slices.Index(names, name)
	if i < 0 {
		return unknownName("variable", name, names, func(n string) string { return n })
	}
	set := func(lower, upper *float64) func() { return func() { *bounds[i][0], *bounds[i][1] = lower, upper } }
	return s.change(set(&lower, &upper), set(*bounds[i][0], *bounds[i][1]), func(c *compiled) bool {
		for _, group := range [][]shooting.Variable{c.States, c.Parameters, c.Controls} {
			if j := slices.IndexFunc(group, func(v shooting.Variable) bool { return v.Name == name }); j >= 0 {
				group[j].Lower, group[j].Upper = lower, upper
			}
		}
		// What is known of jumps, kinks and differences rests on the bounds.
		return len(c.Graph.Rough(c.Inputs()[1:], c.Running()...))+len(c.score.Rough)+len(c.Calls)+len(c.Phases) == 0
	})
}

// change edits the problem. Update makes the same change in a compiled model, or reports that it cannot.
func (s *Solver) change(edit, undo func(), update func(*compiled) bool) error {
	if s.settings.Journal != nil || s.settings.Remote != nil {
		return errors.New("ocp: a journal and remote workers belong to one problem, so a solver that has them cannot change it")
	}
	edit()
	if err := s.problem.check(); err != nil {
		undo()
		return err
	}
	if s.course != nil {
		s.course.stale = true
	}
	for _, session := range [2]*session{s.held, s.whole} {
		if session.model != nil && !update(session.model) {
			session.model, session.run = nil, nil
		} else if session.run != nil && !session.run.inner.Refresh() {
			session.run = nil
		}
	}
	var err error
	if s.whole.model == nil {
		if s.whole.model, err = compileWithKnobs(&s.problem, s.settings, nil); err != nil {
			undo()
			s.held.model, s.held.run = nil, nil
		}
	}
	return err
}

func unknownName[T any](kind, name string, known []T, nameOf func(T) string) error {
	names := make([]string, len(known))
	for i, k := range known {
		names[i] = nameOf(k)
	}
	if near, ok := formula.Nearest(name, names); ok {
		return fmt.Errorf("ocp: the problem has no %s %q; did you mean %q?", kind, name, near)
	}
	return fmt.Errorf("ocp: the problem has no %s %q", kind, name)
}

// solveAgain repeats the solve of a smooth problem from its answer, in the same memory.
// It reports whether that gave an answer that is beyond doubt.
func (r *run) solveAgain(ctx context.Context) bool {
	return r.smooth() && r.inner.Again(ctx, r.judge.Answer().Outcome) && r.reviewed()
}

// smooth reports whether the run is a single smooth solve.
func (r *run) smooth() bool {
	c := r.model
	return len(c.score.Rough)+len(c.score.Pinned) == 0 && r.settings.Method != Controls && r.settings.Refine == 0 && r.plan.requests == nil && !c.movingEdges
}

// reviewed judges and audits an answer that was solved again, and reports whether it is beyond doubt.
func (r *run) reviewed() bool {
	t := r.judge.Answer()
	r.judge.Reconsider(t)
	r.check()
	return r.sound() && !r.misjudged() && !r.inner.BreaksPrinciple(t.Outcome, r.trajectory)
}
