package outer

import (
	"context"
	"math"
)

// burst runs a local method from a point until it stalls. The radius is the
// length of its first steps.
type burst func(g *Gate, from Point, radius float64) error

// burstMethod is one burst from the start, for [Gate.Descend].
type burstMethod struct {
	run    burst
	radius float64
}

func (m burstMethod) Run(_ context.Context, g *Gate) error {
	start, err := g.Start()
	if err != nil {
		return err
	}
	return m.run(g, start, m.radius)
}

// bursts makes a search step of a local method.
//
// A burst costs far more than a poll, so after one that gains nothing the step
// waits twice as long for the next, unless something else has since made real
// progress. It also waits while the other steps gain more for each evaluation
// than it did, as polls do under strong noise. Later bursts begin at other
// radii, which lets them see past noise and small dips.
type bursts struct {
	run burst
	// first is where progress is counted from, and last where the last burst ended.
	first, last Point
	firstStep   float64
	// pace is the last burst's, which ended after spent evaluations.
	pace  float64
	spent int

	count, next, pause int
}

// turns is the number of iterations that a burst leaves to the other steps.
const turns = 3

func inBursts(run burst) SearchFunc { return (&bursts{run: run, pause: turns}).search }

func (b *bursts) search(_ context.Context, g *Gate, it Iteration) error {
	before, radius := g.Best(), it.Step
	if b.count == 0 {
		b.first, b.firstStep = before, it.Step
	} else {
		if !b.due(g, it) {
			return nil
		}
		radii := [...]float64{0.5, 0.1, 3, 0.02, 10}
		radius = b.firstStep * radii[b.count%len(radii)] * math.Exp(g.Rand().Float64()-0.5)
	}
	if !before.Feasible() || !b.first.Feasible() {
		b.first = before
	}
	spent := len(g.History())
	err := b.run(g, before, radius)
	b.last, b.spent = g.Best(), len(g.History())
	if b.pause *= 2; gains(b.first, before, b.last, 1e-9) {
		b.pause = turns
	}
	b.count, b.next, b.pace = b.count+1, it.Number+b.pause, pace(before, b.last, b.spent-spent)
	return err
}

func (b *bursts) due(g *Gate, it Iteration) bool {
	if it.Number < b.next && !gains(b.first, b.last, g.Best(), 0.05) {
		return false
	}
	return !(pace(b.last, g.Best(), len(g.History())-b.spent) > max(b.pace, 0.002/float64(g.Dim())))
}

// pace is the gain for each evaluation, relative to the size of the values.
func pace(from, to Point, evaluations int) float64 {
	return (from.Value - to.Value) / max(math.Abs(from.Value), math.Abs(to.Value)) / float64(max(1, evaluations))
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
