package ocp

import (
	"cmp"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/internal/limit/memory"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// checkCounts comes before all else, so that a vast problem is refused at once.
func (p *Problem) checkCounts() error {
	if n := len(p.States) + len(p.Controls) + len(p.Parameters); n > limit.Unknowns {
		return fault("States", -1, "there are %d states, controls and parameters; the limit is %d", n, limit.Unknowns)
	}
	if n := len(p.Path) + len(p.Point) + len(p.Integral); n > limit.Constraints {
		return fault("Constraints", -1, "there are %d constraints; the limit is %d", n, limit.Constraints)
	}
	return nil
}

// checkJumps comes before the score is taken apart.
func (c *compiled) checkJumps() error {
	if n := len(c.Graph.Rough(c.PointInputs(), append([]expr.ID{c.score.Cost}, c.parts.formulas...)...)); n > limit.Jumps {
		return fault("Mayer.Formula", -1, "the score has %d jumps and kinks; the limit is %d", n, limit.Jumps)
	}
	return nil
}

// checkSize refuses a transcription beyond the limits, before any of it is built.
func (c *compiled) checkSize() error {
	c.stage = shooting.StageShape(&c.Model, c.scheme)
	width := c.stage.NodeSize()
	if width > limit.Unknowns {
		return fault("Mayer.Formula", -1, "with the integrals and the states that are compared across times, a node has %d unknowns; the limit is %d", width, limit.Unknowns)
	}
	c.mostIntervals = min(limit.Intervals, limit.Cells/cmp.Or(width*(width+len(c.Path)), 1))
	if c.intervals > c.mostIntervals {
		return fault("Intervals", -1, "the number of intervals is %d; for a problem of this size the limit is %d", c.intervals, c.mostIntervals)
	}
	return c.checkWork(c.scheme)
}

// bytes estimates the memory that a solve on some intervals holds at its peak. It errs
// low, so that no problem that fits is refused.
func (c *compiled) bytes(s Settings, intervals int) float64 {
	// Each variable and each row has a place in some 22 vectors, and the slack of a path row has as many.
	const vectors, ofTheGrid = 22, 36
	size, rows := c.stage.NodeSize(), c.stage.StageSize()
	numbers := ofTheGrid + vectors*(size+rows+c.stage.Paths)
	if s.Method == Controls { // it only simulates
		numbers /= 4
	} else if s.Inner != Gonum { // the engine's Jacobian, Hessian and factor, and the first two again for the answer
		numbers += (2*rows + 3*size) * c.stage.Width()
	}
	return 8 * float64(numbers) * float64(intervals)
}

// checkMemory refuses a grid that this process cannot hold, before it is transcribed.
func (c *compiled) checkMemory(s Settings, grid shooting.Grid) error {
	if err := memory.Check(c.bytes(s, len(grid)-1)); err != nil {
		return fault("Intervals", -1, "a solve on %d intervals needs %v; use fewer intervals", len(grid)-1, err)
	}
	return nil
}

// checkWork refuses a scheme whose derivatives would take too long.
func (c *compiled) checkWork(scheme shooting.Scheme) error {
	width := c.stage.NodeSize()
	roots := append([]expr.ID{c.Lagrange}, c.Rates...)
	for _, k := range c.Integral {
		roots = append(roots, k.Node)
	}
	slopes, operations := len(scheme.Tableau.B), len(c.Graph.Reach(roots...))+width
	if scheme.Tableau.Implicit() {
		operations += slopes * len(c.States) * len(c.States)
	}
	if size := float64(operations) * float64(width*slopes*scheme.Substeps); size > limit.Operations {
		return fault("Scheme", -1, "the derivatives of one interval would take about %.2g operations; the limit is %.2g. Use fewer substeps, an explicit integrator, or shorter formulas",
			size, float64(limit.Operations))
	}
	return nil
}
