package plots

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

// jumps returns the lines across which the field is discontinuous, or none if
// they lie too close for the grid to tell them apart. Outlines cannot give them
// when a shade stands for many values: a jump may then fall within one shade,
// and a change of shade on a slope.
func (g *field) jumps() []polyline {
	east, north := node{1, 0}, node{0, 1}
	negligible := 1e-9 * spanOf(g.values...).width()
	type edge struct{ from, step node }
	found := map[edge]r2.Vec{}
	crowded := 0
	for j := range g.ys {
		for i := range g.xs {
			for _, step := range [...]node{east, north} {
				from := node{i, j}
				to := from.plus(step)
				rise := math.Abs(g.value(to) - g.value(from))
				if math.IsNaN(rise) || rise <= negligible {
					continue
				}
				if at, ok := g.jumpBetween(from, to); ok {
					found[edge{from, step}] = at
					if math.Abs(g.value(to.plus(step))-g.value(to)) > 0.6*rise {
						crowded++
					}
				}
			}
		}
	}
	if len(found) == 0 || crowded > len(found)/10 {
		return nil
	}

	var pieces [][2]r2.Vec
	for j := range len(g.ys) - 1 {
		for i := range len(g.xs) - 1 {
			corner := node{i, j}
			var ends []r2.Vec
			for _, side := range [...]edge{{corner, east}, {corner.plus(north), east}, {corner, north}, {corner.plus(east), north}} {
				if at, ok := found[side]; ok {
					ends = append(ends, at)
				}
			}
			pieces = appendPieces(pieces, ends)
		}
	}
	return chain(pieces)
}

// jumpBetween bisects towards the larger change of value. On a slope the
// change halves at each step; at a jump it stays.
func (g *field) jumpBetween(from, to node) (at r2.Vec, ok bool) {
	a, b := g.place(from), g.place(to)
	atA, atB := g.value(from), g.value(to)
	for r2.Norm2(r2.Sub(a, b)) > tolerance*tolerance/4 {
		before := math.Abs(atB - atA)
		middle := between(a, b, 0.5)
		if v := g.eval(middle); math.Abs(v-atA) > math.Abs(atB-v) {
			b, atB = middle, v
		} else {
			a, atA = middle, v
		}
		if after := math.Abs(atB - atA); math.IsNaN(after) || after < 0.6*before {
			return r2.Vec{}, false
		}
	}
	return between(a, b, 0.5), true
}

// appendPieces joins the jumps on the sides of one cell, given in the order
// south, north, west, east.
func appendPieces(pieces [][2]r2.Vec, ends []r2.Vec) [][2]r2.Vec {
	switch len(ends) {
	case 2:
		return append(pieces, [2]r2.Vec{ends[0], ends[1]})
	case 3:
		centre := between(between(ends[0], ends[1], 0.5), ends[2], 1.0/3)
		return append(pieces, [2]r2.Vec{ends[0], centre}, [2]r2.Vec{centre, ends[1]}, [2]r2.Vec{centre, ends[2]})
	case 4:
		return append(pieces, [2]r2.Vec{ends[0], ends[1]}, [2]r2.Vec{ends[2], ends[3]})
	}
	return pieces
}

// chain joins pieces that share an end.
func chain(pieces [][2]r2.Vec) []polyline {
	neighbours := make(map[r2.Vec][]r2.Vec, len(pieces))
	for _, p := range pieces {
		neighbours[p[0]] = append(neighbours[p[0]], p[1])
		neighbours[p[1]] = append(neighbours[p[1]], p[0])
	}
	grow := func(line polyline) polyline {
		for tip := line[len(line)-1]; len(neighbours[tip]) > 0; tip = line[len(line)-1] {
			next := neighbours[tip][0]
			neighbours[tip] = neighbours[tip][1:]
			neighbours[next] = slices.DeleteFunc(neighbours[next], func(u r2.Vec) bool { return u == tip })
			line = append(line, next)
		}
		return line
	}
	var lines []polyline
	for _, p := range pieces {
		if line := grow(polyline{p[0]}); len(line) > 1 {
			slices.Reverse(line)
			lines = append(lines, grow(line).simplified())
		}
	}
	return lines
}
