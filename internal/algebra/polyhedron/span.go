package polyhedron

import "math"

// Span is a polyhedron in one variable.
type Span struct {
	Lo, Hi float64
	// The slacks are by how much each end may be off. Broken is set by a row that no value meets.
	loSlack, hiSlack float64
	broken           bool
}

// Everywhere is the whole line.
func Everywhere() Span { return Between(math.Inf(-1), math.Inf(1)) }

// Between is a span whose ends are exact.
func Between(lo, hi float64) Span { return Span{Lo: lo, Hi: hi} }

// Cut keeps where factor * x + constant <= 0, which may be off by a slack.
func (s *Span) Cut(factor, constant, slack float64) {
	switch end := -constant / factor; {
	case factor == 0:
		s.broken = s.broken || !(constant <= slack)
	case factor > 0 && end < s.Hi:
		s.Hi, s.hiSlack = end+0, slack/factor
	case factor < 0 && end > s.Lo:
		s.Lo, s.loSlack = end+0, -slack/factor
	}
}

// Settle makes a point of ends that have crossed, at the surer of the two. It reports whether they did so only within their slacks.
func (s *Span) Settle() bool {
	crossed := s.Lo - s.Hi
	if crossed > 0 && s.loSlack < s.hiSlack {
		s.Hi = s.Lo
	} else if crossed > 0 {
		s.Lo = s.Hi
	}
	return !s.broken && crossed <= s.loSlack+s.hiSlack
}
