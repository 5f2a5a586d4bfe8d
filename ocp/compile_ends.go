package ocp

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file finds the range, the guess and the grid of each phase.

// freeEnd returns the guess or the value of the end of a phase, and its range if it is free.
func (c *compiled) freeEnd(i int) (*float64, *Range) {
	if p := c.problem; i >= len(p.Phases)-1 {
		return &p.End, p.FreeEnd
	}
	return c.problem.Phases[i].End, c.problem.Phases[i].FreeEnd
}

// declarePhases names their ends, and adds the clock if one is free.
func (c *compiled) declarePhases() error {
	p, g := c.problem, c.Graph
	if !c.hasLegs() {
		return nil
	}
	c.Phases = make([]shooting.Phase, max(1, len(p.Phases)))
	if err := c.findRanges(); err != nil {
		return err
	}
	c.ends = c.nominalEnds(c.ends)
	c.End = c.ends[len(c.ends)-1]
	if c.moving != nil || slices.ContainsFunc(c.ranges, isWide) {
		c.Clock = &shooting.Clock{Time: len(c.States), Pace: len(c.States) + 1}
		c.States = append(c.States,
			shooting.Variable{Name: "the time", Node: g.Var(), Lower: c.Start, Upper: c.ranges[len(c.ranges)-1].Hi, Initial: c.Start, Final: math.NaN()},
			shooting.Variable{Name: "the length of a phase", Node: g.Var(), Upper: math.Inf(1), Initial: math.NaN(), Final: math.NaN()})
		c.readsInitial = append(c.readsInitial, true, true)
	}
	for i, end := range c.ends {
		node := g.Const(end)
		if isWide(c.ranges[i]) {
			node = c.sample(c.Clock.Time, shooting.Instant{Fixed: end})
		}
		if c.Phases[i].End, c.endNodes = end, append(c.endNodes, node); len(p.Phases) > 0 {
			c.Phases[i].Name = p.Phases[i].Name
			c.running.Names[p.Phases[i].Name], c.fixed.Names[p.Phases[i].Name] = node, node
		}
	}
	c.end = c.endNodes[len(c.ends)-1]
	c.running.Names["tf"], c.fixed.Names["tf"], c.merger = c.end, c.end, c.newMerger()
	c.shareIntervals()
	c.phaseVariables()
	return nil
}

func isWide(r interval.Interval) bool { return r.Lo < r.Hi }

func (c *compiled) hasLegs() bool { return len(c.problem.Phases) > 0 || c.moving != nil }

// findRanges narrows the range of each end by the order of the phases.
func (c *compiled) findRanges() error {
	earliest := c.Start
	for i := range c.Phases {
		var r interval.Interval
		if end, free := c.freeEnd(i); free == nil {
			r = interval.Point(*end)
		} else {
			r.Lo, r.Hi = limits(free.Min, free.Max)
		}
		if r.Hi <= earliest && i == len(c.Phases)-1 {
			return fault("End", -1, "the final time is at most %v, which leaves the last phase no time", r.Hi)
		} else if r.Hi <= earliest {
			return fault("Phases.End", i, "%s ends at %v at the latest, and cannot begin before %v; an end is a time, not a duration", c.problem.Phases[i].Name, r.Hi, earliest)
		}
		earliest = max(earliest, r.Lo)
		c.ranges = append(c.ranges, interval.Interval{Lo: earliest, Hi: r.Hi})
	}
	for i := len(c.ranges) - 2; i >= 0; i-- {
		c.ranges[i].Hi = min(c.ranges[i].Hi, c.ranges[i+1].Hi)
	}
	return nil
}

// nominalEnds returns rising ends for the phases, near some proposed ones or else the guesses.
func (c *compiled) nominalEnds(proposed []float64) []float64 {
	n, ends := len(c.Phases), slices.Clone(proposed)
	if len(ends) != n {
		ends = c.guessedEnds()
	}
	// No phase may be empty, so each keeps a little room from the fixed ends around it.
	before := c.Start
	for i := range ends {
		next := i + slices.IndexFunc(c.ranges[i:], func(r interval.Interval) bool { return r.Lo == r.Hi })
		room, latest := 1e-3*(max(ends[n-1], c.ranges[n-1].Lo)-c.Start)/float64(n), math.Inf(1)
		if next >= i {
			room = min(room, (c.ranges[next].Lo-before)/float64(next-i+2))
			latest = c.ranges[next].Lo - room*float64(next-i)
		}
		if ends[i] = min(max(ends[i], before+cmp.Or(room, 1e-9)), latest); next == i {
			ends[i] = latest
		}
		before = ends[i]
	}
	return ends
}

// guessedEnds spreads the ends that have no guess evenly between those that have.
func (c *compiled) guessedEnds() []float64 {
	p, n := c.problem, len(c.Phases)
	ends, known := slices.Repeat([]float64{math.NaN()}, n), c.Start
	for i := range n - 1 {
		if end, _ := c.freeEnd(i); end != nil {
			ends[i], known = *end, max(known, *end)
		}
	}
	last, horizon := c.ranges[n-1], p.End-c.Start
	if free := p.FreeEnd; free != nil && free.Max != nil && p.End == (max(p.Start, valueOr(free.Min, p.Start))+*free.Max)/2 { // as in [compiled.moderateEnd]
		horizon = min(horizon, max(1, 10*(max(known, last.Lo)-c.Start)))
	}
	if ends[n-1] = c.Start + horizon; n > 1 && ends[n-1] <= max(known, c.ranges[n-2].Lo) {
		ends[n-1] = min(last.Hi, c.Start+2*(max(known, last.Lo)-c.Start))
	}
	before := c.Start
	for i, r := range c.ranges {
		if next := i + slices.IndexFunc(ends[i:], finite); next > i {
			share := before + (ends[next]-before)/float64(next-i+1)
			room := (min(r.Hi, ends[next]) - r.Lo) / 10
			ends[i] = min(max(share, r.Lo+room), r.Hi-room)
		}
		before = ends[i]
	}
	return ends
}

// shareIntervals gives the phases that ask for no number equal shares of what is left.
func (c *compiled) shareIntervals() {
	const fewest = 10
	left, sharing := c.intervals, len(c.Phases)
	for i, ph := range c.problem.Phases {
		if c.Phases[i].Intervals = ph.Intervals; ph.Intervals > 0 {
			left, sharing = left-ph.Intervals, sharing-1
		}
	}
	if c.problem.Intervals == 0 || left < sharing {
		left = sharing * max(fewest, c.intervals/len(c.Phases))
	}
	c.intervals = 0
	for i := range c.Phases {
		if ph := &c.Phases[i]; ph.Intervals == 0 {
			ph.Intervals = left / sharing
			left, sharing = left-ph.Intervals, sharing-1
		}
		c.intervals += c.Phases[i].Intervals
	}
}

// nudged returns the ends with each free one a little later, so that it meets no other time.
func (c *compiled) nudged() []float64 {
	ends, before := slices.Clone(c.ends), c.Start
	for i, end := range c.ends {
		nudge := (end - before) / (97 + float64(i))
		if end+nudge > c.ranges[i].Hi {
			nudge = -nudge
		}
		ends[i], before = end+nudge, end
	}
	return ends
}
