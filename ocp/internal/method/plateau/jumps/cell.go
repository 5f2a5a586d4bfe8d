package jumps

import (
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/activeset"
)

// region is a part with what one search knows of its leaves.
type region struct {
	*Part
	// sizes holds how large each leaf is, and arguments the same for the argument of each switch.
	sizes, arguments []float64
	reach            []interval.Interval

	mu    sync.Mutex
	lines map[Span]*Cell
}

func (r *region) remember(span Span, c *Cell) *Cell {
	if r.lines == nil {
		r.lines = map[Span]*Cell{}
	}
	r.lines[span] = c
	return c
}

// Roots returns for each part the cell of all its plateaus, given the typical size
// of each leaf and the range that it can reach. It is nil for a part that has none.
func (l *Landscape) Roots(sizes []float64, reach []interval.Interval) []*Cell {
	cells := make([]*Cell, len(l.Parts))
	for i, r := range l.regions(sizes, reach) {
		if domain := l.Domain[r.First]; r.Choice != nil {
			cells[i] = r.choiceCell(r.reach[0].Lo-looseness*r.sizes[0], r.reach[0].Hi+looseness*r.sizes[0])
		} else if r.Line {
			pad := 4 * clearance * r.sizes[0]
			cells[i] = r.lineCell(Span{Lo: max(domain.Lo, r.reach[0].Lo-pad), Hi: min(domain.Hi, r.reach[0].Hi+pad)})
		} else {
			cells[i] = r.boxCell(r.whole(), r.reach)
		}
	}
	return cells
}

func (l *Landscape) regions(sizes []float64, reach []interval.Interval) (regions []*region) {
	reach = slices.Clone(reach)
	for i, size := range sizes { // an edge that is just within reach must not be lost to rounding
		reach[i] = l.Domain[i].Meet(interval.Interval{Lo: reach[i].Lo - rounding/2*size, Hi: reach[i].Hi + rounding/2*size})
	}
	for _, p := range l.Parts {
		own := sizes[p.First:][:p.Size()]
		regions = append(regions, &region{Part: p, sizes: own, arguments: p.argumentSizes(own), reach: reach[p.First:][:p.Size()]})
	}
	return regions
}

// Cell is a set of plateaus of one part, with a convex function under the part there.
// It is safe for concurrent use.
type Cell struct {
	// That function is Level plus a curve of each leaf. Level is -Inf if the part has no such bound.
	Level  float64
	Curves []*activeset.Curve

	r *region
	// A line has a span, and its pieces unless they are too many. A choice has a span and its values. Any other part has a box.
	span       Span
	values     []float64
	pieces     []piece
	box        box
	enclosures []interval.Interval
	halves     map[[2]float64][2]*Cell
}

func (r *region) lineCell(span Span) *Cell {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c, known := r.lines[span]; known {
		return c
	}
	c := &Cell{r: r, span: span, Curves: make([]*activeset.Curve, 1)}
	pieces, few := r.piecesIn(span)
	switch {
	case !few && r.narrow(r.whole(), []interval.Interval{{Lo: span.Lo, Hi: span.Hi}}) == nil:
		return r.remember(span, nil)
	case !few:
		c.span = r.tighten(span)
		c.Curves[0] = r.straightBound(interval.Interval{Lo: c.span.Lo, Hi: c.span.Hi})
	case len(pieces) == 0:
		return r.remember(span, nil)
	case span.Flush:
		c.pieces, c.Curves[0] = pieces, envelope(pieces, func(p piece) interval.Interval { return interval.Interval{Lo: p.from, Hi: p.to}.Meet(r.reach[0]) })
	default:
		c.pieces, c.Curves[0] = pieces, envelope(pieces, r.usable)
	}
	if c.Curves[0] == nil {
		usable := r.usable(piece{from: span.Lo, to: span.Hi})
		c.Level, c.Curves[0] = math.Inf(-1), activeset.Band(usable.Lo, usable.Hi, math.Inf(1))
	}
	return r.remember(span, c)
}

func (r *region) boxCell(b box, leaves []interval.Interval) *Cell {
	enclosures := r.narrow(b, leaves)
	if enclosures == nil {
		return nil
	}
	c := &Cell{r: r, box: b, enclosures: enclosures, Level: enclosures[r.root].Lo}
	for _, leaf := range r.leaves {
		if r.Banded {
			c.Curves = append(c.Curves, activeset.Band(enclosures[leaf].Lo, enclosures[leaf].Hi, math.Inf(1)))
		}
	}
	return c
}

// broken ranks the errors of points at which a part is infinite or undefined.
const broken = 1e30

// Broken reports whether an error, or a sum of them, is that of such a point.
func Broken(e float64) bool { return e >= broken }

// Doubt is an error itself or, at such a point, its distance from the allowed ones.
func Doubt(e float64) float64 {
	switch {
	case e > broken:
		return e/broken - 1
	case e == broken:
		return 1
	}
	return e
}

// HasPoint reports whether a line has a piece without width, inside its domain.
func (c *Cell) HasPoint() bool {
	if !c.r.Line {
		return false
	}
	domain := c.r.ranges[c.r.leaves[0]]
	return !c.r.exact && slices.ContainsFunc(c.pieces, func(p piece) bool { return p.from == p.to && domain.Lo < p.from && p.to < domain.Hi })
}

// Error is by how much the part exceeds the cell's bound at a point of the landscape's leaves.
func (c *Cell) Error(leaves []float64) float64 {
	r := c.r
	if r.Choice != nil {
		return c.choiceError(leaves[r.First])
	} else if !r.Line {
		if v := r.evaluate(leaves)[r.root]; !finite(v) {
			return broken
		} else if !r.sloped[r.root] || !c.Settled() {
			return min(broken, v-c.Level)
		}
		return 0
	}
	x := leaves[r.First]
	own, distance := c.nearest(x)
	if distance > clearance/2*r.sizes[0] {
		if x < c.span.Lo || x > c.span.Hi { // past an end that has no wall
			return min(broken, r.pieceAt(x).at(x)-c.Level-c.Curves[0].Eval(x))
		}
		return broken * (1 + distance/r.sizes[0])
	}
	return min(broken, own.at(x)-c.Level-c.Curves[0].Eval(x))
}

// nearest returns the allowed piece of a line that is nearest to x, and its distance. Of
// those that x may be on, for all that is known of it, it is the lowest.
func (c *Cell) nearest(x float64) (own piece, distance float64) {
	pieces, size := c.pieces, c.r.sizes[0]
	if pieces == nil {
		pieces = c.around(x)
	}
	distance = math.Inf(1)
	for _, p := range pieces {
		span := c.r.usable(p)
		d := max(0, span.Lo-x, x-span.Hi)
		if d <= looseness*size || x > p.from+Accuracy*size && x < p.to-Accuracy*size {
			d = 0
		}
		if d < distance || d == distance && p.at(x) < own.at(x) {
			own, distance = p, d
		}
	}
	return own, distance
}

// around lists the allowed pieces next to a point.
func (c *Cell) around(x float64) []piece {
	here := c.r.pieceAt(min(max(x, c.span.Lo), c.span.Hi))
	here.from, here.to = max(here.from, c.span.Lo), min(here.to, c.span.Hi)
	left, _ := c.r.walk(here.from, c.span.Lo, -1, 1)
	right, _ := c.r.walk(here.to, c.span.Hi, 1, 1)
	slices.Reverse(left)
	point := func(x float64) {
		if p, ok := c.r.isolated(x); ok && !c.span.open(x) && !slices.Contains(left, p) {
			left = append(left, p)
		}
	}
	if point(here.from); here.allowed() && here.from < here.to {
		left = append(left, here)
	}
	point(here.to)
	return c.r.withEnds(append(left, right...))
}

// Settled reports whether the cell's bound is the part itself.
func (c *Cell) Settled() bool {
	if c.r.Line {
		return len(c.pieces) == 1
	}
	return c.r.freeze(c.r.g.Clone(), c.box).open < 0
}

// Plateau returns the plateau of the cell's part at a point of the leaves. It is nil
// if the part is infinite there.
func (c *Cell) Plateau(leaves []float64) *Cell {
	r := c.r
	if r.Choice != nil {
		return c.choicePlateau(leaves[r.First])
	} else if !r.Line {
		v := r.evaluate(leaves)[r.root]
		if !finite(v) {
			return nil
		}
		if r.sloped[r.root] {
			v = math.Inf(-1)
		}
		return &Cell{r: r, box: r.locate(leaves), Level: v}
	}
	own, distance := c.nearest(leaves[r.First])
	if distance > 2*clearance*r.sizes[0] {
		return nil
	}
	return r.pieceCell(own)
}

func (r *region) pieceCell(p piece) *Cell {
	return r.lineCell(Span{Lo: p.from, Hi: p.to, OpenLo: p.from < p.to, OpenHi: p.from < p.to})
}

// Flush returns a plateau without its clearance, for the last solve on it.
func (c *Cell) Flush() *Cell {
	if len(c.pieces) != 1 {
		return c
	}
	span := c.span
	span.Flush = true
	return c.r.lineCell(span)
}

// Window returns the share of a cell in which only the marked leaves of the landscape are
// free to cross their jumps. The part is then no worse than at a point, unless they do.
func (c *Cell) Window(leaves []float64, free []bool) *Cell {
	r := c.r
	switch own := free[r.First:][:r.Size()]; {
	case !slices.Contains(own, false):
		return c
	case r.Line || r.Choice != nil:
		return c.Plateau(leaves)
	case slices.Contains(own, true):
		b, here := slices.Clone(c.box), r.locate(leaves)
		for j, t := range r.switches {
			if i, isLeaf := slices.BinarySearch(r.leaves, t.base); isLeaf && !own[i] && t.op.Jumps() {
				b[j] = here[j]
			}
		}
		return r.boxCell(b, r.reach)
	}
	for c != nil && c.Error(leaves) > 0 {
		halves, ok := c.Split(leaves)
		if !ok {
			break
		}
		if c = halves[0]; c == nil || !c.has(leaves, true) {
			c = halves[1]
		}
	}
	return c
}

// Admits reports whether a point is within the cell's walls.
func (c *Cell) Admits(leaves []float64) bool { return c.has(leaves, false) }

func (c *Cell) has(leaves []float64, strictly bool) bool {
	r := c.r
	if r.Choice != nil {
		return c.span.Lo <= leaves[r.First] && leaves[r.First] <= c.span.Hi
	} else if r.Line {
		x, curve := leaves[r.First], c.Curves[0]
		lower, upper := c.walled()
		return (!lower || x >= curve.At[0]) && (!upper || x <= curve.At[len(curve.At)-1])
	}
	levels := r.locate(leaves)
	for j, reached := range r.reached(c.box) {
		if t := &r.switches[j]; reached && !c.box[j].Has(levels[j].Lo) && (strictly || !t.logical() && (t.op.Kinks() || t.leaves(c.box[j], levels[j].Lo))) {
			return false
		}
	}
	return true
}

// Flat returns the cell's bound, if that is a constant.
func (c *Cell) Flat() (level float64, ok bool) {
	if c.r.Choice != nil {
		return 0, true
	} else if !c.r.Line {
		return c.Level, finite(c.Level) && !c.r.sloped[c.r.root]
	}
	curve := c.Curves[0]
	return curve.Value[0], finite(c.Level) && !slices.ContainsFunc(curve.Slope, func(s float64) bool { return s != 0 && finite(s) })
}

// Estimate stands in for a Level of -Inf that splitting cannot cure. It bounds the
// part only within a few times the size of each leaf from a point.
func (c *Cell) Estimate(leaves []float64) float64 {
	r := c.r
	if r.Line || !slices.ContainsFunc(r.switches, func(t toggle) bool { return t.stepped() }) {
		return math.Inf(-1)
	}
	near := make([]interval.Interval, r.Size())
	for i, leaf := range r.leaves {
		within := c.enclosures[leaf]
		x := min(max(leaves[r.First+i], within.Lo), within.Hi)
		radius := math.Abs(x)/2 + 2*r.sizes[i]
		near[i] = within.Meet(interval.Interval{Lo: x - radius, Hi: x + radius})
	}
	if values := r.narrow(slices.Clone(c.box), near); values != nil {
		return values[r.root].Lo
	}
	return math.Inf(-1)
}

// Neighbours returns the plateaus one jump from that at a point.
func (c *Cell) Neighbours(leaves []float64) (next []*Cell) {
	r := c.r
	if r.Choice != nil {
		return c.choiceNeighbours(leaves[r.First])
	} else if r.Line {
		own, _ := c.nearest(leaves[r.First])
		left, _ := r.walk(own.from, c.span.Lo, -1, 1)
		right, _ := r.walk(own.to, c.span.Hi, 1, 1)
		for _, p := range slices.Concat(left, right) {
			next = append(next, r.pieceCell(p))
		}
		return slices.DeleteFunc(next, func(c *Cell) bool { return c == nil })
	}
	here := r.locate(leaves)
	for j, reached := range r.reached(here) {
		for _, level := range [2]float64{here[j].Lo - 1, here[j].Lo + 1} {
			if !reached || !r.switches[j].op.Jumps() || !c.box[j].Has(level) {
				continue
			}
			b := slices.Clone(here)
			for i, t := range r.switches {
				if b[i] = c.box[i]; t.op.Jumps() && t.base != r.switches[j].base {
					b[i] = here[i]
				}
			}
			b[j] = interval.Point(level)
			if cell := r.boxCell(b, r.reach); cell != nil {
				next = append(next, cell)
			}
		}
	}
	return next
}

// Encode appends the numbers that tell the cell from the others of its part.
func (c *Cell) Encode(line wire.Line) wire.Line {
	if c.r.Choice != nil {
		return line.Float(c.span.Lo).Float(c.span.Hi)
	} else if c.r.Line {
		return line.Float(c.span.Lo).Float(c.span.Hi).Bool(c.span.OpenLo).Bool(c.span.OpenHi).Bool(c.span.Flush)
	}
	for _, levels := range c.box {
		line = line.Float(levels.Lo + 0).Float(levels.Hi + 0)
	}
	return line
}

// Decode reads a cell of each part, which is good only for [Relax].
func (l *Landscape) Decode(sizes []float64, in *wire.Reader) (cells []*Cell) {
	for _, r := range l.regions(sizes, l.Domain) {
		if r.Choice != nil {
			cells = append(cells, r.choiceCell(in.Float(), in.Float()))
			continue
		} else if r.Line {
			cells = append(cells, r.lineCell(Span{in.Float(), in.Float(), in.Bool(), in.Bool(), in.Bool()}))
			continue
		}
		b := make(box, len(r.switches))
		for j := range b {
			b[j] = interval.Interval{Lo: in.Float(), Hi: in.Float()}
		}
		cells = append(cells, &Cell{r: r, box: b})
	}
	return cells
}
