package nomad

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// wholeFront reports, as NOMAD does, every evaluated point that no other dominates.
type wholeFront struct{ outer.Method }

func (m wholeFront) Run(ctx context.Context, g *outer.Gate) error {
	err := m.Method.Run(ctx, g)
	points := slices.DeleteFunc(slices.Clone(g.History()), func(p outer.Point) bool {
		return !p.Feasible() || slices.ContainsFunc(p.Extras, math.IsNaN)
	})
	slices.SortStableFunc(points, func(p, q outer.Point) int {
		return cmp.Or(cmp.Compare(p.Value, q.Value), slices.Compare(p.Extras, q.Extras))
	})
	var front []outer.Point
	for _, p := range points { // in this order, only an earlier point can dominate
		if !slices.ContainsFunc(front, func(q outer.Point) bool {
			return slices.EqualFunc(q.Extras, p.Extras, func(a, b float64) bool { return a <= b })
		}) {
			front = append(front, p)
		}
	}
	g.ChooseFront(front)
	return err
}
