package quadratic

import "gonum.org/v1/gonum/floats"

// Inverse is the BFGS estimate of an inverse Hessian. What is left of the first matrix is
// kept apart from what the steps have taught, so that it can be given a new size at any time.
type Inverse struct {
	// Size is the multiple of the identity that the estimate began with.
	Size          float64
	first, taught []float64
}

// NewInverse returns a multiple of the identity.
func NewInverse(n int, size float64) *Inverse {
	return &Inverse{Size: size, first: Identity(n), taught: make([]float64, n*n)}
}

// Apply sets dst to the estimate times x.
func (h *Inverse) Apply(dst, x []float64) []float64 {
	n := len(x)
	for i := range dst {
		dst[i] = h.Size*floats.Dot(h.first[i*n:][:n], x) + floats.Dot(h.taught[i*n:][:n], x)
	}
	return dst
}

// Update learns that the gradient changed by y over the step s, unless that shows no
// positive curvature. With resize, the first matrix gets the size that this step shows.
func (h *Inverse) Update(s, y []float64, resize bool) {
	n, sy := len(s), floats.Dot(s, y)
	if !(sy > 0) {
		return
	}
	if resize {
		h.Size = sy / floats.Dot(y, y)
	}
	hy := make([]float64, n)
	for k, a := range [...][]float64{h.first, h.taught} {
		// The update, as a sum of squares: s s' c - (Hy s' + s Hy') / sy.
		c := (float64(k) + floats.Dot(y, Apply(hy, a, y))/sy) / sy
		for i := range n {
			row := a[i*n:][:n]
			floats.AddScaled(row, c*s[i]-hy[i]/sy, s)
			floats.AddScaled(row, -s[i]/sy, hy)
		}
	}
}
