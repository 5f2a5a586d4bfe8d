package rewrite

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Depart finds the jumps of a classified model that are Departing: the choices that can be crossed within an interval, and
// that are only integrated. A path constraint or a peak reads its jumps at the nodes themselves. It changes no formula.
func Depart(m *model.Model) *model.Model {
	choices := m.Choices(m.Running()...)
	if len(choices) == 0 {
		return m
	}
	roots := model.Functions(m.Path)
	for _, r := range m.Readings {
		if r.Kind == model.Peak {
			roots = append(roots, r.Of)
		}
	}
	atNodes := m.Choices(roots...)
	for _, l := range ladders(m, choices) {
		for _, r := range l.rungs { // one comparison may come to stand for all that change at its edge
			if slices.ContainsFunc(r.comparisons(), func(id expr.ID) bool { return slices.Contains(atNodes, id) }) {
				atNodes = append(atNodes, r.comparisons()...)
			}
		}
	}
	m = m.Clone()
	m.Departing = slices.DeleteFunc(choices, func(id expr.ID) bool { return slices.Contains(atNodes, id) || m.Held(m.Graph.Argument(id)) })
	return m
}
