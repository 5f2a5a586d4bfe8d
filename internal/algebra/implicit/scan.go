package implicit

import "math"

// This file is the safeguard for one equation: a search for a change of sign, and bisection.

// sample is the residual f at z.
type sample struct{ z, f float64 }

func (s *newton) sample(z float64) sample {
	s.plain.In()[0] = z
	s.plain.Run()
	return sample{z, s.plain.Out(0)}
}

// scan walks from the guess to both sides in growing strides, and reports whether it left a root in z.
func (s *newton) scan(lower, upper float64) bool {
	const shortest, longest, growth, parts = 0x1p-60, 0x1p130, 3, 16
	copy(s.plain.In(), s.program.In())
	centre := s.sample(s.starts[0][0])
	size, last := s.unknowns[0].size(centre.z), [2]sample{centre, centre}
	for distance := shortest * size; distance < longest*size && (last[0].z < upper || last[1].z > lower); distance += min(growth*distance, (upper-lower)/parts) {
		for side, z := range [2]float64{min(centre.z+distance, upper), max(centre.z-distance, lower)} {
			if z == last[side].z {
				continue
			}
			next := s.sample(z)
			if s.bisect(last[side], next) {
				return true
			}
			last[side] = next
		}
	}
	return false
}

// bisect looks between two samples that differ in sign, or of which only one has a value.
func (s *newton) bisect(a, b sample) bool {
	if math.IsNaN(a.f) {
		a, b = b, a
	}
	alike := func(c sample) bool { return a.f > 0 && c.f > 0 || a.f < 0 && c.f < 0 }
	if math.IsNaN(a.f) || a.f == 0 || alike(b) {
		return false
	}
	outer := math.Abs(a.f)
	if finite(b.f) {
		outer = max(outer, math.Abs(b.f))
	}
	// A root at zero ends it at once, since a residual underflows on the way there.
	for z := between(a.z, b.z); z != a.z && z != b.z && b != (sample{}); z = between(a.z, b.z) {
		if c := s.sample(z); alike(c) {
			a = c
		} else {
			b = c
		}
	}
	if math.Abs(b.f) <= math.Abs(a.f) {
		a = b
	}
	s.z[0], s.step[0] = a.z, 0
	s.evaluate()
	// The sign also changes at a pole and at a jump, and a residual may fade to zero without a root.
	return math.Abs(a.f) <= outer && s.holds() && (a.z == 0 || s.sizes[0] > 0)
}

// between halves the count of the numbers from a to b, so that 64 halvings suffice in any units.
func between(a, b float64) float64 {
	if min(a, b) < 0 && max(a, b) > 0 {
		return 0
	}
	return math.Copysign(math.Float64frombits((math.Float64bits(math.Abs(a))+math.Float64bits(math.Abs(b)))/2), a+b)
}
