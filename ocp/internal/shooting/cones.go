package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// cone is a term of the Mayer cost that is a distance. Its minimum is often at
// its tip, where it has no derivative. But sqrt(q) is the least of
// (q / r + r) / 2 over r > 0, which is smooth, so the radius r becomes a
// constant state.
type cone struct {
	// term is a multiple of root. It is Zero for one of the tips, whose terms only an objective has.
	term, root expr.ID
	state      int
	scale      float64
}

func (t *Transcription) findCones(firstState int) {
	g := t.model.Graph
	for _, term := range t.terms {
		if factor, root := multipleOf(g, term); factor > 0 && kink.IsDistance(g, root) {
			t.cones = append(t.cones, cone{term: term, root: root, state: firstState + len(t.cones)})
		}
	}
	for _, root := range t.model.Tips {
		t.cones = append(t.cones, cone{root: root, state: firstState + len(t.cones)})
	}
}

func multipleOf(g *expr.Graph, term expr.ID) (factor float64, root expr.ID) {
	if factor, root, ok := g.Multiple(term); ok {
		return factor, root
	}
	return 1, term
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

// addTerms adds those of the cost to their nodes, each cone in its smooth form. A radius that none reads rests at 1.
func (b *pointBuilder) addTerms(costs map[int]expr.ID, terms []expr.ID) {
	t, g, used := b.t, b.g, make([]bool, len(b.t.cones))
	for _, term := range terms {
		if term == expr.Zero {
			continue
		}
		node, id := b.localize(term)
		factor, root := multipleOf(g, term)
		if i := slices.IndexFunc(t.cones, func(c cone) bool { return c.term == term || c.term == expr.Zero && c.root == root && factor > 0 }); i >= 0 {
			_, square := b.localize(g.Square(root))
			radius := g.Scale(t.cones[i].scale, b.x[t.cones[i].state])
			id, used[i] = g.Scale(factor/2, g.Add(g.Div(square, radius), radius)), true
		}
		costs[node] = g.Add(costs[node], g.Scale(1/t.scale.cost, id))
	}
	for i, c := range t.cones {
		if node, _ := t.lastNode(g, c.root); !used[i] {
			costs[node] = g.Add(costs[node], g.Square(g.Sub(b.x[c.state], expr.One)))
		}
	}
}
