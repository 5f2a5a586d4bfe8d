package descent

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// Edge is one of a jump that is the same in all runs.
type Edge struct {
	key ensemble.Key
	at  float64
}

// Across returns a descent from the nearest plan beyond the edge of the score that holds this one back most, or nil. It passes
// over the edges that have been tried, and marks the one that it takes.
func (d *Descent) Across(ctx context.Context, tried map[Edge]bool) *Descent {
	const beyond, matters = 1e-4, 0.05
	tangent := d.Grid.Linearize(d.Plan, d.Spread)
	var held ensemble.Condition
	var edge Edge
	hardest := matters * d.Scale
	for _, c := range tangent.Conditions {
		if _, isSide := d.cells[c.Key]; !isSide || d.Grid.Rows[c.Row].Running {
			continue
		}
		lower, upper := d.Grid.Cell(c)
		multiplier, own := d.duals.multipliers[c.Key], Edge{c.Key, upper}
		if multiplier < 0 {
			own.at = lower
		}
		if pull := math.Abs(multiplier) * c.Unit; pull > hardest && finite(own.at) && !tried[own] {
			held, edge, hardest = c, own, pull
			held.Value = own.at + math.Copysign(beyond*c.Unit, multiplier)
		}
	}
	if held.Terms == nil {
		return nil
	}
	tried[edge] = true
	other := &Descent{
		Grid: d.Grid, Scale: d.Scale, Round: d.Round, sizes: d.sizes, cells: maps.Clone(d.cells), prices: slices.Clone(d.prices),
		damping: 1, stiffness: 1, batches: [2]*ensemble.Batch{{}, {}},
	}
	lower, upper := d.Grid.Cell(held)
	other.metric, other.cells[held.Key] = other.newMetric(nil), [2]float64{lower + inside*held.Unit, upper - inside*held.Unit}
	var ok bool
	if other.Plan, other.tangent, ok = other.restore(ctx, d.Plan.Clone()); !ok {
		return nil
	}
	return other
}
