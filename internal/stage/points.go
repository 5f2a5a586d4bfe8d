package stage

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/expr"
)

// Point functions are few, so they are evaluated one node at a time.

// PointFunctions evaluates the cost and the rows of one block.
type PointFunctions struct {
	g     *expr.Graph
	x, y  []expr.ID
	roots []expr.ID // the cost, then the rows

	values, complete *expr.Program
	// places says where the outputs of complete go, after the two gradients.
	jacobian, hessian [][2]int
}

// NewPointFunctions compiles a cost and rows that read the variables x.
func NewPointFunctions(g *expr.Graph, x []expr.ID, cost expr.ID, rows []expr.ID) *PointFunctions {
	f := &PointFunctions{g: g, x: x, y: g.Vars(len(rows)), roots: append([]expr.ID{cost}, rows...)}
	f.values = g.Program(x, f.roots)
	return f
}

// Values writes the rows at x and returns the cost.
func (f *PointFunctions) Values(rows, x []float64) float64 {
	f.values.Eval(nil, x)
	for r := range f.y {
		rows[r] = f.values.Out(1 + r)
	}
	return f.values.Out(0)
}

// gradient is that of the block's share of the Lagrangian.
func (f *PointFunctions) gradient() []expr.ID {
	return f.g.Gradient(f.roots, append([]expr.ID{expr.One}, f.y...), f.x)
}

func (f *PointFunctions) compile() {
	gradient, jacobian := f.gradient(), f.g.Jacobian(f.roots, f.x)
	outputs := slices.Concat(jacobian[0], gradient)
	nonzeros := func(m [][]expr.ID) (places [][2]int) {
		for r, row := range m {
			for c, id := range row {
				if id != expr.Zero {
					outputs, places = append(outputs, id), append(places, [2]int{r, 1 + c})
				}
			}
		}
		return places
	}
	f.jacobian = nonzeros(jacobian[1:])
	f.hessian = nonzeros(f.g.Hessian(gradient, f.x))
	f.complete = f.g.Program(slices.Concat(f.x, f.y), outputs)
}

// Points evaluates all the blocks of a problem.
type Points struct {
	Shape *Shape
	// Blocks matches Shape.Blocks.
	Blocks []*PointFunctions
}

// Values writes the point rows and returns the sum of the point costs.
func (p Points) Values(rows, z []float64) (cost float64) {
	s := p.Shape
	rows = rows[s.StageRows():]
	for b, block := range s.Blocks {
		cost += p.Blocks[b].Values(rows, z[block.Node*s.NodeSize():][:s.States])
		rows = rows[block.Rows:]
	}
	return cost
}

// Differentiate adds to the gradients of d, and writes its point matrices.
func (p Points) Differentiate(d *Derivatives, z, y []float64) {
	s := p.Shape
	n, width, row := s.States, s.Width(), 0
	for b, block := range s.Blocks {
		f, at := p.Blocks[b], block.Node*s.NodeSize()
		if f.complete == nil {
			f.compile()
		}
		program := f.complete
		copy(program.In()[n:], y[s.StageRows()+row:])
		program.Eval(nil, z[at:][:n])
		for i := range n {
			d.CostGradient[at+i] += program.Out(i)
			d.Gradient[at+i] += program.Out(n + i)
		}
		for i, place := range f.jacobian {
			d.PointJacobian[(row+place[0])*width+place[1]] = program.Out(2*n + i)
		}
		for i, place := range f.hessian {
			d.PointHessian[(b*n+place[0])*width+place[1]] = program.Out(2*n + len(f.jacobian) + i)
		}
		row += block.Rows
	}
}
