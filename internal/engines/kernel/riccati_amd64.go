//go:build !purego

package kernel

// From this width on, a sweep works on blocks of several vectors, a few calls to a stage.
const wide = 12

func backwardVector(s *Sweep, first, last int) bool {
	if s.Width < wide {
		return backwardNarrow(s, first, last)
	}
	return backwardWide(s, first, last)
}

func forwardVector(s *Sweep, stages int, step, multipliers []float64) {
	n, w := s.States, s.Width
	if w < 16 || n < 4 {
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

//go:noescape
func backwardNarrow(s *Sweep, first, last int) bool

//go:noescape
func forwardNarrow(s *Sweep, stages int, step, multipliers []float64)

//go:noescape
func backwardWide(s *Sweep, first, last int) bool

// affines sets each of at least four elements of dst to [Affine] of a row at z.
//
//go:noescape
func affines(dst []float64, rows *float64, width int, z []float64)

//go:noescape
func againVector(s *Sweep, stages int, change, pull []float64)
