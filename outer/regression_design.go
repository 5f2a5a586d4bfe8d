package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer/internal/regression"
)

// explore takes the samples of an iteration, in whole batches. Most are a design in the
// region, for the models. The others cover its surroundings, for a lower plateau.
func (r *regressionRun) explore() (design, covering []Point) {
	const fewest = 4
	g := r.gate
	// The size grows with the run, so that the fits are few even if it is very long.
	size := max(2*g.Dim(), fewest, int(float64(len(g.history))*min(max(r.age(), 2), 6)/40))
	far := r.covering(int(float64(size)*r.coveringShare() + g.rng.Float64()))
	size += (g.Batch() - (size+len(far))%g.Batch()) % g.Batch()
	for _, p := range r.sample(slices.Concat(r.design(size), far)) {
		if slices.ContainsFunc(far, func(x []float64) bool { return slices.Equal(x, p.X) }) {
			covering = append(covering, p)
		} else {
			design = append(design, p)
		}
	}
	return design, covering
}

// coveringShare falls as the search settles, unless the function has shown a cliff. It may
// then have more, and several variables leave many ways to look for them.
func (r *regressionRun) coveringShare() float64 {
	const first, last, amongCliffs = 0.2, 0.06, 0.35
	const cliff = 3 // in deviations of the noise
	if m := r.models; m != nil && r.gate.Dim() > 1 && m.weight > 15*float64(r.gate.Dim()+1) && m.surface.Rough() && m.surface.Jumps(cliff*m.scatter()) {
		r.cliffs = true
	}
	if r.cliffs {
		return amongCliffs
	}
	return max(last, first*(1-2*r.age()))
}

// covering returns points in all directions. Being few, they take opposite directions in
// turn, and distances that do not bunch.
func (r *regressionRun) covering(count int) (xs [][]float64) {
	g := r.gate
	for range count {
		if floats.Scale(-1, r.bearing); r.covered%2 == 0 {
			sampling.Sphere(r.bearing, g.rng)
		}
		r.covered++
		d := r.region.Offset(r.bearing)
		near, far := r.coveringRadii(regression.Length(d))
		floats.Scale(near*math.Pow(far/near, math.Mod(float64(r.covered)*math.Phi, 1)), d)
		xs = append(xs, r.at(r.centre.x(), d))
	}
	return xs
}

// coveringRadii returns the range of the next point, in radii of the region, given their length in
// its direction. Some reach as far as the default scales make the range of a variable. The others
// go where the function has risen by a part of all that the search has gained: a jump is seldom higher.
func (r *regressionRun) coveringRadii(length float64) (near, far float64) {
	const leastReach, farthest = 10, 30
	if m := r.models; m != nil && r.covered%3 != 0 && r.gate.Dim() > 1 {
		gained, rise := r.first-r.centre.level, r.wantedRise()*m.scatter()
		if radii := math.Sqrt(gained / rise); radii > 1 {
			radii = min(radii, farthest)
			return max(0.3*radii, 1), 1.2 * radii
		}
	}
	return 0.5, max(3, leastReach/length)
}

// design returns the points of the region from which the models will learn most.
func (r *regressionRun) design(size int) (xs [][]float64) {
	const trusted, atOnce = 30, 16 // samples before the models choose, and points that they choose together
	g := r.gate
	if r.models == nil || r.growing || g.Dim() > regression.MostSelective || len(g.history) <= trusted {
		return r.spread(size)
	}
	for len(xs) < size {
		xs = append(xs, r.selected(min(size-len(xs), atOnce))...)
	}
	return xs
}

// spread scatters points over the region, and moves up to half of them on to edges.
func (r *regressionRun) spread(count int) (xs [][]float64) {
	g := r.gate
	for pair := range slices.Chunk(r.region.Design(count, g.rng), 2) {
		stretch := r.stretch()
		for _, s := range pair {
			d := r.region.Offset(s)
			floats.Mul(d, stretch)
			x := r.at(r.centre.x(), d)
			if r.models != nil && r.models.edged && g.rng.IntN(2) == 0 {
				x = r.probe(x)
			}
			xs = append(xs, x)
		}
	}
	return xs[:count]
}

// stretch returns a factor for each variable. If the models are separable, every sample tells of
// each variable alone. Most are then kept close, for the bottom of their curves, and the
// others go farther, for the sides.
func (r *regressionRun) stretch() []float64 {
	const closeShare, closer, farther = 0.6, 0.07, 1.7
	g := r.gate
	factors := slices.Repeat([]float64{1}, g.Dim())
	if r.models == nil || r.models.coupled || g.Dim() <= regression.MostSelective {
		return factors
	}
	for j := range factors {
		if factors[j] = farther; g.rng.Float64() < closeShare {
			factors[j] = closer
		}
	}
	return factors
}

// probe moves a point on to an edge that holds the centre back, if there is one.
func (r *regressionRun) probe(x []float64) []float64 {
	const slight = 0.01 // a gain that is not worth a sample, in deviations of the noise
	m := r.models
	return r.point(m.surface.Probe(r.position(x), r.position(r.centre.x()), slight*m.noise, r.gate.rng))
}

// selected picks points from many, which lie at all distances from the centre, and on edges.
func (r *regressionRun) selected(count int) (xs [][]float64) {
	const candidatesEach, farthest, nearest = 40, 1.8, 0.01
	g := r.gate
	candidates, positions := [][]float64{r.centre.x()}, [][]float64{r.position(r.centre.x())}
	for k, s := range r.region.Design(candidatesEach*g.Dim(), g.rng) {
		floats.Scale(farthest*math.Pow(nearest/farthest, math.Pow(g.rng.Float64(), 1.5)), s)
		x := r.at(r.centre.x(), r.region.Offset(s))
		if k%3 == 0 {
			x = r.probe(x)
		}
		candidates, positions = append(candidates, x), append(positions, r.position(x))
	}
	for _, i := range r.models.surface.Select(positions, count, r.models.noise, g.rng) {
		xs = append(xs, candidates[i])
	}
	return xs
}

// at returns the allowed point nearest to an offset from another.
func (r *regressionRun) at(from, d []float64) []float64 {
	x := make([]float64, len(from))
	r.gate.Move(x, from, d)
	return x
}
