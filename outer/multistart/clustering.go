package multistart

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

// Clustering is multi-level single linkage (Rinnooy Kan and Timmer, 1987). It
// samples the box in rounds, and starts the local method only from a good sample
// that has no better one nearby, so that a basin is seldom descended twice.
type Clustering struct {
	// Local is as in [Uniform].
	Local outer.Method
	// Patience is how many rounds in a row may bring no gain. The default is 5.
	Patience int
}

// sample is an evaluated point, and whether a descent began or ended there.
type sample struct {
	outer.Point
	used bool
}

// Run implements [outer.Method].
func (m Clustering) Run(_ context.Context, g *outer.Gate) error {
	lower, upper, err := g.Box()
	if err != nil {
		return err
	}
	s, err := begin(g, m.Local, m.Patience, 5)
	samples, drawn := []sample{{s.best, true}}, 0
	for err == nil && s.patient() {
		xs := make([][]float64, 25*g.Dim())
		for i := range xs {
			xs[i] = sampling.Box(lower, upper, g.Rand())
		}
		var points []outer.Point
		if points, err = g.EvaluateAll(xs); err != nil {
			break
		}
		for _, p := range points {
			samples = append(samples, sample{Point: p})
		}
		slices.SortStableFunc(samples, func(a, b sample) int {
			return cmp.Or(cmp.Compare(a.Violation, b.Violation), cmp.Compare(a.Value, b.Value))
		})
		drawn += len(xs)
		idle, radius := s.idle+1, criticalDistance(g.Dim(), drawn)
		for i := 0; i < drawn/5 && err == nil; i++ {
			near := func(better sample) bool { return distance(better.X, samples[i].X, lower, upper) < radius }
			if !samples[i].used && samples[i].Err == nil && !slices.ContainsFunc(samples[:i], near) {
				var end outer.Point
				if end, err = s.descend(samples[i].X); s.idle == 0 {
					idle = 0
				}
				samples[i].used, samples = true, append(samples, sample{end, true})
			}
		}
		s.idle = idle
	}
	return s.end(err)
}

// criticalDistance is the radius of the ball, in the unit cube, that is expected
// to hold the logarithm of the number of samples.
func criticalDistance(dim, samples int) float64 {
	n, k := float64(dim), float64(samples)
	logGamma, _ := math.Lgamma(1 + n/2)
	return math.Exp((logGamma+math.Log(math.Log(k)/k))/n) / math.SqrtPi
}

// distance is measured as if the box were the unit cube.
func distance(a, b, lower, upper []float64) (d float64) {
	for i := range a {
		if width := upper[i] - lower[i]; width > 0 {
			d = math.Hypot(d, (a[i]-b[i])/width)
		}
	}
	return d
}
