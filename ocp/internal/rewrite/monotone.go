package rewrite

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Harms reports whether a higher value of a reading can only raise the Mayer cost, and only strain the point
// constraints. Any number that is at least the reading may then stand in for it. Box holds the range of each of the PointInputs.
func Harms(m *model.Model, box []interval.Interval, reading expr.ID) bool {
	g := m.Graph
	if g.Depends([]expr.ID{reading}, slices.Concat(m.Opaque, m.Jumping, m.Pins, m.Watched)...) {
		return false
	}
	roots := append([]expr.ID{m.Mayer}, model.Capped(g, m.Point)...)
	return !slices.ContainsFunc(roots, func(root expr.ID) bool { return !neverFalls(m, box, root, reading) })
}

// neverFalls judges a point formula by its form or, if it is one of tiers, piece by piece.
func neverFalls(m *model.Model, box []interval.Interval, root, reading expr.ID) bool {
	g, inputs := m.Graph, m.PointInputs()
	byForm := func(id expr.ID, box []interval.Interval) bool {
		if !g.Depends([]expr.ID{reading}, id) {
			return true
		}
		sides, _ := monotone.Of(g, interval.Over(g, inputs, box, id), id)
		return sides[reading]&monotone.Downward == 0
	}
	if byForm(root, box) {
		return true
	}
	all := ladders(m, g.Rough([]expr.ID{reading}, root))
	i := slices.IndexFunc(all, func(l ladder) bool { return l.base == reading })
	if i < 0 {
		return false
	}
	rest, pieces := all[i].pieces(g, root)
	for j, r := range all[i].rungs {
		at := g.Template(pieces[j], pieces[j+1]).With([]expr.ID{reading}, []expr.ID{g.Const(r.edge)})
		if step := g.Sub(at[1], at[0]); !(interval.Over(g, inputs, box, step)[step].Lo >= 0) && !polynomial.Equal(g, at[0], at[1], polynomial.Rounding) {
			return false
		}
	}
	return !slices.ContainsFunc(append(pieces, rest), func(id expr.ID) bool { return !byForm(collected(g, id), box) })
}
