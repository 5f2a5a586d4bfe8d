package partition

import (
	"context"
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/outer"
)

// reformulation is Phi(x) = phi(gamma(x)) for one run.
//
// It keeps the y of the best index, because asking the oracle again would be
// costly and, for one that starts from its last answer, would give another y.
// Every other y is held only until the gate has judged its index.
type reformulation struct {
	problem Problem

	mu      sync.Mutex
	pending map[string][]float64 // by the key of the index
	best    []float64
}

func (r *reformulation) evaluate(ctx context.Context, c, x []float64) (float64, error) {
	k := key(x) // first, as the oracle may change x
	optimum, err := r.problem.Oracle(ctx, x)
	if err != nil {
		return 0, err
	}
	value, err := r.problem.value(optimum)
	if err != nil {
		return 0, err
	}
	c[0] = optimum.Violation
	y := slices.Clone(optimum.Y)

	r.mu.Lock()
	defer r.mu.Unlock()
	r.pending[k] = y
	return value, nil
}

// settle keeps or drops the y of the index just judged.
func (r *reformulation) settle(p outer.Progress) {
	k := key(p.Last.X)
	r.mu.Lock()
	defer r.mu.Unlock()
	if p.Improved && p.Last.Err == nil {
		r.best = r.pending[k]
	}
	delete(r.pending, k)
}

func key(x []float64) string {
	bits := make([]byte, 0, 8*len(x))
	for _, v := range x {
		bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(v))
	}
	return string(bits)
}
