package outer

import (
	"context"
	"math"
)

// burst runs a local method from a point until it stalls. The radius is the
// length of its first steps.
type burst func(g *Gate, from Point, radius float64) error

// inBursts makes a search step of a local method. A burst costs far more than a
// poll, so after one that gains nothing the step waits twice as long for the
// next, unless something else has since made real progress. Later bursts begin
// at other radii, which lets them see past noise and small dips.
func inBursts(run burst) SearchFunc {
	var first, last Point
	var firstStep float64
	const turns = 3 // iterations that are left to the other search steps
	radii := [...]float64{0.1, 3, 0.02, 10, 0.5}
	next, pause, restarts := 0, turns, 0
	return func(_ context.Context, g *Gate, it Iteration) error {
		radius := it.Step
		if firstStep == 0 {
			first, firstStep = g.Best(), it.Step
		} else if it.Number < next && !gains(first, last, g.Best(), 0.05) {
			return nil
		} else {
			radius = firstStep * radii[restarts%len(radii)] * math.Exp(g.Rand().Float64()-0.5)
			restarts++
		}
		before := g.Best()
		if !before.Feasible() || !first.Feasible() {
			first = before
		}
		err := run(g, before, radius)
		if last = g.Best(); gains(first, before, last, 1e-9) {
			pause = turns
		} else {
			pause *= 2
		}
		next = it.Number + pause
		return err
	}
}

// gains reports whether going from one point to another made at least a share
// of all the progress since the first.
func gains(first, from, to Point, share float64) bool {
	if !from.Feasible() {
		return to.Violation < (1-share)*from.Violation
	}
	all := 0.0
	if first.Feasible() {
		all = min(first.Value-to.Value, 1e3*math.Abs(to.Value)+1e-6*math.Abs(first.Value))
	}
	return from.Value-to.Value > share*all+1e-14*math.Abs(to.Value)
}

// alongAxes returns an offset of the given length along each axis.
func (g *Gate) alongAxes(length float64) [][]float64 {
	offsets := make([][]float64, g.Dim())
	for i := range offsets {
		offsets[i] = make([]float64, len(offsets))
		offsets[i][i] = length
	}
	return offsets
}
