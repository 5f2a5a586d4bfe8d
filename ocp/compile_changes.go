package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file compiles what is said of the changes of a discrete control: their count, and the dwell between them.

// takes is 1 if a choice has the value at a place on interval k, which is -1 before the start.
func (c *compiled) takes(ch *choice, place, k int) expr.ID {
	g, taken := c.Graph, ch.before
	if c.isGate(k) {
		k--
	}
	if c.schedule != nil && k >= 0 {
		taken = c.schedule.places[slices.Index(c.choices, ch)][k]
	}
	switch {
	case (k < 0 || c.schedule != nil) && place == taken:
		return expr.One
	case k < 0 || c.schedule != nil:
		return expr.Zero
	case place > 0:
		return c.controlOn(ch.weights[place-1], k)
	}
	rest := expr.One
	for _, w := range ch.weights {
		rest = g.Sub(rest, c.controlOn(w, k))
	}
	return rest
}

// leaving is 1 if a choice leaves the value at a place as interval k begins.
func (c *compiled) leaving(ch *choice, place, k int) expr.ID {
	return c.Graph.Binary(expr.Max, expr.Zero, c.Graph.Sub(c.takes(ch, place, k-1), c.takes(ch, place, k)))
}

// changesOf counts how often a discrete control changes, or only how often it leaves its lowest value.
func (c *compiled) changesOf(args []expr.ID, onlyStarts bool) (expr.ID, error) {
	g, i := c.Graph, slices.IndexFunc(c.choices, func(ch *choice) bool { return ch.node == args[0] })
	if i < 0 || len(args) != 1 {
		return 0, errors.New("switches and starts take the name of one control that has values or a step")
	} else if c.awaitsGrid() {
		return g.Var(), nil
	}
	ch, count := c.choices[i], g.Const(c.changesBefore(c.choices[i], onlyStarts))
	ch.counted = true
	if err := c.weigh(ch); err != nil {
		return 0, errors.New(err.(*ProblemError).Cause) //nolint:errorlint // the formula gives the place
	}
	for k := range len(c.grid) - 1 {
		for place := range ch.values {
			if place == 0 || !onlyStarts {
				count = g.Add(count, c.leaving(ch, place, k))
			}
		}
	}
	return count, nil
}

// keepDwell makes a value that is newly taken stay.
func (c *compiled) keepDwell(ch *choice) {
	g, times := c.Graph, c.grid.Times(c.End)
	c.finishDwell(ch, times)
	for k := 0; k < len(times)-1 && ch.dwell > 0; k++ {
		dwell := c.controlAt(ch.control, k).Dwell * (1 - 1e-9)
		for later := k + 1; later < len(times)-1 && times[later]-times[k] < dwell; later++ {
			for place := 0; place < len(ch.values) && !c.isGate(k) && !c.isGate(later); place++ {
				c.require("the dwell of "+ch.name, g.Sub(g.Sub(c.takes(ch, place, k), c.takes(ch, place, k-1)), c.takes(ch, place, later)))
			}
		}
	}
}

// limitChanges restates each upper limit on a count of changes as a linear constraint. A
// further control stands above each change, where the search would have had to split a kink.
func (c *compiled) limitChanges() {
	g := c.Graph
	type change struct {
		ch       *choice
		place, k int
	}
	changes := map[expr.ID]change{}
	for _, ch := range c.choices {
		for k := 0; k < len(c.grid)-1 && ch.counted && c.schedule == nil; k++ {
			for place := 0; place < len(ch.values) && !c.isGate(k); place++ {
				changes[c.leaving(ch, place, k)] = change{ch, place, k}
			}
		}
	}
	above := map[change]expr.ID{}
	c.score.Conditions = slices.DeleteFunc(c.score.Conditions, func(rule shooting.Constraint) bool {
		if len(changes) == 0 || finite(rule.Lower) == finite(rule.Upper) {
			return false
		}
		sign, node := 1.0, g.Sub(rule.Node, g.Const(rule.Upper))
		if finite(rule.Lower) {
			sign, node = -1, g.Sub(rule.Node, g.Const(rule.Lower))
		}
		terms := g.Terms(g.Scale(sign, node))
		if slices.ContainsFunc(terms, func(term expr.ID) bool {
			base, factor, _ := g.Peel(term)
			return len(g.Rough(c.PointInputs(), term)) > 0 && (changes[base].ch == nil || factor < 0)
		}) {
			return false
		}
		sum := g.Const(-10 * band) // a count that just meets its limit leaves the solver some room
		for _, term := range terms {
			if base, factor, _ := g.Peel(term); g.Node(base).Op == expr.Max {
				at := changes[base]
				key := change{at.ch, at.place, 0}
				if above[key] == expr.Zero {
					above[key] = g.Var()
					c.counters = append(c.counters, above[key])
					c.Controls = append(c.Controls, shooting.Variable{Name: fmt.Sprintf("changes %d of %s", at.place, at.ch.name), Node: above[key], Upper: 2, Initial: math.NaN(), Final: math.NaN()})
				}
				slack := c.controlOn(above[key], at.k)
				c.require(rule.Name, g.Sub(g.Sub(c.takes(at.ch, at.place, at.k-1), c.takes(at.ch, at.place, at.k)), slack))
				term = g.Scale(factor, slack)
			}
			sum = g.Add(sum, term)
		}
		c.require(rule.Name, sum)
		c.parts.formulas = slices.DeleteFunc(c.parts.formulas, func(id expr.ID) bool { return id == rule.Node })
		return true
	})
}

// readsWeights reports whether a point function reads the weights of a choice.
func (c *compiled) readsWeights(ch *choice, id expr.ID) bool {
	return slices.ContainsFunc(c.Graph.Reach(id), func(id expr.ID) bool { return c.Rises[id].Whole && slices.Contains(ch.weights, c.Rises[id].Control) })
}
