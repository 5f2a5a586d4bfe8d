package outer

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// ErrStop ends the run with status [Budget] when the function or a search step
// returns it, wrapped or not. The call that returns it does not count as an
// evaluation, and its value is ignored.
var ErrStop = errors.New("the run was asked to stop")

// Problem is a function to minimize, given as either Func or Evaluate.
//
// A value of +Inf says that the point is no good. That is not a failure, but
// such a point is never feasible. Each call gets a copy of x that it may keep
// or change.
type Problem struct {
	Variables []Variable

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
}

func (p *Problem) check() error {
	switch {
	case len(p.Variables) == 0:
		return errors.New("the problem has no variables")
	case p.Func == nil && p.Evaluate == nil:
		return errors.New("the problem needs a function: set Func or Evaluate")
	case p.Func != nil && p.Evaluate != nil:
		return errors.New("the problem has both Func and Evaluate: set only one")
	case p.Func != nil && len(p.Constraints)+len(p.Extras) > 0:
		return errors.New("the problem has Constraints or Extras, which Func cannot compute: use Evaluate")
	}
	return nil
}

// call runs the user's function, which may change x.
func (p *Problem) call(ctx context.Context, c, x []float64) (value float64, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("the function panicked: %v", r)
		}
	}()
	if p.Func != nil {
		return p.Func(x), nil
	}
	return p.Evaluate(ctx, c, x)
}

// evaluate calls the function at a copy of x, and judges what it returns.
func (p *Problem) evaluate(ctx context.Context, room *arena, x []float64) Point {
	c, argument := make([]float64, len(p.Constraints)+len(p.Extras)), room.take(len(x))
	copy(argument, x)
	value, err := p.call(ctx, c, argument)
	if err != nil {
		return failedPoint(x, err)
	}
	if math.IsNaN(value) || math.IsInf(value, -1) {
		return failedPoint(x, fmt.Errorf("the function returned %g", value))
	}
	var extras []float64
	if n := len(p.Constraints); len(c) > n {
		c, extras = c[:n:n], c[n:]
	}
	violation := 0.0
	for i, v := range c {
		if math.IsNaN(v) {
			return failedPoint(x, fmt.Errorf("%s is NaN", label("constraint", p.Constraints[i], i)))
		}
		// A sum of squares would round a tiny violation to none.
		violation = math.Hypot(violation, max(v, 0))
	}
	if violation == 0 && math.IsInf(value, 1) {
		violation = value
	}
	return Point{X: x, Value: value, Constraints: c, Extras: extras, Violation: violation}
}

// label names item i of a list in a message.
func label(kind, name string, i int) string {
	if name == "" {
		return fmt.Sprintf("%s %d", kind, i)
	}
	return fmt.Sprintf("%s %q", kind, name)
}
