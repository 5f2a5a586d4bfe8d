package bench_test

import (
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
)

// constrainedMinimizers are published to about seven digits. The count of
// active constraints catches a slip that only loosens one of them.
var constrainedMinimizers = map[string]struct {
	x      []float64
	active int
}{
	"hs19":  {[]float64{14.095, 0.84296079}, 2},
	"hs23":  {[]float64{1, 1}, 2},
	"hs37":  {[]float64{24, 12, 12}, 1},
	"hs43":  {[]float64{0, 1, 2, -1}, 2},
	"hs83":  {[]float64{78, 33, 29.99526, 45, 36.77581}, 2},
	"hs100": {[]float64{2.330499, 1.951372, -0.4775414, 4.365726, -0.6244870, 1.038131, 1.594227}, 2},
	"hs104": {[]float64{6.465114, 2.232709, 0.6673975, 0.5957564, 5.932676, 5.527235, 1.013322, 0.4006682}, 4},
	"hs106": {[]float64{579.306685018, 1359.970678079, 5109.970657431, 182.017699631, 295.601173703, 217.982300369, 286.416525928, 395.601173703}, 6},
	"hs108": {[]float64{0.8841292, 0.4672425, 0.03742076, 0.9992996, 0.8841292, 0.4672424, 0.03742076, 0.9992996, 0}, 8},
	"hs113": {[]float64{2.171996, 2.363683, 8.773926, 5.095984, 0.9906548, 1.430574, 1.321644, 9.828726, 8.280092, 8.375927}, 6},
}

func TestConstrainedOptima(t *testing.T) {
	problems := bench.Constrained()
	if len(problems) != len(constrainedMinimizers) {
		t.Fatalf("%d problems, want %d", len(problems), len(constrainedMinimizers))
	}
	for _, p := range problems {
		want := constrainedMinimizers[p.Name]
		c := make([]float64, len(p.Problem.Constraints))
		value, err := p.Problem.Evaluate(t.Context(), c, want.x)
		if err != nil || math.Abs(value/p.Minimum-1) > 1e-6 {
			t.Errorf("%s: value %.10g, error %v, want %.10g", p.Name, value, err, p.Minimum)
		}
		const rounding = 1e-4
		active := slices.DeleteFunc(slices.Clone(c), func(v float64) bool { return v < -rounding })
		if slices.Max(c) > rounding || len(active) != want.active {
			t.Errorf("%s: constraints %g, want all met and %d active", p.Name, c, want.active)
		}
		for i, v := range p.Problem.Variables {
			if v.Min != nil && want.x[i] < *v.Min || v.Max != nil && want.x[i] > *v.Max {
				t.Errorf("%s: the minimizer is outside the bounds of %s", p.Name, v.Name)
			}
		}
	}
}

func TestConstrainedStartsAreInfeasible(t *testing.T) {
	for _, p := range bench.Constrained() {
		start, err := outer.Minimize(t.Context(), p.Problem, nil, &outer.Settings{MaxEvaluations: 1})
		if err != nil {
			t.Fatalf("%s: %v", p.Name, err)
		}
		if start.Err != nil || start.Violation < 0.1 {
			t.Errorf("%s: the start has violation %g and error %v", p.Name, start.Violation, start.Err)
		}
	}
}
