package outer_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func squared(v float64) float64 { return v * v }

func reaches(t *testing.T, p outer.Problem, method outer.Method, budget int, want, tolerance float64) {
	t.Helper()
	r, err := outer.Minimize(t.Context(), p, method, &outer.Settings{MaxEvaluations: budget})
	if err != nil {
		t.Fatal(err)
	}
	if !r.Feasible() || !(math.Abs(r.Value-want) <= tolerance) {
		t.Errorf("the value is %g with a violation of %g, want %g", r.Value, r.Violation, want)
	}
}

func TestEquationsInManyVariables(t *testing.T) {
	const n = 50
	// All variables are tied, so the best is the mean of their targets, 0 and 1 in turn.
	p := outer.Problem{Variables: make([]outer.Variable, n), Constraints: make([]string, 2*(n-1))}
	p.Variables[7].Max = new(0.25)
	p.Evaluate = func(_ context.Context, c, x []float64) (sum float64, _ error) {
		for i, v := range x {
			if sum += squared(v - float64(i%2)); i > 0 {
				c[2*i-2], c[2*i-1] = v-x[i-1]-1e-8, x[i-1]-v-1e-8
			}
		}
		return sum, nil
	}
	reaches(t, p, nil, 10*n, n/2*(0.25*0.25+0.75*0.75), 1e-4)
}

func TestQuasiNewtonResizesItsFirstMatrix(t *testing.T) {
	const n = 60
	p := outer.Problem{Variables: make([]outer.Variable, n), Func: func(x []float64) (sum float64) {
		for i, v := range x {
			sum += math.Pow(100, float64(i)/n) * squared(v-2*math.Sin(float64(i)))
		}
		return sum
	}}
	reaches(t, p, nil, 32*n, 0, 1e-5*p.Func(make([]float64, n)))
}

func TestValleyAskewToTheGrid(t *testing.T) {
	for _, lastStep := range []float64{1, 0} {
		variables := slices.Repeat([]outer.Variable{{Min: new(-50.0), Max: new(50.0), Step: 1}}, 3)
		variables[2].Step = lastStep
		reaches(t, outer.Problem{Variables: variables, Func: func(x []float64) float64 {
			return 100*squared(2*x[0]-3*x[1]) + 100*squared(x[1]-2*x[2]) + squared(x[0]-12)
		}}, nil, 1000, 0, 1e-9)
	}
}

func TestExchangeAlongAConstraint(t *testing.T) {
	// The first item fills the sack, and any one of the others is worth less.
	variables := slices.Repeat([]outer.Variable{{Min: new(0.0), Max: new(1.0), Step: 1}}, 8)
	variables[0].Start = 1
	reaches(t, outer.Problem{Variables: variables, Constraints: []string{"weight"}, Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = 9*x[0] + 3*(x[1]+x[2]+x[3]) + 5*(x[4]+x[5]+x[6]+x[7]) - 9
		return -11*x[0] - 4*(x[1]+x[2]+x[3]) - 5*(x[4]+x[5]+x[6]+x[7]), nil
	}}, nil, 500, -12, 0)
}

func TestTinyStarts(t *testing.T) {
	// The first start is the size of its answer, and the second stands for zero.
	p := outer.Problem{Variables: []outer.Variable{{Start: 3e-15}, {Start: 1e-9}}, Func: func(x []float64) float64 {
		return squared(x[0]*1e15-7) + squared(x[1]-2)
	}}
	reaches(t, p, nil, 500, 0, 1e-8)
	reaches(t, p, outer.OrthoMADS(), 2000, 0, 1e-8)
}

func TestPollsSlideAlongAConstraint(t *testing.T) {
	p := outer.Problem{Variables: make([]outer.Variable, 2), Constraints: []string{"line"}, Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = x[0] + x[1] - 2
		return squared(x[0]-3) + 2*squared(x[1]-2), nil
	}}
	for _, method := range []outer.Method{outer.OrthoMADS(), outer.LTMADS(), outer.CDSM(), outer.RDSM()} {
		reaches(t, p, method, 1000, 6, 1e-6)
	}
}

func TestCategories(t *testing.T) {
	// Each category has a floor, and a place for the other variable, of its own.
	bowls := map[float64][2]float64{5: {1, 0}, -3: {4, 1}, 0.1: {2, -6}, 900: {3, 2}, 901: {0, 8}}
	p := outer.Problem{Variables: []outer.Variable{{Values: &[]float64{5, 901, -3, 900, 0.1}}, {}}, Func: func(x []float64) float64 {
		bowl, ok := bowls[x[0]]
		if !ok {
			t.Errorf("%g is not a category", x[0])
		}
		return bowl[0] + squared(x[1]-bowl[1])
	}}
	reaches(t, p, nil, 1000, 0, 1e-9)
	reaches(t, p, outer.OrthoMADS(), 1000, 1, 1e-9)

	for _, v := range []outer.Variable{
		{Values: &[]float64{1, 1}}, {Values: &[]float64{1, math.NaN()}}, {Values: &[]float64{1, 2}, Start: 3}, {Values: &[]float64{1, 2}, Step: 1},
	} {
		p.Variables[0] = v
		if _, err := outer.Minimize(t.Context(), p, nil, nil); err == nil {
			t.Errorf("the variable %+v was accepted", v)
		}
	}
}
