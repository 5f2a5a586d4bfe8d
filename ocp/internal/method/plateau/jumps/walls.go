package jumps

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
)

// freezer makes a part smooth by fixing its switches, and collects the walls within which that holds.
type freezer struct {
	*Part
	g     *expr.Graph // a clone of the part's
	box   box
	cost  expr.ID
	walls []Wall

	frozen map[expr.ID]expr.ID
	// open is the first switch that was needed and has more than one level, or -1.
	open int
	// A formula that shares its parts can have exponentially many pieces. squares
	// remembers, and spare counts down the splits that are still allowed.
	squares map[expr.ID]expr.ID
	spare   int
}

func (p *Part) newFreezer(g *expr.Graph, b box) *freezer {
	return &freezer{Part: p, g: g, box: b, frozen: map[expr.ID]expr.ID{}, open: -1, squares: map[expr.ID]expr.ID{}, spare: 4*len(p.switchAt) + 8}
}

// freeze builds the plateau of a box. That is good only if no switch is left open.
func (p *Part) freeze(g *expr.Graph, b box) *freezer {
	f := p.newFreezer(g, b)
	f.cost = f.smooth(p.root)
	return f
}

// fenceIn collects the walls of a box that holds several plateaus: all that are smooth.
func (p *Part) fenceIn(g *expr.Graph, b box) *freezer {
	f := p.newFreezer(g, b)
	for j, reached := range p.reached(b) {
		if before := len(f.walls); reached && p.switches[j].op.Jumps() {
			if f.fenceJump(j); f.open >= 0 {
				f.walls, f.open, f.frozen = f.walls[:before], -1, map[expr.ID]expr.ID{}
				clear(f.squares)
			}
		}
	}
	return f
}

// level fixes switch j.
func (f *freezer) level(j int) float64 {
	if f.box[j].Lo != f.box[j].Hi && f.open < 0 {
		f.open = j
	}
	return min(max(0, f.box[j].Lo), f.box[j].Hi) + 0
}

// smooth returns a node with its switches frozen, and adds their walls.
func (f *freezer) smooth(id expr.ID) expr.ID {
	if done, ok := f.frozen[id]; ok {
		return done
	}
	g, n, j := f.g, f.g.Node(id), -1
	if int(id) < len(f.switchAt) {
		j = f.switchAt[id]
	}
	operands := n.Operands()
	var out expr.ID
	switch {
	case j >= 0 && n.Op.Jumps():
		f.fenceJump(j)
		out = g.Const(f.level(j))
	case j >= 0 && n.Op.Kinks():
		out = f.kink(j)
	case j >= 0 && f.box[j].Lo == f.box[j].Hi && !f.switches[j].leaves(f.box[j], 1-f.box[j].Lo): // it can only get better
		out = g.Const(f.box[j].Lo)
	default:
		for i := range n.Op.Arity() {
			if on, guarded := guard(n.Op, i); guarded && operands[0] != g.Const(on) {
				operands[i] = expr.Zero
			} else {
				operands[i] = f.smooth(operands[i])
			}
		}
		out = g.Rebuild(id, operands)
	}
	f.frozen[id] = out
	return out
}

func (f *freezer) fenceJump(j int) {
	t := &f.switches[j]
	limits, harm := t.baseRange(f.box[j]), t.harm
	lower, upper := t.closed(f.box[j])
	if t.slope < 0 {
		harm, lower, upper = harm.Flip(), upper, lower
	}
	within := interval.All()
	if int(t.base) < len(f.ranges) && slices.Contains(f.leaves, t.base) {
		within = f.ranges[t.base]
	}
	if harm&monotone.Upward != 0 && bars(limits.Hi, within.Hi, upper) {
		f.fence(t.base, f.pieces(t.base, 1, limits.Hi), Wall{Jump: true, Closed: upper, Upper: true, Limit: limits.Hi})
	}
	if harm&monotone.Downward != 0 && bars(-limits.Lo, -within.Lo, lower) {
		f.fence(t.base, f.pieces(t.base, -1, -limits.Lo), Wall{Jump: true, Closed: lower, Limit: limits.Lo})
	}
}

// kink picks one branch. If the other branch could only lower the formula, as
// with a min that is minimized, the choice needs no wall.
func (f *freezer) kink(j int) expr.ID {
	t, g, level := &f.switches[j], f.g, f.level(j)
	n := g.Node(t.node)
	if t.harm == monotone.Both || t.convex() {
		limits := t.baseRange(interval.Point(level))
		if base := f.smooth(t.base); math.IsInf(limits.Lo, -1) {
			f.fence(t.base, []expr.ID{g.Sub(base, g.Const(limits.Hi))}, Wall{Closed: true, Upper: true, Limit: limits.Hi})
		} else {
			f.fence(t.base, []expr.ID{g.Sub(g.Const(limits.Lo), base)}, Wall{Closed: true, Limit: limits.Lo})
		}
	}
	switch {
	case level == 1:
		return f.smooth(n.A)
	case t.op == expr.Abs:
		return g.Neg(f.smooth(n.A))
	}
	return f.smooth(n.B)
}

// bars reports whether an upper limit shuts out some of a range that ends at a value.
func bars(limit, end float64, closed bool) bool {
	return limit <= end || !closed && limit <= end+1e-12*math.Abs(end)
}

// fence adds a wall of some kind for each of the pieces that limit a base.
func (f *freezer) fence(base expr.ID, pieces []expr.ID, w Wall) {
	side := 0
	if w.Upper {
		side = 1
	}
	for i, piece := range pieces {
		w.Node, w.Tag, w.Input = piece, [4]int{int(base), side, i}, slices.Index(f.inputs, base)
		f.walls = append(f.walls, w)
	}
}

// tightest returns the walls, but of those on one side of one base only the tightest.
func (f *freezer) tightest() (kept []Wall) {
	g := f.g
	for _, w := range f.walls {
		// The wall between parallel branches is a constant in disguise, whose
		// rounding errors would pass for its size.
		if !slices.ContainsFunc(g.Jacobian([]expr.ID{w.Node}, f.inputs)[0], func(s expr.ID) bool { return s != expr.Zero }) {
			w.Node = g.Template(w.Node).With(f.inputs, make([]expr.ID, len(f.inputs)))[0]
		}
		if v, constant := g.Value(w.Node); constant && (v < 0 || v == 0 && w.Closed) {
			continue
		}
		i := slices.IndexFunc(kept, func(k Wall) bool { return k.Tag == w.Tag && k.Jump == w.Jump })
		if i < 0 {
			kept = append(kept, w)
		} else if w.Limit != kept[i].Limit && w.Upper == (w.Limit < kept[i].Limit) || w.Limit == kept[i].Limit && !w.Closed {
			kept[i] = w
		}
	}
	return f.straightenWedges(kept)
}

// straightenWedges restates the walls of an angle that spans at most a half turn as two
// half planes. Those are convex, and have no cut.
func (f *freezer) straightenWedges(walls []Wall) []Wall {
	g, cuts := f.g, []Wall(nil)
	for i := range walls {
		w, n := &walls[i], g.Node(expr.ID(walls[i].Tag[0]))
		if n.Op != expr.Atan2 || !slices.Contains(f.leaves, expr.ID(w.Tag[0])) {
			continue
		}
		side := float64(2*w.Tag[1] - 1)
		other, paired := -side*math.Pi, false
		for _, o := range walls {
			if o.Tag[0] == w.Tag[0] && o.Upper != w.Upper {
				other, paired = o.Limit, true
			}
		}
		if side*(w.Limit-other) > math.Pi {
			continue
		}
		past := func(angle, side float64) expr.ID {
			return g.Sub(g.Scale(side*math.Cos(angle), n.A), g.Scale(side*math.Sin(angle), n.B))
		}
		if w.Node = past(w.Limit, side); !paired {
			cuts = append(cuts, Wall{Node: g.Scale(side, n.A), Jump: true, Tag: [4]int{w.Tag[0], 1 - w.Tag[1]}, Input: -1})
		}
	}
	return append(walls, cuts...)
}

// pieces returns smooth functions that are all negative where factor * id < limit.
func (f *freezer) pieces(id expr.ID, factor, limit float64) []expr.ID {
	if math.IsInf(limit, 1) {
		return nil
	}
	g := f.g
	base, slope, offset := f.g.Peel(id)
	factor, limit = factor*slope, limit-factor*offset
	f.spare--
	switch n := f.g.Node(base); {
	case f.spare < 0:
	case n.Op == expr.Max && factor > 0, n.Op == expr.Min && factor < 0:
		return append(f.pieces(n.A, factor, limit), f.pieces(n.B, factor, limit)...)
	case (n.Op == expr.Hypot || n.Op == expr.Sqrt) && factor > 0 && limit > 0:
		// A distance has a corner at the centre. This function of it has none,
		// and the same zero and the same slope there.
		r := limit / factor
		lifted := g.Unary(expr.Sqrt, g.Add(f.square(base), g.Const(r*r)))
		return []expr.ID{g.Sub(g.Scale(factor*math.Sqrt2, lifted), g.Const(2*limit))}
	case n.Op == expr.Hypot && factor > 0 && limit == 0:
		// No such function serves a disc that is only its centre.
		var sides []expr.ID
		for _, leg := range [2]expr.ID{n.A, n.B} {
			sides = slices.Concat(sides, f.pieces(leg, factor, 0))
			if f.g.Node(leg).Op != expr.Hypot {
				sides = slices.Concat(sides, f.pieces(leg, -factor, 0))
			}
		}
		return sides
	case (n.Op == expr.Hypot || n.Op == expr.Sqrt) && factor < 0 && limit < 0:
		// This one has no corner either, and is defined where the root is not.
		r := limit / factor
		return []expr.ID{g.Scale(factor/(2*r), g.Sub(f.square(base), g.Const(r*r)))}
	}
	out := f.faces(base, factor, 0)
	for i, face := range out {
		out[i] = g.Sub(face, g.Const(limit))
	}
	return out
}

// square returns the square of a node, without taking roots where it can.
func (f *freezer) square(id expr.ID) expr.ID {
	g := f.g
	if done, ok := f.squares[id]; ok {
		return done
	}
	switch n := f.g.Node(id); n.Op {
	case expr.Sqrt:
		return f.smooth(n.A)
	case expr.Hypot:
		f.squares[id] = g.Add(f.square(n.A), f.square(n.B))
		return f.squares[id]
	case expr.Abs:
		return f.square(n.A)
	}
	return g.Mul(f.smooth(id), f.smooth(id))
}

// faces returns smooth functions whose maximum is factor * id. That needs no
// choice of a branch at a convex kink, so that a square or a diamond is one plateau.
func (f *freezer) faces(id expr.ID, factor float64, depth int) []expr.ID {
	const deepest = 6 // sums multiply the faces, and shared terms are visited again
	g, n := f.g, f.g.Node(id)
	c, operand, isMultiple := f.g.Multiple(id)
	switch {
	case depth > deepest:
	case isMultiple:
		return f.faces(operand, factor*c, depth)
	case n.Op == expr.Abs && factor > 0:
		return append(f.faces(n.A, factor, depth+1), f.faces(n.A, -factor, depth+1)...)
	case n.Op == expr.Max && factor > 0, n.Op == expr.Min && factor < 0:
		return append(f.faces(n.A, factor, depth+1), f.faces(n.B, factor, depth+1)...)
	case n.Op == expr.Add || n.Op == expr.Sub:
		const most = 64
		left, right := f.faces(n.A, factor, depth+1), f.faces(n.B, n.Op.Apply(0, factor, 0), depth+1)
		if len(left)*len(right) > most {
			break
		}
		var sums []expr.ID
		for _, a := range left {
			for _, b := range right {
				sums = append(sums, g.Add(a, b))
			}
		}
		return sums
	}
	return []expr.ID{g.Scale(factor, f.smooth(id))}
}
