package expr

import "slices"

// Alike reports whether two graphs have the same nodes in the same order, but for the numbers of their variables, and for what
// their tables and knobs hold. It then also returns, for each table that the graph reads, the one that the other reads in its place.
func (g *Graph) Alike(other *Graph) (tables map[*Table]*Table, alike bool) {
	tables = map[*Table]*Table{}
	return tables, g.Loose == other.Loose && len(g.funcs)+len(other.funcs) == 0 && slices.EqualFunc(g.nodes, other.nodes, func(a, b Node) bool {
		if a.Op != b.Op || !a.Op.LooksUp() {
			return a == b || a.Op == Var && b.Op == Var
		}
		own, its := g.Lookup(a), other.Lookup(b)
		if tables[own.Table] == nil {
			tables[own.Table] = its.Table
		}
		return a.A == b.A && a.B == b.B && own.Orders == its.Orders && own.Table.Degree == its.Table.Degree && tables[own.Table] == its.Table
	})
}
