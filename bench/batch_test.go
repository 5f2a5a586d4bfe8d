package bench_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
)

// step is the best value after an evaluation, and the rounds that a batch of workers needs to get there.
type step struct {
	value  float64
	rounds int
}

func stepsOf(b *testing.B, p outer.Problem, batch int) (steps []step) {
	rounds, size := 0, 0
	_, err := outer.Minimize(b.Context(), p, nil, &outer.Settings{Batch: batch, MaxEvaluations: 1000 * (len(p.Variables) + 1), Progress: func(at outer.Progress) {
		if size%batch == 0 {
			rounds++
		}
		if size++; at.Pending == 0 {
			size = 0
		}
		steps = append(steps, step{at.Best.Value, rounds})
	}})
	if err != nil {
		b.Fatal(err)
	}
	return steps
}

// BenchmarkBatch counts what a batch size costs and saves on the problems of Moré and Wild.
// A problem is solved at 1e-4 of the way from the best value of either run to the first.
func BenchmarkBatch(b *testing.B) {
	for _, variant := range []bench.Variant{bench.Smooth, bench.Nondiff} {
		set, _ := bench.MoreWild(variant, 0)
		var alone [][]step
		for _, p := range set {
			alone = append(alone, stepsOf(b, p.Problem, 1))
		}
		for _, batch := range []int{2, 4, 8, 16} {
			b.Run(fmt.Sprint(variant, "/", batch), func(b *testing.B) {
				var both, missed, evaluations, speed float64
				for i, p := range set {
					one, many := alone[i], stepsOf(b, p.Problem, batch)
					best := min(one[len(one)-1].value, many[len(many)-1].value)
					solved := func(s step) bool { return s.value <= best+1e-4*(one[0].value-best) }
					switch k, m := slices.IndexFunc(one, solved), slices.IndexFunc(many, solved); {
					case k >= 0 && m >= 0:
						both, evaluations, speed = both+1, evaluations+math.Log(float64(m+1)/float64(k+1)), speed+math.Log(float64(k+1)/float64(many[m].rounds))
					case k >= 0:
						missed++
					}
				}
				b.ReportMetric(math.Exp(evaluations/both), "times-the-evaluations")
				b.ReportMetric(math.Exp(speed/both), "times-fewer-rounds")
				b.ReportMetric(missed, "missed")
			})
		}
	}
}
