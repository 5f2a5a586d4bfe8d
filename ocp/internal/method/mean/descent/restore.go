package descent

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// This file keeps the nominal path on its conditions.

// inside is the share of its size that a side keeps from its edges.
const inside = 1e-7

// findCells keeps each side where it is, and a little inside unless it already stands nearer to its edge.
func (d *Descent) findCells() {
	d.cells = map[ensemble.Key][2]float64{}
	for _, c := range d.tangent.Conditions {
		if c.Row >= 0 && d.Grid.Rows[c.Row].Kind == ensemble.Side {
			lower, upper := d.Grid.Cell(c)
			d.cells[c.Key] = [2]float64{min(c.Value, lower+inside*c.Unit), max(c.Value, upper-inside*c.Unit)}
		}
	}
}

// bounded gives the sides their cells.
func (d *Descent) bounded(conditions []ensemble.Condition) []ensemble.Condition {
	for i, c := range conditions {
		if cell, isSide := d.cells[c.Key]; isSide {
			conditions[i].Lower, conditions[i].Upper = cell[0], cell[1]
		}
	}
	return conditions
}

// violation is the most by which a condition is missed, as a share of its unit.
func (d *Descent) violation(tangent *ensemble.Tangent) (most float64) {
	for _, c := range d.bounded(tangent.Conditions) {
		if miss := max(c.Lower-c.Value, c.Value-c.Upper); !(miss <= 0) {
			most = max(most, miss/cmp.Or(c.Unit, 1))
		}
	}
	return most
}

// restore returns a plan near a target whose nominal path obeys the dynamics and meets the conditions, by Newton's method.
func (d *Descent) restore(ctx context.Context, target ensemble.Plan) (plan ensemble.Plan, tangent *ensemble.Tangent, ok bool) {
	const mostSteps, exact, enough = 12, 1e-8, 3e-7
	before, near := math.Inf(1), 1e-7
	for range mostSteps {
		plan, near = d.Grid.Follow(d.snapped(target, near), d.Spread), 1e-11
		if slices.ContainsFunc(plan.Data, func(v float64) bool { return !finite(v) }) {
			break
		}
		tangent = d.Grid.Linearize(plan, d.Spread)
		violation := d.violation(tangent)
		if violation <= exact || !(violation < 0.9*before) {
			return plan, tangent, violation <= enough
		}
		step, _, solved := d.solve(ctx, plan, tangent, nil)
		if !solved {
			return plan, tangent, violation <= enough
		}
		target, before = plan, violation
		floats.Add(target.Data, step.Data)
	}
	return plan, tangent, false
}

// snapped puts on its bound each number of a plan that is beyond it, or so near that only the barrier of a program keeps it off.
func (d *Descent) snapped(plan ensemble.Plan, near float64) ensemble.Plan {
	lower, upper := d.Grid.Bounds(plan)
	for k := range d.Grid.Intervals + 1 {
		for j, v := range plan.Node(k) {
			if lo, hi := lower.Node(k)[j], upper.Node(k)[j]; v < lo+near*d.sizes[j] {
				plan.Node(k)[j] = lo
			} else if v > hi-near*d.sizes[j] {
				plan.Node(k)[j] = hi
			}
		}
	}
	return plan
}
