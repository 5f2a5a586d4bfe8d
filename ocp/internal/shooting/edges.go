package shooting

import (
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// A formula may jump in time, as a price does. The times at which it does are
// edges. Each is a node of the grid, and an interval reads the jumps in its middle.

// Hair is the share of an interval by which a time at its end is moved inside it.
const Hair = 1e-9

// instant is a time too short to hold two edges.
func (m *Model) instant() float64 { return sameTime * (m.End - m.Start) }

// Running lists the formulas that are read along the whole horizon.
func (m *Model) Running() []expr.ID {
	return slices.Concat(m.Rates, functions(m.Path), functions(m.Integral), []expr.ID{m.Lagrange})
}

// clock lists the time and, if it is free, the final time.
func (m *Model) clock() []expr.ID {
	if m.FreeEnd {
		return []expr.ID{m.Time, m.Parameters[len(m.Parameters)-1].Node}
	}
	return []expr.ID{m.Time}
}

// TimeJumps returns the jumps under the roots that depend on the clock alone, operands first.
func (m *Model) TimeJumps(g *expr.Graph, roots ...expr.ID) []expr.ID {
	jumps := slices.DeleteFunc(g.Rough([]expr.ID{m.Time}, roots...), func(id expr.ID) bool { return !g.Node(id).Op.Jumps() })
	if len(jumps) == 0 {
		return nil
	}
	unknowns := slices.DeleteFunc(m.Inputs(), func(id expr.ID) bool { return slices.Contains(m.clock(), id) })
	varies := g.Varying(unknowns, jumps...)
	return slices.DeleteFunc(jumps, func(id expr.ID) bool { return varies[id] })
}

// readAt returns the roots with their jumps in time read at another time.
func (m *Model) readAt(g *expr.Graph, time expr.ID, roots []expr.ID) []expr.ID {
	jumps := m.TimeJumps(g, roots...)
	if jumps == nil {
		return roots
	}
	return g.Template(roots...).With(jumps, g.Template(jumps...).With([]expr.ID{m.Time}, []expr.ID{time}))
}

// Edges returns the times inside the horizon at which a formula jumps, or a table
// has a corner. It gives up once it has more than most.
func (m *Model) Edges(most int) []Instant {
	jumps := slices.DeleteFunc(m.TimeJumps(m.Graph, m.Running()...), func(id expr.ID) bool { return m.Selectors[id] })
	times := m.edgeTimes(jumps, m.End, most)
	if all := m.inside(append(m.corners(), times...), m.End); len(all) < most {
		times = all
	}
	if len(times) == 0 {
		return nil
	}
	edges := make([]Instant, len(times))
	for i, t := range times {
		edges[i].Fixed = t
	}
	// An edge such as tf / 2 moves with a free end.
	for step := (m.End - m.Start) / 16; m.FreeEnd && step > 1e-6*(m.End-m.Start); step /= 16 {
		if moved := m.edgeTimes(jumps, m.End+step, most); len(moved) == len(times) {
			for i, t := range times {
				share := tidy((moved[i]-t)/step, 1e-14*math.Abs(m.End)/step)
				edges[i] = Instant{Fixed: tidy(t-share*m.End, 1e-11*share*math.Abs(m.End)), Share: share}
			}
			break
		}
	}
	return edges
}

// inside sorts the times that lie within the horizon, and drops the others and the repeats.
func (m *Model) inside(times []float64, tf float64) []float64 {
	instant := sameTime * (tf - m.Start)
	times = slices.DeleteFunc(times, func(t float64) bool { return !(t > m.Start+instant && t < tf-instant) })
	slices.Sort(times)
	return slices.CompactFunc(times, func(a, b float64) bool { return math.Abs(a-b) <= instant })
}

// corners returns those of the linear tables of time. A free end could not move past them.
func (m *Model) corners() (times []float64) {
	if m.FreeEnd || m.Clock != nil || len(m.Readings) == 0 {
		return nil
	}
	for _, id := range m.Graph.Reach(m.Running()...) {
		if n := m.Graph.Node(id); n.Op == expr.Spline && m.Graph.Lookup(n).Table.Degree == 1 {
			own, _ := m.tableTimes(n)
			if own = m.inside(own, m.End); len(own) < m.MostCorners {
				times = append(times, own...)
			}
		}
	}
	return times
}

// tableTimes returns the times at which a look-up passes the points of its table. They
// are complete if each argument is a constant, or a straight line in time.
func (m *Model) tableTimes(n expr.Node) (times []float64, complete bool) {
	complete = true
	for axis, at := range m.Graph.Lookup(n).Table.At {
		base, slope, offset := m.Graph.Peel(n.Operands()[axis])
		if base != m.Time {
			complete = complete && m.Graph.Fixed(base)
			continue
		}
		for _, x := range at {
			times = append(times, (x-offset)/slope)
		}
	}
	return times, complete
}

// level returns a function of time that changes where a jump may. For a table it
// numbers the cell, since a value may come back between two samples.
func (m *Model) level(jump expr.ID, tf float64) func(t float64) float64 {
	n, outputs := m.Graph.Node(jump), []expr.ID{jump}
	if n.Op == expr.Held {
		outputs = []expr.ID{n.A, n.B}
	}
	program := m.Graph.Program(m.clock(), outputs)
	program.In()[len(program.In())-1] = tf
	return func(t float64) float64 {
		program.In()[0] = t
		if program.Run(); n.Op != expr.Held {
			return program.Out(0)
		}
		table := m.Graph.Lookup(n).Table
		return float64(table.Cell(0, program.Out(0))*len(table.At[1]) + table.Cell(1, program.Out(1)))
	}
}

func (m *Model) edgeTimes(jumps []expr.ID, tf float64, most int) []float64 {
	g := m.Graph
	var times []float64
	var others []expr.ID
	for _, id := range jumps {
		switch n := g.Node(id); {
		case n.Op == expr.Held:
			own, complete := m.tableTimes(n)
			if times = append(times, own...); !complete {
				others = append(others, id)
			}
		case n.Op.Arity() == 2 && n.A == m.Time && g.Node(n.B).Op == expr.Const:
			t, _ := g.Value(n.B)
			times = append(times, t)
		case n.Op.Arity() == 2 && n.B == m.Time && g.Node(n.A).Op == expr.Const:
			t, _ := g.Value(n.A)
			times = append(times, t)
		default:
			others = append(others, id)
		}
	}
	times = m.inside(times, tf)
	for _, id := range others {
		if times = m.inside(append(times, changes(m.level(id, tf), m.Start, tf, times, most)...), tf); len(times) > most {
			break
		}
	}
	return times
}

// changes finds where a step function changes. Besides an even sample it looks
// at both sides of the known edges, between which its argument is usually monotone.
func changes(level func(t float64) float64, start, end float64, known []float64, most int) (found []float64) {
	const samples = 2039 // a prime, which no period is in step with
	hair := sameTime * (end - start) / 2
	probes := []float64{start + hair, end - hair}
	for i := 1; i < samples; i++ {
		probes = append(probes, start+(end-start)*float64(i)/samples)
	}
	for _, t := range known {
		probes = append(probes, t-hair, t+hair)
	}
	slices.Sort(probes)
	var bisect func(a, b, atA, atB float64)
	bisect = func(a, b, atA, atB float64) {
		middle := a + (b-a)/2
		switch {
		case atA == atB || !finite(atA-atB) || len(found) > most:
		case b-a <= 1e-5*hair || middle == a || middle == b:
			found = append(found, tidy(b, 4*(b-a)))
		default:
			atMiddle := level(middle)
			bisect(a, middle, atA, atMiddle)
			bisect(middle, b, atMiddle, atB)
		}
	}
	before := level(probes[0])
	for i, t := range probes[1:] {
		after := level(t)
		bisect(probes[i], t, before, after)
		before = after
	}
	return found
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
