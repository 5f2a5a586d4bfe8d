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

func forwardVector(s *Sweep, stages int, step, multipliers []float64, costates bool) {
	n, w := s.States, s.Width
	if w <= wide || n < 4 {
		forwardNarrow(s, stages, step, multipliers, costates)
		return
	}
	sums := s.Work[:max(4, s.Size-n)]
	for k := range stages {
		z, x := step[k*s.Size:][:s.Size], step[(k+1)*s.Size:][:n]
		jac, y := s.Jacobian[k*s.Rows*w:], multipliers[k*s.Rows:][:s.Rows]
		laws, u := s.Factor[(k*s.Size+n)*w:], z[n:]
		affines(sums, &laws[0], w, z[:n])
		for p := range u {
			sum := sums[p]
			for j, gain := range laws[p*w+1+n:][:p] {
				sum += gain * u[j]
			}
			u[p] = sum
		}
		if affines(x, &jac[0], w, z); costates {
			affines(y[:n], &s.Factor[(k+1)*s.Size*w], w, x)
		}
		affinesVector(y[n:], jac[n*w:], w, z)
		for r := n; r < s.Rows; r++ {
			y[r] *= s.Weight[k*s.Rows+r]
		}
	}
}

func affinesVector(dst, rows []float64, width int, z []float64) {
	if !vector || min(len(dst), len(z)) < 4 {
		affinesPlain(dst, rows, width, z)
		return
	}
	_ = rows[len(dst)*width-1]
	affines(dst, &rows[0], width, z)
}

//go:noescape
func backwardNarrow(s *Sweep, first, last int) bool

//go:noescape
func forwardNarrow(s *Sweep, stages int, step, multipliers []float64, costates bool)

//go:noescape
func backwardWide(s *Sweep, first, last int) bool

// affines sets each of at least four elements of dst to [Affine] of a row at z.
//
//go:noescape
func affines(dst []float64, rows *float64, width int, z []float64)

//go:noescape
func againVector(s *Sweep, stages int, change, pull []float64)
