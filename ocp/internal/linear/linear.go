// Package linear writes a model that is linear apart from its jumps as sparse columns and rows, of which some columns are whole.
//
// It evaluates the formulas of each stage on affine forms. A kink, a jump or a product with a choice gets a column of its own,
// whose rows are written last, and only on the sides from which the cost and the other rows press it. So a convex kink needs no whole column.
//
// Each edge of a jump belongs to both its sides here, which makes the program a relaxation of the model. [Program.Cleared] keeps them apart.
package linear

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/engines/lp"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Program is a model on its grid, as numbers.
type Program struct {
	lp.Problem
	Frame *frame.Frame
	// ColumnLabels and RowLabels say what each stands for, and Families lists what they refer to.
	ColumnLabels, RowLabels []Label
	Families                []Family
	// Ranges holds where each column can be, as far as its limits and the rows tell.
	Ranges []interval.Interval
	// Series are the columns of the model's own variables. SharedCosts holds the part of their costs that comes from shared terms.
	Series         []Series
	SharedCosts    []float64
	SharedConstant float64
	// Steps holds the row of the dynamics of each state on each stage. The columns of the states come first.
	Steps [][]int32

	// derived computes each of the other columns from those before it.
	derived []func(x []float64) float64
	// peaks holds the column of each reading that is a shared peak.
	peaks map[int]int32
	edges []edge
	// marks holds the edges that a column stands on alone.
	marks map[int32][]float64
}

// Label places a column or a row. The stage of a state is its node, and that of anything that belongs to the whole horizon is -1.
type Label struct {
	Family, Stage int32
}

// Family is what some columns or rows are on each stage.
type Family struct {
	Name string
	// Shared is set if it has come from a term that was marked so.
	Shared bool
	// Soft is set for the rows of the dynamics and of the constraints, and for the edges of jumps. Any values of the others can be met.
	Soft bool
}

// Series is a column for each node of a state, for each stage of a control, or just one for a parameter.
type Series struct {
	// Variable is its place among those of the model: the states, the parameters and the controls.
	Variable     int
	First, Count int32
	// A discrete variable is its least value plus Factor times each of its columns.
	Factor float64

	// A column is (node - least) / Factor, or else it is 1 where the node lies within a range.
	node   expr.ID
	least  float64
	within interval.Interval
}

// Formula returns the column as one of its variable.
func (s Series) Formula(g *expr.Graph) expr.ID {
	if s.within == (interval.Interval{}) {
		return g.Scale(1/s.Factor, g.Sub(s.node, g.Const(s.least)))
	}
	return g.Mul(g.Binary(expr.Less, g.Const(s.within.Lo), s.node), g.Binary(expr.LessEq, s.node, g.Const(s.within.Hi)))
}

func (s Series) at(value float64) float64 {
	if s.within == (interval.Interval{}) {
		return (value - s.least) / s.Factor
	}
	return truth(s.within.Lo < value && value <= s.within.Hi)
}

// Sharing marks the terms of a model that read more than one of its parts. Its zero value marks none.
type Sharing struct {
	// Lagrange and Mayer hold the part of each cost that is not shared, and the rest, unless both are Zero.
	Lagrange, Mayer       [2]expr.ID
	Path, Point, Integral []bool
}

// Chooses counts the whole columns that are not fixed.
func (p *Program) Chooses() (count int) {
	for _, c := range p.Columns {
		if c.Whole && c.Lower < c.Upper {
			count++
		}
	}
	return count
}

// Squares reports whether the cost has any.
func (p *Program) Squares() bool {
	return slices.ContainsFunc(p.Columns, func(c lp.Column) bool { return c.Square > 0 })
}

// Sizes holds for each column the largest magnitude that its family has at a point. Where that is zero, or without a point, it is that of their ranges.
func (p *Program) Sizes(x []float64) []float64 {
	taken, allowed := make([]float64, len(p.Families)), make([]float64, len(p.Families))
	for j, l := range p.ColumnLabels {
		if max(-p.Ranges[j].Lo, p.Ranges[j].Hi) < 1e-200 { // the constraints hold it at zero, and a range is rounded outward
			continue
		} else if x != nil {
			taken[l.Family] = max(taken[l.Family], math.Abs(x[j]))
		}
		for _, end := range [2]float64{p.Ranges[j].Lo, p.Ranges[j].Hi} {
			if finite(end) {
				allowed[l.Family] = max(allowed[l.Family], math.Abs(end))
			}
		}
	}
	sizes := make([]float64, len(p.Columns))
	for j, l := range p.ColumnLabels {
		if sizes[j] = max(taken[l.Family], min(allowed[l.Family], 100*taken[l.Family])); taken[l.Family] <= 1e-9*allowed[l.Family] {
			sizes[j] = allowed[l.Family]
		}
		if sizes[j] == 0 {
			sizes[j] = 1
		}
	}
	return sizes
}

// Point returns the columns on a trajectory.
func (p *Program) Point(tr *model.Trajectory) []float64 {
	x := make([]float64, len(p.Columns))
	for _, s := range p.Series {
		for k, value := range tr.Values(s.Variable) {
			j := int(s.First) + k
			if x[j] = s.at(value); p.Columns[j].Whole {
				x[j] = math.Round(x[j])
			}
		}
	}
	p.Derive(x)
	return x
}

// Derive gives the columns of the kinks and the jumps the values that those of the variables call for.
func (p *Program) Derive(x []float64) {
	first := len(x) - len(p.derived)
	for j, value := range p.derived {
		x[first+j] = value(x)
	}
}

// Trajectory returns that of a point. If the prices of the rows are not nil, it has costates.
func (p *Program) Trajectory(x, prices []float64) *model.Trajectory {
	f := p.Frame
	tr := f.Blank()
	for v := range len(f.States) + len(f.Parameters) + len(f.OwnControls()) {
		values, least := tr.Values(v), 0.0
		if own := p.valueList(v); own != nil {
			least = own[0]
		}
		for k := range values {
			values[k] = least
		}
	}
	for _, s := range p.Series {
		values := tr.Values(s.Variable)
		for k := range values {
			values[k] += s.Factor * x[s.First+int32(k)]
		}
		for k := 0; k < len(values) && p.Columns[s.First].Whole; k++ {
			if own := p.valueList(s.Variable); math.Abs(own[model.Nearest(own, values[k])]-values[k]) < 1e-9*(own[len(own)-1]-own[0]) {
				values[k] = own[model.Nearest(own, values[k])]
			}
		}
	}
	if f.FillPrevious(tr); prices == nil {
		tr.Costates = nil
	}
	for i, costate := range tr.Costates {
		for k, row := range p.Steps[i] {
			costate[k+1] = prices[row] + 0
		}
		costate[0] = costate[1]
	}
	return tr
}

// valueList is nil unless a variable is discrete.
func (p *Program) valueList(variable int) []float64 {
	switch f := p.Frame; {
	case variable < len(f.States):
		return nil
	case variable < len(f.States)+len(f.Parameters):
		return f.Parameters[variable-len(f.States)].Values
	default:
		return f.Controls[variable-len(f.States)-len(f.Parameters)].Values
	}
}

// Snap puts each column that is within a share of its size of a limit, of zero, or of an edge of its own, right on that.
func (p *Program) Snap(x, sizes []float64, share float64) {
	for j, c := range p.Columns {
		near, value := share*sizes[j], x[j]
		for _, mark := range p.marks[int32(j)] {
			if math.Abs(value-mark) <= near {
				x[j] = mark
			}
		}
		for _, mark := range [3]float64{0, c.Lower, c.Upper} {
			if math.Abs(value-mark) <= near {
				x[j] = mark
			}
		}
		if x[j] = min(max(x[j], c.Lower), c.Upper); c.Whole {
			x[j] = math.Round(x[j]) + 0
		}
	}
}

func finite(x float64) bool { return x-x == 0 }
