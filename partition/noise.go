package partition

import (
	"context"
	"errors"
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
