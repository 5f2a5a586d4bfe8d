package outer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Estimate says how well the result of a noisy problem is known. The result's Value
// and Constraints are then means of samples that were taken after the point was
// chosen, so the luck that made it win is not in them.
type Estimate struct {
	// Samples counts the samples that did not fail.
	Samples int
	// StandardError is that of the value, and ConstraintErrors has that of each constraint.
	StandardError    float64
	ConstraintErrors []float64
	// Confidence is the level of Student's one-sided test that the mean of each
	// constraint must pass. The result's Violation measures the upper confidence
	// limits, so the point is feasible only if all of them pass.
	Confidence float64
}

const (
	confidence = 0.95
	// noisyBudget is the default budget, for each variable and one more. Under
	// noise more samples always help, so no method can tell when to stop.
	noisyBudget = 200
	// nudge is how far, in scaled units, a sample moves if repeats give nothing new.
	nudge = 1e-6
)

// finalSamples is the part of a budget that measures the result. Constraints get
// more, since the point must keep a few standard errors away from them.
func finalSamples(budget, constraints int) int {
	share := 8
	if constraints > 0 {
		share = 5
	}
	return min(max(budget/share, 20), budget/3)
}

// measured runs a method on a noisy problem, and then samples its point afresh.
type measured struct {
	method Method // nil for the default
}

// Run implements [Method].
func (m measured) Run(ctx context.Context, g *Gate) error {
	if m.method == nil {
		m.method = regressionSearch{}
	}
	g.reserved = finalSamples(g.settings.MaxEvaluations, g.Constraints())
	reason := g.stop(m.method.Run(ctx, g))
	if reason == nil {
		_, reason = g.Start()
	}
	count := g.reserved
	if g.reserved = 0; errors.Is(reason, errSpent) {
		count = g.Budget()
	}
	at := *cmp.Or(g.chosen, &g.best)
	if (reason == nil || errors.Is(reason, errSpent)) && at.usable() && g.front == nil {
		// The points that the budget could not pay for leave the cache.
		g.err = nil
		g.forgetUnpaid()
		g.measure(at, count)
	}
	if g.estimate == nil && at.usable() {
		g.Warn("the point was not sampled afresh, so its value and constraints may owe much to luck")
	}
	return cmp.Or(g.err, reason)
}

// forgetUnpaid rebuilds the cache from the history.
func (g *Gate) forgetUnpaid() {
	g.cache, g.repeats, g.mesh = cache{}, repeats{wanted: true}, lattice{}
	for _, p := range g.history {
		g.enter(p.X)
	}
	g.repeats.wanted = false
}

// measure chooses the mean of new samples at a point. It leaves errors with the gate.
func (g *Gate) measure(at Point, count int) {
	from, trials := len(g.history), min(4, count/3)
	first, _ := g.Sample(slices.Repeat([][]float64{at.X}, trials))
	rest := slices.Repeat([][]float64{at.X}, count-trials)
	var exact []bool
	if allEqual(first, at) {
		if len(rest) >= 4 {
			exact, rest = g.exactOutputs(at), rest[2:]
		}
		from = len(g.history)
		for i := range rest {
			rest[i] = g.beside(at.X, nudge)
		}
	}
	_, _ = g.Sample(rest)

	samples := slices.DeleteFunc(slices.Clone(g.history[from:]), func(p Point) bool { return !p.usable() })
	if len(samples) < 2 {
		return
	}
	if lost := len(g.history) - from - len(samples); lost > 0 {
		g.Warn(fmt.Sprintf("%d of the last samples had no finite value, and the mean leaves them out", lost))
	}
	means, errs := meansOf(samples)
	for k, is := range exact {
		if is {
			means[k], errs[k] = at.output(k), 0
		}
	}
	t := distuv.StudentsT{Sigma: 1, Nu: float64(len(samples) - 1)}.Quantile(confidence)
	at.Value, at.Constraints, at.Violation = means[0], means[1:], 0
	for i, c := range at.Constraints {
		at.Violation = math.Hypot(at.Violation, max(0, c+t*errs[i+1]))
	}
	g.chosen = &at
	g.estimate = &Estimate{Samples: len(samples), StandardError: errs[0], ConstraintErrors: errs[1:], Confidence: confidence}
}

// allEqual reports whether repeats of a point gave nothing new.
func allEqual(repeats []Point, p Point) bool {
	return !slices.ContainsFunc(repeats, func(q Point) bool { return !slices.Equal(q.outputs(), p.outputs()) })
}

// meansOf returns the mean of each output, and its standard error. The mean of
// equal numbers is exact.
func meansOf(samples []Point) (means, errs []float64) {
	means = samples[0].outputs()
	errs = make([]float64, len(means))
	for k, p := range samples {
		for i, v := range p.outputs() {
			d := v - means[i]
			means[i] += d / float64(k+1)
			errs[i] += d * (v - means[i])
		}
	}
	for i := range errs {
		errs[i] = math.Sqrt(errs[i] / float64(max(1, len(samples)*(len(samples)-1))))
	}
	return means, errs
}

// whyInDoubt names the constraint that is furthest from passing its test.
func (g *Gate) whyInDoubt(p Point) string {
	worst, errs := 0, g.estimate.ConstraintErrors
	score := func(i int) float64 { return p.Constraints[i] / (errs[i] + math.SmallestNonzeroFloat64) }
	for i := range errs {
		if score(i) > score(worst) || score(worst) == 0 && errs[worst] == 0 {
			worst = i
		}
	}
	return fmt.Sprintf("%s does not hold with %g%% confidence: its mean is %.3g, with standard error %.2g",
		label("constraint", g.problem.Constraints[worst], worst), 100*confidence, p.Constraints[worst], errs[worst])
}
