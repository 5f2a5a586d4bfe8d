package descent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/riccati"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// program is the quadratic program of a step, in stages. Its states are the numbers of a node before the controls, and then
// a running total for each condition that spans several nodes. A variable is a step in units of its size.
type program struct {
	stage.Problem
	// matrices holds the Jacobians, the Hessians and, as the cost gradient, the linear term.
	matrices *stage.Derivatives
	engine   riccati.Solver
	// units has that of each number of a node, and places its place among a stage's variables. Weight multiplies the cost.
	units  []float64
	places []int
	weight float64
	// rows has one for each condition that is no mere bound.
	// Limits holds the others, by the node, the number and the side of the bound that they have set.
	rows   []row
	limits map[limit]*ensemble.Condition
	errors *mat.Dense
}

// row is a condition, with its place among the rows and what it is divided by.
type row struct {
	*ensemble.Condition
	place int
	norm  float64
}

type limit struct {
	node, number int
	upper        bool
}

// duals are the multipliers of a program, in the user's units.
type duals struct {
	costates    [][]float64
	multipliers map[ensemble.Key]float64
	bounds      ensemble.Plan
}

// mostTotals limits the conditions that span several nodes. The nearest to binding are kept.
const mostTotals = 40

// solve returns the step from a plan that meets the conditions to first order, and minimizes a linear term plus the metric. Without a linear term it is the shortest.
func (d *Descent) solve(ctx context.Context, plan ensemble.Plan, tangent *ensemble.Tangent, linear *ensemble.Plan) (step ensemble.Plan, y duals, ok bool) {
	g, p := d.Grid, &d.program
	lower, upper := g.Bounds(plan)
	floats.Sub(lower.Data, plan.Data)
	floats.Sub(upper.Data, plan.Data)
	for i, given := range tangent.Given {
		if given {
			lower.Node(0)[i], upper.Node(0)[i] = 0, 0
		}
	}
	unit := 1.0
	if p.units, p.weight = slices.Clone(d.sizes), float64(g.Intervals)/d.Scale; linear == nil { // the barrier must be small beside the step
		unit = min(1, 10*d.violation(tangent))
		floats.Scale(unit, p.units)
		p.weight /= unit * unit * (d.damping + d.stiffness)
	}
	p.pickRows(g, d.bounded(tangent.Conditions), lower, upper)
	p.lay(g, lower, upper)
	p.fillDynamics(g, tangent)
	p.fillRows(g)
	for k, node := range d.metric.nodes {
		for i, place := range p.places {
			own := p.matrices.Hessian[(k*p.NodeSize()+place)*p.Width()+1:]
			for j := range i + 1 {
				own[p.places[j]] = p.weight * unit * unit * d.stiffness * node.At(i, j)
			}
			if own[place] += p.weight * unit * unit * d.dampingOf(i); linear != nil {
				p.matrices.CostGradient[k*p.NodeSize()+place] = p.weight * p.units[i] * linear.Node(k)[i]
			}
		}
	}
	result := p.engine.Solve(ctx, &p.Problem, stage.Point{Z: make([]float64, p.Variables())}, stage.Settings{Tolerance: 1e-8, MaxIterations: 100})
	step, y = p.read(g, result)
	return step, y, result.Status == stage.Converged || result.Status != stage.Interrupted && result.Violation < 1e-6
}

// pickRows turns each condition on one control into a bound, and drops those that nothing moves.
func (p *program) pickRows(g *ensemble.Grid, conditions []ensemble.Condition, lower, upper ensemble.Plan) {
	var totals []row
	p.rows, p.limits = p.rows[:0], map[limit]*ensemble.Condition{}
	for i := range conditions {
		r, count, last := row{Condition: &conditions[i]}, 0, 0
		for _, term := range r.Terms {
			for j, slope := range term.Slopes {
				if slope != 0 && lower.Node(term.Node)[j] < upper.Node(term.Node)[j] {
					r.norm, count, last = max(r.norm, math.Abs(slope)*p.units[j]), count+1, j
				}
			}
		}
		switch k := r.Terms[0].Node; {
		case count == 0:
		case len(r.Terms) > 1:
			totals = append(totals, r)
		case count == 1 && (last >= g.Controls || k == 0):
			slope, lo, hi := r.Terms[0].Slopes[last], &lower.Node(k)[last], &upper.Node(k)[last]
			a, b := (r.Lower-r.Value)/slope, (r.Upper-r.Value)/slope
			if min(a, b) > *lo {
				*lo, p.limits[limit{k, last, false}] = min(a, b, *hi), r.Condition
			}
			if max(a, b) < *hi {
				*hi, p.limits[limit{k, last, true}] = max(a, b, *lo), r.Condition
			}
		default:
			p.rows = append(p.rows, r)
		}
	}
	room := func(r row) float64 { return min(r.Value-r.Lower, r.Upper-r.Value) / r.norm }
	slices.SortStableFunc(totals, func(a, b row) int { return int(math.Copysign(1, room(a)-room(b))) })
	p.rows = append(p.rows, totals[:min(len(totals), mostTotals)]...)
}

// lay finds the shape, and sets the bounds of the variables.
func (p *program) lay(g *ensemble.Grid, lower, upper ensemble.Plan) {
	counts, totals := make([]int, g.Intervals), 0
	for i, r := range p.rows {
		if len(r.Terms) > 1 {
			p.rows[i].place, totals = totals, totals+1
		} else {
			p.rows[i].place = counts[r.Terms[0].Node]
			counts[r.Terms[0].Node]++
		}
	}
	shape := stage.Shape{Stages: g.Intervals, States: g.Controls + totals, Controls: g.Width - g.Controls, Paths: slices.Max(counts), Blocks: []stage.Block{{Node: g.Intervals, Rows: totals}}}
	p.Problem, p.matrices = stage.Problem{Shape: shape, Functions: p}, stage.NewDerivatives(&shape)
	p.places = p.places[:0]
	for j := range g.Width {
		if p.places = append(p.places, j); j >= g.Controls {
			p.places[j] += totals
		}
	}
	p.Lower, p.Upper = slices.Repeat([]float64{math.Inf(-1)}, p.Variables()), slices.Repeat([]float64{math.Inf(1)}, p.Variables())
	for k := range g.Intervals + 1 {
		for j, place := range p.places {
			p.Lower[k*p.NodeSize()+place], p.Upper[k*p.NodeSize()+place] = opened(lower.Node(k)[j]/p.units[j], upper.Node(k)[j]/p.units[j])
		}
	}
	clear(p.Lower[g.Controls:p.States])
	clear(p.Upper[g.Controls:p.States])
	p.RowLower, p.RowUpper, p.Penalty = make([]float64, p.Rows()), make([]float64, p.Rows()), make([]float64, p.Rows())
	for k := range g.Intervals {
		for r := k*p.StageSize() + p.States; r < (k+1)*p.StageSize(); r++ {
			p.RowLower[r], p.RowUpper[r] = math.Inf(-1), math.Inf(1)
		}
	}
}

// opened drops the bounds that no step will come near.
func opened(lower, upper float64) (float64, float64) {
	const far = 1e4
	if lower < -far {
		lower = math.Inf(-1)
	}
	if upper > far {
		upper = math.Inf(1)
	}
	return lower, upper
}

// jacobianRow returns the elements of a stage row that belong to variables.
func (p *program) jacobianRow(k, i int) []float64 {
	return p.matrices.Jacobian[(k*p.StageSize()+i)*p.Width()+1:][:p.NodeSize()]
}

func (p *program) fillDynamics(g *ensemble.Grid, tangent *ensemble.Tangent) {
	for k, jacobian := range tangent.Jacobians {
		for i := range p.States {
			if i >= g.Controls {
				p.jacobianRow(k, i)[i] = 1
				continue
			}
			own := p.jacobianRow(k, i)
			for j, slope := range jacobian[i*g.Width:][:g.Width] {
				own[p.places[j]] = slope * p.units[j] / p.units[i]
			}
		}
	}
}

func (p *program) fillRows(g *ensemble.Grid) {
	for i := range p.rows {
		r := &p.rows[i]
		inStage := p.States + r.place
		if len(r.Terms) > 1 {
			inStage = g.Controls + r.place
			p.matrices.PointJacobian[r.place*p.Width()+1+inStage] = 1
			r.place += p.StageRows()
		} else {
			r.place = r.Terms[0].Node*p.StageSize() + inStage
		}
		for _, term := range r.Terms {
			own := p.jacobianRow(term.Node, inStage)
			for j, slope := range term.Slopes {
				own[p.places[j]] = slope * p.units[j] / r.norm
			}
		}
		p.RowLower[r.place], p.RowUpper[r.place] = opened((r.Lower-r.Value)/r.norm, (r.Upper-r.Value)/r.norm)
	}
}

// read returns the step and the multipliers of a result.
func (p *program) read(g *ensemble.Grid, result stage.Result) (step ensemble.Plan, y duals) {
	step, y = g.NewPlan(), duals{costates: make([][]float64, g.Intervals+1), multipliers: map[ensemble.Key]float64{}, bounds: g.NewPlan()}
	for k := range g.Intervals + 1 {
		for j, place := range p.places {
			step.Node(k)[j], y.bounds.Node(k)[j] = result.Z[k*p.NodeSize()+place]*p.units[j], result.Bound[k*p.NodeSize()+place]/(p.weight*p.units[j])
			if k > 0 && j < g.Controls {
				y.costates[k] = append(y.costates[k], result.Y[(k-1)*p.StageSize()+j]/(p.weight*p.units[j]))
			}
		}
	}
	for at, c := range p.limits {
		if own := &y.bounds.Node(at.node)[at.number]; *own != 0 && *own < 0 == at.upper {
			y.multipliers[c.Key], *own = -*own/c.Terms[0].Slopes[at.number], 0
		}
	}
	for _, r := range p.rows {
		y.multipliers[r.Key] = result.Y[r.place] / (p.weight * r.norm)
	}
	return step, y
}

// costSlopes adds the quadratic part of the cost's gradient to dst, unless that is nil, and returns the cost.
func (p *program) costSlopes(dst, z []float64) (cost float64) {
	n := p.NodeSize()
	for k := range p.Stages {
		own := z[k*n:][:n]
		for i, v := range own {
			lower := p.matrices.Hessian[(k*n+i)*p.Width()+1:][:i+1]
			sum := kernel.Dot(lower, own)
			if cost += v * (sum - lower[i]*v/2); dst != nil {
				dst[k*n+i] += sum
				kernel.AddScaledTo(dst[k*n:][:i], dst[k*n:], v, lower)
			}
		}
	}
	return cost + kernel.Dot(z, p.matrices.CostGradient)
}

// Values is that of a [stage.Functions].
func (p *program) Values(rows, z []float64) float64 {
	n := p.NodeSize()
	for k := range p.Stages {
		for i := range p.StageSize() {
			if rows[k*p.StageSize()+i] = kernel.Dot(p.jacobianRow(k, i), z[k*n:]); i < p.States {
				rows[k*p.StageSize()+i] -= z[(k+1)*n+i]
			}
		}
	}
	copy(rows[p.StageRows():], z[p.Stages*n+p.States-p.Blocks[0].Rows:])
	return p.costSlopes(nil, z)
}

// Differentiate is that of a [stage.Functions].
func (p *program) Differentiate(d *stage.Derivatives, z, y []float64) {
	n := p.NodeSize()
	copy(d.Jacobian, p.matrices.Jacobian)
	copy(d.Hessian, p.matrices.Hessian)
	copy(d.PointJacobian, p.matrices.PointJacobian)
	clear(d.PointHessian)
	copy(d.CostGradient, p.matrices.CostGradient)
	p.costSlopes(d.CostGradient, z)
	copy(d.Gradient, d.CostGradient)
	for k := range p.Stages {
		own := d.Gradient[k*n:][:n]
		for i, multiplier := range y[k*p.StageSize():][:p.StageSize()] {
			if kernel.AddScaledTo(own, own, multiplier, p.jacobianRow(k, i)); i < p.States {
				d.Gradient[(k+1)*n+i] -= multiplier
			}
		}
	}
	floats.Add(d.Gradient[p.Stages*n+p.States-p.Blocks[0].Rows:][:p.Blocks[0].Rows], y[p.StageRows():])
}
