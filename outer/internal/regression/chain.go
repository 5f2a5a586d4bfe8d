package regression

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Chain is a Markov chain over the number, the shapes and the places of the edges. It
// visits them about as often as the samples make them likely, with the coefficients and the
// size of the noise integrated out (Green, 1995; Denison, Mallick and Smith, 1998).
// It keeps its edges from one fit to the next.
type Chain struct {
	rng    *rand.Rand
	edges  []edge
	region *Region // that of the edges

	// The columns of the edges follow the fit's own in its system, in the same order.
	fit   *Fit
	noise float64 // as repeated samples measure it
	// distances is scratch, and spare holds columns that are out of use.
	distances []float64
	spare     [][]float64
}

// NewChain starts with no edges.
func NewChain(rng *rand.Rand) *Chain { return &Chain{rng: rng} }

// Fit regresses the data on a quadratic. It has mixed terms if the samples ask for them, or
// if coupled is set. The centre of the region has moved by shift since the last call.
func (c *Chain) Fit(d *Data, shift []float64, ridge, noise float64, coupled bool) *Fit {
	for i, e := range c.edges {
		c.edges[i] = e.reframed(c.region, d.region, shift)
	}
	c.region, c.noise, c.distances, c.spare = d.region, noise, d.column(), nil
	c.edges = slices.DeleteFunc(c.edges, func(e edge) bool { return !c.possible(e) })
	separable := newFit(d, false, ridge)
	if n := d.region.n; n > 1 && n <= mostCoupled {
		if full := newFit(d, true, ridge); coupled || c.weigh(full) > c.weigh(separable)-1 {
			return full
		}
	}
	return separable
}

// weigh returns the evidence for a fit with the present edges.
func (c *Chain) weigh(f *Fit) float64 {
	c.attach(f)
	defer c.detach()
	return c.likelihood() - f.system.complexity(f.free())
}

// Surface draws so many models of the objective. Their jumps are moved towards the lower
// side by a clearance, in scaled units.
func (c *Chain) Surface(f *Fit, draws int, clearance float64) *Surface {
	c.fit = f
	s, smooth := newSurface(f, draws, clearance), c.evidence()
	c.attach(f)
	defer c.detach()
	c.burnIn()
	for k := -draws / 4; k < draws; k++ {
		for range 2 + c.effort()/2 {
			c.addOrDrop()
		}
		if c.sweep(); k >= 0 {
			s.add(f, c.edges, math.Sqrt(c.squares()/(repeats+f.total)), c.rng)
			s.support += s.share * (c.evidence() - smooth)
		}
	}
	return s
}

// burnIn fits the edges to the samples that are new. While the misfit is plain, it also
// grows jumps from rough guesses, which chance alone would seldom hit in several variables.
func (c *Chain) burnIn() {
	const guesses, plain = 4, 1.5
	n, effort := c.region.n, c.effort()
	misfit := func() bool { return c.fit.system.unexplained() > plain*c.noise*c.noise*c.fit.freedom }
	for k := 0; k < 2 || k < 4*effort && misfit(); k++ {
		c.sweep()
	}
	for k := 0; k < guesses && misfit() && len(c.edges) < c.mostEdges(); k++ {
		before, e := c.evidence(), c.newEdge()
		if e.height = 10; e.axis != tip {
			e.shape = []profile{jump}
		}
		for range 3 * effort {
			e = c.revise(e)
		}
		if c.evidenceWith(e) > before+float64(2+n) { // what so much choice could gain from noise
			c.put(e)
		}
	}
}

func (c *Chain) sweep() {
	for range len(c.edges) {
		c.put(c.revise(c.take(0)))
	}
}

// addOrDrop is the test for an edge: it offers a new one, or the loss of an old one.
func (c *Chain) addOrDrop() {
	count, before, expected := len(c.edges), c.evidence(), 2+0.4*float64(c.effort())
	if c.rng.IntN(2) == 0 {
		if e := c.newEdge(); count < c.mostEdges() && c.accepts(c.evidenceWith(e)-before+math.Log(expected/float64(count+1))) {
			c.put(e)
		}
	} else if count > 0 {
		if e := c.take(c.rng.IntN(count)); !c.accepts(c.evidence() - before - math.Log(expected/float64(count))) {
			c.put(e)
		}
	}
}

func (c *Chain) accepts(gain float64) bool { return gain > -c.rng.ExpFloat64() }

// effort is the number of variables, as far as the work of a draw grows with it.
func (c *Chain) effort() int { return min(c.region.n, 10) }

func (c *Chain) mostEdges() int { return min(4+3*c.region.n, 64) }

// The prior of an edge is uniform within these limits, that of its height in the logarithm.
const (
	widestOffset, widestBend, farthestTip = 3, 2, 1.2
	lowest, highest                       = 0.3, 100
)

func (c *Chain) possible(e edge) bool {
	return math.Abs(e.offset) < widestOffset*c.region.spread() && math.Abs(e.bend()) < widestBend &&
		Length(e.plain()) < farthestTip && e.height >= lowest && e.height <= highest
}

// repeats is what the measure of the noise is worth, in samples.
const repeats = 8

// squares sums those of the noise and of the residuals, so that misfit counts as more noise.
func (c *Chain) squares() float64 {
	return repeats*c.noise*c.noise + c.fit.system.unexplained() + math.SmallestNonzeroFloat64
}

// likelihood and evidence are logarithms, for the edges that are in the system.
func (c *Chain) likelihood() float64 { return -(repeats + c.fit.total) / 2 * math.Log(c.squares()) }

func (c *Chain) evidence() float64 { return c.likelihood() - c.fit.system.complexity(c.fit.terms) }

// evidenceWith adds one more edge.
func (c *Chain) evidenceWith(e edge) float64 {
	if !c.possible(e) {
		return math.Inf(-1)
	}
	c.push(e)
	defer c.pop(len(e.shape))
	return c.evidence()
}

func (c *Chain) attach(f *Fit) {
	c.fit = f
	for _, e := range c.edges {
		c.push(e)
	}
}

func (c *Chain) detach() { c.pop(c.fit.system.size() - c.fit.terms) }

// push adds the columns of an edge to the system.
func (c *Chain) push(e edge) {
	distances, unit := c.fit.across(c.distances, &e), 1/c.region.spread()
	for _, p := range e.shape {
		var column []float64
		if last := len(c.spare) - 1; last >= 0 {
			column, c.spare = c.spare[last], c.spare[:last]
		} else {
			column = c.fit.column()
		}
		for i, root := range c.fit.roots {
			column[i] = root * p.at(distances[i]*unit)
		}
		c.fit.system.push(column, 1/(e.height*e.height))
	}
}

func (c *Chain) pop(columns int) {
	s := c.fit.system
	c.spare = append(c.spare, s.columns[s.size()-columns:]...)
	s.truncate(s.size() - columns)
}

// take removes edge k from the chain, and put adds one at its end.
func (c *Chain) take(k int) edge {
	e, first := c.edges[k], c.fit.terms
	for _, before := range c.edges[:k] {
		first += len(before.shape)
	}
	for range e.shape {
		c.spare = append(c.spare, c.fit.system.columns[first])
		c.fit.system.remove(first)
	}
	c.edges = slices.Delete(c.edges, k, k+1)
	return e
}

func (c *Chain) put(e edge) {
	c.push(e)
	c.edges = append(c.edges, e)
}
