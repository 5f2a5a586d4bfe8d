package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Update is a state that does not flow. At each node it takes the value that a running formula had at
// the start of the interval before, and across a gate it stays as it is. That is how a stage reads the last.
type Update struct {
	State int
	Next  expr.ID
	// AtEnd has the formula read linear controls at the end of the interval.
	AtEnd bool
}

func (m *Model) nexts() (ids []expr.ID) {
	for _, u := range m.Updates {
		ids = append(ids, u.Next)
	}
	return ids
}

// addUpdates adds them to the changes of a stage, whose inputs are in.
func (s *stages) addUpdates(t *Transcription, in []expr.ID, start expr.ID) {
	m, g := t.model, s.g
	if len(m.Updates) > 0 && s.changes == nil {
		s.changes = make([]expr.ID, s.n)
	}
	for _, u := range m.Updates {
		at := append([]expr.ID{start}, in[1:]...)
		for c := range m.Controls {
			if j := t.firstIntegral + c; u.AtEnd && t.isLinear(c) {
				at[1+j] = g.Scale(t.scale.variable[j], g.Add(s.z[t.place[j]], s.z[t.place[j]+t.linear]))
			}
		}
		next := s.substitute(t, at, s.middle, []expr.ID{u.Next})[0]
		s.changes[u.State] = g.If(s.gate, expr.Zero, g.Sub(g.Scale(1/t.scale.variable[u.State], next), s.z[u.State]))
	}
}

// Updater applies the updates of a model along a trajectory.
type Updater struct {
	model   *Model
	program *expr.Program
	next    []float64
}

// NewUpdater returns one with memory of its own.
func (m *Model) NewUpdater() *Updater {
	return &Updater{m, m.Graph.Program(m.Inputs(), m.nexts()), make([]float64, len(m.Updates))}
}

// Next returns the value of each update after interval k, from the states x at its start. The values last until the next call.
func (u *Updater) Next(tr *Trajectory, k int, x []float64) []float64 {
	m, in := u.model, u.program.In()
	if len(m.Updates) == 0 {
		return nil
	}
	for end := range 2 {
		tr.Load(in, k+end)
		copy(in[1:], x)
		in[0] = (tr.Time[k] + tr.Time[k+1]) / 2
		if end == 0 || slices.ContainsFunc(m.Updates, func(u Update) bool { return u.AtEnd }) {
			u.program.Run()
		}
		for i, update := range m.Updates {
			if m.IsGate(tr.Time, k) {
				u.next[i] = x[update.State]
			} else if update.AtEnd == (end == 1) {
				u.next[i] = u.program.Out(i)
			}
		}
	}
	return u.next
}

// isTied reports whether later stages read a control, or a search holds it, in ways that the Hamiltonian does not show.
func (m *Model) isTied(v Variable) bool {
	return v.Stepwise || m.Updates != nil && m.Graph.Depends([]expr.ID{v.Node}, m.nexts()...)
}
