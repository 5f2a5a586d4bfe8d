package ocp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/plateau-opt/plateau/ocp"
)

// A cart must stop after 4 seconds, and pays 1 for each metre begun.
func Example() {
	solution, err := ocp.Solve(context.Background(), ocp.Problem{
		End: 4,
		States: []ocp.State{
			{Name: "x", Rate: "v", Initial: new(0.3)},
			{Name: "v", Rate: "u", Initial: new(1.0), Final: new(0.0)},
		},
		Controls:        []ocp.Control{{Name: "u"}},
		LagrangeFormula: "u^2 / 8",
		Mayer:           ocp.Mayer{Formula: "ceil(x(tf))"},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at x = %.3f, for %.4f\n", solution.Status, solution.StateAt(4)[0], solution.Cost)
	// Output: converged at x = -19.000, for -8.3343
}

// The same problem in Go code.
func Example_goCode() {
	solution, err := ocp.Solve(context.Background(), ocp.Problem{
		End: 4,
		States: []ocp.State{
			{Name: "x", Initial: new(0.3)},
			{Name: "v", Initial: new(1.0), Final: new(0.0)},
		},
		Controls: []ocp.Control{{Name: "u"}},
		Dynamics: func(dx []float64, _ float64, x, u []float64) { dx[0], dx[1] = x[1], u[0] },
		Lagrange: func(_ float64, _, u []float64) float64 { return u[0] * u[0] / 8 },
		Mayer:    ocp.Mayer{Cost: func(x [][]float64) float64 { return math.Ceil(x[0][0]) }},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at x = %.3f, for %.4f\n", solution.Status, solution.StateAt(4)[0], solution.Cost)
	// Output: converged at x = -19.000, for -8.3343
}
