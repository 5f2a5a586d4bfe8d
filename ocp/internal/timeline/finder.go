package timeline

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// finder finds where one jump in time changes. Interval arithmetic shows where it does not,
// so a change is found however short it is.
type finder struct {
	table *expr.Table
	// outputs are the jump or, for a table, its arguments: a value may come back in another cell.
	outputs   []expr.ID
	program   *expr.Program
	enclosure *interval.Enclosure
	box       []interval.Interval
	// Two edges within a hair are one. Once the spare enclosures are used up, a stretch
	// shorter than coarse is judged by its ends, and guessed is set.
	hair, coarse float64
	spare, most  int
	guessed      bool
	found        []float64
}

func (h *Horizon) newFinder(source *expr.Graph, jump expr.ID, tf float64, most int) *finder {
	const samples, spare = 2039, 50_000 // a prime, which no period is in step with
	f := &finder{hair: h.momentOf(tf-h.Start) / 2, coarse: (tf - h.Start) / samples, spare: spare, most: most, outputs: []expr.ID{jump}}
	if n := source.Node(jump); n.Op == expr.Held {
		f.table, f.outputs = source.Lookup(n).Table, []expr.ID{n.A, n.B}
	}
	g, ids := source.Extract(append(f.outputs, h.Clocks()...)...)
	clocks := ids[len(f.outputs):]
	f.outputs = ids[:len(f.outputs)]
	f.program, f.enclosure = g.Program(clocks, f.outputs), interval.NewEnclosure(g, clocks, f.outputs...)
	f.program.In()[len(clocks)-1], f.box = tf, slices.Repeat([]interval.Interval{interval.Point(tf)}, len(clocks))
	return f
}

func (f *finder) level(t float64) float64 {
	f.program.In()[0] = t
	if f.program.Run(); f.table == nil {
		return f.program.Out(0)
	}
	return f.cell(f.program.Out(0), f.program.Out(1))
}

func (f *finder) cell(x, y float64) float64 {
	return float64(f.table.Cell(0, x)*len(f.table.At[1]) + f.table.Cell(1, y))
}

// steady reports whether the jump is proved to keep its level, or to have none.
func (f *finder) steady(a, b float64) bool {
	f.box[0], f.spare = interval.Interval{Lo: a, Hi: b}, f.spare-1
	values := f.enclosure.Over(f.box)
	x := values[f.outputs[0]]
	if f.table == nil || x.Empty() {
		return x.Lo >= x.Hi
	}
	y := values[f.outputs[1]]
	return f.cell(x.Lo, y.Lo) == f.cell(x.Hi, y.Hi)
}

// search adds the edges between two times.
func (f *finder) search(a, b float64) {
	const sparePerEdge = 200
	if a >= b || len(f.found) > f.most || f.steady(a, b) {
		return
	}
	first := f.level(a)
	switch middle, change := a+(b-a)/2, f.level(b)-first; {
	case change != 0 && finite(change):
		edge := f.bisect(a, b, first)
		f.found, f.spare = append(f.found, edge), f.spare+sparePerEdge
		f.search(a, edge-f.hair)
		f.search(edge+f.hair, b)
	case b-a <= f.hair || middle == a || middle == b:
	case f.spare < 0 && b-a <= f.coarse:
		f.guessed = true
	default:
		f.search(a, middle)
		f.search(middle, b)
	}
}

// bisect finds a time at which the jump leaves the level that it has at a.
func (f *finder) bisect(a, b, first float64) float64 {
	for middle := a + (b-a)/2; b-a > 1e-5*f.hair && middle != a && middle != b; middle = a + (b-a)/2 {
		if f.level(middle) == first {
			a = middle
		} else {
			b = middle
		}
	}
	return tidy(b, min(4*(b-a), f.hair/2))
}
