package outer_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

// Each of these surfaces passes through the origin, and is negative at (-1, -1, ...).
func slanted(x []float64) (sum float64) {
	for i, v := range x {
		sum += (1 + math.Sin(float64(i))/2) * v
	}
	return sum
}

func crossing(x []float64) (sum float64) {
	for i, v := range x {
		sum += (0.5 + math.Cos(float64(2*i))) * v
	}
	return sum
}

func bent(sign float64) func([]float64) float64 {
	return func(x []float64) float64 {
		sum := slanted(x)
		for i, v := range x {
			sum += sign * float64(1+i%3) * v * v / 10
		}
		return sum
	}
}

// pressed returns a function that is least, with value 1, at the origin, among the points where
// no surface is positive: it is a bowl there, less a positive multiple of each surface.
func pressed(surfaces ...func([]float64) float64) func([]float64) float64 {
	return func(x []float64) float64 {
		sum := 1 + squared(x[0]-2*x[1])
		for i, v := range x {
			sum += float64(1+i) * (v*v + v*v*v*v/10)
		}
		for _, surface := range surfaces {
			sum -= 3 * surface(x)
		}
		return sum
	}
}

func cube(n int) []outer.Variable {
	return slices.Repeat([]outer.Variable{{Start: -1, Min: new(-5.0), Max: new(5.0)}}, n)
}

func TestMinimumOnAHiddenWall(t *testing.T) {
	type surfaces = []func([]float64) float64
	fails := func(float64) float64 { return math.NaN() }
	for name, c := range map[string]struct {
		walls  surfaces
		beyond func(value float64) float64
	}{
		"plane":    {surfaces{slanted}, fails},
		"curved":   {surfaces{bent(1)}, func(float64) float64 { return math.Inf(1) }},
		"obstacle": {surfaces{bent(-1)}, fails},
		"corner":   {surfaces{bent(1), crossing}, fails},
		"jump":     {surfaces{bent(1)}, func(v float64) float64 { return v + 50 }},
	} {
		t.Run(name, func(t *testing.T) {
			f := pressed(c.walls...)
			reaches(t, outer.Problem{Variables: cube(16), Func: func(x []float64) float64 {
				if slices.ContainsFunc(c.walls, func(wall func([]float64) float64) bool { return wall(x) > 0 }) {
					return c.beyond(f(x))
				}
				return f(x)
			}}, nil, 8000, 1, 1e-6)
		})
	}
}

func TestHiddenWallMeetsAConstraintAndABound(t *testing.T) {
	f := pressed(slanted, crossing, func(x []float64) float64 { return x[3] })
	p := outer.Problem{Variables: cube(12), Constraints: []string{"known"}, Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = crossing(x)
		return f(x) + 0*math.Sqrt(-slanted(x)), nil
	}}
	p.Variables[3].Max = new(0.0)
	reaches(t, p, nil, 4000, 1, 1e-6)
}

func TestWallOfASquareRoot(t *testing.T) {
	f := pressed(slanted)
	reaches(t, outer.Problem{Variables: cube(10), Func: func(x []float64) float64 { return f(x) + math.Sqrt(-slanted(x)) }}, nil, 4000, 1, 1e-4)
}

func TestWallOfAProgramWithFewDigits(t *testing.T) {
	f := pressed(slanted)
	reaches(t, outer.Problem{Variables: cube(16), Func: func(x []float64) float64 {
		return math.Round(1e6*f(x))/1e6 + 0*math.Sqrt(-slanted(x))
	}}, nil, 5000, 1, 1e-5)
}

func TestCurvedConstraintInThirtyVariables(t *testing.T) {
	f, limit := pressed(bent(1)), bent(1)
	reaches(t, outer.Problem{Variables: cube(30), Constraints: []string{"limit"}, Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = limit(x)
		return f(x), nil
	}}, nil, 4000, 1, 1e-8)
}
