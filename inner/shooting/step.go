package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/expr"
)

// field is a differential equation over one interval, whose time runs from 0
// to 1. Its rates are those of the states and then that of the cost.
type field struct {
	g        *expr.Graph
	z        []expr.ID // states, then controls
	progress expr.ID
	rates    []expr.ID
}

func (f *field) states() int { return len(f.rates) - 1 }

// slope is one evaluation of a field within a Runge-Kutta step.
type slope struct {
	at []expr.ID // states, then progress
	// jacobian is that of the rates with respect to z, at this point.
	jacobian [][]expr.ID
	// sensitivity is that of this point with respect to z at the start.
	sensitivity [][]expr.ID
}

// flow is the result of integrating a field with an explicit method.
type flow struct {
	end      []expr.ID // states, then cost
	jacobian [][]expr.ID
	slopes   [][]slope // for each step
}

// integrate takes equal steps, and carries the Jacobian along if asked to.
//
// The chain rule is applied between whole evaluations of the field, not node by
// node: the field is differentiated once, and its copies are joined by sparse
// matrix products.
func (f *field) integrate(tab integrators.Tableau, steps int, derivatives bool) flow {
	g, n, h := f.g, f.states(), 1/float64(steps)
	from := append(slices.Clone(f.z[:n]), f.progress)
	width, roots := 0, f.rates
	if derivatives {
		width, roots = len(f.z), slices.Concat(f.rates, slices.Concat(g.Jacobian(f.rates, f.z)...))
	}
	template := g.Template(roots...)

	// Each row of a bundle is a value followed by its derivatives.
	identity := expr.Matrix(len(f.z), 1+width)
	for i, v := range f.z {
		if identity[i][0] = v; derivatives {
			identity[i][1+i] = expr.One
		}
	}
	x := slices.Concat(identity[:n], expr.Matrix(1, 1+width))
	var out flow
	for step := range steps {
		k, slopes := make([][][]expr.ID, len(tab.B)), make([]slope, len(tab.B))
		for i := range tab.B {
			y := append(combine(g, x[:n], h, tab.A[i][:min(i, len(tab.A[i]))], k), identity[n:]...)
			s := &slopes[i]
			s.at = append(column(y[:n], 0), g.Const((float64(step)+tab.C[i])*h))
			values := template.With(from, s.at)
			k[i] = expr.Matrix(n+1, 1+width)
			for r := range k[i] {
				k[i][r][0] = values[r]
			}
			if derivatives {
				s.jacobian, s.sensitivity = slices.Collect(slices.Chunk(values[n+1:], width)), tails(y)
				addProduct(g, tails(k[i]), s.jacobian, s.sensitivity)
			}
		}
		x, out.slopes = combine(g, x, h, tab.B, k), append(out.slopes, slopes)
	}
	out.end, out.jacobian = column(x, 0), tails(x)
	return out
}

// adjoint returns the gradient of weights . end, and the lower triangle of its
// Hessian if asked to, by running through the steps backwards.
func (f *field) adjoint(tab integrators.Tableau, fl flow, weights []expr.ID, second bool) (gradient []expr.ID, hessian [][]expr.ID) {
	g, n, size, h := f.g, f.states(), len(f.z), 1/float64(len(fl.slopes))
	w := g.Vars(n + 1)
	from := slices.Concat(f.z[:n], []expr.ID{f.progress}, w)
	roots := g.Gradient(f.rates, w, f.z)
	if second {
		roots = append(roots, slices.Concat(g.Hessian(roots, f.z)...)...)
	}
	template := g.Template(roots...)

	gradient, hessian = make([]expr.ID, size), expr.Matrix(size, size)
	copy(gradient, weights[:n])
	for _, slopes := range slices.Backward(fl.slopes) {
		after := append(slices.Clone(gradient[:n]), weights[n])
		pull := make([][]expr.ID, len(slopes))
		for i, s := range slices.Backward(slopes) {
			weight := make([]expr.ID, n+1)
			for r := range weight {
				weight[r] = g.Scale(h*tab.B[i], after[r])
				for j := i + 1; j < len(slopes) && r < n; j++ {
					if i < len(tab.A[j]) {
						weight[r] = g.Add(weight[r], g.Scale(h*tab.A[j][i], pull[j][r]))
					}
				}
			}
			values := template.With(from, append(slices.Clone(s.at), weight...))
			pull[i] = values[:size]
			for c, v := range pull[i] {
				gradient[c] = g.Add(gradient[c], v)
			}
			if second {
				addCongruence(g, hessian, slices.Collect(slices.Chunk(values[size:], size)), s.sensitivity)
			}
		}
	}
	return gradient, hessian
}

// combine returns x + h * sum of weights[j] * k[j].
func combine(g *expr.Graph, x [][]expr.ID, h float64, weights []float64, k [][][]expr.ID) [][]expr.ID {
	sum := expr.Matrix(len(x), len(x[0]))
	for r, row := range sum {
		for c := range row {
			row[c] = x[r][c]
			for j, w := range weights {
				row[c] = g.Add(row[c], g.Scale(h*w, k[j][r][c]))
			}
		}
	}
	return sum
}

// addProduct adds a * b to dst.
func addProduct(g *expr.Graph, dst, a, b [][]expr.ID) {
	for r, row := range dst {
		for j, factor := range a[r] {
			if factor == expr.Zero {
				continue
			}
			for c := range row {
				row[c] = g.AddMul(row[c], factor, b[j][c])
			}
		}
	}
}

// addCongruence adds S' H S to dst. H and dst are lower triangles.
func addCongruence(g *expr.Graph, dst, h, s [][]expr.ID) {
	for r := range h {
		for c := range r {
			h[c][r] = h[r][c]
		}
	}
	for j := range h {
		if slices.Max(h[j]) == expr.Zero {
			continue
		}
		hs := expr.Matrix(1, len(dst))
		addProduct(g, hs, h[j:], s)
		for r, factor := range s[j] {
			for c := 0; c <= r && factor != expr.Zero; c++ {
				dst[r][c] = g.AddMul(dst[r][c], factor, hs[0][c])
			}
		}
	}
}

func column(m [][]expr.ID, c int) []expr.ID {
	out := make([]expr.ID, len(m), len(m)+1)
	for r, row := range m {
		out[r] = row[c]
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
