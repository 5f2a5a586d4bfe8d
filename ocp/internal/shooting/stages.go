package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// The arrays that the tapes read and write.
const (
	arrayZ = iota
	arrayY
	arrayGrid
	arrayLoads
	arrayRows
	arrayCost
	arrayCostGradient
	arrayGradient
	arrayJacobian
	arrayHessian
	// arrayCostRow has the gradient of the cost as a matrix row.
	arrayCostRow
	arrayCount
)

// stages evaluates the costs, defects and path rows of a run of intervals.
// Each tape is compiled when first needed.
type stages struct {
	shape   stage.Shape
	arrays  [arrayCount]tape.Array
	workers int
	movable bool

	field
	steps []*step
	paths []expr.ID
	// changes is nil, or holds what memories, gates and updates add to each state.
	changes []expr.ID
	// gate holds on a gate, and middle is the time at which an interval reads the jumps in time.
	gate, middle expr.ID
	next, y      []expr.ID // the states of the next node, and the multipliers
	inputs       []tape.Port

	*tapes
	adjoint, slopes *tape.Tape
	// chained is set if sums of rows make the derivatives.
	chained bool
	// unfinished counts the stages whose matrices are still to come.
	unfinished int
}

func (t *Transcription) newStages(grid timeline.Grid, scheme Scheme) *stages {
	m, shape := t.model, t.shape
	shape.Stages = grid.Intervals()
	g := t.form.g.Clone()
	g.Loose = true
	s := &stages{shape: shape, workers: scheme.Workers, next: g.Vars(shape.States), y: g.Vars(shape.StageSize())}
	s.movable = scheme.Movable
	s.field = field{g: g, z: g.Vars(shape.NodeSize()), progress: g.Var(), n: shape.States}
	s.inputs = slices.Concat(ports(s.z, arrayZ, 0), ports(s.next, arrayZ, shape.NodeSize()), ports(s.y, arrayY, 0))

	// The model's inputs, in terms of the scaled variables.
	in := make([]expr.ID, 1, 1+len(t.place))
	for j, place := range t.place {
		in = append(in, g.Scale(t.scale.variable[j], s.z[place]))
	}
	if scheme.LinearControls && len(g.Funcs()) > 0 {
		// Until the defects close, a line may overshoot the bounds, which Go code must not see.
		for c, v := range m.Controls {
			u := &in[1+t.firstIntegral+c]
			*u = g.Binary(expr.Min, g.Binary(expr.Max, *u, g.Const(v.Lower)), g.Const(v.Upper))
		}
	}
	tf := expr.Zero
	if m.FreeEnd {
		tf = in[len(m.States)+len(m.Parameters)]
	}
	start, length := s.connectGrid(grid, tf)
	if s.middle = g.Add(start, g.Scale(0.5, length)); len(m.Legs) > 1 {
		s.gate = g.Binary(expr.LessEq, length, expr.Zero)
		s.middle = g.Sub(s.middle, g.Scale(m.Moment(), s.gate))
	}
	s.setRates(t, in, start, length)
	s.weights, s.changes = g.Vars(len(s.rates)), s.connectMemories(t)
	s.addGates(t, in, start)
	s.addUpdates(t, in, start)
	s.setPaths(t, in, start, length)
	s.chained = s.chains(scheme)
	s.borrowTapes(scheme)
	s.planSteps(scheme)

	a, size, rows := &s.arrays, shape.NodeSize(), shape.StageSize()
	a[arrayZ].Stride, a[arrayCostGradient].Stride, a[arrayGradient].Stride = size, size, size
	a[arrayY].Stride, a[arrayRows].Stride = rows, rows
	a[arrayJacobian].Stride, a[arrayHessian].Stride = rows*shape.Width(), size*shape.Width()
	a[arrayCost] = tape.Array{Data: make([]float64, shape.Stages), Stride: 1}
	if s.pattern == nil {
		s.pattern = make([]bool, rows*shape.Width())
	}
	return s
}

// substitute rewrites formulas in the variables of a stage. They read the time in
// in[0], but their jumps in time at another.
func (s *stages) substitute(t *Transcription, in []expr.ID, jumpTime expr.ID, roots []expr.ID) []expr.ID {
	g, in := s.g, slices.Clone(in)
	for i, slack := range t.form.slacks {
		value := expr.Zero
		for j := range slack.points {
			value = g.AddMul(value, basis(g, slack.points, j, s.progress), s.z[t.slackPlace[i]+j])
		}
		in = append(in, g.Scale(t.scale.slack[i], value))
	}
	return g.Template(t.model.ReadAt(g, jumpTime, roots)...).With(append(t.model.Inputs(), t.form.slackNodes()...), in)
}

func (s *stages) setRates(t *Transcription, in []expr.ID, start, length expr.ID) {
	g, f, progress := s.g, t.form, s.progress
	if len(g.Funcs()) > 0 { // Go code may jump at a node unseen, so it is called just inside
		progress = g.Add(g.Const(Hair), g.Scale(1-2*Hair, progress))
	}
	in[0] = g.AddMul(start, progress, length)
	rates := s.substitute(t, in, s.middle, slices.Concat(f.rates, nodesOf(f.spans)))
	scaled := func(rate expr.ID, scale float64) expr.ID { return g.Mul(g.Scale(1/scale, length), rate) }
	s.rates = make([]expr.ID, s.n+1)
	for i := range f.States {
		s.rates[i] = scaled(rates[i], t.scale.variable[i])
	}
	for i, scale := range t.scale.integral {
		s.rates[t.firstIntegral+i] = scaled(rates[len(f.States)+i], scale)
	}
	copy(s.rates[s.n-t.linear:s.n], s.z[s.n:])
	s.rates[s.n] = scaled(rates[len(f.rates)-1], t.scale.cost)
	// Under the quadrature, a basis polynomial picks out the value at its own point.
	for i, span := range f.spans {
		points := f.slacks[span.slack].points
		for j := range points {
			weight := g.Scale(float64(len(points))/t.scale.slack[span.slack], basis(g, points, j, s.progress))
			s.rates = append(s.rates, g.Mul(weight, rates[len(f.rates)+i]))
		}
	}
}

func (s *stages) setPaths(t *Transcription, in []expr.ID, start, length expr.ID) {
	g := s.g
	in[0] = start
	s.paths = s.substitute(t, in, s.middle, nodesOf(t.form.paths))
	for i, r := range t.form.paths {
		if r.before {
			s.paths[i] = s.substitute(t, in, g.Sub(start, g.Const(t.model.Moment())), []expr.ID{r.Node})[0]
		}
		if r.trend != expr.Zero {
			s.paths[i] = g.AddMul(s.paths[i], g.Scale(0.5, length), s.substitute(t, in, s.middle, []expr.ID{r.trend})[0])
		}
		s.paths[i] = g.Scale(1/t.scale.path[i], s.paths[i])
	}
}

// planSteps lists the steps of an interval. The trapezoid rule is half an Euler
// step of the integrands alone at each end.
func (s *stages) planSteps(scheme Scheme) {
	length := 1 / float64(scheme.Substeps)
	for i := range scheme.Substeps {
		s.steps = append(s.steps, &step{field: &s.field, tab: scheme.Tableau, from: float64(i) * length, length: length})
	}
	if n := s.states(); scheme.Trapezoid {
		cost := s.field
		cost.rates = append(make([]expr.ID, n), s.rates[n:]...)
		clear(s.rates[n:])
		half := func(at float64) []*step {
			return []*step{{field: &cost, tab: integrators.Euler(), from: at, length: 0.5}}
		}
		s.steps = slices.Concat(half(0), s.steps, half(1))
	}
}

// connectGrid returns the start and the length of a stage's interval.
func (s *stages) connectGrid(grid timeline.Grid, tf expr.ID) (start, length expr.ID) {
	g, v := s.g, s.g.Vars(4)
	data := make([]float64, 0, len(v)*grid.Intervals())
	for k := range grid.Intervals() {
		h := grid.Step(k)
		data = append(data, grid[k].Fixed, grid[k].Share, h.Fixed, h.Share)
	}
	s.arrays[arrayGrid] = tape.Array{Data: data, Stride: len(v)}
	s.inputs, s.data = append(s.inputs, ports(v, arrayGrid, 0)...), slices.Clone(v)
	if h, ok := grid.Uniform(); ok && !s.movable {
		v[2], v[3] = g.Const(h.Fixed), g.Const(h.Share)
	}
	return g.AddMul(v[0], v[1], tf), g.AddMul(v[2], v[3], tf)
}

// ports connects nodes to consecutive elements of a record.
func ports(ids []expr.ID, array, offset int) []tape.Port {
	out := make([]tape.Port, len(ids))
	for i, id := range ids {
		out[i] = tape.Port{Node: id, Array: array, Offset: offset + i}
	}
	return out
}

// matrixPorts connects the elements of a matrix that are not always zero.
func (s *stages) matrixPorts(m [][]expr.ID, array int) []tape.Port {
	var out []tape.Port
	for r, row := range m {
		for c, id := range row {
			if id != expr.Zero {
				out = append(out, tape.Port{Node: id, Array: array, Offset: r*s.shape.Width() + 1 + c})
			}
		}
	}
	for i := 0; i < len(out) && array == arrayJacobian; i++ {
		s.pattern[out[i].Offset] = true
	}
	return out
}

func (s *stages) compile(outputs ...[]tape.Port) *tape.Tape {
	t := tape.Compile(s.g, s.inputs, slices.Concat(outputs...))
	t.Workers = s.workers
	return t
}

// slopePorts integrates with derivatives, and connects the first ones.
func (s *stages) slopePorts() []tape.Port {
	n, jacobian := s.shape.States, tails(integrate(s.steps, true))
	for r, row := range s.g.Jacobian(s.changes, s.z) {
		for c, id := range row {
			jacobian[r][c] = s.g.Add(jacobian[r][c], id)
		}
	}
	rows := slices.Concat(jacobian[:n], s.g.Jacobian(s.paths, s.z), jacobian[n+1:])
	return append(s.matrixPorts(rows, arrayJacobian), ports(jacobian[n], arrayCostGradient, 0)...)
}

// gradientPorts connects the Lagrangian's gradient for the steps as they were
// last integrated, and adds to hessian unless that is nil.
func (s *stages) gradientPorts(hessian [][]expr.ID) []tape.Port {
	g, n := s.g, s.shape.States
	prices := append([]expr.ID{expr.One}, s.y[n+len(s.paths):]...)
	var curved func(slope)
	if hessian != nil {
		curved = func(at slope) {
			if len(at.at[0]) > 1 { // otherwise a chain adds it
				addCongruence(g, hessian, at.curvature, tails(at.at))
			}
		}
	}
	gradient, paths := adjoint(s.steps, s.y[:n], prices, curved), g.Gradient(slices.Concat(s.changes, s.paths), s.y[n-len(s.changes):], s.z)
	for r := range gradient {
		gradient[r] = g.Add(gradient[r], paths[r])
	}
	if hessian != nil {
		for r, row := range g.Hessian(paths, s.z) {
			for c, id := range row {
				hessian[r][c] = g.Add(hessian[r][c], id)
			}
		}
	}
	return ports(gradient, arrayGradient, 0)
}

// evaluate writes the stage rows and returns the sum of the stage costs.
func (s *stages) evaluate(rows, z []float64) (cost float64) {
	if s.values == nil {
		end := heads(integrate(s.steps, false))
		for i, change := range s.changes {
			end[i] = s.g.Add(end[i], change)
		}
		for i, next := range s.next {
			end[i] = s.g.Sub(end[i], next)
		}
		n := len(s.next)
		s.values = s.compile(ports(slices.Concat(end[:n], s.paths, end[n+1:]), arrayRows, 0), ports(end[n:n+1], arrayCost, 0))
	}
	s.arrays[arrayZ].Data, s.arrays[arrayRows].Data = z, rows
	s.values.Run(s.shape.Stages, s.arrays[:])
	return sum(s.arrays[arrayCost].Data)
}

// The next three write the stages' share, to which that of the points is added.

func (s *stages) gradient(gradient, z, y []float64) {
	if s.adjoint == nil {
		integrate(s.steps, false)
		s.adjoint = s.compile(s.gradientPorts(nil))
	}
	s.run(s.adjoint, &stage.Derivatives{Gradient: gradient}, z, y)
}

func (s *stages) linearize(d *stage.Derivatives, z []float64) {
	if s.slopes == nil {
		s.slopes = s.compile(s.slopePorts())
	}
	s.run(s.slopes, d, z, nil)
}

// growth is about how many nodes the derivatives take for each of the values.
const growth = 5

// begin and finish make all the derivatives, as [stage.Staggered] says.
func (s *stages) begin(d *stage.Derivatives, z, y []float64) {
	if s.complete == nil && s.chained {
		s.complete = s.compileChained()
	} else if s.complete == nil {
		s.g.Grow(growth * s.g.Len())
		hessian := expr.Matrix(len(s.z), len(s.z))
		slopes, gradient := s.slopePorts(), s.gradientPorts(hessian)
		s.complete = s.compile(slopes, gradient, s.matrixPorts(hessian, arrayHessian))
	}
	if width := s.shape.Width(); s.chained && s.arrays[arrayCostRow].Data == nil {
		s.arrays[arrayCostRow] = tape.Array{Data: make([]float64, s.shape.Stages*width), Stride: width}
	}
	s.run(s.complete, d, z, y)
	if d.Pattern, s.unfinished = s.pattern, 0; s.chained {
		s.unfinished = s.shape.Stages
		clear(d.CostGradient)
	}
}

func (s *stages) finish(d *stage.Derivatives, k int) int {
	for first, size := s.complete.Finish(k), s.shape.NodeSize(); s.unfinished > first; {
		s.unfinished--
		gradient := d.CostGradient[s.unfinished*size:][:size]
		kernel.AddScaledTo(gradient, gradient, 1, s.arrays[arrayCostRow].Data[s.unfinished*s.shape.Width()+1:])
	}
	return s.unfinished
}

func (s *stages) run(t *tape.Tape, d *stage.Derivatives, z, y []float64) {
	a := &s.arrays
	a[arrayZ].Data, a[arrayY].Data = z, y
	a[arrayCostGradient].Data, a[arrayGradient].Data = d.CostGradient, d.Gradient
	a[arrayJacobian].Data, a[arrayHessian].Data = d.Jacobian, d.Hessian
	t.Begin(s.shape.Stages, a[:])

	size, rows, n := s.shape.NodeSize(), s.shape.StageSize(), s.shape.States
	if d.CostGradient != nil {
		clear(d.CostGradient[s.shape.Stages*size:])
	}
	if y == nil {
		return
	}
	// Each defect also depends on the node at which it ends.
	clear(d.Gradient[s.shape.Stages*size:])
	kernel.Subtract(d.Gradient[size:], size, y, rows, s.shape.Stages, n)
}

// sum adds in four strands, which do not wait for each other.
func sum(x []float64) float64 {
	var a, b, c, d float64
	for ; len(x) >= 4; x = x[4:] {
		a, b, c, d = a+x[0], b+x[1], c+x[2], d+x[3]
	}
	for _, v := range x {
		a += v
	}
	return (a + b) + (c + d)
}
