package outer

import (
	"cmp"
	"errors"
	"math"
)

// Clearance keeps a [DirectSearch] away from the jumps that it detects, as
// DiscoMads does (Audet, Batailly and Kojtych, 2022). Two points reveal a jump
// if they are within Span of each other and the value changes between them
// faster than Rate. Being nearer than Distance to such a point then counts as
// a violation.
//
// The result is the best point that keeps the distance; if none does, it is not
// feasible. Only the covering step looks for jumps on purpose, and one that was
// never straddled goes unnoticed. Each point is compared with all before it, so
// the option suits runs of up to some ten thousand evaluations.
type Clearance struct {
	// Distance is the scaled distance to keep. Zero turns the option off.
	Distance float64
	// Rate is the change of value, for each scaled unit of distance, above which
	// a slope is taken for a jump. It has no default.
	Rate float64
	// Span is the greatest scaled distance between two points that reveal a
	// jump. The default is Distance.
	Span float64
}

func (c Clearance) check() error {
	err := cmp.Or(checkSize("Clearance.Distance", c.Distance), checkSize("Clearance.Rate", c.Rate), checkSize("Clearance.Span", c.Span))
	if err == nil && c != (Clearance{}) && (c.Distance == 0 || c.Rate == 0) {
		return errors.New("a Clearance needs both a Distance and a Rate")
	}
	return err
}

// jumpMap knows which points of the history reveal a jump, and how near the
// others are to one. Its slices run parallel to the history.
type jumpMap struct {
	Clearance
	gate *Gate

	revealing []bool
	intrusion []float64 // from 0 at Distance or more, to 1 at a revealing point
	offset    []float64
}

func newJumpMap(g *Gate, c Clearance) *jumpMap {
	if c.Distance == 0 {
		return nil
	}
	return &jumpMap{Clearance: c, gate: g, offset: make([]float64, g.Dim())}
}

// learn reads the new points of the history, and reports whether they revealed a jump.
func (m *jumpMap) learn() (revealed bool) {
	history := m.gate.history
	for i := len(m.revealing); i < len(history); i++ {
		m.revealing, m.intrusion = append(m.revealing, false), append(m.intrusion, 0)
		for j := range i {
			distance := m.distance(i, j)
			if m.revealing[j] {
				m.intrude(i, distance)
			}
			if m.straddle(history[i].Value, history[j].Value, distance) {
				m.reveal(i)
				m.reveal(j)
				revealed = true
			}
		}
	}
	return revealed
}

// straddle discounts the last digits of the values, where rounding makes any
// function jump between neighbouring floats.
func (m *jumpMap) straddle(a, b, distance float64) bool {
	change := math.Abs(a - b)
	return distance <= m.Span && finite(change) && change > m.Rate*distance+0x1p-46*math.Abs(a)
}

func (m *jumpMap) reveal(i int) {
	if m.revealing[i] {
		return
	}
	m.revealing[i] = true
	for j := range m.intrusion {
		m.intrude(j, m.distance(i, j))
	}
}

func (m *jumpMap) intrude(i int, distance float64) {
	m.intrusion[i] = max(m.intrusion[i], 1-distance/m.Distance)
}

func (m *jumpMap) distance(i, j int) float64 {
	m.gate.Offset(m.offset, m.gate.history[i].X, m.gate.history[j].X)
	sum := 0.0
	for _, d := range m.offset {
		sum += d * d
	}
	return math.Sqrt(sum)
}
