package ocp

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file relaxes discrete choices for the plateau search. A choice among a few values becomes
// a weight for each but the lowest, which mixes the formulas at those values (Sager's outer
// convexification). That each weight is 0 or 1 on each interval is then a condition of the score.

// band is how near to a whole number a weight must be. The last solve makes that exact.
const band = 1e-6

// A choice has weights for at most mostMixed values, and a step allows at most mostValues.
const mostMixed, mostValues = 32, 100_000

// choice is a discrete control, or a jump in a running formula.
type choice struct {
	name string
	// node stands for it in the formulas, and values rise.
	node   expr.ID
	values []float64
	// control is its place among those of the problem, or -1 for a jump.
	control int
	// before is the place of the value before the start.
	before int
	dwell  float64
	// counted is set if switches or starts read it, and stepped if the one weight is the place of the value.
	counted, stepped bool
	// startFee and otherFee are what the score charges for leaving the lowest value, and any other.
	startFee, otherFee float64
	// weights are controls, or functions of time once the choice is made.
	weights []expr.ID
	// allowed is nil, or holds the values that each phase allows.
	allowed [][]float64
	guess   func(t, tf float64) float64
	// inexact marks a jump that can happen within an interval.
	inexact bool
}

// allowedValues lists the values of a discrete variable in rising order. It is nil for a continuous one.
func allowedValues(field string, i int, name string, values []float64, step float64, lower, upper *float64) ([]float64, error) {
	lo, hi := limits(lower, upper)
	switch {
	case !(step >= 0) || !finite(step):
		return nil, fault(field+".Step", i, "the step of %s is %v, and must be positive", name, step)
	case step > 0 && values != nil:
		return nil, fault(field+".Step", i, "%s has both values and a step; keep one", name)
	case step > 0 && !((hi-lo)/step <= mostValues):
		return nil, fault(field+".Step", i, "the step of %s needs a min and a max, at most %d steps apart", name, mostValues)
	case step > 0:
		for k := range 1 + int((hi-lo)/step+1e-9) {
			// Three steps of 0.1 are 0.3, as the user would write it.
			v, _ := strconv.ParseFloat(strconv.FormatFloat(lo+float64(k)*step, 'e', 13, 64), 64)
			if math.Abs(v) < 1e-12*step {
				v = 0
			}
			values = append(values, min(hi, max(lo, v)))
		}
		return values, nil
	case values != nil && len(values) == 0:
		return nil, fault(field+".Values", i, "the list of values of %s is empty", name)
	case len(values) > mostMixed:
		return nil, fault(field+".Values", i, "%s has %d values; the limit is %d, or use a step", name, len(values), mostMixed)
	}
	if j := slices.IndexFunc(values, func(v float64) bool { return !finite(v) || v < lo || v > hi }); j >= 0 {
		return nil, fault(field+".Values", i, "the value %v of %s is not a finite number within its bounds", values[j], name)
	}
	return slices.Compact(slices.Sorted(slices.Values(values))), nil
}

// declareChoices finds the discrete controls, and holds each discrete parameter to its values.
func (c *compiled) declareChoices() error {
	for i, u := range c.problem.Controls {
		values, err := allowedValues("Controls", i, u.Name, u.Values, u.Step, u.Min, u.Max)
		switch {
		case err != nil:
			return err
		case !(u.Slew >= 0) || !finite(u.Slew):
			return fault("Controls.Slew", i, "the slew of %s is %v, and must be positive", u.Name, u.Slew)
		case !(u.Dwell >= 0) || u.Dwell > 0 && values == nil:
			return fault("Controls.Dwell", i, "a dwell must be positive, and needs a control with values or a step")
		case u.Initial != nil && (!finite(*u.Initial) || values == nil && u.Slew == 0):
			return fault("Controls.Initial", i, "the initial value of a control must be finite, and needs values, a step or a slew")
		case values == nil:
			continue
		}
		ch := &choice{name: u.Name, node: c.Controls[i].Node, values: values, control: i, dwell: u.Dwell, guess: c.Controls[i].Guess}
		if err := c.phaseValues(ch); err != nil {
			return err
		} else if values = ch.values; ch.dwell > 0 && (c.FreeEnd || slices.ContainsFunc(c.ranges, isWide)) {
			return fault("Controls.Dwell", i, "a dwell needs a fixed final time, and phases whose ends are fixed")
		}
		if ch.before = nearest(values, valueOr(u.Initial, values[0])); u.Initial != nil && math.Abs(values[ch.before]-*u.Initial) > 1e-9*math.Abs(*u.Initial) {
			return fault("Controls.Initial", i, "the initial value %v is not one that %s can take", *u.Initial, u.Name)
		}
		c.Controls[i].Lower, c.Controls[i].Upper, c.choices = values[0], values[len(values)-1], append(c.choices, ch)
		c.running.Discrete = append(c.running.Discrete, ch.node)
		c.awaitsGrid()
	}
	for i, q := range c.problem.Parameters {
		values, err := allowedValues("Parameters", i, q.Name, q.Values, q.Step, q.Min, q.Max)
		if c.parameterValues = append(c.parameterValues, values); err != nil {
			return err
		} else if values != nil {
			c.holdParameter(i, values, q.Step)
		}
	}
	return nil
}

func nearest(values []float64, x float64) int {
	i, _ := slices.BinarySearch(values, x)
	if i == len(values) || i > 0 && x-values[i-1] < values[i]-x {
		i--
	}
	return i
}

func (c *compiled) holdParameter(i int, values []float64, step float64) {
	g, q := c.Graph, &c.Parameters[i]
	if q.Lower, q.Upper = values[0], values[len(values)-1]; c.schedule != nil {
		q.Lower = values[nearest(values, c.schedule.parameters[i])]
		q.Upper = q.Lower
	}
	if q.Lower == q.Upper {
		return
	}
	holds := expr.Zero
	if c.discrete = true; step > 0 {
		holds = c.whole(g.Scale(1/step, g.Sub(q.Node, g.Const(q.Lower))))
		values = nil
	}
	for _, v := range values {
		width := band * (q.Upper - q.Lower)
		holds = g.Binary(expr.Or, holds, g.Binary(expr.And, g.Binary(expr.LessEq, g.Const(v-width), q.Node), g.Binary(expr.LessEq, q.Node, g.Const(v+width))))
	}
	c.demand("the values of "+q.Name, holds)
}

// whole is the condition that a node is a whole number.
func (c *compiled) whole(x expr.ID) expr.ID {
	g := c.Graph
	return g.Binary(expr.LessEq, g.Sub(x, g.Unary(expr.Floor, g.Add(x, g.Const(band)))), g.Const(band))
}

// weigh gives a choice its weights, once.
func (c *compiled) weigh(ch *choice) error {
	g, n := c.Graph, len(ch.values)
	if c.discrete = c.schedule == nil; ch.weights != nil || n == 1 {
		return nil
	}
	spacing := (ch.values[n-1] - ch.values[0]) / float64(n-1)
	even := !slices.ContainsFunc(ch.values, func(v float64) bool { return math.Abs(math.Remainder(v-ch.values[0], spacing)) > 1e-9*spacing })
	count, upper := n-1, 1.0
	if ch.stepped = n > 3 && even && ch.dwell == 0 && ch.allowed == nil && !ch.counted && !c.mustMix(ch.node, c.Running()...); ch.stepped {
		count, upper = 1, float64(n-1)
	} else if n > mostMixed {
		return fault("Controls", ch.control, "%s has %d values; with a dwell, a count of switches, Go code or a jump that reads it, the limit is %d", ch.name, n, mostMixed)
	}
	number, sum, name := slices.Index(c.choices, ch), expr.Zero, "the values of "+ch.name
	if ch.dwell > 0 {
		name = "the constraints with the values and the dwell of " + ch.name
	}
	for i := range count {
		if c.schedule != nil {
			ch.weights = append(ch.weights, c.inTime(c.schedule.weights(number, ch, i)))
			continue
		}
		v := shooting.Variable{Name: fmt.Sprintf("weight %d of %s", i+1, ch.name), Node: g.Var(), Upper: upper, Initial: math.NaN(), Final: math.NaN()}
		v.Guess = func(_, _ float64) float64 { return upper / float64(count+1) }
		if even := v.Guess; ch.guess != nil {
			v.Guess = func(t, tf float64) float64 {
				if guess := ch.guess(t, tf); finite(guess) {
					return ch.weight(i, nearest(ch.values, guess))
				}
				return even(t, tf)
			}
		}
		v.Within = ch.weightRanges(i)
		c.Controls, ch.weights, sum = append(c.Controls, v), append(ch.weights, v.Node), g.Add(sum, v.Node)
		for k := range len(c.grid) - 1 {
			w := c.controlOn(v.Node, k)
			if ch.stepped {
				c.demand(name, c.whole(w))
			} else {
				c.demand(name, g.Binary(expr.Or, g.Binary(expr.LessEq, w, g.Const(band)), g.Binary(expr.LessEq, g.Const(1-band), w)))
			}
		}
	}
	if count > 1 && c.schedule == nil {
		c.limitWeights(ch, sum)
	}
	return nil
}

// isWeight reports whether a control is a weight of some choice.
func (c *compiled) isWeight(control expr.ID) bool {
	return slices.ContainsFunc(c.choices, func(ch *choice) bool { return slices.Contains(ch.weights, control) })
}

// weight is what weight i must be for the value at a place.
func (ch *choice) weight(i, place int) float64 {
	switch {
	case ch.stepped:
		return float64(place)
	case place == i+1:
		return 1
	}
	return 0
}

// inTime returns the function of time that has a value on each interval.
func (c *compiled) inTime(values []float64) expr.ID {
	g := c.Graph
	var between func(first, end int) expr.ID
	between = func(first, end int) expr.ID {
		if slices.Min(values[first:end]) == slices.Max(values[first:end]) {
			return g.Const(values[first])
		}
		middle := (first + end) / 2
		return g.If(g.Binary(expr.Less, c.Time, c.nominalTime(c.grid[middle])), between(first, middle), between(middle, end))
	}
	return between(0, len(values))
}

// relaxChoices puts weights in place of the discrete controls, and then of the jumps in running formulas.
func (c *compiled) relaxChoices() error {
	for _, ch := range c.choices {
		if err := c.weigh(ch); err != nil {
			return err
		}
		c.keepDwell(ch)
	}
	c.findFees()
	c.limitChanges()
	for _, ch := range c.choices {
		c.mixAll(ch)
		c.Controls = slices.DeleteFunc(c.Controls, func(u shooting.Variable) bool { return u.Node == ch.node })
	}
	return c.relaxJumps()
}

// rewrite replaces each running formula. It says which are rates.
func (c *compiled) rewrite(change func(id expr.ID, isRate bool) expr.ID) {
	for i, rate := range c.Rates {
		c.Rates[i] = change(rate, true)
	}
	for _, rows := range [2][]shooting.Constraint{c.Path, c.Integral} {
		for i, row := range rows {
			rows[i].Node = change(row.Node, false)
		}
	}
	c.Lagrange = change(c.Lagrange, false)
}

// mustMix reports whether some formulas make sense only at the very values of a node.
func (c *compiled) mustMix(node expr.ID, roots ...expr.ID) bool {
	g := c.Graph
	order := g.Reach(roots...)
	reads := make([]bool, g.Len())
	reads[node] = true
	for _, id := range order {
		n := g.Node(id)
		operands := n.Operands()
		if id != node && slices.ContainsFunc(operands[:n.Op.Arity()], func(a expr.ID) bool { return reads[a] }) {
			if reads[id] = true; n.Op.Jumps() || n.Op.IsCondition() || n.Op == expr.Call || n.Op == expr.If && reads[n.A] {
				return true
			}
		}
	}
	return false
}

// mixAll mixes each term that reads a choice. Where that would only hide a convex
// term's form, the term reads the mixed value instead.
func (c *compiled) mixAll(ch *choice) {
	g, value := c.Graph, c.Graph.Const(ch.values[0])
	for i, w := range ch.weights {
		value = g.Add(value, g.Scale(ch.values[i+1]-ch.values[0], w))
	}
	with := func(id, v expr.ID) expr.ID { return g.Template(id).With([]expr.ID{ch.node}, []expr.ID{v})[0] }
	for i, row := range c.Path {
		c.Path[i].Leading = row.Leading || slices.Contains(g.Reach(row.Node), ch.node)
	}
	others := slices.DeleteFunc(c.Inputs()[1:], func(id expr.ID) bool { return id == ch.node })
	c.rewrite(func(root expr.ID, isRate bool) expr.ID {
		if !slices.Contains(g.Reach(root), ch.node) {
			return root
		}
		sum := expr.Zero
		for _, term := range g.Terms(root) {
			plain := ch.stepped || !slices.Contains(g.Reach(term), ch.node)
			if !plain && !c.mustMix(ch.node, term) {
				x := g.Var()
				free := with(term, x)
				plain = !g.Reads([]expr.ID{x}, g.Jacobian([]expr.ID{free}, []expr.ID{x})[0][0])[0] || !isRate && slices.Contains(g.Reads(others, free), true)
			}
			if plain {
				sum = g.Add(sum, with(term, value))
				continue
			}
			lowest := with(term, g.Const(ch.values[0]))
			sum = g.Add(sum, lowest)
			for i, w := range ch.weights {
				sum = g.Add(sum, g.Mul(w, g.Sub(with(term, g.Const(ch.values[i+1])), lowest)))
			}
		}
		return sum
	})
}
