package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
	"github.com/plateau-opt/plateau/outer/internal/regression"
)

// regressionModels is what one fit says, in the unit of its region.
type regressionModels struct {
	centre []float64
	region *regression.Region
	// weight is that of all the samples, and coupled says that the quadratics have mixed terms.
	weight      float64
	coupled     bool
	surface     *regression.Surface
	basin       regression.Basin
	constraints []quadratic.Model
	// step leads to the least value, and far says that the edge of the region stopped it.
	step []float64
	far  bool
	// edged says that the step is that of the surface, and not of the quadratic alone.
	edged bool
	// lagrangian shapes the region. Its samples have the deviation noise, and miss it by residual.
	lagrangian      quadratic.Model
	noise, residual float64
	// The merit adds to the value the price of each constraint that is within its margin.
	prices, margins []float64
	meritNoise      float64
}

func (m *regressionModels) merit(outputs []float64) float64 {
	if outputs == nil {
		return math.Inf(1)
	}
	sum := outputs[0]
	for k, c := range outputs[1:] {
		sum += m.prices[k] * max(0, c+m.margins[k])
	}
	return sum
}

// scatter is how far the samples lie from the models, by noise or by misfit.
func (m *regressionModels) scatter() float64 { return max(m.noise, m.residual) }

// position returns where a point lies for the latest models.
func (r *regressionRun) position(x []float64) []float64 {
	d := make([]float64, r.gate.Dim())
	r.gate.Offset(d, r.models.centre, x)
	return r.models.region.Position(d)
}

// point returns the allowed point nearest to a position.
func (r *regressionRun) point(s []float64) []float64 {
	return r.at(r.models.centre, r.models.region.Offset(s))
}

// informed gives a site the level of the surface, as far as its own samples allow.
func (r *regressionRun) informed(s site) site {
	if s.samples != nil {
		slack := 2 * r.models.meritNoise / math.Sqrt(float64(len(s.samples)))
		s.level = min(max(r.models.surface.At(r.position(s.x())), s.means[0]-slack), s.means[0]+slack)
	}
	return s
}

// fit models the outputs around the centre, and finds their step.
func (r *regressionRun) fit(draws int) {
	g := r.gate
	wasEdged := r.models != nil && r.models.edged
	samples, rise := r.weighted(wasEdged)
	// The further the samples stand out of the noise, the less the fit needs a ridge.
	signal, noise := r.wantedRise(), r.noise[0].Value()
	if rise > 2*signal*noise {
		signal = min(rise/(2*noise), 1e3)
	}
	m, shift := &regressionModels{centre: r.centre.x(), region: r.region.Clone(), noise: noise}, make([]float64, g.Dim())
	if r.models != nil {
		g.Offset(shift, r.models.centre, m.centre)
	}
	// Only the objective is tested for mixed terms, so constraints always get them.
	fit := r.chain.Fit(regression.NewData(m.region, samples), shift, 4/(signal*signal), noise, g.constrained)
	clearance := 0.0
	if r.exact != nil {
		clearance = 2 * nudge // or the samples of the estimate would fall on both sides
	}
	r.models, m.weight, m.coupled, m.surface = m, fit.Weight(), fit.Coupled(), r.chain.Surface(fit, draws, clearance)
	for k := range g.Constraints() {
		m.constraints, m.margins = append(m.constraints, fit.Model(k+1)), append(m.margins, r.margin(k))
	}
	objective, rows := fit.Model(0), r.constraintModels(m)
	step, multipliers := r.stepOf(&objective, rows)
	m.basin = fit.Basin(m.surface, noise)
	m.lagrangian, m.residual = fit.Combine(m.surface, multipliers)
	if m.residual > 0 && !g.constrained && m.weight > 10*float64(g.Dim()+1) {
		m.noise = min(m.noise, m.residual) // which rests on many more samples
	}
	r.price(&objective, multipliers)

	r.propose(step, rows, samples, wasEdged)
}

// propose finds the step of the models, given that of their quadratics.
func (r *regressionRun) propose(step []float64, rows []quadratic.Model, samples []regression.Sample, wasEdged bool) {
	g, m := r.gate, r.models
	const damping = 0.3 // late steps are mostly the error of one fit, which this averages out
	m.step = floats.ScaleTo(make([]float64, g.Dim()), 1-damping*min(1, r.age()), step)
	if m.surface.Rough() {
		starts := [][]float64{m.step, step, make([]float64, g.Dim())}
		for _, s := range samples[:min(len(samples), 8*(g.Dim()+1))] {
			starts = append(starts, s.At)
		}
		allow := func(s []float64) []float64 { return r.position(r.point(s)) }
		best := m.surface.Minimize(starts, regression.Limits{Allow: allow, Constraints: rows, Prices: m.prices}, g.rng)
		if m.edged = m.prefers(best, wasEdged); m.edged {
			m.step, step = best, best
		}
	}
	if m.far = regression.Length(step) > 0.9; regression.Length(step) > 0.5 && !g.constrained {
		floats.Scale(m.trust(), m.step)
	}
}

// prefers reports whether the minimum of the surface is a better step than that of the quadratic.
// In many variables the edges are often only patches on a smooth function, and their
// dips mislead. They must then show a cliff, or a clear gain. Kinks along the axes are
// few enough to be believed sooner, and from then on.
func (m *regressionModels) prefers(best []float64, did bool) bool {
	const coupledGain, separableGain = 3, 0.5 // in deviations of the noise
	if len(best) <= regression.MostSelective || m.surface.JumpsNear(best, m.noise) {
		return true
	}
	gain := (m.surface.At(m.step) - m.surface.At(best)) / m.scatter()
	return gain > coupledGain || !m.coupled && (did || gain > separableGain)
}

// trust is the share of a long step to take. One whose gain may be the error of
// the fit could leave a shallow basin for good.
func (m *regressionModels) trust() float64 {
	const least = 0.1
	n := len(m.step)
	doubt := 3 * m.scatter() * math.Sqrt(float64(n+1)/m.weight)
	if gain := m.surface.At(make([]float64, n)) - m.surface.At(m.step); doubt > 0 && gain < 2*doubt {
		return max(least, gain/doubt-1)
	}
	return 1
}

// price weighs the constraints against the objective, and adds their noise to its own.
func (r *regressionRun) price(objective *quadratic.Model, multipliers []float64) {
	m := r.models
	size := func(q *quadratic.Model) float64 { return regression.Length(q.Gradient) + regression.Length(q.Hessian) }
	m.meritNoise = m.noise
	for k, multiplier := range multipliers {
		deviation, price := r.noise[k+1].Value(), 2*multiplier
		if unit := size(&m.constraints[k]); unit > 0 {
			price = max(price, (size(objective)+m.noise)/unit)
		}
		m.prices, m.noise = append(m.prices, price), math.Hypot(m.noise, multiplier*deviation)
		if multiplier > 0 {
			m.meritNoise = math.Hypot(m.meritNoise, price*deviation)
		}
	}
}

// weighted returns the samples in and near the region, latest first, and how far those typically
// differ from the centre. Those far above it count less, and as no higher than a point
// with no value does. A steep side would otherwise decide the shape of the valley.
func (r *regressionRun) weighted(edged bool) (samples []regression.Sample, rise float64) {
	const highest = 2             // in usual differences above the usual
	fading, farthest := 1.45, 3.0 // in radii of the region
	if edged {                    // those models hold farther out
		fading, farthest = 1.7, 3.6
	}
	g, level, noise := r.gate, r.centre.means[0], r.noise[0].Value()
	d := make([]float64, g.Dim())
	add := func(x, outputs []float64) (distance float64) {
		g.Offset(d, r.centre.x(), x)
		s := r.region.Position(d)
		if distance = regression.Length(s); distance < farthest {
			samples = append(samples, regression.Sample{At: s, Outputs: outputs, Weight: 1 / (1 + math.Pow(distance/fading, 8))})
		}
		return distance
	}
	var rises []float64
	for _, p := range slices.Backward(g.history) {
		if !p.usable() {
			continue
		}
		if distance := add(p.X, p.outputs()); distance > 0.3 && distance < 2 && len(rises) < max(2*g.Dim(), 4, len(g.history)/20) {
			rises = append(rises, math.Abs(p.Value-level))
		}
	}
	if slices.Sort(rises); len(rises) > 0 {
		// Half of them may lie beyond a cliff.
		rise = min(rises[len(rises)/2], 5*rises[len(rises)/4]+3*noise)
	}
	usual := 2*rise + (3+r.wantedRise())*noise
	if usual == 0 {
		return samples, 0
	}
	for _, x := range r.walls.points {
		add(x, slices.Concat([]float64{math.Inf(1)}, r.centre.means[1:]))
	}
	for i, s := range samples {
		if excess := min((s.Outputs[0]-level)/usual-1, highest); excess > 0 {
			s.Outputs[0], samples[i].Weight = level+usual*(1+excess), s.Weight/(1+2*excess*excess)
		}
	}
	return samples, rise
}
