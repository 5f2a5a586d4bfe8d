package shooting

import (
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// This file measures formulas by their enclosures, which see jumps as well as slopes.

// typicalRange is where a variable is expected: within its bounds, and within twice its scale.
func typicalRange(v Variable, scale float64) interval.Interval {
	return interval.Interval{Lo: v.clamp(-2 * scale), Hi: v.clamp(2 * scale)}
}

// PointWidths returns by how much the unknowns can change some point functions, while they keep their typical sizes.
func (t *Transcription) PointWidths(roots ...expr.ID) []float64 {
	m := t.model
	var box []interval.Interval
	for i, scale := range t.PointScales() {
		box = append(box, typicalRange(m.PointVariable(i), scale))
	}
	return widths(interval.Over(m.Graph, m.PointInputs(), box, roots...), roots)
}

// RunningWidths does the same for running formulas.
func (t *Transcription) RunningWidths(roots ...expr.ID) []float64 {
	m := t.model
	box := []interval.Interval{{Lo: m.Start, Hi: m.End}}
	for j, v := range m.variables() {
		box = append(box, typicalRange(v, t.scale.variable[j]))
	}
	return widths(interval.Over(m.Graph, m.Inputs(), box, roots...), roots)
}

func widths(values []interval.Interval, roots []expr.ID) (widths []float64) {
	for _, id := range roots {
		widths = append(widths, max(0, values[id].Hi-values[id].Lo))
	}
	return widths
}
