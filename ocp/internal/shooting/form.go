package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Rewriting says how far a transcription departs from the formulas as they are written.
type Rewriting int

const (
	// Usual replaces kinks by slacks and rows, and bounds a variable by the
	// domain of a function that reads it alone.
	Usual Rewriting = iota
	// Guarded also has a row for each other argument that could leave its domain.
	Guarded
	// Convex replaces only the kinks that are convex where they stand.
	Convex
	// Literal changes nothing.
	Literal
)

// form is the running part of a model as the engines see it.
type form struct {
	*Model
	// g is the model's graph, with the slacks and what was made of them.
	g *expr.Graph
	// rates holds those of the states, then the integrands, then the running cost.
	rates []expr.ID
	// paths hold at the nodes. spans hold at each point of the quadrature, and are at most zero.
	paths, spans []row
	slacks       []slack
	// domain holds the range of each variable outside which a formula has no value.
	domain []interval.Interval
	scheme Scheme
}

// row is a constraint of a form.
type row struct {
	Constraint
	// slack is the one that the row bounds, or -1.
	slack int
	// before marks a row that reads the jumps in time just before its node.
	before bool
	// atEnd marks a row that holds at the last node too.
	atEnd bool
	// trend, unless it is Zero, is the rate at which the row changes. Half an interval of it is added.
	trend expr.ID
}

func newForm(m *Model, scheme Scheme) *form {
	f := &form{Model: m, g: m.Graph.Clone(), scheme: scheme, domain: slices.Repeat([]interval.Interval{interval.All()}, len(m.variables()))}
	f.rates = slices.Concat(m.Rates, functions(m.Integral), []expr.ID{m.Lagrange})
	for _, c := range m.Path {
		f.paths = append(f.paths, row{Constraint: c, slack: -1})
	}
	if scheme.Rewriting != Literal && len(f.kinks(m.Running()...)) > 0 {
		f.liftConvexKinks()
		if scheme.Rewriting != Convex {
			f.liftOtherKinks()
		}
	}
	if scheme.Rewriting <= Guarded {
		f.guardDomains(scheme.Rewriting == Guarded)
	}
	// A state cannot jump, so at an edge it meets the constraints of both sides.
	for i, r := range f.paths {
		if f.paths[i].atEnd = f.ofStates(r); r.Trailing {
			f.paths[i].before = true
		} else if f.paths[i].atEnd && !m.OnlyAtGates(m.TimeJumps(f.g, r.Node)) {
			r.before = true
			f.paths = append(f.paths, r)
		}
	}
	f.holdBetween()
	return f
}

// holdBetween makes each inequality on the states hold half an interval along its
// tangent too. A parabola lies within the triangle of that point and its two ends,
// so no trajectory can hop through an obstacle, however fast.
func (f *form) holdBetween() {
	g, rows := f.g, slices.Clone(f.paths)
	for i, v := range f.States {
		if f.scheme.Between && v.Like == expr.Zero && (finite(v.Lower) || finite(v.Upper)) && (f.Clock == nil || i != f.Clock.Time && i != f.Clock.Pace) {
			rows = append(rows, row{Constraint: Constraint{Name: "the bounds of " + v.Name, Node: v.Node, Lower: v.Lower, Upper: v.Upper}, slack: -1})
		}
	}
	for _, r := range rows {
		isCall := func(id expr.ID) bool { return g.Node(id).Op == expr.Call } // Go code has no third derivatives
		if !f.scheme.Between && !r.Firm || r.before || r.Tops != expr.Zero && !r.Firm || r.Lower == r.Upper || slices.Contains(g.Reads(append(Nodes(f.Controls), f.slackNodes()...), r.Node), true) || slices.ContainsFunc(g.Reach(r.Node), isCall) {
			continue
		}
		if off := r.Off; r.Tops != expr.Zero && off != nil { // the interval after a window is no part of it
			r.Off = slices.Clone(off)
			for k := range len(off) - 1 {
				r.Off[k] = off[k] || off[k+1]
			}
		}
		slopes := g.Jacobian([]expr.ID{r.Node}, f.Inputs()[:1+len(f.States)])[0]
		if r.trend, r.atEnd = g.Add(slopes[0], g.Dot(slopes[1:], f.rates)), false; r.trend != expr.Zero {
			f.paths = append(f.paths, r)
		}
	}
}

// Rough reports, for the rates, the running cost, each integral constraint and each
// path constraint, whether the engines are left with a jump or a kink in it.
func Rough(m *Model, scheme Scheme) (rates, cost bool, constraints []string) {
	if len(m.Graph.Rough(m.Inputs()[1:], m.Running()...)) == 0 {
		return false, false, nil
	}
	f := newForm(m, scheme)
	rough := func(ids ...expr.ID) bool {
		harmless := m.TimeJumps(f.g, ids...)
		return slices.ContainsFunc(f.g.Rough(m.Inputs()[1:], ids...), func(id expr.ID) bool { return !slices.Contains(harmless, id) })
	}
	cost = rough(f.rates[len(f.rates)-1])
	for _, r := range slices.Concat(f.paths, f.spans) {
		if rough(r.Node) && r.Name == costName {
			cost = true
		} else if rough(r.Node) && !slices.Contains(constraints, r.Name) {
			constraints = append(constraints, r.Name)
		}
	}
	for i, c := range m.Integral {
		if rough(f.rates[len(m.States)+i]) {
			constraints = append(constraints, c.Name)
		}
	}
	return rough(f.rates[:len(m.States)]...), cost, constraints
}

const costName = "the Lagrange cost"

// ofStates reports whether a row has a value at the last node too.
func (f *form) ofStates(r row) bool {
	moving := f.slackNodes()
	for _, u := range f.Controls {
		if !f.scheme.LinearControls || u.Stepwise {
			moving = append(moving, u.Node)
		}
	}
	return !r.Leading && !slices.Contains(f.g.Reads(moving, r.Node), true)
}

// ranges encloses, by ID, the nodes under the roots while the variables keep their bounds.
func (f *form) ranges(roots ...expr.ID) []interval.Interval {
	end := f.End
	if f.FreeEnd {
		end = f.Parameters[len(f.Parameters)-1].Upper
	}
	box := []interval.Interval{{Lo: f.Start, Hi: end}}
	for _, v := range f.variables() {
		box = append(box, interval.Interval{Lo: v.Lower, Hi: v.Upper})
	}
	return interval.Over(f.g, f.Inputs(), box, roots...)
}

// guardDomains keeps the arguments of roots, logarithms and powers positive, and each
// divisor on the side on which it starts. A branch of an if has its own guard.
func (f *form) guardDomains(withRows bool) {
	g, roots := f.g, f.Running()
	order, ranges := g.Reach(roots...), f.ranges(roots...)
	always := make([]bool, g.Len())
	for _, id := range roots {
		always[id] = true
	}
	var guarded []expr.ID
	keep := func(arg expr.ID, sign float64) {
		base, slope, offset := g.Peel(arg)
		allowed := interval.Interval{Lo: -offset / slope, Hi: math.Inf(1)}
		if sign*slope < 0 {
			allowed = interval.Interval{Lo: math.Inf(-1), Hi: -offset / slope}
		}
		if j := slices.Index(f.Inputs()[1:], base); j >= 0 {
			f.domain[j] = f.domain[j].Meet(allowed)
		} else if withRows && (int(arg) >= len(ranges) || ranges[arg].Lo < 0 && ranges[arg].Hi > 0) && !slices.Contains(guarded, arg) && slices.Contains(g.Reads(f.Inputs()[1:], arg), true) {
			guarded = append(guarded, arg)
			f.paths = append(f.paths, row{Constraint: Constraint{Name: "the domain of a function", Node: g.Scale(sign, arg), Upper: math.Inf(1)}, slack: -1})
		}
	}
	for _, id := range slices.Backward(order) {
		n := g.Node(id)
		if !always[id] || n.Op.Arity() == 0 {
			continue
		}
		if always[n.A] = true; n.Op.Arity() == 2 && n.Op != expr.And && n.Op != expr.Or {
			always[n.B] = true
		}
		power, constant := g.Value(n.B)
		switch {
		case n.Op == expr.Sqrt, n.Op == expr.Log, n.Op == expr.Pow && (!constant || power != math.Trunc(power)):
			keep(n.A, 1)
		case n.Op == expr.Asin || n.Op == expr.Acos:
			keep(g.Add(n.A, expr.One), 1)
			keep(g.Sub(expr.One, n.A), 1)
		case n.Op == expr.Div && !constant:
			f.guardDivisor(n.B, withRows, keep)
		case n.Op == expr.Pow && power < 0:
			f.guardDivisor(n.A, withRows, keep)
		}
	}
}

// guardDivisor keeps each factor of a divisor from changing the sign that it has at the start.
func (f *form) guardDivisor(id expr.ID, withRows bool, keep func(arg expr.ID, sign float64)) {
	base, _, _ := f.g.Peel(id)
	if n := f.g.Node(id); n.Op == expr.Mul {
		f.guardDivisor(n.A, withRows, keep)
		if n.B != n.A {
			f.guardDivisor(n.B, withRows, keep)
		}
	} else if op := f.g.Node(base).Op; op == expr.Var || withRows && op != expr.Const {
		if v := f.atStart(f.g, id); v != 0 && finite(v) {
			keep(id, math.Copysign(1, v))
		}
	}
}

// atStart is the value of a node at the start, or NaN unless the initial values settle it.
func (m *Model) atStart(g *expr.Graph, id expr.ID) float64 {
	program := g.Program(m.Inputs(), []expr.ID{id})
	program.In()[0] = m.Start + m.Moment()*float64(min(1, len(m.TimeJumps(g, id))))
	for j, v := range m.variables() {
		program.In()[1+j] = v.Initial
	}
	program.Run()
	return program.Out(0)
}

func nodesOf(rows []row) []expr.ID {
	ids := make([]expr.ID, len(rows))
	for i, r := range rows {
		ids[i] = r.Node
	}
	return ids
}
