// Package piecewise computes with piecewise linear functions of one variable, which may jump, have gaps,
// and be finite at single points. They are the costs to come of a dynamic program with one state.
package piecewise

import (
	"math"
	"sort"
)

// Rounding is the share of its size within which two numbers are one.
const Rounding = 2e-13

// Piece is the line Slope * x + Offset from Lo to Hi, with both ends. They may be equal, or infinite.
type Piece struct {
	Lo, Hi        float64
	Slope, Offset float64
}

// At is the value of the line, also beyond the ends.
func (p Piece) At(x float64) float64 {
	if p.Slope == 0 {
		return p.Offset
	}
	return p.Slope*x + p.Offset
}

// Function is pieces in rising order, which share at most their ends. Where two meet, it is the lower. Where there is none, it is +Inf.
type Function []Piece

// Scale is the typical size of the argument. Two arguments that differ by no more than [Rounding] of that, or of
// their own size, are one. So an end that was computed still meets the edge that it is meant to meet.
//
// Each operation appends to a destination, which must be empty, and must not be an operand.
type Scale float64

// near is the distance within which an argument is x.
func (s Scale) near(x float64) float64 {
	if x = math.Abs(x); x > float64(s) && x < math.MaxFloat64 {
		return Rounding * x
	}
	return Rounding * float64(s)
}

// noise is the rounding in the values of a piece.
func (s Scale) noise(p Piece) float64 {
	return Rounding * (math.Abs(p.Offset) + math.Abs(p.Slope)*float64(s))
}

// from is the place of the first piece that reaches x.
func (s Scale) from(f Function, x float64) int {
	x -= s.near(x)
	return sort.Search(len(f), func(i int) bool { return f[i].Hi >= x })
}

// At is the value of a function.
func (s Scale) At(f Function, x float64) float64 {
	least := math.Inf(1)
	for i, last := s.from(f, x), x+s.near(x); i < len(f) && f[i].Lo <= last; i++ {
		least = min(least, f[i].At(x))
	}
	return least
}

// Least returns the least value of f(x) + slope * x from lo to hi, and where it is taken. That is always on one
// of the pieces, even if it is beyond the range by rounding. The value is +Inf if there is none, and may be -Inf.
func (s Scale) Least(f Function, slope, lo, hi float64) (value, at float64) {
	value = math.Inf(1)
	for i, last := s.from(f, lo), hi+s.near(hi); i < len(f) && f[i].Lo <= last; i++ {
		p := f[i].tilted(slope)
		x := min(max(p.lowest(), lo), hi)
		if x <= p.Lo+s.near(x) {
			x = p.Lo
		} else if x >= p.Hi-s.near(x) {
			x = p.Hi
		}
		if v := p.At(x); v < value {
			value, at = v, x
		}
	}
	return value, at
}

// Slopes returns those to the left and to the right of x. One is infinite where the function jumps up, or ends.
func (s Scale) Slopes(f Function, x float64) (left, right float64) {
	left, right = math.Inf(-1), math.Inf(1)
	value, near := s.At(f, x), s.near(x)
	for i := s.from(f, x); i < len(f) && f[i].Lo <= x+near; i++ {
		if p := f[i]; p.At(x) <= value+1e3*s.noise(p) {
			if p.Lo < x-near {
				left = p.Slope
			}
			if p.Hi > x+near {
				right = p.Slope
			}
		}
	}
	return left, right
}

// tilted adds slope * x.
func (p Piece) tilted(slope float64) Piece {
	p.Slope = Sum(p.Slope, slope)
	return p
}

// lowest is where a piece is least. A level one is so at a finite place.
func (p Piece) lowest() float64 {
	switch {
	case p.Slope > 0 || p.Slope == 0 && p.Lo > -math.MaxFloat64:
		return p.Lo
	case p.Slope < 0 || p.Hi < math.MaxFloat64:
		return p.Hi
	}
	return 0
}

// Sum is a + b, or zero if all that is left of them is rounding.
func Sum(a, b float64) float64 {
	if sum := a + b; !(math.Abs(sum) < 4*Rounding*math.Abs(a)) {
		return sum
	}
	return 0
}

// Append adds a piece that starts no earlier than the last one ends, but for rounding. It joins pieces that lie on
// one line, and drops a point that is no lower than its neighbour. Where two ends nearly meet, the lower one stays.
func (s Scale) Append(f Function, p Piece) Function {
	for len(f) > 0 {
		last := &f[len(f)-1]
		if last.Slope == p.Slope && last.Offset == p.Offset && p.Lo <= last.Hi {
			last.Hi = max(last.Hi, p.Hi)
			return f
		}
		near := s.near(p.Lo)
		if p.Lo-last.Hi > near {
			break
		}
		rise, noise := p.At(p.Lo)-last.At(p.Lo), s.noise(p)
		switch {
		case rise >= -noise && p.Hi-p.Lo <= near,
			math.Abs(rise) <= noise && (last.Slope == p.Slope || math.Abs(p.At(p.Hi)-last.At(p.Hi)) <= noise) && last.Hi-last.Lo > near:
			last.Hi = max(last.Hi, p.Hi)
			return f
		case rise <= noise && last.Hi-last.Lo <= near:
			p.Lo, f = min(p.Lo, last.Lo), f[:len(f)-1]
			continue
		case rise < 0:
			last.Hi = p.Lo
		default:
			p.Lo = last.Hi
			p.Hi = max(p.Hi, p.Lo)
		}
		break
	}
	return append(f, p)
}
