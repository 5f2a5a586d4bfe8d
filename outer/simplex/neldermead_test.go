package simplex_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/simplex"
)

func square(v float64) float64 { return v * v }

func rosenbrock(x []float64) float64 { return 100*square(x[1]-x[0]*x[0]) + square(1-x[0]) }

func freudensteinRoth(x []float64) float64 {
	return square(x[0]-13+x[1]*(x[1]*(5-x[1])-2)) + square(x[0]-29+x[1]*(x[1]*(1+x[1])-14))
}

func plane(f func([]float64) float64, x, y float64) outer.Problem {
	return outer.Problem{Func: f, Variables: []outer.Variable{{Start: x, Scale: 1}, {Start: y, Scale: 1}}}
}

func minimize(t *testing.T, p outer.Problem, m simplex.NelderMead) (*outer.Result, [][]float64) {
	t.Helper()
	var xs [][]float64
	r, err := outer.Minimize(t.Context(), p, m, &outer.Settings{Progress: func(p outer.Progress) { xs = append(xs, p.Last.X) }})
	if err != nil || r.Status != outer.Converged {
		t.Fatalf("got %+v, %v", r, err)
	}
	return r, xs
}

// These are the problems of Table 4.1 in Lakhmiri's MSc thesis (Polytechnique
// Montréal, 2016), which gives neither simplex nor tolerance. So the counts are
// SciPy's, from its first simplex and with an x tolerance of 1e-8.
func TestPublishedCounts(t *testing.T) {
	for _, c := range []struct {
		f           func([]float64) float64
		x, y, value float64
		count       int
	}{
		{rosenbrock, -1.2, 1, 0, 219},
		{rosenbrock, -12, 10, 0, 382},
		{freudensteinRoth, 0.5, -2, 48.98425367924, 172}, // a local minimum
		{freudensteinRoth, 5, -20, 0, 171},
	} {
		given := simplex.NelderMead{Vertices: [][]float64{{c.x, c.y}, {1.05 * c.x, c.y}, {c.x, 1.05 * c.y}}}
		r, _ := minimize(t, plane(c.f, c.x, c.y), given)
		t.Logf("from (%g, %g): %d evaluations (SciPy %d), value %g", c.x, c.y, r.Evaluations, c.count, r.Value)
		if math.Abs(r.Value-c.value) > 1e-10 || 10*r.Evaluations > 11*c.count {
			t.Errorf("want %g in about %d evaluations", c.value, c.count)
		}
		for _, m := range []simplex.NelderMead{{}, {LatinHypercube: true}} {
			if r, _ := minimize(t, plane(c.f, c.x, c.y), m); r.Value > 1e-12 && math.Abs(r.Value-48.98425367924) > 1e-10 {
				t.Errorf("%+v from (%g, %g): got %+v", m, c.x, c.y, r)
			}
		}
	}
}

// From this simplex the plain method closes on the origin, where the slope is 1
// (McKinnon, SIAM Journal on Optimization 9, 1998).
func TestMcKinnon(t *testing.T) {
	f := func(x []float64) float64 {
		return 6*square(max(x[0], 0)) + 360*square(min(x[0], 0)) + x[1] + x[1]*x[1]
	}
	m := simplex.NelderMead{Vertices: [][]float64{{0, 0}, {1, 1}, {(1 + math.Sqrt(33)) / 8, (1 - math.Sqrt(33)) / 8}}}
	if r, _ := minimize(t, plane(f, 0, 0), m); r.Value > -0.25+1e-12 {
		t.Errorf("got %+v", r)
	}
}

func TestMinimaInAndOnABox(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for k := range 80 {
		centre, least := make([]float64, 1+k%5), 0.0
		p := outer.Problem{Func: func(x []float64) (f float64) {
			for j, v := range x {
				f += float64(j+1) * (v - centre[j]) * (v - centre[j])
			}
			return f
		}}
		for j := range centre {
			centre[j] = 2*rng.Float64() - 0.5
			least += float64(j+1) * square(max(0, -centre[j], centre[j]-1))
			p.Variables = append(p.Variables, outer.Variable{Start: float64(rng.IntN(2)), Min: new(0.0), Max: new(1.0)})
		}
		if r, _ := minimize(t, p, simplex.NelderMead{LatinHypercube: k%2 == 0}); r.Value > least+1e-7 {
			t.Errorf("centre %v: got %+v, want %g", centre, r, least)
		}
	}
}

func TestLatinHypercubeFillsEachStratum(t *testing.T) {
	const n = 6
	p := outer.Problem{Func: rosenbrock, Variables: slices.Repeat([]outer.Variable{{Min: new(0.0), Scale: 1}}, n)}
	_, xs := minimize(t, p, simplex.NelderMead{LatinHypercube: true, FirstStep: n, LeastStep: 1})
	for j := range n {
		strata := map[int]bool{}
		for _, x := range xs[1 : n+1] {
			strata[int(x[j])%n] = true
		}
		if len(strata) != n {
			t.Errorf("variable %d of %v misses a stratum", j, xs[1:n+1])
		}
	}
}

func TestStepsBelowTheSpacingOfFloats(t *testing.T) {
	shifted := func(x []float64) float64 { return rosenbrock([]float64{x[0] - 1e9, x[1]}) }
	if r, _ := minimize(t, plane(shifted, 1e9, 0), simplex.NelderMead{LeastStep: 1e-300}); r.Value > 1e-9 {
		t.Errorf("got %+v", r)
	}
}

func TestRefusals(t *testing.T) {
	with := func(last ...float64) simplex.NelderMead {
		return simplex.NelderMead{Vertices: [][]float64{{0, 0}, {1, 1}, last}}
	}
	p := outer.Problem{Func: rosenbrock, Variables: []outer.Variable{{}, {Max: new(5.0)}}}
	for message, m := range map[string]simplex.NelderMead{
		"FirstStep is +Inf":  {FirstStep: math.Inf(1)},
		"need 3":             {Vertices: [][]float64{{0, 0}}},
		"both":               {Vertices: [][]float64{{0, 0}}, LatinHypercube: true},
		"1 values for 2":     with(1),
		"is NaN":             with(0, math.NaN()),
		"outside its bounds": with(0, 6),
		"hyperplane":         with(2, 2),
	} {
		if _, err := outer.Minimize(t.Context(), p, m, nil); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}
