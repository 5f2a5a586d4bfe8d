package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner/shooting"
	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/interval"
	"github.com/plateau-opt/plateau/internal/jumps"
)

// score is the Mayer cost, over the model's PointInputs.
type score struct {
	node expr.ID
	// pinned lists the inputs in which the cost is not smooth.
	pinned []int
	// partlySmooth is set if Go code also reads inputs that are not pinned.
	partlySmooth bool
	// landscape is set if the cost is a formula with jumps or kinks.
	landscape *jumps.Landscape
}

// sampleAt returns a state at the time that a formula gives.
func (c *compiled) sampleAt(state int, time expr.ID) (expr.ID, error) {
	g := c.Graph
	var at shooting.Instant
	for _, term := range g.Terms(time) {
		factor, operand, isMultiple := g.Multiple(term)
		switch v, constant := g.Value(term); {
		case constant:
			at.Fixed += v
		case term == c.end:
			at.Share++
		case isMultiple && operand == c.end:
			at.Share += factor
		default:
			return 0, errors.New("a time must be a constant, tf, or a fraction such as tf / 2")
		}
	}
	if t, slack := at.At(c.End), 1e-12*(c.End-c.Start); !(t >= c.Start-slack && t <= c.End+slack) {
		return 0, fmt.Errorf("the time %v is outside the horizon [%v, %v]", t, c.Start, c.End)
	}
	return c.sample(state, at), nil
}

// sample returns a state at an instant: a constant if the problem fixes it.
func (c *compiled) sample(state int, at shooting.Instant) expr.ID {
	same := func(a, b shooting.Instant) bool {
		return math.Abs(a.Share-b.Share) < 1e-12 && math.Abs(a.Fixed-b.Fixed) <= 1e-12*(c.End-c.Start)
	}
	switch v := c.States[state]; {
	case same(at, shooting.Instant{Fixed: c.Start}) && !math.IsNaN(v.Initial):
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

func (c *compiled) pointConstraints() (err error) {
	for i, k := range c.problem.Point {
		row := shooting.Constraint{Name: constraintName(k.Name, k.Formula, "Point", i)}
		if k.Func != nil {
			if row.Node, _, err = c.callAtTimes(row.Name, "Point.Times", i, k.Times, k.Func); err != nil {
				return err
			}
			row.Lower, row.Upper = limits(k.Min, k.Max)
		} else {
			r, err := c.fixed.ParseRelation(k.Formula)
			if err != nil {
				return formulaError(err, "Point.Formula", i)
			}
			row.Node, row.Lower, row.Upper = c.Graph.Sub(r.Left, r.Right), r.Lower, r.Upper
		}
		c.Point = append(c.Point, row)
	}
	return nil
}

// mayer compiles the Mayer cost, and splits it between the inner problem and the search.
func (c *compiled) mayer() error {
	switch m := c.problem.Mayer; {
	case m.Cost != nil:
		return c.mayerCode(m)
	case m.Formula != "":
		return c.mayerFormula(m.Formula)
	}
	return nil
}

func (c *compiled) mayerFormula(text string) error {
	g := c.Graph
	id, err := c.fixed.Parse(text)
	if err != nil {
		return formulaError(err, "Mayer.Formula", -1)
	}
	c.score.node = g.Scale(c.sign, id)
	inputs := c.PointInputs()
	if len(g.Rough(inputs, id)) == 0 {
		c.Mayer = c.score.node
		return nil
	}
	domain := make([]interval.Interval, len(inputs))
	for i := range domain {
		v := c.PointVariable(i)
		domain[i] = interval.Interval{Lo: v.Lower, Hi: v.Upper}
	}
	l := jumps.Analyze(g, c.score.node, inputs, domain)
	c.score.landscape, c.score.pinned = l, indices(g.Reads(inputs, g.Rough(inputs, l.Rough)...))
	c.Mayer, c.Ties = l.Smooth, l.Ties()
	return nil
}

func (c *compiled) mayerCode(m Mayer) error {
	g := c.Graph
	id, args, err := c.callAtTimes("Mayer.Cost", "Mayer.Times", -1, m.Times, m.Cost)
	if err != nil {
		return err
	}
	c.score.node = g.Scale(c.sign, id)
	rough := slices.Concat(args...)
	if m.Reads != nil {
		if len(m.Reads) != len(args) {
			return fault("Mayer.Reads", -1, "there are %d lists of components for %d times", len(m.Reads), len(args))
		}
		rough = nil
		for i, components := range m.Reads {
			for _, j := range components {
				if j < 0 || j >= len(args[i]) {
					return fault("Mayer.Reads", -1, "component %d does not exist; there are %d", j, len(args[i]))
				}
				rough = append(rough, args[i][j])
			}
		}
	}
	inputs := c.PointInputs()
	if !m.Smooth {
		c.score.pinned = indices(g.Reads(inputs, rough...))
	}
	if len(c.score.pinned) == 0 {
		c.Mayer = c.score.node
		return nil
	}
	// With the pins in place, the cost still ties together what else it reads.
	tie := expr.Zero
	for _, i := range indices(g.Reads(inputs, id)) {
		if !slices.Contains(c.score.pinned, i) {
			tie = g.Add(tie, inputs[i])
		}
	}
	c.Ties, c.score.partlySmooth = []expr.ID{tie}, tie != expr.Zero
	return nil
}

func indices(marks []bool) (out []int) {
	for i, marked := range marks {
		if marked {
			out = append(out, i)
		}
	}
	return out
}

// MayerFunc returns the Mayer cost of the problem as Go code, whatever form it
// has, with the times that it reads on a solution. Reads lists the components
// that its jumps read or, if it is Smooth, those that it reads at all. Cost is
// nil if there is no Mayer cost, and serves one goroutine at a time.
func (p Problem) MayerFunc(s *Solution) (Mayer, error) {
	c, err := compile(&p)
	if err != nil || p.Mayer.Cost == nil && p.Mayer.Formula == "" {
		return Mayer{}, err
	}
	tf := p.End
	if s != nil && len(s.Time) > 0 {
		tf = s.Time[len(s.Time)-1]
	}
	inputs := c.PointInputs()
	read := indices(c.Graph.Reads(inputs, c.score.node))
	out := Mayer{Smooth: len(c.score.pinned) == 0}
	timeOf := func(input int) float64 {
		if input < len(c.Samples) {
			return c.Samples[input].Time.At(tf)
		}
		return tf
	}
	for _, i := range read {
		if i < len(c.Samples) {
			out.Times = append(out.Times, timeOf(i))
		}
	}
	if len(out.Times) == 0 {
		out.Times = []float64{tf}
	}
	slices.Sort(out.Times)
	out.Times = slices.Compact(out.Times)

	out.Reads = make([][]int, len(out.Times))
	places := make([][2]int, len(inputs))
	for _, i := range read {
		places[i] = [2]int{len(out.Times) - 1, len(c.States) + i - len(c.Samples)}
		if i < len(c.Samples) {
			places[i] = [2]int{slices.Index(out.Times, timeOf(i)), c.Samples[i].State}
		}
		if out.Smooth || slices.Contains(c.score.pinned, i) {
			out.Reads[places[i][0]] = append(out.Reads[places[i][0]], places[i][1])
		}
	}
	for _, components := range out.Reads {
		slices.Sort(components)
	}
	program := c.Graph.Program(inputs, []expr.ID{c.score.node})
	out.Cost = func(x [][]float64) float64 {
		for _, i := range read {
			program.In()[i] = x[places[i][0]][places[i][1]]
		}
		program.Run()
		return c.sign*program.Out(0) + 0
	}
	return out, nil
}
