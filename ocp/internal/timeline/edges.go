package timeline

import (
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// A formula may jump in time, as a price does. The times at which it does are
// edges. Each is a node of the grid, and an interval reads the jumps in its middle.

// TimeJumps returns the jumps under the roots that depend on the clock alone, operands first.
func (h *Horizon) TimeJumps(g *expr.Graph, roots ...expr.ID) []expr.ID {
	jumps := slices.DeleteFunc(g.Rough([]expr.ID{h.Time}, roots...), func(id expr.ID) bool { return !g.Node(id).Op.Jumps() })
	if len(jumps) == 0 {
		return nil
	}
	unknowns := slices.DeleteFunc(g.Reach(jumps...), func(id expr.ID) bool { return g.Node(id).Op != expr.Var || slices.Contains(h.Clocks(), id) })
	varies := g.Varying(unknowns, jumps...)
	return slices.DeleteFunc(jumps, func(id expr.ID) bool { return varies[id] })
}

// ReadAt returns the roots with their jumps in time read at another time.
func (h *Horizon) ReadAt(g *expr.Graph, time expr.ID, roots []expr.ID) []expr.ID {
	jumps := h.TimeJumps(g, roots...)
	if jumps == nil {
		return roots
	}
	return g.Template(roots...).With(jumps, g.Template(jumps...).With([]expr.ID{h.Time}, []expr.ID{time}))
}

// Edges returns the times inside the horizon at which some formulas jump. It gives up once it has
// more than most. Sure is false if an argument stays so near its edge that a short jump may be missed.
func (h *Horizon) Edges(g *expr.Graph, roots []expr.ID, most int) (edges []Instant, sure bool) {
	jumps := slices.DeleteFunc(h.TimeJumps(g, roots...), func(id expr.ID) bool { return h.Selectors[id] })
	times, sure := h.edgeTimes(g, jumps, h.End, most)
	for _, t := range times {
		edges = append(edges, Instant{Fixed: t})
	}
	// An edge such as tf / 2 moves with a free end.
	for step := (h.End - h.Start) / 16; h.FreeEnd && edges != nil && step > 1e-6*(h.End-h.Start); step /= 16 {
		if moved, _ := h.edgeTimes(g, jumps, h.End+step, most); len(moved) == len(times) {
			for i, t := range times {
				share := tidy((moved[i]-t)/step, 1e-14*math.Abs(h.End)/step)
				edges[i] = Instant{Fixed: tidy(t-share*h.End, 1e-11*share*math.Abs(h.End)), Share: share}
			}
			break
		}
	}
	return edges, sure
}

// corners returns those of each linear table of time that has fewer than most. A free end could not move past them.
func (h *Horizon) corners(roots []expr.ID, most int) (corners []Instant) {
	if h.MovesInTime() {
		return nil
	}
	for _, id := range h.Graph.Reach(roots...) {
		if n := h.Graph.Node(id); n.Op == expr.Spline && h.Graph.Lookup(n).Table.Degree == 1 {
			own, _ := h.tableTimes(h.Graph, n)
			own = h.inside(own, h.End)
			for i := 0; i < len(own) && len(own) < most; i++ {
				corners = append(corners, Instant{Fixed: own[i]})
			}
		}
	}
	return corners
}

func (h *Horizon) edgeTimes(g *expr.Graph, jumps []expr.ID, tf float64, most int) (times []float64, sure bool) {
	sure = true
	for _, id := range jumps {
		own, complete := h.plainEdges(g, id)
		if !complete {
			f := h.newFinder(g, id, tf, most)
			f.search(h.Start+f.hair, tf-f.hair)
			own, sure = append(own, f.found...), sure && !f.guessed
		}
		if times = append(times, own...); len(times) > most {
			if times = h.inside(times, tf); len(times) > most {
				break
			}
		}
	}
	return h.inside(times, tf), sure
}

// plainEdges returns the edges of a jump that its form gives away, and whether it has none besides those of the jumps that it reads.
func (h *Horizon) plainEdges(g *expr.Graph, jump expr.ID) (times []float64, complete bool) {
	n := g.Node(jump)
	switch inner := h.TimeJumps(g, jump); {
	case len(inner) > 1 && !h.flowsInto(g, jump, inner[:len(inner)-1]):
		return nil, true
	case n.Op == expr.Held:
		return h.tableTimes(g, n)
	case n.Op.Arity() == 2 && n.A == h.Time && g.Node(n.B).Op == expr.Const:
		return []float64{g.Current(n.B)}, true
	case n.Op.Arity() == 2 && n.B == h.Time && g.Node(n.A).Op == expr.Const:
		return []float64{g.Current(n.A)}, true
	}
	return nil, false
}

// flowsInto reports whether the time reaches a jump other than through some inner ones.
func (h *Horizon) flowsInto(g *expr.Graph, jump expr.ID, inner []expr.ID) bool {
	flows := map[expr.ID]bool{h.Time: true}
	for _, id := range g.Reach(jump) {
		n := g.Node(id)
		if operands := n.Operands(); !slices.Contains(inner, id) && slices.ContainsFunc(operands[:n.Op.Arity()], func(a expr.ID) bool { return flows[a] }) {
			flows[id] = true
		}
	}
	return flows[jump]
}

// inside sorts the times that lie within the horizon, and drops the others and the repeats.
func (h *Horizon) inside(times []float64, tf float64) []float64 {
	instant := h.momentOf(tf - h.Start)
	times = slices.DeleteFunc(times, func(t float64) bool { return !(t > h.Start+instant && t < tf-instant) })
	slices.Sort(times)
	return slices.CompactFunc(times, func(a, b float64) bool { return math.Abs(a-b) <= instant })
}

// tableTimes returns the times at which a look-up passes the points of its table. They
// are complete if each argument is a constant, or a straight line in time.
func (h *Horizon) tableTimes(g *expr.Graph, n expr.Node) (times []float64, complete bool) {
	complete = true
	for axis, at := range g.Lookup(n).Table.At {
		base, slope, offset := g.Peel(n.Operands()[axis])
		if base != h.Time {
			complete = complete && g.Fixed(base)
			continue
		}
		for _, x := range at {
			times = append(times, (x-offset)/slope)
		}
	}
	return times, complete
}

// tidy returns the number with the fewest digits within a distance of x.
func tidy(x, distance float64) float64 {
	if math.Abs(x) <= distance {
		return 0
	}
	for digits := range 16 {
		if y, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64); math.Abs(y-x) <= distance {
			return y
		}
	}
	return x
}

// NeverNegative proves that of a function of time, stretch by stretch between its edges. The end must be fixed.
func (h *Horizon) NeverNegative(g *expr.Graph, id expr.ID) bool {
	const stretches = 1000
	enclosure, box := interval.NewEnclosure(g, h.Clocks(), id), []interval.Interval{{Lo: h.Start, Hi: h.End}}
	if whole := enclosure.Over(box)[id]; whole.Lo >= 0 || whole.Hi < 0 {
		return whole.Lo >= 0
	}
	edges, sure := h.Edges(g, []expr.ID{id}, math.MaxInt32)
	times := h.NewGrid(stretches, edges).Times(h.End)
	for k, t := range times[1:] {
		box[0] = interval.Interval{Lo: times[k] + h.Moment()/2, Hi: t - h.Moment()/2}
		if !box[0].Empty() && !(enclosure.Over(box)[id].Lo >= 0) {
			return false
		}
	}
	return sure
}
