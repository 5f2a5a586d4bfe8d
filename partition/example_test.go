package partition_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// A thousand machines each pay the square of their output, and every full 100
// units of the total earn a bonus of 55. Only the total makes the cost jump,
// and a given total is cheapest when it is shared equally.
func Example() {
	const machines = 1000
	result, err := partition.Minimize(context.Background(), partition.Problem{
		Objective: func(y []float64) float64 {
			return floats.Dot(y, y) - 55*math.Floor(floats.Sum(y)/100)
		},
		Indices: []outer.Variable{{Name: "total", Min: new(0.0), Max: new(1200.0)}},
		Oracle: func(_ context.Context, x []float64) (partition.Optimum, error) {
			y := make([]float64, machines)
			floats.AddConst(x[0]/machines, y)
			return partition.Optimum{Y: y}, nil
		},
	}, outer.DirectSearch{Radius: 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("total %.3f, each %.3f, cost %.3f\n", result.X[0], result.Y[0], result.Value)
	// Output: total 300.000, each 0.300, cost -75.000
}
