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

// Solve integrates from the state x0 at t0 to t1 with the Dormand-Prince 5(4)
// pair. It leaves x0 unchanged. If ctx ends first, the error wraps its error.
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
	err = a.advance(f, x, t0, t1, func(from, to float64) error {
		if err := ctx.Err(); err != nil {
			return fmt.Errorf("integrators: stopped at t = %g: %w", from, err)
		}
		tr.times = append(tr.times, to)
		for i := range x {
			tr.pieces = append(tr.pieces, newPiece(&a.stages, i, x[i], to-from))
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
// pair's interpolant of order 4.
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

// newPiece interpolates state i over the step of signed length h that s has
// just taken from the value x. It is the cubic that matches the values and
// rates at both ends, plus a quartic term that changes none of them.
func newPiece(s *stages, i int, x, h float64) piece {
	quartic := [...]float64{
		-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
		701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423,
	}
	rise := s.next[i] - x
	bend := h*s.k[0][i] - rise
	return piece{x, rise, bend, rise - h*s.k[len(s.k)-1][i] - bend, h * s.weighted(quartic[:], i)}
}

func (p *piece) at(s float64) float64 {
	return p[0] + s*(p[1]+(1-s)*(p[2]+s*(p[3]+(1-s)*p[4])))
}
