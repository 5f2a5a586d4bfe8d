package piecewise

import "math"

// This file makes new functions of old ones.

// Min appends the lower envelope of f and g + shift.
func (s Scale) Min(dst, f, g Function, shift float64) Function {
	done := math.Inf(-1)
	for len(f) > 0 && len(g) > 0 {
		p, q := f[0], g[0]
		if q.Offset += shift; p.Lo < done {
			p.Lo = done
		}
		if q.Lo < done {
			q.Lo = done
		}
		switch {
		case p.Hi <= q.Lo:
			dst, done, f = s.Append(dst, p), p.Hi, f[1:]
		case q.Hi <= p.Lo:
			dst, done, g = s.Append(dst, q), q.Hi, g[1:]
		default:
			dst, done = s.lower(dst, p, q), min(p.Hi, q.Hi)
			if p.Hi == done {
				f = f[1:]
			}
			if q.Hi == done {
				g = g[1:]
			}
		}
	}
	if len(f) > 0 {
		g, shift = f, 0
	}
	for _, p := range g {
		p.Lo, p.Offset = max(p.Lo, done), p.Offset+shift
		dst = s.Append(dst, p)
	}
	return dst
}

// lower appends the lower of two pieces that overlap, until the first of them ends.
func (s Scale) lower(dst Function, p, q Piece) Function {
	if q.Lo < p.Lo {
		p, q = q, p
	}
	if p.Hi < q.Hi {
		q.Hi = p.Hi
	}
	p.Hi = q.Hi
	above := Piece{Slope: p.Slope - q.Slope, Offset: p.Offset - q.Offset}
	first, last, noise := above.At(q.Lo), above.At(q.Hi), s.noise(p)
	if first <= noise && last <= noise {
		return s.Append(dst, p)
	}
	cross := q.Hi
	if first < -noise || last < -noise {
		cross = min(max(-above.Offset/above.Slope, q.Lo), q.Hi)
	}
	if first < -noise {
		q.Lo = cross
	} else {
		q.Hi = cross
	}
	if p.Lo < q.Lo {
		dst = s.Append(dst, Piece{p.Lo, q.Lo, p.Slope, p.Offset})
	}
	if dst = s.Append(dst, q); q.Hi < p.Hi {
		dst = s.Append(dst, Piece{q.Hi, p.Hi, p.Slope, p.Offset})
	}
	return dst
}

// Add appends f + g. Of two ends that are one but for rounding, the outer counts. Otherwise a
// recursion that stretches its functions would let that rounding grow, and lose an edge that it can just hold.
func (s Scale) Add(dst, f, g Function) Function {
	outer := func(a, b, side float64) float64 {
		if (side*a > side*b) == (math.Abs(a-b) <= s.near(a)) {
			return a
		}
		return b
	}
	for _, p := range f {
		for len(g) > 0 && g[0].Hi < p.Lo-s.near(p.Lo) {
			g = g[1:]
		}
		for _, q := range g {
			if q.Lo > p.Hi+s.near(p.Hi) {
				break
			}
			sum := Piece{outer(p.Lo, q.Lo, -1), outer(p.Hi, q.Hi, 1), Sum(p.Slope, q.Slope), p.Offset + q.Offset}
			sum.Lo, sum.Hi = min(sum.Lo, sum.Hi), max(sum.Lo, sum.Hi)
			dst = s.Append(dst, sum)
		}
	}
	return dst
}

// Compose appends cost(x) + f(path(x)), for x within the ends of the path. Those of the cost do not count.
func (s Scale) Compose(dst, f Function, path, cost Piece) Function {
	if path.Slope == 0 {
		if v := s.At(f, path.Offset); v < math.MaxFloat64 {
			dst = append(dst, Piece{path.Lo, path.Hi, cost.Slope, cost.Offset + v})
		}
		return dst
	}
	from, to := path.Lo, path.Hi
	if path.Slope < 0 {
		from, to = to, from
	}
	lo, hi, inverse := path.At(from), path.At(to), 1/path.Slope
	nearLo, nearHi := s.near(lo), s.near(hi)
	f = f[s.from(f, lo):]
	for len(f) > 0 && f[len(f)-1].Lo > hi+nearHi {
		f = f[:len(f)-1]
	}
	for i := range f {
		if path.Slope < 0 {
			i = len(f) - 1 - i
		}
		p := f[i]
		a, b := (p.Lo-path.Offset)*inverse, (p.Hi-path.Offset)*inverse
		if p.Lo <= lo+nearLo {
			a = from
		} else if p.Lo >= hi {
			a = to
		}
		if p.Hi >= hi-nearHi {
			b = to
		} else if p.Hi <= lo {
			b = from
		}
		if a > b {
			a, b = b, a
		}
		dst = s.Append(dst, Piece{a, b, Sum(p.Slope*path.Slope, cost.Slope), p.At(path.Offset) + cost.Offset})
	}
	return dst
}

// Dip is a local minimum.
type Dip struct {
	At, Value float64
}

// Dips appends the local minima of f(x) + slope * x. Its least value within any range is at one of those, or at an end of
// the range. Where it falls without limit, there is one at infinity.
func (s Scale) Dips(dst []Dip, f Function, slope float64) []Dip {
	for i, p := range f {
		p = p.tilted(slope)
		x := p.lowest()
		v := p.At(x)
		if x == p.Lo && i > 0 && f[i-1].Hi == x && f[i-1].At(x)+slope*x <= v+s.noise(p) {
			continue
		}
		if x == p.Hi && i+1 < len(f) && f[i+1].Lo == x {
			next := f[i+1].tilted(slope)
			if rise, noise := next.At(x)-v, s.noise(next); rise < -2*noise || rise <= noise && next.Slope < 0 && next.Hi > x {
				continue
			}
		}
		dst = append(dst, Dip{x, v})
	}
	return dst
}

// Thin appends a function with the same gaps and fewer pieces, which is nowhere above f, and nowhere more than a tolerance below.
func (s Scale) Thin(dst, f Function, tolerance float64) Function {
	for len(f) > 0 {
		first, n := f[0], 0
		start, lowest, highest := first.At(first.Lo)-tolerance/2, math.Inf(-1), math.Inf(1)
		// The slopes that pass just below all the ends so far narrow with each piece.
		for ; n < len(f) && f[n].Hi-first.Lo < math.MaxFloat64 && (n == 0 || f[n].Lo == f[n-1].Hi); n++ {
			lo, hi := lowest, highest
			for _, x := range [2]float64{f[n].Lo, f[n].Hi} {
				if rise, run := f[n].At(x)-start, x-first.Lo; run > 0 {
					lo, hi = max(lo, (rise-tolerance)/run), min(hi, rise/run)
				} else if rise < 0 || rise > tolerance {
					lo, hi = 1, 0
				}
			}
			if lo > hi {
				break
			}
			lowest, highest = lo, hi
		}
		if n > 1 && highest < math.MaxFloat64 {
			first = Piece{first.Lo, f[n-1].Hi, highest, start - highest*first.Lo}
		} else {
			n = 1
		}
		dst, f = s.Append(dst, first), f[n:]
	}
	return dst
}
