package plateau

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/curvature"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/activeset"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// dense is the brancher for a condensed problem. Its nodes are far quicker than inner
// solves, so each of its jobs is a dive through many. Only its best plateau is solved and replayed.
type dense struct {
	*condensed
	sparse *sparse
	whole  []*jumps.Cell
	// root holds the solution of the whole cells. Each dive starts from it, so rounding never piles up.
	root   *activeset.Solver
	divers []*diver
	gains  []gain

	cost   float64
	leaves []float64
	// shown is the cost of the last plateau that the judge has seen, and stuck the least bound of a node that rounding defeated.
	shown, stuck float64
	// plain is the least cost of those plateaus by inner solves, before any allowance for the replay.
	plain float64
	// owed is the work not yet counted, in inner solves.
	owed float64
}

// gain adds up by how much splitting a part has raised the bound, and the errors that it had.
type gain struct {
	rise, error float64
}

// newDense returns nil unless the search can be condensed, and has enough switches for that to pay.
func newDense(s *sparse) *dense {
	l, t, m := s.landscape, s.task.Inner.Transcription(), s.task.Score.Model
	unknowns, switches := len(t.Grid())*len(m.Controls), 0
	for _, p := range l.Parts {
		if switches += p.Switches(); !p.Banded {
			return nil
		}
	}
	if !s.convex || s.task.Margin > 0 || s.first.Status != stage.Converged || len(l.Parts) == 0 || unknowns > min(mostUnknowns, 40+10*switches) ||
		slices.ContainsFunc(s.whole, func(c *jumps.Cell) bool { return c.HasPoint() }) || !t.Quadratic() {
		return nil
	}
	objective := shooting.Objective{Graph: m.Graph.Clone()}
	for _, leaf := range l.Leaves {
		if leaf != expr.Zero {
			objective.Rows = append(objective.Rows, shooting.Constraint{Node: leaf, Lower: math.Inf(-1), Upper: math.Inf(1)})
		}
	}
	instance := t.Instance(objective)
	shapes := curvature.Of(m.Graph, m.PointInputs(), interval.Over(m.Graph, m.PointInputs(), m.PointDomain(), l.Leaves...), l.Leaves...)
	if free, _ := instance.Freedom(); free == 0 || free > 2*mostUnknowns || slices.ContainsFunc(shapes, func(s curvature.Shape) bool { return !s.Is(curvature.Affine) }) {
		return nil
	}
	size := min(t.CostScale(), max(s.task.Judge.Size(), t.CostScale()/100))
	d := &dense{condensed: condense(instance, slices.Clone(s.first.Z), leafSlots(l, m), size), sparse: s, gains: make([]gain, len(l.Parts)), stuck: math.Inf(1), plain: math.Inf(1)}
	if d.condensed == nil {
		return nil
	}
	for i, domain := range l.Domain {
		// A bound of a state has some leeway in the problem, and none in the score.
		if d.reach[i] = d.reach[i].Meet(domain); d.reach[i].Empty() {
			return nil
		}
	}
	d.cost, d.leaves = s.best()
	if d.shown, d.whole = d.cost, l.Roots(s.sizes, d.reach); slices.Contains(d.whole, nil) {
		return nil
	}
	for i, c := range d.whole {
		copy(d.curves[l.Parts[i].First:], c.Curves)
	}
	d.root = activeset.New(&d.Problem, d.curves)
	if _, status := d.root.Solve(math.Inf(1)); status != activeset.Solved {
		return nil
	}
	return d
}

func (d *dense) roots() []*jumps.Cell               { return d.whole }
func (d *dense) best() (float64, []float64)         { return d.cost, d.leaves }
func (d *dense) reconsider(context.Context) []*node { return nil }

func (d *dense) start(_ context.Context, cells []*jumps.Cell, _ bool) []*node {
	return []*node{{cells: cells, bound: math.Inf(-1)}}
}

func (d *dense) expand(ctx context.Context, nodes []*node, side bool) (open []*node) {
	task := d.sparse.task
	for len(d.divers) < len(nodes) {
		d.divers = append(d.divers, &diver{dense: d, values: make([]float64, len(d.reach))})
	}
	inParallel(len(nodes), task.Workers, func(_, i int) { d.divers[i].dive(ctx, nodes[i]) })
	for _, v := range d.divers[:len(nodes)] {
		if v.cost < d.cost {
			d.cost, d.leaves = v.cost, slices.Clone(v.leaves)
		}
		for i, g := range v.learnt {
			d.gains[i] = gain{d.gains[i].rise + g.rise, d.gains[i].error + g.error}
		}
		if open, d.owed = append(open, v.open...), d.owed+v.work(); !side {
			d.stuck = min(d.stuck, v.stuck)
		}
	}
	task.Inner.Count(smooth.Work{Solves: int(d.owed)})
	d.owed -= math.Floor(d.owed)
	return open
}

func (d *dense) lowest(bound float64) float64 {
	return min(bound, d.stuck, cutoffAt(d.sparse.task, d.cost)) - d.slack
}

func (d *dense) report(ctx context.Context, bound float64) {
	s := d.sparse
	s.task.Judge.Bound(d.lowest(bound))
	if d.cost < d.shown {
		if cells := s.plateauIn(s.whole, d.leaves); cells != nil {
			if v := s.visit(context.WithoutCancel(ctx), cells, nil); finite(v.trial.Cost) && !v.trial.OffTip { // a search that is stopped still owes its best
				d.plain = min(d.plain, v.plain)
			}
		}
		d.shown = d.cost
	}
}

func (d *dense) finish(ctx context.Context, bound float64) bool {
	d.report(ctx, bound)
	task := d.sparse.task
	if cost := min(task.Judge.BestCost(), d.plain); cost > d.cost+task.Judge.Negligible()+2*d.slack || d.stuck < cutoffAt(task, d.cost) || d.slack > task.Judge.Allowed()/2 {
		return false
	}
	if bound >= cutoffAt(task, d.cost) && task.Gap == 0 {
		task.Judge.Exhaust()
	}
	return true
}

// leafSlots returns the slot of each leaf that is a choice, and nil for each other.
func leafSlots(l *jumps.Landscape, m *shooting.Model) []*shooting.Slot {
	slots := make([]*shooting.Slot, len(l.Leaves))
	for _, p := range l.Parts {
		if p.Choice != nil {
			slots[p.First] = &m.Modes[p.Choice.Number].Slot
		}
	}
	return slots
}
