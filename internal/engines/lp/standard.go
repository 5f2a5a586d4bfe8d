package lp

import (
	"math"
	"slices"
)

// standard is a problem with equations only, by columns, and scaled so that its numbers are near 1. The
// problem's own columns come first, and then the slack and the excesses of each row.
type standard struct {
	// The entries of column j lie from start[j] to start[j+1].
	start, row []int32
	entry      []float64
	right      []float64
	columns    []Column
	squares    bool
	// A unit of a column, of a row and of the cost is worth so much in the problem.
	columnUnits, rowUnits []float64
	costUnit, constant    float64
}

func newStandard(p *Problem) *standard {
	s := &standard{constant: p.Constant, right: make([]float64, len(p.Rows)), start: make([]int32, len(p.Columns)+1)}
	s.columns = make([]Column, 0, len(p.Columns)+len(p.Rows))
	s.findUnits(p)
	for _, r := range p.Rows {
		for _, t := range r.Terms {
			s.start[t.Column+1]++
		}
	}
	for j, c := range p.Columns {
		unit := s.columnUnits[j]
		s.start[j+1], s.squares = s.start[j+1]+s.start[j], s.squares || c.Square > 0
		s.columns = append(s.columns, Column{c.Lower / unit, c.Upper / unit, c.Cost * unit / s.costUnit, c.Square * unit * unit / s.costUnit, c.Whole})
	}
	next, count := slices.Clone(s.start), s.start[len(p.Columns)]
	s.row, s.entry = make([]int32, count, int(count)+len(p.Rows)), make([]float64, count, int(count)+len(p.Rows))
	for i, r := range p.Rows {
		unit := s.rowUnits[i]
		for _, t := range r.Terms {
			s.row[next[t.Column]], s.entry[next[t.Column]] = int32(i), t.Factor*s.columnUnits[t.Column]/unit
			next[t.Column]++
		}
		if s.right[i] = min(max(0, r.Lower), r.Upper) / unit; r.Lower < r.Upper {
			s.add(i, -1, Column{Lower: r.Lower/unit - s.right[i], Upper: r.Upper/unit - s.right[i]})
		}
		for side, limit := range [2]float64{r.Upper, r.Lower} {
			if r.Penalty > 0 && finite(limit) {
				s.add(i, float64(2*side-1), Column{Upper: math.Inf(1), Cost: r.Penalty * unit / s.costUnit})
			}
		}
	}
	return s
}

func (s *standard) add(row int, entry float64, c Column) {
	s.columns, s.row, s.entry = append(s.columns, c), append(s.row, int32(row)), append(s.entry, entry)
	s.start = append(s.start, int32(len(s.row)))
}

// findUnits balances the entries of the rows and the columns, and then takes the size of the unknowns and of the cost from their medians.
// All units are powers of two, so that scaling rounds nothing.
func (s *standard) findUnits(p *Problem) {
	const passes = 4
	s.columnUnits, s.rowUnits = slices.Repeat([]float64{1}, len(p.Columns)), slices.Repeat([]float64{1}, len(p.Rows))
	extremes := make([][2]float64, len(p.Columns))
	for range passes {
		for j := range extremes {
			extremes[j] = [2]float64{math.Inf(1), 0}
		}
		for i, r := range p.Rows {
			least, most := math.Inf(1), 0.0
			for _, t := range r.Terms {
				entry := math.Abs(t.Factor) * s.columnUnits[t.Column]
				least, most = min(least, entry), max(most, entry)
			}
			s.rowUnits[i] = middle(least, most)
			for _, t := range r.Terms {
				entry, e := math.Abs(t.Factor)/s.rowUnits[i], &extremes[t.Column]
				e[0], e[1] = min(e[0], entry), max(e[1], entry)
			}
		}
		for j, e := range extremes {
			s.columnUnits[j] = 1 / middle(e[0], e[1])
		}
	}
	var sizes, costs histogram
	for i, r := range p.Rows {
		sizes.add(min(max(0, r.Lower), r.Upper) / s.rowUnits[i])
	}
	for j, c := range p.Columns {
		if width := (c.Upper - c.Lower) / s.columnUnits[j]; sizes.count < 2 || width < 1e4*sizes.last {
			sizes.counts[exponent(width)] += min(1, exponent(width))
		}
	}
	size := sizes.quantile(0.5)
	for i := range s.rowUnits {
		s.rowUnits[i] *= size
	}
	for j, c := range p.Columns {
		s.columnUnits[j] *= size
		costs.add((math.Abs(c.Cost) + c.Square*s.columnUnits[j]) * s.columnUnits[j])
	}
	for i := 0; i < len(p.Rows) && costs.count == 0; i++ {
		costs.add(p.Rows[i].Penalty * s.rowUnits[i])
	}
	s.costUnit = costs.quantile(0.75)
}

// middle is a power of two between two sizes. An entry that is far below the largest says nothing of the units.
func middle(least, most float64) float64 {
	if most == 0 {
		return 1
	}
	_, e := math.Frexp(math.Sqrt(max(least, 1e-6*most)) * math.Sqrt(most))
	return math.Ldexp(1, e-1)
}

// histogram counts numbers by their binary exponents. Those that are zero or not finite are left out.
type histogram struct {
	counts [2048]int
	count  int
	// last is the largest so far.
	last float64
}

func exponent(x float64) int { return int(math.Float64bits(x)>>52&2047) % 2047 }

func (h *histogram) add(x float64) {
	if e := exponent(x); e > 0 {
		h.counts[e], h.count, h.last = h.counts[e]+1, h.count+1, max(h.last, math.Abs(x))
	}
}

// quantile is a power of two that about a share of the numbers are below, or 1 if there are none.
func (h *histogram) quantile(share float64) float64 {
	total := 0
	for _, count := range h.counts {
		total += count
	}
	for e, below := 1, 0; e < len(h.counts) && total > 0; e++ {
		if below += h.counts[e]; float64(below) >= share*float64(total) {
			return math.Ldexp(1, e-1023)
		}
	}
	return 1
}

// rowsOf lists those in which a column has an entry.
func (s *standard) rowsOf(j int) []int32 { return s.row[s.start[j]:s.start[j+1]] }

// worth is that of a column at some prices of the rows.
func (s *standard) worth(j int, prices []float64) (sum float64) {
	for k := s.start[j]; k < s.start[j+1]; k++ {
		sum += s.entry[k] * prices[s.row[k]]
	}
	return sum
}

// spread adds a multiple of a column to some rows.
func (s *standard) spread(rows []float64, j int, factor float64) {
	for k := s.start[j]; k < s.start[j+1]; k++ {
		rows[s.row[k]] += factor * s.entry[k]
	}
}
