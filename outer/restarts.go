package outer

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/sampling"
)

// restarts looks into distant basins. It samples the box evenly, and descends from the best
// samples that have no better one nearby, as multi-level single linkage does (Rinnooy Kan and
// Timmer, 1987).
type restarts struct {
	sequence *sampling.Halton
	// The sequence is shifted at random in a box of offsets from the origin.
	origin, lower, upper, shift []float64

	samples []sample // the best first
	minima  []Point  // where the descents have ended
	// scanned counts the values tried for each variable alone, and spent the evaluations.
	scanned, spent int
}

type sample struct {
	Point
	used bool // as a start, or no use as one
}

const (
	// restartRadius is the length of the first steps of a descent.
	restartRadius = 0.5
	// sameBasin is the distance from a known minimum at which a descent is taken to lead there.
	sameBasin = 0.3
)

func newRestarts(g *Gate) *restarts {
	r := &restarts{sequence: sampling.NewHalton(g.Dim()), origin: g.Best().X}
	r.lower, r.upper = searchBox(g, r.origin, 0)
	for range r.lower {
		r.shift = append(r.shift, g.Rand().Float64())
	}
	return r
}

// next scans the variables. Failing that it adds to the samples, and descends if one promises a new basin.
func (r *restarts) next(g *Gate) error {
	before := len(g.History())
	// Points seen before are free, and on a grid must not keep the turn for ever.
	defer func() { r.spent += max(len(g.History())-before, g.Dim()) }()
	best := g.Best()
	if err := r.scan(g); err != nil || !samePoint(best, g.Best()) {
		return err
	}
	if err := r.sample(g); err != nil {
		return err
	}
	if start, ok := r.nextStart(g); ok {
		return r.descend(g, start)
	}
	return nil
}

// scan tries new values of each variable alone, over its whole range. Where the variables hardly
// interact, that mends them one by one, and no start is likely to have them all right.
func (r *restarts) scan(g *Gate) error {
	best, here := g.Best(), make([]float64, g.Dim())
	g.Offset(here, r.origin, best.X)
	var offsets [][]float64
	for range 3 {
		r.scanned++
		for j, d := range g.alongAxes(0) {
			d[j] = r.place(j, float64(r.scanned)*math.Phi) - here[j]
			offsets = append(offsets, d)
		}
	}
	_, err := searchOffsets(g, best.X, offsets...)
	return err
}

// place returns the offset at a share of the way along a side of the box, which wraps around.
func (r *restarts) place(j int, share float64) float64 {
	return r.lower[j] + math.Mod(share+r.shift[j], 1)*(r.upper[j]-r.lower[j])
}

// sample evaluates the next points of the sequence.
func (r *restarts) sample(g *Gate) error {
	count := 5 * g.Dim()
	if r.samples == nil {
		count *= 2
	}
	var offsets [][]float64
	for len(offsets) < count || len(offsets)%g.Batch() != 0 {
		d := slices.Clone(r.sequence.Next())
		for j, share := range d {
			d[j] = r.place(j, share)
		}
		offsets = append(offsets, d)
	}
	points, err := searchOffsets(g, r.origin, offsets...)
	for _, p := range points {
		r.samples = append(r.samples, sample{Point: p, used: !modelled(p)})
	}
	slices.SortStableFunc(r.samples, func(a, b sample) int { return ranking(a.Point, b.Point) })
	return err
}

// nextStart returns the best sample that is likely to lie in a new basin.
func (r *restarts) nextStart(g *Gate) (Point, bool) {
	near := r.spacing()
	for i := range r.samples {
		s := &r.samples[i]
		if s.used || r.explored(g, s.Point, near) ||
			slices.ContainsFunc(r.samples[:i], func(better sample) bool { return g.distance(s.X, better.X) < near }) {
			continue
		}
		s.used = true
		return s.Point, true
	}
	return Point{}, false
}

// exhausted reports whether the samples lie closer together than the first steps of a descent.
func (r *restarts) exhausted() bool { return len(r.samples) > 0 && r.spacing() < restartRadius }

// spacing is the side of a cube that holds one sample.
func (r *restarts) spacing() float64 {
	logVolume := -math.Log(float64(len(r.samples)))
	for j, lower := range r.lower {
		logVolume += math.Log(r.upper[j] - lower)
	}
	return math.Exp(logVolume / float64(len(r.lower)))
}

// explored reports whether a known minimum is near a point, and no worse.
func (r *restarts) explored(g *Gate, p Point, near float64) bool {
	return slices.ContainsFunc(r.minima, func(m Point) bool { return !p.better(m) && g.distance(p.X, m.X) < near })
}

// descend has only to tell a better basin, which the direct search then refines. So it ends once
// its gains are small beside what it lacks to the best point.
func (r *restarts) descend(g *Gate, start Point) error {
	if best := g.Best(); !r.explored(g, best, sameBasin) {
		r.minima = append(r.minima, best)
	}
	lowest, stalled := start, 0
	end, err := g.Descend(burstMethod{trustRegionBurst, restartRadius}, start.X, 30*(g.Dim()+1), func(p Point) (float64, bool) {
		if stalled++; p.better(lowest) {
			if !lowest.Feasible() || lowest.Value-p.Value > 0.01*(p.Value-g.Best().Value) {
				stalled = 0
			}
			lowest = p
		}
		return p.Value, r.explored(g, lowest, sameBasin) || stalled > 3*(g.Dim()+1)
	})
	if !r.explored(g, end, sameBasin) {
		r.minima = append(r.minima, end)
	}
	return err
}
