package course

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file says what the score is if a target is missed by far.

// miss is the plateau of a passing far from its target. Every trajectory is either on it, or meets the condition hit.
type miss struct {
	// optional is set if the point formulas do not read the trajectory there, and the constraints allow it.
	optional bool
	// anchored is set if the time needs a node of its own even so.
	anchored bool
	// Each of the jumps and kinks in from is then what to holds for it.
	from, to []expr.ID
	hit      expr.ID
	// loss is how much more the cost is there than it can be at best. It is NaN unless that is all the difference that a miss makes.
	loss float64
}

// missOf tries the readings of passing i at each end of their ranges, and takes the end that costs more.
func (p *Problem) missOf(i int) (worst miss) {
	const far = 1e100
	m, time := p.base, p.time(i)
	g, inputs, most := m.Graph, m.PointInputs(), -inf
	var own []expr.ID
	for _, r := range m.Readings {
		if r.Kind == model.At && r.From == time.Node {
			own = append(own, r.Node)
		}
	}
	for _, high := range [2]bool{true, false} {
		box := slices.Clone(p.box)
		for j, id := range inputs {
			switch {
			case !slices.Contains(own, id):
			case high:
				box[j] = interval.Point(min(box[j].Hi, far))
			default:
				box[j] = interval.Point(max(box[j].Lo, -far))
			}
		}
		f := freezer{g: g, reads: g.Varying(own, m.Points()...), ranges: interval.Over(g, inputs, box, m.Points()...), seen: map[expr.ID]bool{}}
		f.optional = !slices.ContainsFunc(m.Points(), func(root expr.ID) bool { return !f.freeze(root) })
		for _, row := range m.Point {
			f.optional = f.optional && !f.ranges[row.Node].Meet(interval.Interval{Lo: row.Lower, Hi: row.Upper}).Empty()
		}
		if cost := p.priced(&f.miss, own); f.optional && (cost > most || !worst.optional) {
			worst, most = f.miss, cost
		}
	}
	worst.optional = worst.optional && worst.from != nil
	horizon := m.Ranges()[len(m.Phases)-1].Hi - m.Start
	worst.anchored = len(own) < len(p.passings[i].readings) || g.Depends([]expr.ID{time.Node}, m.Running()...) ||
		finite(horizon) && time.Upper-time.Lower < horizon/20 ||
		slices.ContainsFunc(m.Point, func(row model.Constraint) bool {
			return row.Lower == row.Upper && g.Depends([]expr.ID{time.Node}, row.Node)
		})
	return worst
}

// priced finds the loss of a miss, and returns the least that the terms with some readings cost there.
func (p *Problem) priced(m *miss, readings []expr.ID) (cost float64) {
	g, inputs := p.base.Graph, p.base.PointInputs()
	others := slices.DeleteFunc(p.base.PointInputs()[:len(p.base.Readings)], func(id expr.ID) bool { return slices.Contains(readings, id) })
	if g.Depends(readings, model.Functions(p.base.Point)...) {
		m.loss = math.NaN()
	}
	for _, term := range g.Terms(p.base.Mayer) {
		if !g.Depends(readings, term) {
			continue
		}
		missed := frozen(g, term, m.from, m.to)
		ranges := interval.Over(g, inputs, p.box, term, missed)
		if cost, m.loss = cost+ranges[missed].Lo, m.loss+ranges[missed].Lo-ranges[term].Lo; !g.Fixed(missed) || g.Depends(others, term) {
			m.loss = math.NaN()
		}
	}
	return cost
}

// frozen replaces the jumps and kinks of a formula, also within the branches that take their places.
func frozen(g *expr.Graph, id expr.ID, from, to []expr.ID) expr.ID {
	for g.Depends(from, id) {
		id = g.Replace(id, from, to)
	}
	return id
}

// freezer finds a miss, given which nodes read the passing and their ranges when it misses.
type freezer struct {
	miss
	g      *expr.Graph
	reads  []bool
	ranges []interval.Interval
	seen   map[expr.ID]bool
}

// freeze goes down a formula to the conditions and the kinks that the miss settles. It reports false if it gets to a reading.
func (f *freezer) freeze(id expr.ID) (ok bool) {
	if int(id) >= len(f.reads) || !f.reads[id] {
		return true
	} else if ok, seen := f.seen[id]; seen {
		return ok
	}
	defer func() { f.seen[id] = ok }()
	g, n := f.g, f.g.Node(id)
	switch level := f.ranges[id]; {
	case n.Op.Arity() == 0:
		return false
	case n.Op.IsCondition() && level.Lo == level.Hi:
		f.settle(id, g.Const(level.Lo), id, level.Lo == 1)
		return true
	case n.Op == expr.If && f.ranges[n.A].Lo == f.ranges[n.A].Hi:
		return f.freeze(n.A) && f.freeze([2]expr.ID{n.C, n.B}[int(f.ranges[n.A].Lo)])
	case n.Op == expr.Min || n.Op == expr.Max:
		low, high := n.A, n.B
		if f.ranges[low].Lo > f.ranges[high].Hi {
			low, high = high, low
		}
		if branch := map[expr.Op]expr.ID{expr.Min: low, expr.Max: high}[n.Op]; f.ranges[low].Hi <= f.ranges[high].Lo {
			f.settle(id, branch, g.Binary(expr.LessEq, low, high), true)
			return f.freeze(branch)
		}
	}
	operands := n.Operands()
	return !slices.ContainsFunc(operands[:n.Op.Arity()], func(a expr.ID) bool { return !f.freeze(a) })
}

// settle notes what a node is while a condition has a truth value.
func (f *freezer) settle(id, value, condition expr.ID, truth bool) {
	if truth {
		condition = f.g.Unary(expr.Not, condition)
	}
	f.from, f.to, f.hit = append(f.from, id), append(f.to, value), f.g.Binary(expr.Or, f.hit, condition)
}
