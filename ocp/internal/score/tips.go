package score

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// The ceiling of a distance is least only where the distance is zero. No control brings a state there to the bit, and
// a miss to either side loses the score. So a trial may be taken to stand on any edge but such a tip.

// tips finds them. A jump has one where an absolute value, a square or a distance in its argument
// is zero. A sign has one if its zero is better than both its sides or, where it reads an integral, than one: no answer can be put on that zero.
type tips struct {
	// Program computes pairs: a jump, and then what folds in it or, for a sign, by how much the side that counts is worse than it.
	*expr.Program
	signs []bool
	// flowing lists the inputs that are states which flow, and summed those of them that are integrals in a sign.
	flowing, summed []int
}

func (s *Score) findTips() *tips {
	m, g, found := s.Model, s.Model.Graph.Clone(), &tips{}
	var flowing, summed, continuous, outputs []expr.ID
	for i, sample := range m.Samples {
		if m.Flows(i) {
			flowing, found.flowing = append(flowing, sample.Node), append(found.flowing, i)
		}
		if m.Flows(i) && m.States[sample.State].Sum {
			summed = append(summed, sample.Node)
		}
		if m.Shaky(i) && m.HasContinuousUnknowns() {
			continuous = append(continuous, sample.Node)
		}
	}
	for _, jump := range g.Rough(continuous, s.Jumps...) {
		if op := g.Node(jump).Op; op == expr.Sign && g.Depends(flowing, jump) {
			term := s.Jumps[slices.IndexFunc(s.Jumps, func(term expr.ID) bool { return g.Depends([]expr.ID{jump}, term) })]
			side := func(level float64) expr.ID { return g.Replace(term, []expr.ID{jump}, []expr.ID{g.Const(level)}) }
			rival := g.Binary(expr.Min, side(-1), side(1))
			if g.Depends(summed, jump) {
				rival = g.Binary(expr.Max, side(-1), side(1))
				found.summed = append(found.summed, slices.DeleteFunc(expr.Marked(g.Reads(m.PointInputs(), jump)), func(i int) bool { return !slices.Contains(summed, m.PointInputs()[i]) })...)
			}
			found.signs, outputs = append(found.signs, true), append(outputs, jump, g.Sub(rival, term))
		} else if !op.Jumps() {
			continue
		}
		// A control can be put on the zero of an absolute value, which is linear on either side.
		flows, varies := g.Varying(flowing, jump), g.Varying(continuous, jump)
		for _, id := range g.Reach(jump) {
			if n := g.Node(id); n.Op == expr.Abs && flows[id] || n.Op == expr.Hypot && varies[id] {
				found.signs, outputs = append(found.signs, false), append(outputs, jump, id)
			} else if n.Op == expr.Mul && n.A == n.B && varies[id] && !g.Node(n.A).Op.Kinks() {
				found.signs, outputs = append(found.signs, false), append(outputs, jump, n.A)
			}
		}
	}
	found.Program = g.Program(m.PointInputs(), outputs)
	return found
}

// leanedOn reports whether a jump that is on a tip has another level at x if the inputs may be off by some slacks.
func (t *tips) leanedOn(x, slack []float64) bool {
	exact := make([]float64, 2*len(t.signs))
	t.Eval(exact, x)
	t.RunNear(slack)
	for i, isSign := range t.signs {
		if second := t.Out(2*i + 1); t.Out(2*i) != exact[2*i] && (isSign && second > 0 || !isSign && math.Abs(second) <= 4*t.Slack(2*i+1)) {
			return true
		}
	}
	return false
}

// nudged returns a point as other rounding might have left it, to one side or the other. A state that is on a tip to the bit is so by luck, unless it is zero.
func (t *tips) nudged(x, slack []float64, side float64) []float64 {
	x = slices.Clone(x)
	for _, i := range t.flowing {
		x[i] *= 1 + side*1e-14*(1+math.Sqrt(float64(i)))
	}
	for _, i := range t.summed {
		x[i] += side * slack[i] / 2
	}
	return x
}
