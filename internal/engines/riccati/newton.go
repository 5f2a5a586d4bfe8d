package riccati

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// newton is the workspace of the Newton step.
//
// Bounds and auxiliary variables are eliminated first. Each path or point row
// then enters the Hessian as a weighted square, and what remains is a linear-
// quadratic control problem. The unknowns are the changes of the multipliers,
// not their new values, so that rounding errors shrink with the residuals.
type newton struct {
	kernel.Sweep
	d *stage.Derivatives
	// planned is set once the sweep knows the pattern of the Jacobian.
	planned bool
	// staggered is nil unless the problem offers that, and finished is set once the matrices in d are complete.
	staggered stage.Staggered
	finished  bool
	// gradient is that of the Lagrangian without the bounds, for every variable.
	gradient  []float64
	inverse   []float64 // of each slack
	aim       []float64 // what the step makes each slack times its multiplier
	corrected []float64 // the residuals that a second-order correction removes
	// These are changes from one solve to the next with the same factors: of the aims, of the
	// gradient, and of the rows' prices.
	moves, change, pull []float64

	step, correction direction
	// stiffness is the weight of a row. It is finite, so that a row gives way a
	// little in the linear system. That does not move the solution.
	stiffness float64
	// primal is the violation before the last step.
	primal float64
}

// direction is a change of the variables, slacks and multipliers.
type direction struct {
	v, slack, y, dual []float64
}

func (d *direction) resize(f *standardForm) {
	d.v, d.y = room(d.v, f.variables+len(f.aux)), room(d.y, len(f.target))
	d.slack, d.dual = room(d.slack, len(f.bounded)), room(d.dual, len(f.bounded))
}

const usualStiffness, mostStiffness = 1e9, 1e15

// rigid is the curvature that holds a fixed variable in place.
const rigid = 1e100

func (n *newton) resize(p *stage.Problem, f *standardForm) {
	size := f.variables + len(f.aux)
	if n.d == nil {
		n.d = &stage.Derivatives{}
	}
	d := n.d
	d.CostGradient, n.gradient = resize(d.CostGradient, f.variables), resize(n.gradient, size)
	d.Gradient = n.gradient[:f.variables]
	d.Jacobian = resize(d.Jacobian, p.StageRows()*p.Width())
	d.Hessian = resize(d.Hessian, p.Stages*p.NodeSize()*p.Width())
	d.PointJacobian = resize(d.PointJacobian, (p.Rows()-p.StageRows())*p.Width())
	d.PointHessian = resize(d.PointHessian, len(p.Blocks)*p.States*p.Width())
	n.States, n.Size, n.Rows, n.Width = p.States, p.NodeSize(), p.StageSize(), p.Width()
	n.Jacobian, n.Hessian, n.Weight = d.Jacobian, d.Hessian, room(n.Weight, len(f.target))
	n.Constant = room(n.Constant, len(f.target))
	n.Diagonal, n.Gradient = room(n.Diagonal, size), room(n.Gradient, size)
	n.Factor, n.Work = room(n.Factor, (f.variables+1)*n.Width), resize(n.Work, (n.Rows+n.Size+3)*n.Width)
	n.planned, d.Pattern = false, nil
	n.aim, n.change = room(n.aim, len(f.bounded)), room(n.change, size)
	n.moves, n.pull = room(n.moves, len(f.bounded)), room(n.pull, len(f.target))
	n.inverse, n.corrected = room(n.inverse, len(f.bounded)), room(n.corrected, len(f.target))
	n.stiffen(f, usualStiffness)
	n.step.resize(f)
	clear(n.step.v) // there has been none
	clear(n.step.y)
	n.correction.resize(f)
}

func (n *newton) stiffen(f *standardForm, stiffness float64) {
	n.stiffness = stiffness
	for r := range n.Weight {
		n.Weight[r] = stiffness
	}
	for _, r := range f.ignored {
		n.Weight[r] = 0
	}
}

// harden lets the rows give way less, for as long as that is all that the steps do. Where rows conflict by a hair, their
// multipliers rise by that hair times the stiffness in each step, and would take thousands to reach a penalty.
// It reports whether rows that are not elastic still conflict when they are as stiff as can be, and no penalty is left to reach.
func (s *Solver) harden(e errors) (conflict bool) {
	const hair = 1e-5
	n := &s.newton
	stalled := e.primal > s.settings.Tolerance && e.primal < hair && math.Abs(e.primal-n.primal) < e.primal/10 &&
		n.stiffness*kernel.MaxAbs(s.now.residual) < 2*kernel.MaxAbs(n.step.y) && kernel.MaxAbs(n.step.v) < 30*e.primal
	if n.primal = e.primal; stalled && n.stiffness == mostStiffness {
		violation, _ := s.p.Violation(s.now.rows)
		return violation > e.primal/2 && violation > 10*s.settings.Tolerance && kernel.MaxAbs(s.y) > 100*kernel.MaxAbs(s.p.Penalty)
	} else if stalled {
		n.stiffen(&s.form, min(mostStiffness, 30*n.stiffness))
	} else if n.stiffness > usualStiffness {
		n.stiffen(&s.form, usualStiffness)
	}
	return false
}

// newtonStep solves the linearized barrier problem.
func (s *Solver) newtonStep(ctx context.Context) bool {
	s.aimAt(s.mu)
	if !s.factorizeConvexified(ctx) {
		return false
	}
	s.expand(&s.newton.step, true)
	s.centre()
	return true
}

// aimAt eliminates the bounds, for a step after which each slack times its multiplier is mu.
func (s *Solver) aimAt(mu float64) {
	f, n := &s.form, &s.newton
	count := len(f.bounded)
	gradient, diagonal, sign, dual, inverse := n.Gradient, n.Diagonal, f.sign[:count], s.dual[:count], n.inverse[:count]
	kernel.Invert(inverse, s.now.slack)
	copy(gradient, n.gradient)
	clear(diagonal)
	clear(n.aim)
	for b, i := range f.bounded {
		diagonal[i] += dual[b] * inverse[b]
	}
	if aim := n.aim[:count]; mu != 0 {
		for b, i := range f.bounded {
			gradient[i] -= sign[b] * mu * inverse[b]
			aim[b] = mu
		}
	}
	for _, i := range f.damped {
		gradient[i] += mu
	}
	for _, i := range f.fixed {
		n.Gradient[i], n.Diagonal[i] = 0, rigid
	}
}

// factorize readies the step that removes the residuals of the rows. It reports whether the inertia was right.
func (s *Solver) factorize() bool {
	s.condense()
	return s.backward()
}

// expand follows the factors forward, and finds the steps of all that was eliminated.
func (s *Solver) expand(d *direction, costates bool) {
	f, n := &s.form, &s.newton
	s.forward(d, costates)
	for j, a := range f.aux {
		i := f.variables + j
		d.v[i] = -(n.Gradient[i] + a.sign*d.y[a.row]) / n.Diagonal[i]
	}
	for _, i := range f.fixed {
		d.v[i] = 0
	}
	count := len(f.bounded)
	v, sign, dual, inverse := d.v, f.sign[:count], s.dual[:count], n.inverse[:count]
	aim, slackStep, dualStep := n.aim[:count], d.slack[:count], d.dual[:count]
	for b, i := range f.bounded {
		step := sign[b] * v[i]
		slackStep[b], dualStep[b] = step, (aim[b]-dual[b]*step)*inverse[b]-dual[b]
	}
}

// condense folds the auxiliary variables into the weights and residuals of their rows.
func (s *Solver) condense() {
	f, n := &s.form, &s.newton
	copy(n.Constant, s.now.residual)
	give, pull := 1/n.stiffness, 0.0
	for j, a := range f.aux {
		i := f.variables + j
		own := 1 / n.Diagonal[i]
		give, pull = give+own, pull+a.sign*n.Gradient[i]*own
		if j+1 == len(f.aux) || f.aux[j+1].row != a.row {
			n.Constant[a.row] -= pull
			n.Weight[a.row], give, pull = 1/give, 1/n.stiffness, 0
		}
	}
	for r, value := range n.Constant[s.p.StageRows():] {
		n.d.PointJacobian[r*n.Width] = value
	}
}

// backward runs the recursion from the last node to the first, pausing at each block.
func (s *Solver) backward() bool {
	p, n := s.p, &s.newton
	w, node := n.Width, p.Stages
	last := n.Factor[node*n.Size*w:]
	clear(last)
	for i := range p.States {
		last[i*w], last[i*w+1+i] = n.Gradient[node*n.Size+i], n.Diagonal[node*n.Size+i]
	}
	row := len(n.Weight)
	for b, block := range slices.Backward(p.Blocks) {
		if !s.sweep(block.Node, node) {
			return false
		}
		node, row = block.Node, row-block.Rows
		factor, hessian := n.Factor[node*n.Size*w:], n.d.PointHessian[b*p.States*w:]
		for i := range p.States {
			sums := n.Work[:i+2]
			copy(sums, hessian[i*w:])
			for r := row; r < row+block.Rows; r++ {
				jac := n.d.PointJacobian[(r-p.StageRows())*w:][:i+2]
				if share := n.Weight[r] * jac[1+i]; share != 0 {
					for j, v := range jac {
						sums[j] += share * v
					}
				}
			}
			for j, sum := range sums {
				factor[i*w+j] += sum
			}
		}
		kernel.Mirror(factor, w, p.States)
	}
	return s.sweep(0, node) && kernel.Eliminate(n.Factor, w, 0, p.States)
}

// sweep factorizes the stages from last-1 down to first, each as soon as its matrices are there.
func (s *Solver) sweep(first, last int) bool {
	for last > first {
		from := max(first, s.finish(last-1))
		if !s.newton.Backward(from, last) {
			s.finish(0)
			return false
		}
		last = from
	}
	return true
}

func (s *Solver) forward(d *direction, costates bool) {
	p, n := s.p, &s.newton
	kernel.Substitute(n.Factor, n.Width, 0, d.v[:p.States])
	n.Forward(p.Stages, d.v, d.y, costates)
	row := p.StageRows()
	for _, block := range p.Blocks {
		x := d.v[block.Node*n.Size:][:p.States]
		for range block.Rows {
			d.y[row] = n.Weight[row] * kernel.Affine(n.d.PointJacobian[(row-p.StageRows())*n.Width:], x)
			row++
		}
	}
}
