package integrators_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/plateau-opt/plateau/integrators"
)

func Example() {
	spring := func(dx []float64, _ float64, x []float64) { dx[0], dx[1] = x[1], -x[0] }
	path, err := integrators.Solve(context.Background(), spring, []float64{1, 0}, 0, 10, nil)
	if err != nil {
		log.Fatal(err)
	}
	x := make([]float64, 2)
	if err := path.At(x, math.Pi/3); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", x)
	// Output: [0.500000 -0.866025]
}

// A piecewise-constant control is replayed with one call for each interval, so
// that no step straddles a jump.
func ExampleAdaptive() {
	stepper, err := integrators.NewAdaptive(2, nil)
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{0, 0}
	for k, thrust := range []float64{1, 0, -1} {
		cart := func(dx []float64, _ float64, x []float64) { dx[0], dx[1] = x[1], thrust }
		if err := stepper.Advance(cart, x, float64(k), float64(k+1)); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("position %.6f\n", x[0])
	// Output: position 2.000000
}

func ExampleFixed() {
	stepper, err := integrators.NewFixed(integrators.RK4(), 1)
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{1}
	growth := func(dx []float64, _ float64, x []float64) { dx[0] = x[0] }
	if err := stepper.Advance(growth, x, 0, 1, 20); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.5f\n", x[0])
	// Output: 2.71828
}
