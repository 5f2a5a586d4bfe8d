package ensemble

import (
	"context"
	"math"
)

// Batch holds the outcome of some runs of a plan.
type Batch struct {
	// Cost and Mayer have a value for each run. It is not finite if some formula had none.
	Cost, Mayer []float64
	// Held counts, for each inequality, the runs in which it holds throughout.
	Held []int
	// Excess is nil, or has the highest excess of each inequality in each run, in standard deviations.
	Excess [][]float64

	flight *flight
	blocks []*block
}

// Fly flies a plan as the model was written. With excesses, the batch has those. If the context ends, it has fewer runs.
func (g *Grid) Fly(ctx context.Context, plan Plan, draws *Draws, spread *Spread, excesses bool) *Batch {
	batch := &Batch{}
	batch.fill(ctx, g.newFlight(plan, draws, spread, false), excesses)
	return batch
}

// FlyBlurred flies it under the blur of the spread, and keeps the runs for a gradient. It reuses the memory of the batch.
func (g *Grid) FlyBlurred(ctx context.Context, batch *Batch, plan Plan, draws *Draws, spread *Spread) {
	for len(batch.blocks)*lanes < draws.Runs {
		batch.blocks = append(batch.blocks, &block{})
	}
	batch.fill(ctx, g.newFlight(plan, draws, spread, true), true)
}

func (batch *Batch) fill(ctx context.Context, f *flight, excesses bool) {
	runs := f.draws.Runs
	batch.flight, batch.Cost, batch.Mayer, batch.Held = f, make([]float64, runs), make([]float64, runs), make([]int, len(f.Rows))
	batch.Excess = make([][]float64, len(f.Rows))
	for i, row := range f.Rows {
		if excesses && row.Kind == Inequality {
			batch.Excess[i] = make([]float64, runs)
		}
	}
	for _, w := range f.workers {
		w.held = append(w.held[:0], batch.Held...)
	}
	done := f.eachBlock(ctx, runs, func(w *worker, index int) {
		b := &w.own
		if f.blurred {
			b = batch.blocks[index]
		}
		b.begin(f, index)
		w.fly(f, b)
		w.judge(f, b, batch)
	})
	for _, w := range f.workers {
		for i, held := range w.held {
			batch.Held[i] += held
		}
	}
	if runs = min(runs, done*lanes); f.halted.Load() {
		runs = 0
	}
	batch.Cost, batch.Mayer = batch.Cost[:runs], batch.Mayer[:runs]
	for i, excess := range batch.Excess {
		batch.Excess[i] = excess[:min(len(excess), runs)]
	}
}

// blownUp is how many times its usual size a state must be to count as infinite.
const blownUp = 1e12

// drop takes the cost from each run in which a state ends as more than some times its usual size.
func (w *worker) drop(f *flight, b *block, usual []float64, times float64) (dropped []int) {
	end := b.statesAt(f, len(f.pieces))
	for lane := range b.count {
		for i, size := range usual {
			if x := end[i*lanes+lane]; !finite(x) || size > 0 && math.Abs(x) > times*size {
				end[f.States*lanes+lane], dropped = math.NaN(), append(dropped, lane)
				break
			}
		}
	}
	return dropped
}

// judge writes the outcome of a block. A run whose cost has no value meets no constraint.
func (w *worker) judge(f *flight, b *block, batch *Batch) {
	w.drop(f, b, f.spread.usual, blownUp)
	w.tapAll(f, b, f.blurred)
	cost := batch.Cost[b.first:][:b.count]
	for lane, mayer := range column(b.points, mayerOutput)[:b.count] {
		batch.Mayer[b.first+lane], cost[lane] = mayer, mayer+b.points[lagrangeOutput*lanes+lane]
	}
	var own [lanes]float64
	for i, row := range f.Rows {
		watch, excess := len(f.taps)+i, own[:b.count]
		switch {
		case row.Kind != Inequality:
			continue
		case f.blurred && !row.Noisy:
			fill(excess, -far)
		case row.Running:
			w.highest(f, b, watch, excess, truth(f.blurred)*f.spread.softness(watch), false)
		default:
			unit := f.spread.gaugeAt(spot{watch: watch}, f.blurred)
			for lane := range excess {
				excess[lane] = unit.of(b.points[row.output*lanes+lane])
			}
		}
		for lane, v := range excess {
			if math.IsNaN(v) || !finite(cost[lane]) {
				excess[lane] = far
			} else if v <= 0 {
				w.held[i]++
			}
		}
		if batch.Excess[i] != nil {
			copy(batch.Excess[i][b.first:], excess)
		}
	}
}

// Measured reports whether an excess is a number of standard deviations, and does not just say whether a row holds.
func Measured(excess float64) bool { return math.Abs(excess) < far/1e10 }

// Errors returns, for each state, how far each of the first few runs of a blurred batch is from the nominal path at a node. A run that has no cost is not off at all.
func (batch *Batch) Errors(k int) [][]float64 {
	const runs = lanes / 2
	f, b := batch.flight, batch.blocks[0]
	errors := table[float64](f.States, min(runs, b.count))
	for i, own := range errors {
		for lane, x := range column(b.statesAt(f, f.first[k]), i)[:len(own)] {
			if finite(batch.Cost[lane]) && finite(x) {
				own[lane] = x - f.plan.Node(k)[i]
			}
		}
	}
	return errors
}

// Unclipped returns, for each control, the share of the first runs of a blurred batch in which no bound cuts its feedback off on an interval.
func (batch *Batch) Unclipped(k int) []float64 {
	f, b := batch.flight, batch.blocks[0]
	shares := make([]float64, f.Width-f.Controls)
	for j, i := range f.fed {
		lower, upper := f.controlBounds(i, k)
		for _, offset := range column(b.offsetsAt(f, k), j)[:b.count] {
			u := f.plan.Node(k)[f.Controls+i] + offset
			shares[i] += truth(u >= lower && u <= upper) / float64(b.count)
		}
	}
	return shares
}
