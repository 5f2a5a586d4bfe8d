package timeline

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file cuts the phases into legs. Where the time is nominal, each time that a formula
// names ends a leg, so that a constraint can tie the clock to it.

// Stop is a nominal time that must be a node, with the real time that it stands for.
type Stop struct {
	At float64
	model.Moment
	// Loose marks one that stands for no time, and may be anywhere.
	Loose bool
}

var errTimesMeet = errors.New("ocp: two times that the formulas name are the same at every guess tried")

func (t *Timeline) stopAt(when model.Moment) Stop {
	at := when.At(t.Ends)
	if end := t.Ends[model.Nearest(t.Ends, at)]; t.Same(end, at) {
		at = end
	}
	return Stop{At: at, Moment: when}
}

func fixedStop(at float64) Stop { return Stop{At: at, Moment: model.Moment{Fixed: at}} }

// endOf is the stop at which a phase ends.
func (t *Timeline) endOf(phase int) Stop {
	if t.Model.Phases[phase].Free {
		return Stop{At: t.Ends[phase], Moment: model.Moment{Multiples: []model.Multiple{{Phase: phase, Factor: 1}}}}
	}
	return fixedStop(t.Ends[phase])
}

func (t *Timeline) layLegs(named []Stop, o Options) error {
	for i := range t.Phases {
		t.Stops = append(t.Stops, t.endOf(i))
	}
	if t.Clock != nil {
		for _, at := range slices.Concat(t.edgesToFence(), o.Staying) {
			named = append(named, fixedStop(at))
		}
		for _, at := range o.Moving {
			named = append(named, Stop{At: at, Loose: true})
		}
		if err := t.addStops(named, o.Staying); err != nil {
			return err
		}
	}
	before, followsEnd := fixedStop(t.Start), false
	for i, s := range t.Stops {
		leg := Leg{End: s.At, Phase: t.PhaseAt(math.Nextafter(s.At, math.Inf(-1)))}
		isEnd := s.At == t.Ends[leg.Phase]
		if i > 0 && (!isEnd || !followsEnd) && !s.Loose && !before.Loose && !s.MovesAs(before.Moment) {
			t.fences = append(t.fences, [2]Stop{before, s})
		}
		before, followsEnd = s, isEnd
		if leg.Real = t.Ranges[leg.Phase]; !isEnd {
			leg.Real.Lo = t.Start
		}
		if s.Multiples == nil && !s.Loose {
			leg.Real = interval.Point(s.At)
		}
		t.Legs = append(t.Legs, leg)
	}
	return nil
}

// addStops ends a leg at each named time, except within a phase in which nothing moves: there the nominal time is the real one.
func (t *Timeline) addStops(named []Stop, staying []float64) error {
	moves := make([]bool, len(t.Phases))
	for _, s := range slices.Concat(t.Stops, named) {
		if s.Multiples != nil || s.Loose {
			moves[t.PhaseAt(s.At)], moves[t.PhaseAt(math.Nextafter(s.At, math.Inf(-1)))] = true, true
		}
	}
	for _, s := range named {
		i := slices.IndexFunc(t.Stops, func(other Stop) bool { return t.Same(other.At, s.At) })
		switch {
		case i >= 0 && !s.MovesAs(t.Stops[i].Moment) && !s.Loose && !slices.Contains(staying, s.At):
			return errTimesMeet
		case i < 0 && moves[t.PhaseAt(s.At)] && !t.Same(s.At, t.Start):
			t.Stops = append(t.Stops, s)
		}
		if len(t.Stops) > limit.Samples {
			return model.Field("Phases", -1).Errorf("the formulas name, or jump at, more than %d times within phases whose ends are free", limit.Samples)
		}
	}
	slices.SortFunc(t.Stops, func(a, b Stop) int { return cmp.Compare(a.At, b.At) })
	return nil
}

// edgesToFence returns the times at which the formulas jump. A free final time must stay before the next one.
func (t *Timeline) edgesToFence() (times []float64) {
	roots, longer, latest := t.Model.Running(), t.Horizon, t.Ranges[len(t.Ranges)-1].Hi
	if t.OnlyAtGates(t.TimeJumps(t.Graph, roots...)) {
		return nil
	}
	longer.End = max(t.End, min(latest, t.Start+4*(t.End-t.Start)))
	fence := longer.End
	edges, _ := longer.Edges(t.Graph, roots, 8*limit.Samples) // the grid says whether they are sure
	for _, edge := range edges {
		if edge.Fixed <= t.End || t.Same(edge.Fixed, t.End) {
			times = append(times, edge.Fixed)
		} else {
			fence = min(fence, edge.Fixed)
		}
	}
	if fence < latest {
		t.Latest, t.fences = fence, append(t.fences, [2]Stop{t.endOf(len(t.Phases) - 1), fixedStop(fence)})
	}
	return times
}

// Fenced reports whether the order of the legs may hold an end back.
func (t *Timeline) Fenced() bool { return t.fences != nil }

// Across returns some real ends of the phases with each that a fence holds put across it, and then a
// share of the horizon further. It returns nil if none is held.
func (t *Timeline) Across(ends []float64, leap float64) []float64 {
	horizon := ends[len(ends)-1] - t.Start
	near, moved, held := 1e-5*horizon, slices.Clone(ends), false
	for _, fence := range t.fences {
		first, second := fence[0].Moment, fence[1].Moment
		if second.At(ends)-first.At(ends) > near {
			continue
		}
		for _, m := range slices.Concat(second.Multiples, first.Multiples) {
			i, slope := m.Phase, first.Slope(m.Phase)-second.Slope(m.Phase)
			side := math.Copysign(1, slope)
			room := min(horizon/4, max(side*(t.Ranges[i].Lo-ends[i]), side*(t.Ranges[i].Hi-ends[i])))
			if slope == 0 || room <= near {
				continue
			}
			// A short leg would get few intervals, so the end goes at least halfway to the next time that it would meet.
			nearest := room
			for _, other := range t.Stops {
				if distance := side * (other.Moment.At(ends) - ends[i]); distance > near {
					nearest = min(nearest, distance)
				}
			}
			moved[i], held = ends[i]+side*min(room, nearest/2+leap*horizon), true
			break
		}
	}
	if !held {
		return nil
	}
	return moved
}

// RealTimes turns nominal times into real ones, given the clock. They rise, and meet each end that is fixed to the bit.
func (h *Horizon) RealTimes(nominal, clock []float64) []float64 {
	times, start, first := make([]float64, len(nominal)), h.Start, 0
	for last := range times {
		if last+1 < len(times) && !h.IsGate(nominal, last) {
			continue
		}
		allowed := h.LegAt(nominal, last).Real
		end := max(start, min(max(clock[last], allowed.Lo), allowed.Hi))
		for k := first; k < last; k++ {
			times[k] = min(end, start+(end-start)*(nominal[k]-nominal[first])/(nominal[last]-nominal[first]))
		}
		times[last], start, first = end, end, last+1
	}
	return times
}

// NominalTimes puts real times on the legs, phase by phase if they come with as many ends.
func (t *Timeline) NominalTimes(actual, ends []float64) []float64 {
	own, nominal := append([]float64{actual[0]}, ends...), append([]float64{t.Start}, t.Ends...)
	if len(own) != len(nominal) {
		own, nominal = []float64{actual[0], actual[len(actual)-1]}, []float64{t.Start, t.End}
	}
	times, i := make([]float64, len(actual)), 1
	for k, time := range actual {
		for i < len(own)-1 && time > own[i] {
			i++
		}
		if times[k] = nominal[i]; time < own[i] {
			times[k] = nominal[i-1] + (nominal[i]-nominal[i-1])*(time-own[i-1])/(own[i]-own[i-1])
		}
	}
	return times
}
