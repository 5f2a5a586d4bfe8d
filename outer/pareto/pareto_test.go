package pareto_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/pareto"
)

func Example() {
	problem := outer.Problem{
		Variables: []outer.Variable{{Name: "x"}},
		Extras:    []string{"distance from 2"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			c[0] = (x[0] - 2) * (x[0] - 2)
			return x[0] * x[0], nil
		},
	}
	result, err := outer.Minimize(context.Background(), problem, pareto.WeightedSums{Points: 5}, nil)
	if err != nil {
		panic(err)
	}
	for _, p := range result.Front {
		fmt.Printf("%.2f %.2f\n", p.Value, p.Extras[0])
	}
	// Output:
	// 0.00 4.00
	// 0.25 2.25
	// 1.00 1.00
	// 2.25 0.25
	// 4.00 0.00
}

// The problems of Zitzler, Deb and Thiele (2000) have their fronts where g = 1.
func TestNSGA2RecoversTheZDTFronts(t *testing.T) {
	for name, h := range map[string]func(f, g float64) float64{
		"ZDT1": func(f, g float64) float64 { return 1 - math.Sqrt(f/g) },
		"ZDT2": func(f, g float64) float64 { return 1 - f*f/g/g },
		"ZDT3": func(f, g float64) float64 { return 1 - math.Sqrt(f/g) - f/g*math.Sin(10*math.Pi*f) },
	} {
		r, err := outer.Minimize(t.Context(), outer.Problem{
			Variables: slices.Repeat([]outer.Variable{{Start: 0.5, Min: new(0.0), Max: new(1.0)}}, 30),
			Extras:    []string{"f2"},
			Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
				g := 1.0
				for _, v := range x[1:] {
					g += 9 * v / 29
				}
				c[0] = g * h(x[0], g)
				return x[0], nil
			},
		}, pareto.NSGA2{}, nil)
		if err != nil || r.Status != outer.Converged {
			t.Fatal(name, r, err)
		}
		lowest, worst := math.Inf(1), 0.0
		for f := 0.0; f <= 1; f += 0.002 {
			if h(f, 1) < lowest {
				lowest = h(f, 1)
				nearest := math.Inf(1)
				for _, p := range r.Front {
					nearest = min(nearest, math.Hypot(p.Value-f, p.Extras[0]-lowest))
				}
				worst = max(worst, nearest)
			}
		}
		if t.Log(name, worst); worst > 0.04 {
			t.Errorf("%s: a point of the true front is %v from the %d found", name, worst, len(r.Front))
		}
	}
}

func TestAFrontKeepsConstraintsAndSurvivesFailuresAndTheBudget(t *testing.T) {
	problem := outer.Problem{
		Variables:   []outer.Variable{{Start: 1, Min: new(0.0), Max: new(2.0)}, {Start: 1, Min: new(0.0), Max: new(2.0), Step: 0.25}},
		Constraints: []string{"sum"}, Extras: []string{"y"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			c[0], c[1] = 1-x[0]-x[1], x[1]+0*math.Sqrt(1.5-x[0])
			return x[0], nil
		},
	}
	for _, method := range []outer.Method{pareto.NSGA2{}, pareto.WeightedSums{}} {
		for _, budget := range []int{30, 3000} {
			r, err := outer.Minimize(t.Context(), problem, method, &outer.Settings{MaxEvaluations: budget})
			if err != nil || len(r.Front) == 0 {
				t.Fatalf("%T: %+v, %v", method, r, err)
			}
			for _, p := range r.Front {
				if sum := p.Value + p.Extras[0]; !(sum >= 1-1e-15) || budget > 30 && sum > 1.01 {
					t.Errorf("%T: %+v is not on the front", method, p)
				}
			}
		}
	}
}
