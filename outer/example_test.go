package outer_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/plateau-opt/plateau/outer"
)

// The minimum lies on the edge of a jump, where a fee starts.
func Example() {
	result, err := outer.Minimize(context.Background(), outer.Problem{
		Variables: []outer.Variable{
			{Name: "load", Min: new(0.0), Max: new(5.0)},
			{Name: "trucks", Start: 1, Min: new(1.0), Step: 1},
		},
		Func: func(x []float64) float64 {
			cost := (x[0]-3)*(x[0]-3) + math.Abs(x[1]-3.8)
			if x[0] > 2.5 {
				cost += 10
			}
			return cost
		},
	}, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f with %.4f\n", result.Status, result.X, result.Value)
	// Output: converged at [2.5000 4.0000] with 0.4500
}

// A search step that knows where to look finds a well that no poll would.
func ExampleSearchFunc() {
	problem := outer.Problem{
		Variables: []outer.Variable{{Start: 1}},
		Func: func(x []float64) float64 {
			if x[0] == 40 {
				return -1
			}
			return x[0] * x[0]
		},
	}
	hint := outer.SearchFunc(func(_ context.Context, g *outer.Gate, it outer.Iteration) error {
		_, err := g.Evaluate([]float64{10 * float64(it.Number)})
		return err
	})
	result, err := outer.Minimize(context.Background(), problem, outer.DirectSearch{Searches: []outer.Search{hint}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.X, result.Value)
	// Output: [40] -1
}
