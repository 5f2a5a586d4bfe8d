package outer_test

import (
	"context"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

// A thinner shell is infeasible until both the radius and the length have changed.
func TestPressureVessel(t *testing.T) {
	plate := outer.Variable{Start: 3.125, Min: new(0.0625), Max: new(6.1875), Step: 0.0625}
	size := outer.Variable{Start: 105, Min: new(10.0), Max: new(200.0)}
	reaches(t, outer.Problem{
		Variables: []outer.Variable{plate, plate, size, size}, Constraints: []string{"shell", "head", "volume"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			shell, head, r, length := x[0], x[1], x[2], x[3]
			c[0], c[1], c[2] = 0.0193*r-shell, 0.00954*r-head, 1296000-math.Pi*r*r*(length+4*r/3)
			return 0.6224*shell*r*length + 1.7781*head*r*r + shell*shell*(3.1661*length+19.84*r), nil
		},
	}, nil, 3000, 6059.714335048436, 1e-3)
}

func TestValleyThatBendsWithinAStep(t *testing.T) {
	stepped := outer.Variable{Start: -2, Min: new(-3.0), Max: new(3.0), Step: 0.25}
	reaches(t, outer.Problem{Variables: []outer.Variable{stepped, stepped, {}, {}}, Func: func(x []float64) float64 {
		floor := 30*squared(x[0]-2*x[1]) + squared(x[0]-1.5)
		return floor + 100*squared(x[2]-x[0]*x[0]) + 100*squared(x[3]-x[0]*x[1])
	}}, nil, 3000, 0, 1e-8)
}

func TestCurvedValleyOnAGrid(t *testing.T) {
	f := func(x []float64) float64 { return 300*squared(x[1]-x[0]*x[0]) + squared(x[0]-1.13) }
	least := math.Inf(1)
	for i := range 201 {
		for j := range 41 {
			least = min(least, f([]float64{0.02*float64(i) - 2, 0.1*float64(j) - 2}))
		}
	}
	reaches(t, outer.Problem{Func: f, Variables: []outer.Variable{
		{Start: -1.2, Min: new(-2.0), Max: new(2.0), Step: 0.02}, {Start: 1, Min: new(-2.0), Max: new(2.0), Step: 0.1},
	}}, nil, 1000, least, 1e-9)
}
