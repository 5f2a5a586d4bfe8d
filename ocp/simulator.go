package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// Simulator is a dear or noisy function that helps to score a trajectory. A direct search
// moves its inputs, and calls it at most once for each trajectory that it tries, within
// [Settings.MaxCalls]. Then the answer is called again, to see whether it is noisy.
// Nothing else calls it.
type Simulator struct {
	// Inputs are smooth formulas of states at given times and of parameters, such as "x(tf)".
	Inputs []string
	// Outputs name its results in the formulas of Mayer and Point.
	Outputs []string
	// Run writes the outputs, and is never called by two goroutines at once. An error or a
	// panic makes a failed point, and the search goes on; [outer.ErrAbort] ends it.
	Run func(ctx context.Context, outputs, inputs []float64) error
	// Noisy says that calls with the same inputs differ. A fifth of the calls, and at
	// most 100, are then kept to score the answer afresh, by their mean. Constraints on the
	// outputs are tightened by three deviations of their noise.
	Noisy bool
}

var errSimulatorAlone = errors.New("ocp: a problem that is scored by a program is solved on one machine; remove the cluster")

// caller counts the calls of a simulator, and keeps them in the journal.
type caller struct {
	*Simulator
	journal *journal.File
	// repeats counts the calls at each point, so that the journal tells them apart.
	repeats map[string]int
	calls   int
}

func (c *caller) call(ctx context.Context, inputs []float64) (outputs []float64, err error) {
	point := wire.Line("call").Floats(inputs)
	question := slices.Clone(point).Int(c.repeats[string(point)])
	known := wire.Read(c.journal.Lookup(question))
	if err = known.Outcome(); err == nil {
		outputs = known.Floats()
		known.Require(len(outputs) == len(c.Outputs))
	}
	if known.Close() != nil {
		if err := c.journal.Err(); err != nil {
			return nil, halt.Abort(err)
		}
		began := time.Now()
		if outputs, err = c.run(ctx, inputs); !halt.Final(ctx, err) {
			return nil, errors.Join(err, ctx.Err())
		}
		answer := wire.Line{}.Outcome(err)
		if err == nil {
			answer = answer.Floats(outputs)
		}
		c.journal.Append(question, answer, time.Since(began))
	}
	c.repeats[string(point)]++
	c.calls++
	return outputs, err
}

func (c *caller) run(ctx context.Context, inputs []float64) (outputs []float64, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the simulator panicked: %v", cause)
		}
	}()
	outputs = slices.Repeat([]float64{math.NaN()}, len(c.Outputs))
	return outputs, c.Run(ctx, outputs, slices.Clone(inputs))
}
