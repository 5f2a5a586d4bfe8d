package blur

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// edge is a value of an argument at which something jumps.
type edge struct {
	at float64
	// upper is set if the edge belongs to the side above it, and rises if a comparison holds on that side.
	upper, rises bool
	// steepness is how fast the jump's own operands move with the argument.
	steepness float64
}

// inward is the direction of the side that owns the edge.
func (e edge) inward() float64 {
	if e.upper {
		return 1
	}
	return -1
}

// compare orders edges as a rising argument passes them.
func (e edge) compare(f edge) int {
	return cmp.Or(cmp.Compare(e.at, f.at), cmp.Compare(f.inward(), e.inward()))
}

// edgeOf returns the argument and the edge of a jump. The argument is nil for any other node, and for a jump that nothing chosen moves.
func (b *Blur) edgeOf(id expr.ID) (*Argument, edge) {
	g, n := b.Graph, b.Graph.Node(id)
	if !n.Op.Jumps() || n.Op == expr.Held || !g.Depends(b.Chosen, id) {
		return nil, edge{}
	}
	base, e, periodic := n.A, edge{upper: n.Op != expr.Ceil, steepness: 1}, !n.Op.IsCondition()
	if n.Op == expr.Round {
		e.at = 0.5
	} else if !periodic {
		var slope, offset float64
		base, slope, offset = g.Peel(g.Argument(id))
		e = edge{at: -offset / slope, upper: slope > 0 == (n.Op == expr.LessEq), rises: slope > 0, steepness: math.Abs(slope)}
	}
	kind, decided := b.kinds[base]
	if !decided && !b.Ramps(base) {
		kind = Sharp
	}
	b.kinds[base] = kind
	a := b.argument(kind, base, periodic)
	if !slices.Contains(a.edges, e) {
		a.edges = append(a.edges, e)
	}
	return a, e
}

// Cell returns the nearest edges below and above a value, which may be infinite. A value within a slack of an edge is on the side that owns it.
func (a *Argument) Cell(x, slack float64) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	for _, e := range a.edges {
		places := []float64{e.at}
		if nearest := e.at + math.Round(x-e.at); a.Periodic {
			places = []float64{nearest - 1, nearest, nearest + 1}
		}
		for _, at := range places {
			if past := x - at + e.inward()*slack; past > 0 || past == 0 && e.upper {
				lower = max(lower, at)
			} else {
				upper = min(upper, at)
			}
		}
	}
	return lower, upper
}
