package ensemble

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// clock says how the nodes move with the globals.
type clock struct {
	// start holds the globals of the base. Slopes is nil if no node moves, and otherwise holds the derivatives of each node's time.
	start  []float64
	slopes [][]float64
	ties   []tie
}

// tie bounds a linear function of how far the globals have moved, so that named times stay on their nodes and in their order.
type tie struct {
	slopes       []float64
	lower, upper float64
}

func (g *Grid) findClock(plan Plan, edges []timeline.Instant) {
	m, tr := g.Model, g.base
	globals := g.planned[:len(g.globals)]
	if g.start = slices.Clone(plan.Node(0)[g.Globals:g.Lines]); !m.Graph.Depends(globals, append(g.readingTimes(), m.Ends()...)...) {
		return
	}
	g.slopes = make([][]float64, g.Intervals+1)
	anchor := func(node int, time expr.ID) {
		slopes := make([]float64, len(globals))
		m.Graph.Program(m.PointInputs()[len(m.Readings):], m.Graph.Jacobian([]expr.ID{time}, globals)[0]).Eval(slopes, slices.Concat(tr.Parameters, tr.Ends))
		if g.slopes[node] == nil {
			g.slopes[node] = slopes
		} else if !floats.EqualApprox(slopes, g.slopes[node], 1e-9) {
			g.ties = append(g.ties, tie{slopes: floats.SubTo(slopes, slopes, g.slopes[node])})
		}
	}
	anchor(0, expr.Zero)
	anchor(g.Intervals, m.Last().Node)
	for k := range g.Intervals {
		if tr.IsGate(k) {
			anchor(k, m.Phases[tr.PhaseAt(k)].Node)
			anchor(k+1, m.Phases[tr.PhaseAt(k)].Node)
		}
	}
	for i, time := range g.readingTimes() {
		anchor(g.stations[i/2][i%2], time)
	}
	for _, edge := range edges {
		anchor(tr.NodeAt(edge.At(tr.When(g.Intervals, 0))), m.Graph.Scale(edge.Share, m.Last().Node))
	}
	g.joinAnchors()
}

func (g *Grid) readingTimes() (times []expr.ID) {
	for _, r := range g.Model.Readings {
		times = append(times, r.From, r.To)
	}
	return times
}

// joinAnchors gives the other nodes their slopes, and keeps each stretch from shrinking to nothing.
func (g *Grid) joinAnchors() {
	const mostShrinking = 0.9
	times, first := g.base.Time, 0
	for last := 1; last <= g.Intervals; last++ {
		if g.slopes[last] == nil {
			continue
		}
		length, rise := times[last]-times[first], floats.SubTo(make([]float64, len(g.start)), g.slopes[last], g.slopes[first])
		if floats.Norm(rise, 1) > 0 {
			g.ties = append(g.ties, tie{rise, -mostShrinking * length, math.Inf(1)})
		}
		for k := first + 1; k < last; k++ {
			share := float64(k-first) / float64(last-first)
			if length > 0 {
				share = (times[k] - times[first]) / length
			}
			g.slopes[k] = floats.AddScaledTo(make([]float64, len(rise)), g.slopes[first], share, rise)
		}
		first = last
	}
}

// moved is a linear function of how far the globals of a node are from those of the base.
func (g *Grid) moved(slopes, node []float64) (sum float64) {
	for j, slope := range slopes {
		sum += slope * (node[g.Globals+j] - g.start[j])
	}
	return sum
}

// timeOf is that of node k, counted from the origin, under the globals of some node.
func (g *Grid) timeOf(k int, node []float64) float64 {
	if g.slopes == nil {
		return g.base.Time[k]
	}
	return g.base.Time[k] + g.moved(g.slopes[k], node)
}

// Moves reports whether a plan can move some node.
func (g *Grid) Moves() bool { return g.slopes != nil }

// movesNodes reports whether a global moves some node.
func (g *Grid) movesNodes(global int) bool {
	return slices.ContainsFunc(g.slopes, func(slopes []float64) bool { return slopes[global] != 0 })
}
