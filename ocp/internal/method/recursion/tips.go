package recursion

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// A plan puts the store on the tip of ceil(abs(x - 5)) to the bit, where its controls would only bring it near. So a plateau of no
// width counts for the bound, and not for the answer.

// hasTips reports whether some jump reads an absolute value.
func hasTips(m *model.Model) bool {
	g := m.Graph
	jumps := slices.DeleteFunc(m.Roughness(), func(id expr.ID) bool { return !g.Node(id).Op.Jumps() })
	return slices.ContainsFunc(g.Reach(jumps...), func(id expr.ID) bool { return g.Node(id).Op == expr.Abs })
}

// leaveTips returns an answer with the states that other rounding might have left it, if those do not bear out its claim.
func (j *judge) leaveTips(a *answer.Answer, claim audit.Claim) *answer.Answer {
	path := a.Path.Clone()
	for _, x := range path.States {
		floats.Scale(1+1e-14, x[1:])
	}
	if nudged := j.Examine(path, claim); !finite(nudged.Audit.Forgiven) {
		nudged.OffTip = true
		return nudged
	}
	return a
}
