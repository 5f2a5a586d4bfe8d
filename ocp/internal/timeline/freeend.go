package timeline

import (
	"cmp"
	"math"
	"slices"
)

// Each time that a formula names has a node of the grid. So with a free end and no legs,
// those times keep the order that they have at the guess of the final time.

// Meeting finds a time at which, for this final time, two named times meet that move apart with it.
func (t *Timeline) Meeting(tf, tolerance float64) (time float64, found bool) {
	if !t.FreeEnd || !slices.ContainsFunc(t.Times, func(both [2]Instant) bool { return both != [2]Instant{t.Last(), t.Last()} }) {
		return 0, false
	}
	instants := slices.DeleteFunc(append(t.Named(), t.Last()), func(at Instant) bool { return at == Instant{Fixed: t.Start} })
	slices.SortFunc(instants, func(a, b Instant) int { return cmp.Compare(a.At(tf), b.At(tf)) })
	for i, b := range instants[1:] {
		if a := instants[i]; math.Abs(a.Share-b.Share) > 1e-12 && b.At(tf)-a.At(tf) <= tolerance*(tf-t.Start) {
			return a.At(tf), true
		}
	}
	return 0, false
}

// EndRange holds the final times at which the named times keep their order.
func (t *Timeline) EndRange() (lower, upper float64) { return t.NewGrid(1, t.Named()).EndRange() }

// settleEnd moves the guess of the final time off a meeting, where two times would share a node. One that is
// vague starts at ten times the shortest horizon, or at one unit, since a maximum is often generous.
func (t *Timeline) settleEnd(vague bool) {
	if vague {
		earliest, _ := t.EndRange()
		t.End = min(t.End, t.Start+max(1, 10*(max(earliest, t.Ranges[0].Lo)-t.Start)))
	}
	for range 10 {
		time, meet := t.Meeting(t.End, 1e-9)
		if !meet {
			break
		}
		nudge := (t.End - t.Start) / 97
		if t.End+nudge > t.Ranges[0].Hi && time < t.End-nudge {
			nudge = -nudge
		}
		t.End += nudge
	}
	t.Ends[0] = t.End
}

// EdgesMove reports whether a formula jumps in time under a free end, so that a grid suits only some final times.
func (t *Timeline) EdgesMove() bool {
	return t.FreeEnd && t.TimeJumps(t.Graph, t.Model.Running()...) != nil
}

// EdgesFit reports whether the edges at the guess of the final time are still those of the formulas at another.
func (t *Timeline) EdgesFit(tf float64, most int) bool {
	moved, roots := t.Horizon, t.Model.Running()
	moved.End = tf
	before, _ := t.Edges(t.Graph, roots, most)
	after, _ := moved.Edges(t.Graph, roots, most)
	return slices.EqualFunc(before, after, func(a, b Instant) bool { return math.Abs(a.At(tf)-b.At(tf)) <= 1e-9*(tf-t.Start) })
}
