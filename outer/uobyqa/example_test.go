package uobyqa_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/uobyqa"
)

func Example() {
	problem := outer.Problem{
		Variables: []outer.Variable{{Start: -1.2}, {Start: 1}},
		Func: func(x []float64) float64 {
			return 100*math.Pow(x[1]-x[0]*x[0], 2) + math.Pow(1-x[0], 2)
		},
	}
	result, err := outer.Minimize(context.Background(), problem, uobyqa.Method{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f\n", result.Status, result.X)
	// Output: converged at [1.0000 1.0000]
}
