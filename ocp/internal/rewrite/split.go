package rewrite

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Split returns a model with other phases: its own, each cut into legs, of which all but the first are marked to continue it.
// It is exact, as far as the ends of the legs may be anywhere.
func Split(m *model.Model, legs []model.Phase) *model.Model {
	g, whole := m.Graph, m.Phases
	owners, owner := make([]int, len(legs)), -1
	for i, leg := range legs {
		if !leg.Continues {
			owner++
		}
		owners[i] = owner
	}
	var from, to []expr.ID
	for _, id := range g.Reach(m.Formulas()...) {
		if n := g.Node(id); n.Op == expr.Held && n.A == m.Phase {
			from, to = append(from, id), append(to, m.PerPhase(len(legs), func(leg int) float64 { return g.Lookup(n).At(float64(owners[leg]), 0) }))
		}
	}
	m = m.Replaced(from, to)
	m.Phases, m.Phased = slices.Clone(legs), true
	for i, leg := range legs {
		m.Phases[i].Resets = !leg.Continues && whole[owners[i]].Resets
	}
	for i, reset := range m.Resets {
		m.Resets[i] = g.If(m.PerPhase(len(legs), func(leg int) float64 { return truth(m.Phases[leg].Resets) }), reset, m.States[i].Node)
	}
	for i := range m.States {
		splitVariable(&m.States[i], owners)
	}
	for i := range m.Controls {
		u := &m.Controls[i]
		splitVariable(&u.Variable, owners)
		u.Allowed, u.Dwell, u.Slew = spread(u.Allowed, owners), spread(u.Dwell, owners), spread(u.Slew, owners)
	}
	for i, row := range m.Path {
		m.Path[i].Names = spread(row.Names, owners)
	}
	return m
}

func splitVariable(v *model.Variable, owners []int) {
	v.Within, v.Guesses = spread(v.Within, owners), spread(v.Guesses, owners)
}

// spread gives each leg the entry of its phase, unless there are none.
func spread[T any](entries []T, owners []int) (out []T) {
	for i := 0; i < len(owners) && entries != nil; i++ {
		out = append(out, entries[owners[i]])
	}
	return out
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
