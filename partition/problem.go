package partition

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/outer"
)

// Problem is a partitioned problem. It has either an Oracle, or else Variables,
// Index and Objective, from which package inner makes a numerical oracle. With
// several workers, its functions must be safe for concurrent use.
type Problem struct {
	// Indices describes each component of the index x: its start, bounds and scale.
	Indices []outer.Variable

	// Oracle minimizes the objective over the slice x. It is called at most
	// once for each x, unless the problem is Noisy. An error or a panic makes a failed index, and the run
	// goes on; [outer.ErrStop] ends it.
	Oracle func(ctx context.Context, x []float64) (Optimum, error)
	// Objective returns the value of y, which it must not change. It may be nil
	// if the oracle gives the values.
	Objective func(y []float64) float64

	// Noisy says that the values have random errors, as [outer.Problem.Noisy] does.
	// The oracle may then be called again for the same x. The numerical oracle needs
	// a Smooth without noise, and calls Objective once for each answer.
	Noisy bool

	// Start, if set, is a y whose slice is tried first, in place of the starts
	// of Indices. It needs Index.
	Start []float64
	// Index writes to x the index of the slice that holds y.
	Index func(x, y []float64)

	// The other fields describe the slices to the numerical oracle, and are not
	// used if there is an Oracle. Their functions and Index must be smooth, and
	// must not keep or change y. Derivatives that are left out come from finite
	// differences.

	// Variables describes each component of y. Their starts are the default Start.
	Variables []inner.Variable
	// Smooth is the part of the objective that varies within a slice. By
	// default it is Objective itself, which is then evaluated only on the slice,
	// so that its jumps in the index do no harm.
	Smooth func(y []float64) float64
	// SmoothGradient writes the gradient of Smooth to dst. It needs Smooth.
	SmoothGradient func(dst, y []float64)
	// IndexJacobian writes the gradient of index i to dst[i], which starts as zeros.
	IndexJacobian func(dst [][]float64, y []float64)

	// Constraints bounds the values that Constrain writes to c, and
	// ConstraintJacobian writes their gradients as IndexJacobian does.
	Constraints        []inner.Constraint
	Constrain          func(c, y []float64)
	ConstraintJacobian func(dst [][]float64, y []float64)

	// Simulate, if set, is a dear function of the index. It is called once for each x,
	// before the slice is solved, and writes Outputs numbers. Objective, Smooth, Constrain
	// and their derivatives get these after y, as constants. A positive violation rules
	// x out, and a negative one tells the search how much room is left. Errors count as
	// those of Oracle do.
	Simulate func(ctx context.Context, outputs, x []float64) (violation float64, err error)
	Outputs  int

	// InnerIterations, if positive, optimizes the index and y jointly (section
	// 5.3.3 of the thesis): each trial index gets only this many iterations, from
	// the best y so far. By default every slice is solved in full.
	InnerIterations int
}

// Optimum is the oracle's answer for one slice.
type Optimum struct {
	// Y is the best point of the slice. It is copied, so the oracle may reuse it.
	Y []float64
	// Value is the objective at Y, or +Inf for a slice that is no good. If it
	// is nil, Objective computes it, unless the slice is infeasible.
	Value *float64
	// Violation, if positive, says that the slice has no feasible point, and by
	// how much. The search follows it down to a feasible slice. Y and Value are
	// then optional.
	Violation float64
}

func (p *Problem) check() error {
	switch {
	case len(p.Indices) == 0:
		return errors.New("the problem has no Indices")
	case p.Outputs < 0 || p.Outputs > 0 && p.Simulate == nil:
		return fmt.Errorf("the problem has %d Outputs, which must not be negative and need Simulate", p.Outputs)
	case p.Simulate != nil && p.Oracle != nil:
		return errors.New("the problem has both Simulate and an Oracle; call the simulator from the oracle")
	case p.Oracle == nil:
		return cmp.Or(p.checkNumerical(), p.checkNoise())
	case len(p.Start) > 0 && p.Index == nil:
		return errors.New("the problem has a Start, but no Index function to find its slice")
	}
	return nil
}

// variables returns the indices, starting at the slice of Start if there is one.
// The start of a numerical oracle is only a guess, so the nearest slice will do.
func (p *Problem) variables() (variables []outer.Variable, err error) {
	if len(p.Start) == 0 {
		return p.Indices, nil
	}
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("the Index function panicked at Start: %v", r)
		}
	}()
	x := make([]float64, len(p.Indices))
	p.Index(x, slices.Clone(p.Start))
	variables = slices.Clone(p.Indices)
	for i := range variables {
		variables[i].Start = x[i]
		if p.Oracle == nil {
			lower, upper := limits(variables[i].Min, variables[i].Max)
			variables[i].Start = min(max(x[i], lower), upper)
		}
	}
	return variables, nil
}

// value returns the objective at an answer of the oracle.
func (p *Problem) value(o Optimum) (float64, error) {
	switch {
	case o.Value != nil:
		return *o.Value, nil
	case o.Violation > 0:
		return math.Inf(1), nil
	case len(o.Y) == 0:
		return 0, errors.New("the oracle gave no Y, Value or Violation")
	case p.Objective == nil:
		return 0, errors.New("the oracle gave no Value, and the problem has no Objective")
	}
	return p.Objective(o.Y), nil
}
