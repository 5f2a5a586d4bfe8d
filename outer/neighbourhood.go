package outer

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
)

var _ Search = NeighbourhoodSearch{}

// NeighbourhoodSearch is the variable neighbourhood search of Audet, Béchard
// and Le Digabel (2008), which leaves local minima. When the incumbent has not
// moved, it jumps away and descends from there by a coarse poll.
// Each jump that leads to nothing better is followed by a longer one.
type NeighbourhoodSearch struct {
	// Share is the greatest fraction of the evaluations so far that the step
	// may have made. It must be less than 1. The default is 0.75.
	Share float64
	// Reach is the longest jump in any one variable, in scaled units; the
	// shortest is a tenth of it. The default is 10, which is the whole range of
	// a bounded variable with the default scale.
	Reach float64

	restarts bool // set by Default: in a thorough run, restarts take turns with the jumps
}

const (
	neighbourhoodCount = 10
	// neighbourhoodFinest ends a descent, as a fraction of the shortest jump.
	// It has only to tell a better basin, which the direct search then refines.
	neighbourhoodFinest = 1.0 / 32
	// restartShare is the part of the step's evaluations that goes to restarts, if it makes any.
	restartShare = 0.75
)

func (s NeighbourhoodSearch) check() error {
	if !(s.Share >= 0 && s.Share < 1) {
		return fmt.Errorf("NeighbourhoodSearch.Share is %g, but must be at least 0 and less than 1", s.Share)
	}
	return checkSize("NeighbourhoodSearch.Reach", s.Reach)
}

// NewSearch implements [Search].
func (s NeighbourhoodSearch) NewSearch() SearchFunc {
	r := &neighbourhoodRun{
		share: cmp.Or(s.Share, 0.75), unit: cmp.Or(s.Reach, 10) / neighbourhoodCount,
		poll: OrthogonalPoll{}.NewPoll(), mayRestart: s.restarts,
	}
	return checkedSearch(s.check(), r.search)
}

// neighbourhoodRun is the state of one run. A descent that has used up the
// share waits here for a later iteration.
type neighbourhoodRun struct {
	share, unit float64
	poll        OffsetFunc
	directions  *sampling.Halton // the jumps are few, so they should not bunch

	previous []float64 // the incumbent at the last call
	jumps    int       // since the last success
	spent    int
	descent  Iteration // its Step is 0 between descents

	mayRestart bool
	restarts   *restarts // nil until the first
}

func (r *neighbourhoodRun) search(_ context.Context, g *Gate, it Iteration) error {
	stalled := r.previous != nil && floats.Equal(r.previous, it.Incumbent.X)
	r.previous = it.Incumbent.X
	best := g.Best()
	// Points seen before are free, so on a grid the share alone may never end this.
	for left := neighbourhoodCount; stalled && left > 0 && r.affords(g, 2*g.Dim()); {
		advance, before := r.descend, len(g.History())
		if r.descent.Step == 0 {
			advance, left = r.leave, left-1
		}
		if err := advance(g, it); err != nil {
			return err
		}
		r.spent += len(g.History()) - before
		if g.Best().better(best) && g.Best().Err == nil {
			r.jumps, r.descent.Step = 0, 0
			break
		}
	}
	return nil
}

func (r *neighbourhoodRun) affords(g *Gate, count int) bool {
	return !g.pursuit.idle(1) && float64(r.spent+count) <= r.share*float64(len(g.History())+count)
}

// leave makes a restart or starts a jump, whichever is behind its share. Jumps do well where
// lower basins lie side by side, and restarts where they do not.
func (r *neighbourhoodRun) leave(g *Gate, it Iteration) error {
	if !r.mayRestart || g.settings.Effort == Quick {
		return r.shake(g, it)
	}
	if r.restarts == nil {
		r.restarts = newRestarts(g)
	}
	if r.restarts.exhausted() || float64(r.restarts.spent) > restartShare*float64(r.spent) {
		return r.shake(g, it)
	}
	return r.restarts.next(g)
}

// shake starts a descent on the surface of the next cube around the incumbent.
func (r *neighbourhoodRun) shake(g *Gate, it Iteration) error {
	amplitude := r.unit * float64(1+r.jumps%neighbourhoodCount)
	r.jumps++
	jump := make([]float64, g.Dim())
	if r.directions == nil {
		r.directions = sampling.NewHalton(g.Dim())
		r.directions.Scramble(g.Rand())
	}
	for floats.Norm(jump, 2) == 0 {
		r.directions.NextInBall(jump, 1)
	}
	floats.Scale(amplitude/max(floats.Max(jump), -floats.Min(jump)), jump)
	// Cut short by the bounds, long jumps would all land on the same faces.
	lower, upper := searchBox(g, it.Incumbent.X, amplitude)
	for j, d := range jump {
		if d < lower[j] || d > upper[j] {
			jump[j] = lower[j] + g.Rand().Float64()*(upper[j]-lower[j])
		}
	}
	points, err := searchOffsets(g, it.Incumbent.X, jump)
	if err == nil && finite(points[0].Violation) {
		r.descent.Incumbent, r.descent.Step = points[0], r.unit/2
	}
	return err
}

// descend makes one poll. It ends the descent when the step has become fine, or
// when it has led back to the incumbent.
func (r *neighbourhoodRun) descend(g *Gate, it Iteration) error {
	d := &r.descent
	points, err := searchOffsets(g, d.Incumbent.X, g.fillBatch(r.poll(g, *d), d.Step)...)
	if err != nil {
		return err
	}
	d.Number++
	moved := false
	for _, p := range points {
		if p.better(d.Incumbent) {
			d.Incumbent, moved = p, true
		}
	}
	if !moved {
		d.Step /= 2
	}
	home := make([]float64, g.Dim())
	g.Offset(home, d.Incumbent.X, it.Incumbent.X)
	if d.Step < neighbourhoodFinest*r.unit || floats.Norm(home, 2) < r.unit/2 {
		d.Step = 0
	}
	return nil
}
