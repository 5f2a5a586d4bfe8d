// Package riccati is the interior-point engine: a primal-dual method with a
// filter line search, after Wächter and Biegler (Math. Program. 106, 2006),
// whose Newton step is a Riccati recursion. An iteration takes time linear in
// the number of stages, and allocates nothing.
//
// Programs use it through packages ocp and inner. Its own signatures name
// internal types, and are no part of the API.
package riccati

import (
	"context"
	"fmt"
	"math"
	"os"
	"strconv"

	"github.com/plateau-opt/plateau/internal/stage"
)

func Knob(name string, v float64) float64 {
	if s := os.Getenv(name); s != "" {
		v, _ = strconv.ParseFloat(s, 64)
	}
	return v
}

var trace = Knob("TRACE", 0) > 0

// Solver is a [stage.Engine]. The zero value is ready for use.
type Solver struct {
	p         *stage.Problem
	settings  stage.Settings
	form      standardForm
	newton    newton
	inertia   inertia
	filter    filter
	now, next iterate
	// y and dual are the multipliers of the rows and of the bounds.
	y, dual []float64
	mu      float64

	iterations int
	restored   int
	nearly     int // iterations in a row within the looser tolerance
	// goal, if set, ends the solve at the first point that it accepts.
	goal func(z []float64) bool

	alpha, alphaDual float64
	trials           int
}

// Solve finds a local minimum of p from the start.
func (s *Solver) Solve(ctx context.Context, p *stage.Problem, start stage.Point, settings stage.Settings) stage.Result {
	s.prepare(p, settings)
	if !s.start(start) {
		return s.result(stage.Undefined)
	}
	return s.result(s.iterate(ctx))
}

func (s *Solver) iterate(ctx context.Context) stage.Status {
	for {
		errors := s.optimality()
		if trace {
			fmt.Printf("%4d f %.8e th %.2e pr %.1e du %.1e co %.1e mu %.1e dw %.1e a %.1e ad %.1e ls %d %v\n", s.iterations, s.now.cost, s.now.theta, errors.primal, errors.dual, errors.mostProduct, s.mu, s.inertia.shift, s.alpha, s.alphaDual, s.trials, s.goal != nil)
		}
		if status, done := s.finished(ctx, errors); done {
			return status
		}
		s.iterations++
		s.lowerBarrier(errors)
		if s.newtonStep() && s.lineSearch() {
			continue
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
	if s.nearly++; !e.nearly(s.settings.Tolerance) {
		s.nearly = 0
	}
	switch {
	case math.IsNaN(e.dual):
		return stage.Undefined, true
	case e.at(0) <= s.settings.Tolerance, s.nearly > patience:
		return stage.Converged, true
	case s.goal != nil && s.goal(s.now.v):
		return stage.Converged, true
	case e.largestVariable > diverged:
		return stage.Diverged, true
	case ctx.Err() != nil:
		return stage.Interrupted, true
	}
	return stage.Exhausted, s.iterations >= s.settings.MaxIterations
}

var (
	kEps   = Knob("KEPS", 10)
	gentle = Knob("GENTLE", 1)
	kMu    = Knob("KMU", 0.2)
	thMu   = Knob("THMU", 1.5)
)

// lowerBarrier reduces mu for as long as the barrier problem is solved well enough.
func (s *Solver) lowerBarrier(e errors) {
	least := s.settings.Tolerance / 10
	if s.inertia.corrected && gentle > 0 {
		// The point is not yet near a minimum, and a hasty barrier would trap it at its bounds.
		if s.mu > least && e.at(s.mu) <= kEps*s.mu/gentle {
			s.mu = max(least, kMu*s.mu)
			s.filter.clear()
		}
		return
	}
	for s.mu > least && e.at(s.mu) <= kEps*s.mu {
		s.mu = max(least, min(kMu*s.mu, math.Pow(s.mu, thMu)))
		s.filter.clear()
	}
}

// errors measures a point against the optimality conditions.
type errors struct {
	primal, dual float64
	// The extremes of slack times multiplier over the bounds.
	leastProduct, mostProduct float64
	largestVariable           float64
}

// at is the error in the barrier problem for mu.
func (e errors) at(mu float64) float64 {
	return max(e.primal, e.dual, e.mostProduct-mu, mu-e.leastProduct)
}

func (e errors) nearly(tolerance float64) bool {
	return e.primal <= tolerance && e.at(0) <= looser*tolerance
}

// optimality differentiates at the current point and measures its errors.
func (s *Solver) optimality() errors {
	f, n := &s.form, &s.newton
	s.differentiate()
	residual := n.Gradient
	copy(residual, n.gradient)
	e := errors{leastProduct: math.Inf(1)}
	for b, i := range f.bounded {
		residual[i] -= f.sign[b] * s.dual[b]
		product := s.now.slack[b] * s.dual[b]
		if product < e.leastProduct {
			e.leastProduct = product
		}
		if product > e.mostProduct {
			e.mostProduct = product
		}
	}
	for _, i := range f.fixed {
		residual[i] = 0
	}
	// Large multipliers come with rounding errors as large.
	size := (sumAbs(s.y) + sumAbs(s.dual)) / float64(len(s.y)+len(s.dual)+1)
	e.dual = maxAbs(residual) / max(1, size/100)
	e.primal = maxAbs(s.now.residual)
	e.largestVariable = maxAbs(s.now.v)
	return e
}

func sumAbs(x []float64) (sum float64) {
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum
}

// maxAbs is NaN if any element is not finite.
func maxAbs(x []float64) (largest float64) {
	finite := 0.0
	for _, v := range x {
		if a := math.Abs(v); a > largest {
			largest = a
		}
		finite += v - v
	}
	return largest + finite
}
