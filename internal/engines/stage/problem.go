// Package stage defines the smooth problem that a transcription produces and
// an engine solves:
//
//	minimize    the sum of l(k, x[k], u[k]) over k < N, plus point costs of single x[k]
//	subject to  F(k, x[k], u[k]) - x[k+1] = 0,
//	            bounds on x, u, the path rows c(k, x[k], u[k]) and the point rows of single x[k].
//
// With N = 0 it is a plain constrained problem in x[0]. Engines expect
// variables and rows of size about 1, and a cost of about 1 for each stage.
package stage

import "math"

// Shape gives the sizes of a problem, and with them the layout of its vectors.
//
// Variables are stored node by node, states before controls; the controls of
// the last node are fixed at zero. Rows are stored stage by stage, defects
// before path rows, and the point rows follow block by block.
type Shape struct {
	Stages, States, Controls, Paths int
	// Blocks are in rising order of node, at most one for each.
	Blocks []Block
}

// Block stands for the point cost and the point rows of one node.
type Block struct {
	Node, Rows int
}

// NodeSize is the number of variables of a node.
func (s *Shape) NodeSize() int { return s.States + s.Controls }

// Variables is the length of a vector of variables.
func (s *Shape) Variables() int { return (s.Stages + 1) * s.NodeSize() }

// StageSize is the number of rows of a stage.
func (s *Shape) StageSize() int { return s.States + s.Paths }

// StageRows is the index of the first point row.
func (s *Shape) StageRows() int { return s.Stages * s.StageSize() }

// Rows is the length of a vector of rows.
func (s *Shape) Rows() int {
	n := s.StageRows()
	for _, b := range s.Blocks {
		n += b.Rows
	}
	return n
}

// Width is the length of a matrix row in [Derivatives]: one element that is the
// engine's to use, one for each variable of a node, and zeros up to a multiple of 4.
// It is never a multiple of 32, since such rows would all compete for the same few places in the cache.
func (s *Shape) Width() int {
	width := (s.NodeSize() + 4) &^ 3
	if width%32 == 0 {
		width += 4
	}
	return width
}

// Problem is a smooth problem in stages.
type Problem struct {
	Shape
	Functions
	// Lower and Upper bound the variables. They may be equal, which fixes the
	// variable, only for controls and at node 0.
	Lower, Upper []float64
	// RowLower and RowUpper bound the rows; both are zero for a defect.
	RowLower, RowUpper []float64
	// Penalty, where it is positive, makes a path or point row elastic: it may
	// be violated, at that cost for each unit.
	Penalty []float64
	// Angles lists the controls, by their place in a node, whose effect levels
	// off or turns back within about one unit, as that of an angle does.
	Angles []int
	// Damped lists the variables, by their place in a node, that rows hold up and nothing need hold
	// down. A barrier alone would drive them away, so it gets a slope against them that vanishes with it.
	Damped []int
	// Tight asks that the violations of all the rows together, and not only each, stay well within the
	// tolerance. A row that keeps about that far from an edge could otherwise be met at the expense of the others.
	Tight bool
	// Units, if set, returns the factors that turn the variables, the rows and
	// the cost back into the user's units.
	Units func() (variables, rows []float64, cost float64)
}

// Functions evaluates a problem. The Lagrangian is cost + y . rows.
type Functions interface {
	// Values writes the rows at z and returns the cost.
	Values(rows, z []float64) float64
	// Differentiate fills d. It may leave alone the elements that are always zero.
	Differentiate(d *Derivatives, z, y []float64)
}

// FirstOrder is what a [Functions] offers to an engine that needs no second derivatives.
type FirstOrder interface {
	// Adjoint writes the gradient of the Lagrangian, at a few times the cost of Values.
	Adjoint(gradient, z, y []float64)
	// Linearize fills the CostGradient, Jacobian and PointJacobian of d, as Differentiate does.
	Linearize(d *Derivatives, z []float64)
}

// Staggered is what a [Functions] offers to an engine that reads the stages from the last to the first. It can then
// work on some while others are made, and need not pay for the matrices at the point where it stops.
type Staggered interface {
	// Begin is Differentiate, but may leave the stages' share of the CostGradient, Jacobian and Hessian for Finish.
	Begin(d *Derivatives, z, y []float64)
	// Finish completes those down to a stage at least, and returns the first stage that is complete.
	// Once it has been called, no other method may be until it has returned 0.
	Finish(d *Derivatives, stage int) int
}

// Derivatives holds the first and second derivatives at one point.
type Derivatives struct {
	// CostGradient and Gradient, of the Lagrangian, are laid out as the variables.
	CostGradient, Gradient []float64
	// Jacobian has a matrix row for each stage row, with respect to the
	// variables of its own node.
	Jacobian []float64
	// Pattern is laid out as the Jacobian of one stage. Differentiate may set it, always
	// to the same, to mark all the elements that are not zero everywhere.
	Pattern []bool
	// Hessian has a matrix row for each variable of each stage, and holds the
	// lower triangle for the stage's share of the Lagrangian.
	Hessian []float64
	// PointJacobian has a matrix row for each point row, and PointHessian one
	// for each state of each block.
	PointJacobian, PointHessian []float64
}

// NewDerivatives returns zeros of the right sizes.
func NewDerivatives(s *Shape) *Derivatives {
	return &Derivatives{
		CostGradient:  make([]float64, s.Variables()),
		Gradient:      make([]float64, s.Variables()),
		Jacobian:      make([]float64, s.StageRows()*s.Width()),
		Hessian:       make([]float64, s.Stages*s.NodeSize()*s.Width()),
		PointJacobian: make([]float64, (s.Rows()-s.StageRows())*s.Width()),
		PointHessian:  make([]float64, len(s.Blocks)*s.States*s.Width()),
	}
}

// Excess is how far the value of a row lies outside its bounds.
func (p *Problem) Excess(row int, value float64) float64 {
	return max(0, p.RowLower[row]-value, value-p.RowUpper[row])
}

// Violation returns the largest excess among the rows that are not elastic,
// and its row. It is NaN if any of them is.
func (p *Problem) Violation(rows []float64) (largest float64, row int) {
	for r, value := range rows {
		if value >= p.RowLower[r]-largest && value <= p.RowUpper[r]+largest || p.Penalty[r] > 0 || p.Ignores(r) {
			continue
		}
		if largest, row = p.Excess(r, value), r; math.IsNaN(largest) {
			break
		}
	}
	return largest, row
}

// Ignores reports whether a row has no bounds.
func (p *Problem) Ignores(row int) bool {
	return p.RowLower[row] < -math.MaxFloat64 && p.RowUpper[row] > math.MaxFloat64
}

// Inside moves v at least a distance from each bound, or that share of the
// range if the range is narrow.
func Inside(v, lower, upper, distance float64) float64 {
	if width := upper - lower; width < 1 {
		distance *= width
	}
	if v < lower+distance {
		return min(upper, max(lower+distance, math.Nextafter(lower, upper)))
	}
	if v > upper-distance {
		return min(upper-distance, math.Nextafter(upper, lower))
	}
	return v
}

// PowerOfTwo is the one nearest to x, or 1 if x is no size. Scaling by
// it rounds nothing.
func PowerOfTwo(x float64) float64 {
	if !(x > 1e-100 && x < 1e100) {
		return 1
	}
	_, exponent := math.Frexp(x / math.Sqrt2)
	return math.Ldexp(1, exponent)
}
