package ocp

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file lets the changes of a schedule leave the grid: each ends a leg whose length is free.
// That makes the jump of a state exact, and lets on/off controls meet equations.

// withMovingChanges solves a schedule again, from a solution with it. The changes of the jumps along the
// path may move, and those of the controls if asked. It returns nil if that finds no better way.
func (c *compiled) withMovingChanges(ctx context.Context, s Settings, made *schedule, from *Solution, controls bool) (*Solution, error) {
	if c.problem.Scheme.Discrete || ctx.Err() != nil || c.FreeEnd && c.TimeJumps(c.Graph, c.Running()...) != nil {
		return nil, nil //nolint:nilnil,nilerr // there is nothing to move
	}
	// The search's grid, in real time, is the new nominal one.
	h, placed := horizon{jumps: c.jumps, ends: c.problem.endsOf(from), moving: []float64{}}, *made
	placed.times = c.realTimes(from.flow.tr)
	for number, ch := range c.choices {
		for k, places := 1, made.places[number]; k < len(places); k++ {
			switch t := placed.times[k]; {
			case places[k] == places[k-1]:
			case ch.control < 0 && ch.inexact || ch.control >= 0 && controls && ch.dwell == 0:
				h.moving = append(h.moving, t)
			default:
				h.staying = append(h.staying, t)
			}
		}
	}
	h.schedule = &placed
	s.Guess, s.Journal, s.Remote, s.Progress, s.Gap = from, nil, nil, nil, 0
	moved, err := compileOn(c.problem, s, nil, allFolded(c.problem), h)
	if err != nil {
		return nil, nil //nolint:nilnil,nilerr // the problem needs its grid
	}
	solution, err := moved.solveFrom(ctx, s, 0)
	if err != nil {
		return nil, err
	}
	if from.Stats.count(solution.Stats); solution.Status != Converged {
		return nil, nil //nolint:nilnil // the grid's answer stands
	}
	moved.showChoices(solution, moved.schedule)
	moved.snapToEdges(solution, moved.schedule)
	solution.Stats, solution.Optimality, solution.Bound = from.Stats, Open, nil
	if t, strays := moved.strays(solution.flow); strays {
		solution.Warnings = append(solution.Warnings, fmt.Sprintf("near t = %.4g the path crosses a jump between two nodes, which the result does not count; use more intervals", t))
	}
	return solution, nil
}

// strays finds a time within an interval at which a jump along the path does not have the value that the schedule gives it.
func (c *compiled) strays(f *flow) (time float64, found bool) {
	tr := f.tr
	simulator, err := shooting.NewSimulator(&c.Model, f.scales, f.knobs, tr, f.stiff)
	for number, ch := range c.choices {
		program := c.Graph.Program(c.Inputs(), []expr.ID{c.inRealTime(ch.node)})
		for k := 0; k < len(tr.Time)-1 && ch.inexact && err == nil; k++ {
			for _, share := range [3]float64{0.25, 0.5, 0.75} {
				in := program.In()
				tr.Load(in, k)
				if in[0] = c.Inside(tr.Time, k, share); c.When(tr, k+1)-c.When(tr, k) < 1e-4*(c.End-c.Start)/float64(len(tr.Time)) {
					break
				}
				err = simulator.Advance(in[1:][:len(c.States)], k, in[0])
				if program.Run(); program.Out(0) != ch.values[c.schedule.places[number][k]] {
					return c.When(tr, k), true
				}
			}
		}
	}
	return c.Start, err != nil
}

// on returns the schedule on another grid, which has a node at each change.
func (s *schedule) on(grid shooting.Grid) *schedule {
	moved := &schedule{parameters: s.parameters, jumpLevels: s.jumpLevels}
	for _, places := range s.places {
		own := make([]int, len(grid)-1)
		for k := range own {
			if j, _ := slices.BinarySearch(s.times, (grid[k].Fixed+grid[k+1].Fixed)/2); grid[k+1].After {
				own[k] = own[k-1]
			} else {
				own[k] = places[min(max(j, 1), len(places))-1]
			}
		}
		moved.places = append(moved.places, own)
	}
	return moved
}

// overdetermined reports whether there are more equations than continuous unknowns, so that a schedule on the grid meets them only by design or luck.
func (c *compiled) overdetermined() bool {
	if c.choices == nil || slices.ContainsFunc(c.Controls, func(u shooting.Variable) bool {
		return !c.isWeight(u.Node) && u.Lower < u.Upper && !slices.Contains(c.counters, u.Node)
	}) {
		return false
	}
	spare := len(c.Parameters)
	if c.Clock != nil {
		spare += len(c.Legs) - 1
	}
	for _, x := range c.States {
		if math.IsNaN(x.Initial) {
			spare++
		}
		if finite(x.Final) {
			spare--
		}
	}
	for _, row := range slices.Concat(c.Point, c.Integral) {
		if row.Lower == row.Upper {
			spare--
		}
	}
	return spare < 0
}

// offGrid gives an overdetermined problem a short search. If that finds nothing, it rounds the
// relaxation and moves the changes. It returns nil if the whole search is needed after all.
func (c *compiled) offGrid(ctx context.Context, s Settings, first plan) (*Solution, Stats, error) {
	const glance = 150
	short := s
	short.MaxSolves, short.Progress = min(cmp.Or(s.MaxSolves, glance), glance), nil
	tried, err := c.solve(ctx, short, first, nil)
	if err != nil || tried.Feasible && tried.Status != Budget || ctx.Err() != nil {
		return tried, Stats{}, err
	} else if tried.Feasible {
		return nil, tried.Stats, nil
	}
	r := newRun(ctx, c, s, first)
	relaxed := r.first(ctx)
	if relaxed.Status != stage.Converged {
		return nil, tried.Stats, nil
	}
	r.judge.Offer(relaxed)
	r.check()
	from := r.solution(ctx)
	from.Stats.count(tried.Stats)
	solution, err := c.withMovingChanges(ctx, s, c.round(r.trajectory, true), from, true)
	if solution != nil {
		solution.Warnings = append(solution.Warnings, "no schedule was found that meets the equations on the grid, so the times of the switches were moved off it")
	}
	return solution, from.Stats, err
}
