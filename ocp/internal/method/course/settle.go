package course

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// This file solves one node. Its legs and lines come from a guess, so it lays them out again until only the regions themselves hold the path.

// solved is a reply for a node.
type solved struct {
	Reply
	route *route
	track track
	grip  grip
}

// grip says whether a layout holds a trajectory back where no region does.
type grip int

const (
	free grip = iota
	// touched is for one that runs along the line of an edge, beyond that. So does a free path between two corners in a row.
	touched
	held
	// broken is for one that has crossed a line which was left out.
	broken
)

// A grid is laid out again if some interval is so many times as long as it would be then: for a bound, and for an answer.
const coarse, fine = 2.5, 1.25

// settle solves a node, and returns the best reply with the work of all. It changes nothing of the search.
// A hasty track can lead a solve to a leg of no length, which it cannot leave. So one that ends there, or finds nothing, starts again from a slower track, whose times it holds at first.
func (s *search) settle(ctx context.Context, n *node, r Request) (*solved, error) {
	best, err := s.settleFrom(ctx, n, n.track, r)
	if err != nil || ctx.Err() != nil || best.Work.Solves >= r.Solves || r.Exact && s.Answer != nil || finite(best.Cost) && !best.track.lostLeg(n.track) {
		return best, err
	}
	r.Solves -= best.Work.Solves
	slower, ok := s.slowed(n, !finite(best.Cost))
	if !ok {
		return best, nil
	}
	punctual, err := s.solveLayout(ctx, s.lay(n, slower, style{snap: s.onGrid && r.Exact, wary: true, punctual: true}), r)
	if err != nil { // a time that the score names may then lie outside the horizon
		punctual = &solved{Reply: Reply{Cost: inf}}
	} else if punctual.Doubtful = true; finite(punctual.Cost) {
		slower = punctual.track
	}
	second, err := s.settleFrom(ctx, n, slower, r)
	if err != nil {
		return nil, err
	}
	work := best.Work.Plus(punctual.Work).Plus(second.Work)
	for _, other := range [2]*solved{second, punctual} {
		if other.Cost < best.Cost-1e-6*other.Scale {
			best = other
		}
	}
	best.Work = work
	return best, nil
}

// slowed returns the track of a node with more time, shared evenly between its chosen marks, or false if that changes nothing.
// Unless the need is dire, it also returns false for a vehicle that cannot slow down.
func (p *Problem) slowed(n *node, dire bool) (t track, ok bool) {
	const factor = 4
	t = p.loosened(n.track)
	places := t.bounds()
	times, old := floats.Span(make([]float64, len(places)), p.base.Start, p.base.Start+factor*t.span()), t
	t.warp(places, times)
	if !p.retime(&t) || !slices.ContainsFunc(places, func(k int) bool { return math.Abs(t.points[k].time-old.points[k].time) > 0.01*t.span() }) {
		return t, false
	}
	var aims []expr.ID
	for _, own := range p.passings {
		aims = append(aims, own.goals[0].aim)
	}
	known := expr.Marked(p.base.Graph.Reads(model.Nodes(p.base.States), aims...))
	for _, r := range p.regions {
		known = append(known, r.axes[:]...)
	}
	slices.Sort(known)
	follows := p.fit(t, 0, len(t.points)-1, slices.Compact(known))
	return t, (follows || dire) && p.fasten(&t, n.track)
}

func (s *search) settleFrom(ctx context.Context, n *node, t track, r Request) (best *solved, err error) {
	const mostRounds, mostRegrids = 12, 2
	var work smooth.Work
	how, evenness := style{snap: s.onGrid && r.Exact}, coarse
	if r.Exact {
		evenness = fine
	}
	if slices.Contains(n.active, true) { // the lines may be what costs so much
		r.Cutoff = math.MaxFloat64
	}
	for round, again := 0, true; again && round < mostRounds; round++ {
		l := s.lay(n, t, how)
		next, err := s.solveLayout(ctx, l, r)
		if err != nil {
			return nil, err
		}
		gains := best == nil || !finite(best.Cost) || next.Cost < best.Cost-1e-6*next.Scale
		if work = work.Plus(next.Work); gains || next.Cost < best.Cost+flattery*next.Scale*truth(next.grip <= best.grip) {
			best = next
		}
		switch {
		case ctx.Err() != nil:
			again = false
		case finite(next.Cost) && (next.grip != free && gains || !how.snap && round < mostRegrids && l.unevenness(next.Path) > evenness):
			t = next.track
		default: // the layout may have gone too far from the track, or left out too much
			again, how.wary = next.grip == broken || l.moved && (!finite(next.Cost) || next.grip == held), true
			if finite(best.Cost) {
				t = best.track
			}
		}
	}
	best.Work, best.Doubtful = work, best.Doubtful || best.grip == held && !how.snap
	return best, nil
}

func (s *search) solveLayout(ctx context.Context, l *layout, r Request) (out *solved, err error) {
	out = &solved{route: l.route()}
	r.Model, r.Guess = out.route.Model, out.route.guess
	if out.Reply, err = s.solver(ctx, r); err != nil || out.Path == nil {
		return out, err
	}
	if out.track = s.trackAfter(out.route, out.Reply, l.parameters); finite(out.Cost) {
		if out.grip = l.gripOn(out.Path); out.grip == broken {
			out.Cost = inf
		}
	}
	return out, nil
}

// flattery is the share of its scale by which an uneven grid may lower a cost.
const flattery = 1e-3

// unevenness is the length of the longest interval of a trajectory, as a multiple of the mean in its phase.
func (l *layout) unevenness(tr *model.Trajectory) (most float64) {
	ends, start := append([]float64{l.base.Start}, tr.Ends...), 0
	for i, g := range l.legs {
		if l.points[g.last].kind != phaseEnd {
			continue
		}
		n := 0
		for _, own := range l.legs[start : i+1] {
			n += own.intervals
		}
		for j := start; j <= i && ends[i+1]-ends[start] > 1e-6*l.span(); j++ {
			mean := (ends[i+1] - ends[start]) / float64(n)
			play := 0.5 + 1.25*(truth(l.points[l.legs[j].first].kind == corner)+truth(l.points[l.legs[j].last].kind == corner)) // of rounding, and of the slabs
			most = max(most, ((ends[j+1]-ends[j])/mean-play)/float64(l.legs[j].intervals))
		}
		start = i + 1
	}
	return most
}

// gripOn finds where the layout holds a trajectory back: by the order of two legs, by a slab, or by a line that it touches away from its region.
func (l *layout) gripOn(tr *model.Trajectory) (worst grip) {
	ends := append([]float64{l.base.Start}, tr.Ends...)
	for i, g := range l.legs {
		from, to := l.points[g.first], l.points[g.last]
		if (from.pivots() || to.pivots()) && ends[i+1]-ends[i] < 1e-5*l.span() {
			worst = held
		}
	}
	for k := range tr.Time {
		g := &l.legs[tr.PhaseAt(k)]
		starts, ends := tr.PhaseAt(k) != tr.PhaseAt(max(k-1, 0)), tr.PhaseAt(k) != tr.PhaseAt(min(k+1, len(tr.Time)-1))
		if end := l.points[g.last]; ends && end.kind == corner {
			if along, half := l.slab(g); math.Abs(along.Clearance(l.regions[end.index].at(tr, k))) > half-touch*l.regions[end.index].room {
				worst = max(worst, held)
			}
		}
		for _, f := range g.fences {
			worst = max(worst, l.gripOf(f, l.regions[f.region].at(tr, k), starts && !l.points[g.first].pivots() || ends && !l.points[g.last].pivots()))
		}
	}
	return worst
}

// touch is the share of a region's room within which a point is on a line.
const touch = 0.3

// gripOf is that of a fence on a point. One that is pinned ends a leg, and cannot slide round a corner.
func (l *layout) gripOf(f fence, q r2.Vec, pinned bool) grip {
	r := &l.regions[f.region]
	if r.rim != expr.Zero || f.Clearance(q) > f.room+touch*r.room {
		return free
	}
	if f.far {
		return broken
	}
	reach := 10 * (r.room + math.Abs(f.room))
	atCorner := slices.ContainsFunc(r.corners, func(c plane.Corner) bool { return plane.Distance(q, c.Apex(f.room)) < reach })
	switch {
	case atCorner && pinned:
		return touched
	case atCorner, slices.ContainsFunc(r.pieces, func(c plane.Convex) bool { return plane.Distance(q, c.Nearest(q)) < reach }):
		return free
	case slices.ContainsFunc(r.pieces, func(c plane.Convex) bool { return slices.Contains(c.Edges, f.Line) }):
		return touched
	}
	return held
}

func (r *region) at(tr *model.Trajectory, k int) r2.Vec {
	return r2.Vec{X: tr.States[r.axes[0]][k], Y: tr.States[r.axes[1]][k]}
}
