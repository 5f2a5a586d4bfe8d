package pareto_test

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/pareto"
)

func knownFronts() []known {
	return []known{
		zdt("ZDT1", convex, 10, onBounds), zdt("ZDT2", concave, 10, onBounds), zdt("ZDT3", broken, 10, onBounds),
		zdt("ZDT2-shifted", concave, 10, shifted), zdt("ZDT2-rotated", concave, 10, rotated),
		inUnits(zdt("ZDT2-units", concave, 10, onBounds), 1e9, 1e12), failing(zdt("ZDT2-failing", concave, 10, onBounds)),
		mixed(), dtlz2(), outsideDisc(),
	}
}

func TestFewEvaluationsCoverMostOfTheHypervolume(t *testing.T) {
	for _, k := range knownFronts() {
		t.Run(k.name, func(t *testing.T) {
			t.Parallel()
			if share := k.share(t, outer.Settings{Seed: 1, MaxEvaluations: 2000}); !(share >= 0.9 && share <= 1) {
				t.Errorf("the front covers %.3f of the hypervolume", share)
			}
		})
	}
}

func TestALargerBudgetExtendsARunWhateverTheWorkers(t *testing.T) {
	history := func(budget, workers int) (points []outer.Point) {
		solve(t, zdt("", concave, 4, shifted).problem, pareto.NSGA2{}, outer.Settings{
			MaxEvaluations: budget, Workers: workers, Batch: 4,
			Progress: func(p outer.Progress) { points = append(points, p.Last) },
		})
		return points
	}
	long := history(600, 1)
	for _, budget := range []int{17, 70, 450} {
		if !reflect.DeepEqual(history(budget, 3), long[:budget]) {
			t.Errorf("a budget of %d takes another path", budget)
		}
	}
}

func TestPopulationLimitsTheFrontAndGenerationsTheRun(t *testing.T) {
	for _, m := range []pareto.NSGA2{{Population: 2, Generations: 3}, {Population: 2, Generations: 150}, {Population: 15, Generations: 20}} {
		r, trials := solve(t, outsideDisc().problem, m, outer.Settings{}), m.Population*m.Generations
		if r.Status != outer.Converged || r.Evaluations > 1+trials || r.Evaluations < trials/2 ||
			len(r.Front) > m.Population || trials > 100 && len(r.Front) < m.Population {
			t.Errorf("%+v ends as %v with %d points after %d evaluations", m, r.Status, len(r.Front), r.Evaluations)
		}
	}
}

func TestBatchesKeepWorkersBusy(t *testing.T) {
	const budget = 2000
	for _, batch := range []int{8, 50} {
		rounds, waiting := 0, 0
		share := zdt("", concave, 10, onBounds).share(t, outer.Settings{MaxEvaluations: budget, Batch: batch, Progress: func(p outer.Progress) {
			if waiting++; waiting == batch || p.Pending == 0 {
				rounds, waiting = rounds+1, 0
			}
		}})
		busy := float64(budget) / float64(rounds*batch)
		if t.Log(batch, busy, share); busy < 0.75 || share < 0.9 {
			t.Errorf("%d workers are busy for %.2f of the time, and cover %.3f", batch, busy, share)
		}
	}
}

// BenchmarkHypervolume reports the mean and the least share of the true hypervolume over ten seeds.
func BenchmarkHypervolume(b *testing.B) {
	const seeds = 10
	large := []known{zdt("ZDT1-30", convex, 30, onBounds), zdt("ZDT2-30", concave, 30, onBounds), zdt("ZDT3-30", broken, 30, onBounds)}
	for _, k := range append(knownFronts(), large...) {
		for _, budget := range []int{500, 2000} {
			b.Run(fmt.Sprintf("%s/%d", k.name, budget), func(b *testing.B) {
				var mean, least float64
				for b.Loop() {
					mean, least = 0, 1
					for seed := range uint64(seeds) {
						share := k.share(b, outer.Settings{Seed: seed + 1, MaxEvaluations: budget})
						mean, least = mean+share/seeds, min(least, share)
					}
				}
				b.ReportMetric(100*mean, "mean-%")
				b.ReportMetric(100*least, "least-%")
			})
		}
	}
}
