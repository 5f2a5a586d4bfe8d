package plots

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/vg"
)

// landscape is a function to shade over part of a panel.
type landscape struct {
	// name is the title of the key.
	name string
	// f is called only in the box of x and y, which lies in the unit square.
	f    func(r2.Vec) float64
	x, y span
	// focus is a point whose value is marked in the key.
	focus r2.Vec
	// maximize makes the greatest values the darkest, instead of the least.
	maximize bool
	// smooth saves the search for jumps.
	smooth bool
}

// shading is a landscape as filled outlines, with a key right of the frame.
type shading struct {
	name     string
	maximize bool
	levels   levels
	// outlines[k] bounds the region of level k and above.
	outlines [][]polyline
	// edges[k] is the part of outlines[k] to be stroked, if levels are exact.
	edges [][]polyline
	// jumps are stroked instead if they are not.
	jumps []polyline
	// focusLevel is -1 if the focus has no value.
	focusLevel int
	// partial says that some of the box has no value.
	partial bool
	// grid cannot be evaluated: a figure keeps no hold on the user's code.
	grid *field
}

// newShading samples the landscape on a grid of the given size, which should
// have cells of about two points.
func newShading(l landscape, columns, rows int) *shading {
	// Noise, or plateaus finer than the grid, would give outlines without end.
	const mostCrossings = 30000
	grid := sample(l.f, l.x, l.y, columns, rows, l.focus)
	s := &shading{name: l.name, maximize: l.maximize, levels: levelsOf(grid.values), focusLevel: -1}
	for crossings(grid, s.levels) > mostCrossings {
		columns, rows = max(3, columns*2/3), max(3, rows*2/3)
		grid = sample(l.f, l.x, l.y, columns, rows, l.focus)
		grid.rough = true
	}
	if drawable(l.focus.X) && drawable(l.focus.Y) {
		s.focusLevel = s.levels.of(grid.eval(l.focus))
	}
	s.partial = slices.ContainsFunc(grid.values, math.IsNaN)
	for _, cut := range s.levels.cuts {
		outline := region{grid, cut}.outline()
		s.outlines = append(s.outlines, outline)
		if s.levels.exact {
			s.edges = append(s.edges, grid.inland(outline))
		}
	}
	if !s.levels.exact && !l.smooth && !grid.rough {
		s.jumps = grid.jumps()
	}
	s.grid = &field{xs: grid.xs, ys: grid.ys, values: grid.values}
	return s
}

// crossings counts how often the outlines of all levels would cross the grid.
func crossings(g *field, l levels) int {
	count := 0
	beneath := make([]int, len(g.xs))
	for n, v := range g.values {
		i, level := n%len(g.xs), l.of(v)
		if i > 0 {
			count += max(level-beneath[i-1], beneath[i-1]-level)
		}
		if n >= len(g.xs) {
			count += max(level-beneath[i], beneath[i]-level)
		}
		beneath[i] = level
	}
	return count
}

func (s *shading) legend() []entry {
	var entries []entry
	if len(s.jumps) > 0 {
		entries = append(entries, entry{label: "jump", pen: jumpPen})
	}
	if s.partial {
		entries = append(entries, entry{label: "no finite value", patch: undefined})
	}
	return entries
}

// depth is 1 for the best level and 0 for the worst. The more levels there
// are, the more of the contrast goes to the best few.
func (s *shading) depth(level int) float64 {
	last := len(s.levels.cuts) - 1
	if last == 0 {
		return 0.25
	}
	if !s.maximize {
		level = last - level
	}
	share := float64(level) / float64(last)
	switch {
	case last < 3:
		return 0.25 * float64(last+1) * share // wide areas of the darkest shade are heavy
	case s.levels.exact:
		return 0.35*share + 0.65*math.Pow(share, max(1, float64(last)/4))
	}
	return share
}

// depthAt returns the depth at a node near u, or 0 if there is none.
func (s *shading) depthAt(u r2.Vec) float64 {
	i, _ := slices.BinarySearch(s.grid.xs, u.X)
	j, _ := slices.BinarySearch(s.grid.ys, u.Y)
	if level := s.levels.of(s.grid.value(node{i, j})); level >= 0 {
		return s.depth(level)
	}
	return 0
}

func (s *shading) draw(f frame) {
	if s.partial {
		far := node{len(s.grid.xs) - 1, len(s.grid.ys) - 1}
		fill(f.canvas, undefined, vg.Rectangle{Min: f.point(s.grid.place(node{})), Max: f.point(s.grid.place(far))}.Path())
	}
	for k, outline := range s.outlines {
		// A level reaches under the next, so that no seam shows between them,
		// and no further, so that many levels cost no more to paint than two.
		band := slices.Clone(outline)
		if k+2 < len(s.outlines) {
			for _, loop := range s.outlines[k+2] {
				hole := slices.Clone(loop)
				slices.Reverse(hole)
				band = append(band, hole)
			}
		}
		fill(f.canvas, shade(s.depth(k)), f.path(band))
	}
	for k, edge := range s.edges {
		darker := blend(shade(max(s.depth(k), s.depth(max(0, k-1)))), rgb(0x0a1e3c), 0.28)
		pen{color: darker, width: 0.4}.stroke(f.canvas, f.path(edge))
	}
	jumpPen.stroke(f.canvas, f.path(s.jumps))
}
