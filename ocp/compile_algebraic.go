package ocp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/implicit"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file eliminates the algebraic variables, so that all else sees only formulas of states and controls.

// declareAlgebraic makes the variables that stand in for them while definitions and equations are read.
func (c *compiled) declareAlgebraic() error {
	for _, z := range c.problem.Algebraic {
		node := c.Graph.Var()
		c.algebraic, c.running.Names[z.Name] = append(c.algebraic, node), node
	}
	return nil
}

// standIns returns those variables, or nil once they are eliminated.
func (c *compiled) standIns() []expr.ID {
	if c.eliminated {
		return nil
	}
	return c.algebraic
}

// eliminate solves the equations, and puts the roots in all that has read the stand-ins.
func (c *compiled) eliminate() error {
	p, g := c.problem, c.Graph
	if len(p.Algebraic) == 0 {
		return nil
	}
	system, err := c.readEquations()
	if err != nil {
		return err
	}
	roots, defect := system.Eliminate()
	if defect != nil {
		return c.refuseEquations(defect)
	}
	c.eliminated = true
	var readers []expr.ID
	for _, d := range p.Definitions {
		readers = append(readers, c.running.Names[d.Name])
	}
	for _, r := range c.Readings {
		readers = append(readers, r.Node)
	}
	readers = g.Template(readers...).With(c.algebraic, roots)
	for i, d := range p.Definitions {
		c.running.Names[d.Name] = readers[i]
	}
	for i := range c.Readings {
		c.Readings[i].Node = readers[len(p.Definitions)+i]
	}
	for i, z := range p.Algebraic {
		c.algebraic[i], c.running.Names[z.Name] = roots[i], roots[i]
		c.fixed.Series[z.Name] = func(time expr.ID) (expr.ID, error) { return c.runningAt(roots[i], time) }
	}
	return nil
}

func (c *compiled) readEquations() (implicit.System, error) {
	system := implicit.System{Graph: c.Graph, Time: c.Time}
	for i, z := range c.problem.Algebraic {
		r, err := c.running.ParseRelation(z.Equation)
		if _, other := c.running.Parse(z.Equation); err == nil && r.Lower != r.Upper || err != nil && other == nil {
			return system, fault("Algebraic.Equation", i, "the equation of %s needs two sides, with == between them", z.Name)
		} else if err != nil {
			return system, formulaError(err, "Algebraic.Equation", i)
		}
		unknown := implicit.Unknown{Node: c.algebraic[i], Guess: z.Guess}
		unknown.Lower, unknown.Upper = limits(z.Min, z.Max)
		system.Unknowns, system.Residuals = append(system.Unknowns, unknown), append(system.Residuals, c.Graph.Sub(r.Left, r.Right))
	}
	start := c.Start
	for _, ph := range c.Phases[:max(0, len(c.problem.Phases)-1)] {
		system.Spans, start = append(system.Spans, interval.Interval{Lo: start, Hi: ph.End}), ph.End
	}
	system.Spans = append(system.Spans, interval.Interval{Lo: start, Hi: c.End})
	return system, nil
}

// refuseEquations points at the last of the equations at fault.
func (c *compiled) refuseEquations(f *implicit.Fault) error {
	const advice = ", so the index is above 1; differentiate an equation in time, and put in the rates, until it fixes an algebraic variable"
	equations, unknowns, where := c.algebraicNames(f.Equations), c.algebraicNames(f.Unknowns), ""
	if len(c.problem.Phases) > 0 {
		where = " of the phase " + c.problem.Phases[f.Span].Name
	}
	var cause string
	switch {
	case f.Defect == implicit.TooLarge:
		cause = fmt.Sprintf("the equations of %s must be solved together, and read so much else that the roots have more second derivatives than the limit of %d", equations, implicit.MostDerivatives)
	case len(f.Unknowns) == 0:
		cause = fmt.Sprintf("the equation of %s reads no algebraic variable%s", equations, advice)
	case f.Defect == implicit.Overdetermined:
		cause = fmt.Sprintf("the %d equations of %s read only %s of the algebraic variables%s", len(f.Equations), equations, unknowns, advice)
	case len(f.Equations) == 1:
		cause = fmt.Sprintf("the equation of %s has no slope in %s at any time%s%s", equations, unknowns, where, advice)
	default:
		cause = fmt.Sprintf("the equations of %s have a Jacobian in %s that is singular at every time%s%s", equations, unknowns, where, advice)
	}
	return fault("Algebraic.Equation", slices.Max(f.Equations), "%s", cause)
}

func (c *compiled) algebraicNames(places []int) string {
	const most = 6
	var names []string
	for _, i := range places[:min(len(places), most)] {
		names = append(names, c.problem.Algebraic[i].Name)
	}
	if len(places) > most {
		names = append(names, fmt.Sprintf("%d more", len(places)-most))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

// boundAlgebraic makes path constraints of the bounds.
func (c *compiled) boundAlgebraic() error {
	for i, z := range c.problem.Algebraic {
		row := shooting.Constraint{Name: "the bounds of " + z.Name, Node: c.algebraic[i]}
		if row.Lower, row.Upper = limits(z.Min, z.Max); finite(row.Lower) || finite(row.Upper) {
			c.Path = append(c.Path, row)
		}
	}
	return nil
}

// warnOfFixedControls points out path equations that make a control follow the states, as an algebraic
// variable would. They hold only at the nodes, and a solver gains from what the control does in between.
func (c *compiled) warnOfFixedControls() error {
	if c.problem.Scheme.Discrete {
		return nil
	}
	g := c.Graph
	controls := slices.DeleteFunc(slices.Clone(c.Controls), func(u shooting.Variable) bool {
		return slices.ContainsFunc(c.choices, func(ch *choice) bool { return ch.node == u.Node })
	})
	var names []string
	var reads [][]int
	for _, row := range c.Path {
		if row.Lower == row.Upper && row.Names == nil && !g.IsCode(row.Node) && slices.Contains(g.Reads(shooting.Nodes(c.States), row.Node), true) {
			names, reads = append(names, row.Name), append(reads, expr.Marked(g.Reads(shooting.Nodes(controls), row.Node)))
		}
	}
	fixing := implicit.Fixing(reads, len(controls))
	if j := slices.IndexFunc(fixing, func(i int) bool { return i >= 0 }); j >= 0 {
		c.warnings = append(c.warnings, fmt.Sprintf(
			"the path constraint %q fixes the control %s only at the nodes, so the cost may be far off; move both to [algebraic], where the equation holds at every instant", names[fixing[j]], controls[j].Name))
	}
	return nil
}
