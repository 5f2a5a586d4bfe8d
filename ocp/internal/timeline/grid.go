package timeline

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// Grid is the nodes of a transcription, in rising order.
type Grid []Instant

// sameTime is the share of the horizon within which two times are one.
const sameTime = 1e-10

// NewGrid returns a grid with a node at every mark, and otherwise
// as even as that allows. It has more intervals than asked for only if those need them.
// A phase has the number that it asks for, and a gate comes on top.
func (h *Horizon) NewGrid(intervals int, marks []Instant) Grid {
	marks = slices.Clone(marks)
	for i := range marks {
		marks[i].After = false
	}
	slices.SortStableFunc(marks, func(a, b Instant) int { return cmp.Compare(a.At(h.End), b.At(h.End)) })
	if len(h.Legs) == 0 {
		return append(make(Grid, 0, intervals+1), Instant{Fixed: h.Start}).through(h, marks, h.Last(), intervals)
	}
	grid := Grid{{Fixed: h.Start}}
	for i, leg := range h.Legs {
		start, phase, begin := grid[len(grid)-1].Fixed, h.Phases[leg.Phase], h.Start
		if i > 0 {
			grid = append(grid, Instant{Fixed: start, After: true})
		}
		if leg.Phase > 0 {
			begin = h.Phases[leg.Phase-1].End
		}
		count := func(t float64) int {
			return int(math.Round(float64(phase.Intervals) * (t - begin) / (phase.End - begin)))
		}
		grid = grid.through(h, marks, Instant{Fixed: leg.End}, count(leg.End)-count(start))
	}
	return grid
}

// through appends about so many intervals up to an end, with a node at each of the sorted marks that lie before it.
func (g Grid) through(h *Horizon, marks []Instant, end Instant, intervals int) Grid {
	first, start, stop := g.Intervals(), g[len(g)-1].At(h.End), end.At(h.End)
	beyond := func(t float64) int {
		return sort.Search(len(marks), func(i int) bool { return marks[i].At(h.End) > t })
	}
	from := beyond(start + h.Moment())
	marks = slices.CompactFunc(slices.Clone(marks[from:max(from, beyond(stop-h.Moment()))]), func(a, b Instant) bool {
		return math.Abs(a.At(h.End)-b.At(h.End)) <= h.Moment()
	})
	for i, mark := range append(marks, end) {
		node := int(math.Round(float64(intervals) * (mark.At(h.End) - start) / (stop - start)))
		node = min(node, intervals-(len(marks)-i))
		g = g.extend(mark, max(1, first+node-g.Intervals()))
	}
	return g
}

// extend appends n equal intervals that end at the given time.
func (g Grid) extend(to Instant, n int) Grid {
	from := g[len(g)-1]
	for j := 1; j < n; j++ {
		g = append(g, Instant{
			Fixed: from.Fixed + (to.Fixed-from.Fixed)*float64(j)/float64(n),
			Share: from.Share + (to.Share-from.Share)*float64(j)/float64(n),
		})
	}
	return append(g, to)
}

// Split returns the grid with interval k cut into parts[k] equal ones.
func (g Grid) Split(parts []int) Grid {
	fine := Grid{g[0]}
	for k, n := range parts {
		fine = fine.extend(g[k+1], n)
	}
	return fine
}

// Intervals counts them, with the gates.
func (g Grid) Intervals() int { return len(g) - 1 }

// Step is the length of interval k.
func (g Grid) Step(k int) Instant {
	return Instant{Fixed: g[k+1].Fixed - g[k].Fixed, Share: g[k+1].Share - g[k].Share}
}

// Uniform returns the length of the intervals, if they all have the same.
func (g Grid) Uniform() (Instant, bool) {
	n := g.Intervals()
	h := Instant{Fixed: (g[n].Fixed - g[0].Fixed) / float64(n), Share: (g[n].Share - g[0].Share) / float64(n)}
	for k := range n {
		step := g.Step(k)
		if math.Abs(step.Fixed-h.Fixed) > sameTime*math.Abs(h.Fixed) || math.Abs(step.Share-h.Share) > sameTime*h.Share {
			return h, false
		}
	}
	return h, true
}

// Times returns the nodes for a given final time.
func (g Grid) Times(tf float64) []float64 {
	times := make([]float64, len(g))
	for k, node := range g {
		times[k] = node.At(tf)
	}
	return times
}

// Node finds the node nearest to an instant.
func (g Grid) Node(i Instant, tf float64) int {
	if g[len(g)-1].Share != 0 { // the nodes need not be in order at this final time
		distance := func(k int) float64 { return math.Abs(g[k].Fixed-i.Fixed) + math.Abs((g[k].Share-i.Share)*tf) }
		for k := range g {
			if distance(k) <= 1e-11*math.Abs(tf) {
				return k
			}
		}
	}
	t := i.At(tf)
	k := sort.Search(g.Intervals(), func(k int) bool { return g[k].At(tf)+g[k+1].At(tf) > 2*t })
	if g[k].After && !i.After {
		k--
	} else if i.After && k < g.Intervals() && g[k+1].After {
		k++
	}
	return k
}

// EndRange holds the final times for which no interval has a negative length.
func (g Grid) EndRange() (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	for k := range g.Intervals() {
		if h := g.Step(k); h.Share > 0 {
			lower = max(lower, -h.Fixed/h.Share)
		} else if h.Share < 0 {
			upper = min(upper, -h.Fixed/h.Share)
		}
	}
	return lower, upper
}

// IsGate reports whether interval k has no length.
func (g Grid) IsGate(k int) bool { return k >= 0 && k+1 < len(g) && g[k+1].After }

// Before is the last interval before node k that is no gate, or -1.
func (g Grid) Before(k int) int {
	if g.IsGate(k - 1) {
		return k - 2
	}
	return k - 1
}

// Packed returns the numbers of the nodes, for [Unpack].
func (g Grid) Packed() (numbers []float64) {
	for _, at := range g {
		numbers = append(numbers, at.Fixed, at.Share)
	}
	return numbers
}

// Unpack returns the grid of some numbers.
func Unpack(numbers []float64) (grid Grid) {
	for ; len(numbers) > 1; numbers = numbers[2:] {
		node := Instant{Fixed: numbers[0], Share: numbers[1]}
		node.After = len(grid) > 0 && grid[len(grid)-1] == node
		grid = append(grid, node)
	}
	return grid
}
