// Package opaque searches a score that can only be called: Go code, or a noisy one.
package opaque

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/method/opaque/surrogate"
	"github.com/plateau-opt/plateau/ocp/internal/pins"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/outer"
)

// opaqueSearch minimizes a Mayer cost that can only be called. A trial is scored
// where it really arrives.
type opaqueSearch struct {
	task    *search.Task
	pins    *pins.Pins
	planner surrogate.Planner
	// slack is by how much, in units, a replay may miss each pin.
	slack []float64
	// probes are the moves, in units, under which a point must keep its score.
	probes [][]float64
	probed []float64

	proposed *search.Trial
	// earlier is a trajectory that is still to be tried.
	earlier *shooting.Trajectory
}

// leastSlack covers the inner solver's tolerance.
const leastSlack = 3e-8

// Search is cDSM with a model of the smooth cost as its search step. A noisy score, or
// an outer method of the user's, gets a plain search over the pins.
func Search(ctx context.Context, task *search.Task, first *search.Trial) error {
	if task.Judge.Scorer().Noisy(first.X) {
		return pins.Search(ctx, task, first, task.OuterOr(outer.RobustMads{LeastStep: 1e-3}), pins.Noisy)
	}
	if task.Outer != nil {
		return pins.Search(ctx, task, first, task.Outer, pins.Elastic)
	}
	s := &opaqueSearch{task: task, pins: pins.New(task, first), proposed: first, earlier: task.Earlier}
	s.planner = surrogate.Planner{Score: s.guide, Lower: s.pins.Lower, Upper: s.pins.Upper, Rand: task.Rand}
	s.slack, s.probed = slices.Repeat([]float64{leastSlack}, len(s.pins.Unit)), make([]float64, len(s.pins.Unit))
	s.addCorners()
	floor := math.Inf(-1)
	if first.Status == stage.Converged && task.Score.Rest == expr.Zero {
		floor = first.Value
	}
	s.planner.Begin(s.pins.Scaled(first.X), floor, s.pins.Size)
	s.record(ctx, first, make([]float64, len(s.pins.Unit)), false)
	method := outer.DirectSearch{Searches: []outer.Search{outer.SearchFunc(s.step)}, LeastStep: 1e-3, Radius: 1, Opportunistic: true}
	return task.Minimize(ctx, first, method, s.oracle)
}

// addCorners begins the probes with corners of the margin's box, the same ones
// at each time. Any other that matters is added when an answer fails on it.
func (s *opaqueSearch) addCorners() {
	const mostStates = 4
	if s.task.Margin == 0 {
		return
	}
	var states []string
	bits := make([]int, len(s.pins.Unit))
	for j, i := range s.task.Score.Pinned {
		name := s.task.Score.Model.PointVariable(i).Name
		if !slices.Contains(states, name) {
			states = append(states, name)
		}
		bits[j] = slices.Index(states, name) % mostStates
	}
	for corner := range 1 << min(len(states), mostStates) {
		probe := s.pins.Margins()
		for j, bit := range bits {
			probe[j] *= float64(1 - corner>>bit&1*2)
		}
		s.probes = append(s.probes, probe)
	}
}

// guide is the score that the planner minimizes: the worst under the probes.
// Where a rule is broken it is vast, and falls towards where the rule holds.
func (s *opaqueSearch) guide(index []float64) float64 {
	at := func(index []float64) float64 {
		v := s.pins.ScoreAt(index)
		if !finite(v) {
			if violation, _ := s.task.Judge.Scorer().Broken(); violation > 0 {
				return 1e30 * (1 + violation)
			}
		}
		return v
	}
	worst := at(index)
	for _, probe := range s.probes {
		worst = max(worst, at(floats.AddTo(s.probed, index, probe)))
	}
	return worst
}

// step solves at the points that the planner proposes, until it has no more.
func (s *opaqueSearch) step(ctx context.Context, gate *outer.Gate, _ outer.Iteration) error {
	for {
		var target []float64
		guess := s.earlier
		if s.earlier = nil; guess != nil {
			target = s.pins.Scaled(s.task.Inner.Transcription().PointValues(guess))
		} else if target = s.planner.Next(ctx); target == nil {
			return ctx.Err()
		}
		t, err := s.visit(ctx, target, guess)
		if err == nil && finite(t.Cost) {
			s.proposed = t
			_, err = gate.Evaluate(s.task.Score.Index(t.X))
			s.proposed = nil
		}
		if err != nil {
			return err
		}
	}
}

// oracle spends an inner solve only on a point that can win.
func (s *opaqueSearch) oracle(ctx context.Context, x []float64) (*search.Trial, error) {
	if t := s.proposed; t != nil {
		s.proposed = nil
		return t, nil
	}
	if target := s.pins.Scaled(x); finite(s.pins.ScoreAt(target)) && s.planner.CanWin(target) {
		return s.visit(ctx, target, nil)
	}
	return nil, nil //nolint:nilnil // no trial is an answer
}

// visit solves with the pins at a target, kept clear of the jumps next to it.
func (s *opaqueSearch) visit(ctx context.Context, target []float64, guess *shooting.Trajectory) (*search.Trial, error) {
	if err := s.task.Judge.MayGoOn(ctx); err != nil {
		return nil, err
	}
	target = s.planner.Retreat(target, s.slack, search.ReplayTolerance(s.task.Judge.Best()))
	t := s.pins.SolveAt(ctx, target, guess)
	gradient, missed := make([]float64, len(target)), s.pins.Miss(t) > 1e-6
	for j, y := range t.Multipliers {
		gradient[j] = -y * s.pins.Unit[j]
	}
	s.record(ctx, t, gradient, missed)
	if missed && t.Value+s.pins.ScoreAt(target) < s.task.Judge.BestCost() {
		s.pins.Stiffen() // the target would still be worth the penalty
	}
	return t, ctx.Err()
}

// smoothScore is the share of a trial's Mayer cost that comes from inputs not pinned.
func (s *opaqueSearch) smoothScore(t *search.Trial) float64 {
	if share := t.Mayer - s.pins.ScoreAt(s.pins.Scaled(t.X)); finite(share) {
		return share
	}
	return 0
}

// record confirms a trial in open loop if it would be the best, and tells the planner.
func (s *opaqueSearch) record(ctx context.Context, t *search.Trial, gradient []float64, edge bool) {
	const mostProbes = 64
	index := s.pins.Scaled(t.X)
	foreseen := s.guide(index) > s.pins.ScoreAt(index)+1e-3*s.pins.Size
	replayed, breach := s.task.Judge.Confirm(ctx, t)
	for j := 0; j < len(s.slack) && replayed != nil; j++ {
		i := s.task.Score.Pinned[j]
		s.slack[j] = max(s.slack[j]/2, leastSlack+1.2*math.Abs(replayed[i]-t.X[i])/s.pins.Unit[j])
	}
	if breach != nil && !foreseen && len(s.probes) < mostProbes {
		probe := s.pins.Scaled(breach)
		floats.Scale(1.001, probe)
		s.probes = append(s.probes, probe)
	}
	s.task.Judge.Offer(t)
	s.task.Judge.NoteRival(t)
	s.pins.Remember(t)
	if t.Status == stage.Converged {
		cost := t.Cost
		if s.probes != nil && finite(cost) {
			cost += s.guide(index) - s.pins.ScoreAt(index)
		}
		s.planner.Learn(surrogate.Sample{X: index, Gradient: gradient, Value: t.Lagrange + s.smoothScore(t), Edge: edge}, cost)
	}
}

func finite(x float64) bool { return x-x == 0 }
