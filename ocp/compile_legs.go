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
