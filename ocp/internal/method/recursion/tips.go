package recursion

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// A plan puts the store on the tip of ceil(abs(x - 5)) to the bit, where its controls would only bring it near. So a plateau of no
// width counts for the bound, and not for the answer.

// hasTips reports whether some jump reads an absolute value.
func hasTips(m *model.Model) bool {
	g := m.Graph
	jumps := slices.DeleteFunc(roughness(m), func(id expr.ID) bool { return !g.Node(id).Op.Jumps() })
	return slices.ContainsFunc(g.Reach(jumps...), func(id expr.ID) bool { return g.Node(id).Op == expr.Abs })
}

// leaveTips gives an answer the states that other rounding might have left it, if those do not bear out its claim.
func (j *judge) leaveTips(a *Answer, claim audit.Claim) {
	nudged := &Answer{Path: a.Path.Clone(), Hamiltonian: a.Hamiltonian, plan: a.plan, store: a.store, offTip: true}
	for _, x := range nudged.Path.States {
		floats.Scale(1+1e-14, x[1:])
	}
	if j.check(nudged, claim); !finite(nudged.Audit.Forgiven) {
		*a = *nudged
	}
}
