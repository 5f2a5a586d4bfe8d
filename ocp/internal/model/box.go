package model

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// This file finds where the variables can be, by interval arithmetic.

// Enclose returns, by ID, the range of each node under some running formulas on every feasible trajectory.
func (m *Model) Enclose(roots ...expr.ID) []interval.Interval {
	return interval.Over(m.Graph, m.Inputs(), m.Box(), roots...)
}

// Box returns the range of each of the Inputs. A state is no farther from its initial value than its rate can take it.
func (m *Model) Box() []interval.Interval {
	box, _ := m.boxes()
	return box
}

// PointBox returns the range of each of the PointInputs.
func (m *Model) PointBox() (box []interval.Interval) {
	var read []expr.ID
	for _, r := range m.Readings {
		read = append(read, r.Of)
	}
	ranges := m.Enclose(read...)
	for _, r := range m.Readings {
		box = append(box, r.Range(ranges[r.Of]))
	}
	for _, q := range m.Parameters {
		box = append(box, interval.Interval{Lo: q.Lower, Hi: q.Upper})
	}
	return append(box, m.Ranges()...)
}

// Range is that of a reading, given that of its formula.
func (r Reading) Range(of interval.Interval) interval.Interval {
	switch r.Kind {
	case At, Peak:
		return of
	case Integral:
		return interval.All()
	}
	return interval.Interval{Hi: math.Inf(1)}
}

// BoxBetween is [Model.Box] for the points within an interval, where the steps may see a state beyond its bounds.
func (m *Model) BoxBetween() []interval.Interval {
	_, loose := m.boxes()
	return loose
}

func (m *Model) boxes() (box, loose []interval.Interval) {
	const passes = 3
	box, loose = m.bounds(), m.bounds()
	horizon, rates := interval.Interval{Hi: box[0].Hi - m.Start}, interval.NewEnclosure(m.Graph, m.Inputs(), m.Rates...)
	for i := 0; i < len(m.States) && !m.Scheme.Discrete; i++ {
		loose[1+i] = interval.All()
	}
	for range passes {
		ranges := rates.Over(loose)
		for i, x := range m.States {
			move := interval.Apply(expr.Mul, horizon, ranges[m.Rates[i]], horizon)
			if finite(x.Initial) && !move.Empty() && (m.Resets == nil || m.Resets[i] == x.Node) {
				loose[1+i] = loose[1+i].Meet(interval.Interval{Lo: x.Initial + move.Lo, Hi: x.Initial + move.Hi})
				box[1+i] = box[1+i].Meet(loose[1+i])
			}
		}
	}
	return box, loose
}

// bounds are those that are declared, or that a path constraint on a single control states.
func (m *Model) bounds() []interval.Interval {
	ranges, inputs := m.Ranges(), m.Inputs()
	box := []interval.Interval{{Lo: m.Start, Hi: ranges[len(ranges)-1].Hi}}
	for _, v := range m.Variables() {
		box = append(box, interval.Interval{Lo: v.Lower, Hi: v.Upper})
	}
	for _, row := range m.Path {
		base, limits := row.Limits(m.Graph)
		if j := slices.Index(inputs[:len(box)], base); j > len(m.States) && !box[j].Meet(limits).Empty() {
			box[j] = box[j].Meet(limits)
		}
	}
	controls := box[len(box)-len(m.Controls):]
	for i, u := range m.Controls {
		if u.Previous {
			controls[i] = m.Controls[u.Of].withEarlier(controls[u.Of])
		}
	}
	return append(append(box, interval.Interval{Hi: float64(len(m.Phases) - 1)}), ranges...)
}

// Limits returns what a constraint limits, without its constant factor and term, and the range that it leaves that.
func (c Constraint) Limits(g *expr.Graph) (base expr.ID, within interval.Interval) {
	base, slope, offset := g.Peel(c.Node)
	a, b := (c.Lower-offset)/slope, (c.Upper-offset)/slope
	return base, interval.Interval{Lo: min(a, b), Hi: max(a, b)}
}

// Travel estimates the range that each state keeps to, from a few passes of Picard's iteration. It proves nothing.
func (m *Model) Travel() []interval.Interval {
	const passes = 3
	box, limits := m.bounds(), m.bounds()
	horizon, enclosure := interval.Interval{Hi: m.Last().End - m.Start}, interval.NewEnclosure(m.Graph, m.Inputs(), slices.Concat(m.Rates, m.Resets)...)
	for i, x := range m.States {
		if finite(x.Initial) {
			box[1+i] = interval.Point(x.Initial)
		}
	}
	for range passes {
		ranges := enclosure.Over(box)
		for i, x := range m.States {
			from := interval.Point(x.Initial)
			if m.Resets != nil && m.Resets[i] != x.Node && len(m.Phases) > 1 {
				from = from.Join(m.entered(i, box))
			}
			if move := interval.Apply(expr.Mul, horizon, ranges[m.Rates[i]], horizon); finite(x.Initial) && !move.Empty() {
				box[1+i] = limits[1+i].Meet(interval.Apply(expr.Add, from, move, move))
			}
		}
	}
	return box[1:][:len(m.States)]
}

// entered encloses a state after its resets, phase by phase.
func (m *Model) entered(state int, box []interval.Interval) interval.Interval {
	box, all := slices.Clone(box), interval.None()
	for phase := 1; phase < len(m.Phases); phase++ {
		box[len(box)-len(m.Phases)-1] = interval.Point(float64(phase))
		all = all.Join(interval.Over(m.Graph, m.Inputs(), box, m.Resets[state])[m.Resets[state]])
	}
	return all
}
