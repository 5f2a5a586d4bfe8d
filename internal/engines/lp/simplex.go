package lp

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// This file is the dual simplex method on a full tableau, for problems of up to a few thousand rows. Those that run along time
// leave it mostly zero, and a pivot touches only what is not.

// simplex has a variable for each column of a standard problem that is no slack, and then one for the sum of each row.
type simplex struct {
	*standard
	// sources holds the column of each of the first variables.
	sources []int
	// Every variable that is not basic stands on a limit, which suits the sign of its reduced cost.
	lower, upper, value []float64
	// basic holds the variable of each row of the tableau, and free that of each of its columns. Place is that of each variable, or its complement if it is basic.
	basic, free, place []int32
	// tableau holds by how much each basic variable moves with each free one.
	tableau, reduced, weights []float64
	cost                      float64
	// work is about the nanoseconds so far.
	work float64

	columnList, rowList []int32
	// blocked is the row of the tableau that has shown the limits to be infeasible.
	blocked int
}

const (
	feasibleWithin = 5e-9
	smallestPivot  = 1e-7
	negligible     = 1e-13
	// far stands for a limit that a column lacks.
	far = 1e7
)

func newSimplex(p *Problem) *simplex {
	s := &simplex{standard: newStandard(p)}
	rows := len(s.right)
	sums := make([]Column, rows)
	for j, c := range s.columns {
		if j >= len(p.Columns) && c.Cost == 0 {
			sums[s.row[s.start[j]]] = c
			continue
		}
		// Costs that differ a little keep the method from circling.
		nudge := 1e-9 * (1 + math.Abs(c.Cost)) * (1 + float64(uint32(j)*2654435761>>16)/65536)
		if c.Cost < 0 || c.Cost == 0 && !finite(c.Lower) {
			nudge = -nudge
		}
		s.sources, s.reduced = append(s.sources, j), append(s.reduced, c.Cost+nudge)
		s.lower, s.upper = append(s.lower, max(c.Lower, min(-far, c.Upper-far))), append(s.upper, min(c.Upper, max(far, c.Lower+far)))
	}
	n := len(s.sources)
	s.tableau, s.value, s.weights = make([]float64, rows*n), make([]float64, n+rows), make([]float64, rows)
	for v, j := range s.sources {
		s.free, s.place = append(s.free, int32(v)), append(s.place, int32(v))
		if s.value[v] = s.lower[v]; s.reduced[v] < 0 {
			s.value[v] = s.upper[v]
		}
		s.cost += s.reduced[v] * s.value[v]
		s.spread(s.value[n:], j, s.value[v])
		for k := s.start[j]; k < s.start[j+1]; k++ {
			s.tableau[int(s.row[k])*n+v] = s.entry[k]
		}
	}
	for i, c := range sums {
		s.basic, s.place, s.weights[i] = append(s.basic, int32(n+i)), append(s.place, ^int32(i)), 1
		s.lower, s.upper = append(s.lower, s.right[i]+c.Lower), append(s.upper, s.right[i]+c.Upper)
	}
	s.work = 0.4*float64(len(s.tableau)) + 150*float64(len(s.entry))
	return s
}

func (s *simplex) rowAt(i int) []float64 { return s.tableau[i*len(s.free):][:len(s.free)] }

// limit changes those of a variable.
func (s *simplex) limit(v int32, lower, upper float64) {
	s.lower[v], s.upper[v] = lower, upper
	if j := s.place[v]; j >= 0 {
		if s.reduced[j] > 0 || s.reduced[j] == 0 && s.value[v] <= lower {
			s.shift(int(j), lower-s.value[v])
		} else {
			s.shift(int(j), upper-s.value[v])
		}
	}
}

// shift moves a free variable, and the basic ones with it.
func (s *simplex) shift(j int, by float64) {
	if by == 0 {
		return
	}
	s.value[s.free[j]] += by
	s.cost += by * s.reduced[j]
	for i, v := range s.basic {
		s.value[v] += by * s.tableau[i*len(s.free)+j]
	}
	s.work += 2 * float64(len(s.basic))
}

// ending says how a solve has ended.
type ending uint8

const (
	solved ending = iota
	cutOff
	infeasible
	stuck
)

// solve pivots until the limits hold, the cost has reached a cutoff, or the work a budget.
func (s *simplex) solve(cutoff, budget float64) ending {
	for s.work < budget {
		if s.cost >= cutoff {
			return cutOff
		}
		i, miss := s.leaving()
		if i < 0 {
			return solved
		}
		j := s.entering(i, miss)
		if j < 0 {
			s.blocked = i
			return infeasible
		}
		s.pivot(i, j, miss)
	}
	return stuck
}

// leaving returns the row whose variable is furthest outside its limits, by Harris's weights, and by how much it must move.
func (s *simplex) leaving() (row int, miss float64) {
	row, worst := -1, 0.0
	for i, v := range s.basic {
		x, own := s.value[v], 0.0
		if x < s.lower[v]-feasibleWithin {
			own = s.lower[v] - x
		} else if x > s.upper[v]+feasibleWithin {
			own = s.upper[v] - x
		}
		if own*own > worst*s.weights[i] {
			row, miss, worst = i, own, own*own/s.weights[i]
		}
	}
	s.work += 1.5 * float64(len(s.basic))
	return row, miss
}

// helps returns by how much a free variable moves a basic one the way of a sign as it leaves its limit, and what that costs.
func (s *simplex) helps(j int32, entry, sign float64) (rate, cost float64) {
	switch v := s.free[j]; {
	case s.lower[v] == s.upper[v]:
		return 0, 0
	case s.upper[v]-s.value[v] < s.value[v]-s.lower[v]:
		return -sign * entry, max(0, -s.reduced[j])
	}
	return sign * entry, max(0, s.reduced[j])
}

// entering returns the column that moves the variable of a row most cheaply, or -1. Of those that are nearly as cheap, it takes the largest entry.
func (s *simplex) entering(i int, miss float64) int {
	const tie = 1e-10
	row, sign, most := s.rowAt(i), math.Copysign(1, miss), math.Inf(1)
	s.columnList = s.columnList[:0]
	for j, entry := range row {
		if entry == 0 {
			continue
		} else if math.Abs(entry) < negligible {
			row[j] = 0
			continue
		}
		s.columnList = append(s.columnList, int32(j))
		if rate, cost := s.helps(int32(j), entry, sign); rate > smallestPivot && cost+tie < most*rate {
			most = (cost + tie) / rate
		}
	}
	best, largest := -1, smallestPivot
	for _, j := range s.columnList {
		if rate, cost := s.helps(j, row[j], sign); rate > largest && cost <= most*rate {
			best, largest = int(j), rate
		}
	}
	s.work += 0.5*float64(len(row)) + 8*float64(len(s.columnList))
	return best
}

// pivot moves the variable of row i onto its limit by that of column j, and swaps the two. The column list holds the entries of the row.
func (s *simplex) pivot(i, j int, miss float64) {
	n, row := len(s.free), s.rowAt(i)
	inverse, leaves, enters := 1/row[j], s.basic[i], s.free[j]
	step, weight, dense := miss*inverse, s.weights[i]*inverse*inverse, 6*len(s.columnList) > n
	for _, c := range s.columnList {
		row[c] *= -inverse
	}
	row[j] = inverse
	add := func(to []float64, factor float64) {
		if to[j] = 0; dense {
			kernel.AddScaledTo(to, to, factor, row)
			return
		}
		for _, c := range s.columnList {
			to[c] += factor * row[c]
		}
	}
	s.rowList = s.rowList[:0]
	for other, at := 0, j; at < len(s.tableau); other, at = other+1, at+n {
		if s.tableau[at] != 0 && other != i {
			s.rowList = append(s.rowList, int32(other))
		}
	}
	for _, other := range s.rowList {
		to := s.rowAt(int(other))
		if entry := to[j]; math.Abs(entry) < negligible {
			to[j] = 0
		} else {
			s.value[s.basic[other]] += step * entry
			s.weights[other] = max(s.weights[other], entry*entry*weight)
			add(to, entry)
		}
	}
	s.cost += step * s.reduced[j]
	add(s.reduced, s.reduced[j])
	if s.value[enters] += step; miss > 0 {
		s.value[leaves] = s.lower[leaves]
	} else {
		s.value[leaves] = s.upper[leaves]
	}
	s.basic[i], s.free[j], s.place[enters], s.place[leaves], s.weights[i] = enters, leaves, ^int32(i), int32(j), max(weight, 1)
	if weight > 1e6 {
		for other := range s.weights {
			s.weights[other] = 1
		}
	}
	s.work += 100 + 2*float64(len(s.basic)) + float64(len(s.rowList))*(10+min(1.2*float64(len(s.columnList)), 0.2*float64(n)))
}

// certify computes anew, from the problem's own numbers, the bound that the prices of the rows give within the present limits. So no
// rounding in the tableau can make it wrong. With a multiple of 0, it is positive if they are infeasible. It writes the reduced costs to dst.
func (s *simplex) certify(dst, prices []float64, multiple float64) (bound float64) {
	n, size := len(s.sources), 0.0
	for i, y := range prices {
		own := Column{Lower: s.lower[n+i], Upper: s.upper[n+i]}.Least(y)
		if !finite(own) {
			own, prices[i] = 0, 0
		}
		bound, size = bound+own, size+math.Abs(own)
	}
	for v, j := range s.sources {
		c := Column{Lower: s.lower[v], Upper: s.upper[v]}
		dst[v] = multiple*s.columns[j].Cost - s.worth(j, prices)
		if x, own := c.Cheapest(dst[v]), s.columns[j]; math.Abs(x) >= far && x != own.Lower && x != own.Upper { // it is no limit at all
			if math.Abs(dst[v]) > 1e-8 {
				return math.Inf(-1)
			}
			c = Column{Lower: -10 * (1 + math.Abs(s.value[v])), Upper: 10 * (1 + math.Abs(s.value[v]))}
		}
		bound, size = bound+c.Least(dst[v]), size+math.Abs(c.Least(dst[v]))
	}
	s.work += 6 * float64(len(s.entry))
	return bound - 1e-12*size
}

// prices writes those of the rows that a row of numbers over the free variables stands for.
func (s *simplex) prices(dst, over []float64, factor float64) []float64 {
	clear(dst)
	for j, v := range s.free {
		if int(v) >= len(s.sources) {
			dst[int(v)-len(s.sources)] = factor * over[j]
		}
	}
	return dst
}
