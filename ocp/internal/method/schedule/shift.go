package schedule

import (
	"context"
	"slices"

	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// shifted improves a schedule with few changes by a compass search over their times. The
// relaxation of a jump in a state is too weak to say when it should come.
func shifted(ctx context.Context, p *staged.Program, task *search.Task, first *search.Trial, s *staged.Schedule) *shooting.Trajectory {
	const mostSolves = 200
	best, last := solveOn(ctx, p, task, first, s), task.Inner.Work().Solves+mostSolves
	intervals, noise := len(s.Places[0]), 1e-5*task.Inner.Transcription().CostScale()
	tried := map[string]bool{keyOf(s): true}
	spare := func() bool { return task.Inner.Work().Solves < last && task.Judge.Spare(ctx) }
	// try keeps a new schedule that is no worse, since two limits may bind at once.
	try := func(number int, move shift) bool {
		if !spare() {
			return false
		}
		before := s.Places[number]
		s.Places[number] = slices.Clone(before)
		for k := max(0, move.from); k < min(move.to, intervals); k++ {
			if p.Allows(p.Choices[number], move.place, k) {
				s.Places[number][k] = move.place
			}
		}
		if key := keyOf(s); !tried[key] {
			tried[key] = true
			if t := solveOn(ctx, p, task, best, s); finite(t.Cost) && t.Cost <= best.Cost+noise {
				best = t
				return true
			}
		}
		s.Places[number] = before
		return false
	}
	for step := (intervals + 3) / 4; step > 0 && spare(); {
		moved := false
		for number, ch := range p.Choices {
			moved = slices.ContainsFunc(shifts(s.Places[number], step, len(ch.Values)), func(move shift) bool { return try(number, move) }) || moved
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

// keyOf lists the changes of a schedule.
func keyOf(s *staged.Schedule) string {
	var line wire.Line
	for _, places := range s.Places {
		for k, place := range places {
			if k == 0 || place != places[k-1] {
				line = line.Int(k).Int(place)
			}
		}
	}
	return string(line)
}

// shift gives the intervals from one up to another the value at a place.
type shift struct {
	from, to, place int
}

// shifts returns those that move one change by a step or, if there is none, that make one so far before the end.
func shifts(places []int, step, count int) (all []shift) {
	n := len(places)
	for k := 1; k < n; k++ {
		if places[k] != places[k-1] {
			all = append(all, shift{k - step, k, places[k]}, shift{k, k + step, places[k-1]})
		}
	}
	for _, place := range [2]int{places[n-1] - 1, places[n-1] + 1} {
		if all == nil && 0 <= place && place < count {
			all = append(all, shift{n - step, n, place})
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
