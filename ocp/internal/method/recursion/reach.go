package recursion

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// This file finds where the store can be, and how large things are.

// size is how large a variable is, and by how much it varies. All tolerances are shares of the two.
type size struct {
	size, span float64
}

// sizeOf takes them from a range, or else from a magnitude.
func sizeOf(r interval.Interval, otherwise float64) size {
	s := size{magnitude(r), r.Hi - r.Lo}
	if !finite(s.span) || s.size == 0 {
		s.size = max(s.size, otherwise)
		s.span = s.size
	}
	if s.size == 0 {
		return size{1, 1}
	}
	return s
}

// guessSizes takes them from the bounds.
func (s *store) guessSizes() []size {
	sizes := []size{sizeOf(s.bounds, magnitude(interval.Interval{Lo: s.initial, Hi: s.final}))}
	for _, v := range s.variables[1:] {
		sizes = append(sizes, sizeOf(interval.Interval{Lo: v.Lo, Hi: v.Hi}, 0))
	}
	return sizes
}

// reach returns a range of the store on each node, whatever the modes, and its size by those. Within
// them a sweep is exact, and beyond them it need not look.
func (s *store) reach(ctx context.Context, with settings) (ranges []interval.Interval, own size, err error) {
	with.closed, with.penalty = true, 0
	p, ranges := newSplitter(s, with), make([]interval.Interval, len(s.times))
	if ranges[0] = s.bounds; !math.IsNaN(s.initial) {
		ranges[0] = interval.Point(s.initial)
	}
	hull, steps := ranges[0], 0.0
	for k := range s.intervals() {
		if ranges[k+1] = ranges[k]; ranges[k] == s.bounds && k > 0 || ranges[k].Empty() {
			continue
		} else if err := ctx.Err(); err != nil {
			return nil, own, err
		} else if s.variables[0].Slices > 0 && !finite(ranges[k].Hi-ranges[k].Lo) {
			return nil, own, errUnbounded
		}
		next := interval.None()
		p.load(k, ranges[k])
		for _, c := range p.choices {
			if !p.allows(c) {
				continue
			}
			p.moves(c, func(m *move, _ float64) {
				next = next.Join(m.reach(&steps))
			})
		}
		if !next.Empty() { // one that misses the bounds keeps their nearer end, and the sweep finds out whether that is by rounding
			next = interval.Interval{Lo: min(max(next.Lo, s.bounds.Lo), s.bounds.Hi), Hi: max(min(next.Hi, s.bounds.Hi), s.bounds.Lo)}
		}
		ranges[k+1], hull = next, hull.Join(next)
	}
	return ranges, sizeOf(hull, steps), p.err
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
	if len(m.floors) == 0 && len(m.ceilings) == 0 {
		return interval.All()
	} else if len(m.floors) == 0 {
		all.Lo = math.Inf(-1)
	} else if len(m.ceilings) == 0 {
		all.Hi = math.Inf(1)
	}
	return all
}
