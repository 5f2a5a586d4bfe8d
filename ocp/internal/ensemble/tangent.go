package ensemble

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// Tangent is the nominal path of a plan to first order, with what must hold on it: the equations, and the rows on which all runs agree.
type Tangent struct {
	// Jacobians has, for each interval, the derivatives of each number of the next node before its controls, by each of this node.
	Jacobians [][]float64
	// Given marks what is carried and does not depend on the plan at the start.
	Given      []bool
	Conditions []Condition
}

// Condition is a number that is linear in some nodes.
type Condition struct {
	Key
	Value, Lower, Upper float64
	// Unit is how far off it may be, times 1e6.
	Unit  float64
	Terms []Term
}

// Key tells a condition from the others, in all the plans of a grid. Row is -1 if it belongs to none.
type Key struct{ Row, place, piece int }

// Term holds the derivatives by one node.
type Term struct {
	Node   int
	Slopes []float64
}

// Cell returns the edges between which the condition of a [Side] lies.
func (g *Grid) Cell(c Condition) (lower, upper float64) {
	return g.Rows[c.Row].argument.Cell(c.Value, forgiven*c.Unit)
}

// linearizer builds a tangent.
type linearizer struct {
	*flight
	*Tangent
	w *worker
	// gradients holds that of each touch of the worker's block, and sources the touch of each condition that is running.
	gradients [][]float64
	sources   []int
}

// Linearize returns the tangent of a plan that obeys the dynamics. The values are exact, and the slopes are those of the blurred formulas.
func (g *Grid) Linearize(plan Plan, spread *Spread) *Tangent {
	z := &linearizer{flight: g.newFlight(plan, nil, spread, false), Tangent: &Tangent{}, w: g.workers[0]}
	z.open = true
	b := &z.w.own
	b.begin(z.flight, 0)
	z.w.fly(z.flight, b)
	z.w.tapAll(z.flight, b, true)
	taps := len(b.touches)
	for i, row := range g.Rows {
		if row.Running {
			z.addRunning(i, row)
		}
	}
	z.differentiate(b)
	for i, source := range z.sources {
		z.Conditions[i].Terms = []Term{{b.touches[source].interval, z.gradients[source]}}
	}
	z.addPoints(b, b.touches[:taps])
	z.addStart(b)
	for i, own := range g.ties {
		slopes := make([]float64, g.Width)
		copy(slopes[g.Globals:], own.slopes)
		z.Conditions = append(z.Conditions, Condition{
			Key{-1, i, 1}, g.moved(own.slopes, plan.Node(0)), own.lower, own.upper, g.base.Time[g.Intervals] - g.base.Time[0], []Term{{0, slopes}},
		})
	}
	return z.Tangent
}

// conditionOf returns that of a row at a spot, if it has one there. A side has no bounds yet.
func (z *linearizer) conditionOf(i int, at spot, value float64) (c Condition, has bool) {
	c = Condition{Key: Key{i, at.place, int(truth(at.between)) * (1 + at.piece)}, Value: value, Unit: z.spread.magnitudes[i]}
	switch z.Rows[i].Kind {
	case Inequality:
		c.Lower = math.Inf(-1)
		return c, Measured(value) && z.spread.gaugeAt(at, false).inverse == 0
	case Side:
		c.Lower, c.Upper = math.Inf(-1), math.Inf(1)
	}
	return c, true
}

func (z *linearizer) addRunning(i int, row Row) {
	w, watch := z.w, len(z.taps)+i
	if row.Kind == Inequality && !slices.ContainsFunc(z.spread.gauges[watch], func(g gauge) bool { return g.inverse == 0 }) {
		return
	}
	w.count = 1
	w.look(z.flight, &w.own, watch)
	w.lookBetween(z.flight, &w.own, watch, func(place, _ int, most, reach float64) bool {
		return most+reach >= 0 && z.spread.gaugeAt(spot{watch: watch, place: place, between: true}, false).inverse == 0
	})
	for _, at := range w.spots {
		if c, has := z.conditionOf(i, at, w.valuesAt(at)[0]); has {
			z.Conditions, z.sources = append(z.Conditions, c), append(z.sources, len(w.own.touches))
			w.keep(z.flight, &w.own, at)
		}
	}
}

// differentiate sweeps back over each interval alone, with a lane for each number that is carried and one for each touch.
func (z *linearizer) differentiate(b *block) {
	w, f := z.w, z.flight
	z.gradients, z.Jacobians = table[float64](len(b.touches), z.Width), table[float64](z.Intervals, z.Controls*z.Width)
	byInterval := make([][]int, z.Intervals)
	for i, t := range b.touches {
		byInterval[t.interval] = append(byInterval[t.interval], i)
	}
	var weights [lanes]float64
	for k, jacobian := range z.Jacobians {
		l, rows := b.leg(f, k), slices.Collect(slices.Chunk(jacobian, z.Width))[:z.Carried:z.Carried]
		l.states.Stride = 0
		for _, i := range byInterval[k] {
			rows = append(rows, z.gradients[i])
		}
		for first := 0; first < len(rows); first += lanes {
			var touches []touch
			w.count, w.costates = min(lanes, len(rows)-first), sized(w.costates, z.Carried)
			clear(w.costates)
			for lane := range w.count {
				if i := first + lane; i < z.Carried {
					w.costates[i*lanes+lane] = 1
				} else {
					touches = append(touches, b.touches[byInterval[k][i-z.Carried]])
					touches[len(touches)-1].values = lane
				}
			}
			w.retreat(f, &l, touches, func(t *touch) []float64 {
				clear(weights[:])
				weights[t.values] = 1
				return weights[:]
			})
			for lane, row := range rows[first:][:w.count] {
				w.readLane(f, row, k, lane)
			}
		}
		for j := z.Globals; j < z.Lines; j++ {
			jacobian[j*z.Width+j] = 1
		}
		for j, i := range z.lines {
			jacobian[(z.Lines+j)*z.Width+z.Controls+i] = 1
		}
	}
}

// readLane writes the derivatives by a node that a retreat has left in one lane. One that is not finite becomes 0.
func (w *worker) readLane(f *flight, node []float64, k, lane int) {
	read := func(values []float64) float64 {
		if !finite(values[lane]) {
			return 0
		}
		return values[lane]
	}
	clear(node)
	for i := range w.Carried {
		node[i] = read(column(w.costates, i))
	}
	w.addRest(f, node, k, read)
}

// nominalSlopes returns the derivatives of some point rows by the taps of a nominal block, and by the globals.
func (w *worker) nominalSlopes(f *flight, b *block, rows []int) [][]float64 {
	point, all := f.smooth.point, table[float64](len(rows), len(f.taps)+len(f.globals))
	for first := 0; first < len(rows); first += lanes {
		w.score(f, b, tape.Array{Data: b.taps})
		w.count, w.seed = min(lanes, len(rows)-first), sized(w.seed, len(point.roots))
		clear(w.seed)
		for lane, i := range rows[first:][:w.count] {
			w.seed[f.Rows[i].output*lanes+lane] = 1
		}
		slopes := w.differentiate(point, w.seed)
		for lane, own := range all[first:][:w.count] {
			for i, slot := range point.slots {
				if slope := slopes[i*lanes+lane]; finite(slope) {
					own[slot] = slope
				}
			}
		}
	}
	return all
}

// addPoints adds the conditions of the rows that are not running, given the touches of the taps.
func (z *linearizer) addPoints(b *block, touches []touch) {
	var rows []int
	first := len(z.Conditions)
	for i, row := range z.Rows {
		if row.Running {
			continue
		} else if c, has := z.conditionOf(i, spot{watch: len(z.taps) + i}, b.points[row.output*lanes]); has {
			z.Conditions, rows = append(z.Conditions, c), append(rows, i)
		}
	}
	for j, slopes := range z.w.nominalSlopes(z.flight, b, rows) {
		c := &z.Conditions[first+j]
		termAt := func(node int) []float64 {
			at, found := slices.BinarySearchFunc(c.Terms, node, func(t Term, node int) int { return cmp.Compare(t.Node, node) })
			if !found {
				c.Terms = slices.Insert(c.Terms, at, Term{node, make([]float64, z.Width)})
			}
			return c.Terms[at].Slopes
		}
		for i, t := range touches {
			if slope := slopes[t.watch] * t.weights[0]; slope != 0 {
				floats.AddScaled(termAt(t.interval), slope, z.gradients[i])
			}
		}
		if c.Terms == nil {
			termAt(0)
		}
		floats.Add(c.Terms[0].Slopes[z.Globals:z.Lines], slopes[len(z.taps):])
	}
}

// addStart ties each initial value that depends on the globals to those.
func (z *linearizer) addStart(b *block) {
	w, l, start := z.w, b.leg(z.flight, 0), z.smooth.start
	z.Given, w.count = slices.Repeat([]bool{true}, z.Carried), 1
	for i := 0; i < z.States && start.slots != nil; i++ {
		w.enter(z.flight, &l, 0)
		w.seed = sized(w.seed, z.Carried)
		clear(w.seed)
		w.seed[i*lanes] = 1
		row, slopes := make([]float64, z.Width), w.differentiate(start, w.seed)
		for j, slot := range start.slots {
			row[slot] = slopes[j*lanes]
		}
		if z.Given[i] = floats.Norm(row, 1) == 0; !z.Given[i] {
			row[i] = -1
			z.Conditions = append(z.Conditions, Condition{Key: Key{-1, i, 0}, Unit: 1, Terms: []Term{{0, row}}})
		}
	}
}
