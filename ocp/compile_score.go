package ocp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// scoreParts is what compiling has found of the score, before it is split.
type scoreParts struct {
	// formulas holds the conditions that are formulas, and arguments what the jumps of the others read.
	formulas, arguments []expr.ID
	// equations holds the comparisons that stand for an equation, by a narrow band.
	equations []expr.ID
	// opaque lists the arguments in which Go code is not smooth.
	opaque []expr.ID
	// chosen holds the pins that the settings name, and pins their texts.
	chosen []expr.ID
	pins   []string
}

// sampleAt returns a state at the time that a formula gives.
func (c *compiled) sampleAt(state int, time expr.ID) (expr.ID, error) {
	at, err := c.instant(time)
	if err != nil {
		return 0, err
	} else if c.passed(at) {
		return c.recalled(c.States[state].Node, at)
	}
	return c.sample(state, at), c.checkSamples()
}

// instant returns the time that a formula gives.
func (c *compiled) instant(time expr.ID) (shooting.Instant, error) {
	find := c.shareOfEnd
	if c.Phases != nil {
		find = c.stopAt
	}
	at, err := find(time)
	at = c.noted(at)
	if t, slack := at.At(c.End), 1e-12*(c.End-c.Start); err == nil && !(t >= c.origin()-slack && t <= c.End+slack) {
		if err = fmt.Errorf("the time %v is outside the horizon [%v, %v]", t, c.Start, c.End); c.Clock != nil {
			err = fmt.Errorf("with the ends as they are guessed, %w", err)
		}
	}
	return at, err
}

func (c *compiled) shareOfEnd(time expr.ID) (at shooting.Instant, err error) {
	g := c.Graph
	for _, term := range g.Terms(g.Fold(time)) {
		factor, operand, isMultiple := g.Multiple(term)
		switch v, constant := g.Value(term); {
		case constant:
			at.Fixed += v
		case term == c.end:
			at.Share++
		case isMultiple && operand == c.end:
			at.Share += factor
		default:
			return at, errors.New("a time must be a constant, tf, or a fraction such as tf / 2")
		}
	}
	return at, nil
}

func (c *compiled) checkSamples() error {
	if len(c.Samples) > limit.Samples && c.grid == nil { // a grid has a limit of its own
		return fmt.Errorf("the formulas read more states at given times than the limit of %d", limit.Samples)
	}
	return nil
}

// sample returns a state at an instant: a constant if the problem fixes it.
func (c *compiled) sample(state int, at shooting.Instant) expr.ID {
	same := func(a, b shooting.Instant) bool {
		return a.After == b.After && math.Abs(a.Share-b.Share) < 1e-12 && math.Abs(a.Fixed-b.Fixed) <= 1e-12*(c.End-c.Start)
	}
	at.After = at.After && c.isReset(state)
	switch v := c.States[state]; {
	case same(at, shooting.Instant{Fixed: c.Start}) && !math.IsNaN(v.Initial):
		c.readsInitial[state] = true
		return c.Graph.Const(v.Initial)
	case same(at, c.Last()) && !math.IsNaN(v.Final):
		return c.Graph.Const(v.Final)
	}
	for _, s := range c.Samples {
		if s.State == state && same(s.Time, at) {
			return s.Node
		}
	}
	c.Samples = append(c.Samples, shooting.Sample{Node: c.Graph.Var(), State: state, Time: at})
	return c.Samples[len(c.Samples)-1].Node
}

// mayer splits the Mayer cost between the inner problem and the search.
func (c *compiled) mayer(s Settings) error {
	g, score := c.Graph, &c.score
	if c.held != nil {
		return c.held.hold(c)
	}
	chosen, err := c.chosenPins(s.Pins)
	if err = cmp.Or(err, c.checkJumps()); err != nil {
		return err
	}
	c.parts.chosen = chosen
	inputs, barrier := c.PointInputs(), c.barrier()
	reads := func(ids ...expr.ID) []int { return expr.Marked(g.Reads(inputs, ids...)) }
	score.Node = g.Add(score.Cost, barrier)
	c.parts.opaque = append(c.parts.opaque, c.parts.arguments...)
	score.Rough = reads(slices.Concat(c.parts.opaque, g.Rough(inputs, score.Cost), c.parts.formulas)...)
	score.Model, score.Jumps, score.Opaque = &c.Model, []expr.ID{score.Node}, c.parts.opaque != nil
	switch {
	case s.Method == Controls:
		return nil
	case s.Method == Smoothed:
		return c.smoothAll()
	case len(s.Pins) > 0:
		score.Pinned = reads(slices.Concat(chosen, c.parts.formulas, c.parts.arguments)...)
	case s.Method == Opaque && c.parts.opaque == nil, s.Method == Pinned && len(score.Rough) == 0:
		score.Pinned = reads(score.Node)
	case s.Method == "" && c.parts.opaque == nil && len(score.Rough) > 0:
		c.analyze()
		return nil
	default:
		score.Pinned = score.Rough
	}
	if len(score.Pinned) == 0 {
		c.Mayer = jumps.Smoothed(g, score.Cost, smoothing)
		return nil
	}
	// With the pins in place, the cost still ties together what else it reads.
	tie := expr.Zero
	for _, i := range reads(score.Cost) {
		if !slices.Contains(score.Pinned, i) {
			tie, score.Rest = g.Add(tie, inputs[i]), jumps.Smoothed(g, score.Cost, smoothing)
		}
	}
	c.Ties = []expr.ID{tie}
	return nil
}

// smoothing is the steepness of a jump that is left to the inner solver.
const smoothing = 75

func (c *compiled) mayerCost() error {
	switch m := c.problem.Mayer; {
	case m.Cost != nil:
		id, args, err := c.callAtTimes("Mayer.Cost", "Mayer.Times", -1, m.Times, m.Cost)
		if err != nil {
			return err
		}
		c.score.Cost = c.Graph.Scale(c.sign, id)
		rough, err := roughArguments("Mayer.Reads", -1, args, m.Reads)
		if !m.Smooth {
			c.parts.opaque = append(c.parts.opaque, rough...)
		}
		return err
	case m.Formula != "":
		id, err := c.fixed.Parse(m.Formula)
		if err != nil {
			return formulaError(err, "Mayer.Formula", -1)
		}
		c.score.Cost = c.Graph.Scale(c.sign, id)
	}
	return nil
}

// roughArguments picks the arguments of Go code in which it is not smooth.
func roughArguments(field string, index int, args [][]expr.ID, reads [][]int) (rough []expr.ID, err error) {
	if reads == nil {
		return slices.Concat(args...), nil
	}
	if len(reads) != len(args) {
		return nil, fault(field, index, "there are %d lists of components for %d times", len(reads), len(args))
	}
	for i, components := range reads {
		for _, j := range components {
			if j < 0 || j >= len(args[i]) {
				return nil, fault(field, index, "component %d does not exist; there are %d", j, len(args[i]))
			}
			rough = append(rough, args[i][j])
		}
	}
	return rough, nil
}

// chosenPins reads the pins of the settings. One that the problem fixes is a constant.
func (c *compiled) chosenPins(pins []string) (ids []expr.ID, err error) {
	for _, text := range pins {
		id, err := c.fixed.Parse(text)
		if e, ok := errors.AsType[*formula.Error](err); ok {
			return nil, fmt.Errorf("ocp: cannot pin %q: %s", text, e.Cause)
		}
		if _, fixed := c.Graph.Value(id); !slices.Contains(c.PointInputs(), id) && (!fixed || !strings.Contains(text, "(")) {
			return nil, fmt.Errorf("ocp: cannot pin %q: a pin is a state at a time, such as x(tf), or a parameter", text)
		}
		ids, c.parts.pins = append(ids, id), append(c.parts.pins, text)
	}
	return ids, nil
}

// analyze takes a formula apart for the plateau search.
func (c *compiled) analyze() {
	g, inputs := c.Graph, c.PointInputs()
	var known []jumps.Input
	for i, domain := range c.PointDomain() {
		in := jumps.Input{Node: inputs[i], Domain: domain, Time: c.End, Exact: i >= len(c.Samples)}
		if i < len(c.Samples) {
			in.Time = c.Samples[i].Time.At(c.End)
		}
		known = append(known, in)
	}
	l := jumps.Analyze(g, c.score.Node, known, c.parts.equations)
	c.landscape, c.score.Pinned = l, c.score.Rough
	c.score.Jumps, c.score.Holds = l.Terms, l.Holds
	c.Mayer, c.Peaks, c.Ties, c.Landmarks = l.Smooth, l.Peaks, l.Ties, l.Landmarks
}

// smoothAll leaves the whole score to one inner solve.
func (c *compiled) smoothAll() error {
	if c.parts.opaque != nil {
		return fmt.Errorf("ocp: the method %q needs formulas, and cannot smooth the jumps of Go code", Smoothed)
	}
	c.Mayer = jumps.Smoothed(c.Graph, c.score.Cost, smoothing)
	for _, rule := range c.score.Conditions {
		if c.Graph.Node(rule.Node).Op.IsCondition() && rule.Lower == 1 {
			rule.Lower, rule.Upper = 0.5, math.Inf(1) // a ramp never reaches 1
		}
		rule.Node = jumps.Smoothed(c.Graph, rule.Node, smoothing)
		c.Point = append(c.Point, rule)
	}
	return nil
}
