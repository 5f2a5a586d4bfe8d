package outer_test

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func TestEffortEndsAtTheMinimum(t *testing.T) {
	corner := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0], c[1] = x[0]+x[1]-2, x[0]*x[0]-x[1]
		return bowl([]float64{x[1], x[0]}), nil
	}, "line", "parabola")
	sixDigits := func(x []float64) float64 {
		v, _ := strconv.ParseFloat(fmt.Sprintf("%.6g", 1+bowl(x)), 64)
		return v
	}
	for name, c := range map[string]struct {
		problem         outer.Problem
		least           float64
		quick, thorough int
	}{
		"corner":     {corner, 1, 100, 2000},
		"constant":   {unbounded(func(x []float64) float64 { return 1e6 + bowl(x) }, 5, 5, 5), 1e6, 100, 2000},
		"six digits": {unbounded(sixDigits, 5.3, 5.7), 1, 200, 2500},
		"saddle":     {unbounded(func(x []float64) float64 { return x[0]*x[1] + math.Pow(math.Hypot(x[0], x[1]), 4) }, 0, 0), -1.0 / 16, 200, 2000},
		"ridge":      {unbounded(func(x []float64) float64 { return 1 + 100*math.Abs(x[0]-x[1]) + bowl(x) }, 5, 5), 1.5, 2000, 8000},
	} {
		for effort, most := range map[outer.Effort]int{outer.Quick: c.quick, outer.Thorough: c.thorough} {
			r, _ := minimize(t.Context(), t, c.problem, nil, outer.Settings{Effort: effort})
			if r.Status != outer.Converged || math.Abs(r.Value-c.least) > 1e-5 || r.Evaluations > most {
				t.Errorf("%s, %s: %s at %v after %d, want %v within %d", name, effort, r.Status, r.Value, r.Evaluations, c.least, most)
			}
		}
	}
}

func TestConflictingConstraintsEndEarly(t *testing.T) {
	p := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0], c[1] = x[0]*x[0]+x[1]*x[1]-1, 3-x[0]-x[1]
		return x[0] + x[1], nil
	}, "disc", "half-plane")
	a := math.Cbrt(0.75) // where the violation is least along the diagonal
	want := math.Hypot(2*a*a-1, 3-2*a)
	for effort, most := range map[outer.Effort]int{outer.Quick: 500, outer.Thorough: 2000} {
		r, _ := minimize(t.Context(), t, p, nil, outer.Settings{Effort: effort})
		if r.Status != outer.Infeasible || math.Abs(r.Violation-want) > 1e-6 || r.Evaluations > most {
			t.Errorf("%s: %s by %v after %d, want infeasible by %v within %d", effort, r.Status, r.Violation, r.Evaluations, want, most)
		}
	}
}

func TestQuickNeverSettlesOnASlope(t *testing.T) {
	p := unbounded(func(x []float64) float64 { return x[0] + x[1]*x[1] }, 0, 1)
	if r, _ := minimize(t.Context(), t, p, nil, outer.Settings{Effort: outer.Quick, MaxEvaluations: 2000}); r.Status != outer.Budget {
		t.Errorf("%s at %v after %d", r.Status, r.Value, r.Evaluations)
	}
}

func TestUnknownEffortIsRefused(t *testing.T) {
	if _, err := outer.Minimize(t.Context(), unbounded(bowl, 0), nil, &outer.Settings{Effort: "fast"}); err == nil {
		t.Error("no error")
	}
}
