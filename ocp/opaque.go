package ocp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/inner/shooting"
	"github.com/plateau-opt/plateau/internal/stage"
	"github.com/plateau-opt/plateau/internal/surrogate"
	"github.com/plateau-opt/plateau/outer"
)

// opaqueSearch minimizes a Mayer cost that can only be called. Its pins are
// elastic: a trial gets as near to them as is worth a penalty, and is scored
// where it really arrives.
type opaqueSearch struct {
	*run
	planner surrogate.Planner
	// unit scales the pinned inputs for the planner.
	unit []float64
	// reference holds the inputs at which the planner sees those not pinned.
	reference []float64
	// penalty is the cost of missing a pin by its unit.
	penalty float64
	// slack is by how much, in units, a replay may miss each pin.
	slack []float64

	proposed *trial
	recent   []*trial
}

// searchOpaque is cDSM with a model of the smooth cost as its search step.
func (r *run) searchOpaque(ctx context.Context) error {
	first := r.measure(r.solveFirst(ctx))
	if first.Status == stage.Infeasible || first.Status == stage.Undefined {
		r.offer(first)
		return nil
	}
	if first.Status != stage.Converged { // the smooth part alone may have no minimum
		first.x, first.cost = r.transcription.PointValues(r.guess), math.Inf(1)
	}
	s := r.newOpaqueSearch(first)
	s.record(ctx, first, make([]float64, len(s.unit)), false)
	method := outer.DirectSearch{Searches: []outer.Search{outer.SearchFunc(s.search)}, LeastStep: 1e-3, Radius: 1, Opportunistic: true}
	return r.minimize(ctx, first, method, s.oracle)
}

func (r *run) newOpaqueSearch(first *trial) *opaqueSearch {
	s := &opaqueSearch{run: r, unit: r.index(r.transcription.PointScales()), reference: slices.Clone(first.x), proposed: first}
	floats.Scale(0.25, s.unit)
	s.planner = surrogate.Planner{Score: s.scoreAt, Rand: r.rng}
	for j, i := range r.score.pinned {
		v := r.PointVariable(i)
		s.planner.Lower, s.planner.Upper = append(s.planner.Lower, v.Lower/s.unit[j]), append(s.planner.Upper, v.Upper/s.unit[j])
		s.slack = append(s.slack, leastSlack)
	}
	start := s.scaled(first.x)
	size, floor := r.stake(s.scoreAt, start), math.Inf(-1)
	if first.Status == stage.Converged && !r.score.partlySmooth {
		floor = first.Value
	}
	s.planner.Begin(start, floor, size)
	s.penalty = 4 * size
	return s
}

// leastSlack covers the inner solver's tolerance.
const leastSlack = 3e-8

// stake is how much the score changes within a unit of x, or else the size of the smooth cost.
func (r *run) stake(score func(x []float64) float64, x []float64) float64 {
	least, most, at := math.Inf(1), math.Inf(-1), make([]float64, len(x))
	for range 64 {
		for i := range at {
			at[i] = x[i] + 2*r.rng.Float64() - 1
		}
		if v := score(at); finite(v) {
			least, most = min(least, v), max(most, v)
		}
	}
	if most > least {
		return most - least
	}
	return r.transcription.CostScale()
}

func (s *opaqueSearch) scaled(x []float64) []float64 {
	index := s.index(x)
	floats.Div(index, s.unit)
	return index
}

// scoreAt is the Mayer cost at a scaled index, moved inside the bounds.
func (s *opaqueSearch) scoreAt(index []float64) float64 {
	in := s.scorer.In()
	copy(in, s.reference)
	for j, i := range s.score.pinned {
		in[i] = min(max(index[j], s.planner.Lower[j]), s.planner.Upper[j]) * s.unit[j]
	}
	if s.scorer.Run(); finite(s.scorer.Out(0)) {
		return s.scorer.Out(0)
	}
	return math.Inf(1)
}

// search solves at the points that the planner proposes, until it has no more.
func (s *opaqueSearch) search(ctx context.Context, gate *outer.Gate, _ outer.Iteration) error {
	for {
		var target []float64
		guess := s.earlier
		if s.earlier = nil; guess != nil {
			target = s.scaled(s.transcription.PointValues(guess))
		} else if target = s.planner.Next(); target == nil {
			return nil
		}
		t, err := s.visit(ctx, target, guess)
		if err == nil && finite(t.cost) {
			s.proposed = t
			_, err = gate.Evaluate(s.index(t.x))
			s.proposed = nil
		}
		if err != nil {
			return err
		}
	}
}

// oracle spends an inner solve only on a point that can win.
func (s *opaqueSearch) oracle(ctx context.Context, x []float64) (*trial, error) {
	if t := s.proposed; t != nil {
		s.proposed = nil
		return t, nil
	}
	if target := s.scaled(x); s.planner.CanWin(target) {
		return s.visit(ctx, target, nil)
	}
	return nil, nil //nolint:nilnil // no trial is an answer
}

// visit solves with the pins at a target, kept clear of the jumps next to it. It
// starts from the guess or, if that is nil, from the nearest trial.
func (s *opaqueSearch) visit(ctx context.Context, target []float64, guess *shooting.Trajectory) (*trial, error) {
	if err := s.mayGoOn(ctx); err != nil {
		return nil, err
	}
	target = s.planner.Retreat(target, s.slack, s.replayTolerance(s.best))
	from := slices.MinFunc(append(slices.Clone(s.recent), s.best), func(a, b *trial) int {
		return int(math.Copysign(1, floats.Distance(s.scaled(a.x), target, 2)-floats.Distance(s.scaled(b.x), target, 2)))
	})
	t := s.measure(s.solve(ctx, s.pins(target), from.Outcome, guess))
	gradient, missed := make([]float64, len(target)), false
	for j, y := range t.Multipliers {
		gradient[j] = -y * s.unit[j]
		missed = missed || t.Excess[j] > 1e-6*s.unit[j]
	}
	s.record(ctx, t, gradient, missed)
	if missed && t.Value+s.scoreAt(target) < s.bestCost() {
		s.penalty *= 4 // the target would still be worth the penalty
	}
	return t, ctx.Err()
}

// pins is the objective that holds the pinned inputs at a scaled target.
func (s *opaqueSearch) pins(target []float64) shooting.Objective {
	g, inputs := s.Graph.Clone(), s.PointInputs()
	o, values := shooting.Objective{Graph: g}, slices.Clone(inputs)
	for j, i := range s.score.pinned {
		at := target[j] * s.unit[j]
		values[i] = g.Const(at)
		o.Rows = append(o.Rows, shooting.Constraint{Name: fmt.Sprint("pin ", i), Node: inputs[i], Lower: at, Upper: at, Penalty: s.penalty / s.unit[j]})
	}
	if s.score.partlySmooth {
		o.Cost = g.Sub(g.Template(s.score.node).With(inputs, values)[0], g.Const(s.scoreAt(target)))
	}
	return o
}

// smoothScore is the share of a trial's Mayer cost that comes from inputs not pinned.
func (s *opaqueSearch) smoothScore(t *trial) float64 {
	if share := t.mayer - s.scoreAt(s.scaled(t.x)); finite(share) {
		return share
	}
	return 0
}

// record confirms a trial in open loop if it would be the best, and tells the planner.
func (s *opaqueSearch) record(ctx context.Context, t *trial, gradient []float64, edge bool) {
	const kept = 8
	if t.cost < s.bestCost() {
		x, err := s.replay(ctx, t)
		for j := 0; j < len(s.slack) && err == nil; j++ {
			i := s.score.pinned[j]
			s.slack[j] = max(s.slack[j]/2, leastSlack+1.2*math.Abs(x[i]-t.x[i])/s.unit[j])
		}
		if err != nil || !(s.mayerAt(x) <= t.mayer+s.replayTolerance(t)) {
			s.keepUnconfirmed(t)
			t.cost = math.Inf(1)
		}
	}
	s.offer(t)
	if t.Status == stage.Converged {
		s.planner.Learn(surrogate.Sample{X: s.scaled(t.x), Gradient: gradient, Value: t.Lagrange + s.smoothScore(t), Edge: edge}, t.cost)
		s.recent = append(s.recent[max(0, len(s.recent)-kept+1):], t)
	}
}

// replayTolerance is by how much a replay may score worse without having crossed a jump.
func (s *opaqueSearch) replayTolerance(t *trial) float64 {
	if size := math.Abs(t.mayer) + math.Abs(t.Lagrange); finite(size) {
		return 2e-5 * size
	}
	return 0
}
