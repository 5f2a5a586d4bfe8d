// Package riccati is the interior-point engine: a primal-dual method with a
// filter line search, after Wächter and Biegler (Math. Program. 106, 2006),
// whose Newton step is a Riccati recursion. An iteration takes time linear in
// the number of stages, and allocates nothing.
package riccati

import (
	"context"
	"math"
	"sync"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// Solver is a [stage.Engine]. The zero value is ready for use.
type Solver struct {
	p         *stage.Problem
	settings  stage.Settings
	form      standardForm
	newton    newton
	inertia   inertia
	filter    filter
	predictor predictor
	progress  progress
	now, next iterate
	// y and dual are the multipliers of the rows and of the bounds.
	y, dual []float64
	mu      float64

	iterations  int
	restored    int
	tightenings int // iterations in which only the sum of the violations was too large
	nearly      int // iterations in a row within the looser tolerance
	// leastTheta is the violation at the last real progress, in iteration leastAt.
	leastTheta float64
	leastAt    int
	// goal, if set, ends the solve at the first point that it accepts.
	goal func(z []float64) bool
}

// Solve finds a local minimum of p from the start.
func (s *Solver) Solve(ctx context.Context, p *stage.Problem, start stage.Point, settings stage.Settings) stage.Result {
	s.prepare(p, settings)
	if !s.start(start) {
		return s.result(stage.Undefined)
	}
	return s.result(s.iterate(ctx))
}

// Pooled is a [stage.Engine] that borrows a workspace for each solve. A short solve
// would otherwise spend much of its time on fresh memory. It is safe for concurrent use.
type Pooled struct{}

var workspaces = sync.Pool{New: func() any { return new(Solver) }}

// Solve is [Solver.Solve].
func (Pooled) Solve(ctx context.Context, p *stage.Problem, start stage.Point, settings stage.Settings) stage.Result {
	s := workspaces.Get().(*Solver)
	result := s.Solve(ctx, p, start, settings)
	s.p, s.newton.staggered = nil, nil
	workspaces.Put(s)
	return result
}

func (s *Solver) iterate(ctx context.Context) stage.Status {
	for {
		errors := s.optimality()
		if status, done := s.finished(ctx, errors); done {
			return status
		}
		if s.harden(errors) {
			return stage.Infeasible
		}
		s.iterations++
		if !s.predicts(errors) {
			s.updateBarrier(errors)
		} else if s.predictAndCorrect(errors) {
			continue
		}
		if !s.stuckInfeasible() && s.newtonStep(ctx) && s.lineSearch() {
			continue
		}
		if ctx.Err() != nil {
			return stage.Interrupted
		}
		if status, ok := s.recover(ctx, errors); !ok {
			return status
		}
	}
}

const (
	// Rounding, or finite differences, may keep the dual error from falling to
	// the tolerance. A point that stays within looser times of it for patience
	// iterations counts as converged.
	looser   = 1e3
	patience = 8

	diverged = 1e15
)

func (s *Solver) finished(ctx context.Context, e errors) (stage.Status, bool) {
	if s.nearly++; !e.nearly(s.settings.Tolerance) && !s.settled(e) {
		s.nearly = 0
	}
	switch {
	case math.IsNaN(e.dual):
		return stage.Undefined, true
	case e.at(0) <= s.settings.Tolerance, s.nearly > patience:
		return stage.Converged, true
	case s.goal != nil && s.goal(s.now.v):
		return stage.Converged, true
	case e.largestVariable > diverged, s.outgrown(e):
		return stage.Diverged, true
	case ctx.Err() != nil:
		return stage.Interrupted, true
	}
	return stage.Exhausted, s.iterations >= s.settings.MaxIterations
}

// outgrown reports whether a variable of the problem has passed the limit of the settings.
func (s *Solver) outgrown(e errors) bool {
	limit := s.settings.Largest
	return limit > 0 && s.iterations > 0 && e.largestVariable > limit && kernel.MaxAbs(s.now.v[:s.form.variables]) > limit
}

// settled reports whether Newton's method has nothing left to do, although the
// dual error is not small: at a sharp minimum, the last bit of a variable moves
// the gradient a long way.
func (s *Solver) settled(e errors) bool {
	tolerance := s.settings.Tolerance
	return s.iterations > 0 && s.inertia.shift == 0 && e.primal <= tolerance && e.mostProduct <= tolerance &&
		kernel.MaxAbs(s.newton.step.v) < 1e-12
}
