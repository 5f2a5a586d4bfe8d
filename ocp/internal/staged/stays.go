package staged

import (
	"math"
	"slices"
	"sort"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file lowers how long a discrete control stays at a value. A short limit is a row for
// each interval that it spans, which relaxes well. A long one is a timer.

// Stay is the time from which a choice may leave its value, and the time by which it must have.
type Stay struct {
	Free, Due float64
}

// Stay is that of the value at a place, if a choice changes to it on interval k.
func (p *Program) Stay(ch *Choice, place, k int) Stay {
	return ch.stay(place, p.phaseOf(k), p.grid[k].Fixed, p.grid[k].Fixed)
}

func (ch *Choice) stay(place, phase int, since, counted float64) Stay {
	s := Stay{math.Inf(-1), math.Inf(1)}
	if ch.dwell != nil && finite(since) {
		s.Free = since + ch.dwell[phase][place]*(1-model.StayRounding)
	}
	if ch.longest != nil {
		s.Due = counted + ch.longest[place]*(1+model.StayRounding)
	}
	return s
}

// stages lists the intervals that are no gates.
func (b *builder) stages() (stages []int) {
	for k := range b.grid.Intervals() {
		if !b.grid.IsGate(k) {
			stages = append(stages, k)
		}
	}
	return stages
}

// needsTimer reports whether so many lags are too many. The work of an iteration grows with the stages, and faster than the square of the lags.
func needsTimer(lags, stages int) bool {
	const fewLags, mostLags, mostWork = 8, 64, 200_000
	return lags > mostLags || lags > fewLags && stages*lags*lags > mostWork
}

// keepDwell makes a value that is newly taken stay.
func (b *builder) keepDwell(ch *Choice) {
	if ch.dwell == nil || len(ch.weights) == 0 || b.Options.Schedule != nil {
		return
	}
	// stays holds for each value how many more intervals it must stay, if it is taken on each.
	stays, stages, most := make([][]float64, len(ch.Values)), b.stages(), 0
	for place := range stays {
		stays[place] = make([]float64, b.grid.Intervals())
		for i, k := range stages {
			free := b.Stay(ch, place, k).Free
			more := sort.Search(len(stages)-i-1, func(j int) bool { return b.grid[stages[i+1+j]].Fixed >= free })
			stays[place][k], most = float64(more), max(most, more)
		}
	}
	if most > 0 && needsTimer((most+1)*len(ch.weights), len(stages)) {
		b.timeDwell(ch, stays, float64(most))
		return
	}
	g, then := b.g, ch.weights
	for ago := 1; ago <= most; ago++ {
		then = b.earlier(ch, then)
		before := b.earlier(ch, then)
		for place := range ch.Values {
			off := slices.Repeat([]bool{true}, len(b.grid))
			for i := ago; i < len(stages); i++ {
				off[stages[i]] = stays[place][stages[i-ago]] < float64(ago)
			}
			taken := g.Sub(b.takes(then, place), b.takes(before, place))
			b.require(shooting.Constraint{Name: "the dwell of " + ch.Name, Node: g.Sub(taken, b.takes(ch.weights, place)), Like: ch.weights[0], Off: off})
		}
	}
}

// addTimer adds a control that counts intervals, up to a most. It returns that, and what it was on the interval before.
func (b *builder) addTimer(ch *Choice, initial, most float64) (left, timer expr.ID) {
	left = b.addControl(b.helper("the timer of "+ch.Name, interval.Interval{Hi: most + 1}, b.g.Const(most)))
	state := b.lag(b.Controls[len(b.Controls)-1], initial, false)
	return left, b.States[state].Node
}

// timeDwell counts down the intervals that are still to be stayed, and allows a change only at zero.
func (b *builder) timeDwell(ch *Choice, stays [][]float64, most float64) {
	left, timer := b.addTimer(ch, 0, most)
	g, before := b.g, b.earlier(ch, ch.weights)
	guess, rows := g.Sub(timer, expr.One), []expr.ID{g.Sub(g.Sub(timer, expr.One), left)}
	for place := range ch.Values {
		taken := g.Sub(b.takes(ch.weights, place), b.takes(before, place))
		wound := g.Mul(b.Stepwise(b.grid, stays[place]), taken)
		guess, rows = g.Binary(expr.Max, guess, wound), append(rows, g.Sub(wound, left), g.Add(timer, g.Scale(most, g.Sub(taken, expr.One))))
	}
	b.followers = append(b.followers, follower{left, g.Binary(expr.Max, expr.Zero, guess)})
	for _, row := range rows {
		b.require(shooting.Constraint{Name: "the dwell of " + ch.Name, Node: row, Like: left, Off: b.off(b.starts)})
	}
}

// keepLongest makes a choice leave each value in time.
func (b *builder) keepLongest(ch *Choice) {
	if ch.longest == nil {
		return
	}
	stages := b.stages()
	for place := range ch.Values {
		// room holds for each stage how many a stay may last that begins there. Most counts only those that the end does not cut short.
		room, most := make([]int, len(stages)), -1
		for i, k := range stages {
			due := b.Stay(ch, place, k).Due
			if i == 0 && place == ch.Before {
				due = ch.First.Due
			}
			if room[i] = sort.Search(len(stages)-i, func(j int) bool { return b.grid[stages[i+j]+1].Fixed > due }); i+room[i] < len(stages) {
				most = max(most, room[i])
			}
		}
		if most > 0 && needsTimer(most*len(ch.weights), len(stages)) {
			b.timeLongest(ch, place, stages, room)
		} else {
			b.breakWindows(ch, place, stages, room, most)
		}
	}
}

// breakWindows keeps a value from filling any run of stages that is one too long for it.
func (b *builder) breakWindows(ch *Choice, place int, stages, room []int, most int) {
	then, sum := ch.weights, expr.Zero
	for ago := 0; ago <= most; ago++ {
		if ago > 0 {
			then = b.earlier(ch, then)
		}
		off := slices.Repeat([]bool{true}, len(b.grid))
		for i := ago; i < len(stages); i++ {
			off[stages[i]] = room[i-ago] != ago
		}
		sum = b.g.Add(sum, b.takes(then, place))
		b.require(shooting.Constraint{Name: "the longest stay of " + ch.Name, Node: b.g.Sub(sum, b.g.Const(float64(ago))), Like: expr.One, Off: off})
	}
}

// timeLongest counts down the intervals for which a value may still be held. Any other value winds the timer up again.
func (b *builder) timeLongest(ch *Choice, place int, stages, room []int) {
	g, most, next := b.g, float64(slices.Max(room)), make([]float64, b.grid.Intervals())
	for i, k := range stages[:len(stages)-1] {
		next[k] = float64(room[i+1])
	}
	left, timer := b.addTimer(ch, float64(room[0]), most)
	full, held := b.Stepwise(b.grid, next), b.takes(ch.weights, place)
	ticked := g.AddMul(g.Sub(timer, held), full, g.Sub(expr.One, held))
	b.followers = append(b.followers, follower{left, g.Binary(expr.Max, expr.Zero, g.Binary(expr.Min, full, ticked))})
	for _, limit := range [2]expr.ID{full, ticked} {
		b.require(shooting.Constraint{Name: "the longest stay of " + ch.Name, Node: g.Sub(left, limit), Like: left, Off: b.off(b.starts)})
	}
}
