package plots

import "gonum.org/v1/gonum/spatial/r2"

// region is the part of a field where its value is at least cut.
type region struct {
	*field
	cut float64
}

func (r region) holds(u r2.Vec) bool   { return r.eval(u) >= r.cut }
func (r region) holdsNode(n node) bool { return r.value(n) >= r.cut }

// outline returns the boundary of the region by marching squares, as closed
// loops that have the region on their left.
func (r region) outline() []polyline {
	var loops []polyline
	traced := make([]bool, len(r.values))
	for j := range r.ys {
		wasInside := false
		for i := range r.xs {
			n := node{i, j}
			inside := r.values[r.index(n)] >= r.cut
			if inside && !wasInside && !traced[r.index(n)] {
				loops = append(loops, r.loop(n, traced).simplified())
			}
			wasInside = inside
		}
	}
	return loops
}

// loop follows the boundary that passes west of start. It marks as traced each
// node that it passes on the west.
func (r region) loop(start node, traced []bool) polyline {
	west := node{-1, 0}
	// The boundary crosses the grid between in and in.plus(out).
	in, out := start, west
	loop := polyline{r.crossing(in, out)}
	for {
		if out == west {
			traced[r.index(in)] = true
		}
		ahead := node{-out.j, out.i}
		switch next := in.plus(ahead); {
		case !r.holdsNode(next):
			out = ahead
		case r.holdsNode(next.plus(out)):
			in, out = next.plus(out), node{-ahead.i, -ahead.j}
		default:
			in = next
		}
		if in == start && out == west {
			return r.extend(loop, loop[0], cornerDepth)
		}
		loop = r.extend(loop, r.crossing(in, out), cornerDepth)
	}
}

func (r region) crossing(in, out node) r2.Vec {
	if !r.has(in.plus(out)) {
		return r.place(in)
	}
	return r.bisect(r.place(in), r.place(in.plus(out)))
}

func (r region) bisect(inside, outside r2.Vec) r2.Vec {
	for r2.Norm2(r2.Sub(inside, outside)) > tolerance*tolerance/4 {
		if middle := between(inside, outside, 0.5); r.holds(middle) {
			inside = middle
		} else {
			outside = middle
		}
	}
	return between(inside, outside, 0.5)
}

// cornerDepth limits the halvings that lead a line into a corner.
const cornerDepth = 6

// extend continues line along the boundary to end. Where the boundary leaves
// the chord it adds points, or else every corner would be cut off at the grid.
func (r region) extend(line polyline, end r2.Vec, depth int) polyline {
	start := line[len(line)-1]
	left := r2.Vec{X: start.Y - end.Y, Y: end.X - start.X}
	length := r2.Norm(left)
	if depth == 0 || r.rough || length < 3*tolerance || r.onBorder(start, end) {
		return append(line, end)
	}
	middle, nudge := between(start, end, 0.5), r2.Scale(tolerance/length, left)
	var inside, outside r2.Vec
	switch {
	case !r.holds(r2.Add(middle, nudge)) && r.holds(r2.Add(middle, left)):
		inside, outside = r2.Add(middle, left), middle
	case r.holds(r2.Sub(middle, nudge)) && !r.holds(r2.Sub(middle, left)):
		inside, outside = middle, r2.Sub(middle, left)
	default:
		return append(line, end)
	}
	bend := r.bisect(inside, outside)
	if bend.X < r.xs[0] || bend.X > r.xs[len(r.xs)-1] || bend.Y < r.ys[0] || bend.Y > r.ys[len(r.ys)-1] {
		return append(line, end)
	}
	return r.extend(r.extend(line, bend, depth-1), end, depth-1)
}

// inland returns the parts of loops that do not run along the border.
func (g *field) inland(loops []polyline) []polyline {
	var parts []polyline
	for _, loop := range loops {
		start := 0
		for i := 1; i <= len(loop); i++ {
			if i < len(loop) && !g.onBorder(loop[i-1], loop[i]) {
				continue
			}
			if i-start > 1 {
				parts = append(parts, loop[start:i])
			}
			start = i
		}
	}
	return parts
}
