package inner_test

import (
	"context"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/inner"
)

// A run ends within the calls of one gradient, whichever loop it is in, and never as a success.
func TestEveryLoopHeedsTheContext(t *testing.T) {
	const n = 40
	for _, exact := range []bool{false, true} {
		for _, method := range []inner.Method{nil, inner.Newton{}, inner.Penalty{}} {
			for last := 1; ; last += 1 + last/8 {
				ctx, cancel := context.WithCancel(t.Context())
				calls := 0
				count := func() {
					if calls++; calls == last {
						cancel()
					}
				}
				p := inner.Problem{Variables: make([]inner.Variable, n), Func: func(x []float64) (sum float64) {
					count()
					for _, v := range x {
						sum += math.Cosh(v - 1)
					}
					return sum
				}}
				allowed := 4*n + 10
				if exact {
					allowed, p.Gradient = 10, func(dst, x []float64) {
						count()
						for i, v := range x {
							dst[i] = math.Sinh(v - 1)
						}
					}
				}
				r, err := inner.Minimize(ctx, p, method, nil)
				if cancel(); err != nil {
					t.Fatal(err)
				}
				right := r.Status == inner.Converged && math.Abs(r.Value-n) < 1e-8
				if calls > last+allowed || !right && r.Status != inner.Interrupted || !r.Feasible() {
					t.Fatalf("%T, cancelled at call %d: %s at %v after %d calls", method, last, r.Status, r.Value, calls)
				}
				if calls < last {
					break
				}
			}
		}
	}
}
