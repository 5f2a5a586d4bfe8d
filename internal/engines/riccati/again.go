package riccati

import "github.com/plateau-opt/plateau/internal/engines/kernel"

// This file solves again with the factors of the last step, when only the right side has changed.

// reaim moves what the step aims at for each bound, and the barrier's slope against the damped variables.
func (s *Solver) reaim(d *direction, moves []float64, damping float64) {
	f, n := &s.form, &s.newton
	change, count := n.change, len(f.bounded)
	clear(change)
	clear(n.pull)
	sign, aim, inverse, moves := f.sign[:count], n.aim[:count], n.inverse[:count], moves[:count]
	for b, i := range f.bounded {
		change[i] -= sign[b] * moves[b] * inverse[b]
		aim[b] += moves[b]
	}
	for _, i := range f.damped {
		change[i] += damping
	}
	for j, a := range f.aux {
		i := f.variables + j
		shift := -a.sign * change[i] / n.Diagonal[i]
		n.Gradient[i] += change[i]
		n.pull[a.row] += n.Weight[a.row] * shift
		*n.constant(a.row) += shift
	}
	s.again(d)
}

// reshift makes the step remove that much more from the residual of each row.
func (s *Solver) reshift(d *direction, shift []float64) {
	n := &s.newton
	clear(n.change)
	for r, by := range shift {
		n.pull[r] = n.Weight[r] * by
		*n.constant(r) += by
	}
	n.Pull(s.p.Stages, n.pull, shift)
	s.again(d)
}

// constant is that of a row of the linear system.
func (n *newton) constant(row int) *float64 {
	if at := row * n.Width; at >= len(n.Jacobian) {
		return &n.d.PointJacobian[at-len(n.Jacobian)]
	}
	return &n.Jacobian[row*n.Width]
}

// again finds the step after a change of the gradient, and a pull on the rows.
func (s *Solver) again(d *direction) {
	p, n := s.p, &s.newton
	pull, jacobian := n.pull[p.StageRows():], n.d.PointJacobian
	for _, block := range p.Blocks {
		x := n.change[block.Node*n.Size:][:p.States]
		for r, by := range pull[:block.Rows] {
			kernel.AddScaledTo(x, x, by, jacobian[r*n.Width+1:])
		}
		pull, jacobian = pull[block.Rows:], jacobian[block.Rows*n.Width:]
	}
	n.Again(p.Stages, n.change, n.pull)
	s.expand(d, true)
}
