// Package jumps takes a formula apart into its plateaus, and bounds it from below on sets of them.
//
// Every floor, ceil, round, sign, comparison, and, or, abs, min and max in the formula is a
// switch with integer levels. The smooth expressions that the switches read are leaves. Terms
// that share switches are a [Part], and a [Cell] is a set of plateaus of one part.
package jumps

import (
	"cmp"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Landscape is a formula to be minimized, taken apart. It does not change.
type Landscape struct {
	// Smooth is the sum of the terms that hold no switch.
	Smooth expr.ID
	// Hinges and Peaks are the kinks that are convex, so that a smooth solve can
	// take them as they are. A peak is the greatest of some smooth nodes.
	Hinges []Hinge
	Peaks  [][]expr.ID
	// Parts holds the other terms.
	Parts []*Part
	// Terms holds the sum of the terms of each part, in no order.
	Terms []expr.ID
	// Leaves lists those of all the parts, one part after the other. That of a choice is Zero.
	Leaves []expr.ID
	// Domain holds the range of each leaf while the inputs keep their bounds.
	Domain []interval.Interval
	// Ties are nodes that read together whatever inputs one wall or term may read together.
	Ties []expr.ID
	// Landmarks are affine functions of a leaf, at whose zeros a switch changes.
	Landmarks []expr.ID
	// Tips are the leaves that are distances, and with which the formula rises from zero on.
	Tips []expr.ID

	g      *expr.Graph
	inputs []expr.ID
}

// Input is a variable of a formula.
type Input struct {
	Node   expr.ID
	Domain interval.Interval
	// Time orders the parts. Exact is set if a solve can give the input any value to the bit.
	Time  float64
	Exact bool
}

// Analyze takes a formula apart. Equations are comparisons that stand for one, by a narrow band.
func Analyze(g *expr.Graph, formula expr.ID, inputs []Input, equations []expr.ID, choices []Choice) *Landscape {
	l := &Landscape{g: g}
	for _, in := range inputs {
		l.inputs = append(l.inputs, in.Node)
	}
	var terms []expr.ID
	for _, term := range g.Terms(formula) {
		if len(g.Rough(l.inputs, term)) == 0 {
			l.Smooth = g.Add(l.Smooth, term)
		} else if !l.takeHinge(term) && !l.takePeak(term) {
			terms = append(terms, term)
		}
	}
	for _, h := range l.Hinges {
		l.Ties = append(l.Ties, h.Node)
	}
	l.Terms = l.group(terms)
	for _, sum := range l.Terms {
		l.Parts = append(l.Parts, newPart(g, sum, inputs, equations))
	}
	for i := range choices {
		choices[i].Number = i
		l.Parts = append(l.Parts, &Part{Choice: &choices[i], Banded: true, time: choices[i].Time})
	}
	slices.SortStableFunc(l.Parts, func(a, b *Part) int { return cmp.Compare(a.time, b.time) })
	for _, p := range l.Parts {
		if p.First = len(l.Leaves); p.Choice != nil {
			values := p.Choice.Values
			l.Leaves, l.Domain = append(l.Leaves, expr.Zero), append(l.Domain, interval.Interval{Lo: values[0], Hi: values[len(values)-1]})
			continue
		}
		for _, leaf := range p.leaves {
			l.Leaves, l.Domain = append(l.Leaves, g.Import(p.g, leaf, nil, nil)), append(l.Domain, p.ranges[leaf])
			if p.hasTip(leaf) {
				l.Tips = append(l.Tips, l.Leaves[len(l.Leaves)-1])
			}
		}
		for _, t := range p.switches {
			if i, isLeaf := slices.BinarySearch(p.leaves, t.base); isLeaf {
				arg := g.Add(g.Scale(t.slope, l.Leaves[p.First+i]), g.Const(t.offset))
				if l.Landmarks = append(l.Landmarks, arg); t.stepped() {
					l.Landmarks = append(l.Landmarks, g.Add(arg, expr.One), g.Sub(arg, expr.One))
				}
			}
		}
		for _, tie := range p.ties() {
			l.Ties = append(l.Ties, g.Import(p.g, tie, nil, nil))
		}
	}
	return l
}

// group adds up the terms that share a switch, or that read nothing but the same leaf.
func (l *Landscape) group(terms []expr.ID) (sums []expr.ID) {
	owner, first := make([]int, len(terms)), map[expr.ID]int{}
	find := func(i int) int {
		for owner[i] != i {
			i = owner[i]
		}
		return i
	}
	for i, term := range terms {
		owner[i] = i
		keys := l.g.Rough(l.inputs, term)
		if _, leaves := above(l.g, l.inputs, term); len(leaves) == 1 {
			keys = append(keys, leaves[0])
		}
		for _, key := range keys {
			if j, seen := first[key]; seen {
				owner[find(i)] = find(j)
			} else {
				first[key] = i
			}
		}
	}
	sums = make([]expr.ID, len(terms))
	for i, term := range terms {
		sums[find(i)] = l.g.Add(sums[find(i)], term)
	}
	return slices.DeleteFunc(sums, func(id expr.ID) bool { return id == expr.Zero })
}

// above returns the leaves of a node, and the nodes from them up to it, operands first.
func above(g *expr.Graph, inputs []expr.ID, root expr.ID) (order, leaves []expr.ID) {
	rough, varies := g.Varying(g.Rough(inputs, root), root), g.Varying(inputs, root)
	needed := make([]bool, root+1)
	needed[root] = true
	for _, id := range slices.Backward(g.Reach(root)) {
		if !needed[id] {
			continue
		}
		if base, _, _ := g.Peel(id); varies[id] && !rough[id] && base == id {
			leaves = append(leaves, id)
			continue
		}
		n := g.Node(id)
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			needed[a] = true
		}
		order = append(order, id)
	}
	slices.Reverse(order)
	slices.Reverse(leaves)
	return order, leaves
}

func finite(x float64) bool { return x-x == 0 }

// Reader returns what finds the leaves at a point. It serves one goroutine.
func (l *Landscape) Reader() func(x []float64) []float64 {
	program := l.g.Program(l.inputs, l.Leaves)
	return func(x []float64) []float64 {
		leaves := make([]float64, len(l.Leaves))
		program.Eval(leaves, x)
		for _, p := range l.Parts {
			if p.Choice != nil {
				leaves[p.First] = x[len(l.inputs)+p.Choice.Number]
			}
		}
		return leaves
	}
}
