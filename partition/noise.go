package partition

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/repeat"
)

// sample names one call of the oracle: the key of its index, and the number of
// earlier calls there.
type sample struct {
	index  string
	repeat int
}

// repeatOf ignores the context of a problem without noise, which may be nested in one with.
func (p *Problem) repeatOf(ctx context.Context) int {
	if !p.Noisy {
		return 0
	}
	return repeat.Of(ctx)
}

// visits is what a noisy run keeps of an index. Any index may become the result,
// since the least sample says little.
type visits struct {
	count int
	y     []float64
}

// yAt returns the y of the result. A method that smooths its values may choose another
// index than the best sample's, and the oracle is then asked once more.
func (r *reformulation) yAt(ctx context.Context, x []float64) []float64 {
	switch {
	case r.problem.Noisy:
		return r.visits[key(x)].y
	case r.best != nil && key(x) != r.bestIndex:
		return r.obtain(context.WithoutCancel(ctx), slices.Clone(x)).y
	}
	return r.best
}

// checkNoise keeps the numerical oracle from taking differences of noise.
func (p *Problem) checkNoise() error {
	if p.Noisy && p.Oracle == nil && p.Smooth == nil {
		return errors.New("the numerical oracle cannot take differences of a noisy objective: give it a Smooth part without noise; " +
			"in a file, the noise must be in terms that read only indices")
	}
	return nil
}

// checkSmooth refuses noise that was not declared, in what the oracle would take
// differences of. Over steps too short for any curvature, only noise bends a function
// again and again; a jump does so once.
func (o *numerical) checkSmooth() error {
	const points, step, rounding = 6, 1e-8, 1e-7
	p := o.problem
	if p.Simulate != nil {
		return nil // it holds the noise, and the functions have no values without it
	}
	defer func() { _ = recover() }() // a panic is reported by the first solve
	objective := p.Objective
	if p.Smooth != nil {
		objective = p.Smooth
	}
	aside := o.shaken()
	outputs := func(share float64) []float64 {
		y, values := make([]float64, len(aside)), make([]float64, 1+len(p.Constraints))
		for i, v := range o.start {
			y[i] = v + share*(aside[i]-v)
		}
		if values[0] = objective(y); p.Constrain != nil {
			p.Constrain(values[1:], y)
		}
		return values
	}
	far, near := outputs(1), make([][]float64, points)
	for i := range near {
		near[i] = outputs(0.5 + step*float64(i))
	}
	for k := range far {
		bends, size := 0, max(math.Abs(far[k]), math.Abs(near[0][k]))
		for i := 2; i < points; i++ {
			if bend := math.Abs(near[i][k] - 2*near[i-1][k] + near[i-2][k]); finite(bend) && bend > rounding*size {
				bends++
			}
		}
		switch {
		case bends <= 2:
		case k > 0:
			return fmt.Errorf("constraint %d %q seems noisy, and the numerical oracle cannot take differences of noise", k-1, p.Constraints[k-1].Name)
		default:
			return errors.New("the objective seems noisy, and the numerical oracle cannot take differences of noise: declare the problem noisy, " +
				"and give it a Smooth part without noise; in a file, the noise must be in terms that read only indices")
		}
	}
	return nil
}
