package inner

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// scaled is a user's problem as one without stages, in which everything has a size near 1.
type scaled struct {
	stage.Problem
	user      *Problem
	tolerance float64
	// unit holds the size of each variable, and size that of the function and
	// then of each constraint.
	unit, size []float64

	// roots are the function and the constraints in the user's units, over the
	// scaled variables z. The program computes them.
	graph    *expr.Graph
	z, roots []expr.ID
	program  *expr.Program
	best     point
	// given is nil unless the user gives all first derivatives.
	given *given

	// done is closed when the run must end, and cut records that a loop was left for that.
	done <-chan struct{}
	cut  bool
	// differencing is set while the graph computes second derivatives.
	differencing bool
}

// newScaled scales the variables. The functions wait for [scaled.resize].
func newScaled(user *Problem, tolerance float64) *scaled {
	n, m, g := len(user.Variables), len(user.Constraints), expr.New()
	p := &scaled{user: user, tolerance: tolerance, size: slices.Repeat([]float64{1}, 1+m), graph: g, z: g.Vars(n)}
	p.Shape, p.Penalty = stage.Shape{States: n, Blocks: []stage.Block{{Rows: m}}}, make([]float64, m)

	x, lowers, uppers := make([]expr.ID, n), make([]float64, n), make([]float64, n)
	for i, v := range user.Variables {
		lowers[i], uppers[i] = limits(v.Min, v.Max)
		start := min(max(v.Start, lowers[i]), uppers[i])
		unit := stage.PowerOfTwo(cmp.Or(v.Scale, max(math.Abs(start), min(1, max(-lowers[i], uppers[i])))))
		p.unit, p.Lower, p.Upper = append(p.unit, unit), append(p.Lower, lowers[i]/unit), append(p.Upper, uppers[i]/unit)
		x[i] = g.Scale(unit, p.z[i])
	}
	call := func(f *expr.Func) []expr.ID {
		f.In, f.Lower, f.Upper, f.Scale = n, lowers, uppers, p.unit
		guard(f)
		p.heed(f)
		return g.Call(f, x)
	}
	objective := &expr.Func{Name: "Func", Out: 1, Eval: func(dst, x []float64) { dst[0] = user.Func(x) }}
	if user.Gradient != nil {
		objective.Jacobian = func(dst [][]float64, x []float64) { user.Gradient(dst[0], x) }
	}
	constraints := &expr.Func{Name: "Constrain", Out: m, Eval: user.Constrain, Jacobian: user.Jacobian}
	p.roots = slices.Concat(call(objective), call(constraints))
	if user.Gradient != nil && (m == 0 || user.Jacobian != nil) {
		p.given = &given{scaled: p, objective: objective, constraints: constraints}
	}
	p.program = g.Program(p.z, p.roots)
	return p
}

// late reports whether the run must end. The caller then leaves its work undone.
func (p *scaled) late() bool {
	select {
	case <-p.done:
		p.cut = true
	default:
	}
	return p.cut
}

// heed spares the calls of finite differences once the run must end.
func (p *scaled) heed(f *expr.Func) {
	eval := f.Eval
	f.Eval = func(dst, x []float64) {
		if !p.differencing || !p.late() {
			eval(dst, x)
		}
	}
}

// guard keeps rounding from carrying an argument past its bound. It also drops
// the derivatives by fixed variables, which no step needs and which may not exist.
func guard(f *expr.Func) {
	clamp := func(x []float64) []float64 {
		for i, v := range x {
			x[i] = min(max(v, f.Lower[i]), f.Upper[i])
		}
		return x
	}
	eval, jacobian := f.Eval, f.Jacobian
	f.Eval = func(dst, x []float64) { eval(dst, clamp(x)) }
	if jacobian == nil {
		return
	}
	f.Jacobian = func(dst [][]float64, x []float64) {
		jacobian(dst, clamp(x))
		for i, lower := range f.Lower {
			for r := 0; r < len(dst) && lower == f.Upper[i]; r++ {
				dst[r][i] = 0
			}
		}
	}
}

// clamp returns a copy of z inside the bounds.
func (p *scaled) clamp(z []float64) []float64 {
	inside := make([]float64, len(z))
	for i, v := range z {
		inside[i] = min(max(v, p.Lower[i]), p.Upper[i])
	}
	return inside
}

// start is the point of a guess, or else the problem's own.
func (p *scaled) start(guess *Result) []float64 {
	z := make([]float64, len(p.unit))
	for i, v := range p.user.Variables {
		if guess != nil {
			v.Start = guess.X[i]
		}
		z[i] = v.Start / p.unit[i]
	}
	return p.clamp(z)
}

// warm adds the multipliers of a guess to a start, if they fit the problem.
func (p *scaled) warm(z []float64, guess *Result) stage.Point {
	if guess == nil || len(guess.Multipliers) != p.Rows() || len(guess.BoundMultipliers) != len(z) {
		return stage.Point{Z: z}
	}
	from := stage.Point{Z: z, Y: make([]float64, p.Rows()), Bound: make([]float64, len(z)), Doubt: 1e-3}
	for i, y := range guess.Multipliers {
		from.Y[i] = y * p.size[1+i] / p.size[0]
	}
	for i, b := range guess.BoundMultipliers {
		from.Bound[i] = b * p.unit[i] / p.size[0]
	}
	return from
}

// evaluate calls the functions, and remembers the best point.
func (p *scaled) evaluate(z []float64) point {
	at := point{z: slices.Clone(z), values: make([]float64, len(p.roots))}
	if p.program.Eval(at.values, z); p.better(at, p.best) {
		p.best = at
	}
	return at
}

// measure sizes each function by its steepest secant through a point: a tangent
// would be flat at a stationary one. No size is so small beside the value that
// rounding would swamp the finite differences.
func (p *scaled) measure(at point) []float64 {
	const step, leastShare = 1.0 / 64, 1e-4
	sizes, z := make([]float64, len(p.roots)), slices.Clone(at.z)
	for i, centre := range at.z {
		if p.late() {
			break
		}
		for _, side := range [2]float64{max(centre-step, p.Lower[i]), min(centre+step, p.Upper[i])} {
			if z[i] = side; side == centre {
				continue
			}
			for r, value := range p.evaluate(z).values {
				if slope := math.Abs((value - at.values[r]) / (side - centre)); finite(slope) {
					sizes[r] = max(sizes[r], slope)
				}
			}
		}
		z[i] = centre
	}
	for r, size := range sizes {
		sizes[r] = stage.PowerOfTwo(max(size, leastShare*math.Abs(at.values[r])))
	}
	return sizes
}

// resize builds the functions and the bounds of the rows for the given sizes.
func (p *scaled) resize(sizes []float64) {
	p.size, p.RowLower, p.RowUpper = sizes, nil, nil
	for i, c := range p.user.Constraints {
		lower, upper := limits(c.Min, c.Max)
		p.RowLower, p.RowUpper = append(p.RowLower, lower/sizes[1+i]), append(p.RowUpper, upper/sizes[1+i])
	}
	if p.given != nil {
		p.Functions = p.given
		return
	}
	roots := make([]expr.ID, len(sizes))
	for i, size := range sizes {
		roots[i] = p.graph.Scale(1/size, p.roots[i])
	}
	block := stage.NewPointFunctions(p.graph, p.z, roots[0], roots[1:])
	p.Functions = plain{p, stage.Points{Shape: &p.Shape, Blocks: []*stage.PointFunctions{block}}}
}

// plain is the [stage.Functions] of a problem that has only points.
type plain struct {
	problem *scaled
	points  stage.Points
}

func (p plain) Values(rows, z []float64) float64 { return p.problem.values(rows, z) }

func (p *scaled) values(rows, z []float64) float64 {
	values, size := p.evaluate(z).values, p.size
	for i := range rows {
		rows[i] = values[1+i] / size[1+i]
	}
	return values[0] / size[0]
}

func (p plain) Differentiate(d *stage.Derivatives, z, y []float64) {
	clear(d.CostGradient)
	clear(d.Gradient)
	p.problem.differencing = true
	p.points.Differentiate(d, z, y)
	p.problem.differencing = false
}

func (p plain) Linearize(d *stage.Derivatives, z []float64) {
	clear(d.CostGradient)
	p.points.Linearize(d, z)
}

func (p plain) Adjoint(gradient, z, y []float64) {
	clear(gradient)
	p.points.Adjoint(gradient, z, y)
}
