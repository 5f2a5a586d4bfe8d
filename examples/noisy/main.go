// Command noisy slides a stone towards a ringed target whose score is measured
// with noise, and draws its path over the true rings to noisy.png.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/plots"
)

func ring(x [][]float64) float64 { return math.Floor(2 * math.Hypot(x[0][0]-5, x[0][1]-2)) }

func main() {
	noise := rand.New(rand.NewPCG(1, 2))
	problem := ocp.Problem{
		Title:     "A stone and a noisy judge",
		End:       4,
		Intervals: 40,
		States: []ocp.State{
			{Name: "x", Rate: "vx", Initial: new(0.0)},
			{Name: "y", Rate: "vy", Initial: new(0.0), Min: new(-4.0), Max: new(4.0)},
			{Name: "vx", Rate: "ax - 0.3 * vx", Initial: new(1.5)},
			{Name: "vy", Rate: "ay - 0.3 * vy", Initial: new(0.0)},
		},
		Controls:        []ocp.Control{{Name: "ax"}, {Name: "ay"}},
		LagrangeFormula: "ax^2 + ay^2",
		Mayer: ocp.Mayer{
			Cost:  func(x [][]float64) float64 { return ring(x) + 0.3*noise.NormFloat64() },
			Reads: [][]int{{0, 1}},
		},
	}
	solution, err := ocp.Solve(context.Background(), problem, &ocp.Settings{Outer: outer.RobustMads{}, MaxSolves: 400})
	if err != nil {
		log.Fatal(err)
	}
	truth := ring([][]float64{{solution.Pins[0].Value, solution.Pins[1].Value}})
	fmt.Printf("ring %g, measured as %.2f; effort %.3f\n", truth, solution.Mayer, solution.Lagrange)

	problem.Mayer.Cost = ring
	figure, err := plots.Plane(problem, solution)
	if err != nil {
		log.Fatal(err)
	}
	if err := figure.Save("noisy.png"); err != nil {
		log.Fatal(err)
	}
}
