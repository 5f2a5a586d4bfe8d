package site

import (
	"cmp"
	"context"
	"slices"
)

// This file moves windows along the horizon. A pass that gains nothing is followed by one of another kind, and those by larger windows.

type slider struct {
	*search
	// size is about the number of rows in a window.
	size  float64
	kind  windowKind
	queue []window
	// idle counts the passes since the last gain.
	idle, passes int
	// until, if positive, is the work at which a repair is given up. That does not polish.
	until float64
	// rival is nil, or the best plan of an earlier start. Only one that beats it is worth the large windows.
	rival *plan
}

type windowKind uint8

// A window is one stretch of time, or two that lie apart, or a long one in which only the choices are free that differ from the relaxation, or from the rival.
const (
	stretch windowKind = iota
	apart
	doubtful
	windowKinds
)

const smallestWindow, largestWindow = 200, 1700

// slide improves some windows, and then polishes the plan as a whole.
func (s *slider) slide(ctx context.Context, r *region) (gained, more bool) {
	if s.best == nil {
		return false, false
	} else if s.index == nil {
		s.index = s.newIndex()
	}
	if len(s.queue) == 0 && !s.nextPass(r) {
		return false, false
	}
	x, changed, until := slices.Clone(s.best.x), false, s.spent+3e4*float64(len(s.rows))
	for len(s.queue) > 0 && (s.spent < until || s.best.broken) && (s.until == 0 || s.spent < s.until) && s.goesOn(ctx) {
		var changes [lanes]*change
		windows := s.queue[:min(lanes, len(s.queue))]
		s.queue, s.Work.Windows = s.queue[len(windows):], s.Work.Windows+len(windows)
		s.inLanes(func(lane int) (_ *plan, work float64) {
			if lane < len(windows) {
				changes[lane], work = s.improve(ctx, windows[lane], x)
			}
			return nil, work
		})
		for _, c := range changes {
			changed = c != nil && s.apply(c, x) || changed
		}
	}
	if !changed {
		return false, true
	}
	own, broken := s.appraise(x, s.best.prices), s.best.broken
	if s.until == 0 {
		polished, work := s.polish(ctx, x)
		if s.spent += work; polished != nil && !own.beats(polished, s.step()/10) {
			own = polished
		}
	}
	if gained = s.offerAll(nil, []*plan{own}); gained {
		s.idle = 0
	}
	if broken && !s.best.broken {
		s.size = smallestWindow
	}
	return gained, true
}

// nextPass queues its windows, and reports false if even the largest have gained nothing.
func (s *slider) nextPass(r *region) bool {
	if s.idle >= int(windowKinds) || s.idle > 0 && s.best.broken && s.size < largestWindow/2 {
		if s.size, s.idle = 1.7*s.size, 0; s.size > min(largestWindow, 1.7*float64(len(s.rows))) || s.size > largestWindow/3 && s.rival.beats(s.best, -s.step()) {
			return false
		}
	}
	if s.kind = windowKind(s.passes) % windowKinds; s.best.broken {
		s.kind = stretch
	}
	windows := s.windows(r)
	// Those that follow one another lie apart, so that they can be tried side by side.
	for i, half := 0, (len(windows)+1)/2; i < half; i++ {
		if s.queue = append(s.queue, windows[i]); i+half < len(windows) {
			s.queue = append(s.queue, windows[i+half])
		}
	}
	s.idle, s.passes = s.idle+1, s.passes+1
	return true
}

// shape returns the stages and the blocks of a window. Where not all blocks fit for long, it has many for a short time and few for a long one by turns.
func (s *slider) shape() (span, together int) {
	shortest := [...]float64{8, 24, 12, 48}[s.passes%4]
	length, blocks := s.size/float64(len(s.rows))*float64(s.Stages()), max(1, len(s.parts.blocks))
	if s.kind == doubtful {
		length *= 2.5
	}
	if together = blocks; length < shortest && blocks > 3 {
		together = max(2, int(float64(blocks)*length/shortest))
	}
	return min(s.Stages(), max(4, int(length*float64(blocks)/float64(together)))), together
}

// windows cover the horizon twice or, while the plan is broken, the stages and the blocks where it is.
func (s *slider) windows(r *region) (windows []window) {
	n, blocks, wanted := s.Stages(), max(1, len(s.parts.blocks)), s.wanted()
	span, together := s.shape()
	for first := -s.rng.IntN(span/2 + 1); first+span/2 < n; first += max(1, span/2) {
		from, order := min(max(first, 0), n-span), s.rng.Perm(blocks)
		own := slices.Concat(wanted[from : from+span]...)
		needs := func(block int) bool { return slices.Contains(own, block) || slices.Contains(own, -1) }
		order = append(slices.DeleteFunc(slices.Clone(order), func(b int) bool { return !needs(b) }), slices.DeleteFunc(order, needs)...)
		for i := 0; i < blocks && needs(order[i]); i += together {
			w := window{spans: [][2]int{{from, from + span}}, work: 60 * s.size * s.size, repairs: s.until > 0}
			if other := from + span/2 + s.rng.IntN(3*span); s.kind == apart && other < n {
				w.spans = [][2]int{{from, from + span/2}, {other, min(n, other+span/2)}}
			} else if s.kind == doubtful {
				w.agreed = cmp.Or(s.rival, r.relaxed).x
			}
			if together < blocks {
				w.blocks = make([]bool, blocks)
				for j := range together {
					w.blocks[order[(i+j)%blocks]] = true
				}
			}
			windows = append(windows, w)
		}
	}
	return windows
}

// wanted lists for each stage the blocks that are worth a window there. One of -1 stands for all.
func (s *slider) wanted() [][]int {
	wanted := make([][]int, s.Stages())
	for i := 0; i < len(s.rows) && s.best.broken; i++ {
		if !s.breaks(i, s.best.x) {
			continue
		}
		owner, k := -1, int(s.program.RowLabels[i].Stage)
		for _, t := range s.rows[i].Terms {
			if !s.program.SharedRow(i) {
				owner = s.owners[t.Column]
			}
			if s.program.RowLabels[i].Stage < 0 {
				k = max(k, int(s.program.ColumnLabels[t.Column].Stage))
			}
		}
		if k = min(k, len(wanted)-1); k >= 0 {
			wanted[k] = append(wanted[k], owner)
		}
	}
	if s.until == 0 && s.passes%2 == 1 || !slices.ContainsFunc(wanted, func(own []int) bool { return own != nil }) {
		return slices.Repeat([][]int{{-1}}, len(wanted))
	}
	return wanted
}
