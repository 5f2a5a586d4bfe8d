package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file carries trajectories through the legs of a horizon.

// At returns a variable with the bounds that it has at node k.
func (m *Model) At(v Variable, times []float64, k int) Variable {
	if v.Within != nil {
		span := v.Within[m.LegAt(times, k).Phase]
		v.Lower, v.Upper = span.Lo, span.Hi
	}
	return v
}

// clampAt moves a value of a variable into those bounds.
func (m *Model) clampAt(v *Variable, times []float64, k int, x float64) float64 {
	if v.Within == nil {
		return v.clamp(x)
	}
	span := v.Within[m.LegAt(times, k).Phase]
	return min(max(x, span.Lo), span.Hi)
}

// NameAt returns what a constraint is called at node k. That is empty where it does not hold.
func (m *Model) NameAt(c Constraint, times []float64, k int) string {
	if c.Names == nil {
		return c.Name
	}
	return c.Names[m.LegAt(times, k).Phase]
}

// When is the user's time at node k.
func (m *Model) When(tr *Trajectory, k int) float64 {
	if m.Clock == nil {
		return m.Origin + tr.Time[k]
	}
	return m.Origin + tr.States[m.Clock.Time][k]
}

// Gates carries states across gates.
type Gates struct {
	model   *Model
	program *expr.Program
}

// NewGates returns nil for a model that has none.
func NewGates(m *Model) *Gates {
	if len(m.Legs) < 2 {
		return nil
	}
	return &Gates{m, m.Graph.Program(m.Inputs(), m.Resets)}
}

// Cross resets the states x at gate k of a trajectory, which gives the new pace.
func (g *Gates) Cross(x []float64, tr *Trajectory, k int) {
	tr.Load(g.program.In(), k)
	copy(g.program.In()[1:], x[:len(tr.States)])
	if g.program.Eval(x[:len(tr.States)], nil); g.model.Clock != nil {
		x[g.model.Clock.Pace] = tr.States[g.model.Clock.Pace][k+1]
	}
}

// confine moves a trajectory into the bounds of each phase. A gate shows the controls before it.
func (m *Model) confine(tr *Trajectory) {
	if len(m.Legs) < 2 {
		return
	}
	series := slices.Concat(tr.States, tr.Controls)
	for i, v := range slices.Concat(m.States, m.Controls) {
		for k, x := range series[i] {
			if len(series[i]) < len(tr.Time) && m.IsGate(tr.Time, k) {
				x = series[i][k-1]
			}
			series[i][k] = m.clampAt(&v, tr.Time, k, x)
		}
	}
}

// setClock gives each leg of a guess a steady pace. End proposes when a leg ends, given its last node and its start.
func (m *Model) setClock(tr *Trajectory, end func(first, last int, start float64) float64) {
	const slowest = 1e-3
	if m.Clock == nil {
		return
	}
	clock, pace, start, first := tr.States[m.Clock.Time], tr.States[m.Clock.Pace], m.Start, 0
	for last := range tr.Time {
		if last+1 < len(tr.Time) && !m.IsGate(tr.Time, last) {
			continue
		}
		allowed := m.LegAt(tr.Time, last).Real
		rate := max(slowest, (min(max(end(first, last, start), allowed.Lo), allowed.Hi)-start)/(tr.Time[last]-tr.Time[first]))
		for k := first; k <= last; k++ {
			clock[k], pace[k] = start+rate*(tr.Time[k]-tr.Time[first]), rate
		}
		start, first = clock[last], last+1
	}
}

// guessClock stretches the legs whose ends are free as a style asks.
func (m *Model) guessClock(tr *Trajectory, style Style) {
	m.setClock(tr, func(first, last int, start float64) float64 {
		length := tr.Time[last] - tr.Time[first]
		if style.Stretch != 0 {
			length *= style.Stretch
		}
		if style.Shake != nil {
			length *= math.Exp(0.3 * style.Shake.NormFloat64())
		}
		return start + length
	})
}

// probeNodes returns the nodes at which a trajectory is examined, with one in each of a few phases.
func (m *Model) probeNodes(tr *Trajectory) []int {
	const mostPhases = 16
	nodes := make([]int, probes)
	for j := range nodes {
		nodes[j] = probe(tr, j)
	}
	for i := 0; i < len(m.Phases) && len(m.Phases) > 1; i += 1 + len(m.Phases)/mostPhases {
		last, _ := slices.BinarySearch(tr.Time, m.Phases[i].End)
		nodes = append(nodes, max(0, last-1))
	}
	return nodes
}
