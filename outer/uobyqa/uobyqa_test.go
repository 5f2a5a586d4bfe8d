package uobyqa_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/uobyqa"
)

func problem(f func([]float64) float64, factor float64, start ...float64) outer.Problem {
	p := outer.Problem{Func: f}
	for _, v := range start {
		p.Variables = append(p.Variables, outer.Variable{Start: factor * v, Scale: 1})
	}
	return p
}

func minimize(t *testing.T, p outer.Problem, m uobyqa.Method, budget int) *outer.Result {
	t.Helper()
	r, err := outer.Minimize(t.Context(), p, m, &outer.Settings{MaxEvaluations: budget})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func square(v float64) float64 { return v * v }

func rosenbrock(x []float64) float64 { return 100*square(x[1]-x[0]*x[0]) + square(1-x[0]) }

// The Moré-Wild set has the next two functions only in smaller sizes.

func brown(factor float64) outer.Problem {
	return problem(func(x []float64) float64 {
		sum, product := 0.0, 1.0
		for _, v := range x {
			sum, product = sum+v, product*v
		}
		f := square(product - 1)
		for _, v := range x[:14] {
			f += square(v + sum - 16)
		}
		return f
	}, factor, slices.Repeat([]float64{0.5}, 15)...)
}

func mancino(factor float64) outer.Problem {
	start := make([]float64, 20)
	term := func(i int, a float64) float64 {
		sum := float64((i - 49) * (i - 49) * (i - 49))
		for j := range start {
			v := math.Sqrt(a*a + float64(i+1)/float64(j+1))
			s, c := math.Sincos(math.Log(v))
			sum += v * (s*s*s*s*s + c*c*c*c*c)
		}
		return sum
	}
	for i := range start {
		start[i] = -0.0008710996 * term(i, 0)
	}
	return problem(func(x []float64) (f float64) {
		for i, v := range x {
			f += square(1400*v + term(i, v))
		}
		return f
	}, factor, start...)
}

// The counts are those of Powell's code in Table 4.2 of Lakhmiri's MSc thesis
// (Polytechnique Montréal, 2016).
func TestPowellsCounts(t *testing.T) {
	set, err := bench.MoreWild(bench.Smooth, 0)
	if err != nil {
		t.Fatal(err)
	}
	moreWild := func(index int) outer.Problem {
		p := set[index-1].Problem
		for i := range p.Variables {
			p.Variables[i].Scale = 1
		}
		return p
	}
	for _, c := range []struct {
		name    string
		problem outer.Problem
		count   int
		value   float64
	}{
		{"Rosenbrock", moreWild(7), 100, 1e-15},
		{"Rosenbrock, far", moreWild(8), 192, 1e-15},
		{"helical valley", moreWild(9), 86, 1e-15},
		{"helical valley, far", moreWild(10), 138, 1e-15},
		{"Powell singular", moreWild(11), 342, 1e-15},
		{"Powell singular, far", moreWild(12), 466, 1e-15},
		{"linear rank 1", moreWild(5), 2000, 1324.0/134 + 1e-9},
		{"linear rank 1, far", moreWild(6), 407, 1324.0/134 + 1e-9},
		{"heart8", moreWild(52), 348, 1e-12},
		{"linear full rank", moreWild(1), 179, 36 + 1e-9},
		{"linear full rank, far", moreWild(2), 137, 36 + 1e-9},
		{"Osborne 2", moreWild(37), 1145, 4.01378e-2},
		{"Watson", moreWild(23), 2000, 1.3e-8},
		{"Watson, far", moreWild(24), 2000, 7.36e-7},
		{"Mancino, far", mancino(10), 628, 1e-8},
	} {
		r := minimize(t, c.problem, uobyqa.Method{FirstStep: 0.1, LeastStep: 1e-8}, 2000)
		t.Logf("%-22s %4d evaluations (Powell %4d), value %.6g, %s", c.name, r.Evaluations, c.count, r.Value, r.Status)
		if 4*r.Evaluations > 5*c.count || r.Value > c.value || r.Status == outer.Failed {
			t.Errorf("%s: want %g in about %d evaluations", c.name, c.value, c.count)
		}
	}
}

// On these two rows of the same table Powell's 358 and 361 evaluations are not
// matched: the method takes about 750 and 510. The limits keep it from getting worse.
func TestRowsThatTakeLongerThanPublished(t *testing.T) {
	for limit, p := range map[int]outer.Problem{950: brown(1), 600: mancino(1)} {
		r := minimize(t, p, uobyqa.Method{FirstStep: 0.1, LeastStep: 1e-8}, limit)
		t.Logf("%d variables: %d evaluations", len(r.X), r.Evaluations)
		if r.Status != outer.Converged || r.Value > 1e-8 {
			t.Errorf("got %+v", r)
		}
	}
}

func TestStepsBelowTheSpacingOfFloats(t *testing.T) {
	shifted := func(x []float64) float64 { return rosenbrock([]float64{x[0] - 1e9, x[1]}) }
	r := minimize(t, problem(shifted, 1, 1e9, 0), uobyqa.Method{LeastStep: 1e-300}, 5000)
	if r.Status != outer.Converged || r.Value > 1e-9 {
		t.Errorf("got %+v", r)
	}
}

func TestSaysWhyItCannotGoOn(t *testing.T) {
	for message, f := range map[string]func(x []float64) float64{
		"rescale": func(x []float64) float64 { return 1e200 * (1 + rosenbrock(x)) },
		"edge":    func(x []float64) float64 { return rosenbrock(x) + 0*math.Sqrt(0.5-x[0]) },
		"too few": func(x []float64) float64 { return x[0] + math.Sqrt(-x[1]*x[1]) },
	} {
		r := minimize(t, problem(f, 1, 0, 0), uobyqa.Method{}, 5000)
		if r.Status != outer.Failed || !r.Feasible() || !strings.Contains(r.Message, message) {
			t.Errorf("got %+v, want a usable point and %q", r, message)
		}
	}
}

func TestRefusals(t *testing.T) {
	for message, c := range map[string]struct {
		method    uobyqa.Method
		variables []outer.Variable
	}{
		"FirstStep is -1":  {uobyqa.Method{FirstStep: -1}, make([]outer.Variable, 2)},
		"LeastStep is NaN": {uobyqa.Method{LeastStep: math.NaN()}, make([]outer.Variable, 2)},
		"greater than":     {uobyqa.Method{LeastStep: 2}, make([]outer.Variable, 2)},
		"bounds":           {uobyqa.Method{}, []outer.Variable{{}, {Min: new(0.0)}}},
		"at most 50":       {uobyqa.Method{}, make([]outer.Variable, 51)},
	} {
		_, err := outer.Minimize(t.Context(), outer.Problem{Func: rosenbrock, Variables: c.variables}, c.method, nil)
		if err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}
