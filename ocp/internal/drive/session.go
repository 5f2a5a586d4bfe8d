package drive

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// Session is a job that is solved again and again as its numbers change. It is not safe for concurrent use.
// A method that changes a number reports false if that takes another session.
type Session struct {
	driver *driver
	// run is nil unless the last solve converged.
	run   *run
	spare stage.Point
}

// NewSession lowers a job. It keeps as symbols the constants that can be, unless workers, who fold them all, must get the same bits.
func NewSession(job Job) (*Session, error) {
	if job.Model = job.Model.Clone(); job.Remote == nil && job.MILP == "" {
		job.Keep = rewrite.Changeable(job.Model)
	}
	d, err := newDriver(job)
	if err == nil && (d.alongTime() || d.first.OnGrid || d.first.Unseen) && slices.Contains(job.Keep, true) { // what such a program knows of ranges rests on them all
		job.Keep = nil
		d, err = newDriver(job)
	}
	if err != nil {
		return nil, err
	}
	return &Session{driver: d}, nil
}

// Settings are those of the next solve.
func (s *Session) Settings() *Settings { return &s.driver.Settings }

// Problem is what the job was lowered to. It is nil if a method along time takes that.
func (s *Session) Problem() *method.Problem {
	if s.driver.alongTime() {
		return nil
	}
	return s.driver.first
}

// Model is that of the job, after its edit.
func (s *Session) Model() *model.Model { return s.driver.written }

// Forget makes the next solve start from the guess of the settings.
func (s *Session) Forget() { s.run = nil }

// Solve starts from the last answer. If the problem is smooth and the grid is not refined, a solve that succeeds from there allocates only its result.
func (s *Session) Solve(ctx context.Context) (result *Result, err error) {
	before := s.run
	if s.run = nil; before != nil && before.single() && before.inner.Again(ctx, before.judge.Answer().Outcome) && before.reviewed() &&
		!before.inner.BreaksPrinciple(before.judge.Answer().Outcome, before.trajectory) {
		s.run, result = before, before.result(ctx)
	} else if result, err = s.solveAfresh(ctx, before); err != nil {
		return nil, err
	}
	if result.Status != status.Converged {
		s.run = nil
	}
	return result, nil
}

func (s *Session) solveAfresh(ctx context.Context, before *run) (result *Result, err error) {
	d := s.driver
	switch {
	case d.MILP != "":
		return d.consult(ctx)
	case d.Starts > 1:
		return d.solveFromStarts(ctx)
	case d.alongTime():
		return d.solveFrom(ctx, 0)
	case d.lowerings > 1 || d.first.Clock != nil && d.Guess != nil: // a graph only grows, and the guess says where the legs end
		if d, err = newDriver(d.Job); err != nil {
			return nil, err
		}
		s.driver, before = d, nil
	}
	first := d.firstPlan()
	if d.warm = before != nil; before != nil && d.first.Score.Searched() && !d.first.FreeEnd && d.Journal == nil && d.Remote == nil {
		first.scheme, first.grid, first.inner = before.plan.scheme, before.plan.grid, before.inner
	}
	r, result, err := d.solve(ctx, first)
	if err == nil && r.problem == d.first {
		s.run = r
		d.Shelf.Prefer(r.inner.Transcription())
	}
	return result, err
}

// single reports whether the run is one smooth solve, and all there is to do.
func (r *run) single() bool {
	p := r.problem
	return p.Score.Smooth() && r.Method != method.Controls && r.Refine == 0 && r.Journal == nil && r.Remote == nil && !p.Line.Fenced() && !r.edgesMove
}

// reviewed judges and audits an answer that was solved again, and reports whether it passes.
func (r *run) reviewed() bool {
	t := r.judge.Answer()
	r.work = r.inner.Work()
	r.judge.Reconsider(t)
	r.check()
	return r.sound() && !r.misjudged()
}

// models lists those that hold the session's numbers.
func (s *Session) models() [3]*model.Model {
	return [...]*model.Model{s.driver.Model, s.driver.written, s.driver.first.Written}
}

func (s *Session) refresh() bool {
	if s.run != nil && !s.run.inner.Refresh() {
		s.run = nil
	}
	return true
}

// Turnable reports whether constant i can take a value.
func (s *Session) Turnable(i int, value float64) bool {
	return i < len(s.driver.Keep) && s.driver.Keep[i] || s.driver.Model.Constants[i].Value == value
}

// Turn changes constant i.
func (s *Session) Turn(i int, value float64) bool {
	if d := s.driver; d.Model.Constants[i].Value == value || !s.Turnable(i, value) {
		return s.Turnable(i, value)
	}
	s.driver.Model.Constants[i].Value, s.driver.written.Graph.Knobs()[i] = value, value
	return s.refresh()
}

// SetPins changes the values of the pins that the job's edit has made.
func (s *Session) SetPins(pins []rewrite.Pin) {
	knobs := s.driver.written.Graph.Knobs()
	for i, pin := range pins {
		knobs[len(knobs)-len(pins)+i] = pin.Value
	}
}

// plain reports whether nothing that the program has found out rests on the bounds and the initial values.
func (s *Session) plain() bool {
	p := s.Problem()
	return p != nil && !p.OnGrid && !p.Unseen && !p.Centred()
}

// SetInitial changes the initial value of state i.
func (s *Session) SetInitial(i int, value float64) bool {
	p := s.driver.first
	if !s.plain() || p.ReadsInitial || math.IsNaN(p.States[i].Initial) {
		return false
	}
	for _, m := range s.models() {
		m.States[i].Initial = value
	}
	p.States[i].Initial = value
	return s.refresh()
}

// SetBounds changes the bounds of a variable. What is known of jumps, kinks and differences rests on those.
func (s *Session) SetBounds(name string, lower, upper float64) bool {
	p := s.driver.first
	if !s.plain() || !p.Score.Smooth() || len(p.Graph.Rough(p.Inputs()[1:], p.Running()...))+len(p.Calls)+len(p.Phases) > 0 || s.driver.Model.Chooses() {
		return false
	}
	for _, m := range s.models() {
		v := m.Variable(name)
		v.Lower, v.Upper = lower, upper
	}
	for _, group := range [][]shooting.Variable{p.States, p.Parameters, p.Controls} {
		if j := slices.IndexFunc(group, func(v shooting.Variable) bool { return v.Name == name }); j >= 0 {
			group[j].Lower, group[j].Upper = lower, upper
		}
	}
	return s.refresh()
}

// Outside reports whether an initial value of the last solve breaks its bounds.
func (s *Session) Outside() bool {
	return slices.ContainsFunc(s.driver.first.Written.States, func(x model.Variable) bool { return x.Initial < x.Lower || x.Initial > x.Upper })
}

// Onward moves the last solve of a smooth problem to another grid, with new initial values, and repeats it with the same tapes. Parameters
// is nil, or holds them fixed. If the horizon slides, the named times go along. The result is nil unless the answer is beyond doubt,
// or is the nearest to goals that are just out of reach. States that are outside their bounds must be back by the next node.
func (s *Session) Onward(ctx context.Context, times, states, parameters []float64, slides bool) (*Result, smooth.Work) {
	r := s.run
	if s.run = nil; r == nil || !r.single() || slides && len(times) != len(r.plan.grid) {
		return nil, smooth.Work{}
	}
	t, grid := r.judge.Answer(), r.problem.MoveTo(r.plan.grid, times, states, parameters, slides)
	if !t.Move(grid, &s.spare) {
		return nil, smooth.Work{}
	}
	r.plan.grid, r.stations, r.outside = grid, nil, s.Outside()
	r.auditor.Shorten(grid.Intervals())
	found := r.inner.Onward(ctx, t.Outcome)
	nearest := found && t.Status == stage.Infeasible
	if !found || !r.reviewed() && (!nearest || r.misjudged()) || slides && r.auditor.Extrapolations() != nil {
		return nil, r.inner.Work()
	}
	result := r.result(ctx)
	if s.run, result.Nearest = r, nearest; nearest {
		result.Message += "; the plan comes as near to it as it can"
	}
	return result, r.work
}
