package implicit

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// lu is Gaussian elimination for small matrices whose rows have unrelated units.
type lu struct {
	n int
	// a holds the matrix row by row, and then its factors.
	a, sizes []float64
	swaps    []int
}

func newLU(n int) *lu {
	return &lu{n: n, a: make([]float64, n*n), sizes: make([]float64, n), swaps: make([]int, n)}
}

func (m *lu) row(i int) []float64 { return m.a[i*m.n : (i+1)*m.n] }

// factor reports whether the matrix is regular. An entry that cancels to a share of itself counts as zero.
func (m *lu) factor(share float64) bool {
	for i := range m.n {
		m.sizes[i] = 0
		for _, v := range m.row(i) {
			m.sizes[i] = max(m.sizes[i], math.Abs(v))
		}
	}
	for k := range m.n {
		best, largest := -1, 0.0
		for i := k; i < m.n; i++ {
			if size := math.Abs(m.a[i*m.n+k]) / m.sizes[i]; size > largest {
				best, largest = i, size
			}
		}
		if best < 0 {
			return false
		}
		pivot, other := m.row(k), m.row(best)
		for j := range pivot {
			pivot[j], other[j] = other[j], pivot[j]
		}
		m.swaps[k], m.sizes[best] = best, m.sizes[k]
		for i := k + 1; i < m.n; i++ {
			row := m.row(i)
			row[k] /= pivot[k]
			for j := k + 1; j < m.n && row[k] != 0; j++ {
				before := row[j]
				if row[j] -= row[k] * pivot[j]; math.Abs(row[j]) < share*math.Abs(before) {
					row[j] = 0
				}
			}
		}
	}
	return true
}

// solve replaces a right side by the solution.
func (m *lu) solve(x []float64) {
	for k, i := range m.swaps {
		x[k], x[i] = x[i], x[k]
		for j, v := range m.row(k)[:k] {
			x[k] -= v * x[j]
		}
	}
	for k := m.n - 1; k >= 0; k-- {
		row := m.row(k)
		for j := k + 1; j < m.n; j++ {
			x[k] -= row[j] * x[j]
		}
		x[k] /= row[k]
	}
}

// solveExpressions is solve for a right side of expressions.
func (m *lu) solveExpressions(g *expr.Graph, x []expr.ID) {
	for k, i := range m.swaps {
		x[k], x[i] = x[i], x[k]
		for j, v := range m.row(k)[:k] {
			x[k] = g.Sub(x[k], g.Scale(v, x[j]))
		}
	}
	for k := m.n - 1; k >= 0; k-- {
		row := m.row(k)
		for j := k + 1; j < m.n; j++ {
			x[k] = g.Sub(x[k], g.Scale(row[j], x[j]))
		}
		x[k] = g.Div(x[k], g.Const(row[k]))
	}
}
