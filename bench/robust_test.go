package bench_test

import (
	"testing"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
)

func TestRobustMadsBeatsMADSUnderStrongNoise(t *testing.T) {
	for _, variant := range []bench.Variant{bench.StochasticMedium, bench.StochasticStrong} {
		problems, err := bench.MoreWild(variant, 1)
		if err != nil {
			t.Fatal(err)
		}
		var worst, mean robustTally
		for _, p := range problems {
			// The larger problems would take seconds.
			if len(p.Problem.Variables) <= 8 {
				robust, plain := robustOutcome(t, p, outer.RobustMads{}), robustOutcome(t, p, outer.OrthoMADS())
				worst.add(robust.Worst, plain.Worst)
				mean.add(robust.Mean, plain.Mean)
			}
		}
		t.Logf("%s: worst case %+v, mean %+v", variant, worst, mean)
		if worst.wins <= 2*worst.losses || mean.wins <= 2*mean.losses {
			t.Errorf("%s: want more than two wins for every loss on each measure", variant)
		}
	}
}

type robustTally struct{ wins, losses int }

func (r *robustTally) add(robust, plain float64) {
	if robust < plain {
		r.wins++
	} else if robust > plain {
		r.losses++
	}
}

func robustOutcome(t *testing.T, p bench.Problem, m outer.Method) outer.Robustness {
	t.Helper()
	settings := outer.Settings{Seed: uint64(p.Index), MaxEvaluations: 100 * (len(p.Problem.Variables) + 1)}
	result, err := outer.Minimize(t.Context(), p.Problem, m, &settings)
	if err != nil {
		t.Fatal(err)
	}
	measures, err := outer.MeasureRobustness(t.Context(), p.Problem, result.X, 0.1, 1)
	if err != nil {
		t.Fatal(err)
	}
	return measures
}
