package integrators

import "math"

// rootEpsilon is the relative step at which a forward difference is most accurate.
const rootEpsilon = 0x1p-26

// implicit holds the stage equations of an implicit method,
//
//	z[i] = h sum_j A[i][j] f(t + C[j] h, x + z[j]),
//
// whose unknowns z are the offsets of the stages from the state x.
type implicit struct {
	stages
	z        []float64   // stage by stage
	delta    []float64   // the residual of the equations, then a correction to z
	jacobian [][]float64 // by columns
	steps    []float64   // the step of each state's finite difference
}

func newImplicit(tab Tableau, n int) implicit {
	size := len(tab.B) * n
	m := implicit{
		stages: newStages(tab, n),
		z:      make([]float64, size), delta: make([]float64, size), steps: make([]float64, n),
	}
	for i, row := range tab.A {
		m.a[i] = make([]float64, len(tab.B))
		copy(m.a[i], row)
	}
	for range n {
		m.jacobian = append(m.jacobian, make([]float64, n))
	}
	return m
}

// place sets m.next to the state of stage i.
func (m *implicit) place(x []float64, i int, t float64) fault {
	for j, z := range m.z[i*len(x):][:len(x)] {
		m.next[j] = x[j] + z
	}
	return findFault("state", m.next, t)
}

// residual evaluates every stage, and sets m.delta to what z lacks.
func (m *implicit) residual(f Func, x []float64, over span) fault {
	for i, c := range m.c {
		t := over.at(c)
		if bad := m.place(x, i, t); bad.found() {
			return bad
		}
		if bad := m.rate(f, i, t, m.next); bad.found() {
			return bad
		}
	}
	for i, row := range m.a {
		for j := range x {
			m.delta[i*len(x)+j] = over.h*m.weighted(row, j) - m.z[i*len(x)+j]
		}
	}
	return fault{}
}

// differentiate sets the Jacobian at the state m.next, whose rate is given.
func (m *implicit) differentiate(f Func, t float64, rate []float64) (bad fault) {
	m.t = t
	for j, column := range m.jacobian {
		// At the edge of the domain of f, only one side can be evaluated.
		if bad = m.difference(f, column, rate, j, m.steps[j]); bad.found() {
			bad = m.difference(f, column, rate, j, -m.steps[j])
		}
		if bad.found() {
			break
		}
	}
	return bad
}

func (m *implicit) difference(f Func, column, rate []float64, j int, step float64) fault {
	from := m.next[j]
	to := from + step
	if notFinite(to) {
		return fault{"state", j, to, m.t}
	}
	m.next[j] = to
	f(column, m.t, m.next)
	m.next[j] = from
	for i := range column {
		column[i] = (column[i] - rate[i]) / (to - from)
	}
	return findFault("a derivative of the rate of state", column, m.t)
}

// magnitude is the largest size of state j at the start and at the stages.
func (m *implicit) magnitude(x []float64, j int) float64 {
	size := math.Abs(x[j])
	for i := j; i < len(m.z); i += len(x) {
		size = max(size, math.Abs(x[j]+m.z[i]))
	}
	return size
}

// span is the time of one step. Its signed length h may be finer than the
// difference of its ends can show.
type span struct{ from, to, h float64 }

// at returns the time at a fraction of the step.
func (s span) at(fraction float64) float64 {
	t := s.from + fraction*s.h
	if fraction == 1 || fraction < 1 && (t > s.to) == (s.h > 0) {
		return s.to // rounding must not carry a call past the end
	}
	return t
}
