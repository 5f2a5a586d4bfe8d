package staged

import (
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file lowers the counts of the changes of a discrete control.

// count is a state that adds up the changes of a control.
type count struct {
	control, state int
	onlyStarts     bool
	// exact is set unless any number that is at least the count may stand in for it.
	exact bool
}

// follower is a control whose guess is a running formula of the rest.
type follower struct {
	node, guess expr.ID
}

func (b *builder) countOf(r model.Reading) (expr.ID, error) {
	if err := b.needGrid(); err != nil {
		return 0, err
	}
	c := count{control: slices.Index(b.m.ControlNodes(), r.Of), onlyStarts: r.Kind == model.Starts, exact: !b.harms(r)}
	n, u := float64(b.grid.Intervals()), b.m.Controls[c.control]
	v := b.helper(fmt.Sprintf("the %v of %s", r.Kind, u.Name), interval.Interval{Hi: n}, b.g.Const(max(1, n/16)))
	if !c.exact {
		v.Upper *= 2 * float64(len(u.Values))
	}
	v.Initial, v.Implied, v.Whole, v.Steady = 0, true, true, true
	c.state = b.addState(v, expr.Zero)
	b.counts = append(b.counts, c)
	return b.sample(c.state, b.Last()), nil
}

// earlier returns the weights of a choice one interval before some that are given.
func (b *builder) earlier(ch *Choice, weights []expr.ID) (before []expr.ID) {
	all := slices.Concat(b.States, b.Controls)
	for i, w := range weights {
		state := b.lag(all[slices.Index(shooting.Nodes(all), w)], ch.Weight(i, ch.Before), false)
		before = append(before, b.States[state].Node)
	}
	return before
}

// countChanges gives each count a control for each value that may be left. It stands above the change.
func (b *builder) countChanges() {
	g := b.g
	for number, ch := range b.Choices {
		leaving := make([]expr.ID, len(ch.Values))
		exact := slices.ContainsFunc(b.counts, func(c count) bool { return c.control == ch.Control && c.exact })
		for _, c := range b.counts {
			if c.control != ch.Control {
				continue
			}
			next := b.States[c.state].Node
			fee := g.Current(g.Jacobian([]expr.ID{b.Cost}, []expr.ID{b.sample(c.state, b.Last())})[0][0])
			for place := 0; place < len(leaving) && len(leaving) > 1 && (place == 0 || !c.onlyStarts); place++ {
				if leaving[place] == expr.Zero {
					leaving[place] = b.leaving(number, place, exact)
				}
				if next = g.Add(next, leaving[place]); place < len(ch.Fees) && finite(fee) {
					ch.Fees[place] += fee
				}
			}
			b.Updates = append(b.Updates, shooting.Update{State: c.state, Next: next})
		}
	}
}

// leaving is 1, or unless it is exact at least 1, as a choice leaves the value at a place.
func (b *builder) leaving(number, place int, exact bool) expr.ID {
	g, ch := b.g, b.Choices[number]
	if s := b.Options.Schedule; s != nil {
		places, left := s.on(b.grid).Places[number], make([]float64, b.grid.Intervals())
		for k, before := 0, ch.Before; k < len(left); k, before = k+1, places[k] {
			if before == place && places[k] != place {
				left[k] = 1
			}
		}
		return b.Stepwise(b.grid, left)
	}
	was, is := b.takes(b.earlier(ch, ch.weights), place), b.takes(ch.weights, place)
	node := b.addControl(b.helper("the changes of "+ch.Name, interval.Interval{Hi: 2}, expr.One))
	b.followers = append(b.followers, follower{node, g.Binary(expr.Max, expr.Zero, g.Sub(was, is))})
	rows := []expr.ID{g.Sub(g.Sub(was, is), node)}
	if exact {
		rows = append(rows, g.Sub(node, was), g.Sub(g.Add(node, is), expr.One))
	}
	for _, row := range rows {
		b.require(shooting.Constraint{Name: "the changes of " + ch.Name, Node: row, Like: node, Off: b.off(b.starts)})
	}
	return node
}
