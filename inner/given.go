package inner

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// given is the [stage.Functions] of a problem whose first derivatives are the user's. The
// second ones are their forward differences. It works on plain matrices, where a graph would
// need a node for each function and each pair of variables.
type given struct {
	*scaled
	objective, constraints *expr.Func
	// here and moved have a row of slopes for each function, in the user's units.
	here, moved [][]float64
	x, sum      []float64
}

func (g *given) Values(rows, z []float64) float64 { return g.values(rows, z) }

// slopes fills a matrix at z, with variable j moved by h of the user's units.
func (g *given) slopes(dst *[][]float64, z []float64, j int, h float64) {
	if n := len(z); *dst == nil {
		*dst = slices.Collect(slices.Chunk(make([]float64, n*len(g.size)), n))
		g.x, g.sum = make([]float64, n), make([]float64, n)
	}
	call := func(f *expr.Func, rows [][]float64) {
		for i, unit := range g.unit {
			g.x[i] = unit * z[i]
		}
		g.x[j] += h
		f.Slopes(rows, g.x)
	}
	if call(g.objective, (*dst)[:1:1]); len(*dst) > 1 {
		call(g.constraints, (*dst)[1:])
	}
}

// weight is that of function r in the Lagrangian.
func (g *given) weight(r int, y []float64) float64 {
	if r == 0 {
		return 1 / g.size[0]
	}
	return y[r-1] / g.size[r]
}

// combine writes the gradient of the Lagrangian, from the slopes here.
func (g *given) combine(gradient, y []float64) {
	clear(gradient)
	for r, row := range slices.Backward(g.here) {
		weight := g.weight(r, y)
		for i, slope := range row {
			gradient[i] += weight * slope * g.unit[i]
		}
	}
}

func (g *given) Adjoint(gradient, z, y []float64) {
	g.slopes(&g.here, z, 0, 0)
	g.combine(gradient, y)
}

func (g *given) Linearize(d *stage.Derivatives, z []float64) {
	g.slopes(&g.here, z, 0, 0)
	for r, row := range g.here {
		dst := d.CostGradient
		if r > 0 {
			dst = d.PointJacobian[(r-1)*g.Width()+1:]
		}
		for i, slope := range row {
			dst[i] = slope * g.unit[i] / g.size[r]
		}
	}
}

func (g *given) Differentiate(d *stage.Derivatives, z, y []float64) {
	g.Linearize(d, z)
	g.combine(d.Gradient, y)
	for j := 0; j < len(z) && !g.late(); j++ {
		clear(g.sum)
		if h := g.objective.Step(j, g.unit[j]*z[j]); h != 0 {
			g.slopes(&g.moved, z, j, h)
			for r, row := range slices.Backward(g.here) {
				weight, moved := g.weight(r, y), g.moved[r]
				for i := j; i < len(row); i++ {
					if change := moved[i] - row[i]; change != 0 {
						g.sum[i] += weight * (change / h)
					}
				}
			}
		}
		for i := j; i < len(z); i++ {
			d.PointHessian[i*g.Width()+1+j] = g.sum[i] * g.unit[i] * g.unit[j]
		}
	}
}
