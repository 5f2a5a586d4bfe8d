package integrators

import (
	"cmp"
	"fmt"
	"math"
)

// Settings adjust the adaptive method. The zero value, or nil, gives the
// defaults. A step is accepted when the estimated error of every state i is at
// most AbsTol[i] + RelTol |x[i]|.
type Settings struct {
	// RelTol is the relative tolerance. The default is 1e-8.
	RelTol float64
	// AbsTol holds one positive tolerance for all states, or one for each. The
	// default is 1e-10.
	AbsTol []float64
	// MaxSteps limits the steps of one call, rejected ones included. The
	// default is 100,000.
	MaxSteps int
	// Stiff selects the implicit Radau IIA method of order 5 in place of the
	// Dormand-Prince pair. Its steps cost more, but a fast mode that has died
	// away does not limit their length.
	Stiff bool
}

// Adaptive integrates with the Dormand-Prince 5(4) pair, or with Radau IIA if
// the settings say Stiff. It carries its step size from one call to the next,
// and nothing else, so the right-hand side and the state may jump between
// calls. It serves one goroutine at a time.
type Adaptive struct {
	tolerance
	method   method
	stages   *stages // those of the method
	stiff    bool
	maxSteps int
	size     float64 // the length of the next step, or 0 if there is no guess
}

// method takes steps and estimates their errors.
type method interface {
	// begin forgets all earlier steps, and returns the rate at x.
	begin(f Func, t float64, x []float64) ([]float64, fault)
	// try steps from x to the next state of its stages, and returns the largest
	// ratio of estimated error to tolerance, which is infinite after a fault.
	// With dense, the states within the step are wanted too.
	try(f Func, x []float64, over span, dense bool) (float64, fault)
	// piece interpolates state i over the step just tried from the value x.
	piece(i int, x, h float64) piece
	// accept prepares to go on from the end of the step just tried.
	accept()
	// power is the power of the step length at which the estimate falls.
	power() float64
}

type tolerance struct {
	relTol float64
	absTol []float64
}

// allowed is the error that state i may have at the given magnitude.
func (t tolerance) allowed(i int, magnitude float64) float64 {
	return t.absTol[i] + t.relTol*magnitude
}

// NewAdaptive returns a stepper for n states.
func NewAdaptive(n int, settings *Settings) (*Adaptive, error) {
	if err := checkSize(n); err != nil {
		return nil, err
	}
	var s Settings
	if settings != nil {
		s = *settings
	}
	if len(s.AbsTol) == 0 {
		s.AbsTol = []float64{1e-10}
	}
	switch {
	case s.RelTol < 0 || notFinite(s.RelTol):
		return nil, fmt.Errorf("integrators: RelTol is %g, but must be finite and not negative", s.RelTol)
	case s.MaxSteps < 0:
		return nil, fmt.Errorf("integrators: MaxSteps is %d, but must not be negative", s.MaxSteps)
	case len(s.AbsTol) != 1 && len(s.AbsTol) != n:
		return nil, fmt.Errorf("integrators: AbsTol has %d values for %d states", len(s.AbsTol), n)
	}
	absTol := make([]float64, n)
	for i := range absTol {
		absTol[i] = s.AbsTol[i%len(s.AbsTol)]
		if absTol[i] <= 0 || notFinite(absTol[i]) {
			return nil, fmt.Errorf("integrators: AbsTol[%d] is %g, but must be finite and positive", i, absTol[i])
		}
	}
	a := &Adaptive{
		tolerance: tolerance{cmp.Or(s.RelTol, 1e-8), absTol},
		stiff:     s.Stiff,
		maxSteps:  cmp.Or(s.MaxSteps, 100_000),
	}
	if s.Stiff {
		m := newRadau(a.tolerance)
		a.method, a.stages = m, &m.stages
	} else {
		m := &explicitPair{newStages(dormandPrince(), n), a.tolerance}
		a.method, a.stages = m, &m.stages
	}
	return a, nil
}

// Advance carries x, in place, from t0 to t1, and calls f only at times in
// that span. After an error, x is the state at the end of the last good step.
// A call that succeeds does not allocate.
func (a *Adaptive) Advance(f Func, x []float64, t0, t1 float64) error {
	return a.advance(f, x, t0, t1, nil)
}

// advance shows each accepted step to observe, if there is one, while x is
// still the state at the step's start.
func (a *Adaptive) advance(f Func, x []float64, t0, t1 float64, observe func(span) error) (err error) {
	s := a.stages
	if err := checkCall(len(s.next), f, x, t0, t1); err != nil || t0 == t1 {
		return err
	}
	defer recoverFunc(&err, &s.t)

	// The size is stored again on success only: one that collapsed is no guess.
	size := a.size
	a.size = 0
	rate, bad := a.method.begin(f, t0, x)
	if bad.found() {
		return bad.err()
	}
	if size == 0 {
		size = a.firstSize(x, rate, math.Abs(t1-t0))
	}

	// A stiff method counts time from t0, because the transient that follows a
	// jump there may be shorter than the rounding of t0.
	origin := 0.0
	if a.stiff {
		origin = t0
	}
	t, last, rejected := t0-origin, t1-origin, false
	for range a.maxSteps {
		least := leastSize(t)
		size = max(size, least)
		end, to := last, t1
		if math.Abs(last-t) > 1.01*size { // stretch a little rather than leave a sliver
			end = t + math.Copysign(size, last-t)
			to = origin + end
		}
		over, h := span{origin + t, to, end - t}, math.Abs(end-t)

		// A step that leaves the domain of f may only be too long.
		ratio, bad := a.method.try(f, x, over, observe != nil)
		if !(ratio <= 1) {
			if size == least {
				return collapsed(bad, over.from)
			}
			size, rejected = h*a.sizeFactor(ratio), true
			continue
		}

		if observe != nil {
			if err := observe(over); err != nil {
				return err
			}
		}
		copy(x, s.next)
		grown := h * a.sizeFactor(ratio)
		if rejected {
			grown = min(grown, h)
		}
		if end == last {
			// A last step that was cut short says little about the next.
			a.size = grown
			if grown >= h {
				a.size = max(grown, size)
			}
			return nil
		}
		a.method.accept()
		t, size, rejected = end, grown, false
	}
	cause := "the problem may be stiff, or its right-hand side may jump"
	if a.stiff {
		cause = "the solution may oscillate fast, or the right-hand side may jump"
	}
	return fmt.Errorf("integrators: %d steps reached only t = %g on the way from %g to %g: %s", a.maxSteps, origin+t, t0, t1, cause)
}

// firstSize guesses the time in which the state changes by a hundredth.
func (a *Adaptive) firstSize(x, dx []float64, length float64) float64 {
	state, rate := 0.0, 0.0
	for i, v := range x {
		tol := a.allowed(i, math.Abs(v))
		state = max(state, math.Abs(v)/tol)
		rate = max(rate, math.Abs(dx[i])/tol)
	}
	// The upper limit keeps a system that starts at rest from stepping over
	// all that happens later.
	if guess := 0.01 * state / rate; guess > 1e-6*length {
		return min(guess, 0.01*length)
	}
	return 1e-6 * length
}

// sizeFactor scales a step so that its error would fall a little short of the
// tolerance.
func (a *Adaptive) sizeFactor(ratio float64) float64 {
	const least, most = 0.2, 10
	if notFinite(ratio) {
		return least
	}
	return min(max(0.9*math.Pow(ratio, -1/a.method.power()), least), most)
}

// leastSize is the shortest step whose stages rounding still tells apart.
func leastSize(t float64) float64 {
	return max(0x1p-48*math.Abs(t), 1e-300)
}

// collapsed explains why even the shortest step from t was rejected.
func collapsed(bad fault, t float64) error {
	if bad.found() {
		return bad.err()
	}
	return fmt.Errorf("integrators: the step size vanished at t = %g: the solution may blow up there", t)
}
