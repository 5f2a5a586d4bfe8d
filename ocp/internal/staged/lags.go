package staged

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file lets a stage read the stage before, and limits slews by that.

// helpers is what a builder knows of the variables that it has added.
type helpers struct {
	lags map[lagged]int
	// sums holds the states that are integrals, and followers the controls whose guesses follow from the rest.
	sums      []int
	followers []follower
	peaks     []*chain
	counts    []count
	// pins are the holds on controls, and slots the modes, by the nodes of those.
	pins, slots []slot
}

type lagged struct {
	node  expr.ID
	atEnd bool
}

// slot is a control on one interval, or a parameter, with the values that it is held to or may take.
type slot struct {
	node   expr.ID
	stage  int
	values []float64
}

// lag returns the state that holds what a variable was on the interval before. Initial is its value before the start, or NaN.
func (b *builder) lag(v shooting.Variable, initial float64, atEnd bool) int {
	key := lagged{v.Node, atEnd}
	if _, made := b.lags[key]; !made {
		within := b.rangeOf(v.Node)
		if math.IsNaN(initial) {
			initial = min(max(0, within.Lo), within.Hi)
		}
		state := b.helper("the last value of "+v.Name, within.Join(interval.Point(initial)), v.Node)
		state.Initial, state.Implied, state.Steady = initial, true, v.Stepwise || v.Steady
		if b.lags == nil {
			b.lags = map[lagged]int{}
		}
		b.lags[key] = b.addState(state, expr.Zero)
		b.Updates = append(b.Updates, shooting.Update{State: b.lags[key], Next: v.Node, AtEnd: atEnd})
	}
	return b.lags[key]
}

// lagOf is that of a control, whose first value is the one before the start if the model has one.
func (b *builder) lagOf(u shooting.Variable, atEnd bool) int {
	before := math.NaN()
	if i := slices.Index(b.m.ControlNodes(), u.Node); i >= 0 {
		before = b.m.Controls[i].Before
	}
	return b.lag(u, before, atEnd)
}

// trailing rewrites a running formula for the node at which an interval ends, with the controls of that interval.
func (b *builder) trailing(id expr.ID) expr.ID {
	var from, to []expr.ID
	for _, i := range expr.Marked(b.g.Reads(shooting.Nodes(b.Controls), id)) {
		if u := b.Controls[i]; !b.isLinear(u) {
			state := b.lagOf(u, false)
			from, to = append(from, u.Node), append(to, b.States[state].Node)
		}
	}
	return b.g.Replace(id, from, to)
}

// limitSlews ties each control that has a slew to its last value, by the length of the last interval.
// The value before the start counts as having held for as long as the first interval. A broken line starts from it.
func (b *builder) limitSlews() error {
	for i, u := range b.m.Controls {
		if u.Slew == nil || u.Values != nil && b.Options.Schedule != nil {
			continue
		} else if err := b.needGrid(); err != nil {
			return err
		}
		g, state := b.g, b.lagOf(b.Controls[i], false)
		change, last := g.Sub(u.Node, b.States[state].Node), b.grid.Intervals()
		limited := func(node int) bool {
			return u.Slew[b.phaseOf(min(node, last-1))] > 0 && (node > 0 || !math.IsNaN(u.Before))
		}
		// A row reads its tables just before its node. So each interval holds what the next may change by.
		fixed, share := make([]float64, last), make([]float64, last)
		for k := range last {
			next := min(k+1, last-1)
			if b.grid.IsGate(next) {
				next++
			}
			fixed[k], share[k] = evenly(fixed, k, u.Slew[b.phaseOf(next)]*b.grid.Step(k).Fixed), evenly(share, k, u.Slew[b.phaseOf(next)]*b.grid.Step(k).Share)
		}
		most, first := g.AddMul(b.Stepwise(b.grid, fixed), b.Stepwise(b.grid, share), b.Final), g.Scale(u.Slew[0], b.Nominal(b.grid.Step(0)))
		if b.Clock != nil {
			pace := b.lag(b.States[b.Clock.Pace], math.NaN(), false)
			most, first = g.Mul(b.States[pace].Node, most), b.paced(first)
		}
		linear := b.isLinear(b.Controls[i])
		if linear {
			first = expr.Zero
		}
		apart := linear || b.Clock != nil || u.Slew[0] != u.Slew[b.phaseOf(min(1, last-1))] || b.grid.IsGate(1)
		for _, signed := range [2]expr.ID{change, g.Neg(change)} {
			row := shooting.Constraint{Name: "the slew of " + u.Name, Node: g.Sub(signed, most), Like: u.Node, Trailing: true}
			row.Off = b.off(func(node int) bool {
				return limited(node) && (!b.grid.IsGate(node) || linear) && (node > 0 || !apart)
			})
			b.require(row)
			row.Node, row.Off = g.Sub(signed, first), b.off(func(node int) bool { return node == 0 && apart && limited(0) })
			b.require(row)
		}
	}
	return nil
}

// evenly returns the number before place k if a new one differs from it only by rounding, so that an even grid needs no table.
func evenly(numbers []float64, k int, x float64) float64 {
	if k > 0 && math.Abs(x-numbers[k-1]) <= 1e-10*math.Abs(x) {
		return numbers[k-1]
	}
	return x
}
