package bench

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// ConstrainedProblem is a problem with inequality constraints and a known optimum.
type ConstrainedProblem struct {
	// Name is "hs" and the number of the problem in Hock and Schittkowski.
	Name    string
	Problem outer.Problem
	// Minimum is the published least feasible value. It is never zero, so an
	// error relative to it has a meaning.
	Minimum float64
}

// Constrained returns ten problems of 2 to 10 variables from Hock and
// Schittkowski, Test Examples for Nonlinear Programming Codes, 1981.
//
// Every start is infeasible. It is the standard start where that is
// infeasible. In problems 37, 43, 100 and 113 it is not, and every variable
// starts at 20, the first multiple of 10 that is infeasible in all four.
func Constrained() []ConstrainedProblem {
	inf := math.Inf(1)
	same := func(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	table := []hsProblem{
		{19, hs19, 2, -6961.81381, []float64{20.1, 5.84}, []float64{13, 0}, same(2, 100)},
		{23, hs23, 5, 2, []float64{3, 1}, same(2, -50), same(2, 50)},
		{37, hs37, 2, -3456, same(3, 20), same(3, 0), same(3, 42)},
		{43, hs43, 3, -44, same(4, 20), same(4, -inf), same(4, inf)},
		{83, hs83, 6, -30665.53867, []float64{78, 33, 27, 27, 27}, []float64{78, 33, 27, 27, 27}, []float64{102, 45, 45, 45, 45}},
		{100, hs100, 4, 680.6300573, same(7, 20), same(7, -inf), same(7, inf)},
		{104, hs104, 6, 3.9511634396, []float64{6, 3, 0.4, 0.2, 6, 6, 1, 0.5}, same(8, 0.1), same(8, 10)},
		// The book's 7049.330923 was later improved to this value.
		{
			106, hs106, 6, 7049.248021, []float64{5000, 5000, 5000, 200, 350, 150, 225, 425},
			append([]float64{100, 1000, 1000}, same(5, 10)...), append(same(3, 10000), same(5, 1000)...),
		},
		{108, hs108, 13, -math.Sqrt(3) / 2, same(9, 1), append(same(8, -inf), 0), same(9, inf)},
		{113, hs113, 8, 24.3062091, same(10, 20), same(10, -inf), same(10, inf)},
	}
	problems := make([]ConstrainedProblem, len(table))
	for i, p := range table {
		problems[i] = p.build()
	}
	return problems
}

// hsProblem is a row of the table. Its formula writes the constraints as c <= 0.
type hsProblem struct {
	number              int
	formula             func(c, x []float64) float64
	constraints         int
	optimum             float64
	start, lower, upper []float64
}

func (p hsProblem) build() ConstrainedProblem {
	problem := outer.Problem{
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) { return p.formula(c, x), nil },
	}
	for i, start := range p.start {
		v := outer.Variable{Name: fmt.Sprintf("x%d", i+1), Start: start}
		if !math.IsInf(p.lower[i], 0) {
			v.Min = new(p.lower[i])
		}
		if !math.IsInf(p.upper[i], 0) {
			v.Max = new(p.upper[i])
		}
		problem.Variables = append(problem.Variables, v)
	}
	for i := range p.constraints {
		problem.Constraints = append(problem.Constraints, fmt.Sprintf("c%d", i+1))
	}
	return ConstrainedProblem{Name: fmt.Sprintf("hs%d", p.number), Problem: problem, Minimum: p.optimum}
}

func hsSquare(v float64) float64 { return v * v }

// hs19 has a thin crescent for its feasible set.
func hs19(c, x []float64) float64 {
	c[0] = 100 - hsSquare(x[0]-5) - hsSquare(x[1]-5)
	c[1] = hsSquare(x[0]-6) + hsSquare(x[1]-5) - 82.81
	u, v := x[0]-10, x[1]-20
	return u*u*u + v*v*v
}

func hs23(c, x []float64) float64 {
	x1, x2 := x[0], x[1]
	c[0] = 1 - x1 - x2
	c[1] = 1 - x1*x1 - x2*x2
	c[2] = 9 - 9*x1*x1 - x2*x2
	c[3] = x2 - x1*x1
	c[4] = x1 - x2*x2
	return x1*x1 + x2*x2
}

// hs37 is Rosenbrock's post office parcel.
func hs37(c, x []float64) float64 {
	size := x[0] + 2*x[1] + 2*x[2]
	c[0], c[1] = size-72, -size
	return -x[0] * x[1] * x[2]
}

// hs43 is the problem of Rosen and Suzuki.
func hs43(c, x []float64) float64 {
	x1, x2, x3, x4 := x[0], x[1], x[2], x[3]
	c[0] = x1*x1 + x2*x2 + x3*x3 + x4*x4 + x1 - x2 + x3 - x4 - 8
	c[1] = x1*x1 + 2*x2*x2 + x3*x3 + 2*x4*x4 - x1 - x4 - 10
	c[2] = 2*x1*x1 + x2*x2 + x3*x3 + 2*x1 - x2 - x4 - 5
	return x1*x1 + x2*x2 + 2*x3*x3 + x4*x4 - 5*x1 - 5*x2 - 21*x3 + 7*x4
}

// hs83 is Colville's third problem.
func hs83(c, x []float64) float64 {
	x1, x2, x3, x4, x5 := x[0], x[1], x[2], x[3], x[4]
	u := 85.334407 + 0.0056858*x2*x5 + 0.0006262*x1*x4 - 0.0022053*x3*x5
	v := 80.51249 + 0.0071317*x2*x5 + 0.0029955*x1*x2 + 0.0021813*x3*x3
	w := 9.300961 + 0.0047026*x3*x5 + 0.0012547*x1*x3 + 0.0019085*x3*x4
	c[0], c[1] = -u, u-92
	c[2], c[3] = 90-v, v-110
	c[4], c[5] = 20-w, w-25
	return 5.3578547*x3*x3 + 0.8356891*x1*x5 + 37.293239*x1 - 40792.141
}

func hs100(c, x []float64) float64 {
	x1, x2, x3, x4, x5, x6, x7 := x[0], x[1], x[2], x[3], x[4], x[5], x[6]
	c[0] = 2*x1*x1 + 3*math.Pow(x2, 4) + x3 + 4*x4*x4 + 5*x5 - 127
	c[1] = 7*x1 + 3*x2 + 10*x3*x3 + x4 - x5 - 282
	c[2] = 23*x1 + x2*x2 + 6*x6*x6 - 8*x7 - 196
	c[3] = 4*x1*x1 + x2*x2 - 3*x1*x2 + 2*x3*x3 + 5*x6 - 11*x7
	return hsSquare(x1-10) + 5*hsSquare(x2-12) + math.Pow(x3, 4) + 3*hsSquare(x4-11) +
		10*math.Pow(x5, 6) + 7*x6*x6 + math.Pow(x7, 4) - 4*x6*x7 - 10*x6 - 8*x7
}

// hs104 is the design of a reactor.
func hs104(c, x []float64) float64 {
	x1, x2, x3, x4, x5, x6, x7, x8 := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	f := 0.4*math.Pow(x1/x7, 0.67) + 0.4*math.Pow(x2/x8, 0.67) + 10 - x1 - x2
	c[0] = 0.0588*x5*x7 + 0.1*x1 - 1
	c[1] = 0.0588*x6*x8 + 0.1*x1 + 0.1*x2 - 1
	c[2] = 4*x3/x5 + 2*math.Pow(x3, -0.71)/x5 + 0.0588*math.Pow(x3, -1.3)*x7 - 1
	c[3] = 4*x4/x6 + 2*math.Pow(x4, -0.71)/x6 + 0.0588*math.Pow(x4, -1.3)*x8 - 1
	c[4], c[5] = 1-f, f-4.2
	return f
}

// hs106 is the design of a heat exchanger, with constraints of very unequal scales.
func hs106(c, x []float64) float64 {
	x1, x2, x3, x4, x5, x6, x7, x8 := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	c[0] = 0.0025*(x4+x6) - 1
	c[1] = 0.0025*(x5+x7-x4) - 1
	c[2] = 0.01*(x8-x5) - 1
	c[3] = 833.33252*x4 + 100*x1 - x1*x6 - 83333.333
	c[4] = 1250*(x5-x4) + x2*x4 - x2*x7
	c[5] = 1250000 + x3*x5 - x3*x8 - 2500*x5
	return x1 + x2 + x3
}

// hs108 asks for the largest hexagon of unit diameter.
func hs108(c, x []float64) float64 {
	x1, x2, x3, x4, x5, x6, x7, x8, x9 := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8]
	chords := [][2]float64{
		{x3, x4}, {x9, 0}, {x5, x6}, {x1, x2 - x9}, {x1 - x5, x2 - x6},
		{x1 - x7, x2 - x8}, {x3 - x5, x4 - x6}, {x3 - x7, x4 - x8}, {x7, x8 - x9},
	}
	for i, d := range chords {
		c[i] = d[0]*d[0] + d[1]*d[1] - 1
	}
	c[9] = x2*x3 - x1*x4
	c[10] = -x3 * x9
	c[11] = x5 * x9
	c[12] = x6*x7 - x5*x8
	return (c[9] + c[10] + c[11] + c[12]) / 2
}

func hs113(c, x []float64) float64 {
	x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9]
	c[0] = 4*x1 + 5*x2 - 3*x7 + 9*x8 - 105
	c[1] = 10*x1 - 8*x2 - 17*x7 + 2*x8
	c[2] = -8*x1 + 2*x2 + 5*x9 - 2*x10 - 12
	c[3] = 3*hsSquare(x1-2) + 4*hsSquare(x2-3) + 2*x3*x3 - 7*x4 - 120
	c[4] = 5*x1*x1 + 8*x2 + hsSquare(x3-6) - 2*x4 - 40
	c[5] = hsSquare(x1-8)/2 + 2*hsSquare(x2-4) + 3*x5*x5 - x6 - 30
	c[6] = x1*x1 + 2*hsSquare(x2-2) - 2*x1*x2 + 14*x5 - 6*x6
	c[7] = -3*x1 + 6*x2 + 12*hsSquare(x9-8) - 7*x10
	return x1*x1 + x2*x2 + x1*x2 - 14*x1 - 16*x2 + hsSquare(x3-10) + 4*hsSquare(x4-5) + hsSquare(x5-3) +
		2*hsSquare(x6-1) + 5*x7*x7 + 7*hsSquare(x8-11) + 2*hsSquare(x9-10) + hsSquare(x10-7) + 45
}
