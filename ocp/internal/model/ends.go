package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// This file finds where the ends of the phases can be, and where they are guessed to be.

// Phase is a stretch of the horizon.
type Phase struct {
	Name string
	// Node stands for the time at which it ends.
	Node expr.ID
	// End is that time or, if it is Free, its guess, which may be NaN. Min and Max are then its limits.
	End, Min, Max float64
	Free          bool
	// Intervals is the number that it asks for, or 0.
	Intervals int
	// Resets is set if a state jumps on entering.
	Resets bool
	// Continues marks a leg: a phase that a pass has cut off the one before, so that nothing jumps between them.
	// Tied marks one that also keeps its length in proportion to that of the one before.
	Continues, Tied bool
}

// Last is the phase that ends at the final time.
func (d *Declarations) Last() *Phase { return &d.Phases[len(d.Phases)-1] }

// Ends are the nodes of the ends of the phases.
func (d *Declarations) Ends() []expr.ID {
	ids := make([]expr.ID, len(d.Phases))
	for i, ph := range d.Phases {
		ids[i] = ph.Node
	}
	return ids
}

// Ranges returns where each phase can end, given their order.
func (d *Declarations) Ranges() []interval.Interval {
	ranges, earliest := make([]interval.Interval, len(d.Phases)), d.Start
	for i, ph := range d.Phases {
		if ranges[i] = interval.Point(ph.End); ph.Free {
			ranges[i] = interval.Interval{Lo: ph.Min, Hi: ph.Max}
		}
		earliest = max(earliest, ranges[i].Lo)
		ranges[i].Lo = earliest
	}
	for i := len(ranges) - 2; i >= 0; i-- {
		ranges[i].Hi = min(ranges[i].Hi, ranges[i+1].Hi)
	}
	return ranges
}

// settleEnds refuses phases that cannot follow one another, and fixes each end that their order leaves no room.
func (d *Declarations) settleEnds() error {
	if !d.Phased {
		return nil
	}
	earliest, ranges := d.Start, d.Ranges()
	for i, ph := range d.Phases {
		latest := ph.End
		if ph.Free {
			latest = ph.Max
		}
		if latest <= earliest && i == len(d.Phases)-1 {
			return Field("End", -1).Errorf("the final time is at most %v, which leaves the last phase no time", latest)
		} else if latest <= earliest {
			return Field("Phases.End", i).Errorf("%s ends at %v at the latest, and cannot begin before %v; an end is a time, not a duration", ph.Name, latest, earliest)
		}
		if earliest = ranges[i].Lo; ranges[i].Lo == ranges[i].Hi {
			d.Phases[i].End, d.Phases[i].Free = earliest, false
		}
	}
	return nil
}

// VagueEnd reports whether the guess of a free final time is just the middle of its range. A maximum is often generous.
func (d *Declarations) VagueEnd() bool {
	last := d.Last()
	return last.Free && last.End == (max(d.Start, last.Min)+last.Max)/2
}

// NominalEnds returns rising ends for the phases, near some proposed ones or else the guesses.
func (d *Declarations) NominalEnds(proposed []float64) []float64 {
	n, ends, ranges := len(d.Phases), slices.Clone(proposed), d.Ranges()
	if len(ends) != n {
		ends = d.guessedEnds(ranges)
	}
	// No phase may be empty, so each keeps a little room from the fixed ends around it.
	before := d.Start
	for i := range ends {
		next := i + slices.IndexFunc(ranges[i:], func(r interval.Interval) bool { return r.Lo == r.Hi })
		room, latest := 1e-3*(max(ends[n-1], ranges[n-1].Lo)-d.Start)/float64(n), math.Inf(1)
		if next >= i {
			room = min(room, (ranges[next].Lo-before)/float64(next-i+2))
			latest = ranges[next].Lo - room*float64(next-i)
		}
		if ends[i] = min(max(ends[i], before+cmp.Or(room, 1e-9)), latest); next == i {
			ends[i] = latest
		}
		before = ends[i]
	}
	return ends
}

// guessedEnds spreads the ends that have no guess evenly between those that have.
func (d *Declarations) guessedEnds(ranges []interval.Interval) []float64 {
	n, known := len(d.Phases), d.Start
	ends := make([]float64, n)
	for i, ph := range d.Phases[:n-1] {
		if ends[i] = ph.End; finite(ph.End) {
			known = max(known, ph.End)
		}
	}
	last, horizon := ranges[n-1], d.Last().End-d.Start
	if d.VagueEnd() { // the horizon then starts at ten times the shortest, or at one unit
		horizon = min(horizon, max(1, 10*(max(known, last.Lo)-d.Start)))
	}
	if ends[n-1] = d.Start + horizon; n > 1 && ends[n-1] <= max(known, ranges[n-2].Lo) {
		ends[n-1] = min(last.Hi, d.Start+2*(max(known, last.Lo)-d.Start))
	}
	before := d.Start
	for i, r := range ranges {
		if next := i + slices.IndexFunc(ends[i:], finite); next > i {
			share := before + (ends[next]-before)/float64(next-i+1)
			room := (min(r.Hi, ends[next]) - r.Lo) / 10
			ends[i] = min(max(share, r.Lo+room), r.Hi-room)
		}
		before = ends[i]
	}
	return ends
}

// Moment is a time: Fixed, plus multiples of the free ends of the phases.
type Moment struct {
	Fixed     float64
	Multiples []Multiple
}

// Multiple is a factor times the end of a phase.
type Multiple struct {
	Phase  int
	Factor float64
}

// At is the time for some ends of the phases.
func (t Moment) At(ends []float64) float64 {
	sum := t.Fixed
	for _, m := range t.Multiples {
		sum += m.Factor * ends[m.Phase]
	}
	return sum
}

// Slope is how fast the time moves with the end of a phase.
func (t Moment) Slope(phase int) (sum float64) {
	for _, m := range t.Multiples {
		if m.Phase == phase {
			sum += m.Factor
		}
	}
	return sum
}

// MovesAs reports whether two times keep their distance.
func (t Moment) MovesAs(other Moment) bool {
	return !slices.ContainsFunc(slices.Concat(t.Multiples, other.Multiples), func(m Multiple) bool { return math.Abs(t.Slope(m.Phase)-other.Slope(m.Phase)) > 1e-12 })
}

// Node is the time as a formula of the ends of a model.
func (t Moment) Node(m *Model) expr.ID {
	id := m.Graph.Const(t.Fixed)
	for _, k := range t.Multiples {
		id = m.Graph.Add(id, m.Graph.Scale(k.Factor, m.Phases[k.Phase].Node))
	}
	return id
}

// Times returns the two times of a reading, in a model that is bound.
func (m *Model) Times(r Reading) (from, to Moment, err error) {
	if from, err = m.moment(r.From, r.Place); err != nil || r.From == r.To {
		return from, from, err
	}
	to, err = m.moment(r.To, r.Place)
	return from, to, err
}

func (m *Model) moment(time expr.ID, place Place) (t Moment, err error) {
	g, terms := m.Graph, []expr.ID{time}
	if g.Node(time).Op.Arity() > 0 {
		var fixed, at []expr.ID
		for _, ph := range m.Phases {
			if !ph.Free {
				fixed, at = append(fixed, ph.Node), append(at, g.Const(ph.End))
			}
		}
		terms = g.Terms(g.Fold(g.Replace(time, fixed, at)))
	}
	for _, term := range terms {
		base, factor, _ := g.Peel(g.Fold(term))
		i := slices.IndexFunc(m.Phases, func(ph Phase) bool { return ph.Node == base })
		switch v, constant := g.Value(base); {
		case constant:
			t.Fixed += factor * v
		case i >= 0 && m.Phases[i].Free:
			t.Multiples = append(t.Multiples, Multiple{i, factor})
		case i >= 0:
			t.Fixed += factor * m.Phases[i].End
		case m.Chosen(base):
			return t, place.Errorf("a time that reads a parameter needs the default method, with no pins and no program")
		case m.Phased:
			return t, place.Errorf("a time must be a constant, a parameter, the end of a phase, or a sum of multiples of those, such as tf / 2")
		default:
			return t, place.Errorf("a time must be a constant, a parameter, tf, or a fraction such as tf / 2")
		}
	}
	return t, nil
}

// Keeping returns the time that is t under the guessed ends, and keeps its share of its phase.
func (m *Model) Keeping(t float64) expr.ID {
	g, guesses := m.Graph, m.NominalEnds(nil)
	guesses[len(guesses)-1] = m.Last().End
	i, _ := slices.BinarySearch(guesses[:len(guesses)-1], t)
	start, from := m.Start, g.Const(m.Start)
	if i > 0 {
		start, from = guesses[i-1], m.Phases[i-1].Node
	}
	switch share := (t - start) / (guesses[i] - start); {
	case t == guesses[i]:
		return m.Phases[i].Node
	case m.Phases[i].Free || i > 0 && m.Phases[i-1].Free:
		return g.Add(g.Scale(1-share, from), g.Scale(share, m.Phases[i].Node))
	}
	return g.Const(t)
}

// FreeEnds are the nodes of the ends that the solver chooses.
func (d *Declarations) FreeEnds() (ids []expr.ID) {
	for _, ph := range d.Phases {
		if ph.Free {
			ids = append(ids, ph.Node)
		}
	}
	return ids
}

// EndingPhases returns the model with each value at a time read in the phase that a function gives for that time.
func (m *Model) EndingPhases(phase func(Moment) int) *Model {
	c := m.Clone()
	for i, r := range c.Readings {
		if when, _, err := m.Times(r); err == nil && r.Kind == At { // whoever places the reading has the error
			c.Readings[i].Of = m.Graph.Replace(r.Of, []expr.ID{m.Phase}, []expr.ID{m.Graph.Const(float64(phase(when)))})
		}
	}
	return c
}

// ByPhase returns the running formula that has a value in each phase.
func (m *Model) ByPhase(values []float64) expr.ID {
	if slices.Min(values) == slices.Max(values) {
		return m.Graph.Const(values[0])
	}
	places := make([]float64, len(values))
	for i := range places {
		places[i] = float64(i)
	}
	table, _ := expr.NewTable([][]float64{places}, values, 0) // only a spline can fail
	return m.Graph.Read(table, m.Phase, expr.Zero)
}

// PerPhase is [Model.ByPhase] for so many phases, which need not be the model's own yet.
func (m *Model) PerPhase(phases int, value func(phase int) float64) expr.ID {
	values := make([]float64, phases)
	for i := range values {
		values[i] = value(i)
	}
	return m.ByPhase(values)
}
