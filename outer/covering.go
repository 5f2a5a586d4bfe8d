package outer

import (
	"math"

	"github.com/plateau-opt/plateau/internal/sampling"
)

var _ Covering = FarthestPoint{}

// FarthestPoint is the covering oracle that proposes one point of the ball, as
// far as it can find from the points already evaluated.
//
// It takes the farthest of 16 random candidates, measured against at most 256
// recent and well-separated points of the history, so that its cost does not
// grow with the run. All the candidates may fall in any one part of the ball,
// so its points become dense with probability 1.
type FarthestPoint struct{}

const (
	coveringCandidates = 16
	coveringLandmarks  = 256
)

// NewCovering implements [Covering].
func (FarthestPoint) NewCovering() OffsetFunc {
	var f *farthest
	return func(g *Gate, it Iteration) [][]float64 {
		if f == nil {
			n := g.Dim()
			f = &farthest{
				origin: it.Incumbent.X, trial: make([]float64, len(it.Incumbent.X)),
				candidate: make([]float64, n), position: make([]float64, n),
				chosen: [][]float64{make([]float64, n)},
			}
		}
		f.learn(g)
		return f.choose(g, it)
	}
}

// farthest is the state of one run. Distances are squared, and scaled.
type farthest struct {
	origin    []float64
	landmarks [][]float64 // offsets from origin, oldest first
	learnt    int         // how much of the history was read
	gap       float64     // from the last point chosen to its nearest landmark

	trial, candidate, position []float64
	chosen                     [][]float64
}

// learn takes new points of the history as landmarks. It skips those much
// closer to a landmark than the gaps being filled, or the crowd of poll points
// at the incumbent would push out all the others.
func (f *farthest) learn(g *Gate) {
	history := g.History()
	crowded := f.gap / 16
	for _, p := range history[f.learnt:] {
		g.Offset(f.position, f.origin, p.X)
		if f.nearest(f.position, crowded) <= crowded {
			continue
		}
		var landmark []float64
		if len(f.landmarks) == coveringLandmarks {
			landmark, f.landmarks = f.landmarks[0][:0], f.landmarks[1:]
		}
		f.landmarks = append(f.landmarks, append(landmark, f.position...))
	}
	f.learnt = len(history)
}

// choose judges each candidate where it will land, after bounds and grids.
func (f *farthest) choose(g *Gate, it Iteration) [][]float64 {
	f.gap = 0
	for range coveringCandidates {
		sampling.Ball(f.candidate, it.Radius, g.Rand())
		g.Move(f.trial, it.Incumbent.X, f.candidate)
		g.Offset(f.position, f.origin, f.trial)
		if distance := f.nearest(f.position, f.gap); distance > f.gap {
			f.gap = distance
			copy(f.chosen[0], f.candidate)
		}
	}
	if f.gap == 0 {
		return nil // every candidate was evaluated before
	}
	return f.chosen
}

// nearest returns the distance from z to the nearest landmark, or the first
// one met that is at most enough. The newest are the likeliest to be near.
func (f *farthest) nearest(z []float64, enough float64) float64 {
	least := math.Inf(1)
	for i := len(f.landmarks) - 1; i >= 0 && least > enough; i-- {
		distance := 0.0
		for j, v := range f.landmarks[i][:len(z)] {
			distance += (v - z[j]) * (v - z[j])
		}
		if distance < least {
			least = distance
		}
	}
	return least
}
