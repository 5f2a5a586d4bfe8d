package main

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/outer"
)

// foundAt returns the number of the first evaluation that was as good as the
// result to six digits, or 0 if there is none. The last improvement would say
// little, since it is often one in the last bit.
func foundAt(m *modelfile.Minimum) int {
	near := func(x, y float64) bool { return math.Abs(x-y) <= 1e-6*math.Abs(y) }
	if m.Estimate != nil {
		return 0 // a noisy result rests on all its samples
	}
	if m.Feasible {
		if i := slices.IndexFunc(m.History, func(i modelfile.Improvement) bool { return near(i.Value, m.Value) }); i >= 0 {
			return m.History[i].Evaluations
		}
	}
	return 1 + slices.IndexFunc(m.Visited, func(p outer.Point) bool {
		return slices.Equal(p.X, m.X) && !math.IsNaN(p.Value) || !m.Feasible && near(p.Violation, m.Violation)
	})
}
