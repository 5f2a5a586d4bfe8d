package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// peak is a term of the Mayer cost that is the greatest of some smooth faces. It becomes a
// constant state, which each face keeps below it.
type peak struct {
	faces []expr.ID
	state int
	scale float64
}

func (t *Transcription) packPeaks(z []float64, tr *Trajectory) {
	for _, p := range t.peaks {
		values := make([]float64, len(p.faces))
		t.model.Graph.Program(t.model.PointInputs(), p.faces).Eval(values, t.PointValues(tr))
		for i := p.state; i < len(z); i += t.shape.NodeSize() {
			z[i] = slices.Max(values)/p.scale + 0.1
		}
	}
}

// addPeaks adds their rows, and their states to the cost at the last node.
func (b *pointBuilder) addPeaks(costs map[int]expr.ID) {
	t, g := b.t, b.g
	for _, p := range t.peaks {
		for _, face := range p.faces {
			node, id := b.localize(face)
			row := Constraint{Name: "the Mayer cost", Node: g.Sub(g.Scale(1/p.scale, id), b.x[p.state]), Lower: math.Inf(-1)}
			b.rows = append(b.rows, pointRow{Constraint: row, node: node, scale: p.scale})
		}
		costs[t.shape.Stages] = g.Add(costs[t.shape.Stages], g.Scale(p.scale/t.scale.cost, b.x[p.state]))
	}
}

// freeTops lists the states that stand in for the peak of a running formula, and have no bound anywhere near.
func (t *Transcription) freeTops() (states []int) {
	const far = 100
	m := t.model
	for _, row := range m.Path {
		if row.Tops == expr.Zero {
			continue
		} else if i := slices.Index(Nodes(m.States), row.Tops); m.States[i].Upper > far*t.scale.variable[i] && !slices.Contains(states, i) {
			states = append(states, i)
		}
	}
	return states
}
