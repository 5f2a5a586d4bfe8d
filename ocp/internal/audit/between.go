package audit

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file looks at what counts between the nodes too: least(...), and the polygons that a path must keep out of.

// loadBetween writes the inputs at a share of interval k, with the states on the parabola through its ends and its middle.
func (a *Auditor) loadBetween(in []float64, k int, s float64) {
	a.load(in, k, s)
	start, middle, end := a.first.row(k), a.half.row(k), a.last.row(k)
	for i := range a.States {
		in[1+i] = (1-s)*(1-2*s)*start[i] + 4*s*(1-s)*middle[i] + s*(2*s-1)*end[i]
	}
}

// peakBetween raises the peak on the nodes to that between them, unless the two differ by less than the parabolas can tell.
func (a *Auditor) peakBetween(r *reader, first, last int, onNodes, size float64) float64 {
	const samples, narrowings, unsure = 4, 12, 1e-5
	highest := onNodes
	for k := first; k < last; k++ {
		from, to := 0.0, 1.0
		for i := 0; i < narrowings && !a.tr.IsGate(k); i++ {
			step, top, at := (to-from)/samples, math.Inf(-1), from
			for j := range samples + 1 {
				a.loadBetween(r.program.In(), k, from+float64(j)*step)
				if a.runNear(r.program); r.program.Out(0) > top {
					top, at = r.program.Out(0), from+float64(j)*step
				}
			}
			highest, from, to = max(highest, top), max(from, at-step), min(to, at+step)
		}
	}
	if highest > onNodes+unsure*size {
		return highest
	}
	return onNodes
}

// Graze is the share of a path's extent by which it may cut into a polygon between two nodes.
const Graze = 1e-3

// solid is a condition on two states that holds at all times.
type solid struct {
	// program computes the condition, and then the argument of each of its comparisons.
	program *expr.Program
	plane   []int
	// These are workspace.
	before, shares []float64
}

func (p *path) newSolid() *solid {
	g, roots := p.Graph, []expr.ID{p.Node}
	for _, jump := range p.Model.Jumps(p.Node) {
		roots = append(roots, g.Argument(jump))
	}
	return &solid{
		program: g.Program(p.inputs, p.InMiddle(p.middle, roots)), before: make([]float64, len(roots)-1),
		plane: expr.Marked(g.Reads(model.Nodes(p.States), p.Node)),
	}
}

// checkCrossings finds the intervals that break the condition however a graze moves them.
func (p *path) checkCrossings() {
	if p.solid == nil {
		p.solid = p.newSolid()
	}
	extent := 0.0
	for _, i := range p.solid.plane {
		extent = math.Hypot(extent, slices.Max(p.tr.States[i])-slices.Min(p.tr.States[i]))
	}
	for k := range p.Intervals {
		crosses := !p.tr.IsGate(k) && p.crosses(k, [2]float64{})
		for turn := 0.0; turn < 16 && crosses; turn++ {
			sin, cos := math.Sincos(turn * math.Pi / 8)
			crosses = p.crosses(k, [2]float64{Graze * extent * cos, Graze * extent * sin})
		}
		if crosses {
			p.Violation.note(1, 1, "", p.nameAt(k)+" just after the node", p.tr.When(k, 0))
		}
	}
}

// crosses reports whether interval k breaks the condition if it is moved by a shift. It takes the interval as a few chords, and
// tries a point between each two edges that one of those meets, so no wall is too thin for it.
func (p *path) crosses(k int, shift [2]float64) bool {
	const chords = 8
	s, in := p.solid, p.solid.program.In()
	var ends [2][2]float64
	for chord := range chords + 1 {
		p.loadBetween(in, k, float64(chord)/chords)
		ends[0] = ends[1]
		for j, i := range s.plane {
			in[1+i] += shift[j]
			ends[1][j] = in[1+i]
		}
		s.program.Run()
		s.shares = append(s.shares[:0], 0, 1)
		for e, before := range s.before {
			if s.before[e] = s.program.Out(1 + e); chord > 0 && before*s.before[e] < 0 {
				s.shares = append(s.shares, before/(before-s.before[e]))
			}
		}
		slices.Sort(s.shares)
		for e := 1; e < len(s.shares) && chord > 0; e++ {
			for j, i := range s.plane {
				in[1+i] = ends[0][j] + (s.shares[e-1]+s.shares[e])/2*(ends[1][j]-ends[0][j])
			}
			if s.program.Run(); s.program.Out(0) != 1 {
				return true
			}
		}
	}
	return false
}
