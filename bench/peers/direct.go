package main

import (
	"context"
	"fmt"
	"math"
	"time"

	problems "github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/direct"
)

// direct runs both DIRECTs on the Jones set until they are within 0.01% of the minimum.
func (b bench) direct() error {
	toll := crossing()
	b.printf("NLopt %s, less %v for each call from C into Go\n", nloptVersion(), toll)
	for _, biased := range []bool{false, true} {
		b.printf("\n| Problem, locally biased: %v | Evaluations | ms | NLopt's evaluations | ms | Evaluations over NLopt's | Time over NLopt's |\n", biased)
		b.printf("|---|--:|--:|--:|--:|--:|--:|\n")
		var all, even geometricMeans
		for _, p := range problems.Jones() {
			ours, theirs, err := b.measureDirect(p, biased)
			if err != nil {
				return err
			}
			theirs.elapsed -= time.Duration(theirs.iterations) * toll
			count, slower := float64(ours.iterations)/float64(theirs.iterations), ratio(ours.elapsed, theirs.elapsed)
			b.printf("| %s | %d | %s | %d | %s | %.2f | %.2f |\n",
				p.Name, ours.iterations, milliseconds(ours.elapsed), theirs.iterations, milliseconds(theirs.elapsed), count, slower)
			if all.add(count, slower); count > 0.2 {
				even.add(count, slower)
			}
		}
		b.printf("| geometric mean | | | | | %s |\n| without NLopt's stalls | | | | | %s |\n", all, even)
	}
	return nil
}

// geometricMeans sums the logarithms of the two ratios.
type geometricMeans struct{ evaluations, times, count float64 }

func (m *geometricMeans) add(evaluations, time float64) {
	*m = geometricMeans{m.evaluations + math.Log(evaluations), m.times + math.Log(time), m.count + 1}
}

func (m geometricMeans) String() string {
	return fmt.Sprintf("%.2f | %.2f", math.Exp(m.evaluations/m.count), math.Exp(m.times/m.count))
}

// measureDirect counts evaluations as iterations.
func (b bench) measureDirect(p problems.GlobalProblem, biased bool) (ours, theirs measurement, err error) {
	const budget = 100_000
	problem, err := p.Problem()
	if err != nil {
		return ours, theirs, err
	}
	evaluate, goal := problem.Evaluate, p.Minimum+1e-4*math.Abs(p.Minimum)
	f := func(x []float64) float64 {
		value, _ := evaluate(context.Background(), nil, x) // a formula has no error
		return value
	}
	for i := range problem.Variables { // where NLopt starts
		problem.Variables[i].Start = p.Lower[i] + (p.Upper[i]-p.Lower[i])/2
	}
	calls := 0
	problem.Evaluate = func(_ context.Context, _, x []float64) (float64, error) {
		calls++
		if value := f(x); value > goal {
			return value, nil
		}
		return 0, outer.ErrStop
	}
	if ours, err = repeat(b.budget/4, func() (measurement, error) {
		calls = 0
		began := time.Now()
		_, err := outer.Minimize(context.Background(), problem, direct.Method{LocallyBiased: biased, Patience: budget}, &outer.Settings{MaxEvaluations: budget})
		return measurement{elapsed: time.Since(began), iterations: calls}, err
	}); err != nil {
		return ours, theirs, err
	}
	theirs, err = repeat(b.budget/4, func() (measurement, error) {
		began := time.Now()
		calls := nloptDirect(f, p.Lower, p.Upper, biased, goal, budget)
		return measurement{elapsed: time.Since(began), iterations: calls}, nil
	})
	return ours, theirs, err
}
