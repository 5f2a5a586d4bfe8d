// Package recursion solves a problem with one continuous state by dynamic programming.
//
// The past reaches the future only through that state, the store, and through a mode: what the discrete controls
// are, and for how long they have been so. If the dynamics and the costs are piecewise linear, so is the cost
// to come, as a function of the store in each mode. A sweep carries those functions backward from the end, exactly,
// and a pass forward follows them. The work grows in proportion to the intervals.
//
// A smooth term that is not linear is replaced by its tangents on a fine grid. The answer is then only near the best.
package recursion

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
)

// store is a model as the recursion sees it, with its parameters fixed. A formula of a stage reads the store at
// its start, the controls, the discrete controls of the stage before, and the clock.
type store struct {
	*frame.Frame
	// earlier stands for each control on the stage before, spare for a store that is no state, spanned for its span, and limits for the tiers of peaks.
	earlier, limits []expr.ID
	spare, spanned  expr.ID
	parameters      []float64
	// variables holds the store, and then the continuous controls, whose places in the model are in controls.
	variables []cells.Variable
	controls  []int
	// state is the place of the store among the model's states, or -1. Its initial and final values may be NaN.
	state          int
	initial, final float64
	bounds         interval.Interval
	// ranges holds where the store can be on each node, once that is known. Where that is only a few points, lattices has them.
	ranges   []interval.Interval
	lattices []piecewise.Function
	// next is the store at the end of a stage. If it is an integral, spans marks the stages that it covers.
	next  expr.ID
	spans []span

	// always holds the terms of every stage, and stages those of each one. The same goes for the nodes, whose terms read only the store.
	always, everyNode []term
	stages, nodes     [][]term
	sums              []sum
	constant          float64
	// rates holds for each of the model's states that only adds up how much it counts in the cost, on each stage.
	rates map[int][]float64

	machines []*machine
	peaks    []*peakLane
	// bent is set if a tangent stands for some formula, and unsure if that may lie above it, so that a sweep gives no bound.
	bent, unsure bool
	// loose is set if its numbers are read as rounded.
	loose bool
}

// span says how a stage carries an integral on.
type span uint8

const (
	outside span = iota
	opening
	inside
)

// term is a cost, or a constraint.
type term struct {
	node         expr.ID
	kind         kind
	lower, upper float64
	// derived is set if it stands for a formula of other things, which will be rounded in their own way.
	derived bool
	// lane is 0, or else the term holds under the tiers of peaks[lane - 1] that are strict, or are not.
	lane   int
	strict bool
}

type kind uint8

const (
	cost kind = iota
	row
	condition
)

// sum is a cost that has a weight on each stage.
type sum struct {
	node    expr.ID
	weights []float64
}

// terms visits them all.
func (s *store) terms(visit func(*term)) {
	for _, lists := range [...][][]term{{s.always, s.everyNode}, s.stages, s.nodes} {
		for _, list := range lists {
			for i := range list {
				visit(&list[i])
			}
		}
	}
}

// softened returns the store whose cost is the violation of this one's constraints.
func (s *store) softened() *store {
	g, soft := s.Graph, *s
	soften := func(terms ...term) (costs []term) {
		for _, t := range terms {
			broken := g.Sub(expr.One, t.node)
			if t.kind == row {
				broken = expr.Zero
				for i, excess := range [2]expr.ID{g.Sub(g.Const(t.lower), t.node), g.Sub(t.node, g.Const(t.upper))} {
					if finite([2]float64{t.lower, t.upper}[i]) {
						broken = g.Add(broken, g.Binary(expr.Max, expr.Zero, excess))
					}
				}
			}
			if t.kind != cost {
				costs = append(costs, term{node: broken, lane: t.lane, strict: t.strict})
			}
		}
		return costs
	}
	x := s.variables[0].Node
	soft.always, soft.everyNode = soften(s.always...), soften(term{node: x, kind: row, lower: s.bounds.Lo, upper: s.bounds.Hi})
	soft.stages, soft.nodes = make([][]term, len(s.stages)), make([][]term, len(s.nodes))
	for k := range s.stages {
		soft.stages[k] = soften(s.stages[k]...)
	}
	for k := range s.nodes {
		soft.nodes[k] = soften(s.nodes[k]...)
	}
	soft.nodes[s.Stages()] = append(soft.nodes[s.Stages()], soften(term{node: x, kind: row, lower: s.final, upper: s.final})...)
	soft.sums, soft.constant, soft.final, soft.bounds = nil, 0, math.NaN(), interval.All()
	soft.machines, soft.peaks = nil, nil
	for _, m := range s.machines {
		soft.machines = append(soft.machines, m.softened())
	}
	for _, p := range s.peaks {
		soft.peaks = append(soft.peaks, &peakLane{p.limit, p.windows, p.tiers, true})
	}
	return &soft
}

func finite(x float64) bool { return x-x == 0 }
