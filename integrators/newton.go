package integrators

import (
	"math"
	"slices"
)

// newton solves the stage equations of any tableau to rounding. A fixed step
// cannot be shortened when the iteration fails, so every iteration takes a new
// Jacobian at every stage.
type newton struct {
	implicit
	matrix lu[float64]
	scales []float64
	// rise holds the weights that give the step from z, or is nil if A is
	// singular. The rates would give it with rounding errors times the stiffness.
	rise []float64
}

func newNewton(tab Tableau, n int) *newton {
	m := &newton{implicit: newImplicit(tab, n), matrix: newLU(len(tab.B)*n, math.Abs), scales: make([]float64, n)}
	transpose := newLU(len(tab.B), math.Abs)
	for i, row := range m.a {
		for j, v := range row {
			transpose.rows[j][i] = v
		}
	}
	if transpose.factor() {
		rise := slices.Clone(tab.B)
		transpose.solve(rise)
		if max(slices.Max(rise), -slices.Min(rise)) < 1e3 {
			m.rise = rise
		}
	}
	return m
}

// step goes from x to m.next, and reports whether the iteration converged.
func (m *newton) step(f Func, x []float64, over span) (bool, fault) {
	const mostIterations, exact, noise = 60, 1e-14, 1e-8
	clear(m.z)
	if bad := m.residual(f, x, over); bad.found() {
		return false, bad
	}
	previous := math.Inf(1)
	for range mostIterations {
		m.rescale(x)
		if bad := m.linearize(f, x, over); bad.found() || !m.matrix.factor() {
			return false, bad
		}
		m.matrix.solve(m.delta)
		norm := 0.0
		for i, d := range m.delta {
			norm = max(norm, math.Abs(d)/m.scales[i%len(x)])
		}
		if bad := m.correct(f, x, over); bad.found() {
			return false, bad
		}
		if norm <= exact || norm <= noise && norm >= previous {
			return true, m.finish(x, over)
		}
		previous = norm
	}
	return false, fault{}
}

// rescale measures each state. One near zero may be the difference of others,
// and then carries their rounding errors.
func (m *newton) rescale(x []float64) {
	for j := range x {
		m.scales[j] = m.magnitude(x, j)
	}
	least := 1e-6 * slices.Max(m.scales)
	if least < 1e-290 {
		least = 1e-6
	}
	for j, scale := range m.scales {
		m.scales[j] = max(scale, least)
		m.steps[j] = rootEpsilon * m.scales[j]
	}
}

// linearize sets the matrix to the derivative of the stage equations.
func (m *newton) linearize(f Func, x []float64, over span) fault {
	n := len(x)
	for stage, c := range m.c {
		m.place(x, stage, over.at(c)) // residual has found it finite
		if bad := m.differentiate(f, over.at(c), m.k[stage]); bad.found() {
			return bad
		}
		for i, row := range m.matrix.rows {
			weight := -over.h * m.a[i/n][stage]
			for j, column := range m.jacobian {
				row[stage*n+j] = weight * column[i%n]
			}
		}
	}
	for i, row := range m.matrix.rows {
		row[i]++
	}
	return fault{}
}

// correct adds to z as much of the correction as stays in the domain of f.
func (m *newton) correct(f Func, x []float64, over span) (bad fault) {
	const mostHalvings = 30
	for i, d := range m.delta {
		m.z[i] += d
	}
	for range mostHalvings {
		if bad = m.residual(f, x, over); !bad.found() {
			break
		}
		for i := range m.delta {
			m.delta[i] /= 2
			m.z[i] -= m.delta[i]
		}
	}
	return bad
}

func (m *newton) finish(x []float64, over span) fault {
	if m.rise == nil {
		return m.combine(x, over.h, m.b, over.to)
	}
	for j := range x {
		sum := 0.0
		for i, w := range m.rise {
			sum += w * m.z[i*len(x)+j]
		}
		m.next[j] = x[j] + sum
	}
	return findFault("state", m.next, over.to)
}
