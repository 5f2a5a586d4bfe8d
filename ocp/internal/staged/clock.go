package staged

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// This file ties nominal time to the real one, where the end of some leg is free.

// declareClock adds its states, and makes a sample of each free end, or a parameter if a running formula reads that.
func (b *builder) declareClock() {
	if b.Clock == nil {
		return
	}
	clock := b.helper("the time", interval.Interval{Lo: b.Start, Hi: b.Line.Ranges[len(b.Phases)-1].Hi}, expr.Zero)
	pace := b.helper("the length of a phase", interval.Interval{Hi: math.Inf(1)}, expr.Zero)
	clock.Initial, clock.Steady, pace.Steady = b.Start, true, true
	b.addState(clock, expr.One)
	b.addState(pace, expr.Zero)
	for i, read := range b.g.Reads(b.m.Ends(), append(b.m.Running(), b.m.Resets...)...) {
		if ph := b.m.Phases[i]; ph.Free && read {
			b.addEnd(i)
		} else if ph.Free {
			b.Samples = append(b.Samples, shooting.Sample{Node: ph.Node, State: b.Clock.Time, Time: timeline.Instant{Fixed: b.Line.Ends[i]}})
		}
	}
}

// paced turns a rate in real time into one in nominal time.
func (b *builder) paced(rate expr.ID) expr.ID { return b.g.Mul(b.States[b.Clock.Pace].Node, rate) }

// inRealTime has a running formula read the clock. Its jumps in time lie between legs, so they keep the nominal time.
func (b *builder) inRealTime(id expr.ID) expr.ID {
	jumps := b.TimeJumps(b.g, id)
	return b.g.Replace(id, append(slices.Clone(jumps), b.Time), append(jumps, b.States[b.Clock.Time].Node))
}

// startClock completes the resets, and puts the running formulas on the clock.
func (b *builder) startClock() error {
	for i := len(b.Resets); i < len(b.States) && b.Legs != nil; i++ {
		b.Resets = append(b.Resets, b.States[i].Node)
	}
	if b.Clock == nil {
		return nil
	}
	b.rewriteAside(b.inRealTime)
	b.rewriteRunning(func(id expr.ID, _ bool) expr.ID { return b.inRealTime(id) })
	for i := range b.Rates {
		b.Rates[i], b.Resets[i] = b.paced(b.Rates[i]), b.inRealTime(b.Resets[i])
	}
	for i, row := range b.Integral {
		b.Integral[i].Node = b.paced(row.Node)
	}
	b.Lagrange, b.Stated = b.paced(b.Lagrange), b.paced(b.Stated)
	b.tieClock()
	return nil
}

// tieClock makes the clock show, at the end of each leg, the time that this stands for.
func (b *builder) tieClock() {
	g, m := b.g, b.m
	for i, stop := range b.Line.Stops {
		if stop.Loose {
			continue
		}
		ph, clock := m.Phases[b.Legs[i].Phase], b.sample(b.Clock.Time, timeline.Instant{Fixed: stop.At})
		row := shooting.Constraint{Name: "a time that a formula names", Node: g.Sub(clock, stop.Node(m))}
		if stop.At == b.Line.Ends[b.Legs[i].Phase] {
			row.Name = "the end of " + cmp.Or(ph.Name, "the horizon")
		}
		if row.Node != expr.Zero {
			b.Point = append(b.Point, row)
		} else if ph.Min > b.Start || finite(ph.Max) {
			row.Node, row.Lower, row.Upper = clock, ph.Min, ph.Max
			b.Point = append(b.Point, row)
		}
	}
	if latest := b.Line.Latest; finite(latest) {
		b.Point = append(b.Point, shooting.Constraint{Name: "the final time, at a jump in time", Node: g.Sub(m.Last().Node, g.Const(latest)), Lower: math.Inf(-1)})
	}
}
