// Package lp solves large sparse linear programs, with a convex square of each column allowed in the cost. Its work follows the
// sparsity of the rows, so that many stores which meet in a few of them cost about as much as they would apart.
package lp

import (
	"context"
	"math"
)

// Problem minimizes Constant + the sum of Cost * x + Square * x², within the limits of its columns and its rows.
type Problem struct {
	Columns  []Column
	Rows     []Row
	Constant float64
}

// Column is an unknown. Only [Branch] keeps it Whole.
type Column struct {
	Lower, Upper, Cost, Square float64
	Whole                      bool
}

// Row limits a sum of terms, in which no column comes twice. With a positive Penalty it may be broken, at that cost for each unit.
type Row struct {
	Lower, Upper, Penalty float64
	Terms                 []Term
}

// Term is a multiple of a column.
type Term struct {
	Column int32
	Factor float64
}

// Status says how a solve has ended.
type Status uint8

// Stalled covers a cost without a floor, rounding that is too large, and a context that has ended.
const (
	Optimal Status = iota
	Infeasible
	Stalled
)

// Solution is the end of a solve. It has no point if the problem is infeasible.
type Solution struct {
	Status Status
	X      []float64
	// Prices holds by how much the cost rises with the limits of each row.
	Prices []float64
	// Cost includes the penalties. Bound is one that no point is below, whatever the status.
	Cost, Bound float64
	// Work is about the number of nanoseconds that a solve takes, counted the same on every machine.
	Work float64
}

// Solve removes what is plain from a problem, and gives the rest to an interior-point method. The tolerance is relative.
func Solve(ctx context.Context, p *Problem, tolerance float64) *Solution {
	r, feasible := reduce(p, false)
	if !feasible {
		return &Solution{Status: Infeasible, Cost: math.Inf(1), Bound: math.Inf(1), Work: r.work}
	}
	s := solveInterior(ctx, r.Problem, tolerance)
	if s.Work += r.work; s.X != nil {
		r.restore(s)
		s.Cost = p.Cost(s.X)
	}
	return s
}

// At is the sum of the terms at a point.
func (r *Row) At(x []float64) (sum float64) {
	for _, t := range r.Terms {
		sum += t.Factor * x[t.Column]
	}
	return sum
}

// Excess is by how much a point breaks the row.
func (r *Row) Excess(x []float64) float64 {
	sum := r.At(x)
	return max(0, r.Lower-sum, sum-r.Upper)
}

// Cost is that of a point, with its penalties.
func (p *Problem) Cost(x []float64) float64 {
	cost := p.Constant
	for j, c := range p.Columns {
		cost += (c.Cost + c.Square*x[j]) * x[j]
	}
	for i := range p.Rows {
		if r := &p.Rows[i]; r.Penalty > 0 {
			cost += r.Penalty * r.Excess(x)
		}
	}
	return cost
}

// Least is the lowest that a column can cost within its limits, if its Cost were another. It may be -Inf.
func (c Column) Least(cost float64) float64 {
	x := c.Cheapest(cost)
	if !finite(x) {
		return math.Inf(-1)
	}
	return (cost + c.Square*x) * x
}

// Cheapest is where that is.
func (c Column) Cheapest(cost float64) float64 {
	x := 0.0
	if cost != 0 {
		x = -cost / (2 * math.Abs(c.Square))
	}
	if x < c.Lower {
		return c.Lower
	} else if x > c.Upper {
		return c.Upper
	}
	return x
}

func finite(x float64) bool { return x-x == 0 }
