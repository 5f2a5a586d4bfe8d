package method

import (
	"cmp"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/internal/limit/memory"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// CheckSize refuses a transcription beyond the limits, before any of it is built.
func (p *Problem) CheckSize() error {
	p.stage = shooting.StageShape(&p.Model, p.Scheme)
	width := p.stage.NodeSize()
	if width > limit.Unknowns {
		return model.Field("Mayer.Formula", -1).Errorf("with the integrals and the states that are compared across times, a node has %d unknowns; the limit is %d", width, limit.Unknowns)
	}
	p.MostIntervals = min(limit.Intervals, limit.Cells/cmp.Or(width*(width+len(p.Path)), 1))
	if p.Line.Intervals > p.MostIntervals {
		return model.Field("Intervals", -1).Errorf("the number of intervals is %d; for a problem of this size the limit is %d", p.Line.Intervals, p.MostIntervals)
	}
	return p.CheckWork(p.Scheme)
}

// Bytes estimates the memory that a solve on some intervals holds at its peak. It errs
// low, so that no problem that fits is refused.
func (p *Problem) Bytes(gonum bool, intervals int) float64 {
	// Each variable and each row has a place in some 22 vectors, and the slack of a path row has as many.
	const vectors, ofTheGrid = 22, 36
	size, rows := p.stage.NodeSize(), p.stage.StageSize()
	numbers := ofTheGrid + vectors*(size+rows+p.stage.Paths)
	if p.Method == Controls { // it only simulates, but a poll has two directions for each control value
		numbers = numbers/4 + 2*len(p.Controls)*len(p.Controls)*intervals
	} else if !gonum { // the engine's Jacobian, Hessian and factor, and the first two again for the answer
		numbers += (2*rows + 3*size) * p.stage.Width()
	}
	return 8 * float64(numbers) * float64(intervals)
}

// CheckMemory refuses a grid that this process cannot hold, before it is transcribed.
func (p *Problem) CheckMemory(gonum bool, grid timeline.Grid) error {
	if err := memory.Check(p.Bytes(gonum, len(grid)-1)); err != nil {
		return model.Field("Intervals", -1).Errorf("a solve on %d intervals needs %v; use fewer intervals", len(grid)-1, err)
	}
	return nil
}

// CheckWork refuses a scheme whose derivatives would take too long.
func (p *Problem) CheckWork(scheme shooting.Scheme) error {
	width := p.stage.NodeSize()
	roots := append([]expr.ID{p.Lagrange}, p.Rates...)
	for _, k := range p.Integral {
		roots = append(roots, k.Node)
	}
	slopes, operations := len(scheme.Tableau.B), len(p.Graph.Reach(roots...))+width
	if scheme.Tableau.Implicit() {
		operations += slopes * len(p.States) * len(p.States)
	}
	if size := float64(operations) * float64(width*slopes*scheme.Substeps); size > limit.Operations {
		return model.Field("Scheme", -1).Errorf("the derivatives of one interval would take about %.2g operations; the limit is %.2g. Use fewer substeps, an explicit integrator, or shorter formulas",
			size, float64(limit.Operations))
	}
	return nil
}
