package ocp

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file lays phases out in time. All is compiled as though each ended at its guess, and
// the clock is brought in last. Where that makes the time nominal, each time that a formula
// names ends a leg, and a constraint ties the clock to it.

// timeline is what compiling knows of the times of a problem with legs.
type timeline struct {
	// endNodes holds the real end of each phase: a constant, or a sample of the clock. ranges holds where it can be.
	endNodes []expr.ID
	ranges   []interval.Interval
	stops    []stop
	// fences holds the pairs of times that keep their order only because legs do, and legEnds the end of every leg.
	fences  [][2]stop
	legEnds []stop
}

// stop is a nominal time that must be a node.
type stop struct {
	at float64
	// real is the time that it stands for: fixed, plus multiples of the free ends of the phases.
	real      expr.ID
	fixed     float64
	multiples []multiple
	// loose marks one that stands for no time, and may be anywhere.
	loose bool
}

type multiple struct {
	phase  int
	factor float64
}

func (c *compiled) constantStop(t float64) stop { return stop{at: t, real: c.Graph.Const(t), fixed: t} }

// when is the real time of a stop for some ends of the phases.
func (s stop) when(ends []float64) float64 {
	t := s.fixed
	for _, m := range s.multiples {
		t += m.factor * ends[m.phase]
	}
	return t
}

// slope is how fast a stop moves with the end of a phase.
func (s stop) slope(phase int) (sum float64) {
	for _, m := range s.multiples {
		if m.phase == phase {
			sum += m.factor
		}
	}
	return sum
}

func (s stop) movesAs(other stop) bool {
	return !slices.ContainsFunc(slices.Concat(s.multiples, other.multiples), func(m multiple) bool { return math.Abs(s.slope(m.phase)-other.slope(m.phase)) > 1e-12 })
}

var errTimesMeet = errors.New("ocp: two times that the formulas name are the same at every guess tried")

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

// stopAt records a time that is a sum of a constant and multiples of the phases' ends.
func (c *compiled) stopAt(time expr.ID) (shooting.Instant, error) {
	g, s := c.Graph, stop{real: time}
	for _, term := range g.Terms(g.Fold(time)) {
		base, factor, _ := g.Peel(term)
		if v, constant := g.Value(term); constant {
			s.fixed += v
		} else if i := slices.Index(c.endNodes, base); i >= 0 {
			s.multiples = append(s.multiples, multiple{i, factor})
		} else {
			return shooting.Instant{}, errors.New("a time must be a constant, the end of a phase, or a sum of multiples of those, such as tf / 2")
		}
	}
	s.at = s.when(c.ends)
	if i := nearest(c.ends, s.at); c.sameTime(c.ends[i], s.at) {
		s.at = c.ends[i]
	}
	c.stops = append(c.stops, s)
	return shooting.Instant{Fixed: s.at}, nil
}

func (c *compiled) sameTime(a, b float64) bool { return math.Abs(a-b) <= 1e-10*(c.End-c.Start) }

// layLegs comes once all formulas are read.
func (c *compiled) layLegs() error {
	if c.Phases == nil {
		return nil
	}
	c.comparePhases()
	stops, err := c.legStops()
	if err != nil {
		return err
	}
	c.legEnds = stops
	c.carryEnds()
	before, followsEnd := c.constantStop(c.Start), false
	for i, s := range stops {
		leg := shooting.Leg{End: s.at, Phase: c.phaseAt(math.Nextafter(s.at, math.Inf(-1)))}
		isEnd := s.at == c.ends[leg.Phase]
		if i > 0 && (!isEnd || !followsEnd) && !s.loose && !before.loose && !s.movesAs(before) {
			c.fences = append(c.fences, [2]stop{before, s})
		}
		before, followsEnd = s, isEnd
		if leg.Real = c.ranges[leg.Phase]; !isEnd {
			leg.Real.Lo = c.Start
		}
		if s.multiples == nil && !s.loose {
			leg.Real = interval.Point(s.at)
		}
		if c.Legs = append(c.Legs, leg); c.Clock == nil || s.loose {
			continue
		}
		name, clock := "a time that a formula names", c.sample(c.Clock.Time, shooting.Instant{Fixed: s.at})
		if isEnd {
			name = "the end of " + cmp.Or(c.Phases[leg.Phase].Name, "the horizon")
		}
		if clock != s.real {
			c.Point = append(c.Point, shooting.Constraint{Name: name, Node: c.Graph.Sub(clock, s.real)})
		} else if _, free := c.freeEnd(leg.Phase); free.Min != nil && *free.Min > c.Start || free.Max != nil {
			row := shooting.Constraint{Name: name, Node: clock}
			row.Lower, row.Upper = limits(free.Min, free.Max)
			c.Point = append(c.Point, row)
		}
	}
	return nil
}

// legStops returns the end of each leg.
func (c *compiled) legStops() ([]stop, error) {
	named := c.stops
	c.stops = nil
	for _, end := range c.endNodes {
		_, _ = c.stopAt(end) // an end is a time
	}
	stops := c.stops
	if c.Clock == nil {
		return stops, nil
	}
	for _, t := range slices.Concat(c.edgesToFence(), c.staying) {
		named = append(named, c.constantStop(t))
	}
	for _, t := range c.moving {
		named = append(named, stop{at: t, loose: true})
	}
	// Within a phase in which nothing moves, the nominal time is the real one.
	moves := make([]bool, len(c.Phases)+1)
	for _, s := range slices.Concat(stops, named) {
		if s.multiples != nil || s.loose {
			moves[c.phaseAt(s.at)], moves[c.phaseAt(math.Nextafter(s.at, math.Inf(-1)))] = true, true
		}
	}
	for _, s := range named {
		i := slices.IndexFunc(stops, func(other stop) bool { return c.sameTime(other.at, s.at) })
		switch {
		case i >= 0 && !s.movesAs(stops[i]) && !s.loose && !slices.Contains(c.staying, s.at):
			return nil, errTimesMeet
		case i < 0 && moves[c.phaseAt(s.at)] && !c.sameTime(s.at, c.Start):
			stops = append(stops, s)
		}
		if len(stops) > limit.Samples {
			return nil, fault("Phases", -1, "the formulas name, or jump at, more than %d times within phases whose ends are free", limit.Samples)
		}
	}
	slices.SortFunc(stops, func(a, b stop) int { return cmp.Compare(a.at, b.at) })
	return stops, nil
}

// edgesToFence returns the times at which the formulas jump. A free final time must stay before the next one.
func (c *compiled) edgesToFence() (times []float64) {
	longer, latest := c.Model, c.ranges[len(c.ranges)-1].Hi
	if c.OnlyAtGates(c.TimeJumps(c.Graph, c.Running()...)) {
		return nil
	}
	longer.End = max(c.End, min(latest, c.Start+4*(c.End-c.Start)))
	fence := longer.End
	for _, edge := range longer.Edges(8 * limit.Samples) {
		if edge.Fixed <= c.End || c.sameTime(edge.Fixed, c.End) {
			times = append(times, edge.Fixed)
		} else {
			fence = min(fence, edge.Fixed)
		}
	}
	if fence < latest {
		c.fences = append(c.fences, [2]stop{c.stops[len(c.stops)-1], c.constantStop(fence)})
		c.require("the final time, at a jump in time", c.Graph.Sub(c.end, c.Graph.Const(fence)))
	}
	return times
}

// carryEnds makes a parameter of each free end that a running formula reads.
func (c *compiled) carryEnds() {
	for _, i := range expr.Marked(c.Graph.Reads(c.endNodes, append(c.Running(), c.Resets...)...)) {
		if j := slices.IndexFunc(c.Samples, func(s shooting.Sample) bool { return s.Node == c.endNodes[i] }); j >= 0 {
			c.Samples[j].Node = c.Graph.Var()
			c.Parameters = append(c.Parameters, shooting.Variable{
				Name: cmp.Or(c.Phases[i].Name, "tf"), Node: c.endNodes[i], Lower: c.ranges[i].Lo, Upper: c.ranges[i].Hi, Initial: math.NaN(), Final: math.NaN(),
				Guess: func(_, _ float64) float64 { return c.ends[i] },
			})
		}
	}
}

// paced turns a rate in real time into one in nominal time.
func (c *compiled) paced(rate expr.ID) expr.ID {
	if c.Clock == nil {
		return rate
	}
	return c.Graph.Mul(c.States[c.Clock.Pace].Node, rate)
}

// inRealTime has a running formula read the clock. Its jumps in time lie between legs, so they keep the nominal time.
func (c *compiled) inRealTime(id expr.ID) expr.ID {
	jumps := c.TimeJumps(c.Graph, id)
	return c.Graph.Template(id).With(append(slices.Clone(jumps), c.Time), append(jumps, c.States[c.Clock.Time].Node))[0]
}

// startClock completes the resets, and puts the running formulas on the clock.
func (c *compiled) startClock() {
	if c.Phases == nil {
		return
	}
	for _, x := range c.States[len(c.Resets):] {
		c.Resets = append(c.Resets, x.Node)
	}
	if c.Clock == nil {
		return
	}
	c.rewrite(func(id expr.ID, _ bool) expr.ID { return c.inRealTime(id) })
	for i := range c.problem.States {
		c.Rates[i], c.Resets[i] = c.paced(c.Rates[i]), c.inRealTime(c.Resets[i])
	}
	for i, row := range c.Integral {
		c.Integral[i].Node = c.paced(row.Node)
	}
	for i, r := range c.Readings {
		c.Readings[i].Node = c.inRealTime(r.Node)
	}
	for _, args := range c.Calls {
		if i := slices.Index(args, c.Time); i >= 0 {
			args[i] = c.States[c.Clock.Time].Node
		}
	}
	c.Lagrange = c.paced(c.Lagrange)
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
