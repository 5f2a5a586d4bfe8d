package simulator

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/halt"
)

// freshCalls is how many calls score a noisy answer.
func (k *inputSearch) freshCalls() int { return min(max(k.mostCalls/5, 1), 100, k.mostCalls-1) }

// repeat calls the simulator again at the inputs of a trial, and returns the outputs that can be scored.
func (k *inputSearch) repeat(ctx context.Context, t *inputTrial, calls int) (samples [][]float64, fatal error) {
	for i := 0; i < calls && k.caller.calls < k.mostCalls && ctx.Err() == nil; i++ {
		outputs, err := k.caller.call(ctx, t.inputs)
		if halt.Is(err) {
			return samples, err
		} else if err == nil && scorable(k.judge(t.solution)(outputs)) {
			samples = append(samples, outputs)
		}
	}
	return samples, nil
}

func scorable(judged []float64) bool {
	return finite(judged[0]) && !slices.ContainsFunc(judged, math.IsNaN)
}

// moments returns the mean and the standard deviation of each value that f gives for the samples.
func moments(samples [][]float64, f func([]float64) []float64) (means, deviations []float64) {
	columns := make([][]float64, len(f(samples[0])))
	for _, sample := range samples {
		for i, v := range f(sample) {
			columns[i] = append(columns[i], v)
		}
	}
	for _, column := range columns {
		mean, squares := 0.0, 0.0
		for n, v := range column {
			step := v - mean
			mean += step / float64(n+1)
			squares += step * (v - mean)
		}
		means, deviations = append(means, mean), append(deviations, math.Sqrt(squares/float64(max(len(column)-1, 1))))
	}
	return means, deviations
}

// allowForNoise measures the noise of the rules. Of many calls near a limit, the search
// would otherwise keep the one that meets it by luck.
func (k *inputSearch) allowForNoise(ctx context.Context, t *inputTrial) error {
	const deviations, mostCalls = 3, 16
	samples, err := k.repeat(ctx, t, min(mostCalls, k.budget/10, k.budget-k.caller.calls))
	_, noise := moments(append(samples, t.outputs), k.judge(t.solution))
	for _, deviation := range noise[1:] {
		if !finite(deviation) {
			deviation = 0
		}
		k.allowances = append(k.allowances, deviations*deviation)
	}
	return err
}

// differs spends a call, if one is left, to see whether a trial scores the same again.
func (k *inputSearch) differs(ctx context.Context, t *inputTrial) bool {
	samples, _ := k.repeat(ctx, t, 1) // the answer stands without it
	judge := k.judge(t.solution)
	return len(samples) > 0 && !slices.Equal(judge(samples[0]), judge(t.outputs))
}

// resample scores a trial by fresh calls alone, since the one that it was chosen by had luck.
// It returns what to tell the user.
func (k *inputSearch) resample(ctx context.Context, t *inputTrial) (note string, fatal error) {
	const unscored = "the score is noisy, and no fresh call has scored the answer; the Mayer cost shown is that of one call, which may have been lucky"
	samples, fatal := k.repeat(ctx, t, k.freshCalls())
	if len(samples) == 0 {
		return unscored, fatal
	}
	fresh := inputTrial{solution: t.solution, inputs: t.inputs}
	if fresh.outputs, _ = moments(samples, slices.Clone); k.score(context.WithoutCancel(ctx), &fresh) != nil {
		return unscored, fatal
	}
	means, deviations := moments(samples, k.judge(fresh.solution))
	fresh.mayer = means[0]
	copy(fresh.rules, means[1:])
	if *t = fresh; len(samples) == 1 {
		return "the score is noisy; the Mayer cost shown is that of one fresh call", fatal
	}
	return fmt.Sprintf("the score is noisy; the Mayer cost shown is the mean of %d fresh calls, with a standard error of %.2g",
		len(samples), deviations[0]/math.Sqrt(float64(len(samples)))), fatal
}
