package ocp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Through returns the trajectory of least smooth cost through some pins. The jumps of the
// score then have no say, and Mayer is the score at the pins.
//
// A pin holds a state at a time, even at an end where the problem fixes it, or else a
// parameter or "tf". With a free end, its time is one for the guess of that end, and moves as
// Mayer.Times do unless the score names it. The solution has the same pins in the same order,
// each with its Gradient. If they are out of reach it is [Infeasible], and each has its Miss.
//
// The problem is compiled again only if the states or the times differ from those of the last call.
func (s *Solver) Through(ctx context.Context, pins []Pin) (*Solution, error) {
	for _, pin := range pins {
		if !finite(pin.Value) {
			return nil, fmt.Errorf("ocp: the pin of %s has the value %v", pin.State, pin.Value)
		}
	}
	held := s.held
	if held.model == nil || !slices.EqualFunc(pins, held.model.held.pins, func(a, b Pin) bool { return a.State == b.State && a.Time == b.Time }) {
		c, err := compileWithKnobs(&s.problem, Settings{}, &heldPins{pins: slices.Clone(pins)})
		if err != nil {
			return nil, err
		}
		held.model, held.run, held.last = c, nil, cmp.Or(held.last, s.settings.Guess)
	}
	knobs := held.model.Graph.Knobs()
	for i, pin := range pins {
		knobs[len(knobs)-len(pins)+i] = pin.Value
	}
	settings := Settings{Seed: s.settings.Seed, Workers: s.settings.Workers, Inner: s.settings.Inner, Refine: s.settings.Refine}
	return held.solve(ctx, &settings)
}

// Partition returns the problem as one that any method of package outer can drive. Its
// indices are what the jumps read, or the Pins of the settings, and its oracle is
// [Solver.Through]. The pins say what each index is: give them the best index as their
// values, and Through returns its trajectory. Under Maximize, the oracle negates the cost.
//
// Partition makes one smooth solve, for the start and the scales. The oracle takes one call
// at a time, and the solver must not be used otherwise meanwhile.
func (s *Solver) Partition(ctx context.Context) (partition.Problem, []Pin, error) {
	c, err := compile(&s.problem, Settings{Method: Pinned, Pins: s.settings.Pins})
	switch {
	case err != nil:
		return partition.Problem{}, nil, err
	case ctx == nil:
		return partition.Problem{}, nil, errNoContext
	case len(c.score.Pinned) == 0:
		return partition.Problem{}, nil, errors.New("ocp: the score reads no state or parameter, so there is nothing to partition by")
	}
	first, err := c.firstPlan(s.settings)
	if err != nil {
		return partition.Problem{}, nil, err
	}
	r := newRun(ctx, c, s.settings, first)
	problem := partition.Problem{Indices: r.task.Indices(r.first(ctx).X)}
	var pins []Pin
	for j, i := range c.score.Pinned {
		pin := Pin{State: c.PointVariable(i).Name, Value: problem.Indices[j].Start}
		if i < len(c.Samples) {
			pin.Time = c.Samples[i].Time.At(s.problem.End)
		}
		pins = append(pins, pin)
	}
	var mu sync.Mutex
	asked := slices.Clone(pins)
	problem.Oracle = func(ctx context.Context, x []float64) (partition.Optimum, error) {
		mu.Lock()
		defer mu.Unlock()
		for j := range asked {
			asked[j].Value = x[j]
		}
		solution, err := s.Through(ctx, asked)
		if err != nil {
			return partition.Optimum{}, err
		}
		return optimumOf(solution, problem.Indices, c.sign)
	}
	return problem, pins, nil
}

// optimumOf has the controls and the parameters as its point.
func optimumOf(s *Solution, indices []outer.Variable, sign float64) (o partition.Optimum, err error) {
	switch {
	case s.Feasible:
		for _, u := range s.Controls {
			o.Y = append(o.Y, u.Values...)
		}
		for _, p := range s.Parameters {
			o.Y = append(o.Y, p.Value)
		}
		o.Value = new(sign * s.Cost)
	case s.Status == Infeasible:
		o.Violation = s.Violation
		for j, pin := range s.Pins {
			o.Violation = math.Hypot(o.Violation, pin.Miss/indices[j].Scale)
		}
	default:
		err = errors.New(s.Message)
	}
	return o, err
}

// heldPins are the pins of a problem that is compiled for [Solver.Through].
type heldPins struct {
	pins []Pin
	// inputs holds the place of each among the PointInputs, and rows that of the first among the point constraints.
	inputs []int
	rows   int
}

// release frees the ends at which a pin takes over.
func (h *heldPins) release(c *compiled) {
	for _, pin := range h.pins {
		if i := slices.IndexFunc(c.States, func(v shooting.Variable) bool { return v.Name == pin.State }); i >= 0 && pin.Time == c.Start {
			c.States[i].Initial, c.readsInitial[i] = math.NaN(), true
		} else if i >= 0 && pin.Time == c.End {
			c.States[i].Final = math.NaN()
		}
	}
}

// hold makes each pin a point constraint, and leaves the inner solver the terms of the
// Mayer cost that are smooth once the pins are in place.
func (h *heldPins) hold(c *compiled) error {
	g := c.Graph
	var nodes, knobs []expr.ID
	h.rows = len(c.Point)
	for _, pin := range h.pins {
		node, err := c.pinNode(pin)
		if err != nil {
			return err
		} else if slices.Contains(nodes, node) {
			return fmt.Errorf("ocp: %s has two pins at time %v", pin.State, pin.Time)
		}
		nodes, knobs = append(nodes, node), append(knobs, g.Knob(pin.Value))
		c.Point = append(c.Point, shooting.Constraint{Name: "the pin of " + c.PointName(slices.Index(c.PointInputs(), node)), Node: g.Sub(node, knobs[len(knobs)-1])})
	}
	inputs := c.PointInputs()
	h.inputs = nil
	for _, node := range nodes {
		h.inputs = append(h.inputs, slices.Index(inputs, node))
	}
	atPins := func(id expr.ID) expr.ID { return g.Template(id).With(nodes, knobs)[0] }
	loose := slices.ContainsFunc(c.parts.opaque, func(id expr.ID) bool { return !g.Fixed(atPins(id)) })
	for _, term := range g.Terms(c.score.Cost) {
		if c.parts.opaque == nil && len(g.Rough(inputs, term)) == 0 {
			c.Mayer = g.Add(c.Mayer, term)
		} else if term = atPins(term); !loose && !g.Fixed(term) && len(g.Rough(inputs, term)) == 0 {
			c.Mayer = g.Add(c.Mayer, term)
		}
	}
	c.score.Model, c.score.Cost, c.score.Node = &c.Model, atPins(c.score.Cost), atPins(g.Add(c.score.Cost, c.barrier()))
	for i := range c.score.Conditions {
		c.score.Conditions[i].Node = atPins(c.score.Conditions[i].Node)
	}
	return nil
}

func (c *compiled) pinNode(pin Pin) (expr.ID, error) {
	named := func(v shooting.Variable) bool { return v.Name == pin.State }
	if i := slices.IndexFunc(c.Parameters, named); i >= 0 {
		return c.Parameters[i].Node, nil
	}
	for i, ph := range c.Phases {
		if isWide(c.ranges[i]) && (ph.Name == pin.State || pin.State == "tf" && i == len(c.Phases)-1) {
			return c.endNodes[i], nil
		}
	}
	state := slices.IndexFunc(c.States, named)
	switch {
	case state < 0:
		return 0, unknownName("state or parameter", pin.State, slices.Concat(c.States, c.Parameters), func(v shooting.Variable) string { return v.Name })
	case !(pin.Time >= c.Start && pin.Time <= c.End):
		return 0, fmt.Errorf("ocp: the pin of %s is at time %v, outside the horizon [%v, %v]", pin.State, pin.Time, c.Start, c.End)
	}
	for _, s := range c.Samples {
		if s.State == state && s.Time.At(c.End) == pin.Time {
			return s.Node, nil
		}
	}
	return c.sample(state, c.instantAt(pin.Time)), nil
}

// report gives a solution its pins.
func (h *heldPins) report(c *compiled, s *Solution, t *search.Trial) {
	knobs := c.Graph.Knobs()
	s.Pins = slices.Clone(h.pins)
	for i := range s.Pins {
		pin := &s.Pins[i]
		pin.Value, pin.Gradient, pin.Miss = knobs[len(knobs)-len(h.pins)+i], 0, 0
		if s.Feasible {
			pin.Gradient = c.sign*t.PointGradient(h.rows+i) + 0
		} else {
			pin.Miss = t.X[h.inputs[i]] - pin.Value
		}
	}
	if s.Status == Infeasible && t.Status == stage.Infeasible {
		scales, worst := t.Instance.Transcription().PointScales(), 0
		for i, pin := range s.Pins {
			if math.Abs(pin.Miss)/scales[h.inputs[i]] > math.Abs(s.Pins[worst].Miss)/scales[h.inputs[worst]] {
				worst = i
			}
		}
		if len(s.Pins) > 0 && math.Abs(s.Pins[worst].Miss) > audit.Tolerance*scales[h.inputs[worst]] {
			s.Message = fmt.Sprintf("the pins are out of reach: the nearest trajectory found misses %s by %.3g", c.PointName(h.inputs[worst]), math.Abs(s.Pins[worst].Miss))
		}
	}
}
