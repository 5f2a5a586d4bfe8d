package outer_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
)

var coveringOracles = []outer.Covering{
	outer.RandomCovering{}, outer.HaltonCovering{}, outer.FarthestPoint{}, outer.ExpectedImprovement{},
}

// coverUnitBall evaluates what an oracle proposes around the start, and returns the history.
func coverUnitBall(t *testing.T, oracle outer.Covering, p outer.Problem, calls int) []outer.Point {
	t.Helper()
	_, history := minimize(t.Context(), t, p, methodFunc(func(g *outer.Gate) error {
		start, err := g.Start()
		offsets, x := oracle.NewCovering(), make([]float64, len(p.Variables))
		for i := 0; i < calls && err == nil; i++ {
			for _, d := range offsets(g, outer.Iteration{Number: i, Incumbent: start, Step: 1, Radius: 1}) {
				if !(floats.Norm(d, 2) <= 1) {
					t.Errorf("%T: %v is outside the ball", oracle, d)
				}
				g.Move(x, start.X, d)
				_, err = g.Evaluate(x)
			}
		}
		return err
	}), outer.Settings{})
	return history
}

// widestGapInDisc returns the greatest distance from the unit disc to the history.
func widestGapInDisc(history []outer.Point) (widest float64) {
	for i := range 61 * 61 {
		x, y, gap := float64(i/61)/30-1, float64(i%61)/30-1, math.Inf(1)
		if x*x+y*y > 1 {
			continue
		}
		for _, p := range history {
			gap = min(gap, (p.X[0]-x)*(p.X[0]-x)+(p.X[1]-y)*(p.X[1]-y))
		}
		widest = max(widest, gap)
	}
	return math.Sqrt(widest)
}

// No m points cover the disc with a gap below 1.1 / sqrt(m). The slope tempts a
// model to stay on one side.
func TestEveryOracleFillsTheBall(t *testing.T) {
	for i, limit := range []float64{0.35, 0.25, 0.18, 0.2} {
		gap := widestGapInDisc(coverUnitBall(t, coveringOracles[i], unbounded(bowl, 0, 0), 150))
		if gap > limit {
			t.Errorf("%T leaves a gap of %g, want at most %g", coveringOracles[i], gap, limit)
		}
	}
}

func TestFarthestPointRemembersALongHistory(t *testing.T) {
	const calls = 4000
	gap := widestGapInDisc(coverUnitBall(t, outer.FarthestPoint{}, unbounded(bowl, 0, 0), calls))
	if gap > 2.2/math.Sqrt(calls) {
		t.Errorf("the gap is %g, over twice the least possible", gap)
	}
}

func TestExpectedImprovementAimsLow(t *testing.T) {
	f := func(x []float64) float64 { return math.Pow(math.Hypot(x[0]-0.3, x[1]+0.5), 2) }
	least := math.Inf(1)
	for _, p := range coverUnitBall(t, outer.ExpectedImprovement{}, unbounded(f, 0, 0), 20) {
		least = min(least, p.Value)
	}
	if least > 1e-3 {
		t.Errorf("the least of 20 values is %g; at random it would be about 0.05", least)
	}
}

// The function of Bouchet's section 3.2.1, on which polling never crosses the jump.
func TestEveryOraclePassesTheCounterexample(t *testing.T) {
	run := func(oracle outer.Covering, seed uint64) *outer.Result {
		m := outer.DirectSearch{FirstStep: 0.25, LeastStep: 1e-7, Radius: 2, Covering: oracle}
		r, _ := minimize(t.Context(), t, unbounded(staircase, 1.25), m, outer.Settings{Seed: seed})
		return r
	}
	if r := run(noOffsets, 0); r.X[0] <= 0 {
		t.Fatalf("it reached %v with no covering", r.X)
	}
	for _, oracle := range coveringOracles {
		t.Run(fmt.Sprintf("%T", oracle), func(t *testing.T) {
			for seed := range uint64(3) {
				wantMinimum(t, run(oracle, seed), -2, 1e-9)
			}
		})
	}
}

// Every point of the history is in the ball, which is the dearest case.
func BenchmarkFarthestPoint(b *testing.B) {
	for _, size := range []int{1000, 100_000} {
		b.Run(fmt.Sprint("history=", size), func(b *testing.B) {
			var spent time.Duration
			fill := methodFunc(func(g *outer.Gate) error {
				start, err := g.Start()
				offsets := outer.FarthestPoint{}.NewCovering()
				for i := 0; i < size && err == nil; i++ {
					began := time.Now()
					d := offsets(g, outer.Iteration{Incumbent: start, Radius: 1})
					spent += time.Since(began)
					_, err = g.EvaluateAll(d)
				}
				return err
			})
			for b.Loop() {
				if _, err := outer.Minimize(b.Context(), unbounded(bowl, make([]float64, 10)...), fill, nil); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(spent.Nanoseconds())/float64(b.N*size), "ns/call")
		})
	}
}
