package ocp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// A simulator never enters the graph, so no part of a solve can call it. What reads its
// outputs is taken out of the problem, or gets them as constants.

// slice is what one solve makes of a simulator. The zero value leaves out all that reads it.
type slice struct {
	// at is where the inputs are drawn to, by a quadratic cost with the weights.
	at, weights []float64
	// outputs, if set, are those of a call at the inputs, which are then held exactly.
	outputs []float64
}

// simulatedParts are the expressions of a problem that concern its simulator.
type simulatedParts struct {
	inputs, outputs []expr.ID
	// names are those of the inputs, with ranges written out.
	names []string
	// cost holds the terms of the Mayer cost that read an output, and standIn what the solve has in their place.
	cost, standIn expr.ID
	// rules are the point constraints that the inputs and the outputs decide.
	rules []shooting.Constraint
	// coupled is set if an output bears on the best trajectory through given inputs.
	coupled bool
}

func (c *compiled) declareSimulator() error {
	s := c.problem.Simulator
	switch {
	case s == nil:
		return nil
	case len(s.Inputs) == 0:
		return fault("Simulator.Inputs", -1, "the program needs at least one input, such as a state at a time")
	case len(s.Outputs) == 0:
		return fault("Simulator.Outputs", -1, "the program needs a name for each number that it gives")
	case s.Run == nil:
		return fault("Simulator.Run", -1, "the simulator has no function")
	case c.problem.Mayer.Cost != nil:
		return fault("Mayer.Cost", -1, "only a formula can read the outputs of a simulator")
	}
	parts := &simulatedParts{}
	for i, text := range s.Inputs {
		instances, err := c.fixed.Instances(text)
		for j := 0; j < len(instances) && err == nil; j++ {
			var id expr.ID
			if id, err = instances[j].Parse(); err == nil && len(c.Graph.Rough(c.PointInputs(), id)) > 0 {
				return fault("Simulator.Inputs", i, "the input %q has a jump or a kink; give the program its smooth argument", text)
			}
			parts.inputs, parts.names = append(parts.inputs, id), append(parts.names, instances[j].Name(""))
		}
		if err != nil {
			return formulaError(err, "Simulator.Inputs", i)
		} else if len(parts.inputs) > limit.Indices {
			return fault("Simulator.Inputs", i, "there are more inputs than the limit of %d", limit.Indices)
		}
	}
	for i, name := range s.Outputs {
		_, running := c.running.Names[name]
		_, fixed := c.fixed.Names[name]
		if err := formula.CheckIndexedName(name); err != nil {
			return fault("Simulator.Outputs", i, "%v", err)
		} else if running || fixed || c.fixed.Lists[name] != nil || c.fixed.Series[name] != nil {
			return fault("Simulator.Outputs", i, "the name %q is taken; choose another for this output", name)
		}
		c.fixed.Names[name] = c.Graph.Var()
		parts.outputs = append(parts.outputs, c.fixed.Names[name])
	}
	c.simulated = parts
	return nil
}

func (c *compiled) reads(vars []expr.ID, ids ...expr.ID) bool {
	return slices.Contains(c.Graph.Reads(vars, ids...), true)
}

// couples reports whether an expression varies among the trajectories that share their inputs.
func (c *compiled) couples(id expr.ID) bool {
	inputs := slices.DeleteFunc(slices.Clone(c.simulated.inputs), func(input expr.ID) bool { return !c.reads(c.PointInputs(), input) })
	return c.reads(c.PointInputs(), c.Graph.Template(id).With(inputs, c.Graph.Vars(len(inputs)))[0])
}

func (c *compiled) withOutputs(id expr.ID) expr.ID {
	var values []expr.ID
	for _, v := range c.problem.slice.outputs {
		values = append(values, c.Graph.Const(v))
	}
	return c.Graph.Template(id).With(c.simulated.outputs, values)[0]
}

// withholds reports whether a point constraint is none of this solve's, and otherwise gives it the outputs.
func (c *compiled) withholds(row *shooting.Constraint) bool {
	parts := c.simulated
	switch {
	case parts == nil || !c.reads(parts.outputs, row.Node):
		return false
	case !c.couples(row.Node):
		parts.rules = append(parts.rules, *row)
		return true
	}
	if parts.coupled = true; c.problem.slice.outputs == nil {
		return true
	}
	row.Node = c.withOutputs(row.Node)
	return false
}

// cutSlice takes the outputs out of the Mayer cost, and draws or holds the inputs.
func (c *compiled) cutSlice() error {
	g, parts, cut := c.Graph, c.simulated, c.problem.slice
	if parts == nil {
		return nil
	}
	rest := expr.Zero
	for _, term := range g.Terms(c.score.Cost) {
		if !c.reads(parts.outputs, term) {
			rest = g.Add(rest, term)
			continue
		}
		if parts.cost = g.Add(parts.cost, term); c.couples(term) {
			if parts.coupled = true; cut.outputs != nil {
				parts.standIn = g.Add(parts.standIn, c.withOutputs(term))
			}
		}
	}
	for i, at := range cut.at {
		switch input := parts.inputs[i]; {
		case !c.reads(c.PointInputs(), input):
		case cut.outputs != nil:
			c.Point = append(c.Point, shooting.Constraint{Name: "the input " + parts.names[i], Node: input, Lower: at, Upper: at})
		default:
			parts.standIn = g.Add(parts.standIn, g.Scale(cut.weights[i], g.Square(g.Sub(input, g.Const(at)))))
		}
	}
	c.score.Cost = g.Add(rest, parts.standIn)
	return nil
}

// checkSimulated refuses what only the solver can evaluate, such as a peak, in the parts that it does not get.
func (c *compiled) checkSimulated() error {
	parts := c.simulated
	if parts == nil {
		return nil
	}
	roots, known := append(slices.Clone(parts.inputs), parts.cost), slices.Concat(c.PointInputs(), parts.outputs)
	for _, rule := range parts.rules {
		roots = append(roots, rule.Node)
	}
	for _, id := range c.Graph.Reach(roots...) {
		if c.Graph.Node(id).Op == expr.Var && !slices.Contains(known, id) {
			return fault("Simulator.Inputs", -1, "the inputs, and the terms with an output, can read only states at given times, parameters and constants")
		}
	}
	if parts.cost == expr.Zero && parts.rules == nil && !parts.coupled {
		return fault("Simulator.Outputs", -1, "neither the Mayer cost nor a point constraint reads an output of the program")
	} else if !c.reads(c.PointInputs(), parts.inputs...) {
		return fault("Simulator.Inputs", -1, "the problem fixes every input of the program")
	}
	return nil
}

// reading is what the search over a simulator's inputs needs of a solution.
type reading struct {
	// sizes are typical of the inputs, or 0 for one that is fixed, and costSize is typical of the smooth cost.
	inputs, sizes []float64
	costSize      float64
	// names are those of the inputs, and rules those of each side of the constraints that the outputs decide.
	names, rules []string
	coupled      bool
	// judge returns the Mayer cost, to be minimized, and then each rule, which holds if it is not positive.
	judge func(outputs []float64) []float64
}

// readGuess returns the reading of a problem's guess, whose scales no solve has yet changed.
func readGuess(ctx context.Context, p *Problem, s Settings) (*reading, error) {
	c, err := compile(p, s)
	if err != nil {
		return nil, err
	}
	first, err := c.firstPlan(s)
	if err != nil {
		return nil, err
	}
	r := newRun(ctx, c, s, first)
	return r.read(&search.Trial{X: r.inner.Transcription().PointValues(r.inner.Guess())}), nil
}

func (r *run) read(t *search.Trial) *reading {
	c, parts := r.model, r.model.simulated
	g, x := c.Graph.Clone(), slices.Clone(t.X)
	write := g.Program(c.PointInputs(), append(slices.Clone(parts.inputs), parts.standIn))
	n := len(parts.inputs)
	at := func(x []float64) []float64 {
		values := make([]float64, n+1)
		write.Eval(values, x)
		return values
	}
	transcription, here := r.inner.Transcription(), at(x)
	out := &reading{names: parts.names, inputs: here[:n], costSize: transcription.CostScale(), sizes: make([]float64, n), coupled: parts.coupled}
	for j, scale := range transcription.PointScales() {
		moved := slices.Clone(x)
		moved[j] += scale
		for i, v := range at(moved)[:n] {
			if change := math.Abs(v - here[i]); finite(change) {
				out.sizes[i] = max(out.sizes[i], change)
			}
		}
	}
	for i, input := range parts.inputs {
		if c.reads(c.PointInputs(), input) {
			out.sizes[i] = cmp.Or(out.sizes[i], 1)
		}
	}

	roots := []expr.ID{g.Add(parts.cost, g.Const(t.Mayer-here[n]))}
	for _, rule := range parts.rules {
		if rule.Lower == rule.Upper { // a search never meets an equation to the bit
			_, _, offset := g.Peel(rule.Node)
			band := 1e-6 * cmp.Or(math.Abs(offset), 1)
			rule.Lower, rule.Upper = rule.Lower-band, rule.Upper+band
		}
		if finite(rule.Lower) {
			roots, out.rules = append(roots, g.Sub(g.Const(rule.Lower), rule.Node)), append(out.rules, rule.Name)
		}
		if finite(rule.Upper) {
			roots, out.rules = append(roots, g.Sub(rule.Node, g.Const(rule.Upper))), append(out.rules, rule.Name)
		}
	}
	program := g.Program(slices.Concat(c.PointInputs(), parts.outputs), roots)
	out.judge = func(outputs []float64) []float64 {
		values := make([]float64, len(roots))
		program.Eval(values, slices.Concat(x, outputs))
		return values
	}
	return out
}
