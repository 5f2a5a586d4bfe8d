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
	haven haven
	// growing says that the region has just widened, so that its rim has no samples yet.
	growing bool
	// covered counts the points of the covering, and bearing is the direction of the last.
	covered int
	bearing []float64
	first   float64 // the value at the first centre
	// cliffs says that the models have been sure of a high jump.
	cliffs bool
}

func newRegressionRun(g *Gate) *regressionRun {
	return &regressionRun{
		gate: g, region: regression.NewRegion(g.Dim()), chain: regression.NewChain(g.rng),
		noise: make([]regression.Deviation, 1+g.Constraints()), bearing: make([]float64, g.Dim()),
	}
}

// draws returns how many models make the mean of one step. They are more if they
// also choose the samples, and fewer where each takes long.
func (r *regressionRun) draws() int {
	n := r.gate.Dim()
	if n > regression.MostSelective {
		return min(max(240/n, 4), 16)
	}
	return 16 + 48/n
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
		r.keepOrRetreat()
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
	r.first = r.centre.level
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
		if m.surface.JumpsNear(m.step, 0) {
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
	const elsewhere = 3.2                      // in radii of the region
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
			if r.settle(rival); regression.Length(r.position(x)) > elsewhere {
				r.region = regression.NewRegion(r.gate.Dim()) // its shape says nothing of this place
			}
			return
		}
		if lead < hopeless*doubt {
			return
		}
	}
}

// haven is the region whose samples were the most surely low, with a value that their mean is below.
type haven struct {
	x       []float64
	region  *regression.Region
	ceiling float64
}

// keepOrRetreat returns to the haven if the centre is surely higher. No single step shows
// that, if the function levels off at about the size of its noise.
func (r *regressionRun) keepOrRetreat() {
	const sure = 2.5 // in standard errors
	m, h := r.models, &r.haven
	if r.gate.constrained {
		return // a low mean may be infeasible
	}
	within, near := m.basin.Within, m.basin.Near
	if ceiling := within.Mean + sure*within.Error; h.x == nil || ceiling < h.ceiling {
		*h = haven{m.centre, m.region, ceiling}
	} else if min(near.Mean-sure*near.Error, r.centre.level) > h.ceiling {
		r.settle(r.visit(h.x))
		r.region, h.x = h.region.Clone(), nil
	}
}
