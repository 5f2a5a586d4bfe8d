// Package polynomial proves expressions equal by multiplying them out.
package polynomial

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Rounding is the share of the coefficients that were added up, below which their sum is only rounding error.
const Rounding = 1e-13

// mostTerms ends an expansion that would take too long.
const mostTerms = 2000

// term is a coefficient times a product of atoms: the nodes that are no sums or products.
type term struct {
	atoms []expr.ID
	// size adds up the coefficients that made this one, without their signs.
	coefficient, size float64
}

// Equal reports whether each coefficient of the difference of two nodes cancels, to within a share of
// those that were added up for it. False proves nothing.
func Equal(g *expr.Graph, a, b expr.ID, share float64) bool {
	e := expansion{g, map[expr.ID][]term{}}
	left, leftOK := e.of(a)
	right, rightOK := e.of(b)
	return leftOK && rightOK && !slices.ContainsFunc(collect(slices.Concat(left, scaled(-1, right))), func(t term) bool {
		return !(math.Abs(t.coefficient) <= share*t.size && t.size < math.Inf(1))
	})
}

type expansion struct {
	g    *expr.Graph
	done map[expr.ID][]term
}

func (e expansion) of(root expr.ID) ([]term, bool) {
	g := e.g
	for _, id := range g.Reach(root) {
		n := g.Node(id)
		a, b := e.done[n.A], e.done[n.B]
		v, constant := g.Value(id)
		switch factor, operand, isMultiple := g.Multiple(id); {
		case constant:
			e.done[id] = []term{{coefficient: v, size: math.Abs(v)}}
		case isMultiple:
			e.done[id] = scaled(factor, e.done[operand])
		case n.Op == expr.Add || n.Op == expr.Sub:
			e.done[id] = collect(slices.Concat(a, scaled(n.Op.Apply(0, 1, 0), b)))
		case n.Op == expr.Mul && len(a)*len(b) <= mostTerms:
			e.done[id] = product(a, b)
		case n.Op == expr.Div && n.A != expr.One:
			e.done[id] = product(a, atom(g.Div(expr.One, n.B)))
		default:
			e.done[id] = atom(id)
		}
		if len(e.done[id]) > mostTerms {
			return nil, false
		}
	}
	return e.done[root], true
}

func atom(id expr.ID) []term { return []term{{[]expr.ID{id}, 1, 1}} }

func scaled(factor float64, terms []term) []term {
	return product([]term{{coefficient: factor, size: math.Abs(factor)}}, terms)
}

func product(a, b []term) []term {
	var all []term
	for _, x := range a {
		for _, y := range b {
			atoms := slices.Concat(x.atoms, y.atoms)
			slices.Sort(atoms)
			all = append(all, term{atoms, x.coefficient * y.coefficient, x.size * y.size})
		}
	}
	return collect(all)
}

// collect adds up the terms that have the same atoms.
func collect(terms []term) (sums []term) {
	places := map[string]int{}
	for _, t := range terms {
		var key []byte
		for _, id := range t.atoms {
			key = binary.AppendVarint(key, int64(id))
		}
		if i, seen := places[string(key)]; seen {
			sums[i].coefficient, sums[i].size = sums[i].coefficient+t.coefficient, sums[i].size+t.size
		} else {
			places[string(key)], sums = len(sums), append(sums, t)
		}
	}
	return sums
}

// Degree returns the highest that one of the roots has in some variables, by its form. It is
// [math.MaxInt32] if one is no polynomial. What reads none of the variables is a coefficient.
func Degree(g *expr.Graph, vars []expr.ID, roots ...expr.ID) (highest int) {
	const none = math.MaxInt32
	varies, degree := g.Varying(vars, roots...), make([]int64, g.Len())
	for _, id := range g.Reach(roots...) {
		switch n := g.Node(id); {
		case !varies[id]:
		case slices.Contains(vars, id):
			degree[id] = 1
		case n.Op == expr.Neg, n.Op == expr.Div && !varies[n.B]:
			degree[id] = degree[n.A]
		case n.Op == expr.Add || n.Op == expr.Sub:
			degree[id] = max(degree[n.A], degree[n.B])
		case n.Op == expr.Mul:
			degree[id] = min(none, degree[n.A]+degree[n.B])
		case n.Op == expr.If && !varies[n.A]:
			degree[id] = max(degree[n.B], degree[n.C])
		default:
			degree[id] = none
		}
	}
	for _, id := range roots {
		highest = max(highest, int(degree[id]))
	}
	return highest
}
