package jumps

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
)

// toggle is a switch.
type toggle struct {
	node expr.ID
	op   expr.Op
	// The level rises with slope * base + offset, except for a logical operation.
	base          expr.ID
	slope, offset float64
	// harm says which ways out of a level can make the formula worse.
	harm monotone.Sides
	// linked marks an operand of the same logical operation, and equation a band that stands for one.
	linked, equation bool
}

// leaves reports whether a level lies on a harmful side of some levels.
func (t *toggle) leaves(levels interval.Interval, level float64) bool {
	return level > levels.Hi && t.harm&monotone.Upward != 0 || level < levels.Lo && t.harm&monotone.Downward != 0
}

func (t *toggle) logical() bool { return t.op == expr.And || t.op == expr.Or }

func (t *toggle) convex() bool { return t.harm.Convex(t.op) }

// stepped reports whether a switch has a level for every integer.
func (t *toggle) stepped() bool { return t.op == expr.Floor || t.op == expr.Ceil || t.op == expr.Round }

// level is that of an argument.
func (t *toggle) level(arg float64) float64 {
	switch {
	case t.stepped() || t.op == expr.Sign:
		return t.op.Apply(arg, 0, 0)
	case t.op == expr.Less:
		return expr.Less.Apply(0, arg, 0)
	}
	return expr.LessEq.Apply(0, arg, 0)
}

// edge is the argument at which a level begins.
func (t *toggle) edge(level float64) float64 {
	switch {
	case t.op == expr.Floor:
		return level
	case t.op == expr.Ceil:
		return level - 1
	case t.op == expr.Round:
		return level - 0.5
	case level == 1, level == 0 && t.op == expr.Sign:
		return 0
	}
	return math.Copysign(math.Inf(1), level-1)
}

// baseRange holds the bases that give a range of levels.
func (t *toggle) baseRange(levels interval.Interval) interval.Interval {
	lo, hi := (t.edge(levels.Lo)-t.offset)/t.slope, (t.edge(levels.Hi+1)-t.offset)/t.slope
	return interval.Interval{Lo: min(lo, hi), Hi: max(lo, hi)}
}

// closed reports whether the lower and the upper edge of some levels belong to them.
func (t *toggle) closed(levels interval.Interval) (lower, upper bool) {
	return t.level(t.edge(levels.Lo)) >= levels.Lo, t.level(t.edge(levels.Hi+1)) <= levels.Hi
}

// arguments holds those that give a range of levels, for an argument of some size. It keeps
// clear of an edge that belongs to the other side, and takes in the rounding of one that does not.
func (t *toggle) arguments(levels interval.Interval, size float64) interval.Interval {
	inward := func(closed bool) float64 {
		if closed {
			return -rounding / 2 * size
		}
		return clearance * size
	}
	lower, upper := t.closed(levels)
	return interval.Interval{Lo: t.edge(levels.Lo) + inward(lower), Hi: t.edge(levels.Hi+1) - inward(upper)}
}

// levelNear is that of the argument of a jump, which is on an edge if it is within a slack of it.
func (t *toggle) levelNear(argument, slack float64) (level float64, onEdge bool) {
	edge := 0.0
	if t.stepped() {
		_, edge = t.op.Edge(argument, 0)
	}
	if slack > 0 && math.Abs(argument-edge) <= slack {
		return t.level(edge), true
	}
	return t.level(argument), false
}
