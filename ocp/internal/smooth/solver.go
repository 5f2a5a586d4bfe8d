// Package smooth is the inner solver. It makes one smooth solve at a time: it chooses
// the engine, starts warm where it can, tries again in other ways where that fails, and
// asks a journal or a worker first if there is one.
package smooth

import (
	"context"
	"math/rand/v2"

	"github.com/plateau-opt/plateau/internal/engines/auglag"
	"github.com/plateau-opt/plateau/internal/engines/riccati"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

const (
	tolerance     = 1e-8
	maxIterations = 1500
	// A warm start that takes longer than this was no good.
	maxWarmIterations = 250
	// FeasibleWithin is the largest scaled violation of a usable trajectory.
	FeasibleWithin = 1e-7
)

// Settings adjust a solver.
type Settings struct {
	// Gonum chooses that engine, and Spare gives it a try where the other fails.
	Gonum, Spare bool
	Workers      int
	// Ceiling limits the size that the cost is taken to have. It may be +Inf.
	Ceiling float64
	// Searched is set if a search follows the first solve, and Rough if the score is not smooth.
	Searched, Rough bool
	// Brief allows only one more start after a failure.
	Brief bool
	// Requests is nil unless solves are journalled or sent away.
	Requests *Requests
}

// Work counts solves and their iterations.
type Work struct {
	Solves, Iterations int
}

// Plus is the sum of two.
func (w Work) Plus(other Work) Work {
	return Work{w.Solves + other.Solves, w.Iterations + other.Iterations}
}

// Solver solves one model on one grid. It is not safe for concurrent use.
type Solver struct {
	model    *shooting.Model
	grid     timeline.Grid
	scheme   shooting.Scheme
	settings Settings
	rng      *rand.Rand

	transcription *shooting.Transcription
	guess         *shooting.Trajectory
	// guided is set if the first guess was an earlier trajectory.
	guided bool
	// spare, if not nil, gets a try when engine fails.
	engine, spare stage.Engine
	splitter      shooting.Splitter
	// simulation is the problem with no objective, once a simulation needs it.
	simulation *shooting.Instance

	// own is the engine of [Solver.Again], and moved holds the variables from which [Solver.Onward] began.
	own   *riccati.Solver
	moved []float64

	nonconvex bool
	work      Work
}

// New returns a solver that starts from an earlier trajectory on the grid, or from the
// model's guess if that is nil. The context may bring an engine.
func New(ctx context.Context, m *shooting.Model, grid timeline.Grid, scheme shooting.Scheme, settings Settings, earlier *shooting.Trajectory, rng *rand.Rand) *Solver {
	s := &Solver{model: m, grid: grid, scheme: scheme, settings: settings, rng: rng, guided: earlier != nil, engine: stage.EngineOf(ctx)}
	if s.engine == nil {
		if s.engine = (riccati.Pooled{}); settings.Gonum {
			s.engine = &auglag.Solver{}
		} else if settings.Spare {
			s.spare = &auglag.Solver{}
		}
		s.splitter = shooting.Splitter{Engine: s.engine, Workers: settings.Workers}
	}
	m.FitDifferences(nil)
	if earlier == nil { // an explicit simulation of stiff dynamics would only blow up
		earlier = shooting.Guess(m, grid, shooting.Style{Hold: scheme.Tableau.Implicit()})
	}
	s.adopt(shooting.New(m, grid, scheme, earlier, settings.Ceiling), earlier)
	return s
}

// Fork returns a solver with working memory of its own, for another goroutine.
func (s *Solver) Fork() *Solver {
	fork := *s
	// The stretches that a splitter remembers would depend on which worker got which point.
	fork.transcription, fork.spare, fork.splitter, fork.simulation = s.transcription.Fork(), nil, shooting.Splitter{}, nil
	return &fork
}

// Reset forgets the work done, and takes other random numbers.
func (s *Solver) Reset(rng *rand.Rand) { s.work, s.rng = Work{}, rng }

// Work returns the work done so far.
func (s *Solver) Work() Work { return s.work }

// Count adds work that was done elsewhere.
func (s *Solver) Count(w Work) { s.work = s.work.Plus(w) }

// Nonconvex reports whether a solve has met negative curvature.
func (s *Solver) Nonconvex() bool { return s.nonconvex }

// Transcription returns the one in use. The first solve may replace it.
func (s *Solver) Transcription() *shooting.Transcription { return s.transcription }

// Guess returns the best guess so far.
func (s *Solver) Guess() *shooting.Trajectory { return s.guess }

// Shaken returns a random guess. Unless the stretch is 0, it multiplies a free horizon.
func (s *Solver) Shaken(stretch float64) *shooting.Trajectory {
	return shooting.Guess(s.model, s.grid, shooting.Style{Stretch: stretch, Shake: s.rng, Scales: s.transcription.Scales()})
}

// Refresh takes in new knobs, bounds and initial values of the model. It reports
// false if those need another transcription.
func (s *Solver) Refresh() bool {
	s.simulation, s.splitter = nil, shooting.Splitter{Engine: s.splitter.Engine, Workers: s.splitter.Workers}
	return s.transcription.Refresh()
}

// Simulate follows the controls of a trajectory, which counts as a solve.
func (s *Solver) Simulate(tr *shooting.Trajectory) (*shooting.Outcome, float64) {
	if s.simulation == nil {
		s.simulation = s.transcription.Instance(shooting.Objective{})
	}
	s.work.Solves++
	return s.simulation.Simulate(tr)
}

// Unsolved returns the guess as the outcome of a solve that has made no step.
func (s *Solver) Unsolved() *shooting.Outcome {
	in := s.transcription.Instance(shooting.Objective{})
	r := stage.Result{Point: in.Start(s.guess), Rows: make([]float64, in.Rows()), Status: stage.Exhausted}
	r.Y, r.Bound, r.Cost = make([]float64, in.Rows()), make([]float64, len(r.Z)), in.Values(r.Rows, r.Z)
	r.Measure(&in.Problem)
	r.Violation = max(r.Violation, 1)
	return in.Outcome(r)
}

func (s *Solver) adopt(t *shooting.Transcription, guess *shooting.Trajectory) {
	s.transcription, s.guess = t, guess
	s.model.FitDifferences(t.Scales())
}

// Solve minimizes an objective from a guess or, if that is nil, from an earlier
// outcome. A failed solve never seeds another.
func (s *Solver) Solve(ctx context.Context, objective shooting.Objective, from *shooting.Outcome, guess *shooting.Trajectory) *shooting.Outcome {
	s.work.Solves++
	instance := s.transcription.Instance(objective)
	if guess != nil {
		return s.attempt(ctx, instance, instance.Start(guess), limitedTo(maxWarmIterations))
	}
	settled := func(o *shooting.Outcome) bool {
		// Holds are not elastic, so most that fail are simply out of reach.
		return o.Status == stage.Converged || ctx.Err() != nil || o.Status == stage.Infeasible && objective.Holds != nil
	}
	limit := limitedTo(maxIterations)
	if from.Status == stage.Converged { // the problem can be solved, so a long solve is one of an objective out of reach
		limit = limitedTo(maxWarmIterations)
		if o := s.attempt(ctx, instance, instance.WarmStart(from), limit); settled(o) {
			return o
		}
	}
	if o := s.attempt(ctx, instance, stage.Point{Z: s.transcription.Pack(s.guess)}, limit); settled(o) {
		return o
	}
	return s.attempt(ctx, instance, stage.Point{Z: s.transcription.Pack(s.Shaken(0))}, limit)
}

func (s *Solver) cold(ctx context.Context, instance *shooting.Instance, guess *shooting.Trajectory) *shooting.Outcome {
	return s.attempt(ctx, instance, stage.Point{Z: s.transcription.Pack(guess)}, limitedTo(maxIterations))
}

// attempt makes one solve. If that leaves a slack off its kink, a second one holds
// each kink on a branch.
func (s *Solver) attempt(ctx context.Context, instance *shooting.Instance, start stage.Point, settings stage.Settings) *shooting.Outcome {
	o := s.callEngine(ctx, instance, start, settings)
	if sides := instance.Sides(o); sides != nil {
		if o.Status != stage.Converged {
			o.Violation = max(o.Violation, 1)
			return o
		}
		o.Doubt = 0.1
		o = s.callEngine(ctx, instance.OnSides(sides), o.Point, settings)
		s.nonconvex = true
	}
	return o
}

func (s *Solver) callEngine(ctx context.Context, instance *shooting.Instance, start stage.Point, settings stage.Settings) *shooting.Outcome {
	var result stage.Result
	split := false
	if warm := limitedTo(maxWarmIterations); s.splitter.Engine != nil {
		result, split = s.splitter.Solve(ctx, instance, start, warm, s.via(ctx, instance, warm))
	}
	if !split {
		s.work.Iterations += result.Iterations
		result = s.via(ctx, instance, settings)(whole, &instance.Problem, start, func() stage.Result {
			return s.engine.Solve(ctx, &instance.Problem, start, settings)
		})
	}
	s.work.Iterations += result.Iterations
	s.nonconvex = s.nonconvex || result.Nonconvex
	return instance.Outcome(result)
}

func limitedTo(iterations int) stage.Settings {
	return stage.Settings{Tolerance: tolerance, MaxIterations: iterations}
}
