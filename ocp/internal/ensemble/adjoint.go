package ensemble

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// backward is the workspace of a sweep from the end to the start. All are columns.
type backward struct {
	// costates holds the derivatives by what the runs carry after the piece at hand, and earlier those by what they carry before it.
	costates, earlier []float64
	// rest holds those by the rest of the interval's node, by the times of its two ends, and by its offsets.
	rest         []float64
	slopes, seed []float64
}

func (w *worker) timeColumn(end int) []float64 { return column(w.rest, w.Width-w.Carried+end) }
func (w *worker) offsetColumn(j int) []float64 { return column(w.rest, w.Width-w.Carried+2+j) }

// retreat carries the costates back over a leg, and adds what some touches there pull, each by a column of weights.
func (w *worker) retreat(f *flight, l *leg, touches []touch, weigh func(t *touch) []float64) {
	w.rest, w.earlier = sized(w.rest, w.Width-w.Carried+2+len(w.fed)), sized(w.earlier, w.Carried)
	clear(w.rest)
	for j, p := range slices.Backward(l.pieces) {
		clear(w.earlier)
		for i := range touches {
			t := &touches[i]
			if t.piece != j {
				continue
			}
			weights, probe, carried := weigh(t), f.smooth.probes[t.watch].node, w.earlier
			if weights == nil {
				continue
			}
			if end := f.watches[t.watch].places[t.place].end; t.between {
				w.enter(f, l, j)
				probe, w.arrays[shareArray] = f.smooth.probes[t.watch].between, tape.Array{Data: t.shares, Stride: l.states.Stride}
			} else if w.stand(f, l, end); end {
				carried = w.costates
			}
			w.gather(probe, w.differentiate(probe, weights), p, carried)
		}
		step := f.crossing(&f.smooth, p.interval)
		w.enter(f, l, j)
		w.gather(step, w.differentiate(step, w.costates), p, w.earlier)
		w.costates, w.earlier = w.earlier, w.costates
	}
}

// gather adds the slopes of a function on a piece to where they belong.
func (w *worker) gather(f *function, slopes []float64, p piece, carried []float64) {
	for i, slot := range f.slots {
		add := func(dst []float64, factor float64) { kernel.AddScaledTo(dst[:w.count], dst, factor, column(slopes, i)) }
		addTime := func(end int, sign float64) {
			if !p.drawn[end] {
				add(w.timeColumn(0), sign*(1-p.shares[end]))
				add(w.timeColumn(1), sign*p.shares[end])
			}
		}
		switch past := slot - w.Width; {
		case slot < w.Carried:
			add(column(carried, slot), 1)
		case past < 0:
			add(column(w.rest, slot-w.Carried), 1)
		case past == 0: // from
			addTime(0, 1)
		case past == 1: // span
			addTime(0, -1)
			addTime(1, 1)
		case past == 2: // length
			add(w.timeColumn(0), -1)
			add(w.timeColumn(1), 1)
		case past < 3+len(w.fed):
			add(w.offsetColumn(past-3), 1)
		default:
			add(column(w.costates, past-3-len(w.fed)), 1)
		}
	}
}

// addRest adds to a node the derivatives by all but what is carried, after a retreat over interval k. Read makes one number of a column.
func (w *worker) addRest(f *flight, node []float64, k int, read func([]float64) float64) {
	for j := w.Carried; j < w.Width; j++ {
		node[j] += read(column(w.rest, j-w.Carried))
	}
	for end := 0; end < 2 && f.slopes != nil; end++ {
		floats.AddScaled(node[w.Globals:w.Lines], read(w.timeColumn(end)), f.slopes[k+end])
	}
}

// Weights are the derivatives of a function of a batch by each run's cost, and by each of its excesses. Those of a row may be nil.
type Weights struct {
	Cost   []float64
	Excess [][]float64
}

// Gradient is that of such a function, with the nominal path taken as free.
type Gradient struct {
	Plan
	// Costates has, for each node, the derivatives by a shift of what all the runs carry there.
	Costates [][]float64
	// pulls has the derivatives by the values of each watch at each of its places.
	pulls   [][]float64
	batch   *Batch
	weights Weights
}

func (g *Grid) newGradient() *Gradient {
	d := &Gradient{Plan: g.NewPlan(), Costates: table[float64](g.Intervals+1, g.Carried)}
	for _, own := range g.watches {
		d.pulls = append(d.pulls, make([]float64, len(own.places)))
	}
	return d
}

func (d *Gradient) add(other *Gradient) {
	floats.Add(d.Data, other.Data)
	for k, costates := range other.Costates {
		floats.Add(d.Costates[k], costates)
	}
	for i, pulls := range other.pulls {
		floats.Add(d.pulls[i], pulls)
	}
}

// Gradient sweeps back through a blurred batch.
func (batch *Batch) Gradient(ctx context.Context, weights Weights) *Gradient {
	const mostParts = 16 // each adds up its blocks in order, so the workers change nothing
	f, blocks := batch.flight, (len(batch.Cost)+lanes-1)/lanes
	parts := make([]*Gradient, min(blocks, mostParts))
	done := f.eachBlock(ctx, len(parts)*lanes, func(w *worker, part int) {
		parts[part] = f.newGradient()
		for i := part; i < blocks; i += len(parts) {
			w.sweep(f, batch.blocks[i], weights, parts[part])
		}
	})
	sum := f.newGradient()
	for _, part := range parts[:done] {
		sum.add(part)
	}
	sum.batch, sum.weights = batch, weights
	return sum
}

// pointSlopes returns the weighted derivatives by the taps and by the globals, for the runs of a block with some taps.
func (w *worker) pointSlopes(f *flight, b *block, taps []float64, weights Weights) []float64 {
	w.seed = sized(w.seed, len(f.point.roots))
	clear(w.seed)
	copy(column(w.seed, mayerOutput), weights.Cost[b.first:])
	copy(column(w.seed, lagrangeOutput), weights.Cost[b.first:])
	for i, row := range f.Rows {
		if own := weights.Excess[i]; own != nil && !row.Running {
			floats.ScaleTo(column(w.seed, row.output)[:b.count], f.spread.gauges[len(f.taps)+i][0].inverse, own[b.first:][:b.count])
		}
	}
	w.score(f, b, tape.Array{Data: taps, Stride: 1})
	return w.spreadOut(f.point, w.differentiate(f.point, w.seed))
}

// spreadOut returns a column for each input of the point function, given those of its slots.
func (w *worker) spreadOut(point *function, slopes []float64) []float64 {
	w.work = sized(w.work, len(w.taps)+len(w.globals))
	clear(w.work)
	for i, slot := range point.slots {
		copy(column(w.work, slot), column(slopes, i))
	}
	return w.work
}

// sweep adds the gradient of one block.
func (w *worker) sweep(f *flight, b *block, weights Weights, d *Gradient) {
	bySlot := w.pointSlopes(f, b, b.taps, weights)
	for j := range f.globals {
		d.Node(0)[f.Globals+j] += w.total(column(bySlot, len(f.taps)+j))
	}
	var product [lanes]float64
	weigh := func(t *touch) []float64 {
		var outer []float64
		if row := t.watch - len(f.taps); row < 0 {
			outer = column(bySlot, t.watch)
		} else if outer = weights.Excess[row]; outer != nil {
			outer = outer[b.first:]
		}
		if outer == nil || !slices.ContainsFunc(floats.MulTo(product[:b.count], outer[:b.count], t.weights[:b.count]), func(v float64) bool { return v != 0 }) {
			return nil
		}
		d.pulls[t.watch][t.place] += w.total(product[:])
		return product[:]
	}
	touches := b.touches
	slices.SortStableFunc(touches, func(a, b touch) int { return cmp.Compare(a.interval, b.interval) })
	w.costates = sized(w.costates, w.Carried)
	clear(w.costates)
	for k := f.Intervals - 1; k >= 0; k-- {
		first, _ := slices.BinarySearchFunc(touches, k, func(t touch, k int) int { return t.interval - k })
		l := b.leg(f, k)
		for i := range w.Carried {
			d.Costates[k+1][i] += w.total(column(w.costates, i))
		}
		w.retreat(f, &l, touches[first:], weigh)
		w.addRest(f, d.Node(k), k, w.total)
		w.retreatFeedback(f, &l, k, d)
		touches = touches[:first]
	}
	l := b.leg(f, 0)
	w.enter(f, &l, 0)
	slopes := w.differentiate(f.start, w.costates)
	for i, slot := range f.start.slots {
		d.Node(0)[slot] += w.total(column(slopes, i))
	}
}

// retreatFeedback passes the derivatives by the offsets on to the states, the nominal path and the gains.
func (w *worker) retreatFeedback(f *flight, l *leg, k int, d *Gradient) {
	var errors [lanes]float64
	for j := 0; j < len(f.Links) && !f.base.IsGate(k); j++ {
		link, gain := f.Links[j], f.plan.Gains(k)[j]
		slopes, costate := w.offsetColumn(slices.Index(f.fed, link.Control)), column(w.costates, link.State)[:w.count]
		kernel.AddScaledTo(errors[:], column(l.states.Data, link.State), -f.plan.Node(k)[link.State], w.ends[1][:])
		kernel.AddScaledTo(costate, costate, gain, slopes)
		d.Node(k)[link.State] -= gain * w.total(slopes)
		d.Gains(k)[j] += w.weighed(slopes, errors[:])
	}
}
