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
}

// Adaptive integrates with the Dormand-Prince 5(4) pair. It carries its step
// size from one call to the next, and nothing else, so the right-hand side and
// the state may jump between calls. It serves one goroutine at a time.
type Adaptive struct {
	stages   stages
	relTol   float64
	absTol   []float64
	maxSteps int
	size     float64 // the length of the next step, or 0 if there is no guess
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
	return &Adaptive{
		stages:   newStages(dormandPrince(), n),
		relTol:   cmp.Or(s.RelTol, 1e-8),
		absTol:   absTol,
		maxSteps: cmp.Or(s.MaxSteps, 100_000),
	}, nil
}

// Advance carries x, in place, from t0 to t1, and calls f only at times in
// that span. After an error, x is the state at the end of the last good step.
// A call that succeeds does not allocate.
func (a *Adaptive) Advance(f Func, x []float64, t0, t1 float64) error {
	return a.advance(f, x, t0, t1, nil)
}

// advance shows each accepted step to observe, if there is one, while x is
// still the state at the step's start.
func (a *Adaptive) advance(f Func, x []float64, t0, t1 float64, observe func(from, to float64) error) (err error) {
	s := &a.stages
	if err := checkCall(len(s.next), f, x, t0, t1); err != nil || t0 == t1 {
		return err
	}
	defer recoverFunc(&err, &s.t)

	// The size is stored again on success only: one that collapsed is no guess.
	size := a.size
	a.size = 0
	if bad := s.rate(f, 0, t0, x); bad.found() {
		return bad.err()
	}
	if size == 0 {
		size = a.firstSize(x, math.Abs(t1-t0))
	}

	t, rejected := t0, false
	for range a.maxSteps {
		least := leastSize(t)
		size = max(size, least)
		end := t1
		if math.Abs(t1-t) > 1.01*size { // stretch a little rather than leave a sliver
			end = t + math.Copysign(size, t1-t)
		}
		h := math.Abs(end - t)

		// A step that leaves the domain of f may only be too long.
		bad, ratio := s.step(f, x, t, end), math.Inf(1)
		if !bad.found() {
			ratio = a.errorRatio(x, h)
		}
		if ratio > 1 {
			if size == least {
				return collapsed(bad, t)
			}
			size, rejected = h*sizeFactor(ratio), true
			continue
		}

		if observe != nil {
			if err := observe(t, end); err != nil {
				return err
			}
		}
		copy(x, s.next)
		grown := h * sizeFactor(ratio)
		if rejected {
			grown = min(grown, h)
		}
		if end == t1 {
			// A last step that was cut short says little about the next.
			a.size = grown
			if grown >= h {
				a.size = max(grown, size)
			}
			return nil
		}
		last := len(s.k) - 1
		s.k[0], s.k[last] = s.k[last], s.k[0]
		t, size, rejected = end, grown, false
	}
	return fmt.Errorf("integrators: %d steps reached only t = %g on the way from %g to %g: "+
		"the problem may be stiff, or its right-hand side may jump", a.maxSteps, t, t0, t1)
}

// firstSize guesses the time in which the state changes by a hundredth.
func (a *Adaptive) firstSize(x []float64, span float64) float64 {
	state, rate := 0.0, 0.0
	for i, v := range x {
		tol := a.absTol[i] + a.relTol*math.Abs(v)
		state = max(state, math.Abs(v)/tol)
		rate = max(rate, math.Abs(a.stages.k[0][i])/tol)
	}
	// The upper limit keeps a system that starts at rest from stepping over
	// all that happens later.
	if guess := 0.01 * state / rate; guess > 1e-6*span {
		return min(guess, 0.01*span)
	}
	return 1e-6 * span
}

// errorRatio is the largest ratio of estimated error to tolerance in the step
// of length h that was just taken from x.
func (a *Adaptive) errorRatio(x []float64, h float64) float64 {
	// The weights of order 5 less those of order 4.
	weights := [...]float64{71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}
	s := &a.stages
	ratio := 0.0
	for i, v := range x {
		tol := a.absTol[i] + a.relTol*max(math.Abs(v), math.Abs(s.next[i]))
		ratio = max(ratio, h*math.Abs(s.weighted(weights[:], i))/tol)
	}
	return ratio
}

// sizeFactor scales a step so that its error, of order 5, would fall a little
// short of the tolerance.
func sizeFactor(ratio float64) float64 {
	return min(max(0.9*math.Pow(ratio, -0.2), 0.2), 10)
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
