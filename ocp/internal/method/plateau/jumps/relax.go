package jumps

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
)

// Relaxation is a smooth problem over the inputs whose cost, within its walls, is at most the parts.
type Relaxation struct {
	// Graph is a clone of the formula's.
	Graph *expr.Graph
	// The cost is Cost + Constant + the hinges. It leaves out the parts in Unbounded.
	Cost      expr.ID
	Constant  float64
	Hinges    []Hinge
	Unbounded []int
	Walls     []Wall
	Holds     []Hold
}

// Wall is the smooth inequality Node <= 0.
type Wall struct {
	Node expr.ID
	// Jump is set if the formula jumps up beyond it, and Closed unless it does so on the wall itself.
	Jump, Closed bool
	// Tag is the same for the corresponding wall of another cell.
	Tag [4]int
	// Input is the input that the wall bounds directly, or -1.
	// It stays below Limit if Upper is set, and above it otherwise.
	Input int
	Upper bool
	Limit float64
}

// Relax returns the relaxation over a cell of each part.
func (l *Landscape) Relax(cells []*Cell) *Relaxation {
	out := &Relaxation{Graph: l.g.Clone()}
	g := out.Graph
	for i, c := range cells {
		if choice := c.r.Choice; choice != nil {
			if len(c.values) < len(choice.Values) {
				out.Holds = append(out.Holds, Hold{choice.Number, c.span.Lo, c.span.Hi})
			}
			continue
		}
		f, constant, hinges := c.relax()
		if cost := g.Import(f.g, f.cost, nil, nil); finite(constant) {
			out.Cost, out.Constant = g.Add(out.Cost, cost), out.Constant+constant
		} else {
			out.Unbounded = append(out.Unbounded, i)
		}
		for _, h := range hinges {
			h.Node = g.Import(f.g, h.Node, nil, nil)
			out.Hinges = append(out.Hinges, h)
		}
		for _, w := range f.tightest() {
			if w.Node, w.Tag[3] = g.Import(f.g, w.Node, nil, nil), i; w.Input >= 0 {
				w.Input = slices.Index(l.inputs, g.Import(f.g, c.r.inputs[w.Input], nil, nil))
			}
			out.Walls = append(out.Walls, w)
		}
	}
	return out
}

func (c *Cell) relax() (f *freezer, constant float64, hinges []Hinge) {
	r := c.r
	if r.Line {
		return c.relaxLine()
	}
	f = r.freeze(r.g.Clone(), c.box)
	if f.open >= 0 {
		f = r.fenceIn(f.g, c.box)
		return f, c.Level, nil
	}
	if v, isConst := f.g.Value(f.cost); isConst {
		f.cost, constant = expr.Zero, v
	}
	return f, constant, nil
}

// walled says which ends of a line need a wall. On a side to which the part only falls, a
// leaf that is not affine gets none, which turns a ring into a disc.
func (c *Cell) walled() (lower, upper bool) {
	r, curve := c.r, c.Curves[0]
	domain, harm := r.ranges[r.leaves[0]], monotone.Both
	first, last := c.ends()
	if !r.affine && !r.sloped[r.root] {
		harm = r.harm[r.leaves[0]]
	}
	return harm&monotone.Downward != 0 && !finite(curve.Slope[0]) && (curve.At[0] > domain.Lo || first.openFrom),
		harm&monotone.Upward != 0 && !finite(curve.Slope[len(curve.At)]) && (curve.At[len(curve.At)-1] < domain.Hi || last.openTo)
}

// relaxLine states the envelope as its flattest stretch, and a hinge at each corner.
func (c *Cell) relaxLine() (f *freezer, constant float64, hinges []Hinge) {
	r, curve := c.r, c.Curves[0]
	f = r.newFreezer(r.g.Clone(), nil)
	g, leaf, last := f.g, r.leaves[0], len(curve.At)-1
	lower, upper := c.walled()
	// worse reports whether the part jumps up just past an end.
	worse := func(own piece, direction float64) bool {
		edge := own.to
		if direction < 0 {
			edge = own.from
		}
		past := r.beside(edge, direction)
		return !past.allowed() || past.at(edge) > own.at(edge)+1e-9*math.Abs(past.offset) || c.span.Lo == c.span.Hi
	}
	first, final := c.ends()
	if lo := curve.At[0]; lower {
		f.fence(leaf, f.pieces(leaf, -1, -lo), Wall{Jump: worse(first, -1), Closed: !c.span.Flush || !first.openFrom, Limit: lo})
	}
	if hi := curve.At[last]; upper {
		f.fence(leaf, f.pieces(leaf, 1, hi), Wall{Jump: worse(final, 1), Closed: !c.span.Flush || !final.openTo, Upper: true, Limit: hi})
	}
	slopes, flattest := slices.Clone(curve.Slope), -1
	if harm := r.harm[leaf]; !r.affine && !r.sloped[r.root] && harm != monotone.Both { // it goes on level where it has no wall
		side, atEnd := 0, curve.At[0] == r.ranges[leaf].Lo
		if harm&monotone.Downward != 0 {
			side, atEnd = last+1, curve.At[last] == r.ranges[leaf].Hi
		}
		if !finite(slopes[side]) && !atEnd {
			slopes[side] = 0
		}
	}
	for j, s := range slopes {
		if finite(s) && (flattest < 0 || math.Abs(s) < math.Abs(slopes[flattest])) {
			flattest = j
		}
	}
	if flattest < 0 {
		return f, c.Level + curve.Value[0], nil
	}
	corner := min(flattest, last)
	f.cost = g.Scale(slopes[flattest], g.Sub(leaf, g.Const(curve.At[corner])))
	for j, at := range curve.At {
		if price := slopes[j+1] - slopes[j]; finite(price) && price > 1e-12*math.Abs(slopes[j]) { // less is rounding
			hinges = append(hinges, Hinge{Node: g.Scale(math.Copysign(1, float64(j-flattest)+0.5), g.Sub(leaf, g.Const(at))), Price: price})
		}
	}
	return f, c.Level + curve.Value[corner], hinges
}

// ends returns the first and the last piece of a line.
func (c *Cell) ends() (first, last piece) {
	if c.pieces != nil {
		return c.pieces[0], c.pieces[len(c.pieces)-1]
	}
	at := c.Curves[0].At
	return c.r.beside(at[0], 1), c.r.beside(at[len(at)-1], -1)
}
