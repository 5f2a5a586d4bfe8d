package inner

import (
	"errors"
	"fmt"
	"math"
)

// Problem is a smooth function to minimize, under bounds and smooth constraints.
//
// The functions are called only inside the bounds, and must not keep or change
// x. Where one is NaN or panics, the method steps back. Derivatives that are
// left out come from finite differences. The calls come one at a time, but not
// always on the goroutine that called [Minimize].
type Problem struct {
	Variables []Variable
	// Func returns the value at x, and Gradient writes its gradient to dst.
	Func     func(x []float64) float64
	Gradient func(dst, x []float64)

	Constraints []Constraint
	// Constrain writes the value of each constraint to c, and Jacobian the
	// gradient of constraint i to dst[i], which starts as zeros.
	Constrain func(c, x []float64)
	Jacobian  func(dst [][]float64, x []float64)
}

// Variable is one unknown.
type Variable struct {
	// Name stands for the variable in messages.
	Name string
	// Start is the first value tried. One outside the bounds is moved onto them.
	Start float64
	// Min and Max bound the variable; nil leaves a side open. Equal bounds fix it.
	Min, Max *float64
	// Scale is the variable's typical size. The default is |Start|, but at least
	// 1 or, if that is less, the size of the bounds. A result far smaller is solved again.
	Scale float64
}

// Constraint bounds one output of [Problem.Constrain]. Equal bounds make an equation.
type Constraint struct {
	// Name stands for the constraint in messages.
	Name     string
	Min, Max *float64
}

func (p *Problem) check() error {
	switch {
	case len(p.Variables) == 0:
		return errors.New("the problem has no variable")
	case p.Func == nil:
		return errors.New("the problem has no Func")
	case (len(p.Constraints) > 0) != (p.Constrain != nil):
		return errors.New("the problem needs both Constraints and Constrain, or neither")
	}
	for i, v := range p.Variables {
		switch lower, upper := limits(v.Min, v.Max); {
		case !validRange(lower, upper):
			return fmt.Errorf("%s: no value lies between Min %g and Max %g", label("variable", v.Name, i), lower, upper)
		case !finite(v.Start):
			return fmt.Errorf("%s: its start is %g", label("variable", v.Name, i), v.Start)
		case v.Scale < 0 || !finite(v.Scale):
			return fmt.Errorf("%s: Scale is %g, but must be finite and not negative", label("variable", v.Name, i), v.Scale)
		}
	}
	for i, c := range p.Constraints {
		if lower, upper := limits(c.Min, c.Max); !validRange(lower, upper) {
			return fmt.Errorf("%s: no value lies between Min %g and Max %g", label("constraint", c.Name, i), lower, upper)
		}
	}
	return nil
}

func limits(lower, upper *float64) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if lower != nil {
		lo = *lower
	}
	if upper != nil {
		hi = *upper
	}
	return lo, hi
}

func validRange(lower, upper float64) bool {
	return lower <= upper && !math.IsInf(lower, 1) && !math.IsInf(upper, -1)
}

func label(kind, name string, i int) string {
	if name == "" {
		return fmt.Sprintf("%s %d", kind, i)
	}
	return fmt.Sprintf("%s %q", kind, name)
}

func finite(x float64) bool { return x-x == 0 }
