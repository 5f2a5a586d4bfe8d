package integrators

import "fmt"

// Fixed takes equal steps of an explicit Runge-Kutta method. It serves one
// goroutine at a time.
type Fixed struct {
	stages stages
}

// NewFixed returns a stepper for n states. It keeps a copy of the tableau.
func NewFixed(tab Tableau, n int) (*Fixed, error) {
	if err := tab.checkExplicit(); err != nil {
		return nil, fmt.Errorf("integrators: tableau %q: %w", tab.Name, err)
	}
	if err := checkSize(n); err != nil {
		return nil, err
	}
	return &Fixed{newStages(tab, n)}, nil
}

// Advance carries x, in place, from t0 to t1 in the given number of steps.
// After an error, x is the state at the end of the last good step. A call that
// succeeds does not allocate.
func (fx *Fixed) Advance(f Func, x []float64, t0, t1 float64, steps int) (err error) {
	s := &fx.stages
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
		if bad := s.rate(f, 0, t, x); bad.found() {
			return bad.err()
		}
		if bad := s.step(f, x, t, end); bad.found() {
			return bad.err()
		}
		copy(x, s.next)
		t = end
	}
	return nil
}
