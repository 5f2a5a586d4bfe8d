package course

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file finds the zones: the regions that only charge or slow.

// findZones looks in the dynamics, the running cost and the integral constraints for the conditions on two states that a path does well to avoid.
func (p *Problem) findZones() {
	m := p.Written
	g, roots := m.Graph, slices.Concat(m.Rates, model.Functions(m.Integral), []expr.ID{m.Lagrange})
	if len(m.States) < 2 || m.Jumps(roots...) == nil {
		return
	}
	choices, reached := rewrite.Classify(m, true), map[expr.ID]bool{}
	for _, root := range roots {
		reached[root] = true
	}
	for _, id := range slices.Backward(g.Reach(roots...)) {
		n := g.Node(id)
		if !reached[id] {
			continue
		} else if r, ok := p.zoneOf(id); ok && !slices.Contains(choices.Continuous, id) {
			p.regions = append(p.regions, r)
			p.edit()
			continue
		}
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			reached[a] = true
		}
	}
}

func (p *Problem) zoneOf(id expr.ID) (r region, ok bool) {
	m := p.Written
	g, op := m.Graph, m.Graph.Node(id).Op
	if !op.IsCondition() || op == expr.Not {
		return r, false
	} else if r.axes, ok = axesOf(m, id); !ok {
		return r, false
	}
	r.name, r.zone, r.phases = "a zone", id, slices.Repeat([]bool{true}, len(m.Phases))
	x, y := m.States[r.axes[0]], m.States[r.axes[1]]
	if op.Jumps() {
		if sign, isRound := r.round(m, g.Argument(id)); isRound {
			r.inside = max(sign, 0)
			return r, p.hinders(r)
		}
	}
	holds, fails, ok := plane.Pieces(g, x.Node, y.Node, id, 1, inf, sizeOf(x, y))
	if r.pieces, r.inside = holds, 1; !p.hinders(r) {
		r.pieces, r.inside, fails = fails, 0, holds
	}
	return r, ok && len(fails) > 1 && r.pieces != nil && p.hinders(r)
}

// hinders reports whether a zone can only add to the cost and strain the integral constraints, and whether the path is no faster in it at a few points.
func (p *Problem) hinders(r region) bool {
	m := p.Written
	g, level := m.Graph, m.Graph.Var()
	roots := append([]expr.ID{m.Lagrange}, model.Capped(g, m.Integral)...)
	inputs, box := append(m.Inputs(), level), append(m.Box(), interval.Interval{Hi: 1})
	for _, root := range g.Template(roots...).With([]expr.ID{r.zone}, []expr.ID{g.Add(g.Scale(2*r.inside-1, level), g.Const(1-r.inside))}) {
		if g.Depends([]expr.ID{level}, root) {
			if sides, _ := monotone.Of(g, interval.Over(g, inputs, box, root), root); sides[level]&monotone.Downward != 0 {
				return false
			}
		}
	}
	if slices.ContainsFunc(m.Readings, func(reading model.Reading) bool { return g.Depends([]expr.ID{r.zone}, reading.Of) }) {
		return false
	}
	speeds := g.Program(inputs, g.Template(m.Rates[r.axes[0]], m.Rates[r.axes[1]]).With([]expr.ID{r.zone}, []expr.ID{level}))
	speed := func(share, truth float64) float64 {
		for j, span := range box {
			if speeds.In()[j] = min(max(share, span.Lo), span.Hi); finite(span.Hi - span.Lo) {
				speeds.In()[j] = span.Lo + share*(span.Hi-span.Lo)
			}
		}
		speeds.In()[len(box)-1] = truth
		speeds.Run()
		return math.Hypot(speeds.Out(0), speeds.Out(1))
	}
	return !slices.ContainsFunc([]float64{0.2, 0.6, 0.9}, func(share float64) bool { return speed(share, r.inside) > speed(share, 1-r.inside) })
}
