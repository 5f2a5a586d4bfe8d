// Package auglag is the gonum engine: an augmented Lagrangian method whose
// sub-problems gonum/optimize solves by L-BFGS, from first derivatives alone.
// Rows enter by multipliers and penalties. Bounds enter by a barrier, so that no
// function is called outside them.
//
// Programs use it through packages ocp and inner. Its own signatures name
// internal types, and are no part of the API.
package auglag

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/kernel"
	"github.com/plateau-opt/plateau/internal/stage"
)

// Solver is a [stage.Engine] for problems whose functions are also
// [stage.FirstOrder]. The zero value is ready for use.
type Solver struct{}

const (
	coldBarrier, warmBarrier = 0.1, 1e-3
	// The penalties rise until the violation falls to this share in each round.
	goodFall = 0.25
	// mostStiffness is where the penalties have shown the rows to be out of reach.
	mostStiffness = 1e7
)

// Solve finds a local minimum of p from the start. An iteration is one run of
// L-BFGS under one change of variables.
func (*Solver) Solve(ctx context.Context, p *stage.Problem, start stage.Point, settings stage.Settings) stage.Result {
	l := newLagrangian(p, start)
	if math.IsInf(l.value(l.z), 1) {
		return l.result(stage.Undefined, 0)
	}
	leastBarrier := 10 * settings.Tolerance
	sub := newSubproblem(l, settings.MaxIterations)
	for last := math.Inf(1); ; {
		if status, ok := sub.minimize(ctx); !ok {
			return l.result(status, sub.iterations)
		}
		violation := l.updateMultipliers()
		if l.mu <= leastBarrier && violation < 1e3*settings.Tolerance && sub.polish(settings.Tolerance/10) {
			return l.result(stage.Converged, sub.iterations)
		}
		if violation > goodFall*last && violation > settings.Tolerance {
			if l.stiffness *= 5; l.stiffness > mostStiffness {
				if violation < 1e3*settings.Tolerance {
					return l.result(stage.Stalled, sub.iterations)
				}
				return l.result(stage.Infeasible, sub.iterations)
			}
		}
		// The barrier waits for the rows, or it would pin the variables to bounds too soon.
		last, l.mu = violation, max(leastBarrier, min(l.mu, max(l.mu/5, violation/10)))
	}
}

// lagrangian is the augmented Lagrangian of a problem, with its current point.
type lagrangian struct {
	*stage.Problem
	stage.FirstOrder
	z, y []float64
	// The penalty of a row is stiffness times its weight.
	weight        []float64
	stiffness, mu float64

	// rows and pull, the multipliers that the penalties imply, belong to the
	// last point valued.
	rows, pull []float64
}

func newLagrangian(p *stage.Problem, start stage.Point) *lagrangian {
	l := &lagrangian{
		Problem: p, z: slices.Clone(start.Z), y: make([]float64, p.Rows()), weight: make([]float64, p.Rows()),
		rows: make([]float64, p.Rows()), pull: make([]float64, p.Rows()), stiffness: 10, mu: coldBarrier,
	}
	l.FirstOrder, _ = p.Functions.(stage.FirstOrder)
	push := 0.1
	if copy(l.y, start.Y); start.Y != nil {
		l.mu, push = warmBarrier, warmBarrier
	}
	for i, v := range l.z {
		l.z[i] = stage.Inside(v, p.Lower[i], p.Upper[i], push)
	}
	// These weights make each kind of row as hard to break as the cost is to lower:
	// N defects share a move of the end, which a point row makes alone.
	n := float64(max(1, p.Stages))
	for r := range l.weight {
		switch {
		case r >= p.StageRows():
			l.weight[r] = n
		case r%p.StageSize() < p.States:
			l.weight[r] = n * n
		default:
			l.weight[r] = math.Sqrt(n)
		}
	}
	return l
}

// value is +Inf outside the bounds, and where a function is not finite.
func (l *lagrangian) value(z []float64) float64 {
	logs, product := 0.0, 1.0
	for i, v := range z {
		for _, slack := range [2]float64{v - l.Lower[i], l.Upper[i] - v} {
			switch {
			case l.Lower[i] == l.Upper[i] || math.IsInf(slack, 1):
			case !(slack > 0):
				return math.Inf(1)
			default:
				if product *= slack; product < 1e-200 || product > 1e200 {
					logs, product = logs+math.Log(product), 1
				}
			}
		}
	}
	sum := l.Values(l.rows, z) - l.mu*(logs+math.Log(product))
	for r, value := range l.rows {
		if l.Ignores(r) {
			l.pull[r] = 0
			continue
		}
		rho := l.stiffness * l.weight[r]
		shifted := value + l.y[r]/rho
		excess := shifted - min(max(shifted, l.RowLower[r]), l.RowUpper[r])
		pull := rho * excess
		if price := l.Penalty[r]; price > 0 {
			pull = min(max(pull, -price), price)
		}
		l.pull[r], sum = pull, sum+pull*(excess-pull/(2*rho))
	}
	if sum-sum != 0 {
		return math.Inf(1)
	}
	return sum
}

// gradient is that at the last point valued.
func (l *lagrangian) gradient(dst, z []float64) {
	l.Adjoint(dst, z, l.pull)
	for i, v := range z {
		if dst[i] -= l.bound(i, v); l.Lower[i] == l.Upper[i] {
			dst[i] = 0
		}
	}
}

// bound is the multiplier that the barrier implies for a variable.
func (l *lagrangian) bound(i int, v float64) float64 {
	return l.mu/(v-l.Lower[i]) - l.mu/(l.Upper[i]-v)
}

// updateMultipliers takes the implied ones, and returns how far the rows were
// from agreeing with the old ones.
func (l *lagrangian) updateMultipliers() (violation float64) {
	l.value(l.z)
	for r, pull := range l.pull {
		violation = max(violation, math.Abs(pull-l.y[r])/(l.stiffness*l.weight[r]))
	}
	copy(l.y, l.pull)
	return violation
}

func (l *lagrangian) result(status stage.Status, iterations int) stage.Result {
	r := stage.Result{Status: status, Iterations: iterations, Rows: l.rows, Nonconvex: len(l.Waves) > 0}
	r.Point = stage.Point{Z: l.z, Y: l.y, Bound: make([]float64, len(l.z))}
	r.Cost = l.Values(l.rows, l.z)
	l.Adjoint(r.Bound, l.z, l.y)
	for i, v := range l.z {
		if l.Lower[i] != l.Upper[i] {
			r.Bound[i] = l.bound(i, v)
		}
	}
	if r.Measure(l.Problem); status == stage.Exhausted && kernel.MaxAbs(l.z) > 1e8 {
		r.Status = stage.Diverged
	}
	return r
}
