package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

var _ Search = QuasiNewtonSearch{}

// QuasiNewtonSearch is BFGS on forward differences with a weak Wolfe line
// search, run until it stalls. It follows kinks that defeat a quadratic model
// (Lewis and Overton, 2013), and scales to hundreds of variables. Noise stops it
// at once. An infeasible point counts as no good, so with more variables than
// [QuadraticSearch] has full models for, it first follows the constraints by their differences.
type QuasiNewtonSearch struct{}

// NewSearch implements [Search].
func (QuasiNewtonSearch) NewSearch() SearchFunc { return inBursts(quasiNewtonBurst) }

// difference is the step of a forward difference, in scaled units.
const difference = 1e-8

func quasiNewtonBurst(g *Gate, at Point, radius float64) error {
	const mostVariables = 1000
	n := g.Dim()
	if n > mostVariables {
		return nil
	}
	if n > mostFullVariables && g.Constraints() > 0 {
		if err := sequentialBurst(g, at, radius); err != nil {
			return err
		}
		at = g.Best()
	}
	if !at.Feasible() {
		return nil
	}
	gradient := differences(g, at)
	inverse, d := quadratic.NewInverse(n, radius/10/floats.Norm(gradient, 2)), make([]float64, n)
	// With few variables the step is there for kinks, where the curvature that a step shows
	// would make the first matrix far too small.
	resizes := 0
	if n > mostModelVariables {
		resizes = n
	}
	for count := 0; g.err == nil; count++ {
		floats.Scale(-1, inverse.Apply(d, gradient))
		lineSearch := wolfeStep
		if g.Batch() >= 4 {
			lineSearch = batchStep
		}
		next, ok := lineSearch(g, at, d, floats.Dot(d, gradient))
		if !ok {
			break
		}
		g.Offset(d, at.X, next.X)
		nextGradient := differences(g, next)
		y := floats.SubTo(gradient, nextGradient, gradient)
		inverse.Update(d, y, count < resizes)
		at, gradient = next, nextGradient
	}
	return g.err
}

// differences estimates the gradient. It is zero in a variable that cannot move,
// or only uphill because the other side is no good.
func differences(g *Gate, at Point) []float64 {
	n := g.Dim()
	gradient, moved := make([]float64, n), make([]float64, n)
	open := g.alongAxes(difference)
	for side := range 2 {
		points, err := searchOffsets(g, at.X, open...)
		if err != nil {
			break
		}
		var left [][]float64
		for k, p := range points {
			i := slices.IndexFunc(open[k], func(v float64) bool { return v != 0 })
			if g.Offset(moved, at.X, p.X); moved[i] == 0 || !p.Feasible() {
				open[k][i], left = -difference, append(left, open[k])
			} else if gradient[i] = (p.Value - at.Value) / moved[i]; side == 1 {
				gradient[i] = max(gradient[i], 0)
			}
		}
		open = left
	}
	return gradient
}

// wolfeStep looks along d for a point that is low enough, and where the slope
// has risen enough. It reports whether it found one that is low enough.
func wolfeStep(g *Gate, from Point, d []float64, slope float64) (best Point, ok bool) {
	const trials, decrease, rise = 25, 1e-4, 0.9
	length, step, x := floats.Norm(d, 2), make([]float64, len(d)), make([]float64, len(from.X))
	along := func(p Point, t float64) Point {
		g.Move(x, p.X, floats.ScaleTo(step, t, d))
		q, _ := g.Evaluate(x) // the gate keeps the error
		return q
	}
	low, high, t := 0.0, math.Inf(1), 1.0
	for trial := 0; trial < trials && slope < 0 && t*length >= difference && t*length < greatestGrowth && g.err == nil; trial++ {
		if p := along(from, t); !p.Feasible() || !(p.Value < from.Value+decrease*t*slope) {
			high = t
		} else {
			best, ok, low = p, true, t
			if q := along(p, difference/length); !q.Feasible() || (q.Value-p.Value)*length/difference >= rise*slope {
				break
			}
		}
		switch {
		case math.IsInf(high, 1):
			t *= 3
		case low == 0:
			t = high / 3
		default:
			t = (low + high) / 2
		}
	}
	return best, ok
}

// batchStep is the line search for many workers: it takes the best of a batch of
// lengths, and then of shorter ones if none gains.
func batchStep(g *Gate, from Point, d []float64, slope float64) (best Point, ok bool) {
	best = from
	length, ratio, t := floats.Norm(d, 2), math.Pow(200, -1/float64(g.Batch())), 8.0
	for !ok && slope < 0 && t*length >= difference && t*length < greatestGrowth && g.err == nil {
		offsets := make([][]float64, g.Batch())
		for i := range offsets {
			offsets[i], t = floats.ScaleTo(make([]float64, len(d)), t, d), t*ratio
		}
		points, _ := searchOffsets(g, from.X, offsets...) // the gate keeps the error
		for _, p := range points {
			if p.Feasible() && p.Value < best.Value {
				best, ok = p, true
			}
		}
	}
	return best, ok
}
