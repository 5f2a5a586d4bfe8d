package shooting

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// This file transcribes gates. The change of the pace is a control that only the engines know.

// addGates adds the resets to the changes of a stage, whose inputs are in.
func (s *stages) addGates(t *Transcription, in []expr.ID, start expr.ID) {
	m, g := t.model, s.g
	if len(m.Legs) < 2 {
		return
	}
	if s.changes == nil {
		s.changes = make([]expr.ID, s.n)
	}
	in = append([]expr.ID{start}, in[1:]...)
	for i, reset := range g.Template(m.Resets...).With(m.Inputs(), in) {
		if m.Resets[i] != m.States[i].Node {
			s.changes[i] = g.If(s.gate, g.Sub(g.Scale(1/t.scale.variable[i], reset), s.z[i]), expr.Zero)
		}
	}
	if m.Clock != nil {
		s.changes[m.Clock.Pace] = s.z[len(s.z)-1]
	}
}

// boundLegs narrows the bounds to those of each phase, and fixes what has no effect at a gate.
func (t *Transcription) boundLegs() {
	m, times, size := t.model, t.origin.Time, t.shape.NodeSize()
	if m.Clock != nil {
		t.boundClock()
	}
	if len(m.Legs) < 2 {
		return
	}
	for j, v := range m.variables() {
		scale, isState := t.scale.variable[j], j < len(m.States)
		for k := 0; k < len(times) && v.Within != nil; k++ {
			at, own, widen := k*size+t.place[j], m.At(v, times, k), 0.0
			switch {
			case isState && k == len(times)-1 && isSet(v.Final), !isState && k == t.controlValues(j-t.firstIntegral):
				continue
			case isState && k > 0:
				widen = leeway
			case !isState && t.isLinear(j-t.firstIntegral) && own.Lower == own.Upper && k > 0: // [pointBuilder.addLevels] holds it
				t.lower[at], t.upper[at] = math.Inf(-1), math.Inf(1)
				if !m.IsGate(times, k-1) {
					t.fix(at-size+t.linear, 0)
				}
				continue
			}
			t.lower[at], t.upper[at] = max(t.lower[at], own.Lower/scale-widen), min(t.upper[at], own.Upper/scale+widen)
		}
	}
	for k := range t.shape.Stages {
		if m.IsGate(times, k) {
			t.boundGate(k)
		}
	}
}

// entered returns the phase that begins at the end of interval k, or the zero one.
func (m *Model) entered(times []float64, k int) timeline.Phase {
	if next := m.LegAt(times, k+1).Phase; next != m.LegAt(times, k).Phase {
		return m.Phases[next]
	}
	return timeline.Phase{}
}

// parts reports whether interval k lies between two phases of the model as it was written.
func (m *Model) parts(times []float64, k int) bool {
	return m.LegAt(times, k+1).Phase != m.LegAt(times, k).Phase && !m.entered(times, k).Continues
}

func (t *Transcription) fix(at int, value float64) { t.lower[at], t.upper[at] = value, value }

// boundClock keeps the pace positive where a leg begins. The dynamics see to the rest.
func (t *Transcription) boundClock() {
	m, times, size := t.model, t.origin.Time, t.shape.NodeSize()
	for k := range times {
		if clock := k*size + m.Clock.Time; k > 0 {
			t.lower[clock], t.upper[clock] = math.Inf(-1), math.Inf(1)
		}
		if pace := k*size + m.Clock.Pace; k > 0 && (!m.IsGate(times, k-1) || m.entered(times, k-1).Tied) {
			t.lower[pace], t.upper[pace] = math.Inf(-1), math.Inf(1)
		} else { // below zero, however little, a vast control would earn without limit
			t.lower[pace] = leeway / 10
		}
		if len(m.Legs) > 1 && (!m.IsGate(times, k) || m.entered(times, k).Tied) {
			t.fix((k+1)*size-1, 0)
		}
	}
}

func (t *Transcription) boundGate(k int) {
	m, times, node := t.model, t.origin.Time, k*t.shape.NodeSize()
	for c := range m.Controls {
		j := t.firstIntegral + c
		if at := node + t.place[j]; !t.isLinear(c) { // inside its bounds, where the rates have derivatives
			room := min(0.1, (t.upper[at]-t.lower[at])/4)
			t.fix(at, min(max(t.origin.Controls[c][k-1]/t.scale.variable[j], t.lower[at]+room), t.upper[at]-room))
		} else if !m.parts(times, k) {
			t.fix(at+t.linear, 0)
		}
	}
	for i, s := range t.form.slacks {
		for j := range s.points {
			t.fix(node+t.slackPlace[i]+j, 1)
		}
	}
}

// addLevels holds a linear control at the start of each later phase in which it is fixed.
func (b *pointBuilder) addLevels() {
	t, m, times := b.t, b.t.model, b.t.origin.Time
	for c, v := range m.Controls {
		for k := 1; k < len(times) && v.Within != nil && t.isLinear(c); k++ {
			if own := m.At(v, times, k); own.Lower == own.Upper && m.parts(times, k-1) {
				level := Constraint{Name: "the bounds of " + v.Name, Node: b.x[t.place[t.firstIntegral+c]], Lower: own.Lower, Upper: own.Upper}
				b.rows = append(b.rows, pointRow{Constraint: level, node: k, scale: t.scale.variable[t.firstIntegral+c]})
			}
		}
	}
}

// idleInLegs lists the rows outside their phases, and those at a gate that have no
// meaning there or that the node after it repeats.
func (t *Transcription) idleInLegs() {
	m, times := t.model, t.origin.Time
	for i := 0; i < len(t.rows) && len(m.Legs) > 1; i++ {
		r, steady := row{}, false
		if i < len(t.form.paths) {
			r = t.form.paths[i]
			steady = m.TimeJumps(t.form.g, r.Node) == nil
		}
		for k := range t.shape.Stages {
			idle := m.NameAt(t.rows[i], times, k) == "" || r.before && !r.Trailing && m.IsGate(times, k-1)
			if m.IsGate(times, k) && r.Off != nil {
				idle = idle || !r.atEnd
			} else if m.IsGate(times, k) {
				own, next := m.LegAt(times, k).Phase, m.LegAt(times, k+1).Phase
				idle = idle || r.before || !r.atEnd || steady && (own == next || !m.Phases[next].Resets && (!t.scheme.LinearControls || m.Phases[next].Continues))
			}
			if idle {
				t.idle = append(t.idle, k*t.shape.StageSize()+t.shape.States+i)
			}
		}
	}
}

// packGates gives a point the changes of its pace.
func (t *Transcription) packGates(z []float64) {
	if m, size := t.model, t.shape.NodeSize(); m.Clock != nil && len(m.Legs) > 1 {
		for k := range t.shape.Stages {
			z[(k+1)*size-1] = z[(k+1)*size+m.Clock.Pace] - z[k*size+m.Clock.Pace]
		}
	}
}
