package plots

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// shape is where a condition on a few states holds or, if it is a hole, where it does not.
type shape struct {
	hole bool
	// box holds the shape, with a span for each state. An end is infinite if the shape has none.
	box []span

	program   *expr.Program
	enclosure *interval.Enclosure
	condition expr.ID
}

// newShape returns the side of a condition that has more ends. It looks for them within a box.
func newShape(g *expr.Graph, condition expr.ID, inputs []expr.ID, within []span) *shape {
	g, ids := g.Extract(append([]expr.ID{condition}, inputs...)...)
	s := &shape{condition: ids[0], program: g.Program(ids[1:], ids[:1]), enclosure: interval.NewEnclosure(g, ids[1:], ids[0])}
	if s.enclose(within); s.boundedStates() == len(inputs) {
		return s
	}
	other := *s
	other.hole = true
	if other.enclose(within); other.boundedStates() > s.boundedStates() {
		return &other
	}
	return s
}

func isBounded(s span) bool { return drawable(s.lo) && drawable(s.hi) }

func (s *shape) boundedStates() (count int) {
	for _, side := range s.box {
		if isBounded(side) {
			count++
		}
	}
	return count
}

// centre returns the middle of the box of a shape or, if that is not in it, another point that is, if it finds one.
func (s *shape) centre() []float64 {
	const tries = 256
	for k := range tries {
		point := s.pointAt(k)
		if s.program.Eval(nil, point); s.program.Out(0) > 0 != s.hole {
			return point
		}
	}
	return s.pointAt(0)
}

// pointAt returns point k of a sequence that starts in the middle of the box, and fills it evenly.
// Where the box has only one end, the point lies well beyond it.
func (s *shape) pointAt(k int) (point []float64) {
	primes := [mostZoneStates]float64{2, 3, 5, 7}
	for i, side := range s.box {
		v := 0.0
		switch {
		case isBounded(side):
			v = side.at(math.Mod(0.5+float64(k)*math.Sqrt(primes[i]), 1))
		case drawable(side.lo):
			v = side.lo + 1e6*max(1, math.Abs(side.lo))
		case drawable(side.hi):
			v = side.hi - 1e6*max(1, math.Abs(side.hi))
		}
		point = append(point, v)
	}
	return point
}

// enclose narrows a box by intervals, which find a shape however small or far it is.
func (s *shape) enclose(within []span) {
	const mostRounds, halvings, mostHalvings = 16, 5, 15
	s.box = slices.Clone(within)
	for range mostRounds {
		before := s.box
		s.box = slices.Repeat([]span{spanOf()}, len(before))
		s.gather(slices.Clone(before), min(halvings*len(before), mostHalvings))
		if s.box[0].empty() || slices.EqualFunc(s.box, before, func(a, b span) bool { return a.width() > 0.7*b.width() }) {
			break
		}
	}
	for i, side := range within {
		if s.box[i].lo == side.lo {
			s.box[i].lo = math.Inf(-1)
		}
		if s.box[i].hi == side.hi {
			s.box[i].hi = math.Inf(1)
		}
	}
}

// gather widens the box of the shape to those parts of a cell that may meet it.
func (s *shape) gather(cell []span, halvings int) {
	if slices.EqualFunc(s.box, cell, func(box, side span) bool { return box.holds(side.lo) && box.holds(side.hi) }) {
		return
	}
	some, all := s.meets(cell)
	if all || some && halvings == 0 {
		for i, side := range cell {
			s.box[i] = span{min(s.box[i].lo, side.lo), max(s.box[i].hi, side.hi)}
		}
	} else if some {
		side := &cell[halvings%len(cell)]
		whole := *side
		for _, *side = range [...]span{{whole.lo, whole.at(0.5)}, {whole.at(0.5), whole.hi}} {
			s.gather(cell, halvings-1)
		}
		*side = whole
	}
}

// meets reports whether some of a cell may lie in the shape, and whether all of it does.
func (s *shape) meets(cell []span) (some, all bool) {
	var domain [mostZoneStates]interval.Interval
	for i, side := range cell {
		domain[i] = interval.Interval{Lo: side.lo, Hi: side.hi}
	}
	truth := s.enclosure.Over(domain[:])[s.condition]
	holds, fails := truth.Has(1), truth.Has(0)
	if s.hole {
		return fails, fails && !holds
	}
	return holds, holds && !fails
}

// outline traces a function that is 1 in a shape and 0 elsewhere, over a box of the unit square.
// The grid follows the size of the box, and grows finer while the shape is thin on it.
func outline(f func(r2.Vec) float64, x, y span, focus r2.Vec) (loops, boundary []polyline) {
	const fewest, usual, finest = 24, 160, 800 // nodes across the box, and across the frame
	columns, rows := max(fewest, int(usual*x.width())), max(fewest, int(usual*y.width()))
	for float64(2*columns) < finest*x.width() && float64(2*rows) < finest*y.width() {
		const thick = 2 // nodes in the shape for each step of its rim
		grid, inside := sample(f, x, y, columns, rows, focus), 0
		for _, v := range grid.values {
			if v > 0 {
				inside++
			}
		}
		if inside > thick*crossings(grid, levels{cuts: []float64{0.5}}) {
			break
		}
		columns, rows = 2*columns, 2*rows
	}
	var l forbidden
	l.trace(span{math.Inf(-1), 0.5}, landscape{f: f, x: x, y: y, focus: focus}, columns, rows)
	return l.loops, l.boundary
}
