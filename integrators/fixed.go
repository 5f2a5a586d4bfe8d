package integrators

import "fmt"

// Fixed takes equal steps of a Runge-Kutta method. The stages of an implicit
// one are solved to rounding by Newton's method, with finite differences for
// the Jacobian. It serves one goroutine at a time.
type Fixed struct {
	stages stages
	newton *newton // nil for an explicit method
}

// NewFixed returns a stepper for n states. It keeps a copy of the tableau.
func NewFixed(tab Tableau, n int) (*Fixed, error) {
	if err := tab.check(); err != nil {
		return nil, fmt.Errorf("integrators: tableau %q: %w", tab.Name, err)
	}
	if err := checkSize(n); err != nil {
		return nil, err
	}
	if tab.Implicit() {
		return &Fixed{newton: newNewton(tab, n)}, nil
	}
	return &Fixed{stages: newStages(tab, n)}, nil
}

// Advance carries x, in place, from t0 to t1 in the given number of steps.
// After an error, x is the state at the end of the last good step. A call that
// succeeds does not allocate.
func (fx *Fixed) Advance(f Func, x []float64, t0, t1 float64, steps int) (err error) {
	s := &fx.stages
	if fx.newton != nil {
		s = &fx.newton.stages
	}
	if err := checkCall(len(s.next), f, x, t0, t1); err != nil {
		return err
	}
	if steps < 1 {
		return fmt.Errorf("integrators: the number of steps is %d, but must be at least 1", steps)
	}
	defer recoverFunc(&err, &s.t)

	h := (t1 - t0) / float64(steps)
	t := t0
	for i := 1; i <= steps; i++ {
		end := t0 + float64(i)*h
		if i == steps {
			end = t1
		}
		if err := fx.step(f, x, t, end); err != nil {
			return err
		}
		copy(x, s.next)
		t = end
	}
	return nil
}

func (fx *Fixed) step(f Func, x []float64, t0, t1 float64) error {
	var bad fault
	solved := true
	if fx.newton != nil {
		solved, bad = fx.newton.step(f, x, span{t0, t1, t1 - t0})
	} else if bad = fx.stages.rate(f, 0, t0, x); !bad.found() {
		bad = fx.stages.step(f, x, t0, t1)
	}
	switch {
	case bad.found():
		return bad.err()
	case !solved:
		return fmt.Errorf("integrators: Newton's method did not solve the implicit step from t = %g to %g: take more steps", t0, t1)
	}
	return nil
}
