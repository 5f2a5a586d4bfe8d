package ocp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner/shooting"
	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/stage"
	"github.com/plateau-opt/plateau/outer"
)

// searchPins minimizes a Mayer cost that is Go code, by cDSM over elastic pins.
// A trial gets as near to its pins as is worth the penalty, and is scored where
// it really arrives.
func (r *run) searchPins(ctx context.Context) error {
	first := r.measure(r.solveFirst(ctx))
	r.confirmOpaque(ctx, first)
	r.offer(first)
	if first.Status == stage.Infeasible || first.Status == stage.Undefined {
		return nil
	}
	return r.minimize(ctx, first, outer.DirectSearch{LeastStep: 1e-7, Radius: 1, Opportunistic: true}, func(ctx context.Context, x []float64) (*trial, error) {
		if err := r.mayGoOn(ctx); err != nil {
			return nil, err
		}
		t := r.measure(r.solve(ctx, r.pins(x), r.best.Outcome, nil))
		r.confirmOpaque(ctx, t)
		r.offer(t)
		return t, ctx.Err()
	})
}

// pins is the objective that holds the pinned inputs at their values in x.
func (r *run) pins(x []float64) shooting.Objective {
	g, inputs, scales := r.Graph.Clone(), r.PointInputs(), r.transcription.PointScales()
	stake := r.transcription.CostScale()
	if finite(r.best.cost) {
		stake += math.Abs(r.best.mayer) + math.Abs(r.best.Lagrange)
	}
	o, values := shooting.Objective{Graph: g}, slices.Clone(inputs)
	for _, i := range r.score.pinned {
		values[i] = g.Const(x[i])
		o.Rows = append(o.Rows, shooting.Constraint{
			Name: fmt.Sprint("pin ", i), Node: inputs[i], Lower: x[i], Upper: x[i], Penalty: 100 * stake / scales[i],
		})
	}
	if r.Ties[0] != expr.Zero {
		o.Cost = g.Template(r.score.node).With(inputs, values)[0]
	}
	return o
}

// confirmOpaque replays a trial that would be the best, and takes its cost away
// if the replay scores worse.
func (r *run) confirmOpaque(ctx context.Context, t *trial) {
	if t.cost >= r.bestCost() {
		return
	}
	x, err := r.replay(ctx, t)
	if err != nil || !(r.mayerAt(x) <= t.mayer+1e-5*(math.Abs(t.mayer)+math.Abs(t.Lagrange))) {
		r.keepUnconfirmed(t)
		t.cost = math.Inf(1)
	}
}
