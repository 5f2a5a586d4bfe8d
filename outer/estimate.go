package outer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/internal/repeat"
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
	// fewestFinal is the least number of samples of an estimate, if the budget allows.
	fewestFinal = 20
	// nudge is how far, in scaled units, a sample moves if repeats give nothing new.
	nudge = 1e-6
)

// finalSamples is the part of a budget that measures the result. Constraints get
// more, since the point must keep a few standard errors away from them.
func finalSamples(budget int, constrained bool) int {
	share := 8
	if constrained {
		share = 5
	}
	return min(max(budget/share, fewestFinal), budget/3)
}

// reserveFor keeps more of the budget for the estimate, once a sample shows a constraint.
func (g *Gate) reserveFor(p Point) {
	if g.constrained || !p.usable() || !slices.ContainsFunc(p.Constraints, func(c float64) bool { return c != 0 }) {
		return
	}
	if g.constrained = true; g.reserved > 0 {
		unasked := g.Budget() - (g.asked - len(g.history))
		g.reserved = max(g.reserved, min(finalSamples(g.settings.MaxEvaluations, true), g.reserved+unasked))
	}
}

// measured runs a method on a noisy problem, and then samples its point afresh.
type measured struct {
	method Method // nil for the default
}

// Run implements [Method].
func (m measured) Run(ctx context.Context, g *Gate) error {
	method, search := m.method, newRegressionRun(g)
	if method == nil {
		method = search
	}
	g.reserved = finalSamples(g.settings.MaxEvaluations, false)
	g.ledger = openLedger(cmp.Or(g.settings.Journal.file(), repeat.Journal(ctx)))
	reason := g.stop(method.Run(ctx, g))
	if reason == nil {
		_, reason = g.Start()
	}
	count, searched, spent := g.reserved, len(g.history), errors.Is(reason, errSpent)
	g.reserved, g.ledger.own = 0, samplesAt{}
	if (reason == nil || spent) && g.answer().usable() && g.front == nil {
		// The points that the budget could not pay for leave the cache.
		g.err = nil
		g.forgetUnpaid()
		if search.conclude(); spent {
			count = g.Budget() + g.ledger.aside.at(g.answer().X)
		}
		if g.measure(g.answer(), count); spent && g.err == nil {
			g.ledger.close(searched, g.history[searched-1].X)
		}
	}
	if g.estimate == nil && g.answer().usable() {
		g.Warn("the point was not sampled afresh, so its value and constraints may owe much to luck")
	}
	return cmp.Or(g.err, reason)
}

// answer is the point that the run would return now.
func (g *Gate) answer() Point { return *cmp.Or(g.chosen, &g.best) }

// presentEstimate is the method's own or, if it has none, the median of the latest feasible samples.
func (g *Gate) presentEstimate() *float64 {
	const latest = 15
	if g.belief != nil {
		return new(*g.belief)
	}
	var values []float64
	for _, p := range g.history[max(0, len(g.history)-4*latest):] {
		if p.Feasible() {
			values = append(values, p.Value)
		}
	}
	if len(values) == 0 {
		return nil
	}
	values = values[max(0, len(values)-latest):]
	slices.Sort(values)
	return &values[len(values)/2]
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
	at = g.history[g.cache.find(at.X)] // its first sample, and not what a method believes of it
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
			rest[i] = g.beside(at.X)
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
