// Command target steers a cart past a ringed target, with the dynamics and the
// score written in Go, and draws its path to target.png.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/plots"
)

func main() {
	problem := ocp.Problem{
		Title: "A cart and a ringed target",
		End:   10,
		States: []ocp.State{
			{Name: "x", Initial: new(0.0)},
			{Name: "y", Initial: new(0.0)},
			{Name: "heading", Initial: new(0.0)},
		},
		Controls: []ocp.Control{{Name: "turn", Min: new(-1.0), Max: new(1.0)}},
		Dynamics: func(dx []float64, _ float64, x, u []float64) {
			dx[0], dx[1], dx[2] = math.Cos(x[2]), math.Sin(x[2]), u[0]
		},
		Lagrange: func(_ float64, _, u []float64) float64 { return 4 * u[0] * u[0] },
		// Each ring further from (5, 6) costs one point.
		Mayer: ocp.Mayer{
			Cost:  func(x [][]float64) float64 { return math.Floor(math.Hypot(x[0][0]-5, x[0][1]-6)) },
			Reads: [][]int{{0, 1}},
		},
	}
	solution, err := ocp.Solve(context.Background(), problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: ring %g, steering %.3f\n", solution.Status, solution.Mayer, solution.Lagrange)

	figure, err := plots.Plane(problem, solution)
	if err != nil {
		log.Fatal(err)
	}
	if err := figure.Save("target.png"); err != nil {
		log.Fatal(err)
	}
}
