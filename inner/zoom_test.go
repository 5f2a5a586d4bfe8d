package inner_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/inner"
)

// The point (3u, 4u) is projected onto x + y <= u, at a squared distance of 18 u^2.
func TestTinyVariablesNeedNoScale(t *testing.T) {
	for _, u := range []float64{1e-10, 1e-7, 1e-4, 1} {
		for _, start := range []float64{0, u, 1} {
			r, err := inner.Minimize(t.Context(), inner.Problem{
				Variables:   []inner.Variable{{Start: start}, {Start: start}},
				Func:        func(x []float64) float64 { return (x[0]-3*u)*(x[0]-3*u) + (x[1]-4*u)*(x[1]-4*u) },
				Constraints: []inner.Constraint{{Max: &u}},
				Constrain:   func(c, x []float64) { c[0] = x[0] + x[1] },
			}, nil, nil)
			if err != nil || r.Status != inner.Converged || math.Abs(r.Value/(18*u*u)-1) > 1e-5 {
				t.Errorf("unit %g from %g: %+v, %v", u, start, r, err)
			}
		}
	}
}
