package ensemble

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// This file reads the watches off a block that has been flown.

// spot is where a watch was read: at one of its places or, if between is set, within a piece of the interval that starts there.
type spot struct {
	watch, place, piece int
	between             bool
	// values is the place of its column in the worker's. One of shares follows that, if it is between.
	values int
}

// touch is a spot on which the result of a watch depends.
type touch struct {
	spot
	interval int
	// weights has the derivative of the result by the value there, and shares says where in the piece that is.
	weights, shares []float64
}

func (w *worker) newColumn() int {
	i := len(w.values) / lanes
	w.values = slices.Grow(w.values, lanes)[:(i+1)*lanes]
	return i
}

func (w *worker) valuesAt(s spot) []float64 { return column(w.values, s.values)[:w.count] }

// look reads a watch at its places.
func (w *worker) look(f *flight, b *block, watch int) {
	w.spots, w.values = w.spots[:0], w.values[:0]
	for i, p := range f.watches[watch].places {
		l, s := b.leg(f, p.interval), spot{watch: watch, place: i, values: w.newColumn()}
		if w.stand(f, &l, p.end); p.end {
			s.piece = len(l.pieces) - 1
		}
		w.compute(f.probes[watch].node, column(w.values, s.values))
		w.spots = append(w.spots, s)
	}
}

// lookBetween goes on to the intervals that matter, by the most that a value could be there.
func (w *worker) lookBetween(f *flight, b *block, watch int, matters func(place, lane int, most, reach float64) bool) {
	own := f.watches[watch]
	for i := 0; own.between && i < len(own.places); i++ {
		if own.places[i].end {
			continue
		}
		l, near := b.leg(f, own.places[i].interval), false
		before, after, end := w.valuesAt(w.spots[i]), w.valuesAt(w.spots[i+1]), l.states.Data[len(l.pieces)*f.Carried*lanes:]
		for lane := 0; lane < w.count && !near; lane++ {
			reach := 0.0
			for state, steepest := range f.spread.steepest[watch] {
				reach += steepest * math.Abs(end[state*lanes+lane]-l.states.Data[state*lanes+lane])
			}
			near = matters(i, lane, max(before[lane], after[lane])+reach/2, reach)
		}
		for j := 0; j < len(l.pieces) && near; j++ {
			s := spot{watch: watch, place: i, piece: j, between: true, values: w.newColumn()}
			w.newColumn()
			w.enter(f, &l, j)
			w.climb(f.probes[watch].between, column(w.values, s.values), column(w.values, s.values+1))
			w.spots = append(w.spots, s)
		}
	}
}

// climb finds the highest point of a piece in each lane: the best of a few, and then ever nearer neighbours of that.
func (w *worker) climb(between *function, highest, at []float64) {
	const samples, halvings = 4, 9
	w.work = sized(w.work, 3)
	shares, values, centres := column(w.work, 0), column(w.work, 1), column(w.work, 2)
	w.arrays[shareArray] = tape.Array{Data: shares, Stride: 1}
	try := func(move float64) {
		for lane, centre := range centres[:w.count] {
			shares[lane] = min(max(centre+move, 0), 1)
		}
		w.compute(between, values)
		for lane, v := range values[:w.count] {
			if v > highest[lane] {
				highest[lane], at[lane] = v, shares[lane]
			}
		}
	}
	clear(centres)
	clear(at)
	fill(highest, math.Inf(-1))
	for i := range samples {
		try((float64(i) + 0.5) / samples)
	}
	for i, move := 0, 0.5/samples; i < halvings; i, move = i+1, move/2 {
		copy(centres, at)
		try(-move)
		try(move)
	}
}

// irrelevant is the excess, in standard deviations, below which it does not matter just how far a row is from binding.
const irrelevant = -8

// softReach is how many softnesses below the highest value one still counts.
const softReach = 12

// highest writes the highest value of a watch in each lane: that of a tap, or the excess of a row in standard deviations. With a
// softness, it keeps the touches of the logarithm of the sum of exponentials, and gives that in place of the highest unless it is to be hard.
func (w *worker) highest(f *flight, b *block, watch int, dst []float64, softness float64, hard bool) {
	gauges, floor := f.spread.gauges[watch], math.Inf(-1)
	if gauges != nil {
		floor = irrelevant
	}
	raise := func(spots []spot) {
		for _, s := range spots {
			unit := f.spread.gaugeAt(s, f.blurred)
			for lane, v := range w.valuesAt(s) {
				dst[lane] = max(dst[lane], unit.of(v))
			}
		}
	}
	w.look(f, b, watch)
	fill(dst[:w.count], -far)
	raise(w.spots)
	nodes := len(w.spots)
	w.lookBetween(f, b, watch, func(place, lane int, most, _ float64) bool {
		return f.spread.gaugeAt(spot{watch: watch, place: place, between: true}, f.blurred).of(most) >= max(floor, dst[lane]-softReach*softness)
	})
	raise(w.spots[nodes:])
	if softness > 0 {
		w.soften(f, b, dst[:w.count], softness, floor, hard)
	}
}

// soften keeps the touches of the last look, given its highest values.
func (w *worker) soften(f *flight, b *block, highest []float64, softness, floor float64, hard bool) {
	first := len(b.touches)
	w.work = sized(w.work, 1)
	clear(w.work)
	for _, s := range w.spots {
		var t *touch
		unit := f.spread.gaugeAt(s, f.blurred)
		for lane, v := range w.valuesAt(s) {
			if below := (unit.of(v) - highest[lane]) / softness; below > -softReach && highest[lane] > floor && highest[lane] < far {
				if t == nil {
					t = w.keep(f, b, s)
				}
				weight := math.Exp(below)
				t.weights[lane], w.work[lane] = weight*unit.inverse, w.work[lane]+weight
			}
		}
	}
	for lane, sum := range w.work[:w.count] {
		if sum > 0 && !hard {
			highest[lane] += softness * math.Log(sum)
		}
		for i := first; i < len(b.touches) && sum > 0; i++ {
			b.touches[i].weights[lane] /= sum
		}
	}
}

// keep makes a touch of a spot, with no weight.
func (w *worker) keep(f *flight, b *block, s spot) *touch {
	if len(b.arena)+2*lanes > cap(b.arena) { // the touches so far keep the old one
		b.arena = make([]float64, 0, 2*cap(b.arena)+8*lanes)
	}
	take := func() []float64 {
		b.arena = b.arena[:len(b.arena)+lanes]
		return column(b.arena, len(b.arena)/lanes-1)
	}
	t := touch{spot: s, interval: f.watches[s.watch].places[s.place].interval, weights: take()}
	if clear(t.weights); s.between {
		t.shares = take()
		copy(t.shares, column(w.values, s.values+1))
	}
	b.touches = append(b.touches, t)
	return &b.touches[len(b.touches)-1]
}

// tapAll reads the taps of a block and computes the point formulas. With touches, it keeps those.
func (w *worker) tapAll(f *flight, b *block, touches bool) {
	for i := range f.taps {
		if own, dst := f.watches[i], column(b.taps, i); len(own.places) > 1 {
			w.highest(f, b, i, dst, truth(touches)*f.spread.softness(i), !f.blurred || f.spread.Taps[i].SD == 0)
		} else if w.look(f, b, i); touches {
			copy(dst, w.values)
			fill(w.keep(f, b, w.spots[0]).weights, 1)
		} else {
			copy(dst, w.values)
		}
	}
	w.score(f, b, tape.Array{Data: b.taps, Stride: 1})
	w.compute(f.point, b.points)
}
