package integrators

import "math"

// lu is a square matrix that factors itself in place. LAPACK in gonum has no
// complex factorization, and its checks outweigh the work at these sizes.
type lu[T float64 | complex128] struct {
	rows   [][]T
	pivots []int
	size   func(T) float64
}

func newLU[T float64 | complex128](n int, size func(T) float64) lu[T] {
	m := lu[T]{rows: make([][]T, n), pivots: make([]int, n), size: size}
	for i := range m.rows {
		m.rows[i] = make([]T, n)
	}
	return m
}

// taxicab serves as well as the modulus to choose a pivot, and needs no root.
func taxicab(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }

// factor eliminates with partial pivoting, and reports whether the matrix is
// regular. It leaves the reciprocals of the pivots on the diagonal.
func (m *lu[T]) factor() bool {
	for k := range m.rows {
		best, largest := k, 0.0
		for i := k; i < len(m.rows); i++ {
			if size := m.size(m.rows[i][k]); size > largest {
				best, largest = i, size
			}
		}
		if largest == 0 || notFinite(largest) {
			return false
		}
		m.pivots[k] = best
		m.rows[k], m.rows[best] = m.rows[best], m.rows[k]
		pivot := m.rows[k]
		pivot[k] = 1 / pivot[k]
		for _, row := range m.rows[k+1:] {
			if row[k] == 0 {
				continue
			}
			multiple := row[k] * pivot[k]
			row[k] = multiple
			for j := k + 1; j < len(row); j++ {
				row[j] -= multiple * pivot[j]
			}
		}
	}
	return true
}

// solve multiplies x by the inverse of the factored matrix.
func (m *lu[T]) solve(x []T) {
	for i, row := range m.rows {
		p := m.pivots[i]
		x[i], x[p] = x[p], x[i]
		for j, v := range row[:i] {
			x[i] -= v * x[j]
		}
	}
	for i := len(x) - 1; i >= 0; i-- {
		row := m.rows[i]
		for j := i + 1; j < len(x); j++ {
			x[i] -= row[j] * x[j]
		}
		x[i] *= row[i]
	}
}
