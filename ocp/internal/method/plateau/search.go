// Package plateau searches a score that is a formula, by a branch and bound over relaxations.
//
// A node holds a cell of each part of the formula, and one smooth solve bounds all
// its plateaus. In general that is an inner solve (sparse.go). A small problem with linear
// dynamics and a quadratic cost is condensed, and its nodes take a few pivots each (dense.go).
package plateau

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/outer"
)

// searcher is the state of one search.
type searcher struct {
	task      *search.Task
	landscape *jumps.Landscape
	sparse    *sparse
	// proposed is the trial that the search step is passing through the gate.
	proposed *search.Trial
	// searched is set once the search step has run.
	searched bool
}

// Search is cDSM with the branch and bound as its search step.
func Search(ctx context.Context, task *search.Task, landscape *jumps.Landscape, first *search.Trial) error {
	s := &searcher{task: task, landscape: landscape, sparse: newSparse(task, landscape, first), proposed: first}
	s.sparse.offer(ctx, first)
	method, oracle := task.Outer, s.valueAt
	if method == nil {
		method, oracle = outer.DirectSearch{Searches: []outer.Search{outer.SearchFunc(s.step)}, LeastStep: 1e-3, Radius: 1}, s.oracle
	}
	var err error
	if len(task.Score.Model.Modes) > 0 || task.Routed { // a direct search would have nothing to move the modes by, and would leave a route
		s.branchAndBound(ctx)
	} else {
		err = task.Minimize(ctx, first, method, oracle)
	}
	s.sparse.warn()
	if err == nil && finite(task.Judge.BestCost()) && (task.RunnersUp > 0 || task.Margin > 0) {
		s.sparse.visitNeighbours(ctx)
	}
	return err
}

// Relax solves only the root of the tree. It returns the trial and its value, which is +Inf unless the solve succeeds, and says what that is worth.
func Relax(ctx context.Context, task *search.Task, landscape *jumps.Landscape, first *search.Trial) search.Relaxed {
	s := newSparse(task, landscape, first)
	if s.whole == nil {
		return search.Relaxed{Trial: first, Value: math.Inf(1)}
	}
	j := &job{cells: s.whole, parent: &node{solved: &solved{trial: first}}, floor: math.Inf(-1), guess: task.Earlier}
	if s.solve(ctx, task.Tools(), j, math.Inf(1)); !finite(j.solved.value) && j.solved.trial.Status != stage.Infeasible && j.guess != nil {
		j.guess = nil
		s.solve(ctx, task.Tools(), j, math.Inf(1))
	}
	r := j.solved
	if r.unreachable || r.trial.Status == stage.Infeasible {
		return search.Relaxed{Trial: r.trial, Value: math.Inf(1)}
	}
	return search.Relaxed{Trial: r.trial, Value: r.value, Failed: !finite(r.value), Unbounded: r.unbounded != nil}
}

// step runs the branch and bound, once. The covering and the poll go on only where it could not bound.
func (s *searcher) step(ctx context.Context, gate *outer.Gate, _ outer.Iteration) error {
	if s.searched {
		return nil
	}
	s.searched = true
	judge := s.task.Judge
	s.branchAndBound(ctx)
	if best := judge.Best(); finite(best.Cost) {
		s.proposed = best
		if _, err := gate.Evaluate(s.task.Score.Index(best.X)); err != nil {
			return err
		}
		s.proposed = nil
	}
	if record := judge.Record(); record.Exhausted || judge.Proved() || record.CutShort || judge.Weary() || s.task.Gap > 0 {
		return judge.End()
	}
	return nil
}

// oracle returns the best trial on the plateau at x, or nil if that cannot win or has been tried.
func (s *searcher) oracle(ctx context.Context, x []float64) (*search.Trial, error) {
	if t := s.proposed; t != nil {
		s.proposed = nil
		return t, nil
	}
	cells := s.sparse.plateauAt(x)
	if cells == nil || !s.sparse.promising(cells) {
		return nil, nil //nolint:nilnil // no trial is an answer
	}
	if err := s.task.Judge.MayGoOn(ctx); err != nil {
		return nil, err
	}
	return s.sparse.visit(ctx, cells, nil).trial, ctx.Err()
}

// valueAt serves an outer method of the user's, which needs a value on every
// plateau: the cost of its solve, with the penalties of walls out of reach.
func (s *searcher) valueAt(ctx context.Context, x []float64) (*search.Trial, error) {
	t := &search.Trial{Outcome: s.task.Judge.Best().Outcome, Cost: math.Inf(1)}
	if cells := s.sparse.plateauAt(x); cells != nil {
		if _, known := s.sparse.visited[keyOf(cells)]; !known {
			if err := s.task.Judge.MayGoOn(ctx); err != nil {
				return nil, err
			}
		}
		t.Cost = s.sparse.visit(ctx, cells, nil).value
	}
	return t, ctx.Err()
}

func finite(x float64) bool { return x-x == 0 }

// branchAndBound tries the plateaus of the guess and of the hints, and then explores them all.
func (s *searcher) branchAndBound(ctx context.Context) {
	judge, drifts := s.task.Judge, false
	visit := func(guess *shooting.Trajectory) bool {
		if before := judge.BestCost(); guess != nil && ctx.Err() == nil {
			s.sparse.visitAt(ctx, s.task.Inner.Transcription().PointValues(guess), guess)
			drifts = judge.BestCost() < before && s.task.Drifts != nil && s.task.Drifts(judge.Best())
		}
		return ctx.Err() == nil && !drifts
	}
	if visit(s.task.Earlier) && s.task.Hints != nil {
		s.task.Hints(visit)
	}
	if drifts || s.sparse.first.Status == stage.Undefined && !finite(judge.BestCost()) {
		return
	}
	if d := newDense(s.sparse); d != nil && explore(ctx, s.task, d) {
		return
	}
	if !s.task.Judge.Proved() && s.task.Judge.MayGoOn(ctx) == nil {
		explore(ctx, s.task, s.sparse)
	}
}
