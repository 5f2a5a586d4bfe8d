package integrators

import "math"

// explicitPair is the Dormand-Prince 5(4) pair.
type explicitPair struct {
	stages
	tolerance
}

func (*explicitPair) power() float64 { return 5 }

func (s *explicitPair) begin(f Func, t float64, x []float64) ([]float64, fault) {
	return s.k[0], s.rate(f, 0, t, x)
}

// try needs no more for dense output: the interpolant has the estimate's order.
func (s *explicitPair) try(f Func, x []float64, over span, _ bool) (float64, fault) {
	if bad := s.step(f, x, over.from, over.to); bad.found() {
		return math.Inf(1), bad
	}
	// The weights of order 5 less those of order 4.
	weights := [...]float64{71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}
	ratio := 0.0
	for i, v := range x {
		tol := s.allowed(i, max(math.Abs(v), math.Abs(s.next[i])))
		ratio = max(ratio, math.Abs(over.h*s.weighted(weights[:], i))/tol)
	}
	return ratio, fault{}
}

func (s *explicitPair) accept() {
	last := len(s.k) - 1
	s.k[0], s.k[last] = s.k[last], s.k[0]
}

// piece is the cubic that matches the values and rates at both ends, plus a
// quartic term that changes none of them.
func (s *explicitPair) piece(i int, x, h float64) piece {
	quartic := [...]float64{
		-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
		701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423,
	}
	rise := s.next[i] - x
	bend := h*s.k[0][i] - rise
	return piece{x, rise, bend, rise - h*s.k[len(s.k)-1][i] - bend, h * s.weighted(quartic[:], i)}
}
