package modelfile

import "github.com/plateau-opt/plateau/ocp"

func (r *reader) readAlgebraic(n *node) ocp.Algebraic {
	r.checkKeys(n, "equation", "min", "max", "guess")
	z := ocp.Algebraic{Name: n.key, Equation: r.formula(r.require(n, "equation")), Guess: r.number(n.get("guess"))}
	z.Min, z.Max, z.MinFormula, z.MaxFormula = r.sizedBounds(n)
	return z
}
