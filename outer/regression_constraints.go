package outer

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
	"github.com/plateau-opt/plateau/outer/internal/regression"
)

// margin is how far inside constraint k the search aims: far enough for the final
// samples to pass their test if it ended now, despite their own error and that of the models.
func (r *regressionRun) margin(k int) float64 {
	const standardErrors = 5
	return standardErrors * r.noise[k+1].Value() / math.Sqrt(float64(max(fewestFinal, len(r.gate.history)/5)))
}

// constraintModels returns the models with their margins. None may differ from the
// centre's own samples by more than their noise allows.
func (r *regressionRun) constraintModels(m *regressionModels) []quadratic.Model {
	models := slices.Clone(m.constraints)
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

// correct moves the centre by the shortest steps until its samples agree that the
// constraints hold, or the history has reached an end. One without noise is then met exactly, and not only in its model.
func (r *regressionRun) correct(end int) {
	g := r.gate
	if !g.constrained || g.err != nil {
		return
	}
	r.fit(r.draws())
	m, n := r.models, g.Dim()
	shortest := quadratic.Model{Gradient: make([]float64, n), Hessian: quadratic.Identity(n)}
	origin, d := r.centre.x(), make([]float64, n)
	for overshoot := 0.01; g.err == nil && len(g.history)+pair <= end; overshoot *= 3 {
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
		r.settle(r.visit(r.at(r.centre.x(), step)))
	}
}

// stepWithin returns the offset of a step in the region shrunk by a factor.
func (r *regressionRun) stepWithin(factor float64, objective *quadratic.Model, constraints []quadratic.Model) []float64 {
	r.region.Reshape(objective, func(float64) float64 { return factor })
	defer r.region.Reshape(objective, func(float64) float64 { return 1 / factor })
	step, _ := r.stepOf(objective, constraints)
	return r.region.Offset(step)
}
