package plateau

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file solves on single plateaus.

// plateauIn returns the plateau of each cell's part at a point of the leaves, or nil if a part is infinite there.
func (s *sparse) plateauIn(cells []*jumps.Cell, leaves []float64) []*jumps.Cell {
	plateau := make([]*jumps.Cell, len(cells))
	for i, c := range cells {
		if c = c.Plateau(leaves); c == nil {
			return nil
		}
		plateau[i] = c.Flush()
	}
	return plateau
}

func (s *sparse) plateauAt(x []float64) []*jumps.Cell {
	if s.whole == nil {
		return nil
	}
	return s.plateauIn(s.whole, s.leavesAt(x))
}

func keyOf(cells []*jumps.Cell) string {
	var line wire.Line
	for _, c := range cells {
		line = c.Encode(line)
	}
	return string(line)
}

// promising reports whether a plateau is new, and not known to lose.
func (s *sparse) promising(cells []*jumps.Cell) bool {
	j := job{cells: cells, parent: &node{solved: &solved{value: s.first.Value, broken: true}}, floor: math.Inf(-1)}
	if j.parent.solved.leaves = s.leavesAt(s.first.X); s.first.Status == stage.Converged {
		j.inherit(make([]*jumps.Cell, len(cells)), 0)
	}
	return j.floor < s.cutoff() && s.visited[keyOf(cells)] == nil
}

// visitAt solves on the plateau at some inputs, from a guess unless that is nil.
func (s *sparse) visitAt(ctx context.Context, x []float64, guess *shooting.Trajectory) {
	if cells := s.plateauAt(x); cells != nil && guess != nil {
		s.settle(ctx, cells, s.task.Judge.Best(), guess, s.cutoff())
	} else if cells != nil {
		s.visit(ctx, cells, nil)
	}
}

// visit solves on a plateau once, from a trial or else from the best.
func (s *sparse) visit(ctx context.Context, cells []*jumps.Cell, from *search.Trial) *solved {
	key := keyOf(cells)
	if s.visited[key] == nil {
		s.visited[key] = s.settle(ctx, cells, cmp.Or(from, s.task.Judge.Best()), nil, s.cutoff())
	}
	return s.visited[key]
}

// holdChoices solves on the plateau of a node's solution, if that has made every choice and would be the best. It is no candidate until its choices are held.
func (s *sparse) holdChoices(ctx context.Context, n *node) {
	r := n.solved
	if len(s.task.Score.Model.Modes) == 0 || !finite(r.value) || finite(r.trial.Cost) || !(r.trial.Mayer+r.trial.Lagrange < s.cutoff()-s.task.Judge.Negligible()) {
		return
	}
	if plateau := s.plateauIn(s.whole, r.leaves); plateau != nil {
		s.visit(ctx, plateau, r.trial)
	}
}

// settle solves on a plateau, and moves its walls in until the replay stays inside.
func (s *sparse) settle(ctx context.Context, cells []*jumps.Cell, from *search.Trial, guess *shooting.Trajectory, cutoff float64) *solved {
	const mostWidenings = 6
	tools := s.task.Tools()
	w := s.newWalls(tools, cells, from, math.NaN())
	var replayed, breach []float64
	plain := math.Inf(1)
	for widened := 0; ; widened++ {
		r := w.press(ctx, tools, from, guess, cutoff, func(t *search.Trial) {
			replayed, breach = s.offer(ctx, t)
			s.curved = s.curved || t.Nonconvex
		})
		if widened == 0 {
			plain = r.value
		}
		r.plain = plain
		switch wins := r.value < s.cutoff(); {
		case r.unreachable && widened > 0 && s.task.Margin == 0 && guess == nil: // the grid gets there, and the replay does not
			s.unsettled = append(s.unsettled, plain)
		case r.unreachable && r.grazed || r.trial.OffTip:
			s.touched = min(s.touched, r.value)
		case !wins || r.broken || finite(r.trial.Cost):
		case replayed != nil && widened < mostWidenings && w.widen(r.trial.X, replayed, breach):
			from, guess = r.trial, nil
			continue
		case breach == nil && guess == nil:
			s.unsettled = append(s.unsettled, r.value)
		}
		return r
	}
}

// visitNeighbours solves on the plateaus around the best one, for the list of runners-up.
func (s *sparse) visitNeighbours(ctx context.Context) {
	best := s.task.Judge.Best()
	here, leaves, left := s.plateauAt(best.X), s.leavesAt(best.X), 8+4*s.task.RunnersUp
	for i := range here {
		for _, next := range s.whole[i].Neighbours(leaves) {
			if left--; left < 0 || !s.task.Judge.Spare(ctx) {
				return
			}
			cells := slices.Clone(here)
			cells[i] = next
			s.settle(ctx, cells, best, nil, math.Inf(1))
		}
	}
}
