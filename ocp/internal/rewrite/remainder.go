package rewrite

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Past is what has happened since the start of a model.
type Past struct {
	// States holds those at the present time, or NaN for one that a plan may choose.
	States []float64
	// Parameters is nil unless they have been used, and so can no longer be chosen.
	Parameters []float64
	// Moments are the named times that have passed. Two times within Slack are one.
	Moments []Moment
	Slack   float64
	// Tallies holds what each integral and each peak has come to, in the order of
	// the readings, and Used the same for each integral constraint. Both may be nil.
	Tallies, Used []float64
	// Controls has an entry for each of the user's own.
	Controls []History
	// Slides is set if the whole horizon moves along, with the times that it names.
	Slides bool
}

// Moment holds the states at a time, and the controls that followed.
type Moment struct {
	Time             float64
	States, Controls []float64
}

// History says what a control has been since when, and how often it changed. The value may be NaN.
type History struct {
	Value, Since     float64
	Switches, Starts float64
}

// Take notes the value of a control from a time on. Values is nil for a continuous one.
func (h *History) Take(values []float64, value, time float64) {
	if values != nil {
		if value = values[model.Nearest(values, value)]; value != h.Value {
			if h.Since, h.Switches = time, h.Switches+1; h.Value == values[0] {
				h.Starts++
			}
		}
	}
	h.Value = value
}

// Remainder is what is left of a bound model without phases, on a grid that starts at the present time. It is exact, except that each bound
// and path constraint that the present states break is waived until a time of grace.
func Remainder(whole *model.Model, past *Past, grid []float64, grace float64) (m *model.Model, err error) {
	if whole, err = Eliminate(whole); err != nil {
		return nil, err
	}
	n := len(grid) - 1
	m = whole.Clone()
	if m.Start, m.Last().End, m.Intervals = grid[0], grid[n], n; !m.Last().Free {
		m.Nodes = grid[1:n]
	}
	m.Point = slices.DeleteFunc(m.Point, func(row model.Constraint) bool { return row.Initial && !math.IsNaN(past.States[whole.Started(row)]) })
	if m, err = recall(m, whole, past); err != nil {
		return nil, err
	}
	takeOver(m, past)
	if m = FixEnds(m); m.Start > whole.Start && !past.Slides {
		m = dropBygones(settleReadings(m))
	}
	m = m.Clone()
	ease(m, grace)
	return m, nil
}

// recall puts in what the readings have of the time that has passed.
func recall(m, whole *model.Model, past *Past) (*model.Model, error) {
	g, tally := m.Graph, 0
	var from, to []expr.ID
	for i, r := range whole.Readings {
		early, late, err := whole.Times(r)
		if err != nil {
			return nil, err
		}
		first, last := early.At([]float64{m.Last().End}), late.At([]float64{m.Last().End})
		if past.Slides {
			first, last = min(first+(m.Start-whole.Start), m.Last().End), min(last+(m.Start-whole.Start), m.Last().End)
		}
		now := func(when model.Moment, t float64) expr.ID {
			if t <= m.Start+past.Slack {
				return g.Const(m.Start)
			} else if past.Slides {
				return g.Const(t)
			}
			return when.Node(whole)
		}
		rest, before := g.Var(), math.NaN()
		m.Readings[i].Node, m.Readings[i].From, m.Readings[i].To = rest, now(early, first), now(late, last)
		if r.Kind == model.Integral || r.Kind == model.Peak {
			if tally++; tally <= len(past.Tallies) {
				before = past.Tallies[tally-1]
			}
		}
		switch passed := last < m.Start-past.Slack; {
		case past.Slides:
		case r.Kind == model.At && passed:
			if rest, err = recalled(m, past, r, last); err != nil {
				return nil, err
			}
		case r.Kind == model.Switches:
			rest = g.Add(rest, g.Const(past.Controls[slices.Index(m.ControlNodes(), r.Of)].Switches))
		case r.Kind == model.Starts:
			rest = g.Add(rest, g.Const(past.Controls[slices.Index(m.ControlNodes(), r.Of)].Starts))
		case !finite(before):
		case last <= m.Start+past.Slack:
			rest = g.Const(before)
		case r.Kind == model.Peak:
			rest = g.Binary(expr.Max, rest, g.Const(before))
		default:
			rest = g.Add(rest, g.Const(before))
		}
		from, to = append(from, r.Node), append(to, rest)
	}
	return m.Replaced(from, to), nil
}

// recalled is a value at a time that has passed.
func recalled(m *model.Model, past *Past, r model.Reading, time float64) (expr.ID, error) {
	i := slices.IndexFunc(past.Moments, func(kept Moment) bool { return math.Abs(kept.Time-time) <= past.Slack })
	if i < 0 {
		return 0, r.Place.Errorf("the time %v has passed, and nothing was kept of it", time)
	}
	var values []expr.ID
	for _, v := range slices.Concat([]float64{past.Moments[i].Time}, past.Moments[i].States, past.Moments[i].Controls) {
		values = append(values, m.Graph.Const(v))
	}
	return m.Graph.Replace(r.Of, slices.Concat([]expr.ID{m.Time}, model.Nodes(m.States), m.ControlNodes()), values), nil
}

// takeOver starts the variables and the integral constraints where the past has left them. A bound that a state breaks becomes a path constraint.
func takeOver(m *model.Model, past *Past) {
	for i, x := range past.States {
		v := &m.States[i]
		row := model.Constraint{Name: "the bounds of " + v.Name, Node: v.Node, Lower: math.Inf(-1), Upper: math.Inf(1)}
		if !math.IsNaN(x) {
			v.Initial = x
		}
		switch {
		case x < v.Lower:
			row.Lower, v.Lower = v.Lower, row.Lower
		case x > v.Upper:
			row.Upper, v.Upper = v.Upper, row.Upper
		default:
			continue
		}
		m.Path = append(m.Path, row)
	}
	for i, h := range past.Controls {
		if u := &m.Controls[i]; !math.IsNaN(h.Value) && (u.Slew != nil || u.Values != nil || m.PreviousOf(i) >= 0) {
			u.Before, u.Since, u.Counted = h.Value, h.Since, max(u.Counted, h.Since)
		}
	}
	m.BoundPrevious()
	for i, v := range past.Parameters {
		q := &m.Parameters[i]
		q.Lower, q.Upper, q.Values = v, v, nil
	}
	for i := range min(len(m.Integral), len(past.Used)) {
		m.Integral[i].Lower -= past.Used[i]
		m.Integral[i].Upper -= past.Used[i]
	}
}

// dropBygones drops each pin and each point constraint that the past has settled. It warns of a constraint that is broken.
func dropBygones(m *model.Model) *model.Model {
	m.Point = slices.DeleteFunc(m.Point, func(row model.Constraint) bool {
		if !m.Graph.Fixed(row.Node) {
			return false
		}
		if v := m.Graph.Current(row.Node); !(v >= row.Lower-1e-6 && v <= row.Upper+1e-6) {
			m.Warnings = append(m.Warnings, fmt.Sprintf("the constraint %q was missed, and no plan can mend that now", row.Name))
		}
		return true
	})
	pins, texts := m.Pins, m.PinTexts
	m.Pins, m.PinTexts = nil, nil
	for i, pin := range pins {
		if !m.Graph.Fixed(pin) {
			m.Pins, m.PinTexts = append(m.Pins, pin), append(m.PinTexts, texts[i])
		}
	}
	return m
}

// ease waives, until a time of grace, each path constraint that the start breaks.
func ease(m *model.Model, grace float64) {
	g := m.Graph
	for i, row := range m.Path {
		v, early := m.AtStart(row.Node), g.Binary(expr.Less, m.Time, g.Const(grace))
		breach, middle := v-min(max(v, row.Lower), row.Upper), (row.Lower+row.Upper)/2
		switch {
		case breach == 0 || !finite(v):
			continue
		case row.Condition:
			m.Path[i] = row.Unless(g, early)
		case breach < 0:
			m.Path[i].Node = g.If(early, g.Const(min(row.Lower-breach, middle)), row.Node)
		default:
			m.Path[i].Node = g.If(early, g.Const(max(row.Upper-breach, middle)), row.Node)
		}
		size := 0.0
		for _, term := range g.Terms(row.Node) {
			size += math.Abs(m.AtStart(term))
		}
		if m.Eased = true; !(math.Abs(breach) <= 1e-6*size) {
			m.Broken = append(m.Broken, row.Name)
		}
	}
}
