package jumps

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Hinge is the term Price * max(Node, 0) or, with BothSides, Price * abs(Node),
// where Node is smooth. As switches, n hinges would make 2^n plateaus.
type Hinge struct {
	Node      expr.ID
	Price     float64
	BothSides bool
}

// takeHinge splits a term into a smooth part and a hinge, if it is a convex
// kink between smooth branches.
func (l *Landscape) takeHinge(term expr.ID) bool {
	g := l.g
	base, factor, _ := g.Peel(term)
	n := g.Node(base)
	if !n.Op.Kinks() || (n.Op == expr.Min) != (factor < 0) || len(g.Rough(l.inputs, base)) > 1 {
		return false
	}
	h := Hinge{Node: n.A, Price: math.Abs(factor), BothSides: n.Op == expr.Abs}
	if !h.BothSides {
		if _, constant := g.Value(n.A); constant {
			n.A, n.B = n.B, n.A
		}
		h.Node = g.Scale(math.Copysign(1, factor), g.Sub(n.A, n.B))
		l.Smooth = g.Add(l.Smooth, g.Scale(factor, n.B))
	}
	l.Hinges = append(l.Hinges, h)
	return true
}

// takePeak takes a term that is the greatest of smooth functions by its form.
func (l *Landscape) takePeak(term expr.ID) bool {
	const most = 4096
	g, faces := l.g, []expr.ID(nil)
	for open := []expr.ID{term}; len(open) > 0; open = open[1:] {
		base, slope, offset := g.Peel(open[0])
		face := func(factor float64, id expr.ID) expr.ID { return g.Add(g.Scale(factor, id), g.Const(offset)) }
		switch n := g.Node(base); {
		case len(open)+len(faces) > most:
			return false
		case n.Op == expr.Max && slope > 0, n.Op == expr.Min && slope < 0:
			open = append(open, face(slope, n.A), face(slope, n.B))
		case n.Op == expr.Abs && slope > 0:
			open = append(open, face(slope, n.A), face(-slope, n.A))
		case len(g.Rough(l.inputs, base)) > 0:
			return false
		default:
			faces = append(faces, open[0])
		}
	}
	l.Peaks = append(l.Peaks, faces)
	return true
}
