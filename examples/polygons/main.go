// Command polygons lands a glider on a map of fields that Go code scores, with
// room for a navigation error of 20 m, and draws its path to polygons.png.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/plots"
)

// fields gives what it costs to recover the glider from each, in kilometres east and north.
var fields = []struct {
	name    string
	cost    float64
	corners [][2]float64
}{
	{"airstrip", 0, [][2]float64{{1.2, 2.2}, {2.2, 2.6}, {2.1, 2.85}, {1.1, 2.45}}},
	{"meadow", 2, [][2]float64{{1.2, 0.9}, {2.4, 1.0}, {2.4, 2.0}, {2.1, 2.0}, {2.1, 1.4}, {1.2, 1.4}}},
	{"lake", 9, [][2]float64{{0.1, 1.5}, {0.8, 1.6}, {0.9, 2.9}, {0.3, 3.0}}},
}

func landing(x, y float64) (name string, cost float64) {
	for _, f := range fields {
		if ocp.Inside(x, y, f.corners) {
			return f.name, f.cost
		}
	}
	return "forest", 6
}

func main() {
	problem := ocp.Problem{
		Title:    "A glider over a map of fields",
		End:      4,
		States:   []ocp.State{{Name: "east", Initial: new(0.0)}, {Name: "north", Initial: new(0.0)}, {Name: "heading", Initial: new(0.0)}},
		Controls: []ocp.Control{{Name: "turn", Min: new(-1.5), Max: new(1.5)}},
		Dynamics: func(dx []float64, _ float64, x, u []float64) {
			dx[0], dx[1], dx[2] = math.Cos(x[2]), math.Sin(x[2]), u[0]
		},
		Lagrange: func(_ float64, _, u []float64) float64 { return u[0] * u[0] },
		Mayer: ocp.Mayer{
			Cost:  func(x [][]float64) float64 { _, cost := landing(x[0][0], x[0][1]); return cost },
			Reads: [][]int{{0, 1}},
		},
	}
	solution, err := ocp.Solve(context.Background(), problem, &ocp.Settings{Margin: 0.02})
	if err != nil {
		log.Fatal(err)
	}
	name, _ := landing(solution.Pins[0].Value, solution.Pins[1].Value)
	fmt.Printf("%s: cost %.3f, %.0f m to spare\n", name, solution.Cost, 1000*solution.JumpDistance)
	for _, other := range solution.RunnersUp {
		name, _ = landing(other.At[0].Value, other.At[1].Value)
		fmt.Printf("%s: cost %.3f\n", name, other.Cost)
	}

	figure, err := plots.Plane(problem, solution)
	if err != nil {
		log.Fatal(err)
	}
	if err := figure.Save("polygons.png"); err != nil {
		log.Fatal(err)
	}
}
