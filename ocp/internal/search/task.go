// Package search holds what all searches of a score that jumps have in common: their
// view of the inner solver, the judge that keeps their best trial, and the direct search.
package search

import (
	"context"
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/score"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Inner is the inner solver, as a search sees it.
type Inner interface {
	// Solve adds an objective to the model, and minimizes from a guess or, if that is nil,
	// from an earlier outcome.
	Solve(ctx context.Context, objective shooting.Objective, from *shooting.Outcome, guess *shooting.Trajectory) *shooting.Outcome
	// Simulate follows the controls of a trajectory, and also returns the norm of the violations.
	Simulate(tr *shooting.Trajectory) (*shooting.Outcome, float64)
	// Transcription knows the scales, and lays trajectories out.
	Transcription() *shooting.Transcription
	// Guess returns the best guess, and Shaken a random one whose free horizon is stretched unless by 0.
	Guess() *shooting.Trajectory
	Shaken(stretch float64) *shooting.Trajectory
	// Nonconvex reports whether a solve has met negative curvature.
	Nonconvex() bool
	// Work is the work done so far, to which Count adds that of a fork.
	Work() smooth.Work
	Count(smooth.Work)
	// Reset readies a fork for a trial: no work done, and random numbers of its own.
	Reset(rng *rand.Rand)
}

// Task is what a search is given.
type Task struct {
	Settings
	Score *score.Score
	Inner Inner
	// Fork returns an inner solver for another goroutine.
	Fork  func() Inner
	Judge *Judge
	// Earlier is a trajectory that the user or a coarser grid has given to start from, or nil.
	Earlier *shooting.Trajectory
	// Hints, if set, yields trajectories whose plateaus are worth trying first, and Labels counts those that it has made for them. None are needed if Earlier is Seeded by a sweep along time.
	Hints  iter.Seq[*shooting.Trajectory]
	Labels int
	// Nearest is nil, or the schedule of those that breaks the constraints least.
	Nearest *shooting.Trajectory
	Seeded  bool
	Rand    *rand.Rand
	// Audit, if set, reports whether a trial passes the audit of an answer.
	Audit func(*Trial) bool
	// Drifts, if set, reports whether a trial needs shorter steps. A search then ends, for another that has them.
	Drifts func(*Trial) bool
}

// Settings are the user's, with the defaults filled in.
type Settings struct {
	Outer                                outer.Method
	Seed                                 uint64
	Margin, Gap                          float64
	RunnersUp, MaxSolves, Workers, Batch int
	// OnGrid says that the steps of the scheme are the truth, or that feedback will hold the path, so that nothing is replayed.
	OnGrid bool
	// Patience, if positive, ends a search after so many iterations without a gain on a feasible trial.
	Patience int
	// Cutoff, unless it is nil, is a cost from which a trial is of no use.
	Cutoff *float64
	// Routed says that the smooth part alone is no guide, and that a start far from Earlier would not keep to the route that was chosen.
	Routed bool
	// MaxIterations, if positive, limits those of the inner solves, as MaxSolves does their number.
	MaxIterations int
}

// Trial is the outcome of an inner solve with its true cost.
type Trial struct {
	*shooting.Outcome
	// X holds the model's PointInputs, and then its modes.
	X     []float64
	Mayer float64
	// Cost is +Inf unless the trajectory is feasible and its score was confirmed.
	Cost float64
	// Leans is set if it has its score only because it is taken to be on an edge, and OffTip if rounding keeps it off a better plateau of no width.
	Leans, OffTip bool
}

// Relaxed is the solve of a relaxation of the jumps. Its Value is +Inf if nothing is feasible, or if the solve has Failed. With Unbounded, it leaves out a term.
type Relaxed struct {
	Trial             *Trial
	Value             float64
	Failed, Unbounded bool
}

// Measure scores an outcome at the states that it reaches.
func Measure(scorer *score.Scorer, o *shooting.Outcome) *Trial {
	t := &Trial{Outcome: o}
	t.measure(scorer)
	return t
}

func (t *Trial) measure(scorer *score.Scorer) {
	t.X, t.Cost = t.PointValues(t.X[:0]), math.Inf(1)
	if scorer.KnowsEdges() {
		var footing score.Footing
		t.Mayer, footing = scorer.Near(t.X, t.Instance.Transcription().PointScales(), t.Violation)
		t.Leans, t.OffTip = footing == score.Leans, footing == score.OffTip
	} else {
		t.Mayer = scorer.At(t.X)
	}
	if cost := t.Mayer + t.Lagrange; t.Violation <= smooth.FeasibleWithin && finite(cost) && scorer.Chosen(t.X) {
		t.Cost = cost
	}
}

// Oracle returns the trial for some PointInputs, or nil if they cannot win.
type Oracle func(ctx context.Context, x []float64) (*Trial, error)

// Minimize runs a direct search over the pinned inputs, from a first trial.
// The oracle gets all the PointInputs, those not pinned as in the best trial.
func (k *Task) Minimize(ctx context.Context, first *Trial, method outer.Method, oracle Oracle) error {
	problem := partition.Problem{Oracle: func(ctx context.Context, index []float64) (partition.Optimum, error) {
		x := slices.Clone(k.Judge.Best().X)
		for j, i := range k.Score.Pinned {
			x[i] = index[j]
		}
		t, err := oracle(ctx, x)
		if t == nil || err != nil {
			return partition.Optimum{Value: new(math.Inf(1))}, err
		}
		return partition.Optimum{Y: t.Z, Value: &t.Cost}, nil
	}}
	problem.Indices = k.Indices(first.X)
	settings := &outer.Settings{Seed: k.Seed, MaxEvaluations: math.MaxInt}
	if k.Outer != nil { // it may have no end but its budget
		settings.MaxEvaluations = k.MaxSolves
	}
	_, err := k.run(ctx, problem, method, settings)
	return err
}

// Indices describes the pinned inputs to an outer method that starts at x.
func (k *Task) Indices(x []float64) (variables []outer.Variable) {
	m, scales := k.Score.Model, k.Inner.Transcription().PointScales()
	for _, i := range k.Score.Pinned {
		v := m.PointVariable(i)
		variables = append(variables, outer.Variable{
			Name: m.PointName(i), Start: min(max(x[i], v.Lower), v.Upper), Min: &v.Lower, Max: &v.Upper, Scale: scales[i] / 4,
		})
	}
	return variables
}

func finite(x float64) bool { return x-x == 0 }

// run runs an outer method, and notes how it ended.
func (k *Task) run(ctx context.Context, problem partition.Problem, method outer.Method, settings *outer.Settings) (*partition.Result, error) {
	result, err := partition.Minimize(ctx, problem, method, settings)
	if errors.Is(err, outer.ErrUnbounded) {
		const reach = 8 // twice the typical size
		for i := range problem.Indices {
			v := &problem.Indices[i]
			if !finite(*v.Min) {
				v.Min = new(v.Start - reach*v.Scale)
			}
			if !finite(*v.Max) {
				v.Max = new(v.Start + reach*v.Scale)
			}
		}
		k.Judge.Warn("the outer method needs a box, so open bounds were put at twice the typical size from the start; set min and max to choose them")
		result, err = partition.Minimize(ctx, problem, method, settings)
	}
	if err != nil || ctx.Err() != nil {
		return result, err
	}
	if result.Status == outer.Failed && result.Message != status.StoppedByNoise && finite(k.Judge.BestCost()) {
		k.Judge.Warn("the search ended early: %s", result.Message)
	}
	// A search step that has nothing left to try ends the method as a budget would.
	k.Judge.record.CutShort = k.Judge.record.CutShort || result.Status == outer.Budget && !k.Judge.record.Ended
	return result, nil
}

// OuterOr returns the user's outer method, or else another.
func (s Settings) OuterOr(method outer.Method) outer.Method {
	if s.Outer != nil {
		return s.Outer
	}
	return method
}
