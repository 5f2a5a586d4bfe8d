package uobyqa

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
)

// rotated is the quadratic in two variables with the given eigenvalues, and the
// gradient g in the basis of its eigenvectors.
func rotated(angle float64, values, g [2]float64) quadratic {
	s, c := math.Sincos(angle)
	return quadratic{2, []float64{
		c*g[0] - s*g[1], s*g[0] + c*g[1],
		c*c*values[0] + s*s*values[1], c * s * (values[0] - values[1]), s*s*values[0] + c*c*values[1],
	}}
}

func TestStepsAgainstBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var cases []quadratic
	for _, angle := range []float64{0, 0.7} {
		for _, values := range [][2]float64{{1, 3}, {0, 2}, {0, 0}, {-1, 2}, {-1, -1}, {-2, -1}} {
			// With no first component, and negative curvature, the case is hard.
			for _, g := range [][2]float64{{0, 0}, {0, 0.5}, {1e-17, 0.5}, {1e-9, 0.5}, {1e-310, 0.5}, {0, 9}, {1, 1}} {
				cases = append(cases, rotated(angle, values, g))
			}
		}
	}
	for k := range 40 {
		q := newQuadratic(1 + k%4)
		sampling.Sphere(q.coefficients, rng)
		floats.Scale([]float64{1, 1e-200, 1e200}[k%3], q.coefficients)
		cases = append(cases, q)
	}

	for _, q := range cases {
		for _, radius := range []float64{0.1, 2} {
			d, _ := trustRegionStep(q, radius)
			_, extreme := q.extreme(radius)
			least, slack := q.at(d), 1e-12*q.bound(radius)
			if !(floats.Norm(d, 2) <= radius*(1+1e-14) && extreme <= q.bound(radius)+slack) {
				t.Fatalf("%v, radius %g: step %v, extreme %g", q, radius, d, extreme)
			}
			y := make([]float64, q.n)
			for k := range 1500 {
				// Points all over the ball find a wrong branch, near ones an inexact step.
				sampling.Ball(y, 1.5*radius, rng)
				if k%3 == 0 {
					floats.AddScaledTo(y, d, 1e-4, y)
				}
				floats.Scale(min(1, radius/floats.Norm(y, 2)), y)
				if v := q.at(y); v < least-slack || math.Abs(v) > extreme+slack {
					t.Fatalf("%v, radius %g: %g at %v, but least %g and extreme %g", q, radius, v, y, least, extreme)
				}
			}
		}
	}
}

func TestHardCaseInClosedForm(t *testing.T) {
	d, curvature := trustRegionStep(rotated(0, [2]float64{-1, 2}, [2]float64{0, 1.8}), 1)
	if !floats.EqualApprox([]float64{math.Abs(d[0]), d[1], curvature}, []float64{0.8, -0.6, -1}, 1e-14) {
		t.Errorf("got the step %v and the curvature %g", d, curvature)
	}
}

func TestLagrangeBasisSurvivesExchangesAndShifts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	random := func() []float64 {
		d := make([]float64, 3)
		sampling.Ball(d, 0.01, rng)
		return d
	}
	offsets, origin := [][]float64{make([]float64, 3)}, 0
	for range 9 {
		offsets = append(offsets, random())
	}
	basis, poised := newLagrangeBasis(offsets, 0.01)
	if !poised {
		t.Fatal("random points are not poised")
	}
	for range 100 {
		d := random()
		values := basis.at(d, origin)
		origin = floats.MaxIdx(values)
		basis.exchange(origin, values)
		copy(offsets[origin], d)
		for i := range basis {
			basis[i].shift(d)
			floats.Sub(offsets[i], d)
		}
		for i, y := range offsets {
			residual := basis.at(y, origin)
			if residual[i]--; !(floats.Norm(residual, 2) < 1e-8) {
				t.Fatalf("at point %d the basis is off by %v", i, residual)
			}
		}
	}
	if _, poised := newLagrangeBasis([][]float64{{0}, {1}, {1}}, 1); poised {
		t.Error("a repeated point is poised")
	}
}
