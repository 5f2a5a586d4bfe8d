package staged

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Where a higher peak can only do harm, a state that stays above the formula at every node stands in
// for it. That is exact, since the best value of the state is the peak. Any other peak is spelled out.

// chain is a state that stands in for the peaks of one formula in some windows, one after the other.
type chain struct {
	of    expr.ID
	state int
	// firm is set if it stays above the formula between the nodes too. It then has one window.
	firm bool
	// step is the control by which it moves to the level of the next window. It is Zero if there is only one.
	step    expr.ID
	windows [][2]int
}

func (b *builder) peakOf(r model.Reading, times [2]timeline.Instant) (expr.ID, error) {
	if err := b.needGrid(); err != nil {
		return 0, err
	}
	g := b.g
	times[0].After = times[0] != times[1]
	first, last := b.grid.Node(times[0], b.End), b.grid.Node(times[1], b.End)
	few := last-first <= limit.Samples || !g.Depends(b.m.Unknowns(), r.Of)
	switch {
	case first >= last && b.m.OfIntervals(r.Of):
		return 0, r.Place.Errorf("the peak of a control or of held data needs an interval, and its two times are the same")
	case first >= last, few && (!b.Options.Searched || !g.Depends(b.m.Unknowns(), r.Of) || !b.isConvexlyRough(r.Of)):
	case b.harms(r):
		base, slope, offset := g.Peel(r.Of)
		if slope < 0 {
			base, slope = g.Neg(base), -slope
		}
		return g.Add(g.Scale(slope, b.sample(b.chainFor(base, [2]int{first, last}, r.Between).state, b.grid[last])), g.Const(offset)), nil
	case !few:
		return 0, r.Place.Errorf("this peak spans %d intervals; where a higher peak may lower the cost or help to meet a constraint, the limit is %d", last-first, limit.Samples)
	}
	return b.spelledOut(r.Of, min(first, last), last), nil
}

// isConvexlyRough reports whether a limit from above on a formula needs no choice of its own.
func (b *builder) isConvexlyRough(f expr.ID) bool {
	g := b.g
	rough := g.Rough(b.unknowns(), f)
	if len(rough) == 0 {
		return true
	}
	inputs, box := b.domain()
	sides, _ := monotone.Of(g, interval.Over(g, inputs, box, f), f)
	inTime := b.TimeJumps(g, f)
	return !slices.ContainsFunc(rough, func(id expr.ID) bool {
		return !sides[id].Convex(g.Node(id).Op) && !slices.Contains(inTime, id) && (!g.Node(id).Op.Jumps() || !rewrite.OfValues(b.m, id))
	})
}

// spelledOut is the greatest value of a formula from one node to another.
func (b *builder) spelledOut(f expr.ID, first, last int) expr.ID {
	ofIntervals := b.m.OfIntervals(f)
	peak, before := expr.ID(-1), expr.ID(-1)
	for k := first; k <= last; k++ {
		// An interval counts with both its ends, which are one value unless states or time move it.
		for _, interval := range [2]int{k - 1, k} {
			if interval < 0 || interval == b.grid.Intervals() || b.grid.IsGate(interval) || ofIntervals && (interval < first || interval >= last) {
				continue
			}
			if v := b.atNode(f, k, interval); peak < 0 {
				peak, before = v, v
			} else if v != before {
				peak, before = b.g.Binary(expr.Max, peak, v), v
			}
			if !ofIntervals {
				break
			}
		}
	}
	return peak
}

// chainFor gives a window to a chain that is free then.
func (b *builder) chainFor(f expr.ID, window [2]int, firm bool) *chain {
	i := slices.IndexFunc(b.peaks, func(c *chain) bool {
		return c.of == f && !c.firm && !firm && !slices.ContainsFunc(c.windows, func(w [2]int) bool { return w[0] < window[1] && window[0] < w[1] })
	})
	if i < 0 {
		within := b.rangeOf(f)
		within.Hi += (within.Hi - within.Lo) / 100 // so that there is room above the highest peak
		v := b.helper("a peak", within, f)
		v.Steady = !b.g.Depends(slices.DeleteFunc(b.m.Unknowns(), func(id expr.ID) bool { return slices.Contains(b.m.DiscreteControls(), id) }), f)
		i, b.peaks = len(b.peaks), append(b.peaks, &chain{of: f, firm: firm, state: b.addState(v, expr.Zero)})
	}
	b.peaks[i].windows = append(b.peaks[i].windows, window)
	return b.peaks[i]
}

// topPeaks keeps each chain above its formula.
func (b *builder) topPeaks() {
	g := b.g
	for _, c := range b.peaks {
		slices.SortFunc(c.windows, func(v, w [2]int) int { return v[0] - w[0] })
		within := make([]bool, len(b.grid)) // by interval
		for _, w := range c.windows {
			for k := w[0]; k < w[1]; k++ {
				within[k] = true
			}
		}
		state, ofIntervals := b.States[c.state].Node, b.m.OfIntervals(c.of)
		row := shooting.Constraint{Name: "a peak", Node: g.Sub(c.of, state), Like: c.of, Tops: state, Firm: c.firm}
		if b.States[c.state].Implied = len(c.windows) == 1; len(c.windows) == 1 && !ofIntervals {
			row.Off = b.off(func(node int) bool { return within[node] || node == c.windows[0][1] })
			b.require(row)
			continue
		} else if len(c.windows) > 1 {
			b.letStep(c)
		}
		leading := row
		leading.Node, leading.Leading, leading.Off = g.Sub(row.Node, c.step), true, b.off(func(node int) bool { return within[node] && b.starts(node) })
		b.require(leading)
		if b.m.Moves(c.of) {
			row.Node, row.Trailing = g.Sub(b.trailing(c.of), state), true
			row.Off = b.off(func(node int) bool {
				return b.finishes(node) && within[node-1] && (ofIntervals || !b.starts(node) || slices.ContainsFunc(c.windows, func(w [2]int) bool { return w[1] == node }))
			})
			b.require(row)
		}
	}
}

// letStep frees a chain where each later window begins.
func (b *builder) letStep(c *chain) {
	state := b.States[c.state].Node
	c.step = b.addControl(b.helper("the step of a peak", interval.All(), state))
	b.Updates = append(b.Updates, shooting.Update{State: c.state, Next: b.g.Add(state, c.step)})
	for k, later := 0, c.windows[1:]; k < b.grid.Intervals(); k++ {
		if len(later) > 0 && later[0][0] == k {
			later = later[1:]
		} else if !b.grid.IsGate(k) {
			b.pins = append(b.pins, slot{c.step, k, []float64{0}})
		}
	}
}
