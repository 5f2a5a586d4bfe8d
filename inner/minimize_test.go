package inner_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/inner"
)

// The nearest point of the unit disc to (3, 4).
func Example() {
	result, err := inner.Minimize(context.Background(), inner.Problem{
		Variables:   []inner.Variable{{Name: "x"}, {Name: "y"}},
		Func:        func(x []float64) float64 { return math.Hypot(x[0]-3, x[1]-4) },
		Constraints: []inner.Constraint{{Name: "disc", Max: new(1.0)}},
		Constrain:   func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] },
	}, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f, multiplier %.4f\n", result.Status, result.X, result.Multipliers)
	// Output: converged at [0.6000 0.8000], multiplier [0.5000]
}

var methods = map[string]inner.Method{"interior point": inner.InteriorPoint{}, "augmented Lagrangian": inner.AugmentedLagrangian{}}

func free(start ...float64) (variables []inner.Variable) {
	for _, v := range start {
		variables = append(variables, inner.Variable{Start: v})
	}
	return variables
}

func boxed(lower, upper float64, start ...float64) []inner.Variable {
	variables := free(start...)
	for i := range variables {
		variables[i].Min, variables[i].Max = &lower, &upper
	}
	return variables
}

var zero, positive = inner.Constraint{Min: new(0.0), Max: new(0.0)}, inner.Constraint{Min: new(0.0)}

func square(x float64) float64 { return x * x }

// The problems and optima are from Hock and Schittkowski, Test Examples for
// Nonlinear Programming Codes, 1981.
func TestPublishedOptima(t *testing.T) {
	for name, c := range map[string]struct {
		inner.Problem
		optimum float64
	}{
		"1": {inner.Problem{Variables: boxed(-2.5, 100, -2, 1), Func: func(x []float64) float64 {
			return 100*square(x[1]-x[0]*x[0]) + square(1-x[0])
		}}, 0},
		"7": {inner.Problem{
			Variables: free(2, 2), Func: func(x []float64) float64 { return math.Log(1+x[0]*x[0]) - x[1] },
			Constraints: []inner.Constraint{zero}, Constrain: func(c, x []float64) { c[0] = square(1+x[0]*x[0]) + x[1]*x[1] - 4 },
		}, -math.Sqrt(3)},
		"14": {inner.Problem{
			Variables: free(2, 2), Func: func(x []float64) float64 { return square(x[0]-2) + square(x[1]-1) },
			Gradient:    func(dst, x []float64) { dst[0], dst[1] = 2*(x[0]-2), 2*(x[1]-1) },
			Constraints: []inner.Constraint{zero, positive},
			Constrain:   func(c, x []float64) { c[0], c[1] = x[0]-2*x[1]+1, 1-x[0]*x[0]/4-x[1]*x[1] },
			Jacobian: func(dst [][]float64, x []float64) {
				dst[0][0], dst[0][1], dst[1][0], dst[1][1] = 1, -2, -x[0]/2, -2*x[1]
			},
		}, 9 - 2.875*math.Sqrt(7)},
		"36": {inner.Problem{
			Variables:   []inner.Variable{boxed(0, 20, 10)[0], boxed(0, 11, 10)[0], boxed(0, 42, 10)[0]},
			Func:        func(x []float64) float64 { return -x[0] * x[1] * x[2] },
			Constraints: []inner.Constraint{positive}, Constrain: func(c, x []float64) { c[0] = 72 - x[0] - 2*x[1] - 2*x[2] },
		}, -3300},
		"71": {inner.Problem{
			Variables: boxed(1, 5, 1, 5, 5, 1),
			Func: func(x []float64) float64 {
				if min(x[0], x[1], x[2], x[3]) < 1 || max(x[0], x[1], x[2], x[3]) > 5 {
					t.Errorf("called outside the bounds, at %v", x)
				}
				return x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2]
			},
			Constraints: []inner.Constraint{positive, zero},
			Constrain: func(c, x []float64) {
				c[0], c[1] = x[0]*x[1]*x[2]*x[3]-25, x[0]*x[0]+x[1]*x[1]+x[2]*x[2]+x[3]*x[3]-40
			},
		}, 17.0140173},
	} {
		for methodName, method := range methods {
			r, err := inner.Minimize(t.Context(), c.Problem, method, nil)
			if err != nil || r.Status != inner.Converged || !r.Feasible() || math.Abs(r.Value-c.optimum) > 1e-6*max(1, math.Abs(c.optimum)) {
				t.Fatalf("problem %s, %s: got %+v, %v; want %v", name, methodName, r, err, c.optimum)
			}
			warm, _ := inner.Minimize(t.Context(), c.Problem, method, &inner.Settings{Guess: r})
			if warm.Status != inner.Converged || warm.Iterations >= r.Iterations {
				t.Errorf("problem %s, %s: %s after %d iterations from the solution, %d cold", name, methodName, warm.Status, warm.Iterations, r.Iterations)
			}
		}
	}
}

func TestEndsOtherThanConvergence(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, method := range methods {
		p := inner.Problem{
			Variables: boxed(-1, 1, 0.5), Func: func(x []float64) float64 { return x[0] },
			Constraints: []inner.Constraint{{Name: "reach", Min: new(3.0)}}, Constrain: func(c, x []float64) { c[0] = x[0] },
		}
		r, _ := inner.Minimize(t.Context(), p, method, nil)
		if r.Status != inner.Infeasible || r.Feasible() || !strings.Contains(r.Message, "reach") || math.Abs(r.Violation-2) > 1e-4 {
			t.Errorf("%s: out of reach gives %+v", name, r)
		}
		if r, _ = inner.Minimize(cancelled, p, method, nil); r.Status != inner.Interrupted {
			t.Errorf("%s: a cancelled context gives %+v", name, r)
		}
		p.Func = func([]float64) float64 { panic("broken") }
		if r, _ = inner.Minimize(t.Context(), p, method, nil); r.Status != inner.Failed || !strings.Contains(r.Message, "broken") {
			t.Errorf("%s: a panic gives %+v", name, r)
		}
		p.Variables[0].Min = new(2.0)
		if _, err := inner.Minimize(t.Context(), p, method, nil); err == nil {
			t.Errorf("%s: crossed bounds were accepted", name)
		}
	}
}
