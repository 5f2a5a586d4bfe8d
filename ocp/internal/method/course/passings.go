package course

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// passing is a time that the solver chooses, and at which the score reads the trajectory.
type passing struct {
	// parameter is the place of that time in the base, and readings holds the nodes of those that depend on it.
	parameter int
	readings  []expr.ID
	// after lists the passings that the constraints put before it.
	after []int
	miss
	// goals holds the whole target and then, if it has several parts, each of those.
	goals []goal
}

// goal is a target, or a part of one.
type goal struct {
	// hit is the condition under which it pays, or Zero if it cannot be missed.
	hit expr.ID
	// aim is a running formula that is at most zero there, and within the constraints. With falls, it is only the lower the better.
	// With smooth, it comes from a cost that has no edge, so that to stay away may be as good.
	aim           expr.ID
	falls, smooth bool
}

func (p *Problem) time(i int) *model.Variable {
	return &p.base.Parameters[p.passings[i].parameter].Variable
}

// findPassings gives each time that the solver chooses a parameter of its own. With peaks, it also takes those of a distance that the score gains from.
func (p *Problem) findPassings(peaks bool) {
	for i, r := range p.Written.Readings {
		if r.Kind == model.Peak && (r.Between || peaks && isDistance(p.Written, r.Of)) {
			p.passAtPeak(i)
		}
	}
	own := map[expr.ID]expr.ID{}
	for i := range p.base.Readings {
		for end := range 2 {
			if r := p.base.Readings[i]; p.base.Chosen([2]expr.ID{r.From, r.To}[end]) {
				p.passAt(i, end, own)
			}
		}
	}
	if p.passings == nil {
		return
	}
	p.base = apart(p.base)
	m := p.base
	p.box = m.PointBox()
	for i := range p.passings {
		for _, r := range m.Readings {
			if time := p.time(i).Node; r.From == time || r.To == time {
				p.passings[i].readings = append(p.passings[i].readings, r.Node)
			}
		}
		own := &p.passings[i]
		own.miss = p.missOf(i)
		for _, hit := range partsOf(m.Graph, own.hit) {
			own.goals = append(own.goals, p.goalOf(i, hit))
		}
	}
	p.findOrder()
}

// apart spells the nearer of two distances at a chosen time as two readings, and a limit on it as two comparisons. It is exact.
func apart(m *model.Model) *model.Model {
	g := m.Graph
	var chosen []expr.ID
	for i := 0; i < len(m.Readings); i++ {
		r := m.Readings[i]
		if n := g.Node(r.Of); r.Kind == model.At && m.Chosen(r.From) && (n.Op == expr.Min || n.Op == expr.Max) {
			a, b := r, r
			a.Node, a.Of, b.Node, b.Of = g.Var(), n.A, g.Var(), n.B
			m = m.Replaced([]expr.ID{r.Node}, []expr.ID{g.Binary(n.Op, a.Node, b.Node)})
			m.Readings, i = append(slices.Delete(m.Readings, i, i+1), a, b), i-1
		} else if m.Chosen(r.From) {
			chosen = append(chosen, r.Node)
		}
	}
	var compare func(op expr.Op, sides [2]expr.ID) expr.ID
	compare = func(op expr.Op, sides [2]expr.ID) expr.ID {
		for j, side := range sides {
			base, slope, offset := g.Peel(side)
			if n := g.Node(base); (n.Op == expr.Min || n.Op == expr.Max) && g.Depends(chosen, base) && g.Fixed(sides[1-j]) {
				join, a, b := expr.And, sides, sides
				if (n.Op == expr.Min) == (slope > 0) == (j == 0) {
					join = expr.Or
				}
				a[j], b[j] = g.Add(g.Scale(slope, n.A), g.Const(offset)), g.Add(g.Scale(slope, n.B), g.Const(offset))
				return g.Binary(join, compare(op, a), compare(op, b))
			}
		}
		return g.Binary(op, sides[0], sides[1])
	}
	return m.Mapped(func(roots []expr.ID) []expr.ID {
		return g.Rewrite(roots, func(_, id expr.ID) expr.ID {
			if n := g.Node(id); n.Op == expr.Less || n.Op == expr.LessEq {
				return compare(n.Op, [2]expr.ID{n.A, n.B})
			}
			return id
		})
	})
}

// isDistance reports whether a running formula is a curved one of several states.
func isDistance(m *model.Model, f expr.ID) bool {
	g, states := m.Graph, model.Nodes(m.States)
	return len(expr.Marked(g.Reads(states, f))) > 1 && polynomial.Degree(g, states, f) > 1 && !g.Depends(m.ControlNodes(), f) && m.Jumps(f) == nil
}

// addTime adds a parameter that may be any time of the horizon.
func (p *Problem) addTime(name string) *model.Variable {
	m := p.edit()
	m.Parameters = append(m.Parameters, model.Parameter{Variable: model.Variable{
		Name: name, Node: m.Graph.Var(), Lower: m.Start, Upper: inf, Initial: math.NaN(), Final: math.NaN(),
	}})
	return &m.Parameters[len(m.Parameters)-1].Variable
}

// passAtPeak reads the formula of a peak at a time that the solver chooses, unless the score can only lose by a higher peak.
func (p *Problem) passAtPeak(i int) {
	r, box := p.base.Readings[i], p.base.PointBox()
	if rewrite.Harms(p.base, box, r.Node) {
		return
	}
	name := r.Place.Name()
	time := p.addTime(name)
	m, g := p.base, p.base.Graph
	if from, fixed := g.Value(r.From); fixed {
		time.Lower = from
	} else {
		m.Point = append(m.Point, model.Constraint{Name: name, Node: g.Sub(time.Node, r.From), Upper: inf})
	}
	if to, fixed := g.Value(r.To); fixed {
		time.Upper = to
	} else if r.To != m.Last().Node {
		m.Point = append(m.Point, model.Constraint{Name: name, Node: g.Sub(r.To, time.Node), Upper: inf})
	}
	at := model.Reading{Kind: model.At, Node: g.Var(), Of: g.Neg(r.Of), From: time.Node, To: time.Node, Place: r.Place}
	m = m.Replaced([]expr.ID{r.Node}, []expr.ID{g.Neg(at.Node)})
	if m.Readings[i], p.base = at, m; !rewrite.Harms(m, m.PointBox(), at.Node) { // the score may gain from a time that is not the best, so no other may be better
		r.Between = false
		m.Readings, m.Point = append(m.Readings, r), append(m.Point, model.Constraint{Name: name, Node: g.Add(r.Node, at.Node), Lower: -inf})
	}
}

// passAt makes a passing of one of the two times of a reading. Own holds the parameter of each time so far.
func (p *Problem) passAt(reading, end int, own map[expr.ID]expr.ID) {
	m := p.edit()
	r := &m.Readings[reading]
	time := [2]*expr.ID{&r.From, &r.To}[end]
	if _, seen := own[*time]; !seen {
		q := slices.IndexFunc(m.Parameters, func(q model.Parameter) bool { return q.Node == *time && q.Values == nil })
		if q < 0 {
			v := p.addTime("the time of " + r.Place.Call)
			q, m.Point = len(m.Parameters)-1, append(m.Point, model.Constraint{Name: v.Name, Node: m.Graph.Sub(v.Node, *time)})
		}
		v := &m.Parameters[q]
		v.Lower, v.Upper = max(v.Lower, m.Start), min(v.Upper, m.Ranges()[len(m.Phases)-1].Hi)
		own[*time], p.passings = v.Node, append(p.passings, passing{parameter: q})
	}
	*time = own[*time]
}

// findOrder notes each constraint that one time be no later than another, and what follows from those.
func (p *Problem) findOrder() {
	g, times := p.base.Graph, make([]expr.ID, len(p.passings))
	for i := range times {
		times[i] = p.time(i).Node
	}
	for _, row := range p.base.Point {
		pair := expr.Marked(g.Reads(times, row.Node))
		if len(pair) != 2 || len(expr.Marked(g.Reads(p.base.PointInputs(), row.Node))) != 2 || polynomial.Degree(g, times, row.Node) != 1 {
			continue
		}
		program, v := g.Program([]expr.ID{times[pair[0]], times[pair[1]]}, []expr.ID{row.Node}), [3]float64{}
		for i, at := range [3][]float64{{0, 0}, {1, 0}, {1, 1}} {
			program.Eval(v[i:i+1], at)
		}
		if slope := v[1] - v[0]; math.Abs(v[2]-v[0]) < 1e-9*math.Abs(slope) {
			a, b := (row.Lower-v[0])/slope, (row.Upper-v[0])/slope
			if lead := (interval.Interval{Lo: min(a, b), Hi: max(a, b)}); lead.Lo >= 0 && lead.Hi > 0 {
				p.passings[pair[0]].after = append(p.passings[pair[0]].after, pair[1])
			} else if lead.Hi <= 0 && lead.Lo < 0 {
				p.passings[pair[1]].after = append(p.passings[pair[1]].after, pair[0])
			}
		}
	}
	for i := range p.passings {
		own := &p.passings[i]
		for next := 0; next < len(own.after); next++ {
			for _, j := range p.passings[own.after[next]].after {
				if j != i && !slices.Contains(own.after, j) {
					own.after = append(own.after, j)
				}
			}
		}
	}
}
