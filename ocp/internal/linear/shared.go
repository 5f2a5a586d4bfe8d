package linear

import (
	"maps"
	"math"
	"slices"
)

// This file tells what the parts of a model share from what is their own.

// SharedRow reports whether a row has come from a shared term.
func (p *Program) SharedRow(i int) bool { return p.Families[p.RowLabels[i].Family].Shared }

// Owners returns the part that each column belongs to, or -1, given that of each variable.
func (p *Program) Owners(ofVariables []int) []int {
	owners := slices.Repeat([]int{-1}, len(p.Columns))
	for _, s := range p.Series {
		for k := range s.Count {
			owners[s.First+k] = ofVariables[s.Variable]
		}
	}
	for changed := true; changed; {
		changed = false
		for i, r := range p.Rows {
			owner := -1
			for k := 0; k < len(r.Terms) && !p.SharedRow(i); k++ {
				owner = max(owner, owners[r.Terms[k].Column])
			}
			for k := 0; k < len(r.Terms) && owner >= 0; k++ {
				changed, owners[r.Terms[k].Column] = changed || owners[r.Terms[k].Column] < 0, owner
			}
		}
	}
	return owners
}

// SharedPeaks lists the readings that are peaks with a shared column.
func (p *Program) SharedPeaks() []int { return slices.Sorted(maps.Keys(p.peaks)) }

// PeakColumn is that of one.
func (p *Program) PeakColumn(reading int) int32 { return p.peaks[reading] }

// Ceiling is the highest that it can be while the other columns of the whole horizon stay as they are at a point, and the cost does not rise.
func (p *Program) Ceiling(reading int, x []float64) float64 {
	j, ceiling := p.peaks[reading], math.Inf(1)
	if p.Columns[j].Cost > 0 {
		return x[j]
	}
	for i, r := range p.Rows {
		for k := 0; k < len(r.Terms) && p.RowLabels[i].Stage < 0; k++ {
			if t := r.Terms[k]; t.Column == j && t.Factor > 0 {
				ceiling = min(ceiling, x[j]+(r.Upper-r.At(x))/t.Factor)
			} else if t.Column == j {
				ceiling = min(ceiling, x[j]+(r.Lower-r.At(x))/t.Factor)
			}
		}
	}
	return ceiling
}
