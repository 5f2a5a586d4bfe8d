package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// This file estimates the second derivatives that a step of a search rests on, node by node. They are differences of
// gradients over about the spread of the runs, and so see through kinks and ramps as the mean does.

// Bending is what the curvature of a Lagrangian takes, besides the gradient of its function of the runs.
type Bending struct {
	// Rows has, for each, the ratio of the second derivative of the function by its excess to the first.
	Rows []float64
	// Costates and Multipliers are those of the nominal dynamics and of the conditions. Both may be nil.
	Costates    [][]float64
	Multipliers map[Key]float64
	// Sizes are typical of the numbers of a node.
	Sizes []float64
}

// curver builds the curvature.
type curver struct {
	*linearizer
	*Gradient
	Bending
	hessians [][]float64
}

// Curvature returns a matrix for each interval, row by row. It need not be positive, nor quite symmetric.
func (d *Gradient) Curvature(ctx context.Context, bending Bending) [][]float64 {
	flown := d.batch.flight
	z := &linearizer{flight: flown.newFlight(flown.plan, nil, flown.spread, false), Tangent: &Tangent{}, w: flown.workers[0]}
	c := &curver{linearizer: z, Gradient: d, Bending: bending, hessians: table[float64](z.Intervals, z.Width*z.Width)}
	b := &block{}
	z.open = true
	b.begin(z.flight, 0)
	z.w.fly(z.flight, b)
	z.w.tapAll(z.flight, b, false)
	c.touchPulled(b)
	z.differentiate(b)
	c.bendRunning(ctx, b)
	c.bendRows(b)
	c.bendPoints(ctx, b)
	return c.hessians
}

// touchPulled makes a touch of each tap, and of each place that is pulled at.
func (c *curver) touchPulled(b *block) {
	for watch, pulls := range c.pulls {
		largest := floats.Norm(pulls, math.Inf(1))
		for i, pull := range pulls {
			if watch >= len(c.taps) {
				pull += c.Multipliers[Key{watch - len(c.taps), i, 0}]
			}
			if math.Abs(pull) > 1e-4*largest || watch < len(c.taps) && len(pulls) == 1 {
				at := spot{watch: watch, place: i}
				if p := c.watches[watch].places[i]; p.end {
					at.piece = c.first[p.interval+1] - c.first[p.interval] - 1
				}
				c.w.keep(c.flight, b, at).weights[0] = pull
			}
		}
	}
}

// bendRunning differences the gradient of the Hamiltonian of each interval, with the pulls on what is read there.
func (c *curver) bendRunning(ctx context.Context, b *block) {
	f, w := c.flight, c.w
	lower, upper := c.Bounds(f.plan)
	byInterval := make([][]touch, c.Intervals)
	for _, t := range b.touches {
		if f.smooth.probes[t.watch].node.curved {
			byInterval[t.interval] = append(byInterval[t.interval], t)
		}
	}
	var states, records []float64
	var weights [lanes]float64
	nodes, slopes := table[float64](lanes, c.Width), make([]float64, c.Width)
	for k := 0; k < c.Intervals && ctx.Err() == nil; k++ {
		l := b.leg(f, k)
		for first := 0; first < c.Width; first += lanes / 2 {
			w.count, states, records = min(lanes, 2*(c.Width-first)), sized(states, (len(l.pieces)+1)*c.Carried), records[:0]
			for lane, node := range nodes[:w.count] {
				j, at := first+lane/2, k*int(truth(first+lane/2 < c.Globals || first+lane/2 >= c.Controls))
				copy(node, f.plan.Node(k))
				node[j] = min(max(node[j]+float64(lane%2*2-1)*c.reach(k, j), lower.Node(at)[j]), upper.Node(at)[j])
				for i := range c.Carried {
					states[i*lanes+lane] = node[i]
				}
			}
			for _, p := range l.pieces {
				for _, node := range nodes[:w.count] {
					records = f.appendRecord(records, p, node)
				}
			}
			l.states, l.records, l.distance = tape.Array{Data: states, Stride: 1}, tape.Array{Data: records, Stride: len(f.record)}, w.count*len(f.record)
			w.advance(f, &f.smooth, &l)
			c.setCostates(k + 1)
			w.retreat(f, &l, byInterval[k], func(t *touch) []float64 {
				fill(weights[:], t.weights[0])
				return weights[:]
			})
			for lane := range w.count {
				j := first + lane/2
				if w.readLane(f, slopes, k, lane); nodes[lane|1][j] > nodes[lane&^1][j] {
					floats.AddScaled(c.hessians[k][j*c.Width:][:c.Width], float64(lane%2*2-1)/(nodes[lane|1][j]-nodes[lane&^1][j]), slopes)
					c.hessians[k][j*c.Width+j] += math.Abs(slopes[j]) / 2 * c.clipping(k, j)
				}
			}
		}
	}
}

func (c *curver) setCostates(node int) {
	c.w.costates = sized(c.w.costates, c.Carried)
	for i, costate := range c.Gradient.Costates[node] {
		if c.Bending.Costates != nil {
			costate += c.Bending.Costates[node][i]
		}
		fill(column(c.w.costates, i), costate)
	}
}

// reach is how far a difference moves number j of node k.
func (c *curver) reach(k, j int) float64 {
	const least, most = 1e-3, 0.2
	deviation := 0.0
	if j < c.Carried {
		deviation = c.spread.Carried[j][k].SD
	}
	for i, link := range c.Links {
		if c.Controls+link.Control == j {
			deviation = math.Hypot(deviation, c.plan.Gains(k)[i]*c.spread.Carried[link.State][k].SD)
		}
	}
	return min(max(deviation, least*c.Sizes[j]), most*c.Sizes[j])
}

// clipping is about how densely the runs lie at the bounds of number j of a node, if feedback moves it. Each has a kink there.
func (c *curver) clipping(k, j int) (density float64) {
	const least, caution = 0.002, 2
	fed := slices.Index(c.fed, j-c.Controls)
	if fed < 0 {
		return 0
	}
	var offsets Moments
	b := c.batch.blocks[0]
	offsets.add(column(b.offsetsAt(c.flight, k), fed)[:b.count])
	lower, upper := c.controlBounds(c.fed[fed], k)
	width := max(math.Sqrt(offsets.SD/max(1, offsets.count)), least*c.Sizes[j])
	for _, bound := range [2]float64{lower, upper} {
		density += caution * distuv.Normal{Mu: c.plan.Node(k)[j] + offsets.Mean, Sigma: width}.Prob(bound)
	}
	return density
}

// addOuter adds a multiple of the outer product of two gradients to the matrix of an interval.
func (c *curver) addOuter(k int, factor float64, left, right []float64) {
	for i, v := range left {
		if v != 0 && finite(factor) {
			floats.AddScaled(c.hessians[k][i*c.Width:][:c.Width], factor*v, right)
		}
	}
}

// bendRows adds what comes of a pull that grows with an excess, and of a highest value that moves to other places.
func (c *curver) bendRows(b *block) {
	for i, t := range b.touches {
		pulls := c.pulls[t.watch]
		pull, inverse := math.Abs(pulls[t.place]), c.spread.gaugeAt(t.spot, true).inverse
		bend := (1 - pull/floats.Norm(pulls, 1)) / (2 * c.spread.softness(t.watch))
		if row := t.watch - len(c.taps); row >= 0 {
			bend += c.Rows[row]
		}
		c.addOuter(t.interval, pull*inverse*bend, c.gradients[i], c.gradients[i])
	}
}

// bendPoints adds the curvature of the point formulas, between those of their inputs that belong to one interval. The globals belong to all.
func (c *curver) bendPoints(ctx context.Context, b *block) {
	type input struct {
		index, interval int
		share           float64
		gradient        []float64
	}
	byInterval := make([][]input, c.Intervals)
	for i, t := range b.touches {
		if pulls := c.pulls[t.watch]; t.watch < len(c.taps) && len(pulls) == 1 {
			byInterval[t.interval] = append(byInterval[t.interval], input{t.watch, t.interval, 1, c.gradients[i]})
		} else if t.watch < len(c.taps) {
			byInterval[t.interval] = append(byInterval[t.interval], input{t.watch, t.interval, math.Sqrt(math.Abs(pulls[t.place]) / floats.Norm(pulls, 1)), c.gradients[i]})
		}
	}
	for j := range c.globals {
		unit := make([]float64, c.Width)
		unit[c.Globals+j] = 1
		byInterval[c.Intervals-1] = append(byInterval[c.Intervals-1], input{len(c.taps) + j, c.Intervals - 1, 1, unit})
	}
	differences := c.differencePoints(ctx, b)
	var rows []int
	for i, row := range c.Grid.Rows {
		if !row.Running && c.weights.Excess[i] != nil {
			rows = append(rows, i)
		}
	}
	slopes, stiffness := c.w.nominalSlopes(c.flight, b, rows), make([]float64, len(rows))
	for j, i := range rows {
		stiffness[j] = floats.Norm(c.weights.Excess[i], 1) * c.Rows[i] * math.Pow(c.spread.gauges[len(c.taps)+i][0].inverse, 2)
	}
	for k, inputs := range byInterval {
		for _, left := range inputs {
			for _, right := range inputs {
				second := differences(left.index, right.index)
				for j, own := range slopes {
					second += stiffness[j] * own[left.index] * own[right.index]
				}
				c.addOuter(k, second*left.share*right.share, left.gradient, right.gradient)
			}
		}
	}
}

// differencePoints returns the second derivatives of the function of the runs by the inputs of the point formulas. If those are many, several move at once.
func (c *curver) differencePoints(ctx context.Context, nominal *block) func(i, j int) float64 {
	const mostMoves, mostBlocks = 48, 32
	f, w, inputs := c.batch.flight, c.w, len(c.taps)+len(c.globals)
	reaches, moves := make([]float64, inputs), min(inputs, mostMoves)
	for i, m := range c.spread.Taps {
		reaches[i] = basisOf(m, 0, m.Size()).deviation * min(1, 2*c.spread.Blur)
	}
	for j := range c.globals {
		reaches[len(c.taps)+j] = 1e-3 * c.Sizes[c.Globals+j]
	}
	blocks := c.batch.blocks[:min(mostBlocks, (len(c.batch.Cost)+lanes-1)/lanes)]
	changes, moved := table[float64](moves, inputs), *f
	taps, share := make([]float64, len(nominal.taps)), float64(min(len(blocks)*lanes, len(c.batch.Cost)))/float64(len(c.batch.Cost))
	for move := 0; move < 2*moves && f.point.curved && ctx.Err() == nil; move++ {
		sign := float64(move%2*2 - 1)
		moved.scored = slices.Clone(f.scored)
		for _, b := range blocks {
			copy(taps, b.taps)
			for i := move / 2; i < inputs; i += moves {
				if j := i - len(c.taps); j < 0 {
					floats.AddConst(sign*reaches[i], column(taps, i))
				} else {
					moved.scored[j] = f.scored[j] + sign*reaches[i]
				}
			}
			slopes := w.pointSlopes(&moved, b, taps, c.weights)
			for j := range inputs {
				changes[move/2][j] += sign * w.total(column(slopes, j)) / share
			}
		}
	}
	return func(i, j int) float64 { return changes[i%moves][j] / (2 * reaches[i]) }
}
