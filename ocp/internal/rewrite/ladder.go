package rewrite

import (
	"cmp"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// ladder holds the comparisons of one base with numbers, as the tiers of a tariff are.
type ladder struct {
	base expr.ID
	// rungs are in the order in which a rising base passes them.
	rungs []rung
}

// rung is an edge, with the comparisons that change there.
type rung struct {
	edge float64
	// late is set if the edge itself belongs to the side below.
	late bool
	// rising holds the comparisons that become true, and falling those that become false.
	rising, falling []expr.ID
}

func (r rung) comparisons() []expr.ID { return slices.Concat(r.rising, r.falling) }

// mostRungs keeps a long table from taking the square of its length.
const mostRungs = 64

// ladders sorts the comparisons among some jumps by their bases. It leaves out those of discrete controls alone, which need no edge.
func ladders(m *model.Model, jumps []expr.ID) (all []ladder) {
	g := m.Graph
	for _, id := range jumps {
		if !g.Node(id).Op.IsCondition() || OfValues(m, id) {
			continue
		}
		base, slope, offset := g.Peel(g.Argument(id))
		if n := g.Node(base); n.Op == expr.Sub && n.A > n.B {
			base, slope = g.Sub(n.B, n.A), -slope
		}
		own := rung{edge: -offset / slope, late: (g.Node(id).Op == expr.Less) == (slope > 0)}
		if !finite(own.edge) {
			continue
		}
		i := slices.IndexFunc(all, func(l ladder) bool { return l.base == base })
		if i < 0 {
			i, all = len(all), append(all, ladder{base: base})
		}
		j, found := slices.BinarySearchFunc(all[i].rungs, own, compareRungs)
		if !found {
			all[i].rungs = slices.Insert(all[i].rungs, j, own)
		}
		if r := &all[i].rungs[j]; slope > 0 {
			r.rising = append(r.rising, id)
		} else {
			r.falling = append(r.falling, id)
		}
	}
	return slices.DeleteFunc(all, func(l ladder) bool { return len(l.rungs) > mostRungs })
}

func compareRungs(a, b rung) int {
	if a.edge != b.edge || a.late == b.late {
		return cmp.Compare(a.edge, b.edge)
	} else if a.late {
		return 1
	}
	return -1
}

// pieces writes a root as a rest plus a part that reads the ladder. It returns what that part is below each rung, and above the last; or nil if there is none.
func (l ladder) pieces(g *expr.Graph, root expr.ID) (rest expr.ID, pieces []expr.ID) {
	var from, to []expr.ID
	for _, r := range l.rungs {
		from = slices.Concat(from, r.rising, r.falling)
		to = slices.Concat(to, slices.Repeat([]expr.ID{expr.Zero}, len(r.rising)), slices.Repeat([]expr.ID{expr.One}, len(r.falling)))
	}
	if !g.Depends(from, root) {
		return root, nil
	}
	part := expr.Zero
	for _, term := range g.Terms(root) {
		if g.Depends(from, term) {
			part = g.Add(part, term)
		} else {
			rest = g.Add(rest, term)
		}
	}
	template, passed := g.Template(part), 0
	pieces = template.With(from, to)
	for _, r := range l.rungs {
		for range r.comparisons() {
			to[passed], passed = expr.One-to[passed], passed+1
		}
		pieces = append(pieces, template.With(from, to)...)
	}
	return rest, pieces
}

// lever returns a variable in which the base has a constant slope, or Zero.
func (l ladder) lever(m *model.Model) (variable expr.ID, slope float64) {
	vars := append(m.Unknowns(), m.Time)
	for i, id := range m.Graph.Jacobian([]expr.ID{l.base}, vars)[0] {
		if v, constant := m.Graph.Value(id); constant && v != 0 && polynomial.Degree(m.Graph, vars[i:i+1], l.base) == 1 {
			return vars[i], v
		}
	}
	return expr.Zero, 0
}

// meet reports whether two pieces are the same wherever the base is at an edge, to within a share of their coefficients.
func (l ladder) meet(m *model.Model, below, above expr.ID, edge, share float64) bool {
	g := m.Graph
	equal := func(from, to expr.ID) bool {
		at := g.Template(below, above).With([]expr.ID{from}, []expr.ID{to})
		return polynomial.Equal(g, at[0], at[1], share)
	}
	if below == above || equal(l.base, g.Const(edge)) {
		return true
	}
	v, slope := l.lever(m)
	return v != expr.Zero && equal(v, g.Sub(v, g.Scale(1/slope, g.Sub(l.base, g.Const(edge)))))
}
