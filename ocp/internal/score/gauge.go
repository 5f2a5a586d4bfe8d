package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// Gauge measures a cost by the terms that the unknowns can change. A constant adds nothing, nor
// does a term count for more than the unknowns can change it by.
type Gauge struct {
	model          *shooting.Model
	running, point *expr.Program
	// The widths are by how much each term can change.
	runningWidths, pointWidths []float64
}

// NewGauge takes the typical sizes of the unknowns from a transcription.
func (s *Score) NewGauge(t *shooting.Transcription) *Gauge {
	m := s.Model
	varying := func(root expr.ID, unknowns []expr.ID) []expr.ID {
		terms := m.Graph.Terms(root)
		varies := m.Graph.Varying(unknowns, terms...)
		return slices.DeleteFunc(terms, func(id expr.ID) bool { return !varies[id] })
	}
	running, point := varying(m.Stated, m.Inputs()[1:]), varying(s.Cost, m.PointInputs())
	gauge := &Gauge{m, m.Graph.Program(m.Inputs(), running), m.Graph.Program(m.PointInputs(), point), t.RunningWidths(running...), t.PointWidths(point...)}
	if m.FreeEnd { // whatever runs for longer costs more
		gauge.running, gauge.runningWidths = m.Graph.Program(m.Inputs(), append(running, m.Stated)), append(gauge.runningWidths, math.Inf(1))
	}
	floats.Scale(m.End-m.Start, gauge.runningWidths)
	return gauge
}

// Size adds up the terms on a trajectory, whose point values are x, without their signs.
func (g *Gauge) Size(tr *shooting.Trajectory, x []float64) (size float64) {
	add := func(value, width float64) {
		if value = min(math.Abs(value), width); finite(value) {
			size += value
		}
	}
	sums := make([]float64, len(g.runningWidths))
	for k := 0; k < len(tr.Time)-1 && len(sums) > 0; k++ {
		length := tr.Time[k+1] - tr.Time[k]
		tr.Load(g.running.In(), k)
		g.running.In()[0] += length / 2
		g.running.Run()
		for i := range sums {
			sums[i] += length * math.Abs(g.running.Out(i))
		}
	}
	for i, sum := range sums {
		add(sum, g.runningWidths[i])
	}
	g.point.Eval(nil, x)
	for i, width := range g.pointWidths {
		add(g.point.Out(i), width)
	}
	return size
}

// Least is the size of a cost whose terms all vanish at the answer: a share of what the smallest of them can come to.
// It is +Inf if the unknowns change nothing.
func (g *Gauge) Least() float64 {
	const share = 1.0 / 30
	least := math.Inf(1)
	for _, width := range slices.Concat(g.runningWidths, g.pointWidths) {
		if width > 0 {
			least = min(least, width)
		}
	}
	return share * least
}
