package course

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file says what the score is if a target is missed by far, and what it takes to do better.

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
			if !slices.Contains(own, id) {
				continue
			} else if high {
				box[j] = interval.Point(min(box[j].Hi, far))
			} else {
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

// findAim says by a running formula how far a point is from doing what passing i is for.
func (p *Problem) findAim(i int) {
	m, own := p.base, &p.passings[i]
	g, a := m.Graph, aimer{g: m.Graph, own: own.readings}
	var from, to []expr.ID
	for _, r := range m.Readings {
		if r.Kind == model.At && slices.Contains(own.readings, r.Node) {
			from, to = append(from, r.Node), append(to, r.Of)
		} else {
			a.others = append(a.others, r.Node)
		}
	}
	aim := a.shortfall(own.hit, true)
	for _, row := range m.Point {
		switch {
		case row.Condition:
			aim = a.join(expr.Max, aim, a.shortfall(row.Node, true))
		case !own.optional && a.concerns(row.Node):
			aim = a.join(expr.Max, aim, g.Binary(expr.Max, g.Sub(g.Const(row.Lower), row.Node), g.Sub(row.Node, g.Const(row.Upper))))
		}
	}
	if own.smooth = aim == unknown; own.smooth {
		aim = expr.Zero
		for _, term := range g.Terms(m.Mayer) {
			if a.concerns(term) {
				aim = g.Add(aim, term)
			}
		}
		aim, own.falls = p.distanceIn(aim, from)
	}
	own.aim = g.Replace(aim, append(from, p.time(i).Node), append(to, m.Time))
}

// distanceIn returns how far above its least value the innermost part of a cost is that has all its readings, and that it rises with.
// If there is none, it returns the cost and says that that only falls.
func (p *Problem) distanceIn(cost expr.ID, readings []expr.ID) (distance expr.ID, falls bool) {
	g := p.base.Graph
	ranges, read := interval.Over(g, p.base.PointInputs(), p.box, cost), g.Reads(readings, cost)
	sides, _ := monotone.Of(g, ranges, cost)
	for _, id := range g.Reach(cost) {
		if sides[id] == monotone.Upward && finite(ranges[id].Lo) && slices.Equal(g.Reads(readings, id), read) && !g.Node(id).Op.Jumps() && !g.Fixed(id) {
			return g.Sub(id, g.Const(ranges[id].Lo)), false
		}
	}
	return cost, true
}

// unknown stands for a shortfall that the readings of one passing do not tell.
const unknown expr.ID = -1

// aimer turns conditions on its own readings into numbers.
type aimer struct {
	g           *expr.Graph
	own, others []expr.ID
}

func (a aimer) concerns(id expr.ID) bool { return a.g.Depends(a.own, id) && !a.g.Depends(a.others, id) }

// shortfall is at most zero where a condition has a truth value.
func (a aimer) shortfall(condition expr.ID, truth bool) expr.ID {
	switch n := a.g.Node(condition); {
	case n.Op == expr.Not:
		return a.shortfall(n.A, !truth)
	case n.Op == expr.And && truth, n.Op == expr.Or && !truth:
		return a.join(expr.Max, a.shortfall(n.A, truth), a.shortfall(n.B, truth))
	case n.Op == expr.And, n.Op == expr.Or:
		return a.join(expr.Min, a.shortfall(n.A, truth), a.shortfall(n.B, truth))
	case !n.Op.IsCondition() || !a.concerns(condition):
		return unknown
	case truth:
		return a.g.Sub(n.A, n.B)
	default:
		return a.g.Sub(n.B, n.A)
	}
}

func (a aimer) join(op expr.Op, x, y expr.ID) expr.ID {
	if x == unknown || y == unknown {
		return max(x, y)
	}
	return a.g.Binary(op, x, y)
}
