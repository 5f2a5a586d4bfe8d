package shooting

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// cone is a term of the Mayer cost that is a distance. Its minimum is often at
// its tip, where it has no derivative. But sqrt(q) is the least of
// (q / r + r) / 2 over r > 0, which is smooth, so the radius r becomes a
// constant state.
type cone struct {
	// term is factor * root.
	term, root expr.ID
	factor     float64
	state      int
	scale      float64
}

func (t *Transcription) findCones(firstState int) {
	g := t.model.Graph
	for _, term := range t.terms {
		c := cone{term: term, root: term, factor: 1, state: firstState + len(t.cones)}
		if factor, root, ok := g.Multiple(term); ok {
			c.factor, c.root = factor, root
		}
		if c.factor > 0 && kink.IsDistance(g, c.root) {
			t.cones = append(t.cones, c)
		}
	}
}

func (t *Transcription) boundCones() {
	for i := range t.cones {
		c := &t.cones[i]
		c.scale = stage.PowerOfTwo(t.PointVariation(t.model.Graph, c.root)[0])
		node, _ := t.lastNode(t.model.Graph, c.root)
		t.lower[node*t.shape.NodeSize()+c.state] = 0
	}
}

func (t *Transcription) packCones(z []float64, tr *Trajectory) {
	for _, c := range t.cones {
		distance := []float64{0}
		t.model.Graph.Program(t.model.PointInputs(), []expr.ID{c.root}).Eval(distance, t.PointValues(tr))
		for i := c.state; i < len(z); i += t.shape.NodeSize() {
			z[i] = math.Hypot(distance[0]/c.scale, 0.1)
		}
	}
}

// lift returns the smooth form of a cone, in the variables of its node.
func (b *pointBuilder) lift(c cone) expr.ID {
	g := b.g
	_, square := b.localize(g.Square(c.root))
	radius := g.Scale(c.scale, b.x[c.state])
	return g.Scale(c.factor/2, g.Add(g.Div(square, radius), radius))
}
