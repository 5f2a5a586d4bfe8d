package course

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"gonum.org/v1/gonum/spatial/r2"
)

// This file solves one node. Its legs and lines come from a guess, so it lays them out again until only the regions themselves hold the path.

// solved is the best reply for a node, with the work of all.
type solved struct {
	Reply
	route *route
	track track
}

// A grid is laid out again if some interval is so many times as long as it would be then: for a bound, and for an answer.
const coarse, fine = 2.5, 1.25

// settle solves a node from its track. It changes nothing of the search.
func (s *search) settle(ctx context.Context, n *node, r Request) (*solved, error) {
	const mostRounds = 12
	var best *solved
	snap, cutoff, evenness := s.onGrid && r.Exact, r.Cutoff, coarse
	if r.Exact {
		evenness = fine
	}
	for round, t := 0, n.track; ; round++ {
		l := s.lay(n, t, snap)
		next := &solved{route: l.route(snap)}
		if r.Model, r.Guess, r.Cutoff = next.route.Model, next.route.guess, cutoff; slices.Contains(n.active, true) {
			r.Cutoff = math.MaxFloat64 // the lines may be what costs so much
		}
		reply, err := s.solver(ctx, r)
		debug(l, round, r, reply)
		if next.Reply = reply; err != nil {
			return nil, err
		} else if r.Solves -= reply.Work.Solves; best != nil {
			next.Work = next.Work.Plus(best.Work)
			best.Work = next.Work
		}
		if next.Path != nil {
			t = s.trackAfter(next.route, next.Path, t.parameters)
			next.track = t
		}
		if !finite(next.Cost) && best == nil {
			return next, nil
		} else if !finite(next.Cost) {
			best.Doubtful = true
			return best, nil
		}
		held, uneven := l.holds(next.Path), !snap && l.unevenness(next.Path) > evenness
		gains := best == nil || next.Cost < best.Cost-1e-6*next.Scale
		if best == nil || next.Cost < best.Cost || !held { // a grid that was uneven may have flattered the last
			best = next
		}
		if !(held && gains || uneven && round < 3) || ctx.Err() != nil {
			return best, nil
		} else if round == mostRounds {
			best.Doubtful = true
			return best, nil
		}
	}
}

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
			most = max(most, ((ends[j+1]-ends[j])-mean/2)/float64(l.legs[j].intervals)/mean)
		}
		start = i + 1
	}
	return most
}

// holds reports whether the layout holds a trajectory back where no region does: by a line that it touches away from
// its piece or at a tied time, or by the order of two legs.
func (l *layout) holds(tr *model.Trajectory) bool {
	const touch, away = 2, 100
	ends := append([]float64{l.base.Start}, tr.Ends...)
	for i, g := range l.legs {
		from, to := l.points[g.first], l.points[g.last]
		soft := func(q point) bool { return q.kind == corner || q.kind == crossing }
		if (soft(from) || soft(to)) && ends[i+1]-ends[i] < 1e-5*l.span() {
			return true
		}
	}
	for k := range tr.Time {
		g := &l.legs[tr.PhaseAt(k)]
		tied := tr.PhaseAt(k) > 0 && tr.PhaseAt(k-1) != tr.PhaseAt(k) && l.points[g.first].kind != corner && l.points[g.first].kind != crossing ||
			k+1 < len(tr.Time) && tr.PhaseAt(k+1) != tr.PhaseAt(k) && l.points[g.last].kind != corner && l.points[g.last].kind != crossing
		for _, f := range g.fences {
			r := &l.regions[f.region]
			q := r.at(tr, k)
			if r.rim != expr.Zero || f.Clearance(q) > f.room+touch*r.room {
				continue
			}
			piece, reach := r.pieces[f.piece], away*(r.room+math.Abs(f.room))
			if plane.Distance(q, piece.Nearest(q)) > reach || tied && slices.ContainsFunc(piece.Corners, func(v r2.Vec) bool { return plane.Distance(q, v) < reach }) {
				return true
			}
		}
	}
	return false
}

func (r *region) at(tr *model.Trajectory, k int) r2.Vec {
	return r2.Vec{X: tr.States[r.axes[0]][k], Y: tr.States[r.axes[1]][k]}
}
