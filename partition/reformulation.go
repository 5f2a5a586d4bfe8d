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
	problem   *Problem
	numerical *numerical // nil if the problem has its own oracle

	mu      sync.Mutex
	pending map[string]answer // by the key of the index
	best    []float64
}

// answer is what is kept of a call of the oracle.
type answer struct {
	y    []float64
	warm *solved
}

func (r *reformulation) ask(ctx context.Context, x []float64) (Optimum, *solved, error) {
	if r.numerical != nil {
		return r.numerical.solve(ctx, x)
	}
	optimum, err := r.problem.Oracle(ctx, x)
	return optimum, nil, err
}

func (r *reformulation) evaluate(ctx context.Context, c, x []float64) (float64, error) {
	k := key(x) // first, as the oracle may change x
	optimum, warm, err := r.ask(ctx, x)
	if err != nil {
		return 0, err
	}
	value, err := r.problem.value(optimum)
	if err != nil {
		return 0, err
	}
	if len(c) > 0 {
		c[0] = optimum.Violation
	} else if optimum.Violation > 0 {
		value = math.Inf(1)
	}
	y := slices.Clone(optimum.Y)

	r.mu.Lock()
	defer r.mu.Unlock()
	r.pending[k] = answer{y: y, warm: warm}
	return value, nil
}

// settle keeps or drops the y of the index just judged.
func (r *reformulation) settle(p outer.Progress) {
	k := key(p.Last.X)
	r.mu.Lock()
	defer r.mu.Unlock()
	a := r.pending[k]
	delete(r.pending, k)
	if p.Improved && p.Last.Err == nil {
		r.best = a.y
	}
	if r.numerical == nil {
		return
	}
	if a.warm != nil && p.Last.Err == nil {
		r.numerical.warm.add(a.warm, p.Improved)
	}
	if p.Pending == 0 {
		r.numerical.warm.publish()
	}
}

func key(x []float64) string {
	bits := make([]byte, 0, 8*len(x))
	for _, v := range x {
		bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(v))
	}
	return string(bits)
}
