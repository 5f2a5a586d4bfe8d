package staged

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file encloses running formulas, over the horizon and stage by stage.

func (b *builder) domain() (inputs []expr.ID, box []interval.Interval) {
	if b.box == nil {
		b.box = map[expr.ID]interval.Interval{}
		for _, v := range slices.Concat(b.States, b.Controls) {
			b.box[v.Node] = interval.Interval{Lo: v.Lower, Hi: v.Upper}
		}
		known := b.m.Box()
		for i, id := range b.m.Inputs() {
			b.box[id] = known[i]
		}
		b.box[b.Time], b.ReadsInitial = known[0].Join(interval.Point(b.End)), true
	}
	inputs = append([]expr.ID{b.Time}, b.unknowns()...)
	for _, id := range inputs {
		box = append(box, b.box[id])
	}
	return inputs, box
}

// rangeOf encloses a running formula on every feasible trajectory.
func (b *builder) rangeOf(id expr.ID) interval.Interval {
	inputs, box := b.domain()
	return interval.Over(b.g, inputs, box, id)[id]
}

// rangesOf does that for each interval of the grid, on which the data may narrow it.
func (b *builder) rangesOf(id expr.ID) []interval.Interval {
	ranges := slices.Repeat([]interval.Interval{b.rangeOf(id)}, b.grid.Intervals())
	if b.MovesInTime() || !b.g.Depends([]expr.ID{b.Time}, id) {
		return ranges
	}
	// The jumps in time are read in the middle, and all else may be read anywhere.
	inputs, box := b.domain()
	middle := b.g.Var()
	id, box = b.ReadAt(b.g, middle, []expr.ID{id})[0], append(box, interval.Interval{})
	enclosure := interval.NewEnclosure(b.g, append(inputs, middle), id)
	for k := range ranges {
		box[0] = interval.Interval{Lo: b.grid[k].Fixed, Hi: b.grid[k+1].Fixed}
		box[len(box)-1] = interval.Point((box[0].Lo + box[0].Hi) / 2)
		ranges[k] = enclosure.Over(box)[id]
	}
	return ranges
}

// findReaches tells a search how far the states and the sums can go, so that a staircase in one of them has a lowest step.
// A program that is made for no grid is left as it is, since it may get other initial values.
func (b *builder) findReaches() error {
	if !b.Options.Searched || len(b.Samples) == 0 || !b.OnGrid && len(b.sums) == 0 && !b.m.Chooses() && b.m.Choices(b.m.Running()...) == nil {
		return nil
	}
	horizon := interval.Interval{Hi: b.Line.Ranges[len(b.Line.Ranges)-1].Hi - b.Start}
	for i, x := range b.States {
		var reach interval.Interval
		switch {
		case i < len(b.m.States):
			reach = b.rangeOf(x.Node)
		case slices.Contains(b.sums, i):
			reach = interval.Apply(expr.Mul, horizon, interval.Over(b.g, b.m.Inputs(), b.m.BoxBetween(), b.Rates[i])[b.Rates[i]], horizon)
		default:
			continue
		}
		if room := (reach.Hi - reach.Lo) / 100; finite(room) && room > 0 { // so that no edge of a jump falls on an end
			b.States[i].Reach = &interval.Interval{Lo: reach.Lo - room, Hi: reach.Hi + room}
		}
	}
	return nil
}

// ends returns the lower and the upper end of some ranges as functions of time. One that is ever infinite is no formula.
func (b *builder) ends(ranges []interval.Interval) (ends [2]expr.ID, bounded [2]bool) {
	for side := range ends {
		values := make([]float64, len(ranges))
		for k, r := range ranges {
			values[k] = [2]float64{r.Lo, r.Hi}[side]
		}
		if bounded[side] = !slices.ContainsFunc(values, func(v float64) bool { return !finite(v) }); bounded[side] {
			ends[side] = b.Stepwise(b.grid, values)
		}
	}
	return ends, bounded
}

// off marks the nodes at which a row does not hold.
func (b *builder) off(holds func(node int) bool) []bool {
	off := make([]bool, len(b.grid))
	for k := range off {
		off[k] = !holds(k)
	}
	return off
}

// starts and finishes report whether an interval that is no gate does so at a node.
func (b *builder) starts(node int) bool   { return node < b.grid.Intervals() && !b.grid.IsGate(node) }
func (b *builder) finishes(node int) bool { return node > 0 && !b.grid.IsGate(node-1) }

// phaseOf is the phase of interval k.
func (p *Program) phaseOf(k int) int {
	if len(p.Phases) < 2 {
		return 0
	} else if p.grid.IsGate(k) {
		k--
	}
	return p.PhaseAt(p.grid[k].Fixed)
}

// leeway is the share of its scale by which a row may be broken that would otherwise leave an interior-point method no interior.
const leeway = 1e-9

// require adds a row of the program's own, which is at most zero.
func (b *builder) require(row shooting.Constraint) {
	if v, constant := b.g.Value(row.Node); constant && v <= 0 || row.Off != nil && !slices.Contains(row.Off, false) {
		return
	}
	row.Lower, row.Offset = math.Inf(-1), b.g.Sub(row.Offset, b.g.Const(leeway))
	b.Path = append(b.Path, row)
}
