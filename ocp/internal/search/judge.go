package search

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/score"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/outer"
)

// Judge keeps the best trial of a search, and what is to be said of it. Only the
// search's own goroutine may call it.
type Judge struct {
	task     *Task
	scorer   *score.Scorer
	progress func(Step)

	// best is the best feasible trial or, until there is one, the nearest to it.
	// unconfirmed is the best whose replay missed its score.
	best, unconfirmed *Trial
	rivals            []Rival
	record            Record
	// gainedAt is the effort at the last gain.
	gainedAt int
	// size is that of the best trial's cost, by the gauge, and bound is the highest that a search has shown.
	gauge       *score.Gauge
	size, bound float64
}

// Record is what a judge has seen, other than trials.
type Record struct {
	// History has a step for each trial that improved the cost.
	History  []Step
	Warnings []string
	// Fragile records that a trial failed on the margin, and Noisy that the score is.
	Fragile, Noisy bool
	// CutShort records that the limit on solves ended the search.
	CutShort bool
	// Exhausted records that the search has nothing left to try, and Doubtful that it gave up on a plateau that might be better.
	Exhausted, Doubtful bool
	// Ended records that the search has stopped its outer method.
	Ended bool
}

// Step is the best cost after some inner solves. It is +Inf before the first feasible trial.
type Step struct {
	Solves      int
	Cost, Bound float64
}

// Rival is what is kept of a feasible trial, for the list of runners-up.
type Rival struct {
	X               []float64
	Mayer, Lagrange float64
}

// NewJudge returns the judge of a task. It tells progress of each trial.
func NewJudge(task *Task, progress func(Step)) *Judge {
	return &Judge{task: task, scorer: task.Score.NewScorer(), progress: progress, bound: math.Inf(-1)}
}

// Scorer returns the judge's own.
func (j *Judge) Scorer() *score.Scorer { return j.scorer }

// Measure scores an outcome.
func (j *Judge) Measure(o *shooting.Outcome) *Trial { return Measure(j.scorer, o) }

// Best is nil until a trial has been offered.
func (j *Judge) Best() *Trial { return j.best }

// BestCost is +Inf until a trial is feasible.
func (j *Judge) BestCost() float64 {
	if j.best == nil {
		return math.Inf(1)
	}
	return j.best.Cost
}

// Answer is the trial to report. One whose replay missed its score is the answer
// only if no replay ever succeeds, as with unstable dynamics.
func (j *Judge) Answer() *Trial {
	if !finite(j.best.Cost) && j.unconfirmed != nil {
		return j.unconfirmed
	}
	return j.best
}

// Record returns what the judge has seen.
func (j *Judge) Record() Record { return j.record }

// Warn adds a reason to doubt the answer.
func (j *Judge) Warn(format string, args ...any) {
	j.record.Warnings = append(j.record.Warnings, fmt.Sprintf(format, args...))
}

// Offer keeps a trial if it is the best so far, and reports progress.
func (j *Judge) Offer(t *Trial) {
	improved := j.beats(t)
	if t.Cost+1e-5*math.Abs(t.Cost) < j.BestCost() {
		j.gainedAt = j.effort()
	}
	if improved || j.best == nil || !finite(j.best.Cost) && (t.Violation < j.best.Violation || math.IsNaN(j.best.Violation)) {
		j.best = t
		j.measureSize()
	}
	step := j.step()
	if improved {
		j.record.History = append(slices.DeleteFunc(j.record.History, func(s Step) bool { return s.Cost <= step.Cost }), step)
	}
	j.progress(step)
}

// beats reports whether a trial is better than the best. One that keeps clear of the edges may cost a little more.
func (j *Judge) beats(t *Trial) bool {
	cost := t.Cost
	if finite(j.BestCost()) && t.Leans && !j.best.Leans {
		cost += j.Negligible() / 3
	} else if finite(j.BestCost()) && j.best.Leans && !t.Leans {
		cost -= j.Negligible() / 3
	}
	return cost < j.BestCost()
}

func (j *Judge) step() Step { return Step{j.task.Inner.Work().Solves, j.best.Cost, j.Least()} }

// Doubt notes that the search gave up on a plateau that might be better.
func (j *Judge) Doubt() { j.record.Doubtful = true }

// Exhaust notes that the search has nothing left to try.
func (j *Judge) Exhaust() { j.record.Exhausted = true }

// End returns the error by which a search that is done stops its outer method.
func (j *Judge) End() error {
	j.record.Ended = true
	return outer.ErrStop
}

// Settle makes a trial with the mean of a noisy score the answer, whatever luck others had.
func (j *Judge) Settle(t *Trial) {
	j.best, j.record.History, j.rivals, j.record.Noisy = nil, nil, nil, true
	j.Offer(t)
}

// Reconsider forgets all, and takes a trial whose outcome has been solved again.
func (j *Judge) Reconsider(t *Trial) {
	t.measure(j.scorer)
	j.best, j.unconfirmed, j.record = nil, nil, Record{History: j.record.History[:0]}
	j.Offer(t)
}

// Spent reports whether the solves are used up.
func (j *Judge) Spent() bool {
	work := j.task.Inner.Work()
	return work.Solves >= j.task.MaxSolves || j.task.MaxIterations > 0 && work.Iterations >= j.task.MaxIterations
}

// Spare reports whether time and solves are left for work that the answer does not need.
func (j *Judge) Spare(ctx context.Context) bool { return !j.Spent() && !j.Weary() && ctx.Err() == nil }

// Weary reports whether the task's patience is at an end.
func (j *Judge) Weary() bool {
	return j.task.Patience > 0 && finite(j.BestCost()) && j.effort() > j.gainedAt+j.task.Patience
}

// effort is the work so far, in iterations. The solves that stand for the work on a condensed tree have none of their own.
func (j *Judge) effort() int {
	w := j.task.Inner.Work()
	return max(w.Iterations, 2*w.Solves)
}

// MayGoOn returns the error that ends the search, if the time or the solves are spent.
func (j *Judge) MayGoOn(ctx context.Context) error {
	if j.Spent() {
		j.record.CutShort = true
		return outer.ErrStop
	} else if j.Weary() {
		return j.End()
	}
	return ctx.Err()
}

// NoteRival remembers a trial, if it is feasible and a minimum.
func (j *Judge) NoteRival(t *Trial) {
	if finite(t.Cost) && t.Status == stage.Converged {
		j.rivals = append(j.rivals, Rival{t.X, t.Mayer, t.Lagrange})
	}
}

// Matched reports whether a solve that converged cost no more than this. A search may then
// keep a trial of that cost although its own solve stopped short.
func (j *Judge) Matched(cost float64) bool {
	return slices.ContainsFunc(j.rivals, func(v Rival) bool { return v.Mayer+v.Lagrange <= cost })
}

// RunnersUp returns the best trial met on each of the next best plateaus after that of x.
func (j *Judge) RunnersUp(x []float64, most int) (next []Rival) {
	slices.SortStableFunc(j.rivals, func(a, b Rival) int { return cmp.Compare(a.Mayer+a.Lagrange, b.Mayer+b.Lagrange) })
	shown := [][]float64{x}
	for _, v := range j.rivals {
		if len(next) == most {
			break
		}
		if !slices.ContainsFunc(shown, func(x []float64) bool { return j.scorer.SamePlateau(x, v.X) }) && j.breach(v.X) == nil {
			shown, next = append(shown, v.X), append(next, v)
		}
	}
	return next
}
