package plots

import (
	"slices"

	"github.com/plateau-opt/plateau/ocp"
)

// billed returns the definitions that a cost names and that read a control, such as the draw from the grid. Each has a value for each interval.
func (r *result) billed(p ocp.Problem, s *ocp.Solution) (all []variable) {
	const most = 4
	if len(p.Definitions) == 0 || len(p.Phases) > 0 || r.loadConstants(p, s) != nil {
		return nil
	}
	steered, named := steeredNames(p), identifier.FindAllString(p.LagrangeFormula+" "+p.Mayer.Formula, -1)
	for _, d := range p.Definitions {
		if !steered[d.Name] || !slices.Contains(named, d.Name) || len(all) == most {
			continue
		}
		own := p
		own.Lagrange, own.LagrangeFormula = nil, d.Name
		if value := runningCostOf(own); value != nil {
			values := r.alongIntervals(value, p.Scheme.Discrete)
			all = append(all, variable{name: d.Name, values: values, extent: spanOf(values...), bounds: everything()})
		}
	}
	return all
}

// alongIntervals computes a formula in the middle of each interval or, in discrete time, at its start.
func (r *result) alongIntervals(value runningCost, discrete bool) (values []float64) {
	share, grid := 0.5, r.time.values
	if discrete {
		share = 0
	}
	x, u := append(make([]float64, len(r.states)), r.constants...), make([]float64, len(r.controls))
	for k := range len(grid) - 1 {
		r.place(x, u, k, share)
		values = append(values, value(span{grid[k], grid[k+1]}.at(share), x, u))
	}
	return values
}

// place writes the states and the controls at a share of interval k, by straight lines.
func (r *result) place(x, u []float64, k int, share float64) {
	for i, v := range r.states {
		x[i] = span{v.values[k], v.values[k+1]}.at(share)
	}
	for i, v := range r.controls {
		if u[i] = v.values[k]; len(v.values) == len(r.time.values) {
			u[i] += share * (v.values[k+1] - u[i])
		}
	}
}
