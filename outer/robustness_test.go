package outer_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func TestRobustnessMatchesClosedForms(t *testing.T) {
	// A uniform variable on a range of width w has the deviation w / sqrt(12).
	root12, inf := math.Sqrt(12), math.Inf(1)
	first := func(x []float64) float64 { return x[0] }
	pair := make([]outer.Variable, 2)
	for _, c := range []struct {
		name      string
		variables []outer.Variable
		f         func([]float64) float64
		x         []float64
		want      outer.Robustness
	}{
		{"line", pair, first, []float64{-10, 30}, outer.Robustness{Worst: -9, Ratio: 0.5, Deviation: 2 / root12, Mean: -10}},
		{
			"square at zero", pair, func(x []float64) float64 { return 100 * x[0] * x[0] }, []float64{0, 0},
			outer.Robustness{Worst: 1, Ratio: math.Sqrt(4.0/45) * root12 / 0.2, Deviation: math.Sqrt(4.0 / 45), Mean: 1.0 / 3},
		},
		{
			"bound and fixed variable", []outer.Variable{{Max: new(10.0)}, {Min: new(3.0), Max: new(3.0)}}, first, []float64{10, 3},
			outer.Robustness{Worst: 10, Ratio: 1, Deviation: 1 / root12, Mean: 9.5},
		},
		{"coarse grid", []outer.Variable{{Step: 1}}, first, []float64{2}, outer.Robustness{Worst: 2, Mean: 2}},
		{"all fixed", []outer.Variable{{Min: new(3.0), Max: new(3.0)}}, first, []float64{3}, outer.Robustness{Worst: 3, Mean: 3}},
		{
			"huge", pair, first, []float64{1e308, 1e308},
			outer.Robustness{Worst: 1.1e308, Ratio: 1, Deviation: 2e307 / root12, Mean: 1e308},
		},
		{
			"undefined on one side", pair, func(x []float64) float64 { return math.Sqrt(x[0]) }, []float64{0, 0},
			outer.Robustness{Worst: inf, Ratio: inf, Deviation: inf, Mean: inf},
		},
	} {
		got, err := outer.MeasureRobustness(t.Context(), outer.Problem{Variables: c.variables, Func: c.f}, c.x, 0.1, 1)
		near := func(a, b float64) bool { return a == b || math.Abs(a/b-1) < 0.02 }
		if err != nil || !near(got.Worst, c.want.Worst) || !near(got.Ratio, c.want.Ratio) ||
			!near(got.Deviation, c.want.Deviation) || !near(got.Mean, c.want.Mean) {
			t.Errorf("%s: got %+v, %v; want %+v", c.name, got, err, c.want)
		}
	}
}

func TestRobustnessNamesTheCause(t *testing.T) {
	plain := unbounded(bowl, 0, 0)
	broken := fallible(func(context.Context, []float64, []float64) (float64, error) { return 0, errors.New("no licence") })
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	measure := func(ctx context.Context, p outer.Problem, radius float64, x ...float64) error {
		_, err := outer.MeasureRobustness(ctx, p, x, radius, 1)
		return err
	}
	for cause, err := range map[string]error{
		"radius is 0":    measure(t.Context(), plain, 0, 1, 1),
		"radius is NaN":  measure(t.Context(), plain, math.NaN(), 1, 1),
		"1 values for 2": measure(t.Context(), plain, 0.1, 1),
		"no variables":   measure(t.Context(), outer.Problem{}, 0.1),
		"no licence":     measure(t.Context(), broken, 0.1, 1, 1),
		"canceled":       measure(cancelled, plain, 0.1, 1, 1),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
