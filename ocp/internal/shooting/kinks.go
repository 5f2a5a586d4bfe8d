package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
)

// Newton's method stalls at a kink. So each max(a, b) becomes a slack s, with the
// rows a <= s and b <= s. Where the kink is convex, as in a cost, that is exact: the
// optimum presses the slack down. Elsewhere one of the two rows must be an equation,
// which [Instance.Sides] sees to.

// slack is a control that only the engines know.
type slack struct {
	node expr.ID
	// of is what the slack stands for, in the model's own variables.
	of expr.ID
	// points holds the shares of an interval at which it has a value.
	points []float64
	// sided marks a slack that nothing presses down. Its rows start at firstRow.
	sided    bool
	firstRow int
	// radius marks the positive variable of a cone, which has no rows.
	radius bool
}

func (f *form) slackNodes() (nodes []expr.ID) {
	for _, s := range f.slacks {
		nodes = append(nodes, s.node)
	}
	return nodes
}

// kinks returns the kinks and the tips of cones under the roots that depend on a variable.
func (f *form) kinks(roots ...expr.ID) []expr.ID {
	g := f.g
	found := slices.DeleteFunc(g.Reach(roots...), func(id expr.ID) bool { return !g.Node(id).Op.Kinks() && !kink.IsDistance(g, id) })
	if len(found) == 0 {
		return nil
	}
	varies := g.Varying(f.Inputs()[1:], found...)
	return slices.DeleteFunc(found, func(id expr.ID) bool { return !varies[id] || kink.IsDistance(g, id) && !f.held(id) })
}

// held reports whether a node keeps its value throughout an interval.
func (f *form) held(id expr.ID) bool {
	moving := append(Nodes(slices.DeleteFunc(slices.Clone(f.States), func(x Variable) bool { return x.Recalled })), f.Time)
	for _, u := range f.Controls {
		if f.scheme.LinearControls && !u.Stepwise {
			moving = append(moving, u.Node)
		}
	}
	return !slices.Contains(f.g.Reads(moving, f.ReadAt(f.g, f.g.Var(), []expr.ID{id})...), true)
}

func (f *form) split(root expr.ID) (rest expr.ID, terms []kink.Term) {
	return kink.Split(f.g, root, f.kinks(root))
}

// branches returns the nodes whose maximum a term is, or nil if it is not convex by its form.
func (f *form) branches(t kink.Term) (branches []expr.ID) {
	g, n := f.g, f.g.Node(t.Kink)
	if n.Op == expr.Min && !f.neverNegative(g.Neg(t.Factor)) || n.Op != expr.Min && !f.neverNegative(t.Factor) {
		return nil
	}
	switch n.Op {
	case expr.Abs:
		return []expr.ID{g.Mul(t.Factor, n.A), g.Neg(g.Mul(t.Factor, n.A))}
	case expr.Min, expr.Max:
		for open := []expr.ID{t.Kink}; len(open) > 0; open = open[1:] {
			if inner := g.Node(open[0]); inner.Op == n.Op && len(open) < 1<<10 {
				open = append(open, inner.A, inner.B)
			} else {
				branches = append(branches, g.Mul(t.Factor, open[0]))
			}
		}
	}
	return branches
}

// neverNegative proves that by the bounds or, for a function of time, between its edges.
func (f *form) neverNegative(id expr.ID) bool {
	return f.ranges(id)[id].Lo >= 0 || !f.FreeEnd && !f.g.Depends(f.Inputs()[1:], id) && f.NeverNegative(f.g, id)
}

func (f *form) liftConvexKinks() {
	g, last := f.g, len(f.rates)-1
	f.paths = nil
	for _, c := range f.Path {
		f.addFaces(c)
	}
	for i, c := range f.Integral {
		if sign := pressed(c); sign != 0 {
			f.rates[len(f.States)+i] = g.Scale(sign, f.lift(g.Scale(sign, c.Node), c.Name, true))
		}
	}
	f.rates[last] = f.lift(f.rates[last], costName, true)
}

// pressed is 1 for a constraint from above, -1 for one from below, and 0 for one from both sides.
func pressed(c Constraint) float64 {
	switch {
	case math.IsInf(c.Lower, -1):
		return 1
	case math.IsInf(c.Upper, 1):
		return -1
	}
	return 0
}

// addFaces states a path constraint as several smooth ones, or by slacks if those would be many.
func (f *form) addFaces(c Constraint) {
	sign, faces := pressed(c), []expr.ID{c.Node}
	if sign != 0 && len(f.kinks(c.Node)) > 0 {
		if faces = f.faces(f.g.Scale(sign, c.Node), 0); faces == nil && f.ofStates(row{Constraint: c}) {
			faces = []expr.ID{f.g.Scale(sign, c.Node)} // the last node has no slacks
		} else if faces == nil {
			faces = []expr.ID{f.lift(f.g.Scale(sign, c.Node), c.Name, false)}
		}
		for i, face := range faces {
			faces[i] = f.g.Scale(sign, face)
		}
	}
	for _, c.Node = range faces {
		f.paths = append(f.paths, row{Constraint: c, slack: -1})
	}
}

// faces returns the nodes whose maximum a node is, or nil if they are too many.
func (f *form) faces(id expr.ID, depth int) []expr.ID {
	const most = 64
	rest, terms := f.split(id)
	faces := []expr.ID{rest}
	for _, t := range terms {
		var own, sums []expr.ID
		for _, branch := range f.branches(t) {
			if depth > most {
				return nil
			}
			more := f.faces(branch, depth+8)
			if own = append(own, more...); more == nil || len(own)*len(faces) > most {
				return nil
			}
		}
		if own == nil {
			own = []expr.ID{f.g.Mul(t.Factor, t.Kink)}
		}
		for _, a := range faces {
			for _, b := range own {
				sums = append(sums, f.g.Add(a, b))
			}
		}
		faces = sums
	}
	return faces
}

// lift replaces the convex kinks of a node that is pressed down. An integrated node
// needs its slacks at every point of the quadrature.
func (f *form) lift(id expr.ID, name string, integrated bool) expr.ID {
	g := f.g
	if len(f.kinks(id)) == 0 || len(f.slacks) > mostSlacks {
		return id
	}
	sum, terms := f.split(id)
	for _, t := range terms {
		s := slack{node: g.Var(), of: g.Mul(t.Factor, t.Kink), points: []float64{0}}
		if kink.IsDistance(g, t.Kink) && integrated && f.neverNegative(t.Factor) && f.neverNegative(g.Sub(t.Factor, g.Const(1e-300))) {
			s.of, s.radius = t.Kink, true
			f.slacks = append(f.slacks, s)
			sum = g.AddMul(sum, g.Scale(0.5, t.Factor), g.Add(g.Div(g.Square(t.Kink), s.node), s.node))
			continue
		}
		branches, rows := f.branches(t), &f.paths
		if branches == nil {
			sum = g.Add(sum, s.of)
			continue
		}
		if integrated && !f.held(s.of) {
			s.points, rows = f.scheme.points(), &f.spans
		}
		index := len(f.slacks)
		f.slacks, sum = append(f.slacks, s), g.Add(sum, s.node)
		for _, branch := range branches {
			node := g.Sub(f.lift(branch, name, integrated), s.node)
			*rows = append(*rows, row{Constraint: Constraint{Name: name, Node: node, Lower: math.Inf(-1)}, slack: index})
		}
	}
	return sum
}

// mostSlacks keeps a formula that shares its kinks from growing without end.
const mostSlacks = 200

// points lists the shares of an interval at which one step reads the running cost.
func (s Scheme) points() (points []float64) {
	if s.Trapezoid {
		return []float64{0, 1}
	}
	for i, c := range s.Tableau.C {
		if s.Tableau.B[i] != 0 && !slices.Contains(points, c) {
			points = append(points, c)
		}
	}
	return points
}

// basis is the polynomial that is 1 at point j, and 0 at the others.
func basis(g *expr.Graph, points []float64, j int, progress expr.ID) expr.ID {
	product := expr.One
	for i, p := range points {
		if i != j {
			product = g.Mul(product, g.Scale(1/(points[j]-p), g.Sub(progress, g.Const(p))))
		}
	}
	return product
}

// liftOtherKinks replaces the kinks that are left, if their argument is bounded and
// is held on each interval. The slack stays under the chord between those bounds.
func (f *form) liftOtherKinks() {
	g := f.g
	var from, to []expr.ID
	for _, id := range f.kinks(f.rates...) {
		n := g.Node(id)
		if !n.Op.Kinks() || !f.held(id) || len(f.slacks) > mostSlacks {
			continue
		}
		mean, half, difference := kink.Halves(g, n)
		span := f.ranges(difference)[difference]
		if !(span.Lo < 0 && span.Hi > 0 && finite(span.Hi-span.Lo)) {
			continue
		}
		s := slack{node: g.Var(), of: g.Unary(expr.Abs, difference), points: []float64{0}, sided: true, firstRow: len(f.paths)}
		lifted := g.Template(mean, difference).With(from, to)
		chord := g.Add(g.Scale((span.Hi+span.Lo)/(span.Hi-span.Lo), g.Sub(lifted[1], g.Const(span.Lo))), g.Const(-span.Lo))
		for _, node := range [3]expr.ID{g.Sub(lifted[1], s.node), g.Sub(g.Neg(lifted[1]), s.node), g.Sub(s.node, g.Scale(1+1e-6, chord))} {
			f.paths = append(f.paths, row{Constraint: Constraint{Name: "a kink", Node: node, Lower: math.Inf(-1)}, slack: len(f.slacks)})
		}
		f.slacks, from, to = append(f.slacks, s), append(from, id), append(to, g.Add(lifted[0], g.Scale(half, s.node)))
	}
	f.rates = g.Template(f.rates...).With(from, to)
}

// packSlacks starts each slack a little above its kink.
func (t *Transcription) packSlacks(z []float64, tr *Trajectory) {
	for i, s := range t.form.slacks {
		program := t.form.g.Program(t.model.Inputs(), []expr.ID{s.of})
		for k := range t.shape.Stages {
			tr.Load(program.In(), k)
			program.In()[0] = (tr.Time[k] + tr.Time[k+1]) / 2
			program.Run()
			for j := range s.points {
				z[k*t.shape.NodeSize()+t.slackPlace[i]+j] = program.Out(0)/t.scale.slack[i] + 0.03
			}
		}
	}
}

// Sides returns nil if every slack of a result is at its kink. Otherwise it chooses
// the branch of each kink on each interval, as 1 or -1, for [Instance.OnSides].
func (in *Instance) Sides(r *Outcome) (sides []float64) {
	const loose, tie = 1e-8, 1e-5
	worst := 0.0
	for _, s := range in.t.form.slacks {
		for k := 0; k < in.Stages && s.sided; k++ {
			rows := r.Rows[k*in.StageSize()+in.States+s.firstRow:]
			worst, sides = max(worst, -max(rows[0], rows[1])), append(sides, math.Copysign(1, rows[0]-rows[1]+tie))
		}
	}
	if worst <= loose {
		return nil
	}
	return sides
}

// OnSides returns the instance with each kink held on one branch.
func (in *Instance) OnSides(sides []float64) *Instance {
	held := *in
	held.RowLower, held.sides = slices.Clone(in.RowLower), sides
	for _, s := range in.t.form.slacks {
		for k := 0; k < in.Stages && s.sided; k++ {
			held.RowLower[k*in.StageSize()+in.States+s.firstRow+int(1-sides[0])/2], sides = 0, sides[1:]
		}
	}
	return &held
}
