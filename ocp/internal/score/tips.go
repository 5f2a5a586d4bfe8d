package score

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// The ceiling of a distance is least only where the distance is zero. No control brings a state there to the bit, and
// a miss to either side loses the score. So a trial may be taken to stand on any edge but such a tip.

// tip is a jump whose argument can reach an edge but, by its form, never pass it. Or it is a sign, whose zero may be better than both sides.
type tip struct {
	op expr.Op
	// ends is the range of the argument, whatever the inputs.
	ends interval.Interval
}

// tips are those of a score that read a state which flows.
type tips struct {
	all []tip
	// program computes each one, and then its argument or, for a sign, by how much the better side is worse than it.
	program *expr.Program
}

func (s *Score) findTips() *tips {
	m, inputs := s.Model, s.Model.PointInputs()
	var flowing []expr.ID
	for i, sample := range m.Samples {
		if m.Flows(i) {
			flowing = append(flowing, sample.Node)
		}
	}
	g, found := m.Graph.Clone(), &tips{}
	jumps := slices.DeleteFunc(g.Rough(flowing, s.Jumps...), func(id expr.ID) bool { return !g.Node(id).Op.Jumps() })
	arguments := make([]expr.ID, len(jumps))
	for i, id := range jumps {
		arguments[i] = g.Argument(id)
	}
	// A jump, or a limit by a constant, stays at the end of its range for a whole stretch.
	loose := g.Rewrite(arguments, func(old, rebuilt expr.ID) expr.ID {
		if n := g.Node(old); n.Op.Jumps() || (n.Op == expr.Min || n.Op == expr.Max) && (g.Fixed(n.A) || g.Fixed(n.B)) {
			return g.Var()
		}
		return rebuilt
	})
	ranges, outputs := interval.Over(g, nil, nil, loose...), []expr.ID(nil)
	for i, id := range jumps {
		if ends := ranges[loose[i]]; g.Node(id).Op == expr.Sign {
			term := s.Jumps[slices.IndexFunc(s.Jumps, func(term expr.ID) bool { return g.Depends([]expr.ID{id}, term) })]
			side := func(level float64) expr.ID {
				if level < 0 && ends.Lo >= 0 || level > 0 && ends.Hi <= 0 {
					return g.Const(math.Inf(1))
				}
				return g.Replace(term, []expr.ID{id}, []expr.ID{g.Const(level)})
			}
			found.all, outputs = append(found.all, tip{op: expr.Sign}), append(outputs, id, g.Sub(g.Binary(expr.Min, side(-1), side(1)), term))
		} else if finite(ends.Lo) || finite(ends.Hi) {
			found.all, outputs = append(found.all, tip{g.Node(id).Op, ends}), append(outputs, id, arguments[i])
		}
	}
	found.program = g.Program(inputs, outputs)
	return found
}

// leanedOn reports whether a tip has another level at x if the inputs may be off by some slacks.
func (t *tips) leanedOn(x, slack []float64) bool {
	exact := make([]float64, 2*len(t.all))
	t.program.Eval(exact, x)
	t.program.RunNear(slack)
	for i, own := range t.all {
		edge := 0.0
		switch {
		case t.program.Out(2*i) == exact[2*i]:
			continue
		case own.op == expr.Sign && t.program.Out(2*i+1) > 0:
			return true
		case own.op == expr.Sign:
			continue
		case !own.op.IsCondition():
			_, edge = own.op.Edge(exact[2*i+1], 0)
		}
		if min(math.Abs(edge-own.ends.Lo), math.Abs(edge-own.ends.Hi)) <= 1e-12*math.Abs(edge) {
			return true
		}
	}
	return false
}
