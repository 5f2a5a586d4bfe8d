package recursion

import (
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// envelope is the least of the functions that it has been given.
type envelope struct {
	least, spare piecewise.Function
}

func (e *envelope) add(scale piecewise.Scale, f piecewise.Function, shift float64) {
	if len(f) > 0 {
		e.least, e.spare = scale.Min(e.spare[:0], e.least, f, shift), e.least
	}
}

// puller carries a cost to come back across a move.
type puller struct {
	scale piecewise.Scale
	part  piecewise.Function
	dips  []piecewise.Dip
	// unbounded is set once a move has reached a cost without a floor.
	unbounded bool
}

// pull adds to an envelope the least that a move costs from each x, with the cost to come at its y. That is
// linear in y between the edges of the move, so the best y is on an edge, or at a local minimum of the cost to come.
func (p *puller) pull(e *envelope, m *move, penalty float64, toCome piecewise.Function) {
	m.edges(func(path, cost piecewise.Piece) {
		p.part = p.scale.Compose(p.part[:0], toCome, path, cost)
		e.add(p.scale, p.part, penalty)
	})
	for i := 0; i < len(m.planes) && !m.flat(); i++ {
		p.dips, p.part = p.scale.Dips(p.dips[:0], toCome, m.planes[i].y), p.part[:0]
		var last piecewise.Piece
		for _, dip := range p.dips {
			level := line{offset: dip.At}
			span, ok := m.along(level)
			if ok && len(m.planes) > 1 {
				span, ok = m.under(span, level, i, -1)
			}
			if !ok {
				continue
			} else if !finite(dip.Value) {
				p.unbounded = true
				return
			}
			if len(p.part) > 0 && (span.Lo < last.Lo || span.Hi < last.Hi) {
				e.add(p.scale, p.part, penalty)
				p.part = p.part[:0]
			}
			last = piecewise.Piece{Lo: span.Lo, Hi: span.Hi, Slope: m.planes[i].x, Offset: m.planes[i].constant + dip.Value}
			p.part = slide(p.part, last)
		}
		e.add(p.scale, p.part, penalty)
	}
}

// slide adds a piece to the sliding minimum of others with the same slope, none of which starts or ends after it.
func slide(f piecewise.Function, p piecewise.Piece) piecewise.Function {
	for len(f) > 0 {
		last := &f[len(f)-1]
		switch {
		case last.Hi < p.Lo:
		case last.Offset < p.Offset:
			if p.Lo = last.Hi; p.Lo >= p.Hi {
				return f
			}
		case last.Lo >= p.Lo:
			f = f[:len(f)-1]
			continue
		default:
			last.Hi = p.Lo
		}
		break
	}
	return append(f, p)
}
