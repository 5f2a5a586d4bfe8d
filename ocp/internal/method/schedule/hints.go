// Package schedule finds the schedules of discrete choices that a search tries first.
package schedule

import (
	"context"
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// Hints returns trajectories with every choice made, given the trial of the relaxation.
func Hints(ctx context.Context, p *staged.Program, task *search.Task, first *search.Trial) []*shooting.Trajectory {
	relaxed := first.Trajectory()
	rounded := p.Round(relaxed, true)
	hints := []*shooting.Trajectory{p.Following(relaxed, rounded)}
	if p.Choices == nil {
		return hints
	} else if p.Inexact {
		return append(hints, shifted(ctx, p, task, first, p.Observe(relaxed, rounded)))
	}
	if slices.ContainsFunc(p.Choices, func(ch *staged.Choice) bool { return ch.Control < 0 }) {
		hints = append(hints, p.Following(relaxed, p.Observe(relaxed, rounded)))
	}
	if s := byBeam(ctx, p, relaxed, task.Inner.Transcription()); s != nil {
		hints = slices.Insert(hints, 0, p.Following(relaxed, s))
	}
	return hints
}

// shifted improves a schedule with few changes by a compass search over their times. The
// relaxation of a jump in a state is too weak to say when it should come.
func shifted(ctx context.Context, p *staged.Program, task *search.Task, first *search.Trial, s *staged.Schedule) *shooting.Trajectory {
	const mostSolves = 200
	best, last := solveOn(ctx, p, task, first, s), task.Inner.Work().Solves+mostSolves
	intervals, noise := len(s.Places[0]), 1e-5*task.Inner.Transcription().CostScale()
	tried := map[string]bool{fmt.Sprint(s.Places): true}
	// try keeps a new schedule that is no worse, since two limits may bind at once.
	try := func(number int, places []int) bool {
		before := s.Places[number]
		for k, place := range places {
			if !p.Allows(p.Choices[number], place, k) {
				places[k] = before[k]
			}
		}
		s.Places[number] = places
		if key := fmt.Sprint(s.Places); !tried[key] && task.Inner.Work().Solves < last && task.Judge.Spare(ctx) {
			tried[key] = true
			if t := solveOn(ctx, p, task, best, s); finite(t.Cost) && t.Cost <= best.Cost+noise {
				best = t
				return true
			}
		}
		s.Places[number] = before
		return false
	}
	for step := (intervals + 3) / 4; step > 0; {
		moved := false
		for number, ch := range p.Choices {
			moved = slices.ContainsFunc(shifts(s.Places[number], step, len(ch.Values)), func(places []int) bool { return try(number, places) }) || moved
		}
		if !moved {
			step /= 2
		}
	}
	if !finite(best.Cost) {
		return nil
	}
	return best.Trajectory()
}

// shifts returns the places with one change moved by a step, or with a new one that far before the end.
func shifts(places []int, step, count int) (all [][]int) {
	fill := func(from, to, place int) {
		next := slices.Clone(places)
		for k := max(0, from); k < min(to, len(next)); k++ {
			next[k] = place
		}
		all = append(all, next)
	}
	n := len(places)
	for k := 1; k < n; k++ {
		if places[k] != places[k-1] {
			fill(k-step, k, places[k])
			fill(k, k+step, places[k-1])
		}
	}
	for _, place := range [2]int{places[n-1] - 1, places[n-1] + 1} {
		if all == nil && 0 <= place && place < count {
			fill(n-step, n, place)
		}
	}
	return all
}

// solveOn solves the smooth part with the choices of a schedule.
func solveOn(ctx context.Context, p *staged.Program, task *search.Task, from *search.Trial, s *staged.Schedule) *search.Trial {
	guess := p.Following(from.Trajectory(), s)
	values := task.Inner.Transcription().PointValues(guess)
	var objective shooting.Objective
	for i, value := range values[len(values)-len(p.Modes):] {
		objective.Holds = append(objective.Holds, shooting.Hold{Slot: p.Modes[i].Slot, Lower: value, Upper: value})
	}
	objective.Encoded = objective.EncodeHolds()
	t := task.Judge.Measure(task.Inner.Solve(ctx, objective, from.Outcome, guess))
	if !finite(t.Cost) {
		t.Outcome = from.Outcome // for the next to start from
	}
	return t
}

func finite(x float64) bool { return x-x == 0 }
