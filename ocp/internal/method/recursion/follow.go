package recursion

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// This file follows the costs to come forward from the start.

// plan is the way that a sweep finds best.
type plan struct {
	// values holds each variable on each stage, and the store on each node. Options holds those of each machine.
	values  [][]float64
	options [][]int
	// slopes holds that of the cost to come on each node.
	slopes []float64
	// cost is the whole, and noise the most that rounding has made of it.
	cost, noise float64
	// leans is set if it comes near an edge that an error may cross, and lost if tangents have led it astray.
	leans, lost bool
}

// decision is the best of one stage.
type decision struct {
	choice choice
	mode   int
	// value has the cost to come in it, and cost has not.
	value, cost, y float64
	plane          plane
	z              []float64
	leans          bool
}

var errDeadEnd = errors.New("rounding has led the best way to a dead end")

// follow takes the best move on each stage.
func (w *sweep) follow(ctx context.Context) (*plan, error) {
	n := w.Stages()
	p := &plan{slopes: make([]float64, n+1), cost: w.constant}
	for j := range w.variables {
		p.values = append(p.values, make([]float64, n+1-min(j, 1)))
	}
	for range w.machines {
		p.options = append(p.options, make([]int, n))
	}
	d := decision{mode: w.first, z: make([]float64, len(w.variables))}
	_, d.y = w.least()
	defer w.restore(slices.Clone(w.stage.Variables), slices.Clone(w.node.Variables))
	w.stage.Variables[0].Slices, w.node.Variables[0].Slices = 0, 0
	for k := 0; ; k++ {
		x := snap(d.y, w.bounds.Lo, w.bounds.Hi, piecewise.Rounding*float64(w.splitter.scale))
		if k == 0 && finite(w.initial) {
			x = w.initial
		} else if k == n && finite(w.final) && !w.bent {
			x = w.final
		}
		left, right := w.splitter.scale.Slopes(w.toCome[k][d.mode], x)
		p.values[0][k], p.slopes[k] = x, min(max(-d.plane.y, min(left, right)), max(left, right))+0
		w.stand(k, x)
		if w.scoreAt(x, p); k == n {
			break
		} else if k%1024 == 1023 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if mode := d.mode; !w.decide(&d, x, mode) && !(w.bent && w.recover(&d, x, mode, p)) {
			return nil, errors.Join(w.err, errDeadEnd)
		} else if w.bent {
			w.refine(&d, mode)
		}
		for j := 1; j < len(d.z); j++ {
			p.values[j][k] = d.z[j]
		}
		for i := range p.options {
			p.options[i][k] = d.choice.options[i]
		}
		p.pay(d.cost, (math.Abs(d.plane.x)+math.Abs(d.plane.y))*float64(w.splitter.scale), d.leans)
	}
	p.cost += w.end(d.mode)
	return p, w.err
}

// stand turns to node k, with the store at x but for rounding.
func (w *sweep) stand(k int, x float64) {
	near := 4 * piecewise.Rounding * max(float64(w.splitter.scale), math.Abs(x))
	w.load(k, interval.Interval{Lo: x - near, Hi: x + near})
}

// scoreAt adds the cost on the node to a plan.
func (w *sweep) scoreAt(x float64, p *plan) {
	if len(w.everyNode)+len(w.nodes[w.k]) == 0 {
		return
	}
	least, cost, near := math.Inf(1), 0.0, false
	w.pieces(func(piece piecewise.Piece, penalty float64) {
		if v := piece.At(x); v+penalty < least {
			least, cost, near = v+penalty, v, leans(w.node, []float64{x})
		}
	})
	p.pay(cost, 0, near)
}

// pay adds a cost, which is a difference of numbers of some size.
func (p *plan) pay(cost, size float64, leans bool) {
	p.cost, p.noise, p.leans = p.cost+cost, p.noise+1e-7*math.Abs(cost)+1e-11*size, p.leans || leans
}

// decide finds the best choice and move from a store and a mode, and reports whether there is any.
func (w *sweep) decide(d *decision, x float64, mode int) bool {
	d.value = math.Inf(1)
	for _, c := range w.choices {
		w.try(d, x, mode, c)
	}
	return finite(d.value)
}

// try takes the best move of a choice, if that is better than the decision so far.
func (w *sweep) try(d *decision, x float64, mode int, c choice) {
	next, fee := w.after(mode, c)
	if next < 0 || len(w.toCome[w.k+1][next]) == 0 {
		return
	}
	w.moves(c, func(m *move, penalty float64) {
		value, y, on := m.best(w.splitter.scale, x, w.toCome[w.k+1][next])
		if value += fee + penalty; !(value < d.value-piecewise.Rounding*math.Abs(value)) {
			return
		}
		if w.unsure {
			y = w.overshoot(m, x, y, w.toCome[w.k+1][next])
		}
		cost := on.x*x + on.y*y + on.constant
		w.lift(d.z, x, y, cost)
		*d = decision{c, next, value, cost + fee, y, on, d.z, leans(w.stage, d.z)}
	})
}

// lift finds the controls of the move at hand.
func (w *sweep) lift(z []float64, x, y, cost float64) {
	w.lifted = append(w.lifted[:0], x, y, cost)
	for range z[1:] {
		w.lifted = append(w.lifted, 0)
	}
	w.system.Lift(w.lifted)
	for j := range z {
		if z[j] = w.lifted[column(j)]; j > 0 {
			z[j] = snap(z[j], w.stage.Box[j].Lo, w.stage.Box[j].Hi, 16*piecewise.Rounding*w.sizes[j].size)
		}
	}
}

// snap moves a value into a range, and onto an end or onto zero if it is near.
func snap(x, lo, hi, near float64) float64 {
	switch {
	case x <= lo+near:
		return lo
	case x >= hi-near:
		return hi
	case math.Abs(x) <= near:
		return 0
	}
	return x
}
