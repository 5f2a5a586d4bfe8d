package integrators

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Func writes the rate of every state to dx. It must not change x, or keep
// either slice.
type Func = func(dx []float64, t float64, x []float64)

// checkCall validates the arguments of a stepper that was made for n states.
func checkCall(n int, f Func, x []float64, t0, t1 float64) error {
	switch {
	case n == 0:
		return errors.New("integrators: a stepper must come from NewFixed or NewAdaptive")
	case f == nil:
		return errors.New("integrators: the right-hand side is nil")
	case len(x) != n:
		return fmt.Errorf("integrators: got %d states, but the stepper was made for %d", len(x), n)
	case notFinite(t1 - t0):
		return fmt.Errorf("integrators: the time span from %g to %g is not finite", t0, t1)
	}
	if i := firstNotFinite(x); i >= 0 {
		return fmt.Errorf("integrators: initial state %d is %g", i, x[i])
	}
	return nil
}

func checkSize(n int) error {
	if n < 1 {
		return fmt.Errorf("integrators: the number of states is %d, but must be at least 1", n)
	}
	return nil
}

// recoverFunc, when deferred, turns a panic of the right-hand side into an
// error at the time that t then points to.
func recoverFunc(err *error, t *float64) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("integrators: the right-hand side panicked at t = %g: %v", *t, r)
	}
}

func notFinite(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) }

func firstNotFinite(x []float64) int { return slices.IndexFunc(x, notFinite) }
