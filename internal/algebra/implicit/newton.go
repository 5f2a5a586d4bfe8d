package implicit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// newton finds a root of a block. It keeps nothing from one solve to the next, so the same arguments
// give the same bits. Each residual is measured against its own rounding error, which has its units.
type newton struct {
	*equations
	// program gives the residuals f, their rounding errors and the Jacobian at z, which is its first inputs.
	program, plain                  *expr.Program
	z, out, f, sizes, jacobian      []float64
	from, step, weights, firstFound []float64
	starts                          [][]float64
	matrix                          *lu
}

func newNewton(e *equations) *newton {
	n := len(e.unknowns)
	s := &newton{
		equations: e, out: make([]float64, 2*n+n*n), matrix: newLU(n), starts: startsOf(e.unknowns),
		program: e.g.Program(e.inputs, slices.Concat(e.residuals, e.rounding, e.inUnknowns)), plain: e.g.Program(e.inputs, e.residuals),
		from: make([]float64, n), step: make([]float64, n), weights: make([]float64, n), firstFound: make([]float64, n),
	}
	s.z, s.f, s.sizes, s.jacobian = s.program.In()[:n], s.out[:n], s.out[n:2*n], s.out[2*n:]
	return s
}

// start is the guess, moved off the bounds, where equations are often singular.
func (u Unknown) start() float64 {
	z := min(max(u.Guess, u.Lower), u.Upper)
	room := u.Upper - u.Lower
	if !finite(room) {
		room = 10 * u.size(z)
	}
	switch z {
	case u.Lower:
		return z + room/10
	case u.Upper:
		return z - room/10
	}
	return z
}

// size is a length for moves from z, for want of any better.
func (u Unknown) size(z float64) float64 {
	if z != 0 {
		return math.Abs(z)
	} else if finite(u.Upper - u.Lower) {
		return u.Upper - u.Lower
	}
	return 1
}

// startsOf returns the guess, a point above it, and for several unknowns more points around it.
func startsOf(unknowns []Unknown) [][]float64 {
	count, rng := 10, rand.New(rand.NewPCG(1, 2))
	if len(unknowns) == 1 { // a scan does better
		count = 2
	}
	starts := make([][]float64, count)
	for k := range starts {
		for _, u := range unknowns {
			z, share := u.start(), rng.Float64()
			move := u.size(z) * (0.5 + share) * math.Pow(10, float64(k/3))
			if k > 1 && rng.IntN(2) == 0 {
				move = -move
			}
			if bounded := min(max(z+move, u.Lower), u.Upper); k > 0 && bounded != z+move {
				z += (0.1 + 0.8*share) * (bounded - z)
			} else if k > 0 {
				z += move
			}
			starts[k] = append(starts[k], z)
		}
	}
	return starts
}

// solve leaves in z the first root within the bounds, or else the first outside them, or else NaN.
// One outside serves an optimizer that has yet to meet the bounds.
func (s *newton) solve(p []float64) {
	copy(s.program.In()[len(s.z):], p)
	found := false
	for _, start := range s.starts {
		if copy(s.z, start); !s.iterate() {
			continue
		}
		if s.inBounds() {
			return
		}
		if !found {
			copy(s.firstFound, s.z)
		}
		found = true
	}
	if u := s.unknowns[0]; len(s.z) == 1 && (s.scan(u.Lower, u.Upper) || !found && (finite(u.Lower) || finite(u.Upper)) && s.scan(math.Inf(-1), math.Inf(1))) {
		return
	}
	for j := range s.z {
		if s.z[j] = s.firstFound[j]; !found {
			s.z[j] = math.NaN()
		}
	}
	s.evaluate()
}

func (s *newton) inBounds() bool {
	for j, u := range s.unknowns {
		if s.z[j] < u.Lower || s.z[j] > u.Upper {
			return false
		}
	}
	return true
}

func (s *newton) evaluate() { s.program.Eval(s.out, nil) }

func (s *newton) factor() bool {
	copy(s.matrix.a, s.jacobian)
	return s.matrix.factor(0)
}

// iterate runs the damped method from z, and reports whether it reached a root.
func (s *newton) iterate() bool {
	budget := 600
	if len(s.z) == 1 {
		budget = 60
	}
	clear(s.step)
	for s.evaluate(); !s.holds(); {
		if !s.direct() {
			return false
		}
		before := s.weigh()
		// The step shrinks ever faster, since with a poor guess it may be too long by many powers of ten.
		for share, shrink := 1.0, 2.0; ; share, shrink = share/shrink, min(1.25*shrink, 100) {
			if budget--; budget < 0 || !s.move(share) {
				return false
			}
			if s.merit() < before {
				break
			}
		}
	}
	if s.direct() && s.move(1) && !s.holds() { // one more step gives the last digits, except at a double root
		s.move(0)
	}
	return true
}

// holds reports whether the residuals are mere rounding: their own, or that of the last step.
func (s *newton) holds() bool {
	const tolerance = 0x1p-48
	for i, f := range s.f {
		size := s.sizes[i]
		if len(s.z) > 1 { // elimination spreads rounding to an equation whose terms are all zero
			size += tolerance * s.reach(i)
		}
		if f != 0 && !(math.Abs(f) <= tolerance*size && finite(size)) {
			return false
		}
	}
	return true
}

// direct finds Newton's step from z.
func (s *newton) direct() bool {
	if !s.factor() {
		return false
	}
	copy(s.from, s.z)
	copy(s.step, s.f)
	s.matrix.solve(s.step)
	return allFinite(s.step)
}

// reach is the size of the changes that the step makes in the terms of an equation.
func (s *newton) reach(equation int) (sum float64) {
	for j, step := range s.step {
		sum += math.Abs(s.jacobian[equation*len(s.z)+j] * step)
	}
	return sum
}

// weigh scales the residuals for one line search, and returns the merit at its start.
func (s *newton) weigh() float64 {
	for i, size := range s.sizes {
		if s.weights[i] = 1 / (size + s.reach(i)); !finite(s.weights[i]) {
			s.weights[i] = 0
		}
	}
	return s.merit()
}

func (s *newton) merit() (sum float64) {
	for i, f := range s.f {
		sum += (f * s.weights[i]) * (f * s.weights[i])
	}
	return sum
}

// move takes a share of the step, and reports whether that leads anywhere new.
func (s *newton) move(share float64) bool {
	for j, from := range s.from {
		s.z[j] = from - share*s.step[j]
	}
	s.evaluate()
	return !slices.Equal(s.z, s.from)
}
