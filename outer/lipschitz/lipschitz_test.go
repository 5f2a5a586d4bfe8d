package lipschitz_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/lipschitz"
)

func Example() {
	problem := outer.Problem{
		Variables: []outer.Variable{{Min: new(0.0), Max: new(10.0)}},
		Func:      func(x []float64) float64 { return math.Sin(3*x[0]) + math.Cos(x[0]) },
	}
	r, err := outer.Minimize(context.Background(), problem, lipschitz.Brent{Curvature: 10, Tolerance: 1e-6}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("between %.4f and %.4f\n", *r.LowerBound, r.Value)
	// Output: between -1.8787 and -1.8787
}

var wave = outer.Problem{
	Variables: []outer.Variable{{Min: new(0.0), Max: new(1.0)}},
	Func:      func(x []float64) float64 { return math.Sin(4*math.Pi*(x[0]-0.5)) + 6*x[0]*x[0] + 2 },
}

func TestReferenceRunsInOneVariable(t *testing.T) {
	const minimum = 1.78363333946
	for tolerance, counts := range map[float64][2]int{1e-2: {67, 9}, 1e-4: {599, 10}, 1e-6: {6291, 11}} {
		for i, m := range []outer.Method{
			lipschitz.Piyavskii{Constant: 4*math.Pi + 12, Tolerance: tolerance},
			lipschitz.Brent{Curvature: 16*math.Pi*math.Pi + 12, Tolerance: tolerance},
		} {
			r, err := outer.Minimize(t.Context(), wave, m, nil)
			if err != nil || r.Status != outer.Converged || r.Evaluations > counts[i]*5/4 ||
				*r.LowerBound > minimum || r.Value < minimum-1e-11 || r.Value-*r.LowerBound > tolerance {
				t.Errorf("%+v: got %+v, %v; the reference takes %d evaluations", m, r, err, counts[i])
			}
		}
	}
}

func TestSamplesDisproveAConstant(t *testing.T) {
	for _, m := range []outer.Method{
		lipschitz.Piyavskii{Constant: 7}, lipschitz.Brent{Curvature: 60}, lipschitz.Centres{Constant: 7}, lipschitz.Diagonal{Constant: 7},
	} {
		r, err := outer.Minimize(t.Context(), wave, m, nil)
		if err != nil || r.LowerBound != nil || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "too small") {
			t.Errorf("%+v: got %+v, %v", m, r, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	plane := outer.Problem{Variables: append(wave.Variables[:1:1], wave.Variables...), Func: wave.Func}
	for cause, m := range map[string]outer.Method{
		"one variable":        lipschitz.Piyavskii{Constant: 1},
		"Constant is 0":       lipschitz.Centres{},
		"Tolerance is NaN":    lipschitz.Diagonal{Constant: 1, Tolerance: math.NaN()},
		"for 0 constraints":   lipschitz.Centres{Constant: 1, ConstraintConstants: []float64{1}},
		"Brent takes one var": lipschitz.Brent{Curvature: 1},
	} {
		if _, err := outer.Minimize(t.Context(), plane, m, nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
