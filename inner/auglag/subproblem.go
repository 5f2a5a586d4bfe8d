package auglag

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/plateau-opt/plateau/internal/kernel"
	"github.com/plateau-opt/plateau/internal/stage"
)

// subproblem minimizes the augmented Lagrangian for fixed multipliers.
//
// In the problem's own variables its condition number grows as the square of the
// stages, and L-BFGS would crawl. So L-BFGS makes short runs, each in variables
// that whiten an estimate of the Hessian at the run's start.
type subproblem struct {
	*lagrangian
	whitener
	iterations, most int

	slope, step, trial []float64
}

func newSubproblem(l *lagrangian, most int) *subproblem {
	n := len(l.z)
	return &subproblem{
		lagrangian: l, whitener: newWhitener(&l.Shape), most: most,
		slope: make([]float64, n), step: make([]float64, n), trial: make([]float64, n),
	}
}

// whiten renews the change of variables at the current point, and returns the
// length of the gradient in them. Half its square is what a Newton step would gain.
func (s *subproblem) whiten() float64 {
	s.value(s.z)
	s.gradient(s.slope, s.z)
	if math.IsNaN(kernel.MaxAbs(s.slope)) || !s.factor(s.lagrangian) {
		return math.NaN()
	}
	s.toWhite(s.slope)
	return floats.Norm(s.slope, 2)
}

// minimize runs until what is left to gain is small beside the barrier.
func (s *subproblem) minimize(ctx context.Context) (stage.Status, bool) {
	const mostRuns = 60 // after that, new multipliers help more
	for range mostRuns {
		switch s.iterations++; {
		case ctx.Err() != nil:
			return stage.Interrupted, false
		case s.iterations > s.most:
			return stage.Exhausted, false
		case kernel.MaxAbs(s.z) > 1e15:
			return stage.Diverged, false
		}
		length := s.whiten()
		if math.IsNaN(length) {
			return stage.Undefined, false
		}
		if small := length*length < s.mu; length == 0 || !s.descend(length) || small {
			break
		}
	}
	return stage.Converged, true
}

// descend makes one run of L-BFGS, and reports whether it lowered the value. Its
// variables are scaled by the gradient's length, since its first step has length 1.
func (s *subproblem) descend(length float64) bool {
	const steps = 6
	place := func(v []float64) {
		floats.ScaleTo(s.step, length, v)
		s.fromWhite(s.step)
		floats.AddTo(s.trial, s.z, s.step)
	}
	before := s.value(s.z)
	// gonum's Backtracking asks for a gradient only where it last asked for the value.
	result, _ := optimize.Minimize(optimize.Problem{
		Func: func(v []float64) float64 {
			if place(v); s.crowdsBounds() {
				return math.Inf(1)
			}
			return (s.value(s.trial) - before) / (length * length)
		},
		Grad: func(dst, _ []float64) {
			s.gradient(dst, s.trial)
			s.toWhite(dst)
			floats.Scale(1/length, dst)
		},
	}, make([]float64, len(s.z)), &optimize.Settings{
		MajorIterations: 1 + steps, FuncEvaluations: 10 * steps, GradientThreshold: 1e-2 / math.Sqrt(float64(len(s.z))),
	}, &optimize.LBFGS{Linesearcher: &optimize.Backtracking{}, Store: steps})
	// An error only says that a line search stalled; the best point stands.
	if result == nil || !(result.F < 0) {
		return false
	}
	place(result.X)
	copy(s.z, s.trial)
	return true
}

// crowdsBounds reports whether the step takes nearly all the room to a bound,
// where the change of variables no longer fits the barrier.
func (s *subproblem) crowdsBounds() bool {
	const most = 0.99
	for i, d := range s.step {
		if d < most*(s.Lower[i]-s.z[i]) || d > most*(s.Upper[i]-s.z[i]) {
			return true
		}
	}
	return false
}

// polish closes the rows by full steps along the whitened gradient. Their gain
// is lost in the rounding of the value, so no line search would take them.
func (s *subproblem) polish(tolerance float64) bool {
	for range 8 {
		if math.IsNaN(s.whiten()) {
			return false
		}
		floats.ScaleTo(s.step, -1, s.slope)
		s.fromWhite(s.step)
		if floats.AddTo(s.trial, s.z, s.step); s.crowdsBounds() || math.IsInf(s.value(s.trial), 1) {
			return false
		}
		copy(s.z, s.trial)
		if s.updateMultipliers() <= tolerance {
			return true
		}
	}
	return false
}
