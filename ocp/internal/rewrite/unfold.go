package rewrite

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Unfold writes the value of a formula of the states at a time, such as a distance, as that formula of the states at that time. It
// leaves alone what is affine, and what is smooth and reads many states. It is exact.
func Unfold(m *model.Model) *model.Model {
	const few = 3
	g, states, written := m.Graph, model.Nodes(m.States), m.Readings
	m = m.Clone()
	others := slices.Concat(m.ControlNodes(), []expr.ID{m.Phase}, m.Redrawn())
	var from, to []expr.ID
	for _, r := range written {
		read := expr.Marked(g.Reads(states, r.Of))
		if r.Kind != model.At || g.Depends(others, r.Of) || polynomial.Degree(g, states, r.Of) <= 1 || len(read) > few && len(m.Jumps(r.Of)) == 0 {
			continue
		}
		running, values := []expr.ID{m.Time}, []expr.ID{r.From}
		for _, i := range read {
			own := r
			own.Of, own.Node = states[i], g.Var()
			if j := slices.IndexFunc(m.Readings, func(o model.Reading) bool { return o.Kind == model.At && o.Of == own.Of && o.From == own.From }); j >= 0 {
				own = m.Readings[j]
			} else {
				m.Readings = append(m.Readings, own)
			}
			running, values = append(running, own.Of), append(values, own.Node)
		}
		from, to = append(from, r.Node), append(to, g.Replace(r.Of, running, values))
	}
	if from == nil {
		return m
	}
	return settleReadings(m.Replaced(from, to))
}
