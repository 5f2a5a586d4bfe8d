package integrators

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
)

// Trajectory is a solution that can be read at any time of its span, by any
// number of goroutines.
type Trajectory struct {
	times  []float64 // the start, then the end of each step
	pieces []piece   // for each step, one for each state
	final  []float64
}

// piece is one state over one step: a quartic in the fraction of the step.
type piece [5]float64

// Solve integrates from the state x0 at t0 to t1 by the steps of [Adaptive].
// It leaves x0 unchanged. If ctx ends first, the error wraps its error.
func Solve(ctx context.Context, f Func, x0 []float64, t0, t1 float64, settings *Settings) (*Trajectory, error) {
	if ctx == nil {
		return nil, errors.New("integrators: the context is nil")
	}
	a, err := NewAdaptive(len(x0), settings)
	if err != nil {
		return nil, err
	}
	x := slices.Clone(x0)
	tr := &Trajectory{times: []float64{t0}, final: x}
	err = a.advance(f, x, t0, t1, func(over span) error {
		if err := ctx.Err(); err != nil {
			return fmt.Errorf("integrators: stopped at t = %g: %w", over.from, err)
		}
		if over.from == over.to {
			return nil // no time that can be asked for lies within this step
		}
		tr.times = append(tr.times, over.to)
		for i := range x {
			tr.pieces = append(tr.pieces, a.method.piece(i, x[i], over.h))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return tr, nil
}

// Times returns the initial time and the end of every step.
func (tr *Trajectory) Times() []float64 { return slices.Clone(tr.times) }

// At writes the state at time t to dst. Between the ends of steps it uses the
// method's interpolant: of order 4, or of order 3 if the settings say Stiff.
func (tr *Trajectory) At(dst []float64, t float64) error {
	n, steps := len(tr.final), len(tr.times)-1
	if n == 0 {
		return errors.New("integrators: a trajectory must come from Solve")
	}
	if len(dst) != n {
		return fmt.Errorf("integrators: the destination has length %d for %d states", len(dst), n)
	}
	t0, t1 := tr.times[0], tr.times[steps]
	if !(min(t0, t1) <= t && t <= max(t0, t1)) {
		return fmt.Errorf("integrators: t = %g is outside the span from %g to %g", t, t0, t1)
	}
	if t == t1 {
		copy(dst, tr.final)
		return nil
	}
	k := sort.Search(steps, func(k int) bool {
		end := tr.times[k+1]
		return end != t && (end > t) == (t1 > t0)
	})
	fraction := (t - tr.times[k]) / (tr.times[k+1] - tr.times[k])
	for i := range dst {
		dst[i] = tr.pieces[k*n+i].at(fraction)
	}
	return nil
}

func (p *piece) at(s float64) float64 {
	return p[0] + s*(p[1]+(1-s)*(p[2]+s*(p[3]+(1-s)*p[4])))
}
