package riccati

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// differentiate finds the gradient at the current point. The matrices may have to be finished before they are read.
func (s *Solver) differentiate() {
	f, n := &s.form, &s.newton
	if n.staggered, _ = s.p.Functions.(stage.Staggered); n.staggered != nil {
		n.staggered.Begin(n.d, s.now.v[:f.variables], s.y)
	} else {
		s.p.Differentiate(n.d, s.now.v[:f.variables], s.y)
	}
	if !n.planned && s.p.Stages > 0 {
		n.Plan(n.d.Pattern)
		n.planned = true
	}
	for j, a := range f.aux {
		n.gradient[f.variables+j] = a.price + a.sign*s.y[a.row]
	}
	if n.finished = s.p.Stages == 0; math.IsNaN(kernel.MaxAbs(n.gradient[:s.p.States])) {
		s.finish(0)
	}
}

// finish completes the matrices from the last stage down to a given one at least, and returns the first that is complete.
func (s *Solver) finish(k int) int {
	n := &s.newton
	if n.finished {
		return 0
	} else if n.staggered != nil {
		if first := n.staggered.Finish(n.d, k); first > 0 {
			return first
		}
	}
	for _, i := range s.form.fixed {
		if int(i) >= s.p.States {
			break
		}
		n.forget(int(i))
	}
	n.finished = true
	return 0
}

// forget drops the derivatives with respect to a fixed initial state, if they
// are infinite, as for the outflow of a tank that starts empty. No step needs them.
func (n *newton) forget(i int) {
	if all := n.gradient[i] + n.Hessian[i*n.Width+1+i]; all-all == 0 {
		return
	}
	n.gradient[i], n.d.CostGradient[i] = 0, 0
	for r := range n.Rows {
		n.Jacobian[r*n.Width+1+i] = 0
	}
	for j := range n.Size {
		n.Hessian[max(i, j)*n.Width+1+min(i, j)] = 0
	}
}
