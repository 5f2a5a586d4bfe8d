package ocp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file ends a search over discrete choices. Its weights are only near whole numbers,
// so the problem is solved once more with each choice made, and that is the solution.

// schedule holds the place of each choice's value on each interval, and the parameters.
type schedule struct {
	places     [][]int
	parameters []float64
	jumpLevels [][]float64
	// times is nil, or holds the nodes of a grid that is yet to be replaced.
	times []float64
}

func (s *schedule) weights(number int, ch *choice, i int) []float64 {
	weights := make([]float64, len(s.places[number]))
	for k, place := range s.places[number] {
		weights[k] = ch.weight(i, place)
	}
	return weights
}

// shares returns how much of each value of a choice a trajectory mixes on interval k.
func (c *compiled) shares(ch *choice, tr *shooting.Trajectory, k int) []float64 {
	shares, controls := make([]float64, len(ch.values)), shooting.Nodes(c.Controls)
	shares[0] = 1
	for i, node := range ch.weights {
		w := tr.Controls[slices.Index(controls, node)][k]
		if ch.stepped {
			below := min(max(0, int(w)), len(shares)-2)
			shares[0], shares[below+1] = 0, w-float64(below)
			shares[below] = 1 - shares[below+1]
		} else {
			shares[i+1], shares[0] = w, shares[0]-w
		}
	}
	return shares
}

// round makes each choice on each interval. With sumUp it takes the value that is most
// behind its share so far (Sager's sum-up rounding), once the dwell allows a change.
func (c *compiled) round(tr *shooting.Trajectory, sumUp bool) *schedule {
	s := &schedule{parameters: tr.Parameters, jumpLevels: c.jumpLevels}
	for _, ch := range c.choices {
		places, behind, place, free := make([]int, len(tr.Time)-1), make([]float64, len(ch.values)), ch.before, math.Inf(-1)
		for k := range places {
			length := tr.Time[k+1] - tr.Time[k]
			if c.isGate(k) {
				places[k] = place
				continue
			} else if !sumUp {
				clear(behind)
			}
			for other := range behind {
				if !c.allows(ch, other, k) {
					behind[other] = -length
				}
			}
			floats.AddScaled(behind, length, c.shares(ch, tr, k))
			if next := floats.MaxIdx(behind); next != place && (tr.Time[k] >= free || !sumUp) {
				place, free = next, tr.Time[k]+ch.dwell*(1-1e-9)
			}
			places[k], behind[place] = place, behind[place]-length
		}
		s.places = append(s.places, places)
	}
	return s
}

// following returns a relaxed trajectory with the weights of a schedule, for the search to try first.
func (c *compiled) following(relaxed *shooting.Trajectory, s *schedule) *shooting.Trajectory {
	tr, controls := relaxed.Clone(), shooting.Nodes(c.Controls)
	for number, ch := range c.choices {
		for i, node := range ch.weights {
			weights, unit := s.weights(number, ch, i), 1.0
			if c.FreeEnd {
				unit = tr.Time[len(tr.Time)-1] - c.Start
			}
			tr.Controls[slices.Index(controls, node)] = weights
			sum := tr.States[c.accumulator(c.meanRate(node))]
			for k, w := range weights {
				sum[k+1] = sum[k] + w*(tr.Time[k+1]-tr.Time[k])/unit
			}
		}
	}
	for i, values := range c.parameterValues {
		if values != nil {
			tr.Parameters[i] = values[nearest(values, tr.Parameters[i])]
		}
	}
	return tr
}

// settle solves the problem with the choices of a search made, and gives that solution the search's verdict and bound.
func (r *run) settle(ctx context.Context) (*Solution, error) {
	c, s, doubts := r.model, r.settings, r.judge.Record().Warnings
	searched := r.solution(ctx)
	made := c.round(r.trajectory, false)
	s.Guess, s.Journal, s.Remote, s.Progress, s.Gap = searched, nil, nil, nil, 0
	if ctx.Err() != nil || r.spent() { // a search that is stopped still owes its best
		ctx, s.MaxSolves = context.WithoutCancel(ctx), 10
	}
	fixed, err := compileOn(c.problem, s, nil, allFolded(c.problem), horizon{grid: c.grid, jumps: c.jumps, schedule: made, ends: c.ends})
	if err != nil {
		return nil, err
	}
	solution, err := fixed.solveFrom(ctx, s, 0)
	if err != nil {
		return nil, err
	}
	c.showChoices(solution, made)
	c.snapToEdges(solution, made)
	solution.History, solution.RunnersUp = searched.History, searched.RunnersUp
	solution.Stats.count(searched.Stats)
	if searched.Status == Budget || searched.Status == Interrupted || !searched.Feasible && !solution.Feasible {
		solution.Status, solution.Message = searched.Status, searched.Message
	}
	solution.Optimality, solution.Bound = Open, searched.Bound
	cost := c.sign * solution.Cost
	if near := 1e-4 * r.proofSize(cost); searched.Feasible && solution.Feasible && cost <= c.sign*searched.Cost+near {
		if solution.Optimality = searched.Optimality; searched.Optimality == Proved && cost > c.sign**searched.Bound+near {
			solution.Optimality = Open
		}
	}
	if solution.Feasible && solution.Bound != nil && cost < c.sign**solution.Bound {
		solution.Bound = new(solution.Cost)
	}
	var exact *Solution
	if c.inexact && solution.Feasible {
		if exact, err = c.withMovingChanges(ctx, s, made, solution, false); err != nil {
			return nil, err
		}
	}
	switch {
	case exact != nil:
		exact.Status, exact.Message, exact.Optimality = solution.Status, solution.Message, solution.Optimality
		exact.History, exact.RunnersUp, solution = solution.History, solution.RunnersUp, exact
	case c.inexact && c.jumps == onNodes:
		solution.Warnings = append(solution.Warnings, "a jump that moves with a state or with time can come only at a node, so the best time for it may be up to one interval off; use more intervals to check")
	case c.inexact:
		solution.Warnings = append(solution.Warnings, "a jump that moves with a state or with time is taken at the start of each interval, so it may come up to one interval late; use more intervals to check")
	}
	if c.inexact { // the bound is only that of the jumps so placed
		if solution.Bound = nil; solution.Optimality == Proved {
			solution.Optimality = Local
		}
	}
	for _, w := range doubts {
		if !slices.Contains(solution.Warnings, w) {
			solution.Warnings = append(solution.Warnings, w)
		}
	}
	return solution, nil
}

// snapToEdges puts a control on the very edge of a jump where the solver's tolerance has left it just across.
func (c *compiled) snapToEdges(s *Solution, made *schedule) {
	g := c.Graph
	for number, ch := range c.choices {
		if ch.control >= 0 {
			continue
		}
		_, argument := c.levelsOf(ch.node)
		base, slope, offset := g.Peel(argument)
		i := slices.Index(shooting.Nodes(c.Controls), base)
		if i < 0 {
			continue
		}
		j, level := slices.IndexFunc(s.Controls, func(u Series) bool { return u.Name == c.Controls[i].Name }), g.Program([]expr.ID{base}, []expr.ID{ch.node})
		for k := 0; j >= 0 && k < len(s.Time)-1; k++ {
			u, want := &s.Controls[j].Values[k], ch.values[made.places[number][s.flow.gridInterval(k)]]
			edge := (math.Round(slope**u+offset) - offset) / slope
			if g.Node(ch.node).Op.IsCondition() {
				edge = -offset / slope
			}
			near := 1e-7 * (math.Abs(edge) + kernel.MaxAbs(s.Controls[j].Values))
			for _, x := range [4]float64{*u, edge + 0, math.Nextafter(edge, math.Inf(1)), math.Nextafter(edge, math.Inf(-1))} {
				if level.Eval(nil, []float64{x}); level.Out(0) == want && math.Abs(x-*u) <= near {
					*u = x
					break
				}
			}
		}
	}
}

// showChoices puts the discrete controls among the others.
func (c *compiled) showChoices(s *Solution, made *schedule) {
	for number, ch := range c.choices {
		if ch.control >= 0 {
			series := Series{Name: ch.name}
			for _, place := range made.places[number] {
				series.Values = append(series.Values, ch.values[place])
			}
			series.Values = s.flow.shown(series.Values)
			s.Controls = slices.Insert(s.Controls, ch.control, series)
		}
	}
}
