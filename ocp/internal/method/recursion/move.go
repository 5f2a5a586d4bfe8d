package recursion

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/internal/algebra/polyhedron"
)

// move is a convex set of ways from a store x to a store y, with their least cost.
type move struct {
	// x lies in the span, and y on or above each floor and on or below each ceiling. The cost is the highest of the planes.
	span             polyhedron.Span
	floors, ceilings []line
	planes           []plane
}

// line is y = slope * x + offset, within a slack.
type line struct {
	slope, offset, slack float64
}

type plane struct {
	x, y, constant float64
}

func (p plane) less(q plane) plane {
	return plane{piecewise.Sum(p.x, -q.x), piecewise.Sum(p.y, -q.y), p.constant - q.constant}
}

// read takes the rows of a projection, and reports whether they may leave any way.
func (m *move) read(rows []polyhedron.Row) bool {
	m.span, m.floors, m.ceilings, m.planes = polyhedron.Everywhere(), m.floors[:0], m.ceilings[:0], m.planes[:0]
	for _, r := range rows {
		x, y, z := r.Terms[columnBefore], r.Terms[columnAfter], r.Terms[columnCost]
		switch {
		case z != 0:
			m.addPlane(plane{-x / z, -y / z, -r.Constant / z})
		case y == 0:
			if m.span.Cut(x, r.Constant, r.Slack); r.Equation {
				m.span.Cut(-x, -r.Constant, r.Slack)
			}
		default:
			l := line{-x / y, -r.Constant / y, r.Slack / math.Abs(y)}
			if y < 0 || r.Equation {
				m.floors = withLine(m.floors, l, 1)
			}
			if y > 0 || r.Equation {
				m.ceilings = withLine(m.ceilings, l, -1)
			}
		}
	}
	return m.span.Settle()
}

// withLine keeps the tighter of two lines that are parallel. Side is 1 for floors.
func withLine(lines []line, l line, side float64) []line {
	for i, other := range lines {
		if piecewise.Sum(l.slope, -other.slope) == 0 {
			if side*l.offset > side*other.offset {
				lines[i] = l
			}
			return lines
		}
	}
	return append(lines, l)
}

func (m *move) addPlane(p plane) {
	for i, other := range m.planes {
		if d := p.less(other); d.x == 0 && d.y == 0 {
			m.planes[i].constant = max(p.constant, other.constant)
			return
		}
	}
	m.planes = append(m.planes, p)
}

// along returns the x at which a line is within the move.
func (m *move) along(l line) (polyhedron.Span, bool) {
	span := m.span
	for _, floor := range m.floors {
		span.Cut(piecewise.Sum(floor.slope, -l.slope), floor.offset-l.offset, floor.slack+l.slack)
	}
	for _, ceiling := range m.ceilings {
		span.Cut(piecewise.Sum(l.slope, -ceiling.slope), l.offset-ceiling.offset, ceiling.slack+l.slack)
	}
	return span, span.Settle()
}

// under narrows that to where plane i is the highest. Plane j is not asked.
func (m *move) under(span polyhedron.Span, l line, i, j int) (polyhedron.Span, bool) {
	for other, p := range m.planes {
		if other == i || other == j {
			continue
		}
		d, rise := p.less(m.planes[i]), 0.0
		if d.y != 0 {
			rise = d.y * l.offset
		}
		noise := piecewise.Rounding * (math.Abs(p.constant) + math.Abs(m.planes[i].constant))
		span.Cut(piecewise.Sum(d.x, d.y*l.slope), d.constant+rise, noise+math.Abs(d.y)*l.slack)
	}
	return span, span.Settle()
}

// flat reports whether y follows from x.
func (m *move) flat() bool {
	for _, floor := range m.floors {
		for _, ceiling := range m.ceilings {
			if piecewise.Sum(floor.slope, -ceiling.slope) == 0 && ceiling.offset <= floor.offset {
				return true
			}
		}
	}
	return false
}

// edges visits the borders and the creases of the move, each as y and as the cost along it.
func (m *move) edges(visit func(path, cost piecewise.Piece)) {
	edge := func(span polyhedron.Span, l line, i, j int) {
		if span, ok := m.under(span, l, i, j); ok {
			p := m.planes[i]
			visit(piecewise.Piece{Lo: span.Lo, Hi: span.Hi, Slope: l.slope, Offset: l.offset},
				piecewise.Piece{Slope: piecewise.Sum(p.x, p.y*l.slope), Offset: p.constant + p.y*l.offset})
		}
	}
	flat := m.flat()
	for side, lines := range [2][]line{m.floors, m.ceilings} {
		for _, l := range lines {
			span, ok := m.along(l)
			for i := 0; i < len(m.planes) && ok && (side == 0 || !flat); i++ {
				edge(span, l, i, -1)
			}
		}
	}
	for i := 0; i < len(m.planes) && !flat; i++ {
		for j := range i {
			if d := m.planes[i].less(m.planes[j]); d.y != 0 {
				l := line{slope: -d.x / d.y, offset: -d.constant / d.y}
				if span, ok := m.along(l); ok {
					edge(span, l, i, j)
				}
			}
		}
	}
}

// lenience is how many times the rounding a way forward may be off the way that was found backward.
const lenience = 8

// from returns where the ways from x lead.
func (m *move) from(scale piecewise.Scale, x float64) polyhedron.Span {
	within := polyhedron.Everywhere()
	for side, lines := range [2][]line{m.floors, m.ceilings} {
		for _, l := range lines {
			sign := float64(2*side - 1)
			within.Cut(sign, -sign*(l.slope*x+l.offset), lenience*(l.slack+piecewise.Rounding*float64(scale)))
		}
	}
	return within
}

// best returns the least cost of a way from x plus the cost to come, the y that has it, and the plane there.
func (m *move) best(scale piecewise.Scale, x float64, toCome piecewise.Function) (value, y float64, on plane) {
	value, within := math.Inf(1), m.from(scale, x)
	for i, p := range m.planes {
		span := within
		for j, other := range m.planes {
			if d := other.less(p); j != i {
				span.Cut(d.y, d.x*x+d.constant, 0)
			}
		}
		if !span.Settle() {
			continue
		}
		if rest, at := (lenience * scale).Least(toCome, p.y, span.Lo, span.Hi); p.x*x+p.constant+rest < value {
			value, y, on = p.x*x+p.constant+rest, at, p
		}
	}
	return value, y, on
}
