package method

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// smoothing is the steepness of a jump that is left to the inner solver.
const smoothing = 75

// split divides the Mayer cost between the inner problem and the search.
func (p *Problem) split() error {
	g, s, inputs := p.Graph, &p.Score, p.PointInputs()
	reads := func(ids ...expr.ID) []int { return expr.Marked(g.Reads(inputs, ids...)) }
	barrier, equations := p.barrier()
	if s.Node = g.Add(s.Cost, barrier); p.Method == Through {
		p.leaveJumps()
		return nil
	}
	var formulas []expr.ID
	for _, c := range p.Conditions {
		if !c.Code {
			formulas = append(formulas, c.Node)
		}
	}
	if n := len(g.Rough(inputs, append([]expr.ID{s.Cost}, formulas...)...)); n > limit.Jumps {
		return &model.LongError{Err: model.Field("Mayer.Formula", -1).Errorf("the score has %d jumps and kinks; the limit is %d", n, limit.Jumps)}
	}
	s.Rough = reads(slices.Concat(p.Opaque, p.Jumping, g.Rough(inputs, s.Cost), formulas)...)
	s.Jumps, s.Opaque = []expr.ID{s.Node}, p.Opaque != nil || p.Jumping != nil
	switch {
	case p.Method == Controls:
		return nil
	case p.Method == Smoothed:
		return p.smoothAll()
	case p.Written.PinTexts != nil:
		s.Pinned = reads(slices.Concat(p.Pins, formulas, p.Jumping)...)
	case p.Method == Opaque && !s.Opaque, p.Method == Pinned && len(s.Rough) == 0:
		s.Pinned = reads(s.Node)
	case p.Method == Default && !s.Opaque && len(s.Rough)+len(p.Modes) > 0:
		p.analyze(equations)
		return nil
	default:
		s.Pinned = s.Rough
	}
	p.pin(reads(s.Cost))
	return nil
}

// pin leaves the inner solver what the pins do not hold of a cost that reads some inputs.
func (p *Problem) pin(read []int) {
	g, s := p.Graph, &p.Score
	if len(s.Pinned) == 0 {
		p.Mayer = jumps.Smoothed(g, s.Cost, smoothing)
		return
	}
	// With the pins in place, the cost still ties together what else it reads.
	tie, inputs := expr.Zero, p.PointInputs()
	for _, i := range read {
		if !slices.Contains(s.Pinned, i) {
			tie, s.Rest = g.Add(tie, inputs[i]), jumps.Smoothed(g, s.Cost, smoothing)
		}
	}
	p.Ties = []expr.ID{tie}
}

// barrier is zero where the conditions hold, and +Inf elsewhere. It also returns the comparisons that stand for an equation, by a narrow band.
func (p *Problem) barrier() (sum expr.ID, equations []expr.ID) {
	g := p.Graph
	for _, c := range p.Conditions {
		holds := expr.One
		if c.Truth {
			holds = c.Node
		} else if finite(c.Lower) {
			holds = g.Binary(expr.LessEq, g.Const(c.Lower), c.Node)
		}
		if finite(c.Upper) {
			below := g.Binary(expr.LessEq, c.Node, g.Const(c.Upper))
			if c.Lower == -c.Upper {
				equations = append(equations, holds, below)
			}
			holds = g.Binary(expr.And, holds, below)
		}
		sum = g.Add(sum, g.If(holds, expr.Zero, g.Const(math.Inf(1))))
	}
	return sum, equations
}

// analyze takes a formula apart for the plateau search.
func (p *Problem) analyze(equations []expr.ID) {
	inputs, s := p.PointInputs(), &p.Score
	var known []jumps.Input
	for i, domain := range p.PointDomain() {
		in := jumps.Input{Node: inputs[i], Domain: domain, Time: p.End, Exact: i >= len(p.Samples)}
		if i < len(p.Samples) {
			in.Time = p.Samples[i].Time.At(p.End)
		}
		known = append(known, in)
	}
	choices := make([]jumps.Choice, len(p.Modes))
	for i, mode := range p.Modes {
		choices[i] = jumps.Choice{Values: mode.Values, Time: p.EndOf(mode.Slot)}
	}
	l := jumps.Analyze(p.Graph, s.Node, known, equations, choices)
	p.Landscape, s.Pinned, s.Jumps, s.Holds, s.Accuracy = l, s.Rough, l.Terms, l.Holds, jumps.Accuracy
	p.Mayer, p.Stake, p.Peaks, p.Ties, p.Landmarks, p.Tips = l.Smooth, s.Cost, l.Peaks, l.Ties, l.Landmarks, l.Tips
	plateau.AddHinges(&p.Model, l)
}

// smoothAll leaves the whole score to one inner solve.
func (p *Problem) smoothAll() error {
	if p.Score.Opaque {
		return fmt.Errorf("ocp: the method %q needs formulas, and cannot smooth the jumps of Go code", Smoothed)
	}
	p.Mayer = jumps.Smoothed(p.Graph, p.Cost, smoothing)
	for _, rule := range p.Conditions {
		if rule.Truth {
			rule.Lower = 0.5 // a ramp never reaches 1
		}
		rule.Node = jumps.Smoothed(p.Graph, rule.Node, smoothing)
		p.Point = append(p.Point, rule.Constraint)
	}
	return nil
}

// leaveJumps gives the inner solver the terms of the Mayer cost that are smooth once the pins are in place.
func (p *Problem) leaveJumps() {
	g, inputs := p.Graph, p.PointInputs()
	for _, term := range g.Terms(p.Cost) {
		if !g.Depends(inputs, p.Opaque...) && g.Depends(inputs, term) && len(g.Rough(inputs, term)) == 0 {
			p.Mayer = g.Add(p.Mayer, term)
		}
	}
	for _, row := range p.PinRows {
		p.Point[row].Name = "the pin of " + p.PointName(p.PinInput(row))
	}
}

// PinInput is the place of the point input that a point constraint pins.
func (p *Problem) PinInput(row int) int {
	return slices.Index(p.Graph.Reads(p.PointInputs(), p.Point[row].Node), true)
}
