package course

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file finds what a passing aims at.

// partsOf returns a condition and then, if it holds in any of several places, each of those. Tiers of one distance are one place.
func partsOf(g *expr.Graph, hit expr.ID) []expr.ID {
	var places, parts []expr.ID
	for open := []expr.ID{hit}; len(open) > 0; open = open[1:] {
		id, n := open[0], g.Node(open[0])
		if n.Op == expr.Or {
			open = append(open, n.A, n.B)
			continue
		} else if n.Op == expr.Not {
			id = n.A
		}
		if g.Node(id).Op.Jumps() {
			id, _, _ = g.Peel(g.Argument(id))
		}
		if j := slices.Index(places, id); j >= 0 {
			parts[j] = g.Binary(expr.Or, parts[j], open[0])
		} else if open[0] != expr.Zero {
			places, parts = append(places, id), append(parts, open[0])
		}
	}
	if len(parts) < 2 {
		return []expr.ID{hit}
	}
	return append([]expr.ID{hit}, parts...)
}

// goalOf says by a running formula how far a point is from a hit of passing i, and from its constraints.
func (p *Problem) goalOf(i int, hit expr.ID) goal {
	m, own, out := p.base, &p.passings[i], goal{hit: hit}
	g, a := m.Graph, aimer{g: m.Graph, own: own.readings}
	var from, to []expr.ID
	for _, r := range m.Readings {
		if r.Kind == model.At && slices.Contains(own.readings, r.Node) {
			from, to = append(from, r.Node), append(to, r.Of)
		} else {
			a.others = append(a.others, r.Node)
		}
	}
	aim := a.shortfall(hit, true)
	for _, row := range m.Point {
		switch {
		case row.Condition:
			aim = a.join(expr.Max, aim, a.shortfall(row.Node, true))
		case !own.optional && a.concerns(row.Node):
			aim = a.join(expr.Max, aim, g.Binary(expr.Max, g.Sub(g.Const(row.Lower), row.Node), g.Sub(row.Node, g.Const(row.Upper))))
		}
	}
	if out.smooth = aim == unknown; out.smooth {
		aim = expr.Zero
		for _, term := range g.Terms(m.Mayer) {
			if a.concerns(term) {
				aim = g.Add(aim, term)
			}
		}
		aim, out.falls = p.distanceIn(aim, from)
	}
	out.aim = g.Replace(aim, append(from, p.time(i).Node), append(to, m.Time))
	return out
}

// distanceIn returns how far above its least value the innermost part of a cost is that has all its readings, and that it rises with.
// If there is none, it returns the cost and says that that only falls.
func (p *Problem) distanceIn(cost expr.ID, readings []expr.ID) (distance expr.ID, falls bool) {
	g := p.base.Graph
	ranges, read := interval.Over(g, p.base.PointInputs(), p.box, cost), g.Reads(readings, cost)
	sides, _ := monotone.Of(g, ranges, cost)
	for _, id := range g.Reach(cost) {
		if sides[id] == monotone.Upward && finite(ranges[id].Lo) && slices.Equal(g.Reads(readings, id), read) && !g.Node(id).Op.Jumps() && !g.Fixed(id) {
			return g.Sub(id, g.Const(ranges[id].Lo)), false
		}
	}
	return cost, true
}

// unknown stands for a shortfall that the readings of one passing do not tell.
const unknown expr.ID = -1

// aimer turns conditions on its own readings into numbers.
type aimer struct {
	g           *expr.Graph
	own, others []expr.ID
}

func (a aimer) concerns(id expr.ID) bool { return a.g.Depends(a.own, id) && !a.g.Depends(a.others, id) }

// shortfall is at most zero where a condition has a truth value.
func (a aimer) shortfall(condition expr.ID, truth bool) expr.ID {
	switch n := a.g.Node(condition); {
	case n.Op == expr.Not:
		return a.shortfall(n.A, !truth)
	case n.Op == expr.And && truth, n.Op == expr.Or && !truth:
		return a.join(expr.Max, a.shortfall(n.A, truth), a.shortfall(n.B, truth))
	case n.Op == expr.And, n.Op == expr.Or:
		return a.join(expr.Min, a.shortfall(n.A, truth), a.shortfall(n.B, truth))
	case !n.Op.IsCondition() || !a.concerns(condition):
		return unknown
	case truth:
		return a.g.Sub(n.A, n.B)
	default:
		return a.g.Sub(n.B, n.A)
	}
}

func (a aimer) join(op expr.Op, x, y expr.ID) expr.ID {
	if x == unknown || y == unknown {
		return max(x, y)
	}
	return a.g.Binary(op, x, y)
}
