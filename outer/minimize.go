package outer

import (
	"cmp"
	"context"
	"fmt"
	"math"
)

// Method is a way to minimize.
type Method interface {
	// Run evaluates points through the gate until it converges, and then
	// returns nil, or until the gate returns an error, which it passes on. To
	// refuse a problem or its own options, it returns an error before its first
	// evaluation. It must not write to the method, which runs may share.
	Run(ctx context.Context, g *Gate) error
}

// Settings adjust a run. The zero value, or nil, gives the defaults.
type Settings struct {
	// Seed starts the random numbers. The same seed gives the same bits.
	Seed uint64
	// MaxEvaluations limits the calls of the function. The default is 100,000,
	// or 200 (n+1) for a noisy problem in n variables.
	MaxEvaluations int
	// Effort says when the [Default] method stops; others ignore it. The default
	// is [Thorough].
	Effort Effort
	// Workers limits the calls that run at once; the result does not depend on
	// it. The default is 1, which makes the calls in order on the goroutine
	// that called Minimize. With more, the function must be safe for concurrent use.
	Workers int
	// Batch is how many points a method should ask for at once, so that as many
	// workers are busy. It changes the path of the search, which Workers never does.
	// The default is 1, which spends the fewest evaluations.
	Batch int
	// Progress is called after each evaluation, in order, on the goroutine
	// that called Minimize.
	Progress func(Progress)
	// Stop is called after Progress. An error ends the run, with status [Budget]
	// and that message.
	Stop func(Progress) error

	// Journal, if set, keeps every evaluation, and gives back those that it has.
	// They count as evaluations, so that a resumed run ends as an unbroken one does.
	Journal *Journal
	// Known holds points that were evaluated before. They are given back in the same way.
	Known []Point
	// Remote, if set, makes the calls on other machines. Workers then has no limit
	// by default.
	Remote Remote
}

const largestBatch = 100_000

// Progress is the state of a run after an evaluation.
type Progress struct {
	// Evaluations counts the evaluations so far.
	Evaluations int
	// Last is the point just evaluated, and Best the best so far.
	Last, Best Point
	// Improved reports whether Last has become Best.
	Improved bool
	// Pending counts the points that the method asked for together with Last,
	// and that are still to be reported. At zero no call is running, so state
	// that the function reads may change without making the run depend on the
	// number of workers.
	Pending int
	// Estimate is what the value at the result seems to be so far, if the problem is noisy:
	// Best is then only the luckiest sample. It is nil without noise, or with no value yet.
	Estimate *float64
}

// Minimize searches for the least value of a problem. A nil method is
// [Default], or for a noisy problem a trust region on regression models.
//
// An error means that the run could not be made. How a run ended, even by the
// end of ctx, is the status of its result.
func Minimize(ctx context.Context, problem Problem, method Method, settings *Settings) (*Result, error) {
	g, err := newGate(ctx, problem, settings)
	if err != nil {
		return nil, fmt.Errorf("outer: %w", err)
	}
	if problem.Noisy {
		method = measured{method}
	}
	if method == nil {
		method = Default()
	}
	reason := g.stop(run(ctx, method, g))
	g.err = errEnded

	result := g.result(reason)
	if result.Status == Failed && result.Evaluations == 0 {
		return nil, fmt.Errorf("outer: %w", reason)
	}
	return result, nil
}

// run keeps a panic in the user's parts of a method, or in the progress
// callback, from losing the evaluations already paid for.
func run(ctx context.Context, method Method, g *Gate) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("the method or the progress callback panicked: %v", r)
		}
	}()
	if err := method.Run(ctx, g); err != nil {
		return err
	}
	_, err = g.Start() // a result needs a point, even if the method asked for none
	return err
}

func (s *Settings) withDefaults() (Settings, error) {
	var filled Settings
	if s != nil {
		filled = *s
	}
	switch {
	case filled.MaxEvaluations < 0:
		return filled, fmt.Errorf("MaxEvaluations is %d, but must not be negative", filled.MaxEvaluations)
	case filled.Effort != "" && filled.Effort != Quick && filled.Effort != Thorough:
		return filled, fmt.Errorf("the Effort is %q, but must be %q or %q", filled.Effort, Quick, Thorough)
	case filled.Workers < 0:
		return filled, fmt.Errorf("the number of Workers is %d, but must not be negative", filled.Workers)
	case filled.Batch < 0 || filled.Batch > largestBatch:
		return filled, fmt.Errorf("the Batch is %d, but must be from 0 to %d", filled.Batch, largestBatch)
	}
	if filled.Remote != nil {
		filled.Workers = cmp.Or(filled.Workers, math.MaxInt)
	}
	filled.Batch = max(filled.Batch, 1)
	filled.MaxEvaluations = cmp.Or(filled.MaxEvaluations, 100_000)
	return filled, nil
}
