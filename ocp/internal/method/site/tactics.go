package site

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/internal/engines/lp"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/method/labels"
)

// This file shares the work among the ways to improve a schedule or its bound.

// tactic is one of those. A try reports whether it has gained, and whether another could.
type tactic struct {
	try func(ctx context.Context, r *region) (gained, more bool)
	// Its work counts weight times as debt, or repairWeight times until there is a schedule. It waits for one if that is 0.
	weight, repairWeight, debt float64
	// It ends after patience tries without a gain. Until then each of those makes its work count more.
	fruitless, patience int
}

const firstWidth, lastWidth = 100, 50_000

func (s *search) tactics() (all []*tactic) {
	blocks, continuous := len(s.parts.blocks), len(s.OwnControls())-len(s.DiscreteControls())
	if s.staged && (blocks > 1 || len(s.States) < 2) {
		all = append(all, &tactic{try: s.raiseLowest, weight: 4, patience: 8}, s.byBlocks(12))
	}
	if width := firstWidth; s.staged && len(s.States) > 0 && (blocks == 1 || len(s.States) <= 3 && continuous < 2) {
		all = append(all, &tactic{weight: 1, repairWeight: 1, patience: 3, try: func(ctx context.Context, r *region) (bool, bool) {
			width *= 3
			return s.sweepLabels(ctx, r, width), width < lastWidth
		}})
	}
	if work := 1e7; !s.program.Squares() {
		all = append(all, s.byWindows(nil),
			&tactic{weight: 3, repairWeight: 1, patience: math.MaxInt, try: func(ctx context.Context, _ *region) (bool, bool) {
				work *= 3
				gained, more := s.branch(ctx, work)
				return gained, more && (work < 1e9 || s.mayProve(work))
			}})
	}
	return all
}

func (s *search) byBlocks(patience int) *tactic {
	return &tactic{weight: 1, repairWeight: 1, patience: patience, try: func(ctx context.Context, r *region) (bool, bool) { return s.planBlocks(ctx, r), true }}
}

func (s *search) byWindows(rival *plan) *tactic {
	return &tactic{try: (&slider{search: s, size: smallestWindow, rival: rival}).slide, weight: 1, repairWeight: 0.25, patience: math.MaxInt}
}

// mayProve reports whether a branch and bound of the whole program has closed so much of the gap, or found so little, that more work is worth it.
func (s *search) mayProve(work float64) bool {
	return work < budget/2 && (!s.Feasible() || s.Cost()-s.whole < (s.Cost()-s.relaxed)/3)
}

// improveAll goes on until no tactic gains. Where the blocks' random walks end is a matter of luck, so they then start again from the relaxation.
func (s *search) improveAll(ctx context.Context) {
	const patience, manyChoices = 4, 100
	s.takeTurns(ctx, s.tactics())
	for fruitless := 0; fruitless < patience && s.Choices > manyChoices && len(s.parts.blocks) > 1 && !s.program.Squares() && s.goesOn(ctx); fruitless++ {
		rival, r := s.best, s.leading()
		if r == nil || rival == nil || rival.broken {
			return
		}
		s.best, r.best = nil, nil
		s.planBlocks(ctx, r)
		if s.takeTurns(ctx, []*tactic{s.byBlocks(3), s.byWindows(rival)}); s.best.beats(rival, s.step()) {
			fruitless = -1
		} else if !s.best.beats(rival, 0) {
			s.best = rival
		}
	}
}

// takeTurns gives the next try to the tactic that has the least debt.
func (s *search) takeTurns(ctx context.Context, all []*tactic) {
	for s.Choices > 0 && s.goesOn(ctx) {
		r, awake := s.leading(), slices.DeleteFunc(slices.Clone(all), func(t *tactic) bool { return t.fruitless >= t.patience || t.repairWeight == 0 && !s.Feasible() })
		if len(awake) == 0 || r == nil {
			return
		}
		t, before := slices.MinFunc(awake, func(a, b *tactic) int { return cmp.Compare(a.debt, b.debt) }), s.spent
		weight := t.repairWeight
		if s.Feasible() {
			weight = t.weight
		}
		gained, more := t.try(ctx, r)
		if t.fruitless++; gained {
			t.fruitless = 0
		}
		if t.debt += weight * (1e4 + s.spent - before) * (1 + float64(t.fruitless)/2); !more {
			t.patience = 0
		}
	}
}

// raiseLowest works on the bound of the region that has the least.
func (s *search) raiseLowest(ctx context.Context, _ *region) (gained, more bool) {
	r := slices.MinFunc(s.regions, func(a, b *region) int { return cmp.Compare(a.bound, b.bound) })
	if r.relaxed.x == nil {
		return false, false
	}
	gained = s.raiseBound(ctx, r)
	return gained, finite(r.pricer.best)
}

// leading returns the region of the best plan, or else that with the best of its own.
func (s *search) leading() (best *region) {
	for _, r := range s.regions {
		if r.begun && s.best != nil && s.best.prices != nil && r.has(s.best.x) {
			r.best = s.best
			return r
		} else if r.begun && (best == nil || r.best.beats(best.best, 0)) {
			best = r
		}
	}
	return best
}

// sweepLabels sweeps the whole model, along the relaxation of a region.
func (s *search) sweepLabels(ctx context.Context, r *region, width int) bool {
	if s.sweeper == nil {
		m := s.Clone()
		m.Graph = s.plain.Clone()
		s.sweeper = labels.New(frame.New(m, s.Grid, s.Stations))
	}
	guide, gained := s.program.Trajectory(r.held(r.relaxed.x), r.relaxed.prices), false
	for _, with := range labels.Cautions(width, s.Workers) {
		o := s.sweeper.Sweep(ctx, guide, with)
		s.spent, s.Work.Labels = s.spent+o.Work, s.Work.Labels+o.Labels
		if gained = s.offerAll(r, s.inLanes(func(lane int) (*plan, float64) {
			if lane >= len(o.Found) {
				return nil, 0
			}
			return s.polish(ctx, r.held(s.program.Point(o.Found[lane].Path)))
		})) || gained; o.Found == nil || o.Found[0].Miss == 0 || s.Feasible() {
			break
		}
	}
	return gained
}

// branch searches the whole program, if that is small, for so much work. It reports whether the cost or the bound has gained, and whether more work could help.
func (s *search) branch(ctx context.Context, work float64) (gained, more bool) {
	const mostRows = 1500
	if s.Choices == 0 || len(s.rows) > mostRows || s.program.Squares() {
		return false, false
	}
	problem, cutoff := lp.Problem{Columns: slices.Clone(s.program.Columns), Constant: s.program.Constant}, math.Inf(1)
	for j, c := range problem.Columns {
		if within := s.program.Ranges[j]; !finite(c.Upper - c.Lower) {
			problem.Columns[j].Lower, problem.Columns[j].Upper = within.Lo, within.Hi
		}
	}
	// The bound needs each edge on both its sides. If that has promised too much, a schedule needs them apart.
	for i, rows := range [2][]lp.Row{s.program.Rows, s.rows} {
		if problem.Rows = rows; s.Feasible() {
			cutoff = s.Cost() - 2*s.step()
		}
		solution := lp.Branch(ctx, &problem, lp.Limits{Cutoff: cutoff, Step: s.step() / 4, Work: work, Certify: i == 0})
		s.spent, s.Work.Windows, more = s.spent+solution.Work, s.Work.Windows+1, more || solution.Status != lp.Optimal
		if s.whole = max(s.whole, solution.Bound); solution.X == nil {
			break
		}
		p, own := s.polish(ctx, solution.X)
		if s.spent, gained = s.spent+own, s.offerAll(nil, []*plan{p}) || gained; !s.program.Strict() || p != nil && !p.broken && p.cost <= solution.Cost+s.step() {
			break
		}
	}
	return gained, more
}

// lastMoment is a context that lasts a little longer than one that may have ended.
func lastMoment(ctx context.Context) (context.Context, context.CancelFunc) {
	last, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(300*time.Millisecond, cancel) })
	return last, func() {
		stop()
		cancel()
	}
}
