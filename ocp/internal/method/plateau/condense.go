package plateau

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/activeset"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// condensed is a problem with linear dynamics and a quadratic cost, in its free initial
// states and controls alone. Its first rows are the leaves, in the user's units, as is its cost.
type condensed struct {
	activeset.Problem
	// curves has one for each row. That of a leaf is left to the cells.
	curves []*activeset.Curve
	// reach holds the range of each leaf.
	reach []interval.Interval
	// slack is the most that rounding, and making the cost strictly convex, add to a bound.
	slack float64
}

// Beyond these sizes a pivot costs more than an inner solve does.
const mostUnknowns, mostRows = 600, 1200

// quadratic is a problem in stages with its states eliminated. A form holds a constant and then a factor for each unknown.
type quadratic struct {
	p *stage.Problem
	// unknowns lists the variables that are left, and forms has one for each variable.
	unknowns []int
	forms    [][]float64
	rows     [][]float64
	cost     []float64
	hessian  *mat.SymDense
}

// eliminate expands a problem around z. It returns nil if rounding would spoil that.
func eliminate(p *stage.Problem, z []float64) *quadratic {
	q, size, width := &quadratic{p: p}, p.NodeSize(), p.Width()
	for i, lower := range p.Lower {
		if (i < size || i%size >= p.States) && lower != p.Upper[i] {
			q.unknowns = append(q.unknowns, i)
		} else if lower == p.Upper[i] {
			z[i] = lower
		}
	}
	n, d, values := len(q.unknowns), stage.NewDerivatives(&p.Shape), make([]float64, p.Rows())
	q.cost, q.hessian = make([]float64, 1+n), mat.NewSymDense(n, nil)
	q.cost[0] = p.Values(values, z)
	p.Differentiate(d, z, make([]float64, p.Rows()))
	// Until the end, a form is that of the change from z.
	q.forms = slices.Collect(slices.Chunk(make([]float64, len(z)*(1+n)), 1+n))
	for j, i := range q.unknowns {
		q.forms[i][1+j] = 1
	}
	combine := func(dst, factors []float64, node int) []float64 {
		for i, factor := range factors {
			if factor != 0 {
				floats.AddScaled(dst, factor, q.forms[node*size+i])
			}
		}
		return dst
	}
	q.rows = make([][]float64, p.Rows())
	for r := range p.StageRows() {
		k, i := r/p.StageSize(), r%p.StageSize()
		if q.rows[r] = make([]float64, 1+n); i < p.States {
			q.rows[r] = q.forms[(k+1)*size+i]
		}
		q.rows[r][0] = values[r]
		combine(q.rows[r], d.Jacobian[r*width+1:][:size], k)
	}
	curve := func(lower []float64, count, node int) {
		for i := range count {
			half := slices.Clone(lower[i*width+1:][:i+1])
			if half[i] /= 2; slices.ContainsFunc(half, func(v float64) bool { return v != 0 }) {
				a, b := q.forms[node*size+i], combine(make([]float64, 1+n), half, node)
				addRankTwo(q.hessian, a[1:], b[1:])
				floats.AddScaled(q.cost[1:], a[0], b[1:])
				floats.AddScaled(q.cost[1:], b[0], a[1:])
				q.cost[0] += a[0] * b[0]
			}
		}
	}
	for k := range p.Stages + 1 {
		if combine(q.cost, d.CostGradient[k*size:][:size], k); k < p.Stages {
			curve(d.Hessian[k*size*width:], size, k)
		}
	}
	r := p.StageRows()
	for b, block := range p.Blocks {
		curve(d.PointHessian[b*p.States*width:], p.States, block.Node)
		for range block.Rows {
			q.rows[r] = combine(make([]float64, 1+n), d.PointJacobian[(r-p.StageRows())*width+1:][:p.States], block.Node)
			q.rows[r][0] += values[r]
			r++
		}
	}
	for i, form := range q.forms {
		form[0] += z[i]
	}
	if !q.exactAt(1) || !q.exactAt(-7) {
		return nil
	}
	return q
}

// addRankTwo adds a b' + b a' to a matrix. A state reads no later control, so most of that is zero.
func addRankTwo(h *mat.SymDense, a, b []float64) {
	raw, n := h.RawSymmetric(), len(a)
	for n > 0 && a[n-1] == 0 && b[n-1] == 0 {
		n--
	}
	for i := range n {
		row := raw.Data[i*raw.Stride:][i:n]
		if a[i] != 0 {
			floats.AddScaled(row, a[i], b[i:n])
		}
		if b[i] != 0 {
			floats.AddScaled(row, b[i], a[i:n])
		}
	}
}

// exactAt compares the expansion with the problem, at a point about so far from its centre.
func (q *quadratic) exactAt(distance float64) bool {
	p, w := q.p, make([]float64, 1+len(q.unknowns))
	for j := range w {
		w[j] = distance * math.Sin(float64(j*j))
	}
	w[0] = 1
	z, rows := make([]float64, len(q.forms)), make([]float64, p.Rows())
	for i, form := range q.forms {
		z[i] = kernel.Dot(form, w)
	}
	size, step := 1+kernel.MaxAbs(z), mat.NewVecDense(len(w)-1, w[1:])
	cost, linear, square := p.Values(rows, z), kernel.Dot(q.cost, w), mat.Inner(step, q.hessian, step)/2
	for r, value := range rows {
		if r >= p.StageRows() || r%p.StageSize() >= p.States {
			value -= kernel.Dot(q.rows[r], w)
		}
		if !(math.Abs(value) <= 1e-10*size) {
			return false
		}
	}
	// Rounding must stay far below the gap of a proof, which unstable dynamics would not allow.
	return size < 1e6 && math.Abs(cost-linear-square) <= 1e-9*(1+math.Abs(linear)+math.Abs(square))
}

// span is the range of a form while the unknowns keep their bounds.
func (q *quadratic) span(form []float64) interval.Interval {
	span := interval.Point(form[0])
	for j, i := range q.unknowns {
		if factor := form[1+j]; math.Abs(factor) > 1e-14 {
			a, b := factor*(q.p.Lower[i]-q.forms[i][0]), factor*(q.p.Upper[i]-q.forms[i][0])
			span = interval.Interval{Lo: span.Lo + min(a, b), Hi: span.Hi + max(a, b)}
		}
	}
	return span
}

// condense returns nil unless a linear and quadratic instance is small. Its objective has a row for each leaf that has no slot.
func condense(instance *shooting.Instance, z []float64, slots []*shooting.Slot, size float64) *condensed {
	p, leaves := &instance.Problem, len(slots)
	q := eliminate(p, z)
	if q == nil {
		return nil
	}
	_, units, costUnit := p.Units()
	c := &condensed{curves: make([]*activeset.Curve, leaves)}
	var forms [][]float64
	row := 0
	for _, slot := range slots {
		var form []float64
		var unit float64
		if slot != nil {
			at, own := instance.Transcription().Place(*slot)
			form, unit = q.forms[at], own
		} else {
			form, unit = q.rows[instance.ObjectiveRow(row)], units[instance.ObjectiveRow(row)]
			row++
		}
		span := q.span(form)
		forms, c.reach, c.Unit = append(forms, form), append(c.reach, interval.Interval{Lo: span.Lo * unit, Hi: span.Hi * unit}), append(c.Unit, unit)
	}
	// A limit on a leaf only narrows its reach, and one that the bounds keep anyway needs no row.
	limit := func(form []float64, lower, upper, price float64, isBound bool) {
		if span := q.span(form); !isBound && lower <= span.Lo && span.Hi <= upper || lower < -math.MaxFloat64 && upper > math.MaxFloat64 {
			return
		}
		for i, leaf := range forms[:leaves] {
			if factor, ok := ratio(leaf[1:], form[1:]); ok && math.IsInf(price, 1) {
				a, b := c.Unit[i]*(leaf[0]+factor*(lower-form[0])), c.Unit[i]*(leaf[0]+factor*(upper-form[0]))
				c.reach[i] = c.reach[i].Meet(interval.Interval{Lo: min(a, b), Hi: max(a, b)})
				return
			}
		}
		forms, c.curves, c.Unit = append(forms, form), append(c.curves, activeset.Band(lower, upper, price)), append(c.Unit, 1)
	}
	for i, form := range q.forms {
		if p.Lower[i] != p.Upper[i] {
			limit(form, p.Lower[i], p.Upper[i], math.Inf(1), slices.Contains(q.unknowns, i))
		}
	}
	for r, form := range q.rows {
		if r >= p.StageRows() || r%p.StageSize() >= p.States {
			limit(form, p.RowLower[r], p.RowUpper[r], cmp.Or(p.Penalty[r]*costUnit, math.Inf(1)), false)
		}
	}
	// A generous bound makes a steep row, which would magnify the rounding of a choice beyond any tolerance.
	const steepest = 1e3
	if len(forms) > mostRows || slices.ContainsFunc(forms, func(form []float64) bool { return kernel.MaxAbs(form[1:]) > steepest }) || !c.factorize(q, forms, leaves, costUnit, size) {
		return nil
	}
	return c
}

// ratio returns the factor by which one vector is a multiple of another that is not zero.
func ratio(a, b []float64) (factor float64, ok bool) {
	first := slices.IndexFunc(b, func(v float64) bool { return math.Abs(v) > 1e-9 })
	if first < 0 {
		return 0, false
	}
	factor = a[first] / b[first]
	for j, v := range b {
		if math.Abs(a[j]-factor*v) > 1e-12 {
			return 0, false
		}
	}
	return factor, math.Abs(factor) > 1e-9
}

// factorize makes the cost strictly convex by a slight pull to the middle of each range, and
// fills in the problem. It reports false if that could hide a plateau far away.
func (c *condensed) factorize(q *quadratic, forms [][]float64, leaves int, costUnit, size float64) bool {
	// Over a range that is generous, the pull would be so slight that rounding decides the solution.
	const share, farthest, generous = 1e-6, 8, 50
	n, m := len(q.unknowns), len(forms)
	var cholesky mat.Cholesky
	if !cholesky.Factorize(q.hessian) || cholesky.Cond() > 1e10 {
		c.slack = share * size
		for j, i := range q.unknowns {
			middle, half := (q.p.Lower[i]+q.p.Upper[i])/2-q.forms[i][0], (q.p.Upper[i]-q.p.Lower[i])/2
			if half > generous && slices.ContainsFunc(forms[:leaves], func(form []float64) bool { return form[1+j] != 0 }) {
				continue
			} else if half > generous { // a slack or a peak, which is as large as what it stands for
				middle, half = 0, farthest
			}
			weight := c.slack / costUnit / float64(n) / (half * half)
			q.hessian.SetSym(j, j, q.hessian.At(j, j)+2*weight)
			q.cost[0], q.cost[1+j] = q.cost[0]+weight*middle*middle, q.cost[1+j]-2*weight*middle
		}
		if !cholesky.Factorize(q.hessian) || cholesky.Cond() > 1e13 {
			return false
		}
	}
	// With H = L L', the rows times the inverse of L' have the Gram matrix that the solver needs.
	whitened := mat.NewDense(m+1, n, nil)
	for i, form := range forms {
		floats.ScaleTo(whitened.RawRowView(i), c.Unit[i], form[1:])
	}
	copy(whitened.RawRowView(m), q.cost[1:])
	blas64.Trsm(blas.Right, blas.NoTrans, 1, cholesky.RawU().(*mat.TriDense).RawTriangular(), whitened.RawMatrix())
	gradient := whitened.RawRowView(m)
	// Each bound is a difference of numbers as large as the least value, and has their rounding.
	c.slack += 4e-15 * costUnit * kernel.Dot(gradient, gradient)
	c.Least, c.Gram = costUnit*(q.cost[0]-kernel.Dot(gradient, gradient)/2), make([]float64, m*m)
	for i, form := range forms {
		row := whitened.RawRowView(i)
		c.Start = append(c.Start, c.Unit[i]*form[0]-kernel.Dot(row, gradient))
		for j := range i + 1 {
			c.Gram[i*m+j] = kernel.Dot(row, whitened.RawRowView(j)) / costUnit
			c.Gram[j*m+i] = c.Gram[i*m+j]
		}
	}
	return true
}
