package plots_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/plots"
)

// A cart pays for its thrust, and for each whole metre by which it misses a
// mark. The picture shows where it stops among those plateaus.
func Example() {
	problem := ocp.Problem{
		Title:     "Parking a cart",
		End:       4,
		Intervals: 40,
		States: []ocp.State{
			{Name: "x", Rate: "v", Initial: new(0.0)},
			{Name: "v", Rate: "u", Initial: new(0.0), Final: new(0.0)},
		},
		Controls:        []ocp.Control{{Name: "u", Min: new(-1.0), Max: new(1.0)}},
		LagrangeFormula: "u^2 / 2",
		Mayer:           ocp.Mayer{Formula: "floor(abs(x(4) - 3.5))"},
	}
	solution, err := ocp.Solve(context.Background(), problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	figure, err := plots.Plane(problem, solution)
	if err != nil {
		log.Fatal(err)
	}

	dir, err := os.MkdirTemp("", "plots")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	fmt.Println(figure.Save(filepath.Join(dir, "cart.pdf")))
	// Output: <nil>
}

// A problem without jumps takes one solve, so it has no convergence to show.
func ExampleConvergence() {
	solution := &ocp.Solution{
		History: []ocp.Progress{{InnerSolves: 1, Cost: math.Pi}},
		Stats:   ocp.Stats{InnerSolves: 1},
	}
	if _, err := plots.Convergence(ocp.Problem{}, solution); errors.Is(err, plots.ErrNothingToDraw) {
		fmt.Println(err)
	}
	// Output: plots: nothing to draw: there was only one inner solve
}
