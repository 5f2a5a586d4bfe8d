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

// Options are the choices that a timeline is laid out by.
type Options struct {
	// Ends proposes the nominal end of each phase. By default they are the guesses.
	Ends []float64
	// Moving, unless it is nil, holds nodes that may leave their nominal times, and Staying those that may not.
	Moving, Staying []float64
}

// Timeline is a model on nominal time: all is laid out as though each phase ended at its guess.
type Timeline struct {
	Horizon
	// Model reads the phase off the time. Its resets act only on entering a phase.
	Model *model.Model
	// Ends holds the nominal end of each phase, and Ranges where it can really be.
	Ends   []float64
	Ranges []interval.Interval
	// Intervals is the number that a grid is to have, unless it needs more.
	Intervals int
	// Times holds the first and the last time of each of the model's readings.
	Times [][2]Instant
	// Stops holds the end of each leg. Unless it is +Inf, the final time must stay before Latest, where a formula jumps.
	Stops  []Stop
	Latest float64
	// fences holds the pairs of times that keep their order only because legs do.
	fences [][2]Stop
}

const defaultIntervals = 100

// Lay lays out a model whose fixed ends are numbers.
func Lay(m *model.Model, o Options) (*Timeline, error) {
	const mostNudges = 5
	for nudges := 0; ; nudges++ {
		t := newTimeline(m, o)
		named, err := t.placeReadings()
		if err == nil && t.Phases != nil {
			err = t.layLegs(named, o)
		} else if err == nil && t.FreeEnd {
			t.settleEnd(o.Ends == nil && m.VagueEnd())
		}
		if !errors.Is(err, errTimesMeet) || nudges == mostNudges || o.Moving != nil {
			return t, err
		}
		o.Ends = t.nudged()
	}
}

func newTimeline(m *model.Model, o Options) *Timeline {
	t := &Timeline{Model: m, Ranges: m.Ranges(), Intervals: cmp.Or(m.Intervals, defaultIntervals), Latest: math.Inf(1), Ends: []float64{m.Last().End}}
	t.Horizon = Horizon{Graph: m.Graph, Time: m.Time, Origin: m.Origin, Start: m.Start}
	if m.Phased || o.Moving != nil {
		t.Ends = m.NominalEnds(o.Ends)
	} else if t.FreeEnd = m.Last().Free; t.FreeEnd {
		t.Final = m.Last().Node
		copy(t.Ends, o.Ends)
	}
	if t.End = t.Ends[len(t.Ends)-1]; !m.Phased && o.Moving == nil {
		return t
	}
	for i, ph := range m.Phases {
		t.Phases = append(t.Phases, Phase{Name: ph.Name, End: t.Ends[i], Intervals: ph.Intervals, Resets: ph.Resets, Continues: ph.Continues, Tied: ph.Tied})
		if ph.Free || o.Moving != nil {
			t.Clock = &Clock{Time: len(m.States), Pace: len(m.States) + 1}
		}
	}
	t.shareIntervals()
	t.selectPhases()
	return t
}

// placeReadings finds their times, and returns them as stops.
func (t *Timeline) placeReadings() (named []Stop, err error) {
	for _, r := range t.Model.Readings {
		from, to, err := t.Model.Times(r)
		if err != nil {
			return nil, err
		}
		var times [2]Instant
		for i, when := range [2]model.Moment{from, to} {
			stop := t.stopAt(when)
			if times[i], named = (Instant{Fixed: stop.At}), append(named, stop); t.FreeEnd {
				times[i] = Instant{Fixed: when.Fixed, Share: when.Slope(0)}
			}
			if !(stop.At >= t.Start-t.Moment() && stop.At <= t.End+t.Moment()) {
				return nil, t.outside(r.Place, stop.At)
			}
		}
		if first, last := times[0].At(t.End), times[1].At(t.End); last < first && r.Kind != model.At {
			return nil, r.Place.Errorf("%v runs backwards, from %v to %v", r.Word(), t.Model.Origin+first, t.Model.Origin+last)
		}
		t.Times = append(t.Times, times)
	}
	return named, nil
}

func (t *Timeline) outside(place model.Place, time float64) error {
	origin, guessed := t.Model.Origin, ""
	if t.Clock != nil {
		guessed = "with the ends as they are guessed, "
	}
	return place.Errorf("%sthe time %v is outside the horizon [%v, %v]", guessed, origin+time, origin+t.Start, origin+t.End)
}

// Named lists the times that the formulas name.
func (t *Timeline) Named() (times []Instant) {
	for _, both := range t.Times {
		if times = append(times, both[0]); both[1] != both[0] {
			times = append(times, both[1])
		}
	}
	return times
}

// Breaks returns the times at which the model's formulas jump, or a table has a corner, as [Horizon.Edges] does.
func (t *Timeline) Breaks(most int) (breaks []Instant, sure bool) {
	m := t.Model
	roots := m.Running()
	if breaks, sure = t.Edges(t.Graph, roots, most); len(m.Lookups) == 0 || m.Scheme.Discrete { // whose grid is part of the model
		return breaks, sure
	}
	all := slices.Concat(breaks, t.corners(roots, cmp.Or(m.Intervals, limit.Intervals)))
	slices.SortFunc(all, func(a, b Instant) int { return cmp.Compare(a.At(t.End), b.At(t.End)) })
	if all = slices.CompactFunc(all, func(a, b Instant) bool { return t.Same(a.At(t.End), b.At(t.End)) }); len(all) < most {
		return all, sure
	}
	return breaks, sure
}

// Grid returns the grid with a node at each time that the model needs. It may have at most so many edges.
func (t *Timeline) Grid(most int) (grid Grid, sure bool, err error) {
	marks, sure := t.Breaks(most)
	if len(marks) >= most {
		return nil, false, model.Field("Intervals", -1).Errorf("the formulas jump in time more often than the limit of %d intervals allows", most)
	}
	for _, node := range t.Model.Nodes {
		marks = append(marks, Instant{Fixed: node})
	}
	return t.NewGrid(t.Intervals, append(marks, t.Named()...)), sure, nil
}

// Stations returns the first and the last node of each of the model's readings on a grid.
func (t *Timeline) Stations(grid Grid) [][2]int {
	stations := make([][2]int, len(t.Times))
	for i, times := range t.Times {
		times[0].After = times[0] != times[1]
		stations[i] = [2]int{grid.Node(times[0], t.End), grid.Node(times[1], t.End)}
	}
	return stations
}
