package staged

import (
	"fmt"
	"slices"
	"sort"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file lowers what is said of the changes of a discrete control: their count, and the dwell between them.

// dwellRounding is the share of a dwell by which an interval may fall short of it.
const dwellRounding = 1e-9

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

// keepDwell makes a value that is newly taken stay. A short dwell is a row for each interval that it spans, which relaxes well. A long one is a timer.
func (b *builder) keepDwell(ch *Choice) {
	// The work of an iteration grows with the intervals, and faster than the square of the lags.
	const fewLags, mostLags, mostWork = 8, 64, 200_000
	if ch.Dwell == 0 || len(ch.weights) == 0 || b.Options.Schedule != nil {
		return
	}
	// stays holds how many more intervals a value must stay that is taken on each, and stages those that are no gates.
	stays, stages := make([]float64, b.grid.Intervals()), []int(nil)
	for k := range stays {
		if !b.grid.IsGate(k) {
			stages = append(stages, k)
		}
	}
	for i, k := range stages {
		until := b.grid[k].Fixed + b.m.Controls[ch.Control].Dwell[b.phaseOf(k)][0]*(1-dwellRounding)
		stays[k] = float64(sort.Search(len(stages)-i-1, func(j int) bool { return b.grid[stages[i+1+j]].Fixed >= until }))
	}
	longest := int(slices.Max(stays))
	if lags := (longest + 1) * len(ch.weights); lags > mostLags || lags > fewLags && len(stages)*lags*lags > mostWork {
		b.runTimer(ch, stays)
		return
	}
	g, then := b.g, ch.weights
	for ago := 1; ago <= longest; ago++ {
		then = b.earlier(ch, then)
		before, off := b.earlier(ch, then), slices.Repeat([]bool{true}, len(b.grid))
		for i := ago; i < len(stages); i++ {
			off[stages[i]] = stays[stages[i-ago]] < float64(ago)
		}
		for place := range ch.Values {
			taken := g.Sub(b.takes(then, place), b.takes(before, place))
			b.require(shooting.Constraint{Name: "the dwell of " + ch.Name, Node: g.Sub(taken, b.takes(ch.weights, place)), Like: ch.weights[0], Off: off})
		}
	}
}

// runTimer counts down the intervals that are still to be stayed, and allows a change only at zero.
func (b *builder) runTimer(ch *Choice, stays []float64) {
	g, longest := b.g, slices.Max(stays)
	left := b.helper("the timer of "+ch.Name, interval.Interval{Hi: longest + 1}, g.Const(longest))
	b.addControl(left)
	state := b.lag(b.Controls[len(b.Controls)-1], 0, false)
	timer, before := b.States[state].Node, b.earlier(ch, ch.weights)
	guess, rows := g.Sub(timer, expr.One), []expr.ID{g.Sub(g.Sub(timer, expr.One), left.Node)}
	for place := range ch.Values {
		taken := g.Sub(b.takes(ch.weights, place), b.takes(before, place))
		wound := g.Mul(b.Stepwise(b.grid, stays), taken)
		guess, rows = g.Binary(expr.Max, guess, wound), append(rows, g.Sub(wound, left.Node), g.Add(timer, g.Scale(longest, g.Sub(taken, expr.One))))
	}
	b.followers = append(b.followers, follower{left.Node, g.Binary(expr.Max, expr.Zero, guess)})
	for _, row := range rows {
		b.require(shooting.Constraint{Name: "the dwell of " + ch.Name, Node: row, Like: left.Node, Off: b.off(b.starts)})
	}
}
