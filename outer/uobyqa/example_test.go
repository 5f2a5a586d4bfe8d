package uobyqa_test

import (
	"context"
	"fmt"
	"log"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/uobyqa"
)

func Example() {
	problem := outer.Problem{
		Variables: []outer.Variable{{Start: -1.2}, {Start: 1}},
		Func: func(x []float64) float64 {
			across, along := x[1]-x[0]*x[0], 1-x[0]
			return 100*across*across + along*along
		},
	}
	result, err := outer.Minimize(context.Background(), problem, uobyqa.Method{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f\n", result.Status, result.X)
	// Output: converged at [1.0000 1.0000]
}
