//go:build !purego

package kernel

// From this width on, a sweep works on blocks of several vectors, a few calls to a stage.
const wide = 16

func backwardVector(s *Sweep, first, last int) bool {
	if s.Width < wide {
		return backwardNarrow(s, first, last, true)
	}
	n, w := s.States, s.Width
	for k := last - 1; k >= first; k-- {
		jac, hessian := s.Jacobian[k*s.Rows*w:], s.Hessian[k*s.Size*w:]
		factor, next := s.Factor[k*s.Size*w:], s.Factor[(k+1)*s.Size*w:]
		for i := 0; i < n; i += 4 {
			multiply(&s.Work[i*w], nil, &next[1+i], &jac[0], w, n, min(4, n-i), w/4)
		}
		for i := range n {
			s.Work[i*w] += next[i*w]
		}
		for r := n; r < s.Rows; r++ {
			multiply(&s.Work[r*w], nil, &s.Weight[k*s.Rows+r], &jac[r*w], w, 1, 1, w/4)
		}
		// The rows whose diagonal lies in one vector go together.
		for i, vectors := 0, 1; i < s.Size; i, vectors = 4*vectors-1, vectors+1 {
			multiply(&factor[i*w], &hessian[i*w], &jac[1+i], &s.Work[0], w, s.Rows, min(4*vectors-1, s.Size)-i, vectors)
		}
		diagonal := s.Diagonal[k*s.Size:][:s.Size]
		for i, slope := range s.Gradient[k*s.Size:][:s.Size] {
			factor[i*w] += slope
			factor[i*w+1+i] += diagonal[i]
		}
		if !backwardNarrow(s, k, k+1, false) {
			return false
		}
	}
	return true
}

func forwardVector(s *Sweep, stages int, step, multipliers []float64) {
	n, w := s.States, s.Width
	if w < wide || n < 4 {
		forwardNarrow(s, stages, step, multipliers)
		return
	}
	for k := range stages {
		z, x := step[k*s.Size:][:s.Size], step[(k+1)*s.Size:][:n]
		jac, y := s.Jacobian[k*s.Rows*w:], multipliers[k*s.Rows:][:s.Rows]
		Substitute(s.Factor[k*s.Size*w:], w, n, z)
		affines(x, &jac[0], w, z)
		affines(y[:n], &s.Factor[(k+1)*s.Size*w], w, x)
		for r := n; r < s.Rows; r++ {
			y[r] = s.Weight[k*s.Rows+r] * Affine(jac[r*w:], z)
		}
	}
}

// backwardNarrow is backwardPlain. Without products, each factor already holds them.
//
//go:noescape
func backwardNarrow(s *Sweep, first, last int, products bool) bool

//go:noescape
func forwardNarrow(s *Sweep, stages int, step, multipliers []float64)

// multiply sets some vectors of up to four rows of dst to add + A' B. Add may be nil. A and B have
// depth rows, and all rows are width apart. Only as many columns of A are read as dst has rows.
//
//go:noescape
func multiply(dst, add, a, b *float64, width, depth, rows, vectors int)

// affines sets each of at least four elements of dst to [Affine] of a row at z.
//
//go:noescape
func affines(dst []float64, rows *float64, width int, z []float64)

//go:noescape
func againVector(s *Sweep, stages int, change, pull []float64)
