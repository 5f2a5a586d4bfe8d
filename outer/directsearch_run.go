package outer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// greatestGrowth limits the step, so that a function with no lower bound
	// spends the budget rather than "converge" at the edge of the floats.
	greatestGrowth = 1 << 40
	// greatestReach limits, in first steps, the hunt for a point with a value.
	greatestReach = 1 << 10
)

// directRun is the state of one run of a [DirectSearch]. Its steps report
// whether they found a sufficient decrease, and leave errors with the gate.
type directRun struct {
	Iteration
	gate    *Gate
	options DirectSearch // with the defaults filled in
	barrier *barrier

	searches                  []SearchFunc
	coverOffsets, pollOffsets OffsetFunc
	gridOffsets               [][]float64

	lastMove []float64 // the offset of the last success, or nil
	trials   [][]float64
}

// search ends with a look at the history, even if there are no search steps: a
// point that once fell short may be enough now that less is asked.
func (s *directRun) search(ctx context.Context) bool {
	g := s.gate
	g.suggestedStep = math.Inf(1)
	for _, search := range s.searches {
		if g.stop(ctx.Err()) != nil || g.stop(search(ctx, g, s.Iteration)) != nil {
			break
		}
		if g.pursuit.settled() {
			return true
		}
		if s.barrier.decreased() {
			break
		}
	}
	if s.barrier.decreased() {
		return true
	}
	s.followSuggestion()
	return false
}

// followSuggestion shortens the step to what the searches asked for. On a mesh
// it goes by whole factors, so that the finer mesh holds the coarser.
func (s *directRun) followSuggestion() {
	step := max(s.gate.suggestedStep, s.options.LeastStep)
	if step >= s.Step {
		return
	}
	if shrink := s.options.Shrink; s.options.Mesh != NoMesh {
		step = s.Step * math.Pow(shrink, math.Floor(math.Log2(step/s.Step)/math.Log2(shrink)))
	}
	s.shrinkTo(step)
	s.layMesh(s.Incumbent)
}

// cover takes the place of the poll only once the step is within its ball. On a
// slope the farthest point is downhill nearly every time, and the run would
// crawl one radius an iteration. A gain passed over here stays in the history,
// where the next search finds it.
func (s *directRun) cover() bool {
	return s.try(s.Incumbent, s.coverOffsets(s.gate, s.Iteration)) && s.Step <= s.Radius
}

func (s *directRun) poll() bool {
	return s.pollAround(s.Incumbent) || s.pollSecondary() || s.pollWide() || s.slide()
}

// pollAround also tries the grid neighbours, since a short offset rounds to no
// move at all in a stepped variable.
func (s *directRun) pollAround(centre Point) bool {
	return s.try(centre, s.directions(centre)) || s.try(centre, s.gridOffsets)
}

// pollSecondary polls the other centre of the progressive barrier. The leader
// gets a whole poll, since it is what the run returns. The infeasible incumbent
// gets two opposite directions.
func (s *directRun) pollSecondary() bool {
	b := s.barrier
	switch {
	case !samePoint(b.leader, s.Incumbent):
		return s.pollAround(b.leader)
	case b.infeasible.X == nil || samePoint(b.infeasible, s.Incumbent):
		return false
	}
	offsets := s.directions(b.infeasible)
	if len(offsets) == 0 {
		return false
	}
	forth := offsets[s.gate.Rand().IntN(len(offsets))]
	return s.try(b.infeasible, [][]float64{forth, floats.ScaleTo(make([]float64, len(forth)), -1, forth)})
}

// pollWide looks ever farther as the step shrinks, while the incumbent has no
// value: closing in on a point where the function is undefined leads nowhere.
func (s *directRun) pollWide() bool {
	if finite(s.Incumbent.Violation) {
		return false
	}
	wide, first := s.Iteration, s.options.FirstStep
	wide.Step = first * min(2*first/s.Step, greatestReach)
	return s.try(s.Incumbent, s.pollOffsets(s.gate, wide))
}

// directions returns the poll's offsets from a centre, in the order to try them.
func (s *directRun) directions(centre Point) [][]float64 {
	s.layMesh(centre)
	it := s.Iteration
	it.Incumbent = centre
	offsets := s.pollOffsets(s.gate, it)
	if !s.options.LastSuccess || s.lastMove == nil || !s.wellFormed(offsets) {
		return offsets
	}
	alignment := func(d []float64) float64 { return floats.Dot(d, s.lastMove) / floats.Norm(d, 2) }
	return slices.SortedStableFunc(slices.Values(offsets), func(a, b []float64) int {
		return cmp.Compare(alignment(b), alignment(a))
	})
}

// try evaluates the points at the given offsets from a centre, and reports
// whether one of them is both better than all before and a sufficient decrease.
func (s *directRun) try(centre Point, offsets [][]float64) bool {
	if !s.wellFormed(offsets) {
		return false
	}
	s.layMesh(centre)
	offsets = s.gate.fillBatch(offsets, s.Step)
	for i, d := range offsets {
		if i == len(s.trials) {
			s.trials = append(s.trials, make([]float64, len(centre.X)))
		}
		s.gate.Move(s.trials[i], centre.X, d)
	}
	batch := len(offsets)
	if s.options.Opportunistic {
		batch = s.gate.Batch()
	}
	before := s.barrier.gains
	for i := 0; i < len(offsets); i += batch {
		if _, err := s.gate.EvaluateAll(s.trials[i : i+batch]); err != nil {
			return false
		}
		if s.barrier.decreased() && s.barrier.gains > before {
			return true
		}
	}
	return false
}

// wellFormed ends the run if an offset has the wrong length.
func (s *directRun) wellFormed(offsets [][]float64) bool {
	for _, d := range offsets {
		if n := s.gate.Dim(); len(d) != n {
			_ = s.gate.stop(fmt.Errorf("an offset has %d values for %d free variables", len(d), n))
			return false
		}
	}
	return true
}

// advance accepts a success, and grows the step if the move was about as long.
// Short moves are no evidence for a longer step, and a series of them would
// drive it beyond all use.
func (s *directRun) advance() {
	from, to := s.barrier.accept()
	if s.lastMove == nil {
		s.lastMove = make([]float64, s.gate.Dim())
	}
	s.gate.Offset(s.lastMove, from.X, to.X)
	if floats.Norm(s.lastMove, 2) >= s.Step/2 {
		s.Step = min(s.options.Growth*s.Step, greatestGrowth*s.options.FirstStep, math.MaxFloat64)
	}
}

// windUp shrinks the step even after a success. Negligible gains, and the moves
// of an infeasible incumbent, could otherwise hold it up for ever.
func (s *directRun) windUp(success bool) {
	if success {
		s.barrier.accept()
	}
	s.shrinkTo(s.Step * s.options.Shrink)
}

// retreat starts again from the best point that keeps clear of a new jump. That
// point may be far from converged, so the step regains the length of the retreat.
func (s *directRun) retreat() {
	from := s.barrier.leader
	s.barrier.restart()
	move := make([]float64, s.gate.Dim())
	s.gate.Offset(move, from.X, s.barrier.leader.X)
	if length := min(floats.Norm(move, 2), s.options.FirstStep); length > s.Step {
		s.Step = math.Ldexp(s.Step, math.Ilogb(length)-math.Ilogb(s.Step))
	}
}

func (s *directRun) shrinkTo(step float64) {
	s.Step = step
	s.barrier.forcing.shrinkTo(step / s.options.FirstStep)
}

// recentre prepares the next iteration.
func (s *directRun) recentre() {
	s.Incumbent = s.barrier.nextCentre()
	s.layMesh(s.Incumbent)
}

func (s *directRun) layMesh(centre Point) {
	s.Mesh = s.options.Mesh.size(s.Step, s.options.FirstStep)
	s.gate.mesh = lattice{centre: centre.X, size: s.Mesh}
}

// finish leaves the gate fit for another method and, however the run ended,
// makes its result respect the clearance.
func (s *directRun) finish() {
	s.gate.mesh, s.gate.pursuit = lattice{}, nil
	if s.barrier.jumps != nil {
		s.barrier.learn()
		s.gate.Choose(s.barrier.best)
	}
}
