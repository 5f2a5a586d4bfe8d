package lp

import (
	"math"
	"slices"
)

// This file removes the columns that are fixed, and the rows that hold anyway, that bound one column, or that leave their columns no choice.

// reduction is what is left of a problem, with the way back.
type reduction struct {
	*Problem
	whole *Problem
	// rounds is set if the whole columns are to stay so.
	rounds bool
	// columns holds those of the whole problem, with their narrower limits. From holds the row that each limit has come from, or -1.
	columns []Column
	from    [][2]int32
	// sizes holds those of the terms that the limits of each column were computed from.
	sizes []float64
	// places holds that of each column in what is left, or -1. Kept lists the rows that are left, and binding those that have gone into limits.
	places, kept, binding []int32
	work                  float64
}

// slight is the share of its terms by which a row may be off. It takes a thousand times that to call it broken.
const slight = 1e-11

func reduce(p *Problem, rounds bool) (r *reduction, feasible bool) {
	const mostPasses = 30
	r = &reduction{rounds: rounds, whole: p, columns: slices.Clone(p.Columns), from: slices.Repeat([][2]int32{{-1, -1}}, len(p.Columns)), kept: make([]int32, len(p.Rows)), sizes: make([]float64, len(p.Columns))}
	for i := range r.kept {
		r.kept[i] = int32(i)
	}
	if slices.ContainsFunc(p.Columns, func(c Column) bool { return !(c.Lower <= c.Upper) }) {
		return r, false
	}
	for pass, before := 0, -1; pass < mostPasses && before < len(r.binding); pass++ {
		before = len(r.binding)
		left := r.kept[:0]
		for _, i := range r.kept {
			needed, possible := r.examine(i)
			if !possible {
				return r, false
			} else if needed {
				left = append(left, i)
			}
		}
		r.kept = left
	}
	r.gather()
	return r, true
}

// activity is the range of the terms of a row.
type activity struct {
	// fixed is the sum of those that cannot change, and size that of their magnitudes. Free counts the others.
	fixed, size, least, most float64
	// leastSize and mostSize add up the magnitudes in those two, and inherited the sizes of the columns.
	leastSize, mostSize, inherited float64
	free                           int
	last                           Term
}

func (r *reduction) activityOf(row *Row) (a activity) {
	for _, t := range row.Terms {
		c := &r.columns[t.Column]
		a.inherited += math.Abs(t.Factor) * r.sizes[t.Column]
		lo, hi := t.Factor*c.Lower, t.Factor*c.Upper
		if c.Lower == c.Upper {
			a.fixed, a.size = a.fixed+lo, a.size+math.Abs(lo)
			continue
		} else if t.Factor < 0 {
			lo, hi = hi, lo
		}
		a.least, a.most, a.free, a.last = a.least+lo, a.most+hi, a.free+1, t
		a.leastSize, a.mostSize = a.leastSize+math.Abs(lo), a.mostSize+math.Abs(hi)
	}
	return a
}

// examine reports whether a row is still needed, and whether it can hold.
func (r *reduction) examine(i int32) (needed, possible bool) {
	row := &r.whole.Rows[i]
	a := r.activityOf(row)
	r.work += 20 + 3*float64(len(row.Terms))
	lower, upper := row.Lower-a.fixed, row.Upper-a.fixed
	below, above := slight*(a.size+a.inherited+a.leastSize), slight*(a.size+a.inherited+a.mostSize)
	switch {
	case a.least+min(below, 1e200) >= lower && a.most-min(above, 1e200) <= upper:
		return false, true
	case row.Penalty > 0:
		return true, true
	case a.least > upper+1e3*below || a.most < lower-1e3*above:
		return false, false
	case finite(a.least) && a.least >= upper-below:
		r.force(i, 1)
	case finite(a.most) && a.most <= lower+above:
		r.force(i, -1)
	case a.free == 1:
		if !r.limit(i, a.last, lower, upper) {
			return false, false
		}
		r.sizes[a.last.Column] = max(r.sizes[a.last.Column], a.size/math.Abs(a.last.Factor))
	default:
		return true, true
	}
	r.binding = append(r.binding, i)
	return false, true
}

// force fixes the columns of a row where it is least, or greatest if the sign is negative.
func (r *reduction) force(i int32, sign float64) {
	for _, t := range r.whole.Rows[i].Terms {
		switch c := &r.columns[t.Column]; {
		case c.Lower == c.Upper:
		case sign*t.Factor > 0:
			c.Upper, r.from[t.Column][1] = c.Lower, i
		default:
			c.Lower, r.from[t.Column][0] = c.Upper, i
		}
	}
}

// limit narrows the one column of a row, and reports whether that leaves it a value.
func (r *reduction) limit(i int32, t Term, lower, upper float64) bool {
	c, from := &r.columns[t.Column], &r.from[t.Column]
	if lower, upper = lower/t.Factor, upper/t.Factor; t.Factor < 0 {
		lower, upper = upper, lower
	}
	if c.Whole && r.rounds {
		if lower, upper = math.Ceil(lower-1e-8), math.Floor(upper+1e-8); lower > upper {
			return false
		}
	}
	if lower > c.Lower {
		c.Lower, from[0] = min(lower, c.Upper), i
	}
	if upper < c.Upper {
		c.Upper, from[1] = max(upper, c.Lower), i
	}
	return true
}

// gather writes what is left. A column in none of its rows goes to where it is cheapest.
func (r *reduction) gather() {
	r.Problem, r.places = &Problem{Constant: r.whole.Constant, Columns: make([]Column, 0, len(r.columns)), Rows: make([]Row, 0, len(r.kept))}, slices.Repeat([]int32{-1}, len(r.columns))
	count := 0
	for _, i := range r.kept {
		for _, t := range r.whole.Rows[i].Terms {
			r.places[t.Column], count = 0, count+1
		}
	}
	for j := range r.columns {
		c := &r.columns[j]
		if x := c.Cheapest(c.Cost); finite(x) && (r.places[j] < 0 || c.Lower == c.Upper) {
			r.Constant, r.places[j] = r.Constant+c.Least(c.Cost), -1
		} else {
			r.places[j], r.Columns = int32(len(r.Columns)), append(r.Columns, *c)
		}
	}
	terms := make([]Term, 0, count)
	for _, i := range r.kept {
		row, first, fixed := r.whole.Rows[i], len(terms), 0.0
		for _, t := range row.Terms {
			if j := r.places[t.Column]; j >= 0 {
				terms = append(terms, Term{j, t.Factor})
			} else {
				fixed += t.Factor * r.columns[t.Column].Lower
			}
		}
		r.Rows = append(r.Rows, Row{row.Lower - fixed, row.Upper - fixed, row.Penalty, terms[first:]})
	}
	r.work += 20 * float64(len(r.columns)+count)
}

// restore turns a solution of what is left into one of the whole. A row that has gone into a limit takes over its price.
func (r *reduction) restore(s *Solution) {
	x, prices, reduced := make([]float64, len(r.columns)), make([]float64, len(r.whole.Rows)), make([]float64, len(r.columns))
	for j, c := range r.columns {
		if x[j] = c.Cheapest(c.Cost); r.places[j] >= 0 {
			x[j] = s.X[r.places[j]]
		}
		reduced[j] = c.Cost + 2*c.Square*x[j]
	}
	charge := func(i int32, price float64) {
		prices[i] += price
		for _, t := range r.whole.Rows[i].Terms {
			reduced[t.Column] -= price * t.Factor
		}
	}
	for k, i := range r.kept {
		charge(i, s.Prices[k])
	}
	for _, i := range slices.Backward(r.binding) {
		for _, t := range r.whole.Rows[i].Terms {
			if d, from := reduced[t.Column], r.from[t.Column]; d > 0 && from[0] == i || d < 0 && from[1] == i {
				charge(i, d/t.Factor)
			}
		}
	}
	s.X, s.Prices = x, prices
}
