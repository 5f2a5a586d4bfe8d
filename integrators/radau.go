package integrators

import (
	"math"
	"math/cmplx"
)

// radau is the Radau IIA method of order 5 with an error estimate. Its stages
// are solved by a simplified Newton iteration, whose matrix I - h A ⊗ J splits
// along the eigenvectors of A into a real and a complex one of the size of J.
type radau struct {
	implicit
	tolerance
	realMode, complexMode mode
	realMatrix            lu[float64]
	complexMatrix         lu[complex128]

	start, end        []float64 // the rates at the ends of the step
	estimate, scratch []float64
	complexScratch    []complex128

	// The polynomials of the last accepted step predict the next stages. Its
	// length is 0 if there is none.
	tried, accepted   []piece
	triedH, acceptedH float64
	// current is set if the Jacobian is that of the step's start, and outdated
	// if it must be taken again.
	current, outdated bool
	iterations        int
}

// mode is an eigenvalue of A, with eigenvectors whose product is 1.
type mode struct {
	value       complex128
	left, right [3]complex128
}

func newMode(a [][]float64, value complex128) mode {
	shifted := func(i, j int) complex128 {
		if i == j {
			return complex(a[i][j], 0) - value
		}
		return complex(a[i][j], 0)
	}
	// The cross product of two rows of a singular matrix spans its null space.
	m := mode{value: value}
	var product complex128
	for i := range 3 {
		j, k := (i+1)%3, (i+2)%3
		m.right[i] = shifted(0, j)*shifted(1, k) - shifted(0, k)*shifted(1, j)
		m.left[i] = shifted(j, 0)*shifted(k, 1) - shifted(k, 0)*shifted(j, 1)
		product += m.left[i] * m.right[i]
	}
	for i := range m.left {
		m.left[i] /= product
	}
	return m
}

func newRadau(tol tolerance) *radau {
	n, tab := len(tol.absTol), Radau5()
	// The eigenvalues are the reciprocals of the roots of z³ - 9z² + 36z - 60.
	p, q, turn := complex(math.Cbrt(9), 0), complex(math.Cbrt(3), 0), cmplx.Rect(1, 2*math.Pi/3)
	return &radau{
		implicit: newImplicit(tab, n), tolerance: tol,
		realMode: newMode(tab.A, 1/(3+p-q)), complexMode: newMode(tab.A, 1/(3+p*turn-q/turn)),
		realMatrix: newLU(n, math.Abs), complexMatrix: newLU(n, taxicab),
		start: make([]float64, n), end: make([]float64, n),
		estimate: make([]float64, n), scratch: make([]float64, n), complexScratch: make([]complex128, n),
		tried: make([]piece, n), accepted: make([]piece, n),
	}
}

func (*radau) power() float64 { return 4 }

func (r *radau) begin(f Func, t float64, x []float64) ([]float64, fault) {
	r.acceptedH, r.outdated = 0, true
	return r.start, r.evaluate(f, r.start, t, x)
}

func (r *radau) try(f Func, x []float64, over span, dense bool) (float64, fault) {
	solved, bad := r.solve(f, x, over)
	if !solved && !r.current {
		r.outdated = true
		solved, bad = r.solve(f, x, over)
	}
	if !solved {
		r.acceptedH = 0 // the prediction may be what failed
		return math.Inf(1), bad
	}
	r.interpolate(x, over.h)

	ratio := r.endError(x, over.h)
	if dense && ratio <= 1 {
		within, bad := r.interpolationError(f, x, over)
		if bad.found() {
			return math.Inf(1), bad
		}
		ratio = max(ratio, within)
	}
	if ratio <= 1 {
		if bad = r.place(x, 2, over.to); !bad.found() {
			bad = r.evaluate(f, r.end, over.to, r.next)
		}
		if bad.found() {
			return math.Inf(1), bad
		}
	}
	return ratio, fault{}
}

func (r *radau) piece(i int, _, _ float64) piece { return r.tried[i] }

func (r *radau) accept() {
	r.start, r.end = r.end, r.start
	r.tried, r.accepted, r.acceptedH = r.accepted, r.tried, r.triedH
	r.current, r.outdated = false, r.iterations > 2
}

// solve finds the stages, and reports whether it could.
func (r *radau) solve(f Func, x []float64, over span) (bool, fault) {
	// The norms are in units of the tolerance.
	const mostIterations, enough, noise = 10, 0.01, 0.1
	if bad := r.updateJacobian(f, x, over.from); bad.found() || !r.factor(over.h) {
		return false, bad
	}
	r.predict(x, over.h)
	previous := 0.0
	for r.iterations = 1; r.iterations <= mostIterations; r.iterations++ {
		if bad := r.residual(f, x, over); bad.found() {
			return false, bad
		}
		norm := r.correct(x)
		if norm == 0 {
			return true, fault{}
		}
		if r.iterations > 1 {
			contraction := norm / previous
			if !(contraction < 0.9) {
				// An old Jacobian that is far too large also makes small corrections.
				return norm <= noise && r.current, fault{}
			}
			if norm*contraction/(1-contraction) <= enough {
				return true, fault{}
			}
		}
		previous = norm
	}
	return false, fault{}
}

func (r *radau) updateJacobian(f Func, x []float64, t float64) fault {
	if !r.outdated {
		return fault{}
	}
	for j, v := range x {
		r.steps[j] = max(rootEpsilon*math.Abs(v), 0.1*r.absTol[j])
	}
	copy(r.next, x)
	bad := r.differentiate(f, t, r.start)
	r.current, r.outdated = true, bad.found()
	return bad
}

func (r *radau) factor(h float64) bool {
	gamma, lambda := -h*real(r.realMode.value), complex(-h, 0)*r.complexMode.value
	for j, column := range r.jacobian {
		for i, v := range column {
			r.realMatrix.rows[i][j] = gamma * v
			r.complexMatrix.rows[i][j] = complex(real(lambda)*v, imag(lambda)*v)
		}
		r.realMatrix.rows[j][j]++
		r.complexMatrix.rows[j][j]++
	}
	return r.realMatrix.factor() && r.complexMatrix.factor()
}

func (r *radau) predict(x []float64, h float64) {
	if r.acceptedH == 0 {
		clear(r.z)
		return
	}
	for i, c := range r.c {
		fraction := 1 + c*h/r.acceptedH
		for j, v := range x {
			r.z[i*len(x)+j] = r.accepted[j].at(fraction) - v
		}
	}
}

// correct makes one Newton correction from the residual, and returns its norm.
func (r *radau) correct(x []float64) (norm float64) {
	n, u, w := len(x), r.scratch, r.complexScratch
	for j := range x {
		u[j], w[j] = 0, 0
		for i := range 3 {
			u[j] += real(r.realMode.left[i]) * r.delta[i*n+j]
			w[j] += r.complexMode.left[i] * complex(r.delta[i*n+j], 0)
		}
	}
	r.realMatrix.solve(u)
	r.complexMatrix.solve(w)
	for j := range x {
		largest := 0.0
		for i := range 3 {
			d := real(r.realMode.right[i])*u[j] + 2*real(r.complexMode.right[i]*w[j])
			r.z[i*n+j] += d
			largest = max(largest, math.Abs(d))
		}
		norm = max(norm, largest/r.attainable(j, r.magnitude(x, j)))
	}
	return norm
}

// attainable is the allowed error, kept above the rounding errors of a step.
func (r *radau) attainable(j int, magnitude float64) float64 {
	return max(r.allowed(j, magnitude), 1e-14*magnitude)
}

// interpolate finds the cubics through the start and the three stages.
func (r *radau) interpolate(x []float64, h float64) {
	n, c0, c1 := len(x), r.c[0], r.c[1]
	for j, v := range x {
		rise := r.z[2*n+j]
		bend0 := (r.z[j] - c0*rise) / (c0 * (1 - c0))
		bend1 := (r.z[n+j] - c1*rise) / (c1 * (1 - c1))
		twist := (bend1 - bend0) / (c1 - c0)
		r.tried[j] = piece{v, rise, bend0 - c0*twist, twist}
	}
	r.triedH = h
}

// defect sets r.estimate to the error that the cubics make by missing the given
// rates at a fraction s of the step. The real matrix takes out what the fast
// modes damp.
func (r *radau) defect(rates []float64, s, h float64) {
	for j, p := range r.tried {
		slope := p[1] + (1-2*s)*p[2] + s*(2-3*s)*p[3]
		r.estimate[j] = real(r.realMode.value) * (h*rates[j] - slope)
	}
	r.realMatrix.solve(r.estimate)
}

// endError is the ratio of error to tolerance at the end of the step.
//
// The defect falls as h⁴. In slow modes the true error falls as h⁶, so there the
// defect may reach the relative tolerance to the power 2/3. In fast modes the
// method loses those two orders, and the defect must meet the tolerance itself.
func (r *radau) endError(x []float64, h float64) (ratio float64) {
	r.defect(r.start, 0, h)
	for j, e := range r.estimate {
		magnitude := r.magnitude(x, j)
		tol := r.attainable(j, magnitude)
		ratio = max(ratio, math.Abs(e)/(tol*max(1, 0.1*math.Cbrt(magnitude/tol))))
	}
	// Each pass keeps the fast modes, and scales a slow one by about h times its rate.
	for range 2 {
		copy(r.scratch, r.estimate)
		r.realMatrix.solve(r.scratch)
		for j, slow := range r.scratch {
			r.estimate[j] -= slow
		}
	}
	return max(ratio, r.estimateRatio(x))
}

// interpolationError is the ratio of error to tolerance within the step. Fast
// modes pull the end of a step onto the solution, however long the step is, so
// the error there says nothing of this one.
func (r *radau) interpolationError(f Func, x []float64, over span) (float64, fault) {
	const worst = 0.85 // the fraction of the step at which the cubic strays most
	t := over.at(worst)
	for j := range x {
		r.next[j] = r.tried[j].at(worst)
	}
	if bad := findFault("state", r.next, t); bad.found() {
		return 0, bad
	}
	if bad := r.evaluate(f, r.scratch, t, r.next); bad.found() {
		return 0, bad
	}
	r.defect(r.scratch, worst, over.h)
	return r.estimateRatio(x), fault{}
}

func (r *radau) estimateRatio(x []float64) (ratio float64) {
	for j, e := range r.estimate {
		ratio = max(ratio, math.Abs(e)/r.attainable(j, r.magnitude(x, j)))
	}
	return ratio
}
