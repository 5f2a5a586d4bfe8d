package regression

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// newEdge proposes a tip, an edge along an axis, or one across the slope or the sharpest
// curvature: a quadratic takes a jump for the first, and a kink for the second.
func (c *Chain) newEdge() edge {
	n, direction := c.region.n, c.region.direction(c.rng)
	e := edge{
		axis: oblique, offset: c.rng.NormFloat64() * c.region.spread(),
		height: lowest * math.Pow(highest/lowest, c.rng.Float64()), leeway: [motions]float64{1, 1, 1},
	}
	trend := func() quadratic.Model { return c.fit.model(c.fit.system.coefficients(), 0) }
	switch kind := c.rng.IntN(8); {
	case n == 1 || kind < 3:
		e.axis = c.rng.IntN(n)
		direction = c.region.axis(e.axis)
	case kind < 5:
		e.axis, e.offset, direction = tip, 0, scaled(c.rng.Float64()/2, direction)
	case kind == 5:
		slope := trend().Gradient
		direction = unit(added(slope, 0.2*Length(slope), direction))
	case kind == 6:
		hessian := trend().Hessian
		for range 3 {
			direction = unit(quadratic.Apply(make([]float64, n), hessian, direction))
		}
	}
	e.normal, e.shape = slices.Concat(direction, []float64{0}), c.shapeFor(e)
	return e
}

func (c *Chain) shapeFor(e edge) []profile {
	if e.axis == tip {
		return tipShapes[c.rng.IntN(len(tipShapes))]
	}
	if c.region.n > MostSelective && e.axis != oblique && c.rng.Float64() < 0.6 {
		return curveShapes[c.rng.IntN(len(curveShapes))]
	}
	return edgeShapes[c.rng.IntN(len(edgeShapes))]
}

// revise draws anew each part of an edge that is not in the system.
func (c *Chain) revise(e edge) edge {
	n, now := c.region.n, c.evidenceWith(e)
	if math.IsInf(now, -1) {
		return e
	}
	offer := func(other edge, odds float64) {
		if then := c.evidenceWith(other); c.accepts(then - now + odds) {
			e, now = other, then
		}
	}
	other := e
	if other.height *= math.Exp(c.rng.NormFloat64()); c.rng.IntN(2) == 0 {
		other.shape = c.shapeFor(e)
	}
	offer(other, 0)
	if e.axis == tip {
		for range min(n, 4) {
			e, now = c.slide(e, now, shifting, append(scaled(c.region.spread(), c.region.direction(c.rng)), 0, 0))
		}
		return e
	}
	if n > 1 {
		offer(c.loosenedOrTightened(e))
	}
	e, now = c.slide(e, now, shifting, append(make([]float64, n+1), c.region.spread()))
	for k := 0; k < min(n-1, 3) && e.axis == oblique; k++ {
		e, now = c.slide(e, now, turning, c.turn(e))
	}
	if e.bend() != 0 {
		e, _ = c.slide(e, now, bending, c.bow(e))
	}
	return e
}

// pivot returns the lifted position of a sample that lies close to an edge. Those pin it
// down, so it is free to move only about them.
func (c *Chain) pivot(e edge) []float64 {
	best, least := 0, math.Inf(1)
	for i, t := range c.fit.across(c.distances, &e) {
		if t = math.Abs(t); t < 100*least && c.fit.roots[i] > 0 {
			if t *= 0.01 + c.rng.Float64(); t < least {
				best, least = i, t
			}
		}
	}
	return c.fit.lifted(best)
}

// turn returns a change that rotates an edge about a pivot.
func (c *Chain) turn(e edge) []float64 {
	direction := c.region.direction(c.rng)
	addScaled(direction, -dot(e.plain(), direction), e.plain())
	return append(direction, 0, dot(direction, c.pivot(e)))
}

// bow returns a change that bends an edge, and keeps its tangent at a pivot.
func (c *Chain) bow(e edge) []float64 {
	pivot := c.pivot(e)
	change := append(scaled(-1, c.region.liftSlope(pivot[:c.region.n])), 1)
	return append(change, dot(change, pivot))
}

// loosenedOrTightened proposes one step between an edge along an axis, an oblique one and a
// curved one. The odds are those of the freer kind's prior to the proposal: about the
// volume of the change.
func (c *Chain) loosenedOrTightened(e edge) (other edge, odds float64) {
	n, size := c.region.n, math.Copysign(math.Pow(0.003, c.rng.Float64()), c.rng.NormFloat64())
	tilt := func(angle float64) float64 {
		return min(0, math.Log(float64(2*n))+float64(n-1)*math.Log(math.Abs(angle)))
	}
	curve := func(bend float64) float64 { return min(0, math.Log(2*math.Abs(bend))) }
	switch {
	case e.axis != oblique:
		e.axis = oblique
		return e.moved(size, c.turn(e)), tilt(size)
	case e.bend() != 0:
		return e.moved(-e.bend(), c.bow(e)), -curve(e.bend())
	case c.rng.IntN(2) == 0:
		return e.moved(size, c.bow(e)), curve(size)
	}
	nearest := 0.0
	for j := range n {
		if cos := dot(c.region.axis(j), e.normal); math.Abs(cos) >= math.Abs(nearest) {
			nearest, e.axis = cos, j
		}
	}
	e.normal = append(scaled(math.Copysign(1, nearest), c.region.axis(e.axis)), 0)
	return e, -tilt(math.Sqrt(max(1-nearest*nearest, 1e-12)))
}

// slide draws an edge from those on a line, by slice sampling (Neal, 2003). That
// serves an edge that is vague as well as one that is known to ten digits.
func (c *Chain) slide(e edge, now float64, m motion, change []float64) (edge, float64) {
	const tries = 12
	width := 4 * e.leeway[m]
	if c.rng.IntN(5) == 0 { // new samples may have moved the edge, or let it go
		width = 4 * math.Pow(e.leeway[m], c.rng.Float64())
	}
	level, low := now-c.rng.ExpFloat64(), -width*c.rng.Float64()
	high := low + width
	for range tries {
		step := low + (high-low)*c.rng.Float64()
		other := e.moved(step, change)
		if then := c.evidenceWith(other); then > level {
			other.leeway[m] = min(1, math.Sqrt(e.leeway[m]*(high-low)))
			return other, then
		}
		if step < 0 {
			low = step
		} else {
			high = step
		}
	}
	e.leeway[m] = min(1, max(high-low, 1e-15))
	return e, now
}
