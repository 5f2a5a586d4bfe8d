package plots

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
)

// polyline is a chain of at least one point in the unit square.
type polyline []r2.Vec

// tolerance is the error allowed in geometry, as a share of the frame: under a
// twentieth of a point, which no print resolves.
const tolerance = 1e-4

func between(a, b r2.Vec, share float64) r2.Vec {
	return r2.Vec{X: a.X + share*(b.X-a.X), Y: a.Y + share*(b.Y-a.Y)}
}

// simplified drops the points that lie within tolerance of a shortcut, by the
// method of Douglas and Peucker. Working in windows bounds its quadratic worst case.
func (line polyline) simplified() polyline {
	const window = 256
	kept := polyline{line[0]}
	for start := 0; start < len(line)-1; start += window {
		kept = kept.appendCorners(line[start:min(start+window+1, len(line))])
	}
	return kept
}

// appendCorners appends the points of part that matter, other than the first.
func (line polyline) appendCorners(part polyline) polyline {
	first, last := part[0], part[len(part)-1]
	chord := r2.Sub(last, first)
	scale := 1 / max(r2.Norm2(chord), 1e-30)
	farthest, worst := 0, tolerance*tolerance
	for i := 1; i < len(part)-1; i++ {
		along := max(0, min(1, r2.Dot(r2.Sub(part[i], first), chord)*scale))
		if d := r2.Norm2(r2.Sub(part[i], between(first, last, along))); d > worst {
			farthest, worst = i, d
		}
	}
	if farthest == 0 {
		return append(line, last)
	}
	return line.appendCorners(part[:farthest+1]).appendCorners(part[farthest:])
}

// graphOf returns the graph of ys against rising xs: a staircase if there is
// one value for each interval, and straight lines if one for each node.
func graphOf(p *panel, xs, ys []float64, columns int) []polyline {
	g := graph{columns: float64(columns)}
	for i, y := range ys {
		if !drawable(y) {
			g.gap = true
			continue
		}
		g.add(p.unit(xs[i], y))
		if len(ys) < len(xs) {
			g.add(p.unit(xs[i+1], y))
		}
	}
	g.flush()
	for i, line := range g.lines {
		g.lines[i] = line.simplified()
	}
	return g.lines
}

// graph keeps the first, lowest, highest and last point of each narrow column.
// That bounds the size of a curve, and loses no spike.
type graph struct {
	columns float64
	lines   []polyline
	// gap says that values were missing since the last point.
	gap bool

	column                 int
	first, low, high, last r2.Vec
}

func (g *graph) add(u r2.Vec) {
	column := int(u.X * g.columns)
	if column != g.column || g.lines == nil {
		g.flush()
		// A gap narrower than a column would be hidden by the width of the line.
		if g.lines == nil || g.gap && column > g.column+1 {
			g.lines = append(g.lines, nil)
		}
		g.column, g.first, g.low, g.high = column, u, u, u
	}
	if u.Y < g.low.Y {
		g.low = u
	} else if u.Y > g.high.Y {
		g.high = u
	}
	g.last, g.gap = u, false
}

func (g *graph) flush() {
	if g.lines == nil {
		return
	}
	early, late := g.low, g.high
	if late.X < early.X || late == g.first {
		early, late = late, early
	}
	line := &g.lines[len(g.lines)-1]
	for _, u := range [...]r2.Vec{g.first, early, late, g.last} {
		if len(*line) == 0 || (*line)[len(*line)-1] != u {
			*line = append(*line, u)
		}
	}
}

// pathOf returns the path through the points (xs[i], ys[i]).
func pathOf(p *panel, xs, ys []float64) []polyline {
	const crowded = 5000 // points
	var lines []polyline
	run := make(polyline, 0, len(xs))
	count := 0
	for i := range len(xs) + 1 {
		if i < len(xs) && drawable(xs[i]) && drawable(ys[i]) {
			run = append(run, p.unit(xs[i], ys[i]))
		} else if len(run) > 0 {
			lines = append(lines, run.simplified())
			count += len(lines[len(lines)-1])
			run = run[:0]
		}
	}
	if count > crowded {
		return withoutRetracing(lines)
	}
	return lines
}

// withoutRetracing drops the segments that only pass where the line has
// already been, as most of a long orbit does.
func withoutRetracing(lines []polyline) []polyline {
	const side = 400 // a cell is narrower than the line
	inked := make([]bool, (side+1)*(side+1))
	// ink marks the cells under a segment, and reports whether one was blank.
	ink := func(a, b r2.Vec) (fresh bool) {
		steps := math.Ceil(side*max(math.Abs(b.X-a.X), math.Abs(b.Y-a.Y))) + 1
		for k := 1.0; k <= steps; k++ {
			u := between(a, b, k/steps)
			cell := &inked[int(u.Y*side)*(side+1)+int(u.X*side)]
			fresh, *cell = fresh || !*cell, true
		}
		return fresh
	}
	var kept []polyline
	for _, line := range lines {
		if len(line) == 1 && ink(line[0], line[0]) {
			kept = append(kept, line)
		}
		start := 0
		for i := 1; i <= len(line); i++ {
			if i < len(line) && ink(line[i-1], line[i]) {
				continue
			}
			if i-start > 1 {
				kept = append(kept, line[start:i])
			}
			start = i
		}
	}
	return kept
}
