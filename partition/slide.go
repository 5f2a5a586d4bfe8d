package partition

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// A slide has converged when a step moves no variable by more than
	// leastMove of its unit, or gains no more than leastGain of the value.
	leastMove, leastGain = 1e-9, 1e-14
	// firstMove is the length of a step for which no curvature is known, and
	// longestMove that of one which trusts the curvature in one variable.
	firstMove, longestMove = 0.25, 10
	// mostBlocks is how many steps may meet a constraint, or an undefined
	// value, before the slide gives way to package inner.
	mostBlocks = 3
	// mostPairs is the memory of L-BFGS.
	mostPairs = 20
)

// slide is a descent that never leaves its slice: projected L-BFGS, with each
// step brought back along a chart. It honours bounds, but no other constraint.
//
// The methods of package inner measure curvature, at a cost that grows as the
// square of the variables. From the optimum of a nearby slice a few gradients do.
type slide struct {
	*numerical
	f func([]float64) float64
	// on is f restricted to the slice by the chart at y.
	on    func([]float64) float64
	chart *chart

	y     []float64
	value float64
	// last is the latest point at which on called f.
	last []float64
	// weight estimates the inverse of the curvature in each variable.
	weight []float64
	// pairs holds recent steps, and the changes of the gradient over them.
	pairs  []pair
	blocks int
}

// pair is in the units of the variables, as the gradients and directions are.
type pair struct{ step, change []float64 }

// slideFrom descends from y, a feasible point of the slice x, for at most the
// given iterations. It returns the point reached, and whether the descent
// converged or was blocked.
func (o *numerical) slideFrom(ctx context.Context, x, y []float64, iterations int) (_ []float64, converged, blocked bool) {
	s := &slide{numerical: o, f: o.problem.Smooth, y: y}
	if s.f == nil {
		s.f = o.problem.Objective
	}
	var step, before []float64
	for range iterations {
		gradient := s.differentiate(x)
		if !finite(s.value) || !finite(floats.Norm(gradient, 1)) || ctx.Err() != nil {
			return s.y, false, true
		}
		if step != nil {
			s.remember(step, floats.SubTo(before, gradient, before))
		}
		blocks := s.blocks
		if step = s.advance(gradient); step == nil && len(s.pairs) > 0 {
			s.pairs = nil
			step = s.advance(gradient)
		}
		if step == nil || s.blocks > mostBlocks {
			return s.y, s.blocks == blocks, s.blocks > blocks
		}
		before = gradient
	}
	return s.y, false, s.blocks > 0
}

// differentiate renews the chart and the value, and returns the gradient along
// the slice. That is zero for a variable that a bound holds.
func (s *slide) differentiate(x []float64) []float64 {
	s.chart = s.innerChart(s.y)
	s.on = s.chart.restrict(func(z []float64) float64 {
		s.last = z
		return s.f(z)
	}, s.target(s.chart, s.f, x, s.y))
	s.value = s.on(s.y)

	gradient, curvature := make([]float64, len(s.y)), make([]float64, len(s.y))
	if s.problem.SmoothGradient != nil {
		s.problem.SmoothGradient(gradient, s.y)
		whole := slices.Clone(gradient)
		for j, d := range s.chart.across {
			floats.AddScaled(gradient, -floats.Dot(whole, d)/s.chart.size[j], s.chart.jacobian[j])
		}
	} else {
		s.differences(gradient, curvature)
	}
	for i, v := range s.y {
		if gradient[i] *= s.unit[i]; s.held(i, v, -gradient[i]) {
			gradient[i] = 0
		}
	}
	s.weigh(gradient, curvature)
	return gradient
}

// weigh gives a Newton step to each variable that curves upwards, unless that
// would be long, and a step of at most firstMove to the others.
func (s *slide) weigh(gradient, curvature []float64) {
	steepest := cmp.Or(floats.Norm(gradient, math.Inf(1)), 1)
	s.weight = s.weight[:0]
	for i, c := range curvature {
		switch slope := math.Abs(gradient[i]); {
		case c > 0:
			c = max(c, slope/longestMove)
		case c < 0:
			c = max(-c, slope/firstMove)
		default:
			c = steepest / firstMove
		}
		s.weight = append(s.weight, 1/c)
	}
}

// held reports whether a bound stops variable i from moving that way from v.
func (s *slide) held(i int, v, way float64) bool {
	near := leastMove * s.unit[i]
	return way < 0 && v-s.lower[i] < near || way > 0 && s.upper[i]-v < near
}

// differences also writes each curvature that stands out from the rounding.
func (s *slide) differences(gradient, curvature []float64) {
	z := slices.Clone(s.y)
	for i, v := range s.y {
		from, to := s.bracket(i, v)
		if from == to {
			continue
		}
		z[i] = to
		above := s.on(z)
		z[i] = from
		below := s.on(z)
		z[i] = v
		gradient[i] = (above - below) / (to - from)
		if bend := above + below - 2*s.value; from > s.lower[i] && to < s.upper[i] && math.Abs(bend) > leastGain*math.Abs(s.value) {
			h := (to - from) / 2 / s.unit[i]
			curvature[i] = bend / (h * h)
		}
	}
}

func (s *slide) remember(step, change []float64) {
	if floats.Dot(step, change) > 1e-8*floats.Norm(step, 2)*floats.Norm(change, 2) {
		s.pairs = append(s.pairs[max(0, len(s.pairs)+1-mostPairs):], pair{step, change})
	}
}

// direction is the two-loop recursion.
func (s *slide) direction(gradient []float64) []float64 {
	d := floats.ScaleTo(make([]float64, len(gradient)), -1, gradient)
	if len(s.pairs) == 0 {
		floats.Mul(d, s.weight)
		return d
	}
	shares := make([]float64, len(s.pairs))
	for k, p := range slices.Backward(s.pairs) {
		shares[k] = floats.Dot(p.step, d) / floats.Dot(p.step, p.change)
		floats.AddScaled(d, -shares[k], p.change)
	}
	newest := s.pairs[len(s.pairs)-1]
	weighted := floats.MulTo(make([]float64, len(d)), newest.change, s.weight)
	floats.Scale(floats.Dot(newest.step, newest.change)/floats.Dot(newest.change, weighted), d)
	floats.Mul(d, s.weight)
	for k, p := range s.pairs {
		floats.AddScaled(d, shares[k]-floats.Dot(p.change, d)/floats.Dot(p.step, p.change), p.step)
	}
	for i, v := range s.y {
		if gradient[i] == 0 && (s.held(i, v, -1) || s.held(i, v, 1)) {
			d[i] = 0
		}
	}
	return d
}

// advance backtracks along the direction and moves y. It returns the step, or
// nil if there is nothing worth gaining.
func (s *slide) advance(gradient []float64) []float64 {
	d := s.direction(gradient)
	slope, length := floats.Dot(gradient, d), floats.Norm(d, math.Inf(1))
	trial, blocks := make([]float64, len(d)), s.blocks
	for t := 1.0; t*length > leastMove && -t*slope > leastGain*math.Abs(s.value); {
		for i, v := range s.y {
			trial[i] = s.clamp(i, v+t*d[i]*s.unit[i])
		}
		switch value := s.on(trial); {
		case !finite(value), value < s.value && !(s.excess(s.last) <= tolerance):
			s.blocks = blocks + 1
			t /= 4
		case value < s.value+1e-4*t*slope:
			floats.Div(floats.SubTo(d, s.last, s.y), s.unit)
			s.y = slices.Clone(s.last)
			return d
		default: // to the least of the parabola
			t *= min(max(t*slope/(2*(s.value+t*slope-value)), 0.01), 0.5)
		}
	}
	return nil
}
