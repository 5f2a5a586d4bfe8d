package riccati

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

const maxRestorations = 12

// stuckInfeasible reports whether the violation has never been small, and has
// not fallen for long, or the steps jam under the largest barrier. The line search
// may then go on finding useless steps.
func (s *Solver) stuckInfeasible() bool {
	const patience = 30
	if s.now.theta < 0.9*s.leastTheta {
		s.leastTheta, s.leastAt = s.now.theta, s.iterations
	}
	return s.goal == nil && s.leastTheta > 100*s.filter.smallTheta && (s.iterations > s.leastAt+patience || s.jamsInfeasible())
}

// jamsInfeasible is true at most once in a solve, and not if only the slacks of rows lag behind: no restoration would help those.
func (s *Solver) jamsInfeasible() bool {
	if s.restored > 0 || s.mu < mostMu || s.progress.jammed != jamPatience-1 {
		return false
	}
	violation, _ := s.p.Violation(s.now.rows)
	return violation > looser*s.settings.Tolerance
}

// recover is called when no step is found. It moves to a point from which the
// iterations can go on, or says why there is none.
func (s *Solver) recover(ctx context.Context, e errors) (status stage.Status, ok bool) {
	tolerance := s.settings.Tolerance
	if e.nearly(tolerance) {
		return stage.Converged, false
	}
	s.finish(0)
	if d := s.newton.d; math.IsNaN(kernel.MaxAbs(d.Hessian) + kernel.MaxAbs(d.PointHessian)) {
		return stage.Undefined, false
	}
	if s.restored++; s.restored > maxRestorations {
		return stage.Stalled, false
	}
	s.leastTheta, s.progress = math.Inf(1), progress{}
	violation, _ := s.p.Violation(s.now.rows)
	if s.goal != nil || violation <= looser*tolerance {
		// Feasibility is not what is in the way: old filter entries are, or
		// multipliers that have drifted.
		s.filter.clear()
		s.mu = max(s.mu, min(coldMu, e.at(0)/100))
		return stage.Stalled, s.place(stage.Point{Z: s.now.v, Y: s.keptMultipliers()}, min(mostPush, s.mu))
	}
	return s.restore(ctx, violation)
}

// keptMultipliers drops the multipliers on every other recovery.
func (s *Solver) keptMultipliers() []float64 {
	if s.restored%2 == 0 {
		return nil
	}
	copy(s.newton.corrected, s.y)
	return s.newton.corrected
}

// restore minimizes the violation alone, until it is much smaller. If that is
// not possible, the problem is locally infeasible.
func (s *Solver) restore(ctx context.Context, violation float64) (status stage.Status, ok bool) {
	const enough = 0.05
	f := newFeasibility(s.p, true)
	target := max(violation*enough/float64(s.restored*s.restored), s.settings.Tolerance)
	end := s.minimizeViolation(ctx, f, target)
	if end.Status != stage.Converged {
		return end.Status, false
	}
	if f.violation(end.Z) <= max(target, looser*s.settings.Tolerance) {
		s.filter.clear()
		s.mu = max(s.mu, min(coldMu, target))
		return stage.Stalled, s.place(stage.Point{Z: f.shrink(end.Z)}, min(mostPush, s.mu))
	}
	s.place(stage.Point{Z: f.shrink(end.Z)}, 0)

	// The user wants to know which constraint is at fault, so the blame moves
	// from the dynamics to the other rows if it can.
	f = newFeasibility(s.p, false)
	if end = s.minimizeViolation(ctx, f, s.settings.Tolerance); end.Status == stage.Converged {
		if f.violation(end.Z) <= looser*s.settings.Tolerance {
			s.filter.clear()
			return stage.Stalled, s.place(stage.Point{Z: end.Z}, min(mostPush, s.mu))
		}
		s.place(stage.Point{Z: end.Z}, 0)
	}
	return stage.Infeasible, false
}

func (s *Solver) minimizeViolation(ctx context.Context, f *feasibility, target float64) stage.Result {
	helper := Solver{goal: func(z []float64) bool { return f.violation(z) <= target }}
	helper.inertia.damping = 1
	settings := s.settings
	settings.MaxIterations, settings.Largest, settings.Into = settings.MaxIterations-s.iterations, 0, nil
	settings.Tolerance = max(settings.Tolerance, 1e-7)
	end := helper.Solve(ctx, &f.Problem, stage.Point{Z: f.extend(s.now.v)}, settings)
	s.iterations += end.Iterations
	return end
}
