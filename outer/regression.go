package outer

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/outer/internal/regression"
)

// regressionRun is one run of the default method for a noisy problem: a trust region on
// models that are fitted to all the samples in and near the region. A model is a quadratic, with
// the jumps and kinks that the samples show. The region is kept wide enough for its shape to
// stand out of the noise, and narrows where the models miss by more than noise explains.
//
// Nothing in the search reads the budget, so a longer run takes the same samples first.
// Its steps leave errors with the gate.
type regressionRun struct {
	gate   *Gate
	region *regression.Region
	chain  *regression.Chain
	centre site
	models *regressionModels      // the latest, or nil
	noise  []regression.Deviation // of each output
	// exact is nil unless the noise is a fixed function of the point. It then tells
	// which outputs have none.
	exact []bool
	walls walls
	// covered counts the points of the covering, and bearing is the direction of the last.
	covered int
	bearing []float64
}

func newRegressionRun(g *Gate) *regressionRun {
	return &regressionRun{
		gate: g, region: regression.NewRegion(g.Dim()), chain: regression.NewChain(g.rng),
		noise: make([]regression.Deviation, 1+g.Constraints()), bearing: make([]float64, g.Dim()),
	}
}

// draws returns how many models make the mean of one step. Those that also choose the samples are more.
func (r *regressionRun) draws() int {
	if r.gate.Dim() <= regression.MostSelective {
		return 32
	}
	return 16
}

// Run implements [Method]. It goes on until the gate ends it.
func (r *regressionRun) Run(context.Context, *Gate) error {
	g := r.gate
	if err := r.begin(); err != nil || r.centre.samples == nil || g.Dim() == 0 {
		return err
	}
	for {
		r.confine()
		design, covering := r.explore()
		if g.err != nil {
			return g.err
		}
		r.fit(r.draws())
		outcome := r.step()
		r.resize(outcome)
		r.race(design, covering)
	}
}

// conclude makes a last step from all the samples, and meets the constraints. It is
// paid for with some of the samples of the estimate.
func (r *regressionRun) conclude() {
	const mostSamples = 7 * pair
	g := r.gate
	if r.centre.samples == nil || g.Dim() == 0 {
		return
	}
	end, settled := len(g.history)+min(mostSamples, g.Budget()/3), false
	if len(g.history)+pair <= end {
		r.confine()
		r.fit(4 * r.draws())
		// Early on, a step to the edge of the region may gain little only because that is still small.
		settled = r.step() != advanced && (!r.models.far || r.age() > 0.5)
	}
	if !settled {
		g.Warn("the budget ended before the search had settled, so the point may be far from a minimum; allow more evaluations, or give the variables a larger scale")
	}
	r.correct(end)
}

// begin finds a first centre, and a first measure of the noise.
func (r *regressionRun) begin() error {
	g := r.gate
	if _, err := g.Start(); err != nil {
		return err
	}
	start := g.Best()
	if !start.usable() {
		// This many reach some hundreds of scales. A function that fails in all of them is broken.
		hunt := 20 + 30*g.Dim()
		var err error
		start, err = g.Descend(nil, start.X, hunt, func(p Point) (float64, bool) { return p.Value, p.usable() })
		if err != nil || !start.usable() {
			return err
		}
	}
	r.settle(newSite([]Point{start}))
	again := r.sample([][]float64{start.X, start.X})
	if allEqual(again, start) {
		r.exact = g.exactOutputs(start)
		r.visit(start.X)
	} else {
		r.observe(again)
	}
	r.settle(r.visit(start.X))
	return g.err
}

// outcome is what became of the models' step.
type outcome int

const (
	stayed   outcome = iota // it ended inside the region, or gained no more than noise
	advanced                // it went to the edge of the region, and gained
	refuted                 // it was worse than the centre, by more than noise
)

// step goes to the minimum of the models, unless its samples refute it.
func (r *regressionRun) step() outcome {
	const refuting = 2.5 // in deviations of the noise
	m := r.models
	r.settle(r.informed(r.centre))
	trial := r.visit(r.point(m.step))
	gain := m.merit(r.centre.believed()) - m.merit(trial.means)
	if gain < -refuting*m.meritNoise {
		if m.surface.JumpsNear(m.step) {
			return stayed // it fell on the wrong side, which the next fit will know
		}
		return refuted
	}
	if r.settle(r.informed(trial)); gain > m.meritNoise && m.far {
		return advanced
	}
	return stayed
}

// race samples a promising point again while it looks better than the centre, and goes there
// once it is surely so. That needs no model. Points of the design are often low by luck, so
// they must promise more than those of the covering, which are mostly far higher.
func (r *regressionRun) race(design, covering []Point) {
	const sure, hopeless, rounds = 2.2, 0.8, 5 // the first two in standard errors
	m := r.models
	held, most := m.merit(r.centre.believed()), 0.0
	var x []float64
	enter := func(points []Point, handicap float64) {
		for _, p := range points {
			if promise := held - m.merit(p.outputs()) - handicap*m.meritNoise; promise > most {
				x, most = p.X, promise
			}
		}
	}
	enter(design, sure)
	enter(covering, hopeless)
	var rival site // without the sample that named it, which was picked for its luck
	for k := 0; k < rounds && x != nil; k++ {
		more := r.visit(x)
		if more.samples == nil {
			return
		}
		rival = rival.joined(more)
		lead, doubt := held-m.merit(rival.means), m.meritNoise/math.Sqrt(float64(len(rival.samples)))
		if lead > sure*doubt {
			if r.settle(rival); regression.Length(r.position(x)) > beyond {
				r.region = regression.NewRegion(r.gate.Dim()) // its shape says nothing of this place
			}
			return
		}
		if lead < hopeless*doubt {
			return
		}
	}
}

// beyond is where the region ends for a point that is sampled, in its radii.
const beyond = 1.5

// resize evens out the rise of the models along the axes of the region, and moves
// it towards the rise that is wanted.
func (r *regressionRun) resize(result outcome) {
	const clearMisfit, evening = 2, 0.3
	m, n := r.models, float64(r.gate.Dim())
	slightMisfit := 1.2 + 1/math.Sqrt(float64(1+r.noise[0].Pairs()))
	rise := regression.Length(m.lagrangian.Hessian) / (2 * math.Sqrt(n))
	wanted, size := r.wantedRise()*m.noise, 1.0
	switch {
	case result == advanced:
		size = 1.8
	case result == refuted || m.residual > clearMisfit*m.noise:
		size = 0.6
	case rise < wanted:
		size = min(2.2, math.Pow(wanted/rise, 0.4))
	case m.residual > slightMisfit*m.noise || rise > 2*wanted:
		size = 0.8
	}
	// A rise that is small beside its own error, the other rises or the slope says nothing.
	floor := min(3, 2*(n+2)/math.Sqrt(m.weight))*max(m.noise, m.residual) +
		rise/1000 + regression.Length(m.lagrangian.Gradient)/100 + math.SmallestNonzeroFloat64
	r.region.Reshape(&m.lagrangian, func(along float64) float64 {
		return size * min(2, math.Pow((rise+floor)/(along+floor), evening))
	})
}

// confine keeps the region wider than the grids and than rounding, and stops it
// from growing without end where the function is flat.
func (r *regressionRun) confine() {
	const open = 1000
	g := r.gate
	for j, i := range g.space.free {
		a, x := &g.space.axes[i], r.centre.x()[i]
		least := max(0.6*a.step*math.Sqrt(float64(g.Dim()+1))/a.scale, 1e-12*max(1, math.Abs(x)/a.scale))
		most := min(open+math.Abs(x-a.start)/a.scale, (a.max-a.min)/a.scale, 1e100)
		r.region.Confine(j, least, most)
	}
}

// wantedRise is in deviations of the noise. It is greater with more variables, which
// have more curvatures to tell apart. It falls as samples gather, since they average
// out the noise, but not what the models miss of the function: in the end as fast as
// keeps a cubic term level with the error of the fit.
func (r *regressionRun) wantedRise() float64 {
	const fall = 0.45
	age := r.age()
	return 2 * (1 + float64(r.gate.Dim())/3) * math.Pow(fall, min(1, age)) / math.Cbrt(max(1, age))
}

// age is the number of samples so far, as a share of those that a plain problem needs.
func (r *regressionRun) age() float64 {
	return float64(len(r.gate.history)) / float64(100*(r.gate.Dim()+1))
}
