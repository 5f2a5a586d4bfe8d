package plots

import (
	"math"

	"github.com/plateau-opt/plateau/ocp"
)

// scoreWord is what a picture calls the objective.
func scoreWord(maximize bool) string {
	if maximize {
		return "value"
	}
	return "cost"
}

// scorePanel shows the running cost as it adds up, and the Mayer cost on top at
// the end. It is nil if there is no running cost, or none that can be followed.
func (r *result) scorePanel(p ocp.Problem, s *ocp.Solution, resolution int) *panel {
	sums := r.accumulated(p, s)
	if sums == nil {
		return nil
	}
	word, end, total := scoreWord(r.maximize), r.time.extent.hi, s.Lagrange+s.Mayer
	hasMayer := (p.Mayer.Formula != "" || p.Mayer.Cost != nil) && drawable(total)
	extent := spanOf(sums...)
	if hasMayer {
		extent = extent.with(total)
	}
	panel := r.timePanel(variable{name: word + " so far", extent: extent, bounds: everything()})
	panel.add(traceOf(panel, r.time.values, sums, scorePen, resolution), entry{label: "running " + word, pen: scorePen})
	if hasMayer {
		step := polyline{panel.unit(end, s.Lagrange), panel.unit(end, total)}
		panel.add(curve{[]polyline{step}, mayerPen}, entry{label: "Mayer " + word, pen: mayerPen})
		panel.add(dot{step[1], totalSymbol}, entry{label: "total", symbol: totalSymbol})
	}
	return panel
}

// accumulated returns the integral of the running cost up to each node, or nil
// unless that comes to what the solution reports.
func (r *result) accumulated(p ocp.Problem, s *ocp.Solution) (sums []float64) {
	const (
		agreement = 0.02 // of the integral of the size of the cost
		coarse    = 256  // intervals, on which a straight line does not follow the states
	)
	costs := r.runningCosts(p)
	if costs == nil || r.loadConstants(p, s) != nil {
		return nil
	}
	// The user's function is asked at places where the solver never went.
	defer func() {
		if recover() != nil {
			sums = nil
		}
	}()
	// Gauss's points lie inside an interval, clear of the jumps of held data at its ends.
	shares := []float64{0.5 - 0.5/math.Sqrt(3), 0.5 + 0.5/math.Sqrt(3)}
	switch {
	case p.Scheme.Discrete:
		shares = []float64{0}
	case p.Scheme.Trapezoid:
		shares = []float64{0, 1 - 1e-9}
	}
	grid, size := r.time.values, 0.0
	sums = make([]float64, len(grid))
	x, u := append(make([]float64, len(r.states)), r.constants...), make([]float64, len(r.controls))
	for k := range len(grid) - 1 {
		interval := span{grid[k], grid[k+1]}
		if sums[k+1] = sums[k]; interval.width() == 0 {
			continue
		}
		cost := costs[r.phaseAt(interval.at(0.5))]
		for _, share := range shares {
			t := interval.at(share)
			if r.place(x, u, k, share); len(grid) <= coarse && s.Feasible {
				copy(x, s.StateAt(t))
			}
			part := cost(t, x, u) * interval.width() / float64(len(shares))
			sums[k+1], size = sums[k+1]+part, size+math.Abs(part)
		}
	}
	if !drawable(size) || !(math.Abs(sums[len(grid)-1]-s.Lagrange) <= agreement*size) {
		return nil
	}
	return sums
}

type runningCost func(t float64, x, u []float64) float64

// runningCostOf returns the Lagrange cost as Go code, or nil. A formula is
// compiled as the left side of a path constraint, which has the same scope.
func runningCostOf(p ocp.Problem) runningCost {
	if p.Lagrange != nil || p.LagrangeFormula == "" {
		return p.Lagrange
	}
	// A kink that is convex in the cost must be so in the constraint.
	relation := ") <= 0"
	if p.Maximize {
		relation = ") >= 0"
	}
	p = relaxed(p)
	p.Path = []ocp.Constraint{{Formula: "(" + p.LagrangeFormula + relation}}
	p.Mayer, p.Point, p.Integral = ocp.Mayer{}, nil, nil
	funcs, err := p.PathFuncs()
	if err != nil || len(funcs) != 1 {
		return nil
	}
	return funcs[0].Func
}
