package partition_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/inner"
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

// With no Oracle, each slice is solved numerically. The cost jumps only with the
// product of a and b, and is least just under a jump.
func Example_numericalOracle() {
	result, err := partition.Minimize(context.Background(), partition.Problem{
		Variables: []inner.Variable{{Name: "a", Start: 1}, {Name: "b", Start: 3}},
		Indices:   []outer.Variable{{Name: "product", Min: new(2.5), Max: new(9.0)}},
		Index:     func(x, y []float64) { x[0] = y[0] * y[1] },
		Objective: func(y []float64) float64 {
			a, b := y[0], y[1]
			return math.Floor(a*b) + (a-2)*(a-2) + (b-4)*(b-4)
		},
	}, outer.DirectSearch{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a %.3f, b %.3f, cost %.3f\n", result.Y[0], result.Y[1], result.Value)
	// Output: a 0.801, b 3.743, cost 3.502
}
