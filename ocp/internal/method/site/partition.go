package site

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/linear"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file divides a model into blocks: each store with its controls, and each machine that has none. The terms that read several
// are shared. So are the parameters, and the controls that belong to no block, such as what a meter buys and sells.

type partition struct {
	blocks []*block
	// owners holds the block of each of the model's variables, or -1. Meters lists the controls that have none.
	owners, meters []int
	linear.Sharing
}

// block has the places of some of the model's states and controls, and the terms that read those alone.
type block struct {
	states, controls []int
	terms            []*term
}

type term struct {
	kind termKind
	// index is its place among the model's constraints of its kind.
	index int
	node  expr.ID
	// reads lists the places of the variables, and jumps is set if it does so in any.
	reads []int
	jumps bool
}

type termKind uint8

const (
	lagrange termKind = iota
	mayer
	path
	point
	integral
)

// group is some variables that must be planned together. Modes is about the number that their machines have.
type group struct {
	leader  int
	stores  int
	modes   float64
	planned bool
}

// divider joins groups.
type divider struct {
	*frame.Frame
	groups []group
	// reads holds the variables that each variable of a formula stands for.
	reads map[expr.ID][]int
}

func divide(f *frame.Frame) *partition {
	d := newDivider(f)
	for i, rate := range f.Rates {
		d.join(d.leaders(append(slices.DeleteFunc(d.newTerm(lagrange, 0, rate).reads, d.isParameter), i)))
	}
	terms := d.terms()
	narrowFirst := slices.SortedStableFunc(slices.Values(terms), func(a, b *term) int { return cmp.Compare(len(a.reads), len(b.reads)) })
	for joined := true; joined; {
		joined = false
		for _, t := range narrowFirst {
			if leaders := d.leaders(t.reads); len(leaders) > 1 && !slices.ContainsFunc(t.reads, d.isParameter) && d.fit(leaders) {
				d.join(leaders)
				joined = true
			}
		}
	}
	for _, t := range terms {
		if leaders := d.leaders(t.reads); len(leaders) == 1 && t.jumps && !d.isParameter(leaders[0]) {
			d.groups[leaders[0]].planned = true
		}
	}
	return d.partition(terms)
}

func newDivider(f *frame.Frame) *divider {
	d, first := &divider{Frame: f, reads: map[expr.ID][]int{}}, len(f.States)+len(f.Parameters)
	for i, v := range f.Variables() {
		d.reads[v.Node], d.groups = []int{i}, append(d.groups, group{leader: i, modes: 1, planned: i < len(f.States)})
		if i < len(f.States) {
			d.groups[i].stores = 1
		}
	}
	length := (f.Grid[f.Stages()] - f.Grid[0]) / float64(f.Stages())
	for i, u := range f.Controls {
		switch own := &d.groups[first+i]; {
		case u.Previous:
			own.leader = first + u.Of
		case u.Values != nil:
			if own.planned, own.modes = true, float64(len(u.Values)); u.Dwell != nil {
				own.modes *= max(1, slices.Max(u.Dwell[0])/length)
			}
		case u.Slew != nil || f.PreviousOf(i) >= 0:
			own.planned, own.stores = true, 1
		}
	}
	for _, r := range f.Readings {
		d.reads[r.Node] = d.newTerm(lagrange, 0, r.Of).reads
	}
	return d
}

func (d *divider) isParameter(variable int) bool {
	return variable >= len(d.States) && variable < len(d.States)+len(d.Parameters)
}

func (d *divider) newTerm(kind termKind, index int, node expr.ID) *term {
	t, reads := &term{kind: kind, index: index, node: node}, map[expr.ID]bool{}
	for _, id := range d.Graph.Reach(node) {
		n := d.Graph.Node(id)
		operands := n.Operands()
		t.reads, reads[id] = append(t.reads, d.reads[id]...), d.reads[id] != nil || slices.ContainsFunc(operands[:n.Op.Arity()], func(a expr.ID) bool { return reads[a] })
		t.jumps = t.jumps || reads[id] && n.Op.Jumps()
	}
	t.reads = slices.Compact(slices.Sorted(slices.Values(t.reads)))
	return t
}

func (d *divider) terms() (terms []*term) {
	for _, id := range d.summands(d.Lagrange) {
		terms = append(terms, d.newTerm(lagrange, 0, id))
	}
	for _, id := range d.Graph.Terms(d.Mayer) {
		terms = append(terms, d.newTerm(mayer, 0, id))
	}
	for i, constraints := range [][]model.Constraint{d.Path, d.Point, d.Integral} {
		for index, c := range constraints {
			terms = append(terms, d.newTerm(path+termKind(i), index, c.Node))
		}
	}
	return terms
}

// summands also takes apart a sum that the data multiply.
func (d *divider) summands(root expr.ID) (all []expr.ID) {
	g, unknowns := d.Graph, d.Unknowns()
	for _, id := range g.Terms(root) {
		base, factor, _ := g.Peel(id)
		n := g.Node(base)
		if n.Op == expr.Mul && g.Depends(unknowns, n.A) {
			n.A, n.B = n.B, n.A
		}
		if n.Op != expr.Mul || g.Depends(unknowns, n.A) || !g.Depends(unknowns, n.B) {
			all = append(all, id)
			continue
		}
		for _, own := range d.summands(n.B) {
			all = append(all, g.Mul(g.Scale(factor, n.A), own))
		}
	}
	return all
}

func (d *divider) leader(variable int) int {
	for d.groups[variable].leader != variable {
		variable = d.groups[variable].leader
	}
	return variable
}

func (d *divider) leaders(variables []int) (leaders []int) {
	for _, v := range variables {
		leaders = append(leaders, d.leader(v))
	}
	return slices.Compact(slices.Sorted(slices.Values(leaders)))
}

// fit reports whether a few groups together are no harder to plan than they are apart.
func (d *divider) fit(leaders []int) bool {
	const few, mostModes = 3, 100
	stores, most, modes, largest := 0, 1, 1.0, 1.0
	for _, i := range leaders {
		g := d.groups[i]
		stores, most, modes, largest = stores+g.stores, max(most, g.stores), modes*g.modes, max(largest, g.modes)
	}
	return len(leaders) <= few && stores <= most && modes <= math.Max(largest, mostModes)
}

func (d *divider) join(leaders []int) {
	first := &d.groups[leaders[0]]
	for _, i := range leaders[1:] {
		other := &d.groups[i]
		other.leader, first.stores, first.modes, first.planned = first.leader, first.stores+other.stores, first.modes*other.modes, first.planned || other.planned
	}
}

func (d *divider) partition(terms []*term) *partition {
	p := &partition{Sharing: linear.Sharing{Path: make([]bool, len(d.Path)), Point: make([]bool, len(d.Point)), Integral: make([]bool, len(d.Integral))}}
	numbers := map[int]int{}
	for v := range d.groups {
		leader, control := d.leader(v), v-len(d.States)-len(d.Parameters)
		if !d.groups[leader].planned {
			if p.owners = append(p.owners, -1); control >= 0 {
				p.meters = append(p.meters, control)
			}
			continue
		} else if _, known := numbers[leader]; !known {
			numbers[leader], p.blocks = len(p.blocks), append(p.blocks, &block{})
		}
		b := p.blocks[numbers[leader]]
		if p.owners = append(p.owners, numbers[leader]); control >= 0 {
			b.controls = append(b.controls, control)
		} else {
			b.states = append(b.states, v)
		}
	}
	for _, t := range terms {
		shared := 1
		if len(d.leaders(t.reads)) == 1 && p.owners[t.reads[0]] >= 0 {
			b := p.blocks[p.owners[t.reads[0]]]
			shared, b.terms = 0, append(b.terms, t)
		}
		switch t.kind {
		case lagrange:
			p.Lagrange[shared] = d.Graph.Add(p.Lagrange[shared], t.node)
		case mayer:
			p.Mayer[shared] = d.Graph.Add(p.Mayer[shared], t.node)
		default:
			[][]bool{p.Path, p.Point, p.Integral}[t.kind-path][t.index] = shared == 1
		}
	}
	return p
}
