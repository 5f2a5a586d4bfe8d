package simulator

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

// Program is the dear or noisy function.
type Program struct {
	// Outputs counts the numbers that Run writes.
	Outputs int
	Run     func(ctx context.Context, outputs, inputs []float64) error
	Noisy   bool
	// MaxCalls limits the calls, unless it is 0.
	MaxCalls int
}

// caller counts the calls of a simulator, and keeps them in the journal.
type caller struct {
	Program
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
		known.Require(len(outputs) == c.Outputs)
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
	outputs = slices.Repeat([]float64{math.NaN()}, c.Outputs)
	return outputs, c.Run(ctx, outputs, slices.Clone(inputs))
}
