package shooting

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// An implicit step finds the offsets Z[i] of its slopes from its start, with
//
//	Z[i] = sum over j of A[i][j] * rates(x + Z[j]),
//
// by Newton's method, one stage of the grid at a time. The derivatives follow
// from the inverse of Newton's matrix M by the implicit function theorem, and
// run on the tape like those of an explicit step.

// endWeights returns the d for which a step ends at x + sum of d[i] * Z[i]. With
// stiff rates that is far more accurate than the sum of the slopes. It is nil
// if the tableau's matrix is singular.
func endWeights(tab integrators.Tableau) []float64 {
	n := len(tab.B)
	a := mat.NewDense(n, n, nil)
	for i, row := range tab.A {
		copy(a.RawRowView(i), row)
	}
	var d mat.VecDense
	if d.SolveVec(a.T(), mat.NewVecDense(n, slices.Clone(tab.B))) != nil {
		return nil
	}
	return d.RawVector().Data
}

// moving lists the states whose rate is not always zero.
func (f *field) moving() (states []int) {
	for r, rate := range f.rates[:f.states()] {
		if rate != expr.Zero {
			states = append(states, r)
		}
	}
	return states
}

func (s *step) advanceImplicit(x, controls bundle) bundle {
	g, n, moving, count := s.g, s.states(), s.moving(), len(s.slopes)
	start, size := slices.Concat(x[:n], controls), count*len(moving)
	solved := g.Call(s.newCollocation(), slices.Concat(heads(start), s.data))
	s.inverse = slices.Collect(slices.Chunk(solved[size:], max(1, size)))

	// offsets holds the Z[i] as bundles: first their values alone, then with
	// the derivatives that the slopes' fixed-offset derivatives lead to.
	offsets, k := make([]bundle, count), make([]bundle, count)
	place := func() {
		for i := range offsets {
			s.slopes[i] = slope{at: append(combine(g, x[:n], offsets[i:i+1], func(int) float64 { return 1 }), controls...), progress: s.progressAt(i)}
			k[i] = s.rateBundle(s.slopes[i])
		}
	}
	for i := range offsets {
		offsets[i] = expr.Matrix(n, len(x[0]))
		for a, r := range moving {
			offsets[i][r][0] = solved[i*len(moving)+a]
		}
	}
	if place(); len(x[0]) > 1 {
		var right, change [][]expr.ID
		for i := range offsets {
			sum := combine(g, expr.Matrix(n, len(x[0])), k, func(j int) float64 { return s.coefficient(i, j) })
			for _, r := range moving {
				right, change = append(right, sum[r][1:]), append(change, offsets[i][r][1:])
			}
		}
		addProduct(g, change, s.inverse, right)
		place()
	}
	end := combine(g, x, k, func(j int) float64 { return s.length * s.tab.B[j] })
	if d := endWeights(s.tab); d != nil {
		copy(end, combine(g, x[:n], offsets, func(j int) float64 { return d[j] }))
	}
	return end
}

// implicitWeights solves the adjoint equations of a step, for the weight of
// each state's rate at each slope. They read w = b * after + A' J' w, with the
// cost's rate in J. In terms of v = J' w that is M' v = J' (b * after).
func (s *step) implicitWeights(after []expr.ID) [][]expr.ID {
	g, n, moving := s.g, s.states(), s.moving()
	d := endWeights(s.tab)
	var right []expr.ID
	for i, at := range s.slopes {
		weights := make([]expr.ID, len(after))
		for r := range weights {
			if r >= n || d == nil {
				weights[r] = g.Scale(s.length*s.tab.B[i], after[r])
			}
		}
		pull := s.backward(&at, weights, false)
		for _, r := range moving {
			if d != nil { // this form does not multiply by the stiff rates
				pull[r] = g.Add(pull[r], g.Scale(d[i], after[r]))
			}
			right = append(right, pull[r])
		}
	}
	v := expr.Matrix(1, len(right))
	addProduct(g, v, [][]expr.ID{right}, s.inverse)
	weights := expr.Matrix(len(s.slopes), n)
	for i := range weights {
		for a, r := range moving {
			if d == nil {
				weights[i][r] = g.Scale(s.length*s.tab.B[i], after[r])
			}
			for j := range weights {
				weights[i][r] = g.Add(weights[i][r], g.Scale(s.coefficient(j, i), v[0][j*len(moving)+a]))
			}
		}
	}
	return weights
}

// collocation solves the equations of an implicit step at one stage.
type collocation struct {
	*step
	states  []int
	program *expr.Program // the moving rates and their Jacobian, from z, data and progress

	matrix, residual, change, trial, work []float64
	pivots                                []int
}

// newCollocation returns the function from z and data to the offsets and M's inverse.
func (s *step) newCollocation() *expr.Func {
	c := &collocation{step: s, states: s.moving()}
	var rates, states []expr.ID
	for _, r := range c.states {
		rates, states = append(rates, s.rates[r]), append(states, s.z[r])
	}
	inputs := slices.Concat(s.z, s.data, []expr.ID{s.progress})
	c.program = s.g.Program(inputs, slices.Concat(rates, slices.Concat(s.g.Jacobian(rates, states)...)))
	size := len(s.slopes) * len(c.states)
	c.matrix, c.pivots = make([]float64, size*size), make([]int, size)
	c.residual, c.change, c.trial, c.work = make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, size)
	return &expr.Func{Name: "an implicit step", In: len(inputs) - 1, Out: size + size*size, Eval: c.solve}
}

// solve runs Newton's method, halving a step until the next one would be shorter.
func (c *collocation) solve(dst, in []float64) {
	const mostSteps, converged = 60, 1e-13
	var lapack gonum.Implementation
	size := len(c.residual)
	offsets, inverse := dst[:size], dst[size:]
	newton := func(x []float64) float64 {
		lapack.Dgetrs(blas.NoTrans, size, 1, inverse, size, c.pivots, x, 1)
		return largest(x)
	}
	c.linearize(in, offsets)
	for range mostSteps {
		copy(inverse, c.matrix)
		if size == 0 || !lapack.Dgetf2(size, size, inverse, size, c.pivots) {
			break
		}
		copy(c.change, c.residual)
		length := newton(c.change)
		if length <= converged*(1+largest(offsets)) {
			floats.Sub(offsets, c.change)
			lapack.Dgetri(size, inverse, size, c.pivots, c.work, size)
			return
		}
		for damping := 1.0; ; damping /= 2 {
			floats.AddScaledTo(c.trial, offsets, -damping, c.change)
			c.linearize(in, c.trial)
			copy(c.work, c.residual)
			if newton(c.work) < length || damping < 1e-4 {
				break
			}
		}
		if copy(offsets, c.trial); !finite(largest(offsets)) {
			break
		}
	}
	for i := range dst {
		dst[i] = math.NaN()
	}
}

// linearize computes the residual and the matrix of the equations at some offsets.
func (c *collocation) linearize(in, offsets []float64) {
	n, size := len(c.states), len(offsets)
	copy(c.residual, offsets)
	clear(c.matrix)
	for i := range size {
		c.matrix[i*size+i] = 1
	}
	x := c.program.In()
	copy(x, in)
	for j, share := range c.tab.C {
		x[len(in)] = c.from + share*c.length
		for a, r := range c.states {
			x[r] = in[r] + offsets[j*n+a]
		}
		c.program.Run()
		for i := range c.tab.C {
			weight := c.coefficient(i, j)
			for a := range n {
				c.residual[i*n+a] -= weight * c.program.Out(a)
				for b := range n {
					c.matrix[(i*n+a)*size+j*n+b] -= weight * c.program.Out(n+a*n+b)
				}
			}
		}
	}
}
