package integrators

import (
	"fmt"
	"slices"
)

// stages takes single steps of an explicit method, in storage of its own.
type stages struct {
	a    [][]float64 // A, or only its strict lower triangle if the method is explicit
	b, c []float64
	k    [][]float64 // the rate at each stage
	next []float64   // the state of the current stage, then of the step's end
	t    float64     // the time of the latest call, for messages
}

func newStages(tab Tableau, n int) stages {
	s := stages{b: slices.Clone(tab.B), c: slices.Clone(tab.C), next: make([]float64, n)}
	for i, row := range tab.A {
		s.a = append(s.a, slices.Clone(row[:min(i, len(row))]))
		s.k = append(s.k, make([]float64, n))
	}
	return s
}

// fault locates a number that is not finite. It is a plain value because the
// adaptive method meets and survives faults, and must not allocate.
type fault struct {
	what     string // empty if there is no fault
	index    int
	value, t float64
}

func (f fault) found() bool { return f.what != "" }

func (f fault) err() error {
	return fmt.Errorf("integrators: %s %d is %g at t = %g", f.what, f.index, f.value, f.t)
}

func findFault(what string, v []float64, t float64) fault {
	if i := firstNotFinite(v); i >= 0 {
		return fault{what, i, v[i], t}
	}
	return fault{}
}

// rate evaluates stage i at the given time and state.
func (s *stages) rate(f Func, i int, t float64, x []float64) fault {
	return s.evaluate(f, s.k[i], t, x)
}

func (s *stages) evaluate(f Func, dx []float64, t float64, x []float64) fault {
	s.t = t
	f(dx, t, x)
	return findFault("the rate of state", dx, t)
}

// step goes from x at t0 to s.next at t1. The first stage must be in place.
func (s *stages) step(f Func, x []float64, t0, t1 float64) fault {
	h := t1 - t0
	for i := 1; i < len(s.k); i++ {
		t := t0 + s.c[i]*h
		if s.c[i] == 1 {
			t = t1 // rounding must not carry a call past the end of the span
		}
		if bad := s.combine(x, h, s.a[i], t); bad.found() {
			return bad
		}
		if bad := s.rate(f, i, t, s.next); bad.found() {
			return bad
		}
	}
	return s.combine(x, h, s.b, t1)
}

// combine sets s.next, the state at time t, to x plus h times the weighted rates.
func (s *stages) combine(x []float64, h float64, weights []float64, t float64) fault {
	for i := range s.next {
		s.next[i] = x[i] + h*s.weighted(weights, i)
	}
	return findFault("state", s.next, t)
}

// weighted sums the rates of state i over the stages.
func (s *stages) weighted(weights []float64, i int) float64 {
	sum := 0.0
	for j, w := range weights {
		sum += w * s.k[j][i]
	}
	return sum
}
