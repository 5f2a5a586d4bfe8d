package outer

import (
	"context"
	"errors"
	"fmt"
)

// Problem is a function to minimize, given as one of Func, Evaluate and Block.
//
// A value of +Inf says that the point is no good. That is not a failure, but
// such a point is never feasible. Each call gets a copy of x that it may keep
// or change.
type Problem struct {
	Variables []Variable
	// Starts are more points to evaluate, right after the start of the variables.
	// The direct searches go on from the best of them.
	Starts [][]float64

	// Func returns the value at x.
	Func func(x []float64) float64

	// Evaluate is Func for a function that has constraints, can fail, or takes
	// long: it should return with an error soon after ctx ends, because the run
	// waits for it. It writes the value of each constraint to c, which starts
	// as zeros, and must not keep c.
	Evaluate func(ctx context.Context, c, x []float64) (float64, error)
	// Constraints names the constraints c[i] <= 0 that Evaluate computes.
	Constraints []string
	// Extras names further outputs, which Evaluate writes to c after the
	// constraints. They are kept with each point. The methods of package pareto
	// take them as more objectives, and all others ignore them.
	Extras []string

	// Block is Evaluate for a function that takes up to BlockSize points at once.
	// Each comes with X, and with zeros in Constraints and Extras. Block sets those,
	// and Value or Err, and may leave a Note.
	Block     func(ctx context.Context, points []Point)
	BlockSize int

	// Noisy says that the value or the constraints have random errors, and that
	// their means are what counts. A point may then be sampled again, and the end
	// of the budget measures the result: see [Estimate].
	Noisy bool
}

// Variable is one coordinate of the search.
type Variable struct {
	// Name stands for the variable in messages.
	Name string
	// Start is the first value tried. It must be within the bounds.
	Start float64
	// Min and Max bound the variable; nil leaves a side open. Equal bounds fix
	// the variable at that value, whatever Start is.
	Min, Max *float64
	// Step, if not zero, allows only the values Start + k Step for integers k.
	Step float64
	// Scale is the size of a typical move: the unit in which a method measures
	// its steps. The default is a tenth of the range, or, if the range is open
	// or vast, the greater of 1 and |Start| / 10; it is never less than Step.
	Scale float64
	// Values, if not nil, makes the variable a category: it takes only these, and
	// their order means nothing. It then has no Min, Max, Step or Scale. Start is one
	// of them, or zero for the first if zero is not. It is a pointer so that variables compare with ==.
	Values *[]float64
}

func (p *Problem) check() error {
	switch {
	case len(p.Variables) == 0:
		return errors.New("the problem has no variables")
	case p.Block != nil && (p.Func != nil || p.Evaluate != nil):
		return errors.New("the problem has Block beside Func or Evaluate: set only one")
	case p.BlockSize < 0 || p.BlockSize > 1 && p.Block == nil:
		return fmt.Errorf("the BlockSize is %d, but must be 0, or positive with a Block", p.BlockSize)
	case p.Func == nil && p.Evaluate == nil && p.Block == nil:
		return errors.New("the problem needs a function: set Func or Evaluate")
	case p.Func != nil && p.Evaluate != nil:
		return errors.New("the problem has both Func and Evaluate: set only one")
	case p.Func != nil && len(p.Constraints)+len(p.Extras) > 0:
		return errors.New("the problem has Constraints or Extras, which Func cannot compute: use Evaluate")
	}
	return nil
}

// label names item i of a list in a message.
func label(kind, name string, i int) string {
	if name == "" {
		return fmt.Sprintf("%s %d", kind, i)
	}
	return fmt.Sprintf("%s %q", kind, name)
}
