package alienor_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/alienor"
)

func Example() {
	side := outer.Variable{Min: new(-2.0), Max: new(2.0)}
	problem := outer.Problem{
		Variables: []outer.Variable{side, side},
		Func:      func(x []float64) float64 { return math.Sin(2*x[0]) + math.Sin(x[1]) },
	}
	method := alienor.Method{Curve: alienor.ZigZag{}, Constant: math.Sqrt(5), Tolerance: 0.1}
	r, err := outer.Minimize(context.Background(), problem, method, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("between %.1f and %.1f\n", *r.LowerBound, r.Value)
	// Output: between -2.1 and -2.0
}
