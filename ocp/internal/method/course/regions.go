package course

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// region is a part of the plane of two states: an obstacle, or a zone in which the path pays more or is slower.
type region struct {
	name string
	axes [2]int
	// pieces cover it. That of a disc is only an outline: rim is then the running formula that is negative inside. Otherwise it is Zero.
	pieces  []plane.Convex
	corners []plane.Corner
	rim     expr.ID
	ellipse plane.Ellipse
	// zone is Zero for an obstacle. Otherwise it is the condition that has the value inside within the region.
	zone   expr.ID
	inside float64
	// An obstacle counts in the phases that are marked, and while the condition idle, which reads only the time, does not hold.
	phases []bool
	idle   expr.ID
	// solid is set if it counts between the nodes too, and jumps if its constraint is a condition.
	solid, jumps bool
	// room is the distance that a path keeps from it, for the sake of a solve's tolerance.
	room float64
}

// findRegions takes the obstacles out of the path constraints. Unless the grid is fine, it takes only the discs. It takes the walls of an arena only from a model that is a course anyway.
func (p *Problem) findRegions(fine, course bool) {
	m := p.Written
	var left []model.Constraint
	for i, row := range m.Path {
		if found, rest := p.obstaclesOf(row, fine); len(found) > 0 && (course || slices.ContainsFunc(found, func(r region) bool { return !r.isWall() })) {
			p.regions, left = append(p.regions, found...), append(left, rest...)
		} else {
			left, p.foreign = append(left, row), append(p.foreign, i)
		}
	}
	if p.regions != nil {
		p.edit().Path = left
	}
	if fine && !p.onGrid {
		p.findZones()
	}
	for i := range p.regions {
		r := &p.regions[i]
		if r.room = p.roomIn(r.axes); r.rim == expr.Zero {
			r.corners = plane.Corners(r.pieces, r.room/10)
		}
	}
}

// isWall reports whether the region is a half-plane, which has no sides to choose from.
func (r *region) isWall() bool {
	return len(r.pieces) == 1 && len(slices.DeleteFunc(slices.Clone(r.pieces[0].Edges), func(l plane.Line) bool { return l.Far })) == 1
}

// axesOf returns the two states that a formula reads, if it reads nothing else.
func axesOf(m *model.Model, id expr.ID) (axes [2]int, ok bool) {
	read := expr.Marked(m.Graph.Reads(m.Inputs(), id))
	read = slices.DeleteFunc(read, func(j int) bool { return m.Graph.Fixed(m.Inputs()[j]) })
	if len(read) != 2 || read[0] == 0 || read[1] > len(m.States) {
		return axes, false
	}
	return [2]int{read[0] - 1, read[1] - 1}, true
}

// obstaclesOf returns those of a path constraint, and the rows that say the rest of it.
func (p *Problem) obstaclesOf(row model.Constraint, fine bool) (found []region, rest []model.Constraint) {
	m := p.Written
	if row.Code || row.Lower == row.Upper || len(expr.Marked(m.Graph.Reads(model.Nodes(m.States), row.Node))) < 2 || m.Graph.Depends(m.ControlNodes(), row.Node) {
		return nil, nil
	}
	var nodes []expr.ID
	for phase := range m.Phases {
		nodes = append(nodes, m.Graph.Replace(row.Node, []expr.ID{m.Phase}, []expr.ID{m.Graph.Const(float64(phase))}))
	}
	for phase, node := range nodes {
		if slices.Index(nodes, node) < phase || row.Names != nil && row.Names[phase] == "" {
			continue
		}
		r := region{name: row.Name, solid: row.Solid, jumps: row.Condition}
		if row.Names != nil {
			r.name = row.Names[phase]
		}
		for _, other := range nodes {
			r.phases = append(r.phases, other == node)
		}
		r.idle, node = waived(m, row, node)
		for _, part := range conjuncts(m.Graph, node, row.Condition) {
			own := row
			axes, planar := axesOf(m, node)
			if own.Node = part; !planar {
				axes, planar = axesOf(m, part)
			}
			if r.axes = axes; planar && r.outline(m, own, fine) {
				found = append(found, r)
			} else if len(m.Phases) > 1 || r.idle != expr.Zero {
				return nil, nil
			} else {
				own.Solid, rest = false, append(rest, own)
			}
		}
	}
	return found, rest
}

// waived splits the formula of a row into a condition on the time under which it holds by itself, and the rest.
func waived(m *model.Model, row model.Constraint, node expr.ID) (idle, rest expr.ID) {
	g, n := m.Graph, m.Graph.Node(node)
	timely := func(id expr.ID) bool { return !g.Depends(append(m.Unknowns(), m.FreeEnds()...), id) }
	if v, fixed := g.Value(n.B); n.Op == expr.If && timely(n.A) && fixed && v >= row.Lower && v <= row.Upper {
		return n.A, n.C
	} else if n.Op != expr.Or || !timely(n.A) && !timely(n.B) {
		return expr.Zero, node
	} else if timely(n.B) {
		n.A, n.B = n.B, n.A
	}
	idle, rest = waived(m, row, n.B)
	return g.Binary(expr.Or, idle, n.A), rest
}

// conjuncts lists the conditions that must all hold for one to hold, if a formula is a condition.
func conjuncts(g *expr.Graph, id expr.ID, isCondition bool) []expr.ID {
	n := g.Node(id)
	if inner := g.Node(n.A); isCondition && n.Op == expr.Not && inner.Op == expr.Or {
		n = expr.Node{Op: expr.And, A: g.Unary(expr.Not, inner.A), B: g.Unary(expr.Not, inner.B)}
	}
	if !isCondition || n.Op != expr.And {
		return []expr.ID{id}
	}
	return append(conjuncts(g, n.A, true), conjuncts(g, n.B, true)...)
}

// outline gives a region the shape in which a row is broken. It reports false unless that has sides to choose from, or is the wall of a condition.
func (r *region) outline(m *model.Model, row model.Constraint, fine bool) bool {
	g, x, y := m.Graph, m.States[r.axes[0]], m.States[r.axes[1]]
	rim := expr.Zero
	switch n := g.Node(row.Node); {
	case row.Condition && (n.Op == expr.Less || n.Op == expr.LessEq):
		rim = g.Argument(row.Node)
	case row.Condition && n.Op == expr.Not && g.Node(n.A).Op.Jumps():
		rim = g.Neg(g.Argument(n.A))
	case !row.Condition && !finite(row.Upper):
		rim = g.Sub(row.Node, g.Const(row.Lower))
	case !row.Condition && !finite(row.Lower):
		rim = g.Sub(g.Const(row.Upper), row.Node)
	}
	if sign, isRound := r.round(m, rim); isRound {
		return sign < 0
	} else if !fine || len(g.Rough([]expr.ID{x.Node, y.Node}, row.Node)) == 0 {
		return false
	}
	free, blocked, ok := plane.Pieces(g, x.Node, y.Node, row.Node, row.Lower, row.Upper, sizeOf(x, y))
	r.pieces, r.rim = blocked, expr.Zero
	return ok && blocked != nil && (len(free) > 1 || row.Condition && r.isWall())
}

// round gives a region the shape of the ellipse on which a formula is zero, if that is one. It returns the sign that the formula has inside.
func (r *region) round(m *model.Model, f expr.ID) (sign float64, ok bool) {
	if r.ellipse, sign, ok = plane.EllipseOf(m.Graph, m.States[r.axes[0]].Node, m.States[r.axes[1]].Node, f); ok {
		r.rim, r.pieces = m.Graph.Scale(-sign, f), []plane.Convex{r.ellipse.Outline(1)}
	}
	return sign, ok
}

func sizeOf(states ...model.Variable) (size float64) {
	for _, v := range states {
		for _, x := range [4]float64{v.Initial, v.Final, v.Lower, v.Upper} {
			if finite(x) {
				size = max(size, math.Abs(x))
			}
		}
	}
	return size
}

// roomIn returns the room of the regions in a plane: a small share of all that is known to lie there.
func (p *Problem) roomIn(axes [2]int) float64 {
	const share, tolerance = 1e-6, 3e-8
	x, y := p.Written.States[axes[0]], p.Written.States[axes[1]]
	points := []r2.Vec{{X: x.Initial, Y: y.Initial}, {X: x.Final, Y: y.Final}}
	for _, r := range p.regions {
		for _, c := range r.pieces {
			for i, corner := range c.Corners {
				if edges := c.At(i); r.axes == axes && !edges[0].Far && !edges[1].Far {
					points = append(points, corner)
				} else if r.axes == axes && !edges[1].Far {
					points = append(points, r2.Scale(edges[1].Offset, edges[1].Normal))
				}
			}
		}
	}
	room := 0.0
	points = slices.DeleteFunc(points, func(q r2.Vec) bool { return !finite(q.X + q.Y) })
	for _, q := range points {
		room = max(room, share*plane.Distance(q, points[0]), tolerance*r2.Norm(q))
	}
	if room == 0 {
		return share
	}
	return room
}

// classify says for the audit which running jumps are choices. It does so without those of the regions, which all are.
func (p *Problem) classify() {
	rest := p.base.Clone()
	for _, r := range p.regions {
		if r.zone != expr.Zero {
			rest = rest.Replaced([]expr.ID{r.zone}, []expr.ID{rest.Graph.Const(1 - r.inside)})
		}
	}
	rest = rewrite.Classify(rest, true)
	p.Written = rewrite.OnNodes(p.Written.Clone(), func(row int) bool { return slices.Contains(p.foreign, row) })
	p.Written.Continuous, p.Written.Literal = rest.Continuous, rest.Literal
}
