package inner

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/stage"
)

// scaled is a user's problem as one without stages, in which everything has a size near 1.
type scaled struct {
	stage.Problem
	user  *Problem
	graph *expr.Graph
	start stage.Point
	// unit holds the size of each variable, and size that of the function and
	// then of each constraint.
	unit, size []float64
}

func newScaled(user *Problem, guess *Result) *scaled {
	n, m, g := len(user.Variables), len(user.Constraints), expr.New()
	p := &scaled{user: user, graph: g}
	p.Shape = stage.Shape{States: n, Blocks: []stage.Block{{Rows: m}}}
	p.start.Z, p.Penalty = make([]float64, n), make([]float64, m)

	z, x := g.Vars(n), make([]expr.ID, n)
	lowers, uppers := make([]float64, n), make([]float64, n)
	for i, v := range user.Variables {
		lowers[i], uppers[i] = limits(v.Min, v.Max)
		unit := stage.PowerOfTwo(cmp.Or(v.Scale, max(math.Abs(v.Start), min(1, max(-lowers[i], uppers[i])))))
		if guess != nil {
			v.Start = guess.X[i]
		}
		p.unit, p.Lower, p.Upper = append(p.unit, unit), append(p.Lower, lowers[i]/unit), append(p.Upper, uppers[i]/unit)
		p.start.Z[i], x[i] = min(max(v.Start, lowers[i]), uppers[i])/unit, g.Scale(unit, z[i])
	}
	call := func(f *expr.Func) []expr.ID {
		f.In, f.Lower, f.Upper, f.Scale = n, lowers, uppers, p.unit
		return g.Call(f, x)
	}
	objective := &expr.Func{Name: "Func", Out: 1, Eval: func(dst, x []float64) { dst[0] = user.Func(x) }}
	if user.Gradient != nil {
		objective.Jacobian = func(dst [][]float64, x []float64) { user.Gradient(dst[0], x) }
	}
	roots := slices.Concat(call(objective), call(&expr.Func{Name: "Constrain", Out: m, Eval: user.Constrain, Jacobian: user.Jacobian}))

	p.measure(z, roots)
	for i := range roots {
		roots[i] = g.Scale(1/p.size[i], roots[i])
	}
	for i, c := range user.Constraints {
		lower, upper := limits(c.Min, c.Max)
		p.RowLower, p.RowUpper = append(p.RowLower, lower/p.size[1+i]), append(p.RowUpper, upper/p.size[1+i])
	}
	p.Functions = plain{stage.Points{Shape: &p.Shape, Blocks: []*stage.PointFunctions{stage.NewPointFunctions(g, z, roots[0], roots[1:])}}}
	if guess != nil && guess.Status == Converged && len(guess.Multipliers) == m && len(guess.bounds) == n {
		p.start.Y, p.start.Bound, p.start.Doubt = make([]float64, m), make([]float64, n), 1e-3
		for i, y := range guess.Multipliers {
			p.start.Y[i] = y * p.size[1+i] / p.size[0]
		}
		for i, b := range guess.bounds {
			p.start.Bound[i] = b * p.unit[i] / p.size[0]
		}
	}
	return p
}

// measure sizes each function by its steepest slope at the start. A start may be
// far up a wall, so that the objective is scaled down only where it is very steep.
func (p *scaled) measure(z, roots []expr.ID) {
	program := p.graph.Program(z, slices.Concat(p.graph.Jacobian(roots, z)...))
	for i, v := range p.start.Z {
		program.In()[i] = stage.Inside(v, p.Lower[i], p.Upper[i], 0.01)
	}
	program.Run()
	for r := range roots {
		steepest := 0.0
		for j := range z {
			if slope := math.Abs(program.Out(r*len(z) + j)); finite(slope) {
				steepest = max(steepest, slope)
			}
		}
		if steepest > 1 {
			steepest = max(1, steepest/100)
		}
		p.size = append(p.size, stage.PowerOfTwo(max(steepest, 1e-4)))
	}
}

func (p *scaled) result(end stage.Result, tolerance float64) *Result {
	r := &Result{Value: end.Cost * p.size[0], Iterations: end.Iterations, feasible: end.Violation <= 10*tolerance && finite(end.Cost)}
	for i, unit := range p.unit {
		r.X, r.bounds = append(r.X, end.Z[i]*unit), append(r.bounds, end.Bound[i]*p.size[0]/unit)
	}
	for i, size := range p.size[1:] {
		r.Constraints, r.Multipliers = append(r.Constraints, end.Rows[i]*size), append(r.Multipliers, end.Y[i]*p.size[0]/size)
		r.Violation = max(r.Violation, p.Excess(i, end.Rows[i])*size)
	}
	return r
}

// plain is the [stage.Functions] of a problem that has only points.
type plain struct {
	stage.Points
}

func (p plain) Differentiate(d *stage.Derivatives, z, y []float64) {
	clear(d.CostGradient)
	clear(d.Gradient)
	p.Points.Differentiate(d, z, y)
}

func (p plain) Linearize(d *stage.Derivatives, z []float64) {
	clear(d.CostGradient)
	p.Points.Linearize(d, z)
}

func (p plain) Adjoint(gradient, z, y []float64) {
	clear(gradient)
	p.Points.Adjoint(gradient, z, y)
}
