package outer

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
	"github.com/plateau-opt/plateau/outer/internal/regression"
)

// regressionModels is what one fit says, in the unit of the region.
type regressionModels struct {
	fit  *regression.Fit
	step []float64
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

// fit models the outputs around the centre, and finds their step.
func (r *regressionRun) fit() *regressionModels {
	// The further the samples stand out of the noise, the less the fit needs a ridge.
	samples, rise := r.weighted()
	signal := r.wantedRise()
	if noise := r.noise[0].Value(); rise > 2*signal*noise {
		signal = min(rise/(2*noise), 1e3)
	}
	m := &regressionModels{fit: regression.NewFit(samples, 4/(signal*signal))}
	objective := &m.fit.Models[0]
	for k := range r.gate.Constraints() {
		m.margins = append(m.margins, r.margin(k))
	}
	var multipliers []float64
	m.step, multipliers = r.stepOf(objective, r.constraintModels(m))
	m.lagrangian, m.residual = m.fit.Combine(append([]float64{1}, multipliers...))
	m.noise = r.noise[0].Value()
	m.meritNoise = m.noise
	size := func(q *quadratic.Model) float64 { return regression.Length(q.Gradient) + regression.Length(q.Hessian) }
	for k, multiplier := range multipliers {
		deviation, price := r.noise[k+1].Value(), 2*multiplier
		if unit := size(&m.fit.Models[k+1]); unit > 0 {
			price = max(price, (size(objective)+m.noise)/unit)
		}
		m.prices, m.noise = append(m.prices, price), math.Hypot(m.noise, multiplier*deviation)
		if multiplier > 0 {
			m.meritNoise = math.Hypot(m.meritNoise, price*deviation)
		}
	}
	return m
}

// weighted returns the samples in and near the region, and how far the latest typically
// differ from the centre. Those far above it count less, or a steep wall would
// decide the shape of the valley.
func (r *regressionRun) weighted() (samples []regression.Sample, rise float64) {
	const fading, farthest = 1.4, 3 // in radii of the region
	g := r.gate
	var rises []float64
	d := make([]float64, g.Dim())
	for _, p := range slices.Backward(g.history) {
		if !p.usable() {
			continue
		}
		g.Offset(d, r.centre.x(), p.X)
		s := r.region.Position(d)
		if distance := regression.Length(s); distance < farthest {
			samples = append(samples, regression.Sample{At: s, Outputs: p.outputs(), Weight: 1 / (1 + math.Pow(distance/fading, 8))})
			if distance > 0.3 && len(rises) < r.designSize() {
				rises = append(rises, math.Abs(p.Value-r.centre.means[0]))
			}
		}
	}
	if len(rises) == 0 {
		return samples, 0
	}
	slices.Sort(rises)
	rise = rises[len(rises)/2]
	usual := 2*rise + (3+r.wantedRise())*r.noise[0].Value()
	for i, s := range samples {
		if excess := (s.Outputs[0]-r.centre.means[0])/usual - 1; excess > 0 && usual > 0 {
			samples[i].Weight /= 1 + excess*excess
		}
	}
	return samples, rise
}

// margin is how far inside constraint k the search aims: far enough for the final
// samples to pass their test, despite their own error and that of the models.
func (r *regressionRun) margin(k int) float64 {
	const standardErrors = 5
	return standardErrors * r.noise[k+1].Value() / math.Sqrt(float64(max(1, r.gate.reserved)))
}

// constraintModels returns the models with their margins. None may differ from the
// centre's own samples by more than their noise allows.
func (r *regressionRun) constraintModels(m *regressionModels) []quadratic.Model {
	models := slices.Clone(m.fit.Models[1:])
	for k := range models {
		seen, slack := r.centre.means[k+1], 2.5*r.noise[k+1].Value()/math.Sqrt(float64(len(r.centre.samples)))
		models[k].Value = min(max(models[k].Value, seen-slack), seen+slack) + m.margins[k]
	}
	return models
}

// stepOf minimizes a model within the region, the bounds and the constraints.
func (r *regressionRun) stepOf(objective *quadratic.Model, constraints []quadratic.Model) (step, multipliers []float64) {
	n := r.gate.Dim()
	var rows []quadratic.Model
	var owners []int
	for k, c := range constraints {
		if size := regression.Length(c.Gradient) + regression.Length(c.Hessian); size > 0 && c.Value+size > 0 {
			rows, owners = append(rows, c), append(owners, k)
		}
	}
	lower, upper := make([]float64, n), make([]float64, n)
	r.gate.Bounds(lower, upper, r.centre.x())
	for j := range n {
		for side, room := range []float64{upper[j], -lower[j]} {
			if room < r.region.Reach(j) {
				row := quadratic.NewModel(n)
				row.Value = -room
				for i, v := range r.region.Row(j) {
					row.Gradient[i] = v * float64(1-2*side)
				}
				rows = append(rows, row)
			}
		}
	}
	var pulls []float64
	if len(rows) == 0 {
		step = quadratic.Step(objective)
	} else {
		step, pulls = quadratic.ConstrainedStep(objective, rows)
	}
	multipliers = make([]float64, len(constraints))
	if step == nil || !finite(regression.Length(step)) {
		return make([]float64, n), multipliers
	}
	for i, k := range owners {
		multipliers[k] = pulls[i]
	}
	return step, multipliers
}

// correctionBudget is kept for [regressionRun.correct], which has nothing to do while
// every constraint is 0 in every sample, as that of a partition is on feasible slices.
func (r *regressionRun) correctionBudget() int {
	const rounds = 6
	felt := func(p Point) bool {
		return p.usable() && slices.ContainsFunc(p.Constraints, func(c float64) bool { return c != 0 })
	}
	if r.gate.Constraints() == 0 || !slices.ContainsFunc(r.gate.history, felt) {
		return 0
	}
	return min(rounds*pair, r.gate.reserved)
}

// correct moves the centre by the shortest steps until its samples agree that the
// constraints hold. One without noise is then met exactly, and not only in its model.
func (r *regressionRun) correct() {
	g := r.gate
	if g.Constraints() == 0 || g.err != nil {
		return
	}
	m, n := r.fit(), g.Dim()
	shortest := quadratic.Model{Gradient: make([]float64, n), Hessian: quadratic.Identity(n)}
	origin, d := r.centre.x(), make([]float64, n)
	for overshoot := 0.01; g.err == nil && g.Budget() >= pair; overshoot *= 3 {
		g.Offset(d, origin, r.centre.x())
		rows, broken := r.constraintModels(m), 0.0
		moved := r.region.Position(d)
		for k := range rows {
			c := &rows[k]
			slope := quadratic.Apply(make([]float64, n), c.Hessian, moved)
			for i := range slope {
				slope[i] += c.Gradient[i]
			}
			c.Gradient, c.Hessian = slope, make([]float64, n*n)
			if excess := c.Value - m.margins[k]/2; excess > 0 && regression.Length(slope) > 0 {
				c.Value += min(overshoot, 1) * excess
				broken = max(broken, c.Value/regression.Length(slope))
			}
		}
		if broken == 0 {
			return
		}
		// The step is found in a ball of its own size, so that it is exact however short.
		unit := min(1, 10*broken)
		for k := range rows {
			rows[k].Value /= unit
		}
		step := r.stepWithin(unit, &shortest, rows)
		r.settle(r.visit(r.at(step)))
	}
}

// stepWithin returns the offset of a step in the region shrunk by a factor.
func (r *regressionRun) stepWithin(factor float64, objective *quadratic.Model, constraints []quadratic.Model) []float64 {
	r.region.Reshape(objective, func(float64) float64 { return factor })
	defer r.region.Reshape(objective, func(float64) float64 { return 1 / factor })
	step, _ := r.stepOf(objective, constraints)
	return r.region.Offset(step)
}
