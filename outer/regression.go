package outer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/regression"
)

// regressionSearch is the default method for a noisy problem: a trust region on
// quadratic models, which are fitted to all the samples in and near the region.
// The region is kept wide enough for curvature to stand out of the noise, and
// narrows where the models miss by more than noise explains.
type regressionSearch struct{}

// Run implements [Method].
func (regressionSearch) Run(_ context.Context, g *Gate) error {
	r := &regressionRun{gate: g, region: regression.NewRegion(g.Dim()), noise: make([]regression.Deviation, 1+g.Constraints())}
	if err := r.begin(); err != nil || r.centre.samples == nil || g.Dim() == 0 {
		return err
	}
	descending := true // until a step says otherwise
	for last := advanced; g.err == nil && g.Budget() >= r.designSize()+2*pair+r.correctionBudget(); {
		from, unguarded := r.centre, r.correctionBudget() == 0
		r.confine()
		design := r.sample(r.design())
		models := r.fit()
		outcome := r.move(models, design)
		r.resize(models, outcome)
		if unguarded && g.Budget() < r.correctionBudget() && slices.Max(r.centre.means[1:]) > 0 {
			r.settle(from) // the constraint came too late to be corrected for
		}
		descending, last = last == advanced && outcome == advanced, outcome
	}
	if descending && g.err == nil {
		g.Warn("the budget ended before the search had settled, so the point may be far from a minimum; allow more evaluations, or give the variables a larger scale")
	}
	r.correct()
	return g.stop(errSpent)
}

// pair is the number of samples at a trial point. Their difference measures the noise.
const pair = 2

// site is a point with its samples, and the mean of each output.
type site struct {
	samples []Point
	means   []float64
}

func (s site) x() []float64 { return s.samples[0].X }

// regressionRun is the state of one run. Its steps leave errors with the gate.
type regressionRun struct {
	gate   *Gate
	region *regression.Region
	centre site
	noise  []regression.Deviation // of each output
	// exact is nil unless the noise is a fixed function of the point. It then tells
	// which outputs have none.
	exact []bool
}

// begin finds a first centre, and a first measure of the noise.
func (r *regressionRun) begin() error {
	g := r.gate
	if _, err := g.Start(); err != nil {
		return err
	}
	start := g.Best()
	if !start.usable() {
		var err error
		start, err = g.Descend(nil, start.X, 0, func(p Point) (float64, bool) { return p.Value, p.usable() })
		if err != nil || !start.usable() {
			return err
		}
	}
	again := r.sample([][]float64{start.X, start.X})
	if allEqual(again, start) {
		r.exact = g.exactOutputs(start)
	}
	r.settle(site{[]Point{start}, start.outputs()})
	r.visit(start.X)
	r.settle(r.visit(start.X))
	return g.err
}

// sample returns the new samples that are usable.
func (r *regressionRun) sample(xs [][]float64) []Point {
	points, _ := r.gate.Sample(xs)
	return slices.DeleteFunc(points, func(p Point) bool { return !p.usable() })
}

// visit takes a pair of samples at x. If both fail, the site has none.
func (r *regressionRun) visit(x []float64) site {
	twin := x
	if r.exact != nil {
		twin = r.gate.beside(x, nudge)
	}
	s := site{samples: r.sample([][]float64{x, twin})}
	if len(s.samples) == 0 {
		return site{}
	}
	s.means, _ = meansOf(s.samples)
	for k, v := range s.samples[0].outputs() {
		if k > 0 && r.exact != nil && r.exact[k] {
			s.means[k] = v
		} else if len(s.samples) == pair {
			r.noise[k].Observe(v - s.samples[1].output(k))
		}
	}
	return s
}

// settle makes a site the centre, unless it has no samples.
func (r *regressionRun) settle(s site) {
	if s.samples != nil {
		r.centre = s
		r.gate.Choose(s.samples[0])
	}
}

// designSize grows with the run, so that the fits are few even if the budget is vast.
func (r *regressionRun) designSize() int {
	g := r.gate
	size := max(2*g.Dim(), 4, min(len(g.history)/40*2, g.Budget()/4*2))
	size = (size + g.Batch() - 1) / g.Batch() * g.Batch()
	return size + size%2
}

func (r *regressionRun) design() [][]float64 {
	xs := r.region.Design(r.designSize(), r.gate.rng)
	for i, d := range xs {
		xs[i] = r.at(d)
	}
	return xs
}

// at returns the allowed point nearest to an offset from the centre.
func (r *regressionRun) at(d []float64) []float64 {
	x := make([]float64, len(r.centre.x()))
	r.gate.Move(x, r.centre.x(), d)
	return x
}

// confine keeps the region wider than the grids and than rounding, and stops it
// from growing without end where the function is flat.
func (r *regressionRun) confine() {
	const open = 100
	g := r.gate
	for j, i := range g.space.free {
		a, x := &g.space.axes[i], r.centre.x()[i]
		least := max(0.6*a.step*math.Sqrt(float64(g.Dim()+1))/a.scale, 1e-12*max(1, math.Abs(x)/a.scale))
		most := min(open+math.Abs(x-a.start)/a.scale, (a.max-a.min)/a.scale, 1e100)
		r.region.Confine(j, least, most)
	}
}

// outcome is what became of the models' step.
type outcome int

const (
	stayed   outcome = iota // it ended inside the region, or gained no more than noise
	advanced                // it went to the edge, and gained
	refuted                 // it was worse than the centre, by more than noise
)

// move goes towards the minimum of the models unless its samples refute it. Where
// the models are poor, as at a jump, a point of the design may be better than either.
func (r *regressionRun) move(m *regressionModels, design []Point) outcome {
	const refuting, promising = 2.5, 1.2 // in deviations of the noise
	// Late steps are mostly the error of one fit, which damping averages out.
	step := floats.ScaleTo(make([]float64, len(m.step)), 1-r.spent()/2, m.step)
	result, trial := stayed, r.visit(r.at(r.region.Offset(step)))
	gain := m.merit(r.centre.means) - m.merit(trial.means)
	if gain < -refuting*m.meritNoise {
		result = refuted
	} else if r.settle(trial); gain > m.meritNoise && regression.Length(m.step) > 0.9 {
		result = advanced
	}

	var best []float64
	least := m.merit(r.centre.means) - promising*m.meritNoise
	for _, p := range design {
		if merit := m.merit(p.outputs()); merit < least {
			best, least = p.X, merit
		}
	}
	if best != nil {
		if rival := r.visit(best); m.merit(rival.means) < m.merit(r.centre.means)-m.meritNoise {
			r.settle(rival)
		}
	}
	return result
}

// resize evens out the rise of the models along the axes of the region, and moves
// it towards the rise that is wanted.
func (r *regressionRun) resize(m *regressionModels, result outcome) {
	const clearMisfit, slightMisfit, evening = 1.6, 1.2, 0.2
	rise := regression.Length(m.lagrangian.Hessian) / (2 * math.Sqrt(float64(r.gate.Dim())))
	wanted, size := r.wantedRise()*m.noise, 1.0
	switch {
	case result == advanced:
		size = 1.5
	case result == refuted || m.residual > clearMisfit*m.noise:
		size = 0.6
	case rise < wanted:
		size = min(1.6, math.Pow(wanted/rise, 0.25))
	case m.residual > slightMisfit*m.noise || rise > 2*wanted:
		size = 0.8
	}
	// A rise that is small beside the residuals, the other rises or the slope is mostly error.
	floor := 3*max(m.noise, m.residual) + rise/1000 + regression.Length(m.lagrangian.Gradient)/100 + math.SmallestNonzeroFloat64
	r.region.Reshape(&m.lagrangian, func(along float64) float64 {
		return size * min(2, math.Pow((rise+floor)/(along+floor), evening))
	})
}

// wantedRise is in deviations of the noise. It is greater with more variables, which
// have more curvatures to tell apart. It falls as samples gather, since they average
// out the noise, but not what a quadratic misses of the function.
func (r *regressionRun) wantedRise() float64 {
	n := float64(r.gate.Dim())
	fall := min(0.1*math.Pow(n/4, 0.7), 0.5)
	return 2 * (1 + n/3) * math.Pow(fall, r.spent())
}

// spent is the share of the budget that is used.
func (r *regressionRun) spent() float64 {
	return float64(len(r.gate.history)) / float64(len(r.gate.history)+r.gate.Budget())
}
