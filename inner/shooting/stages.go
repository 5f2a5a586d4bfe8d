package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/stage"
	"github.com/plateau-opt/plateau/internal/tape"
)

// The arrays that the tapes read and write.
const (
	arrayZ = iota
	arrayY
	arrayGrid
	arrayRows
	arrayCost
	arrayCostGradient
	arrayGradient
	arrayJacobian
	arrayHessian
	arrayCount
)

// stages evaluates the costs, defects and path rows of all stages.
type stages struct {
	shape  *stage.Shape
	arrays [arrayCount]tape.Array

	field
	scheme   Scheme
	paths    []expr.ID
	next, y  []expr.ID // the states of the next node, and the multipliers
	inputs   []tape.Port
	values   *tape.Tape
	complete *tape.Tape
}

func (t *Transcription) newStages() *stages {
	m, shape := t.model, &t.shape
	g := m.Graph.Clone()
	g.Loose = true
	s := &stages{shape: shape, scheme: t.scheme, next: g.Vars(shape.States), y: g.Vars(shape.StageSize())}
	s.field = field{g: g, z: g.Vars(shape.NodeSize()), progress: g.Var()}
	s.inputs = slices.Concat(ports(s.z, arrayZ, 0), ports(s.next, arrayZ, shape.NodeSize()), ports(s.y, arrayY, 0))

	// The model's inputs, in terms of the scaled variables.
	in := make([]expr.ID, 1, 1+len(t.place))
	for j, place := range t.place {
		in = append(in, g.Scale(t.scale.variable[j], s.z[place]))
	}
	tf := expr.Zero
	if m.FreeEnd {
		tf = in[len(m.States)+len(m.Parameters)]
	}
	start, length := s.connectGrid(t.grid, tf)

	in[0] = g.AddMul(start, s.progress, length)
	rates := g.Template(slices.Concat(m.Rates, functions(m.Integral), []expr.ID{m.Lagrange})...).With(m.Inputs(), in)
	scaled := func(rate expr.ID, scale float64) expr.ID { return g.Mul(g.Scale(1/scale, length), rate) }
	s.rates = make([]expr.ID, shape.States+1)
	for i := range m.States {
		s.rates[i] = scaled(rates[i], t.scale.variable[i])
	}
	for i, scale := range t.scale.integral {
		s.rates[t.firstIntegral+i] = scaled(rates[len(m.States)+i], scale)
	}
	s.rates[shape.States] = scaled(rates[len(rates)-1], t.scale.cost)

	in[0] = start
	s.paths = g.Template(functions(m.Path)...).With(m.Inputs(), in)
	for i, scale := range t.scale.path {
		s.paths[i] = g.Scale(1/scale, s.paths[i])
	}

	width := shape.Width()
	for array, stride := range map[int]int{
		arrayZ: shape.NodeSize(), arrayCostGradient: shape.NodeSize(), arrayGradient: shape.NodeSize(),
		arrayY: shape.StageSize(), arrayRows: shape.StageSize(),
		arrayJacobian: shape.StageSize() * width, arrayHessian: shape.NodeSize() * width,
	} {
		s.arrays[array].Stride = stride
	}
	s.arrays[arrayCost] = tape.Array{Data: make([]float64, shape.Stages), Stride: 1}
	return s
}

// connectGrid returns the start and the length of a stage's interval.
func (s *stages) connectGrid(grid Grid, tf expr.ID) (start, length expr.ID) {
	g, v := s.g, s.g.Vars(4)
	data := make([]float64, 0, len(v)*grid.intervals())
	for k := range grid.intervals() {
		h := grid.step(k)
		data = append(data, grid[k].Fixed, grid[k].Share, h.Fixed, h.Share)
	}
	s.arrays[arrayGrid] = tape.Array{Data: data, Stride: len(v)}
	s.inputs = append(s.inputs, ports(v, arrayGrid, 0)...)
	if h, ok := grid.uniform(); ok {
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
func matrixPorts(m [][]expr.ID, array, width int) []tape.Port {
	var out []tape.Port
	for r, row := range m {
		for c, id := range row {
			if id != expr.Zero {
				out = append(out, tape.Port{Node: id, Array: array, Offset: r*width + 1 + c})
			}
		}
	}
	return out
}

func (s *stages) compileValues() *tape.Tape {
	end := s.integrate(s.scheme.Tableau, s.scheme.Substeps, false).end
	rows := make([]expr.ID, len(s.next))
	for i, next := range s.next {
		rows[i] = s.g.Sub(end[i], next)
	}
	outputs := append(ports(append(rows, s.paths...), arrayRows, 0), tape.Port{Node: end[len(rows)], Array: arrayCost})
	return tape.Compile(s.g, s.inputs, outputs)
}

func (s *stages) compileDerivatives() *tape.Tape {
	g, n, width := s.g, s.shape.States, s.shape.Width()
	fl := s.integrate(s.scheme.Tableau, s.scheme.Substeps, true)
	gradient, hessian := s.adjoint(s.scheme.Tableau, fl, append(slices.Clone(s.y[:n]), expr.One), true)
	pathGradient := g.Gradient(s.paths, s.y[n:], s.z)
	for r, row := range g.Hessian(pathGradient, s.z) {
		gradient[r] = g.Add(gradient[r], pathGradient[r])
		for c, id := range row {
			hessian[r][c] = g.Add(hessian[r][c], id)
		}
	}
	return tape.Compile(g, s.inputs, slices.Concat(
		ports(fl.jacobian[n], arrayCostGradient, 0),
		ports(gradient, arrayGradient, 0),
		matrixPorts(slices.Concat(fl.jacobian[:n], g.Jacobian(s.paths, s.z)), arrayJacobian, width),
		matrixPorts(hessian, arrayHessian, width),
	))
}

// evaluate writes the stage rows and returns the sum of the stage costs.
func (s *stages) evaluate(rows, z []float64) (cost float64) {
	if s.values == nil {
		s.values = s.compileValues()
	}
	s.arrays[arrayZ].Data, s.arrays[arrayRows].Data = z, rows
	s.values.Run(s.shape.Stages, s.arrays[:])
	for _, c := range s.arrays[arrayCost].Data {
		cost += c
	}
	return cost
}

// differentiate fills d, but for the share of the point functions.
func (s *stages) differentiate(d *stage.Derivatives, z, y []float64) {
	if s.complete == nil {
		s.complete = s.compileDerivatives()
	}
	a := &s.arrays
	a[arrayZ].Data, a[arrayY].Data = z, y
	a[arrayCostGradient].Data, a[arrayGradient].Data = d.CostGradient, d.Gradient
	a[arrayJacobian].Data, a[arrayHessian].Data = d.Jacobian, d.Hessian
	s.complete.Run(s.shape.Stages, a[:])
	clear(d.CostGradient[s.shape.Stages*s.shape.NodeSize():])
	s.closeGradient(d.Gradient, y)
}

// closeGradient adds what each defect owes to the node at which it ends.
func (s *stages) closeGradient(gradient, y []float64) {
	size, rows, n := s.shape.NodeSize(), s.shape.StageSize(), s.shape.States
	clear(gradient[s.shape.Stages*size:])
	for k := range s.shape.Stages {
		node := gradient[(k+1)*size:][:n]
		for i, v := range y[k*rows:][:n] {
			node[i] -= v
		}
	}
}
