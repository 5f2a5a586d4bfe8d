package staged

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file puts lags in place of the hidden controls that stand for previous(u). So
// they add no unknown and no mode, and a relaxation keeps the link exactly.

// readPrevious comes once the choices have their weights, and while the model's controls keep their places.
// It returns a choice that is yet to be mixed for each hidden control that is discrete.
func (b *builder) readPrevious() (echoes []*Choice, err error) {
	if !b.m.ReadsPrevious() {
		return nil, nil
	} else if err := b.needGrid(); err != nil {
		return nil, err
	}
	var from, to []expr.ID
	for _, hidden := range b.m.Controls[len(b.m.OwnControls()):] {
		if i := slices.IndexFunc(b.Choices, func(ch *Choice) bool { return ch.Control == hidden.Of }); i >= 0 {
			ch := b.Choices[i]
			echoes = append(echoes, &Choice{Values: ch.Values, Stepped: ch.Stepped, node: hidden.Node, weights: b.earlier(ch, ch.weights)})
			b.recall(echoes[len(echoes)-1].weights...)
		} else {
			from, to = append(from, hidden.Node), append(to, b.preceding(hidden.Of))
		}
	}
	if from != nil {
		b.drop(from...)
		b.rewriteAside(func(id expr.ID) expr.ID { return b.g.Replace(id, from, to) })
		b.rewriteRunning(func(id expr.ID, _ bool) expr.ID { return b.g.Replace(id, from, to) })
	}
	return echoes, nil
}

// preceding is continuous control i on the interval before. Without a value before the start, the first interval reads its own.
func (b *builder) preceding(i int) expr.ID {
	g, u := b.g, b.Controls[i]
	state := b.lagOf(u, false)
	lag := b.States[state].Node
	if b.recall(lag); !math.IsNaN(b.m.Controls[i].Before) {
		return lag
	}
	first := make([]float64, b.grid.Intervals())
	first[0] = 1
	own := b.Stepwise(b.grid, first)
	return g.AddMul(g.Mul(g.Sub(expr.One, own), lag), own, u.Node)
}

// recall marks the lags that the model's own formulas read.
func (b *builder) recall(lags ...expr.ID) {
	for i, x := range b.States {
		b.States[i].Recalled = x.Recalled || slices.Contains(lags, x.Node)
	}
}

// drop removes some controls, for which something else is about to stand. The rows that read them still belong to the intervals.
func (b *builder) drop(controls ...expr.ID) {
	for i, row := range b.Path {
		b.Path[i].Leading = row.Leading || b.g.Depends(controls, row.Node)
	}
	b.Controls = slices.DeleteFunc(b.Controls, func(u shooting.Variable) bool { return slices.Contains(controls, u.Node) })
}
