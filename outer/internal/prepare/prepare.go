// Package prepare holds what the methods for continuous, unconstrained problems
// do before their first iteration.
package prepare

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

// Refuse returns an error if the problem has constraints or stepped variables.
func Refuse(g *outer.Gate, method string) error {
	switch {
	case g.Constraints() > 0:
		return fmt.Errorf("%s %w", method, outer.ErrConstrained)
	case g.Stepped():
		return fmt.Errorf("%s cannot honour a variable's step; direct search can", method)
	}
	return nil
}

// Steps checks a method's FirstStep and LeastStep, and fills in their defaults.
func Steps(first, least float64) (float64, float64, error) {
	if err := cmp.Or(checkSize("FirstStep", first), checkSize("LeastStep", least)); err != nil {
		return 0, 0, err
	}
	first = cmp.Or(first, 1)
	least = cmp.Or(least, 1e-8*first, first)
	if least > first {
		return 0, 0, fmt.Errorf("LeastStep %g is greater than FirstStep %g", least, first)
	}
	return first, least, nil
}

func checkSize(field string, v float64) error {
	if !(v >= 0 && v <= math.MaxFloat64) {
		return fmt.Errorf("%s is %g, but must be finite and not negative", field, v)
	}
	return nil
}

// Foothold looks around the start, both farther and nearer than step, until the
// best point of the gate is usable. It reports whether it is.
func Foothold(g *outer.Gate, step float64, usable func(outer.Point) bool) (bool, error) {
	start, err := g.Start()
	if err != nil {
		return false, err
	}
	const octaves = 10
	for k := 0; k <= 2*octaves && !usable(g.Best()); k++ {
		// The exponents run 0, 1, -1, 2, -2, ...
		exponent := (k + 1) / 2
		if k%2 == 0 {
			exponent = -exponent
		}
		var trials [][]float64
		d := make([]float64, g.Dim())
		for range g.Dim() {
			sampling.Sphere(d, g.Rand())
			for _, factor := range []float64{math.Ldexp(step, exponent), -1} {
				floats.Scale(factor, d)
				trials = append(trials, Moved(g, start.X, d))
			}
		}
		if _, err := g.EvaluateAll(trials); err != nil {
			return false, err
		}
	}
	return usable(g.Best()), nil
}

// Moved is [outer.Gate.Move] into a new slice.
func Moved(g *outer.Gate, x, d []float64) []float64 {
	moved := make([]float64, len(x))
	g.Move(moved, x, d)
	return moved
}
