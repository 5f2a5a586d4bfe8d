package recursion

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"
	"unsafe"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/internal/limit/memory"
)

// settings are those of one sweep.
type settings struct {
	// sizes has an entry for each variable.
	sizes []size
	// closed gives each edge to both its sides, and blunt leaves out the plateaus of no width.
	closed, blunt bool
	// penalty, unless it is 0, is the cost of coming near an edge that an error may cross. Doubt is the share of its size by which a state may be off.
	penalty, doubt float64
	// pieces is the number above which a function is thinned, and slices that of the tangents for each variable that needs them.
	pieces, slices int
}

// sweep holds the cost to come on each node in each mode.
type sweep struct {
	*splitter
	puller
	toCome [][]piecewise.Function
	// thinned is set if some function is below the true one.
	thinned bool
	work    Work
	pace    pace

	// pulled holds the cost to come across the choice at hand into each mode, and best that from each mode.
	pulled, best []envelope
	needed       []bool
	onNode       envelope
	tolerance    float64
	lifted       []float64
	// shelf is where the next functions are kept.
	shelf piecewise.Function
	bytes float64
}

var errScatters = errors.New("the states that can meet the constraints are too scattered")

// run carries the cost to come backward from the end, or from the first node that has it already.
func (w *sweep) run(ctx context.Context) error {
	count := len(w.digits)
	w.puller.scale, w.pulled, w.best, w.needed = w.splitter.scale, make([]envelope, count), make([]envelope, count), make([]bool, count)
	functions := make([]piecewise.Function, 0)
	for k := w.Stages(); k >= 0; k-- {
		if w.toCome[k] != nil {
			continue
		} else if err := ctx.Err(); err != nil {
			return err
		} else if k%max(64, w.Stages()/100) == 0 {
			w.pace.check(ctx, time.Now(), k, w.work.Pieces, count)
		}
		if w.load(k, w.ranges[k]); k == w.Stages() {
			w.finish()
		} else {
			w.stepBack(ctx)
		}
		w.scoreNode()
		if len(functions) < count {
			functions = make([]piecewise.Function, count*min(k+1, 256))
		}
		w.toCome[k], functions = functions[:count], functions[count:]
		for mode := range w.best {
			w.toCome[k][mode] = w.keep(&w.best[mode])
		}
		if w.unbounded {
			w.fail(errUnbounded)
		}
		if w.err != nil {
			return w.err
		}
	}
	return ctx.Err()
}

// finish starts from what is owed at the end.
func (w *sweep) finish() {
	end := piecewise.Piece{Lo: math.Inf(-1), Hi: math.Inf(1)}
	if !math.IsNaN(w.final) {
		end.Lo, end.Hi = w.final, w.final
	}
	for mode := range w.best {
		if end.Offset = w.end(mode); finite(end.Offset) {
			w.best[mode].least = piecewise.Function{end}
		}
	}
}

// stepBack is Bellman's equation: in each mode, the least over the choices and their moves.
func (w *sweep) stepBack(ctx context.Context) {
	toCome := w.toCome[w.k+1]
	for mode := range w.best {
		w.best[mode].least = w.best[mode].least[:0]
	}
	for i := 0; i < len(w.choices) && !w.ranges[w.k].Empty() && (i%16 < 15 || ctx.Err() == nil); i++ {
		c := w.choices[i]
		if !w.findNeeded(c, toCome) {
			continue
		}
		w.moves(c, func(m *move, penalty float64) {
			for next, needed := range w.needed {
				if needed {
					w.pull(&w.pulled[next], m, penalty, toCome[next])
				}
			}
		})
		for mode := range w.best {
			if next, fee := w.after(mode, c); next >= 0 && w.needed[next] {
				w.best[mode].add(w.splitter.scale, w.pulled[next].least, fee)
			}
		}
	}
}

// findNeeded marks the modes that a choice leads to and that have a future, and reports whether there is one.
func (w *sweep) findNeeded(c choice, toCome []piecewise.Function) (some bool) {
	clear(w.needed)
	for mode := range w.best {
		if next, _ := w.after(mode, c); next >= 0 && len(toCome[next]) > 0 {
			w.needed[next], w.pulled[next].least, some = true, w.pulled[next].least[:0], true
		}
	}
	return some
}

// scoreNode finds the cost on the node.
func (w *sweep) scoreNode() {
	if w.onNode.least = w.onNode.least[:0]; w.ranges[w.k].Empty() {
		return
	}
	w.pieces(func(piece piecewise.Piece, penalty float64) {
		w.part = append(w.part[:0], piece)
		w.onNode.add(w.splitter.scale, w.part, penalty)
	})
	if e, lattice := &w.onNode, w.lattices[w.k]; lattice != nil {
		e.least, e.spare = w.splitter.scale.Add(e.spare[:0], e.least, lattice), e.least
	}
}

// keep adds the cost on the node to a function, thins it if it must, and shelves it.
func (w *sweep) keep(e *envelope) piecewise.Function {
	const scattered = 50_000
	e.least, e.spare = w.splitter.scale.Add(e.spare[:0], e.least, w.onNode.least), e.least
	f := e.least
	if most := w.mostPieces(); len(f) > most {
		if f = w.thin(f, most); len(f) > max(scattered, most) {
			w.fail(errScatters)
		}
	}
	if len(f) > cap(w.shelf) {
		w.newShelf(len(f))
	}
	kept := w.shelf[:len(f):len(f)]
	copy(kept, f)
	w.shelf = w.shelf[len(f):cap(w.shelf)]
	w.work.Pieces += len(f)
	return kept
}

// mostPieces is how many the next function may have. A long sweep that runs ahead of its budget, of about a gigabyte, keeps to an even share of that.
func (w *sweep) mostPieces() int {
	const budget, fewest = 40_000_000, 256
	n, most := len(w.Grid), min(w.settings.pieces, cmp.Or(w.pace.most, math.MaxInt))
	if share := budget / n; w.work.Pieces > share*(n-w.k+n/50) {
		return min(most, max(share/len(w.best), fewest))
	}
	return most
}

// thin finds about the least tolerance that leaves some room for new pieces, as far as the gaps allow.
func (w *sweep) thin(f piecewise.Function, most int) piecewise.Function {
	values, parts := interval.None(), 1
	for i, p := range f {
		if finite(p.Hi - p.Lo) {
			values = values.Join(interval.Point(p.At(p.Lo))).Join(interval.Point(p.At(p.Hi)))
		}
		if i > 0 && p.Lo > f[i-1].Hi {
			parts++
		}
	}
	spread := values.Hi - values.Lo
	if parts > len(f)*3/4 || !(spread > 0) {
		return f
	}
	w.thinned, w.tolerance = true, max(w.tolerance/8, 1e-12*spread)
	for {
		w.tolerance *= 2
		if w.part = w.splitter.scale.Thin(w.part[:0], f, w.tolerance); len(w.part) <= most*3/4+parts || w.tolerance > spread {
			return w.part
		}
	}
}

func (w *sweep) newShelf(pieces int) {
	const smallest, largest, trivial = 1 << 10, 1 << 17, 1 << 28
	pieces = max(pieces, min(max(w.work.Pieces/4, smallest), largest))
	before := w.bytes
	w.bytes += float64(pieces) * float64(unsafe.Sizeof(piecewise.Piece{}))
	if math.Floor(w.bytes/trivial) > math.Floor(before/trivial) {
		if err := memory.Check(w.bytes + trivial); err != nil {
			w.fail(fmt.Errorf("the costs to come need %w", err))
		}
	}
	w.shelf = make(piecewise.Function, pieces)
}

// least returns the least cost from the start, and the store that has it.
func (w *sweep) least() (cost, start float64) {
	cost, start = w.splitter.scale.Least(w.toCome[0][w.first], 0, w.ranges[0].Lo, w.ranges[0].Hi)
	if !math.IsNaN(w.initial) {
		start = w.initial
	}
	return cost + w.constant, start
}
