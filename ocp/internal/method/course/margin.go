package course

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// withMargin returns the problem in which the states may be off by a margin, and still keep out of the obstacles that are conditions and pass the
// targets that must be passed. The solves of the routes see to the jumps of the score.
func (p *Problem) withMargin(margin float64) (wide *Problem, warnings []string) {
	if margin == 0 {
		return p, nil
	}
	wide = new(*p)
	wide.base, wide.regions = p.base.Clone(), slices.Clone(p.regions)
	for i, r := range p.regions {
		if !r.jumps {
			continue
		}
		var own float64
		if wide.regions[i], own = r.widest(wide.base, margin); own < margin {
			warnings = append(warnings, fmt.Sprintf("the margin from %s is cut to %.3g, since the path starts or ends near it", r.name, own))
		}
	}
	if p.hasZones() {
		warnings = append(warnings, "the margin is not kept from the edges of a zone, since a path may cross those")
	}
	g := wide.base.Graph
	for i, row := range wide.base.Point[:len(p.Written.Point)] {
		if row.Condition || row.Lower == row.Upper || !slices.ContainsFunc(p.passings, func(own passing) bool { return g.Depends(own.readings, row.Node) }) {
			continue
		}
		holds := expr.One
		if finite(row.Lower) {
			holds = g.Binary(expr.LessEq, g.Const(row.Lower), row.Node)
		}
		if finite(row.Upper) {
			holds = g.Binary(expr.And, holds, g.Binary(expr.LessEq, row.Node, g.Const(row.Upper)))
		}
		wide.base.Point[i] = model.Constraint{Name: row.Name, Node: holds, Lower: 1, Upper: inf, Condition: true}
	}
	return wide, warnings
}

// widest returns an obstacle with a margin, or with the part of that which leaves a given start and end outside.
func (r region) widest(m *model.Model, margin float64) (region, float64) {
	x, y := m.States[r.axes[0]], m.States[r.axes[1]]
	holdsEnd := func(c plane.Convex) bool {
		return c.Depth(r2.Vec{X: x.Initial, Y: y.Initial}) > -10*r.room || c.Depth(r2.Vec{X: x.Final, Y: y.Final}) > -10*r.room
	}
	for half := margin; half > r.room; half /= 2 {
		wide := r
		if wide.widen(m, half); !slices.ContainsFunc(wide.pieces, holdsEnd) || r.idle != expr.Zero && slices.ContainsFunc(r.pieces, holdsEnd) {
			return wide, half
		}
	}
	return r, 0
}

// widen adds a square to an obstacle. A disc becomes the least one of its shape that holds that sum.
func (r *region) widen(m *model.Model, half float64) {
	if r.rim == expr.Zero {
		r.pieces = slices.Clone(r.pieces)
		for i, piece := range r.pieces {
			r.pieces[i] = piece.PlusSquare(half)
		}
		r.corners = plane.Corners(r.pieces, r.room/10)
		return
	}
	g, e := m.Graph, &r.ellipse
	scale := 1 + max(e.Reach(r2.Add(e.Centre, r2.Vec{X: half, Y: half})), e.Reach(r2.Add(e.Centre, r2.Vec{X: half, Y: -half})))
	var position, shrunk []expr.ID
	for j, centre := range [2]float64{e.Centre.X, e.Centre.Y} {
		x := m.States[r.axes[j]].Node
		position, shrunk = append(position, x), append(shrunk, g.Add(g.Const(centre), g.Scale(1/scale, g.Sub(x, g.Const(centre)))))
	}
	e.Axes = [2]r2.Vec{r2.Scale(scale, e.Axes[0]), r2.Scale(scale, e.Axes[1])}
	r.rim, r.pieces = g.Replace(r.rim, position, shrunk), []plane.Convex{e.Outline(1)}
}
