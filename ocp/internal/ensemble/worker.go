package ensemble

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// The arrays that the tapes read and write. Each uncertain constant has one from drawArrays on.
const (
	carriedArray = iota
	arrivedArray
	offsetArray
	shareArray
	recordArray
	tapArray
	runArray
	seedArray
	outArray
	drawArrays
)

// worker holds the tapes and the workspace of one goroutine.
type worker struct {
	*System
	// tapes has one for the values of each function and one for its gradient, once they are needed.
	tapes  [][2]*tape.Tape
	arrays []tape.Array
	// count is the number of lanes in use.
	count int
	// held is this worker's part of [Batch.Held].
	held []int
	// own is for the blocks that are not kept.
	own block
	// spots are those of the last look, and values holds their columns.
	spots        []spot
	values, work []float64
	// ends holds a column of 0 and one of 1.
	ends [2][lanes]float64
	backward
}

func (s *System) newWorker() *worker {
	w := &worker{System: s, tapes: make([][2]*tape.Tape, s.functions), arrays: make([]tape.Array, drawArrays+len(s.Model.Uncertain))}
	fill(w.ends[1][:], 1)
	return w
}

func (w *worker) compile(f *function, outputs []expr.ID) *tape.Tape {
	var in, out []tape.Port
	add := func(array, width int, ids ...expr.ID) {
		for i, id := range ids {
			in = append(in, tape.Port{Node: id, Array: array, Offset: i * width})
		}
	}
	if f.point {
		add(tapArray, lanes, w.inputs(true)[:len(w.taps)]...)
		add(recordArray, 1, w.pointRecord...)
		add(runArray, lanes, w.run)
	} else {
		add(carriedArray, lanes, w.carried...)
		add(arrivedArray, lanes, w.arrived...)
		add(offsetArray, lanes, w.offsets...)
		add(shareArray, lanes, w.share)
		add(recordArray, 1, w.record...)
	}
	add(seedArray, lanes, w.seeds...)
	for i, u := range w.Model.Uncertain {
		add(drawArrays+i, lanes, u.Node)
	}
	for i, id := range outputs {
		out = append(out, tape.Port{Node: id, Array: outArray, Offset: i * lanes})
	}
	return tape.Compile(w.Model.Graph, in, out)
}

func (w *worker) runTape(f *function, order int, outputs []expr.ID, dst []float64) {
	if w.tapes[f.id][order] == nil {
		w.tapes[f.id][order] = w.compile(f, outputs)
	}
	w.arrays[outArray] = tape.Array{Data: dst, Stride: 1}
	w.tapes[f.id][order].Run(w.count, w.arrays)
}

// compute writes a column for each output of a function.
func (w *worker) compute(f *function, dst []float64) { w.runTape(f, 0, f.roots, dst) }

// differentiate returns a column for each of the slots of a function, given one of weights for each output. It lasts until the next call.
func (w *worker) differentiate(f *function, seeds []float64) []float64 {
	w.arrays[seedArray], w.slopes = tape.Array{Data: seeds, Stride: 1}, sized(w.slopes, len(f.slots))
	w.runTape(f, 1, f.gradient, w.slopes)
	return w.slopes
}

// enter points the tapes at piece j of a leg.
func (w *worker) enter(f *flight, l *leg, j int) {
	size, stride := f.Carried*lanes, l.states.Stride
	w.arrays[carriedArray], w.arrays[arrivedArray] = tape.Array{Data: l.states.Data[j*size:], Stride: stride}, tape.Array{Data: l.states.Data[(j+1)*size:], Stride: stride}
	w.arrays[offsetArray] = tape.Array{Data: l.offsets, Stride: stride}
	w.arrays[recordArray] = tape.Array{Data: l.records.Data[j*l.distance:], Stride: l.records.Stride}
	w.arrays[shareArray] = tape.Array{Data: w.ends[0][:], Stride: 1}
	for i, draws := range l.draws {
		w.arrays[drawArrays+i] = tape.Array{Data: column(draws, f.periodOf(i, l.pieces[j])), Stride: 1}
	}
}

// stand points them at one end of a leg.
func (w *worker) stand(f *flight, l *leg, end bool) {
	if !end {
		w.enter(f, l, 0)
		return
	}
	w.enter(f, l, len(l.pieces)-1)
	w.arrays[carriedArray], w.arrays[shareArray].Data = w.arrays[arrivedArray], w.ends[1][:]
}

// score points them at the taps of a block.
func (w *worker) score(f *flight, b *block, taps tape.Array) {
	w.count, w.arrays[tapArray], w.arrays[recordArray] = b.count, taps, tape.Array{Data: f.scored}
	w.arrays[runArray] = tape.Array{Data: b.numbers[:], Stride: 1}
	for i, draws := range b.draws {
		w.arrays[drawArrays+i] = tape.Array{Data: draws, Stride: 1}
	}
}

// crossing is the function that carries a run over a piece of interval k.
func (f *flight) crossing(form *form, k int) *function {
	if f.base.IsGate(k) {
		return form.gate
	}
	return form.step
}

// advance crosses a leg.
func (w *worker) advance(f *flight, form *form, l *leg) {
	for j, p := range l.pieces {
		if w.enter(f, l, j); f.halted.Load() && f.draws != nil {
			fill(w.arrays[arrivedArray].Data[:f.Carried*lanes], math.NaN())
		} else {
			w.compute(f.crossing(form, p.interval), w.arrays[arrivedArray].Data)
		}
	}
}

// fly takes the runs of a block from the start to the end.
func (w *worker) fly(f *flight, b *block) {
	w.count = b.count
	for k := range f.Intervals {
		l := b.leg(f, k)
		if k == 0 {
			w.enter(f, &l, 0)
			w.compute(f.start, l.states.Data)
		}
		if f.joined[k] {
			copy(l.offsets, b.offsetsAt(f, k-1))
		} else {
			w.feedBack(f, &l, k)
		}
		w.advance(f, f.form, &l)
	}
}

func (w *worker) feedBack(f *flight, l *leg, k int) {
	clear(l.offsets)
	if f.open || f.base.IsGate(k) {
		return
	}
	for j, gain := range f.plan.Gains(k) {
		link := f.Links[j]
		offset, planned := column(l.offsets, slices.Index(f.fed, link.Control)), f.plan.Node(k)[link.State]
		for lane, x := range column(l.states.Data, link.State)[:w.count] {
			offset[lane] += gain * (x - planned)
		}
	}
}

// eachBlock has the workers share the blocks of some runs, until a context ends. It returns how many of the first are done, which is at least one.
func (s *System) eachBlock(ctx context.Context, runs int, do func(w *worker, block int)) int {
	var next atomic.Int64
	var group sync.WaitGroup
	blocks := (runs + lanes - 1) / lanes
	work := func(w *worker) {
		for ctx.Err() == nil || next.Load() == 0 {
			i := int(next.Add(1)) - 1
			if i >= blocks {
				return
			}
			do(w, i)
		}
	}
	for _, w := range s.workers[1:min(len(s.workers), blocks)] {
		group.Go(func() { work(w) })
	}
	work(s.workers[0])
	group.Wait()
	return min(blocks, int(next.Load()))
}

// total adds up the lanes of a column that are in use, and finite.
func (w *worker) total(values []float64) float64 { return w.weighed(values, w.ends[1][:]) }

// weighed is total for the products of two columns.
func (w *worker) weighed(values, weights []float64) float64 {
	sum := kernel.Dot(values[:w.count], weights)
	if finite(sum) {
		return sum
	}
	sum = 0
	for lane, v := range values[:w.count] {
		if finite(v * weights[lane]) {
			sum += v * weights[lane]
		}
	}
	return sum
}
