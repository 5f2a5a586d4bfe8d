package partition

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/internal/storage/journal"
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
	journal   *journal.File
	remote    outer.Remote

	mu      sync.Mutex
	pending map[sample]answer
	visits  map[string]visits // by the key of the index, if the problem is noisy
	best    []float64
	// bestIndex is the key of the index to which best belongs.
	bestIndex string
}

// answer is what is kept of a call of the oracle.
type answer struct {
	value, violation float64
	y                []float64
	// warm may start later solves.
	warm *inner.Result
	err  error
}

func newReformulation(ctx context.Context, problem Problem) (*reformulation, error) {
	r := &reformulation{problem: &problem, pending: map[sample]answer{}, visits: map[string]visits{}}
	err := problem.check()
	if err == nil && problem.Oracle == nil {
		if r.numerical, err = newNumerical(ctx, &problem); err == nil {
			problem.Start = r.numerical.start
		}
	}
	return r, err
}

// ask calls the oracle in this process. Only the numerical one has a guess.
func (r *reformulation) ask(ctx context.Context, x []float64, guess *inner.Result) (a answer) {
	defer func() {
		if cause := recover(); cause != nil {
			a = answer{err: fmt.Errorf("the function panicked: %v", cause)}
		}
	}()
	if r.problem.Simulate != nil {
		return r.askSimulated(ctx, x, guess)
	}
	var optimum Optimum
	if r.numerical != nil {
		optimum, a.warm, a.err = r.numerical.solve(ctx, x, guess)
	} else {
		optimum, a.err = r.problem.Oracle(ctx, x)
	}
	if a.err == nil {
		a.value, a.err = r.problem.value(optimum)
		a.violation, a.y = optimum.Violation, slices.Clone(optimum.Y)
	}
	return a
}

func (r *reformulation) evaluate(ctx context.Context, c, x []float64) (float64, error) {
	k := sample{key(x), r.problem.repeatOf(ctx)} // first, as the oracle may change x
	a := r.obtain(ctx, x)
	if a.err != nil {
		return 0, a.err
	}
	if len(c) > 0 {
		c[0] = a.violation
	} else if a.violation > 0 {
		a.value = math.Inf(1)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pending[k] = a
	return a.value, nil
}

// settle keeps or drops the y of the index just judged.
func (r *reformulation) settle(p outer.Progress) {
	k := sample{index: key(p.Last.X)}
	r.mu.Lock()
	defer r.mu.Unlock()
	seen := r.visits[k.index]
	k.repeat = seen.count
	a := r.pending[k]
	if r.problem.Noisy {
		if seen.count++; a.y != nil {
			seen.y = a.y
		}
		r.visits[k.index] = seen
	}
	delete(r.pending, k)
	if p.Improved && p.Last.Err == nil {
		r.best, r.bestIndex = a.y, k.index
	}
	if r.numerical == nil {
		return
	}
	if a.warm != nil && p.Last.Err == nil {
		r.numerical.warm.add(&solved{p.Last.X, a.warm}, p.Improved)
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
