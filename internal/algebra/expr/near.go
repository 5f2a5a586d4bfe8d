package expr

import "math"

// A computed number never lands on the edge of a jump to the bit. This file evaluates formulas
// whose inputs are each known only to within a slack: an argument that is within its slack of
// an edge is on that edge, and so on the side to which the formula gives the edge.

// Rough is a value with the most by which it may be off.
type Rough struct {
	Value, Slack float64
}

// Edge returns the argument of a jump, and the edge that is nearest to it. For a comparison
// the argument is the right side less the left.
func (op Op) Edge(a, b float64) (argument, edge float64) {
	switch op {
	case Floor, Ceil:
		return a, math.Round(a)
	case Round:
		return a, math.Floor(a) + 0.5
	case Sign:
		return a, 0
	}
	return b - a, 0
}

// Argument is what the level of a jump rises with.
func (g *Graph) Argument(jump ID) ID {
	n := g.Node(jump)
	if n.Op.IsCondition() {
		return g.Sub(n.B, n.A)
	}
	return n.A
}

// Near is [Op.Apply] for operands that may be off. It reports whether a jump stands on its edge.
func (op Op) Near(a, b, c Rough) (out Rough, onEdge bool) {
	out.Value = op.Apply(a.Value, b.Value, c.Value)
	if op.Arity() == 1 {
		b.Slack = 0
	}
	switch {
	case op.Jumps():
		argument, edge := op.Edge(a.Value, b.Value)
		if slack := a.Slack + b.Slack; slack > 0 && math.Abs(argument-edge) <= slack {
			return Rough{Value: op.Apply(edge, edge, 0)}, true
		}
	case op == If && a.Value == 1:
		out = b
	case op == If && a.Value == 0:
		out = c
	case op == Add || op == Sub:
		out.Slack = a.Slack + b.Slack
	case op == Neg || op == Abs:
		out.Slack = a.Slack
	case op == Min || op == Max:
		out.Slack = max(a.Slack, b.Slack)
	case op != If && !op.IsCondition():
		out.Slack = secant(func(x, y float64) float64 { return op.Apply(x, y, 0) }, out.Value, a, b)
	}
	return out, false
}

// secant is how much a function changes when each operand in turn moves by its slack. The side
// on which it changes less counts, since the other may cross a cut or leave the domain.
func secant(f func(x, y float64) float64, centre float64, a, b Rough) (slack float64) {
	lesser := func(up, down float64) float64 {
		up, down = math.Abs(up-centre), math.Abs(down-centre)
		if down < up || math.IsNaN(up) {
			up = down
		}
		if up-up != 0 {
			return 0
		}
		return up
	}
	if a.Slack > 0 {
		slack += lesser(f(a.Value+a.Slack, b.Value), f(a.Value-a.Slack, b.Value))
	}
	if b.Slack > 0 {
		slack += lesser(f(a.Value, b.Value+b.Slack), f(a.Value, b.Value-b.Slack))
	}
	return slack
}

// RunNear is Run for inputs that may each be off by a slack. It reports whether some jump stands on its edge.
func (p *Program) RunNear(slack []float64) (onEdge bool) { return p.runNear(slack, false) }

// RunBlunt is RunNear, except that no slack takes a sign, an absolute value or a square to zero. An edge there has no inside to be near to.
func (p *Program) RunBlunt(slack []float64) { p.runNear(slack, true) }

func (p *Program) runNear(slack []float64, blunt bool) (onEdge bool) {
	if p.slacks == nil {
		p.slacks = make([]float64, len(p.values))
	}
	copy(p.slacks[:p.inputs], slack)
	at := func(i int32) Rough { return Rough{p.values[i], p.slacks[i]} }
	for i := range p.steps {
		switch s := &p.steps[i]; s.op {
		case Knob, Call, Held:
			p.run(p.steps[i : i+1])
		case Spline:
			p.run(p.steps[i : i+1])
			p.slacks[s.dst] = secant(p.lookups[s.c].At, p.values[s.dst], at(s.a), at(s.b))
		default:
			out, edge := s.op.Near(at(s.a), at(s.b), at(s.c))
			if blunt && (s.op == Abs || s.op == Hypot || s.op == Mul && s.a == s.b) {
				out.Slack = min(out.Slack, out.Value/2)
			} else if blunt && s.op == Sign {
				out.Value = Sign.Apply(p.values[s.a], 0, 0)
			}
			p.values[s.dst], p.slacks[s.dst], onEdge = out.Value, out.Slack, onEdge || edge
		}
	}
	return onEdge
}

// Slack is by how much output i may be off after RunNear.
func (p *Program) Slack(i int) float64 { return p.slacks[p.outputs[i]] }
