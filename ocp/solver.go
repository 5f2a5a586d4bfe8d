package ocp

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/replan"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// Solver is a compiled problem, to be solved again and again as its numbers change.
// It is not safe for concurrent use.
type Solver struct {
	problem  Problem
	settings Settings
	// job is the problem as it was parsed. It has no model if the problem has changed since.
	job drive.Job
	// whole serves Solve, and held the pins that Through was last given.
	whole, held session
	pins        []rewrite.Pin
	// loop is nil until Replan is called, and outdated is set if it has yet to hear of a change. Plan is its last one.
	loop     *replan.Loop
	outdated bool
	plan     *Solution
}

// session is one compiled form of a problem, or nil, with the trajectory to start from.
type session struct {
	*drive.Session
	last *model.Trajectory
}

// NewSolver compiles a problem. Settings may be nil. The errors are those of [Solve].
func NewSolver(p Problem, settings *Settings) (*Solver, error) {
	if p.Simulator != nil {
		return nil, errors.New("ocp: a problem that is scored by a program can be solved, but not kept to plan again")
	}
	s := &Solver{problem: p.withOwnNumbers()}
	if settings != nil {
		s.settings = *settings
	}
	if err := s.settings.check(); err != nil {
		return nil, err
	} else if err := s.open(); err != nil {
		return nil, err
	}
	s.whole.last, s.held.last = s.job.Guess, s.job.Guess
	return s, nil
}

// withOwnNumbers returns a copy in which a solver may change them.
func (p Problem) withOwnNumbers() Problem {
	p.Constants, p.States = slices.Clone(p.Constants), slices.Clone(p.States)
	p.Controls, p.Parameters = slices.Clone(p.Controls), slices.Clone(p.Parameters)
	return p
}

// parsed returns the job of the problem as it is now.
func (s *Solver) parsed() (job drive.Job, err error) {
	if s.job.Model == nil {
		if job, err = s.problem.job(s.settings); err != nil {
			return job, err
		}
		s.job = job
	}
	return s.job, nil
}

// open makes sure of a session for Solve.
func (s *Solver) open() error {
	if s.whole.Session != nil {
		return nil
	}
	job, err := s.parsed()
	if err == nil {
		job.Guess = cmp.Or(s.whole.last, job.Guess)
		s.whole.Session, err = drive.NewSession(job)
	}
	return public(err)
}

// Solve is [Solve], but starts from the last solution that converged. If the problem is
// smooth and the grid is not refined, a solve that succeeds from there allocates only its result.
func (s *Solver) Solve(ctx context.Context) (solution *Solution, err error) {
	if s.problem.isUncertain(s.settings) {
		if solution, err = Solve(ctx, s.problem, &s.settings); err == nil && solution.Status == Converged {
			s.settings.Guess = solution
		}
		return solution, err
	} else if err := s.open(); err != nil {
		return nil, err
	}
	return s.whole.solve(ctx)
}

func (s *session) solve(ctx context.Context) (*Solution, error) {
	if ctx == nil {
		return nil, errNoContext
	}
	began := time.Now()
	s.Settings().Guess = s.last
	result, err := s.Solve(ctx)
	if err != nil {
		return nil, public(err)
	} else if result.Status == Converged {
		s.last = result.Path
	}
	solution := solutionOf(result)
	solution.Stats.Elapsed = time.Since(began)
	return solution, nil
}

// Set changes a constant, for the formulas that name it. That takes no new compiling,
// unless the constant shapes the problem: as a time, an exponent or the limit of an
// integral, or in a term with a jump or a kink. After an error, nothing has changed.
func (s *Solver) Set(name string, value float64) error {
	i, err := place("constant", name, s.problem.Constants, func(k Value) string { return k.Name })
	if err != nil {
		return err
	}
	old := s.problem.Constants[i].Value
	return s.change(func() { s.problem.Constants[i].Value = value }, func() { s.problem.Constants[i].Value = old },
		func(d *drive.Session) bool { return d.Turn(i, value) })
}

// SetInitial changes the initial value of a state, which replaces a formula too.
func (s *Solver) SetInitial(state string, value float64) error {
	i, err := place("state", state, s.problem.States, func(x State) string { return x.Name })
	if err != nil {
		return err
	}
	x, old := &s.problem.States[i], s.problem.States[i]
	return s.change(func() { x.Initial, x.InitialFormula = &value, "" }, func() { *x = old },
		func(d *drive.Session) bool { return d.SetInitial(i, value) })
}

// SetBounds changes the bounds of a state, a control or a parameter. Either may be infinite. They replace formulas too.
func (s *Solver) SetBounds(name string, lower, upper float64) error {
	p := &s.problem
	var names []string
	type fields struct {
		min, max               **float64
		minFormula, maxFormula *string
	}
	var all []fields
	for i := range p.States {
		x := &p.States[i]
		names, all = append(names, x.Name), append(all, fields{&x.Min, &x.Max, &x.MinFormula, &x.MaxFormula})
	}
	for i := range p.Parameters {
		q := &p.Parameters[i]
		names, all = append(names, q.Name), append(all, fields{&q.Min, &q.Max, &q.MinFormula, &q.MaxFormula})
	}
	for i := range p.Controls {
		u := &p.Controls[i]
		names, all = append(names, u.Name), append(all, fields{&u.Min, &u.Max, &u.MinFormula, &u.MaxFormula})
	}
	i, err := model.Pick("variable", name, names)
	if err != nil {
		return err
	}
	f, sized := all[i], p.sizings() != nil // the parser has derived bounds from those of the parameters
	set := func(lower, upper bound) func() {
		return func() {
			*f.min, *f.minFormula, *f.max, *f.maxFormula = lower.number, lower.formula, upper.number, upper.formula
		}
	}
	return s.change(set(bound{number: &lower}, bound{number: &upper}), set(bound{*f.min, *f.minFormula}, bound{*f.max, *f.maxFormula}),
		func(d *drive.Session) bool { return !sized && d.SetBounds(name, lower, upper) })
}

// change edits the problem. Update makes the same change in a session, or reports that it cannot.
func (s *Solver) change(edit, undo func(), update func(*drive.Session) bool) error {
	if s.settings.Journal != nil || s.settings.Remote != nil {
		return errors.New("ocp: a journal and remote workers belong to one problem, so a solver that has them cannot change it")
	}
	edit()
	if err := s.problem.check(); err != nil {
		undo()
		return err
	}
	s.job.Model, s.outdated = nil, true
	for _, own := range [2]*session{&s.held, &s.whole} {
		if own.Session != nil && !update(own.Session) {
			own.Session = nil
		}
	}
	err := s.open()
	if err != nil {
		undo()
		s.job.Model, s.held.Session = nil, nil
	}
	return err
}

// place finds the thing of a given name.
func place[T any](kind, name string, known []T, nameOf func(T) string) (int, error) {
	if i := slices.IndexFunc(known, func(k T) bool { return nameOf(k) == name }); i >= 0 {
		return i, nil
	}
	names := make([]string, len(known))
	for i, k := range known {
		names[i] = nameOf(k)
	}
	return model.Pick(kind, name, names)
}
