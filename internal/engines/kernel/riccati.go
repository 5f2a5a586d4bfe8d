package kernel

// Sweep holds the arrays of a Riccati recursion. Matrix rows are Width long,
// with the constant term first and then one element for each variable of a
// node, states before controls.
type Sweep struct {
	States, Size, Rows, Width int

	// Jacobian has Rows matrix rows for each stage: the linearized dynamics,
	// then rows that enter as squares, with the factors in Weight.
	// Backward first puts the numbers of Constant into those rows.
	Jacobian, Weight, Constant []float64
	// Hessian has Size matrix rows for each stage, of which the lower triangle
	// counts. Diagonal adds to it, and Gradient is the linear term.
	Hessian, Diagonal, Gradient []float64
	// Factor has Size matrix rows for each node: the gradient and Hessian of
	// the cost to go in the rows of the states, and the feedback law in those
	// of the controls. One spare row follows.
	Factor []float64
	// Work has Rows + Size + 3 matrix rows.
	Work []float64

	products products
	// far is set if the arrays do not stay in the cache. The processor does not foresee a walk
	// that goes up within each stage and down from one to the next, so a sweep then asks ahead.
	far bool
}

// Backward computes the factors of the stages from last-1 down to first, given
// that of node last. It reports whether every pivot was positive.
func (s *Sweep) Backward(first, last int) bool {
	if s.inPlane() {
		return s.backwardPlane(first, last)
	} else if vector && first < last {
		s.check(last)
		return backwardVector(s, first, last)
	}
	return s.backwardPlain(first, last)
}

// check panics if the arrays are too short, since the assembly would not.
func (s *Sweep) check(stages int) {
	rows, variables := stages*s.Rows, stages*s.Size
	_, _, _ = s.Jacobian[rows*s.Width-1], s.Weight[rows-1]+s.Constant[rows-1], s.Work[(s.Rows+s.Size+3)*s.Width-1]
	_, _, _ = s.Hessian[variables*s.Width-1], s.Diagonal[variables-1], s.Gradient[variables-1]
	_ = s.products.columns[s.Size/4] // it has been planned
	_ = s.Factor[(variables+s.Size+1)*s.Width-1]
}

func (s *Sweep) backwardPlain(first, last int) bool {
	n, w := s.States, s.Width
	for k := last - 1; k >= first; k-- {
		jac := s.Jacobian[k*s.Rows*w:][:s.Rows*w]
		factor, next := s.Factor[k*s.Size*w:][:s.Size*w], s.Factor[(k+1)*s.Size*w:]
		for r, value := range s.Constant[k*s.Rows:][:s.Rows] {
			jac[r*w] = value
		}
		used := s.Size + 1
		clear(s.Work)
		for i := range n {
			row := s.Work[i*w:][:used]
			row[0] = next[i*w]
			for j := range n {
				addScaled(row, next[i*w+1+j], jac[j*w:])
			}
		}
		for r := n; r < s.Rows; r++ {
			addScaled(s.Work[r*w:][:used], s.Weight[k*s.Rows+r], jac[r*w:])
		}
		copy(factor, s.Hessian[k*s.Size*w:])
		for i := range s.Size {
			row := factor[i*w:][:i+2]
			row[0] = s.Gradient[k*s.Size+i]
			row[1+i] += s.Diagonal[k*s.Size+i]
			for r := range s.Rows {
				addScaled(row, jac[r*w+1+i], s.Work[r*w:])
			}
		}
		if !Eliminate(factor, w, n, s.Size) {
			return false
		}
		Mirror(factor, w, n)
	}
	return true
}

// Mirror copies the lower triangle of the first n rows to the upper one.
func Mirror(factor []float64, width, n int) {
	for i := range n {
		for j, v := range factor[i*width+1:][:i] {
			factor[j*width+1+i] = v
		}
	}
}

// Eliminate minimizes a quadratic over its variables from last-1 down to
// first. Each of their rows becomes the law that gives the variable from
// those before it, and keeps minus the inverse of its pivot. It reports whether every pivot was positive.
func Eliminate(factor []float64, width, first, last int) bool {
	for p := last - 1; p >= first; p-- {
		law := factor[p*width:][:p+2]
		if !(law[1+p] > 0) {
			return false
		}
		inverse := -1 / law[1+p]
		for i := range p {
			if law[1+i] != 0 {
				addScaled(factor[i*width:][:i+2], inverse*law[1+i], law)
			}
		}
		for j := range law {
			law[j] *= inverse
		}
		law[1+p] = inverse
	}
	return true
}

// Again adds a change of the gradient, which it overwrites, to factors whose first node has had its states
// eliminated too. Pull holds for each row that enters as a square its weight times the change of
// its constant, and for the others what [Sweep.Pull] has found.
func (s *Sweep) Again(stages int, change, pull []float64) {
	n, w := s.States, s.Width
	if stages > 0 {
		s.check(stages)
		_, _ = change[stages*s.Size+n-1], pull[stages*s.Rows-1]
		switch {
		case s.inPlane():
			s.againPlane(stages, change, pull)
		case vector:
			againVector(s, stages, change, pull)
		default:
			s.againPlain(stages, change, pull)
		}
	}
	absorb(s.Factor, w, 0, change[:n])
}

func (s *Sweep) againPlain(stages int, change, pull []float64) {
	n, w := s.States, s.Width
	for k := stages - 1; k >= 0; k-- {
		g, jac, next := change[k*s.Size:][:s.Size], s.Jacobian[k*s.Rows*w:], s.Factor[(k+1)*s.Size*w:]
		for r := range s.Rows {
			price := pull[k*s.Rows+r]
			if r < n {
				price += change[(k+1)*s.Size+r]
				next[r*w] += change[(k+1)*s.Size+r]
			}
			addScaled(g, price, jac[r*w+1:])
		}
		absorb(s.Factor[k*s.Size*w:], w, n, g)
	}
}

// Pull writes, for the linearized dynamics, how a shift of their constants changes the slope of the cost to go.
func (s *Sweep) Pull(stages int, pull, shift []float64) {
	n, w := s.States, s.Width
	for k := range stages {
		slopes, next := pull[k*s.Rows:][:n], s.Factor[(k+1)*s.Size*w:]
		affinesVector(slopes, next, w, shift[k*s.Rows:][:n])
		for i := range slopes {
			slopes[i] -= next[i*w]
		}
	}
}

// absorb passes a change g of the gradient through the laws of the variables from first on.
func absorb(factor []float64, width, first int, g []float64) {
	for p := len(g) - 1; p >= first; p-- {
		law := factor[p*width:]
		law[0] += g[p] * law[1+p]
		addScaled(g[:p], g[p], law[1:])
	}
}

// Forward follows the feedback laws from the states of node 0 in step. It writes the rest of step, and
// the multipliers of the stage rows. Those of the dynamics are left alone unless the costates are asked for.
func (s *Sweep) Forward(stages int, step, multipliers []float64, costates bool) {
	switch {
	case s.inPlane():
		s.forwardPlane(stages, step, multipliers, costates)
	case vector && stages > 0:
		s.check(stages)
		_, _ = step[stages*s.Size+s.States-1], multipliers[stages*s.Rows-1]
		forwardVector(s, stages, step, multipliers, costates)
	default:
		s.forwardPlain(stages, step, multipliers, costates)
	}
}

func (s *Sweep) forwardPlain(stages int, step, multipliers []float64, costates bool) {
	n, w := s.States, s.Width
	for k := range stages {
		z, x := step[k*s.Size:][:s.Size], step[(k+1)*s.Size:][:n]
		jac, y := s.Jacobian[k*s.Rows*w:], multipliers[k*s.Rows:][:s.Rows]
		Substitute(s.Factor[k*s.Size*w:], w, n, z)
		if affinesPlain(x, jac, w, z); costates {
			affinesPlain(y[:n], s.Factor[(k+1)*s.Size*w:], w, x)
		}
		for r := n; r < s.Rows; r++ {
			y[r] = s.Weight[k*s.Rows+r] * Affine(jac[r*w:], z)
		}
	}
}

// affinesPlain sets each element of dst to the value of a matrix row at z.
func affinesPlain(dst, rows []float64, width int, z []float64) {
	for i := range dst {
		dst[i] = Affine(rows[i*width:], z)
	}
}

// Substitute computes z[first:] from the laws that [Eliminate] left.
func Substitute(factor []float64, width, first int, z []float64) {
	for p := first; p < len(z); p++ {
		z[p] = Affine(factor[p*width:], z[:p])
	}
}

// Affine is the value of a matrix row at z.
func Affine(row, z []float64) float64 {
	sum := row[0]
	row = row[1:][:len(z)]
	for j, v := range z {
		sum += row[j] * v
	}
	return sum
}

func addScaled(dst []float64, c float64, src []float64) {
	src = src[:len(dst)]
	for i := range dst {
		dst[i] += c * src[i]
	}
}
