package ocp

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file computes the algebraic variables along a trajectory.

// prepareAlgebraic has the roots read the choices and the clock as the rates do, and their jumps in time at midTime.
func (c *compiled) prepareAlgebraic() {
	if len(c.algebraic) == 0 {
		return
	}
	g, roots := c.Graph, c.algebraic
	for _, ch := range c.choices {
		value := g.Const(ch.values[0])
		for i, w := range ch.weights {
			value = g.Add(value, g.Scale(ch.values[i+1]-ch.values[0], w))
		}
		roots = g.Template(roots...).With([]expr.ID{ch.node}, []expr.ID{value})
	}
	for i := 0; i < len(roots) && c.Clock != nil; i++ {
		roots[i] = c.inRealTime(roots[i])
	}
	jumps := c.TimeJumps(g, roots...)
	c.midTime = g.Var()
	c.algebraic = g.Template(roots...).With(jumps, g.Template(jumps...).With([]expr.ID{c.Time}, []expr.ID{c.midTime}))
}

// showAlgebraic gives a solution their values at the nodes that it shows.
func (c *compiled) showAlgebraic(s *Solution, tr *shooting.Trajectory) {
	if len(c.algebraic) == 0 {
		return
	}
	inputs := c.Inputs()
	program := c.Graph.Program(slices.Concat(inputs, []expr.ID{c.midTime}, c.endNodes), c.algebraic)
	program.Knobs = s.flow.knobs
	in := program.In()
	for i, end := range c.endNodes { // a free end is no parameter unless the dynamics read it
		if v, constant := c.Graph.Value(end); constant {
			in[len(inputs)+1+i] = v
		} else {
			in[len(inputs)+1+i] = c.When(tr, c.NodeOf(shooting.Instant{Fixed: c.ends[i]}, tr.Time))
		}
	}
	for _, z := range c.problem.Algebraic {
		s.Algebraic = append(s.Algebraic, Series{Name: z.Name})
	}
	nodes := make([]float64, len(tr.Time))
	for k := range nodes {
		nodes[k] = float64(k)
	}
	nodes = s.flow.shown(nodes)
	warned := false
	for _, shown := range nodes {
		node := int(shown)
		if _, repeated := slices.BinarySearch(nodes, shown+1); c.IsGate(tr.Time, node) && !repeated {
			node++
		}
		interval := node
		if node == len(tr.Time)-1 || c.IsGate(tr.Time, node) {
			interval--
		}
		tr.Load(in, node)
		for i := 0; i < len(tr.Controls) && !c.scheme.LinearControls; i++ {
			in[len(inputs)-len(tr.Controls)+i] = tr.Controls[i][interval]
		}
		in[len(inputs)] = (tr.Time[interval] + tr.Time[interval+1]) / 2
		program.Run()
		for i := range s.Algebraic {
			z, value := &s.Algebraic[i], program.Out(i)+0
			if z.Values = append(z.Values, value); !warned && !finite(value) && !slices.ContainsFunc(in, math.IsNaN) {
				s.Warnings, warned = append(s.Warnings, fmt.Sprintf("no root was found for the algebraic variable %s at t = %.6g; check that it has one there, or give it a guess", z.Name, c.When(tr, node))), true
			}
		}
	}
}
