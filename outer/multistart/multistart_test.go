package multistart_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/multistart"
	"github.com/plateau-opt/plateau/outer/simplex"
)

// wells is the Styblinski-Tang function, with a start in the worst of its four minima.
var wells = outer.Problem{
	Variables: []outer.Variable{{Start: 2.7, Min: new(-5.0), Max: new(5.0)}, {Start: 2.7, Min: new(-5.0), Max: new(5.0)}},
	Func: func(x []float64) (sum float64) {
		for _, v := range x {
			sum += (v*v*v*v - 16*v*v + 5*v) / 2
		}
		return sum
	},
}

func Example() {
	result, err := outer.Minimize(context.Background(), wells, multistart.Clustering{}, nil)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.4f at %.3f\n", result.Value, result.X)
	// Output: -78.3323 at [-2.904 -2.904]
}

func TestEachLeavesALocalMinimum(t *testing.T) {
	for _, local := range []outer.Method{nil, simplex.NelderMead{}, outer.GPS()} {
		for _, method := range []outer.Method{multistart.Uniform{Local: local}, multistart.Clustering{Local: local}, multistart.Tunneling{Local: local}} {
			for seed := range uint64(3) {
				r, err := outer.Minimize(t.Context(), wells, method, &outer.Settings{Seed: seed})
				if err != nil || r.Status != outer.Converged || math.Abs(r.Value+78.33233141) > 1e-5 {
					t.Errorf("%T over %T, seed %d: %+v, %v", method, local, seed, r, err)
				}
			}
		}
	}
}
