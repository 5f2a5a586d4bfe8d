package jumps

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Split cuts the cell in two, so as to mend its error at a point. A half that holds no
// plateau is nil. It reports false if the cell is only one plateau.
func (c *Cell) Split(leaves []float64) (halves [2]*Cell, ok bool) {
	r := c.r
	if r.Choice != nil {
		return c.splitChoice(leaves[r.First])
	} else if r.Line {
		return c.splitLine(leaves[r.First])
	}
	values := r.evaluate(leaves)
	j := r.culprit(c.box, c.enclosures, values)
	if j < 0 {
		return halves, false
	}
	key := [2]float64{float64(j), r.switches[j].cut(c.box[j], r.levelOf(&r.switches[j], values))}
	// A small part has the same cells in many nodes of a search. A large one is the search.
	shared := len(r.switches) <= 32
	if shared {
		r.mu.Lock()
		defer r.mu.Unlock()
		if halves, ok = c.halves[key]; ok {
			return halves, true
		}
	}
	low, high, ranges := slices.Clone(c.box), slices.Clone(c.box), make([]interval.Interval, r.Size())
	for i, leaf := range r.leaves {
		ranges[i] = c.enclosures[leaf]
	}
	low[j].Hi, high[j].Lo = key[1], key[1]+1
	if halves = [2]*Cell{r.boxCell(low, ranges), r.boxCell(high, ranges)}; shared {
		if c.halves == nil {
			c.halves = map[[2]float64][2]*Cell{}
		}
		c.halves[key] = halves
	}
	return halves, true
}

// splitLine cuts between the two pieces whose border is nearest to x.
func (c *Cell) splitLine(x float64) (halves [2]*Cell, ok bool) {
	pieces := c.pieces
	if pieces == nil {
		// Far out among more pieces than can be listed, to cut off one at a time would never end.
		if pieces = c.around(x); len(pieces) > 1 {
			near := max(100*max(pieces[0].to-pieces[0].from, pieces[1].to-pieces[1].from), c.span.Lo, -c.span.Hi)
			if at := math.Copysign(math.Sqrt(math.Abs(x)*near), x); math.Abs(x) > 2*near && c.span.Lo < at && at < c.span.Hi && near > 0 {
				return c.cutLine(piece{to: at, from: at}, piece{from: at, to: at}), true
			}
		}
	}
	best, least := -1, math.Inf(1)
	for i := 1; i < len(pieces); i++ {
		if d := max(0, pieces[i-1].to-x, x-pieces[i].from); d < least || best < 0 {
			best, least = i, d
		}
	}
	switch {
	case best > 0:
		return c.cutLine(pieces[best-1], pieces[best]), true
	case c.pieces != nil:
		return halves, false
	}
	// The point is in or beside a long forbidden stretch, which is cut off.
	step, cuts := max(math.Abs(x), c.r.sizes[0]), []float64(nil)
	for _, p := range pieces {
		cuts = append(cuts, p.from, p.to)
	}
	for _, at := range append(cuts, x+step, x-step, c.span.Lo/2+c.span.Hi/2) {
		if c.span.Lo < at && at < c.span.Hi {
			return c.cutLine(piece{to: at, from: at}, piece{from: at, to: at}), true
		}
	}
	return halves, false
}

func (c *Cell) cutLine(left, right piece) [2]*Cell {
	low, high := c.span, c.span
	low.Hi, low.OpenHi, high.Lo, high.OpenLo = left.to, left.from < left.to, right.from, right.from < right.to
	return [2]*Cell{c.r.lineCell(low), c.r.lineCell(high)}
}

// Trim drops the first or the last piece of a line if, under a multiplier on its
// leaf, that piece lies more than a gap above the cell's bound.
func (c *Cell) Trim(y, gap float64) *Cell {
	n := len(c.pieces)
	if c.r.Choice != nil {
		return c.trimChoice(y, gap)
	} else if n < 2 || c.Level < 0 {
		return c
	}
	limit := c.Curves[0].Tilted(y) + gap
	for side, p := range [2]piece{c.pieces[0], c.pieces[n-1]} {
		span := c.r.usable(p)
		end := span.Lo
		if p.slope < y {
			end = span.Hi
		}
		if p.offset+(p.slope-y)*end >= limit {
			i := 1 + side*(n-2)
			return cmp.Or(c.cutLine(c.pieces[i-1], c.pieces[i])[1-side], c)
		}
	}
	return c
}
