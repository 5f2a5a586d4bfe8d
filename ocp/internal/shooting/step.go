package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file builds the expressions of Runge-Kutta steps and of their
// derivatives. The chain rule is applied between whole evaluations of a field,
// not node by node: the field is differentiated once, and its copies are joined
// by sparse matrix products.

// field is a differential equation over one interval, whose time runs from 0
// to 1. Its rates are those of the n states, and then the integrands: the cost, and rows.
type field struct {
	g        *expr.Graph
	z        []expr.ID // states, then controls
	progress expr.ID
	rates    []expr.ID
	n        int
	// data are the other variables that the rates read.
	data []expr.ID

	// weights has a variable for each rate.
	weights []expr.ID
	// templates holds the rates; those with their Jacobian; the gradient of
	// their weighted sum; and that with its Hessian.
	templates [4]*expr.Template
}

func (f *field) states() int { return f.n }

// bundle holds, for each of some values, a row: the value and then its
// derivatives with respect to z at the start of the interval, if they are wanted.
type bundle = [][]expr.ID

// slope is one evaluation of a field within a step.
type slope struct {
	// at holds the states and the controls there.
	at       bundle
	progress expr.ID
	// curvature is the lower triangle of the Hessian of the weighted rates, once an adjoint has found it.
	curvature [][]expr.ID
	// jacobian is that of the rates, if a chain needs it.
	jacobian [][]expr.ID
}

// forward returns the rates at a slope, and their Jacobian with respect to z if asked to.
func (f *field) forward(s slope, linearize bool) (rates []expr.ID, jacobian [][]expr.ID) {
	kind := 0
	if linearize {
		kind = 1
	}
	if f.templates[kind] == nil {
		roots := f.rates
		if linearize {
			roots = slices.Concat(roots, slices.Concat(f.g.Jacobian(f.rates, f.z)...))
		}
		f.templates[kind] = f.g.Template(roots...)
	}
	values := f.templates[kind].With(append(slices.Clone(f.z), f.progress), append(heads(s.at), s.progress))
	return values[:len(f.rates)], slices.Collect(slices.Chunk(values[len(f.rates):], len(f.z)))
}

// rateBundle returns the rates at a slope, with the derivatives that the slope has.
func (f *field) rateBundle(s slope) bundle {
	rates, jacobian := f.forward(s, len(s.at[0]) > 1)
	k := expr.Matrix(len(rates), len(s.at[0]))
	for r, rate := range rates {
		k[r][0] = rate
	}
	if jacobian != nil {
		addProduct(f.g, tails(k), jacobian, tails(s.at))
	}
	return k
}

// weighted makes the template of the weighted rates' gradient, and perhaps of their Hessian, in the field's graph or a clone of it.
func (f *field) weighted(g *expr.Graph, curved bool) *expr.Template {
	roots := g.Gradient(f.rates, f.weights, f.z)
	if curved {
		roots = append(roots, slices.Concat(g.Hessian(roots, f.z)...)...)
	}
	return g.Template(roots...)
}

// backward returns the gradient of the weighted rates at a slope, and gives that their curvature if asked to.
func (f *field) backward(s *slope, weights []expr.ID, curved bool) []expr.ID {
	g, kind := f.g, 2
	if curved {
		kind = 3
	}
	if f.templates[kind] == nil {
		f.templates[kind] = f.weighted(g, curved)
	}
	values := f.templates[kind].Into(g,
		slices.Concat(f.z, f.weights, []expr.ID{f.progress}), slices.Concat(heads(s.at), weights, []expr.ID{s.progress}))
	if size := len(f.z); curved {
		s.curvature = slices.Collect(slices.Chunk(values[size:], size))
	}
	return values[:len(f.z)]
}

// step is one Runge-Kutta step of a field.
type step struct {
	*field
	tab          integrators.Tableau
	from, length float64

	// slopes and, for an implicit step, inverse are left by advance for adjoint.
	slopes  []slope
	inverse [][]expr.ID
}

// coefficient is element i, j of the tableau's matrix, times the step's length.
func (s *step) coefficient(i, j int) float64 {
	if j >= len(s.tab.A[i]) {
		return 0
	}
	return s.length * s.tab.A[i][j]
}

func (s *step) progressAt(i int) expr.ID { return s.g.Const(s.from + s.tab.C[i]*s.length) }

// integrate takes the steps in turn from the start of the interval, and
// returns the states and the integrals at its end.
func integrate(steps []*step, derivatives bool) bundle {
	f, width := steps[0].field, 0
	if derivatives {
		width = len(f.z)
	}
	start, n := expr.Matrix(len(f.z), 1+width), f.states()
	for i, v := range f.z {
		if start[i][0] = v; derivatives {
			start[i][1+i] = expr.One
		}
	}
	x := slices.Concat(start[:n], expr.Matrix(len(f.rates)-n, 1+width))
	for _, s := range steps {
		if s.slopes = make([]slope, len(s.tab.B)); s.tab.Implicit() {
			x = s.advanceImplicit(x, start[n:])
		} else {
			x = s.advance(x, start[n:])
		}
	}
	return x
}

func (s *step) advance(x, controls bundle) bundle {
	k := make([]bundle, len(s.tab.B))
	for i := range k {
		states := combine(s.g, x[:s.states()], k[:i], func(j int) float64 { return s.coefficient(i, j) })
		s.slopes[i] = slope{at: append(states, controls...), progress: s.progressAt(i)}
		k[i] = s.rateBundle(s.slopes[i])
	}
	return combine(s.g, x, k, func(j int) float64 { return s.length * s.tab.B[j] })
}

// adjoint runs backwards through steps that were just integrated. It returns the
// gradient of y times the final states plus prices times the integrals and, unless
// curved is nil, shows that each slope with its curvature.
func adjoint(steps []*step, y, prices []expr.ID, curved func(slope)) []expr.ID {
	g, n := steps[0].g, len(y)
	gradient := make([]expr.ID, len(steps[0].z))
	copy(gradient, y)
	for _, s := range slices.Backward(steps) {
		after := slices.Concat(gradient[:n], prices)
		var solved [][]expr.ID
		if s.tab.Implicit() {
			solved = s.implicitWeights(after)
		}
		pull := make([][]expr.ID, len(s.slopes))
		for i := range slices.Backward(s.slopes) {
			weights := make([]expr.ID, len(after))
			for r := range weights {
				weights[r] = g.Scale(s.length*s.tab.B[i], after[r])
				for j := i + 1; j < len(pull) && r < n; j++ {
					weights[r] = g.Add(weights[r], g.Scale(s.coefficient(j, i), pull[j][r]))
				}
			}
			if solved != nil {
				copy(weights, solved[i])
			}
			if pull[i] = s.backward(&s.slopes[i], weights, curved != nil); curved != nil {
				curved(s.slopes[i])
			}
			for c, v := range pull[i] {
				gradient[c] = g.Add(gradient[c], v)
			}
		}
	}
	return gradient
}

// The sums below are each built in one go, so that the tape keeps them in the
// processor's registers.

// combine returns x plus the weighted sum of the k.
func combine(g *expr.Graph, x bundle, k []bundle, weight func(j int) float64) bundle {
	weights := make([]expr.ID, len(k))
	for j := range k {
		weights[j] = g.Const(weight(j))
	}
	sum := expr.Matrix(len(x), len(x[0]))
	for r, row := range sum {
		for c := range row {
			row[c] = x[r][c]
			for j, w := range weights {
				row[c] = g.AddMul(row[c], w, k[j][r][c])
			}
		}
	}
	return sum
}

// addProduct adds a * b to dst.
func addProduct(g *expr.Graph, dst, a, b [][]expr.ID) {
	var nonzeros []int
	for r, row := range dst {
		nonzeros = nonzeros[:0]
		for j, factor := range a[r] {
			if factor != expr.Zero {
				nonzeros = append(nonzeros, j)
			}
		}
		for c := range row {
			for _, j := range nonzeros {
				row[c] = g.AddMul(row[c], a[r][j], b[j][c])
			}
		}
	}
}

// addCongruence adds S' H S to dst. H and dst are lower triangles.
func addCongruence(g *expr.Graph, dst, h, s [][]expr.ID) {
	n := len(dst)
	hs, transposed, lower := expr.Matrix(n, n), expr.Matrix(n, n), make([][]expr.ID, n)
	for r := range h {
		for c := range r + 1 {
			h[c][r], transposed[r][c], transposed[c][r] = h[r][c], s[c][r], s[r][c]
		}
		lower[r] = dst[r][:r+1]
	}
	addProduct(g, hs, h, s)
	addProduct(g, lower, transposed, hs)
}

func heads(m [][]expr.ID) []expr.ID {
	out := make([]expr.ID, len(m), len(m)+1)
	for r, row := range m {
		out[r] = row[0]
	}
	return out
}

// tails views a matrix without its first column.
func tails(m [][]expr.ID) [][]expr.ID {
	out := make([][]expr.ID, len(m))
	for r, row := range m {
		out[r] = row[1:]
	}
	return out
}
