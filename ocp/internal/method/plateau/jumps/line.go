package jumps

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/activeset"
)

// This file deals with a part that is a piecewise affine function of one leaf. Over
// any range of that leaf, its convex envelope is the best bound that a smooth solve can take.

// piece is a range of the leaf on which a part is slope * leaf + offset.
type piece struct {
	from, to      float64
	slope, offset float64
	// An end is open if the part is higher there than the piece.
	openFrom, openTo bool
}

func (c piece) at(x float64) float64 {
	if c.slope == 0 {
		return c.offset
	}
	return c.slope*x + c.offset
}

func (c piece) allowed() bool { return finite(c.offset + c.slope) }

// mostPieces is how many a cell lists. One with more is bounded by a straight line.
const mostPieces = 128

// pieceAt returns the range around x in which no switch changes.
func (p *Part) pieceAt(x float64) piece {
	forms := make([]piece, len(p.switchAt))
	forms[p.leaves[0]].slope = 1
	from, to := math.Inf(-1), math.Inf(1)
	for _, id := range p.order {
		n := p.g.Node(id)
		if v, constant := p.g.Value(id); constant {
			forms[id].offset = v
			continue
		}
		a, b, c, j := forms[n.A], forms[n.B], forms[n.C], p.switchAt[id]
		out, level := piece{offset: n.Op.Apply(a.offset, b.offset, c.offset)}, 0.0
		if j >= 0 && !p.switches[j].logical() {
			t, arg := &p.switches[j], a
			if n.Op == expr.Max {
				arg = piece{slope: a.slope - b.slope, offset: a.offset - b.offset}
			} else if n.Op.Arity() == 2 {
				arg = piece{slope: b.slope - a.slope, offset: b.offset - a.offset}
			}
			if level = t.level(arg.at(x)); arg.slope != 0 && arg.allowed() {
				lo, hi := (t.edge(level)-arg.offset)/arg.slope, (t.edge(level+1)-arg.offset)/arg.slope
				from, to = max(from, min(lo, hi)), min(to, max(lo, hi))
			}
		}
		switch {
		case n.Op.Jumps():
			out.offset = level
		case n.Op.Kinks() && level == 1, n.Op == expr.If && a.offset == 1:
			if out = a; n.Op == expr.If {
				out = b
			}
		case n.Op == expr.Abs, n.Op == expr.Neg:
			out = piece{slope: -a.slope, offset: -a.offset}
		case n.Op.Kinks():
			out = b
		case n.Op == expr.If && a.offset == 0:
			out = c
		case n.Op == expr.Add || n.Op == expr.Sub:
			out.slope = n.Op.Apply(a.slope, b.slope, 0)
		case n.Op == expr.Mul && a.slope != 0, n.Op == expr.Div && a.slope != 0:
			out.slope = n.Op.Apply(a.slope, b.offset, 0)
		case n.Op == expr.Mul && b.slope != 0:
			out.slope = a.offset * b.slope
		}
		forms[id] = out
	}
	return piece{from: min(from, x), to: max(to, x), slope: forms[p.root].slope, offset: forms[p.root].offset}
}

// beside returns the piece just past a point, in a direction.
func (r *region) beside(x, direction float64) piece {
	c := r.pieceAt(x + direction*1e-11*max(math.Abs(x), r.sizes[0]))
	if direction > 0 {
		c.from = x
	} else {
		c.to = x
	}
	return c
}

// valueAt is the part at a value of its leaf.
func (r *region) valueAt(x float64) float64 {
	values, _ := r.valuesAt([]float64{x}, r.arguments, rounding)
	return values[r.root]
}

// withEnds marks the ends of some pieces that are open.
func (r *region) withEnds(pieces []piece) []piece {
	for i, c := range pieces {
		open := func(x float64) bool {
			return finite(x) && !(r.valueAt(x) <= c.at(x)+1e-12*(math.Abs(c.offset)+math.Abs(c.slope*x)))
		}
		pieces[i].openFrom, pieces[i].openTo = open(c.from), open(c.to)
	}
	return pieces
}

// walk lists the allowed pieces from a point to a limit, until it has enough. It
// reports whether it got there. An edge that belongs to neither side is a piece too.
func (r *region) walk(x, limit, direction float64, enough int) (pieces []piece, arrived bool) {
	for range 4 * mostPieces {
		if direction*x >= direction*limit || len(pieces) >= enough {
			return pieces, direction*x >= direction*limit
		}
		c := r.beside(x, direction)
		if direction > 0 {
			c.to = min(c.to, limit)
			x = c.to
		} else {
			c.from = max(c.from, limit)
			x = c.from
		}
		if c.allowed() {
			pieces = append(pieces, c)
		}
		if point, ok := r.isolated(x); ok && x != limit {
			pieces = append(pieces, point)
		}
	}
	return pieces, false
}

// isolated returns a point as a piece, unless it belongs to a side within the domain. Even a side that is lower cannot stand in for it, since that may be out of reach.
func (r *region) isolated(x float64) (piece, bool) {
	if !finite(x) {
		return piece{}, false
	}
	v, domain := r.valueAt(x), r.ranges[r.leaves[0]]
	for _, direction := range [2]float64{-1, 1} {
		side := r.beside(x, direction)
		noise := 1e-9*math.Abs(side.offset) + 1e-12*math.Abs(side.slope)*max(math.Abs(x), r.sizes[0])
		if inside := x > domain.Lo && direction < 0 || x < domain.Hi && direction > 0; inside && side.allowed() && !(math.Abs(v-side.at(x)) > noise) {
			return piece{}, false
		}
	}
	return piece{from: x, to: x, offset: v}, finite(v)
}

// piecesIn lists the allowed pieces within a range, unless they are too many.
func (r *region) piecesIn(span Span) ([]piece, bool) {
	x := min(max(0, span.Lo), span.Hi)
	left, leftEnds := r.walk(x, span.Lo, -1, mostPieces)
	right, rightEnds := r.walk(x, span.Hi, 1, mostPieces-len(left))
	if !leftEnds || !rightEnds {
		return nil, false
	}
	all := slices.Concat(left, right)
	for i, end := range [3]float64{span.Lo, span.Hi, x} {
		if point, ok := r.isolated(end); ok && !slices.Contains(all, point) && !span.open(end) && (i < 2 || span.Lo < x && x < span.Hi) {
			all = append(all, point)
		}
	}
	slices.SortFunc(all, func(a, b piece) int { return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to)) })
	var merged []piece
	for _, c := range all {
		if n := len(merged) - 1; n >= 0 && merged[n].to == c.from && merged[n].slope == c.slope && merged[n].offset == c.offset {
			merged[n].to = c.to
		} else {
			merged = append(merged, c)
		}
	}
	return slices.DeleteFunc(r.withEnds(merged), func(c piece) bool { return r.usable(c).Empty() }), true
}

// tighten moves each finite end of a span to the first allowed piece.
func (r *region) tighten(span Span) Span {
	if finite(span.Lo) {
		if first, _ := r.walk(span.Lo, span.Hi, 1, 1); first != nil {
			span.Lo = first[0].from
		}
	}
	if finite(span.Hi) {
		if last, _ := r.walk(span.Hi, span.Lo, -1, 1); last != nil {
			span.Hi = last[0].to
		}
	}
	return span
}

// Span is a range of a line's leaf. An end that is marked open leaves out a piece that is only that point.
type Span struct {
	Lo, Hi         float64
	OpenLo, OpenHi bool
	// Flush is set on a single piece whose walls stand on its very edges, with no clearance.
	Flush bool
}

func (s Span) open(x float64) bool { return x == s.Lo && s.OpenLo || x == s.Hi && s.OpenHi }

// usable is the share of a piece that keeps clear of its open ends, and is within reach.
func (r *region) usable(c piece) interval.Interval {
	span, gap := interval.Interval{Lo: c.from, Hi: c.to}, clearance*r.sizes[0]
	if width := c.to - c.from; width < 4*gap { // unless it is as narrow as that, and so is nothing but its edge
		gap = max(width/4, Accuracy*r.sizes[0])
	}
	if c.openFrom {
		span.Lo += gap
	}
	if c.openTo {
		span.Hi -= gap
	}
	return span.Meet(r.reach[0])
}

// envelope returns the greatest convex function under some pieces, or nil if there is none.
func envelope(pieces []piece, usable func(piece) interval.Interval) *activeset.Curve {
	c := &activeset.Curve{}
	left, right := math.Inf(-1), math.Inf(1)
	for _, piece := range pieces {
		span := usable(piece)
		ends := []float64{span.Lo, span.Hi}
		if math.IsInf(span.Lo, -1) {
			left, ends[0] = piece.slope, min(span.Hi, 0)
		}
		if math.IsInf(span.Hi, 1) {
			right, ends[1] = piece.slope, max(ends[0], 0)
		}
		for _, x := range ends {
			addCorner(c, x, piece.at(x))
		}
	}
	if left > right {
		return nil
	}
	for len(c.Slope) > 0 && c.Slope[0] <= left {
		c.At, c.Value, c.Slope = c.At[1:], c.Value[1:], c.Slope[1:]
	}
	for n := len(c.Slope); n > 0 && c.Slope[n-1] >= right; n-- {
		c.At, c.Value, c.Slope = c.At[:n], c.Value[:n], c.Slope[:n-1]
	}
	c.Slope = slices.Concat([]float64{left}, c.Slope, []float64{right})
	return c
}

// addCorner extends a lower hull, whose Slope holds only those between its corners.
func addCorner(c *activeset.Curve, x, value float64) {
	for len(c.At) > 0 {
		n := len(c.At) - 1
		if x <= c.At[n] && value >= c.Value[n] {
			return
		}
		slope := (value - c.Value[n]) / (x - c.At[n])
		if x > c.At[n] && (n == 0 || slope > c.Slope[n-1]+1e-12*math.Abs(slope)) {
			c.Slope = append(c.Slope, slope)
			break
		}
		c.At, c.Value, c.Slope = c.At[:n], c.Value[:n], c.Slope[:max(0, n-1)]
	}
	c.At, c.Value = append(c.At, x), append(c.Value, value)
}

// straightBound bounds a part of too many pieces by a straight line and its least value.
func (r *region) straightBound(span interval.Interval) *activeset.Curve {
	var pieces []piece
	lowest := math.Inf(-1)
	if values := r.narrow(r.whole(), []interval.Interval{span}); values != nil {
		lowest = values[r.root].Lo
	}
	slope, offset, ok := r.under(r.root, 1)
	level, line := piece{from: span.Lo, to: span.Hi, offset: lowest}, piece{from: span.Lo, to: span.Hi, slope: slope, offset: offset}
	switch cross := (lowest - offset) / slope; {
	case !ok || slope == 0 || slope > 0 && cross >= span.Hi || slope < 0 && cross <= span.Lo:
		pieces = []piece{level}
	case !(span.Lo < cross && cross < span.Hi):
		pieces = []piece{line}
	case slope > 0:
		level.to, line.from = cross, cross
		pieces = []piece{level, line}
	default:
		line.to, level.from = cross, cross
		pieces = []piece{line, level}
	}
	if !pieces[0].allowed() {
		return nil
	}
	return envelope(pieces, r.usable)
}

// under returns a straight line that is at most factor times a node, if it finds one.
func (p *Part) under(id expr.ID, factor float64) (slope, offset float64, ok bool) {
	budget := 4 * len(p.order) // shared nodes are visited again
	var visit func(id expr.ID, factor float64) (slope, offset float64)
	visit = func(id expr.ID, factor float64) (slope, offset float64) {
		n := p.g.Node(id)
		c, operand, multiple := p.g.Multiple(id)
		switch budget--; {
		case id == p.leaves[0]:
			return factor, 0
		case budget < 0:
		case multiple:
			return visit(operand, factor*c)
		case n.Op == expr.Add || n.Op == expr.Sub:
			slope, offset = visit(n.A, factor)
			more, shift := visit(n.B, n.Op.Apply(0, factor, 0))
			return slope + more, offset + shift
		case n.Op == expr.Floor || n.Op == expr.Ceil || n.Op == expr.Round:
			t := &p.switches[p.switchAt[id]]
			slope, offset = visit(n.A, factor)
			return slope, offset - max(factor*t.edge(0), factor*t.edge(1))
		case n.Op == expr.Max && factor > 0, n.Op == expr.Min && factor < 0:
			if slope, offset = visit(n.A, factor); slope != 0 && finite(offset) {
				return slope, offset
			}
			return visit(n.B, factor)
		}
		return 0, min(factor*p.ranges[id].Lo, factor*p.ranges[id].Hi)
	}
	slope, offset = visit(id, factor)
	return slope, offset, finite(offset)
}
