package recursion

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// This file finds where the store can be.

// findReach finds where the store can be on each node, whatever the modes, and returns its size by that. A sweep need not look elsewhere.
func (s *store) findReach(ctx context.Context, with settings) (own size, err error) {
	with.closed, with.penalty = true, 0
	p := newSplitter(s, with)
	s.ranges, s.lattices = make([]interval.Interval, len(s.Grid)), make([]piecewise.Function, len(s.Grid))
	if s.ranges[0] = s.bounds; !math.IsNaN(s.initial) {
		s.ranges[0] = interval.Point(s.initial)
	}
	if s.ranges[0].Lo == s.ranges[0].Hi && !s.bent {
		s.lattices[0] = piecewise.Function{{Lo: s.ranges[0].Lo, Hi: s.ranges[0].Hi}}
	}
	r := reacher{splitter: p}
	hull := s.ranges[0]
	for k := range s.Stages() {
		now := s.ranges[k]
		if s.ranges[k+1] = now; now == s.bounds && k > 0 && s.lattices[k] == nil || now.Empty() {
			continue
		} else if err := ctx.Err(); err != nil {
			return own, err
		} else if s.variables[0].Slices > 0 && !finite(now.Hi-now.Lo) {
			return own, errUnbounded
		}
		s.ranges[k+1], s.lattices[k+1] = r.advance(k)
		hull = hull.Join(s.ranges[k+1])
	}
	return sizeOf(hull, r.steps), p.err
}

// reacher carries the places of the store forward.
type reacher struct {
	*splitter
	// steps is the size of the largest step so far.
	steps  float64
	points envelope
	part   piecewise.Function
}

// advance returns where the store can be after stage k. As long as only discrete controls move it, and it loses nothing, those are a
// few points. Between them the cost to come would have a step for each later stage.
func (r *reacher) advance(k int) (next interval.Interval, lattice piecewise.Function) {
	const mostPoints = 1000
	next, from := interval.None(), r.lattices[k]
	r.points.least = r.points.least[:0]
	r.load(k, r.ranges[k])
	for _, c := range r.choices {
		if !r.allows(c) {
			continue
		}
		r.moves(c, func(m *move, _ float64) {
			if next = next.Join(m.reach(&r.steps)); from == nil || !m.flat() {
				from = nil
				return
			}
			m.edges(func(path, _ piecewise.Piece) { r.carry(from, path) })
		})
	}
	if next.Empty() {
		return next, nil
	}
	// One that misses the bounds keeps their nearer end, and the sweep finds out whether that is by rounding.
	bounds := r.bounds
	if room := (next.Hi - next.Lo) / 100; r.unsure && finite(room) { // tangents only come near the true ends
		next = interval.Interval{Lo: next.Lo - room, Hi: next.Hi + room}
	}
	next = interval.Interval{Lo: min(max(next.Lo, bounds.Lo), bounds.Hi), Hi: max(min(next.Hi, bounds.Hi), bounds.Lo)}
	if from == nil || len(r.points.least) > mostPoints {
		return next, nil
	}
	if lattice = r.scale.Add(nil, r.points.least, piecewise.Function{{Lo: bounds.Lo, Hi: bounds.Hi}}); lattice == nil {
		return interval.None(), nil
	}
	for i, p := range lattice {
		lattice[i].Hi = min(max(p.Hi, bounds.Lo), bounds.Hi)
		lattice[i].Lo = lattice[i].Hi
	}
	return interval.Interval{Lo: lattice[0].Lo, Hi: lattice[len(lattice)-1].Hi}, lattice
}

// carry adds the ends of a path from some points.
func (r *reacher) carry(from piecewise.Function, path piecewise.Piece) {
	r.part = r.part[:0]
	for _, p := range from {
		if near := 2 * piecewise.Rounding * max(float64(r.scale), math.Abs(p.Lo)); p.Lo >= path.Lo-near && p.Lo <= path.Hi+near {
			r.part = append(r.part, piecewise.Piece{Lo: path.At(p.Lo), Hi: path.At(p.Lo)})
		}
	}
	if path.Slope < 0 {
		slices.Reverse(r.part)
	}
	r.points.add(r.scale, r.part, 0)
}

// reach is the range of y. It raises a size to that of the steps that it sees.
func (m *move) reach(steps *float64) interval.Interval {
	all := interval.None()
	for _, lines := range [2][]line{m.floors, m.ceilings} {
		for _, l := range lines {
			if span, ok := m.along(l); ok {
				path := piecewise.Piece{Slope: l.slope, Offset: l.offset}
				all, *steps = all.Join(interval.Point(path.At(span.Lo))).Join(interval.Point(path.At(span.Hi))), max(*steps, math.Abs(l.offset))
			}
		}
	}
	if len(m.floors) == 0 {
		all.Lo = math.Inf(-1)
	}
	if len(m.ceilings) == 0 {
		all.Hi = math.Inf(1)
	}
	return all
}
