package cells

import "github.com/plateau-opt/plateau/internal/algebra/expr"

// Shape says how a formula depends on some variables.
type Shape uint8

// Each shape includes those before it. The cells of a formula are exact unless it is Bent, and one that is Opaque has none.
const (
	Constant Shape = iota
	Stepped
	Linear
	Bent
	Opaque
)

// Shapes returns that of each node under the roots, by ID. Bent lists the smooth operations that take their tangents.
func Shapes(g *expr.Graph, variables []expr.ID, roots ...expr.ID) (shapes []Shape, bent []expr.ID) {
	shapes = make([]Shape, g.Len())
	for _, v := range variables {
		shapes[v] = Linear
	}
	for _, id := range g.Reach(roots...) {
		n := g.Node(id)
		var of [3]Shape
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			of[i] = shapes[a]
		}
		most, least := max(of[0], of[1], of[2]), min(of[0], of[1])
		switch op := n.Op; {
		case op.Arity() == 0:
		case op == expr.Call || op == expr.Held && most >= Linear:
			shapes[id] = Opaque
		case most == Linear && op.Jumps():
			shapes[id] = Stepped
		case most < Linear, op.Jumps(), op.Kinks(), op.IsCondition(), op == expr.If, op == expr.Neg, op == expr.Add, op == expr.Sub,
			op == expr.Mul && least < Linear, op == expr.Div && of[1] < Linear, op == expr.Spline && least < Linear && g.Lookup(n).Table.Degree == 1:
			shapes[id] = most
		default:
			shapes[id], bent = max(most, Bent), append(bent, id)
		}
	}
	return shapes, bent
}
