package recursion

import (
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// A peak that costs in rising tiers is a choice of its tier, which is made where its window opens, and limits each
// stage until that closes. So twelve monthly peaks take no more work than one.

const mostTiers = 64

// window is a peak with the stages that it covers.
type window struct {
	first, last int
	leaves      []leaf
	tiers       []tier
}

// leaf is a formula of some stages that counts toward a peak.
type leaf struct {
	node        expr.ID
	first, last int
	derived     bool
}

// tier is a fee for a peak up to a limit, or below that if it is strict.
type tier struct {
	limit, fee float64
	strict     bool
}

// peakLane is a part of the mode: the tier of the window at hand, or 0 between two.
type peakLane struct {
	// limit stands for that of the tier. Windows holds the one of each stage, or nil.
	limit   expr.ID
	windows []*window
	tiers   int
	free    bool
}

func (p *peakLane) size() (states, options int) { return p.tiers, p.tiers }
func (p *peakLane) start() int                  { return 0 }
func (p *peakLane) end(int) float64             { return 0 }

func (p *peakLane) turn(k, state, option int) (next int, fee float64) {
	w := p.windows[k]
	switch {
	case w == nil && state+option == 0:
		return 0, 0
	case w == nil, option >= len(w.tiers), k == w.first && state != 0, k > w.first && state != option:
		return -1, 0
	case k == w.first && !p.free:
		fee = w.tiers[option].fee
	}
	if k == w.last-1 {
		return 0, fee
	}
	return option, fee
}

// peakIn finds the one peak, or maximum of several values, through which a formula reads all its atoms.
func (r *reader) peakIn(root expr.ID) (peak expr.ID, found bool) {
	var tops []expr.ID
	seen := map[expr.ID]bool{}
	var visit func(id expr.ID)
	visit = func(id expr.ID) {
		n := r.Graph.Node(id)
		if _, isAtom := r.atoms[id]; seen[id] {
			return
		} else if seen[id] = true; isAtom || n.Op == expr.Max && !r.isHinge(n) {
			tops = append(tops, id)
			return
		}
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			visit(a)
		}
	}
	if visit(root); len(tops) != 1 {
		return 0, false
	}
	a, isAtom := r.atoms[tops[0]]
	return tops[0], !isAtom || a.kind == model.Peak
}

// isHinge reports whether a maximum only keeps a function of a peak above a number, as max(0, ceil(peak(u)) - 3) does.
func (r *reader) isHinge(n expr.Node) bool {
	if r.Graph.Node(n.B).Op == expr.Const {
		n.A, n.B = n.B, n.A
	}
	_, isAtom := r.atoms[n.B]
	return r.Graph.Node(n.A).Op == expr.Const && !isAtom && r.Graph.Node(n.B).Op != expr.Max
}

// readPeak returns the window of a peak that some terms read.
func (r *reader) readPeak(peak expr.ID, terms []term) (*window, error) {
	g, w, within := r.Graph, &window{first: r.Stages()}, interval.None()
	for open := []expr.ID{peak}; len(open) > 0; {
		id := open[len(open)-1]
		open = open[:len(open)-1]
		switch a, n := r.atoms[id], g.Node(id); {
		case n.Op == expr.Max:
			open = append(open, n.A, n.B)
		case a.kind == model.Peak && a.first < a.last:
			if w.leaves = append(w.leaves, leaf{r.local(r.AtStage(a.of)), a.first, a.last, false}); r.Moves(a.of) {
				w.leaves = append(w.leaves, leaf{r.local(r.AtEnd(a.of)), a.first, a.last, true})
			}
		default:
			k, local, err := r.onStage(id, r.atomsOf(id))
			if err != nil {
				return nil, err
			}
			w.leaves = append(w.leaves, leaf{local, k, k + 1, true})
		}
	}
	var nodes []expr.ID
	for _, l := range w.leaves {
		w.first, w.last, nodes = min(w.first, l.first), max(w.last, l.last), append(nodes, l.node)
	}
	ranges := r.enclose(nodes)
	for _, id := range nodes {
		within = within.Join(ranges[id])
	}
	return w, r.findTiers(w, peak, terms, within)
}

// enclose returns, by ID, the range of each node under some formulas of any stage.
func (r *reader) enclose(roots []expr.ID) []interval.Interval {
	lengths := interval.None()
	for k, t := range r.Grid[1:] {
		lengths = lengths.Join(interval.Point(t - r.Grid[k]))
	}
	box := r.Box()
	inputs, box := append(r.Inputs(), r.Length, r.Middle, r.First), append(box, lengths, box[0], interval.Interval{Hi: 1})
	for i, u := range r.Controls {
		inputs, box = append(inputs, r.earlier[i]), append(box, interval.Interval{Lo: u.Lower, Hi: u.Upper})
	}
	return interval.Over(r.Graph, inputs, box, roots...)
}

var errNoTiers = errors.New("the cost of a peak does not rise in steps")

// findTiers takes apart the terms that read a peak, which lies within a range.
func (r *reader) findTiers(w *window, peak expr.ID, terms []term, within interval.Interval) error {
	if within.Empty() {
		within = interval.All()
	}
	room := 1e-3 * max(math.Abs(within.Lo), math.Abs(within.Hi))
	f := r.functionOf(peak, terms)
	f.Closed, f.Variables[0].Lo, f.Variables[0].Hi = true, within.Lo-room, within.Hi+room
	var edges []float64
	bent := false
	err := f.Each(func() {
		if value := total(f.Splitter, f.terms, cells.Form{}); !f.Empty() {
			edges, bent = append(edges, f.Box[0].Lo, f.Box[0].Hi), bent || value.Terms != nil
		}
	})
	if err != nil || bent || len(edges) > 8*mostTiers {
		return errNoTiers
	}
	slices.Sort(edges)
	edges = slices.CompactFunc(edges, func(a, b float64) bool { return a == b || piecewise.Sum(a, -b) == 0 })
	add := func(t tier) bool {
		if n := len(w.tiers); n > 0 && w.tiers[n-1].fee == t.fee {
			w.tiers = w.tiers[:n-1]
		} else if n > 0 && !(w.tiers[n-1].fee < t.fee) {
			return false
		}
		w.tiers = append(w.tiers, t)
		return true
	}
	if len(edges) == 0 || edges[0] > within.Lo {
		return errNoTiers
	}
	for i, edge := range edges[1:] {
		between := min(max(edges[i], edge-1-math.Abs(edge)), math.MaxFloat64/4)/2 + min(edge, math.MaxFloat64/4)/2
		if !finite(edge) {
			between = max(2*math.Abs(edges[i])+1, 0)
		}
		if edge > within.Hi {
			edge = math.Inf(1)
		}
		if !add(tier{edge, f.at(between), true}) || finite(edge) && !add(tier{edge, f.at(edge), false}) {
			return errNoTiers
		} else if !finite(edge) {
			break
		}
	}
	if w.tiers = slices.DeleteFunc(w.tiers, func(t tier) bool { return !finite(t.fee) }); len(w.tiers) == 0 || len(w.tiers) > mostTiers {
		return errNoTiers
	}
	return nil
}

// layPeaks puts windows that do not overlap on one lane, and limits their leaves.
func (r *reader) layPeaks(windows []*window) {
	g := r.Graph
	slices.SortStableFunc(windows, func(a, b *window) int { return a.first - b.first })
	for _, w := range windows {
		i := slices.IndexFunc(r.peaks, func(p *peakLane) bool { return p.windows[w.first] == nil })
		if i < 0 {
			if i = len(r.peaks); i == len(r.limits) {
				r.limits = append(r.limits, g.Var())
			}
			r.peaks = append(r.peaks, &peakLane{limit: r.limits[i], windows: make([]*window, r.Stages())})
		}
		p := r.peaks[i]
		p.tiers = max(p.tiers, len(w.tiers))
		for k := w.first; k < w.last; k++ {
			p.windows[k] = w
		}
		for _, l := range w.leaves {
			closed := term{node: g.Binary(expr.LessEq, l.node, p.limit), kind: condition, derived: l.derived, lane: i + 1}
			strict := closed
			strict.node, strict.strict = g.Binary(expr.Less, l.node, p.limit), true
			for k := l.first; k < l.last; k++ {
				r.stages[k] = append(r.stages[k], closed, strict)
			}
		}
	}
}

// function is some terms that read one number.
type function struct {
	*cells.Splitter
	terms []term
	point expr.ID
}

// functionOf returns that of the terms that read a node. It is a function of its one variable.
func (r *reader) functionOf(node expr.ID, terms []term) *function {
	terms = slices.Clone(terms)
	clear(r.images)
	r.images[node] = r.spare
	roots := []expr.ID{r.spare, r.First}
	for _, t := range terms {
		roots = append(roots, r.Graph.Substitute(t.node, r.images))
	}
	g, ids := r.Graph.Extract(roots...)
	for i := range terms {
		terms[i].node = ids[2+i]
	}
	return &function{cells.New(g, []cells.Variable{{Node: ids[0], Exact: true}}), terms, ids[1]}
}

// at is the cost at a point, or +Inf if that breaks a constraint.
func (f *function) at(x float64) (value float64) {
	variable := f.Variables[0].Node
	f.Variables[0].Node = f.point // which no term reads
	f.Choose(variable, x)
	_ = f.Each(func() { // a number has one cell
		if value = total(f.Splitter, f.terms, cells.Form{}).Constant; f.Empty() {
			value = math.Inf(1)
		}
	})
	f.Variables[0].Node = variable
	return value
}

// tabulate returns the cost of each value of a count.
func (r *reader) tabulate(count expr.ID, terms []term) []float64 {
	f, n := r.functionOf(count, terms), r.Stages()
	if !slices.ContainsFunc(terms, func(t term) bool {
		base, _, _ := r.Graph.Peel(t.node)
		return t.kind != cost || base != count
	}) {
		n = 1
	}
	costs := make([]float64, n+1)
	for i := range costs {
		costs[i] = f.at(float64(i))
	}
	return costs
}
