// Package descent improves a plan under uncertainty by smooth steps. It minimizes the mean cost of a fixed set of runs, with their
// jumps blurred, over the controls, the gains, the parameters and the free ends. Chances enter by the method of multipliers. Each step
// solves a quadratic program along the nominal path, which a limited-memory BFGS update corrects, and each iterate meets the equations.
package descent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// Descent holds a plan, and what has been learnt of its neighbourhood.
type Descent struct {
	Grid *ensemble.Grid
	Plan ensemble.Plan
	// Scale is the size of a change in the cost that matters.
	Scale float64
	// Steps and Runs count its iterations and its simulated runs.
	Steps, Runs int

	// sizes are typical of the numbers of a node, and cells holds the edges that each side keeps within.
	sizes []float64
	cells map[ensemble.Key][2]float64
	// prices has the multiplier of each chance, for one standard deviation.
	prices []float64
	// damping weighs the length of a step, and stiffness multiplies the curvature.
	damping, stiffness float64
	duals              duals
	program            program

	// These hold for one round.
	Round
	merit    merit
	tangent  *ensemble.Tangent
	batches  [2]*ensemble.Batch
	gradient *ensemble.Gradient
	metric   metric
	memory   []pair
}

// Round is what one descent works on.
type Round struct {
	Spread *ensemble.Spread
	Draws  *ensemble.Draws
	// Chance is the share of the runs in which each inequality is to hold.
	Chance float64
	// Excesses has, for each row, the quantile of its true excess at that share for the plan at the start, or NaN if that is not known.
	Excesses []float64
	// A round ends after Most iterations, or once they gain less than a share Tolerance of the scale and the chances are met within Slack deviations.
	Most             int
	Tolerance, Slack float64
}

// New begins with a plan, which need not meet the equations. Typical has a size for each state. It returns nil if the nominal path cannot be made to meet them.
func New(ctx context.Context, grid *ensemble.Grid, plan ensemble.Plan, spread *ensemble.Spread, typical []float64, scale float64) *Descent {
	d := &Descent{Grid: grid, Scale: scale, Round: Round{Spread: spread}, prices: make([]float64, len(grid.Rows)), damping: 1, stiffness: 1, batches: [2]*ensemble.Batch{{}, {}}}
	d.Plan = grid.Follow(plan, spread)
	d.tangent = grid.Linearize(d.Plan, spread)
	d.findSizes(typical)
	d.findCells()
	d.metric = d.newMetric(nil)
	var ok bool
	if d.Plan, d.tangent, ok = d.restore(ctx, d.Plan); !ok {
		return nil
	}
	return d
}

// Worth is about what it would cost to bring the excess of a row to 0. A price that has run high promises no more than a share of a scale.
func (d *Descent) Worth(row int, excess, scale float64) float64 {
	if excess > 0 {
		return d.prices[row] * excess
	}
	return min(d.prices[row], scale/4) * pull(excess) * excess
}

// Stir returns what a little more of each control does to the mean cost of some runs, or 0.
func (d *Descent) Stir(ctx context.Context, draws *ensemble.Draws) float64 {
	g, stirred := d.Grid, d.stirred()
	before, after := g.Fly(ctx, d.Plan, draws, d.Spread, false).Cost, g.Fly(ctx, stirred, draws, d.Spread, false).Cost
	if change := math.Abs(kernel.Sum(after)-kernel.Sum(before)) / float64(draws.Runs); finite(change) {
		return change
	}
	return 0
}

// Jammed reports whether only very short steps have gained anything of late.
func (d *Descent) Jammed() bool { return d.damping > 1e4 }

// Descend makes one round, and reports whether it ended by itself.
func (d *Descent) Descend(ctx context.Context, round Round) (settled bool) {
	const refresh, patience = 5, 3
	if !d.begin(ctx, round) {
		return true
	}
	before := math.Inf(1)
	for i, idle := 0, 0; i < round.Most && ctx.Err() == nil; i++ {
		if i%refresh == 0 {
			d.measureCurvature(ctx)
		}
		damping := d.damping
		gain, stuck := d.iterate(ctx)
		held := d.damping < damping/3 // only the damping has kept the step short
		d.Steps++
		if gain > round.Tolerance*d.Scale {
			idle = 0
		} else if !held {
			idle++
		}
		switch miss, worth := d.merit.miss(d.prices, round.Tolerance*d.Scale); {
		case miss <= round.Slack && (idle >= patience || stuck):
			return true
		case miss > round.Slack && (!held && (max(gain, before) < worth/100 || idle > 0) || i == round.Most-1):
			d.merit.reprice(d.prices, d.Scale)
			d.gradient = d.batches[0].Gradient(ctx, d.merit.weights(d.prices))
		}
		before = gain
	}
	return false
}

// begin flies the plan under the draws and the blur of a round. It reports whether there is anything to descend on.
func (d *Descent) begin(ctx context.Context, round Round) bool {
	d.Round, d.memory = round, nil
	plan, tangent, ok := d.restore(ctx, d.Plan.Clone())
	if !ok {
		return false
	}
	d.Plan, d.tangent = plan, tangent
	batch := d.fly(ctx, d.Plan, 0)
	if typical, _ := between(batch.Cost, 0.5); ctx.Err() != nil || !finite(typical) {
		return false
	}
	d.merit = newMerit(batch, d.Grid.Rows, round, d.prices, d.Scale)
	d.gradient = batch.Gradient(ctx, d.merit.weights(d.prices))
	return ctx.Err() == nil
}

func (d *Descent) fly(ctx context.Context, plan ensemble.Plan, slot int) *ensemble.Batch {
	d.Grid.FlyBlurred(ctx, d.batches[slot], plan, d.Draws, d.Spread)
	d.Runs += d.Draws.Runs
	return d.batches[slot]
}

func (d *Descent) measureCurvature(ctx context.Context) {
	d.metric = d.newMetric(d.gradient.Curvature(ctx, ensemble.Bending{
		Rows: d.merit.bends(), Costates: d.duals.costates, Multipliers: d.duals.multipliers, Sizes: d.sizes,
	}))
}

// iterate takes one step, and returns what it gains. It is stuck if even a heavily damped step gains nothing.
func (d *Descent) iterate(ctx context.Context) (gain float64, stuck bool) {
	const mostTries, leastDamping, mostDamping = 4, 1e-5, 1e7
	for range mostTries {
		step, ok := d.direction(ctx)
		slope := kernel.Dot(step.Data, d.gradient.Data)
		if ok && math.Abs(slope) < 1e-3*d.Tolerance*d.Scale && d.memory == nil {
			d.damping = max(leastDamping, d.damping/10)
			return 0, false
		}
		length := 0.0
		if ok && slope < 0 {
			length, gain = d.searchLine(ctx, step, slope)
		}
		// To shorten a step by a factor, the damping must grow by that less 1, over its share of the curvature.
		share := d.damping * kernel.Dot(step.Data, d.damped(step).Data) / -slope
		switch {
		case length == 1 && gain > -0.7*slope:
			d.damping = max(leastDamping, d.damping/4)
		case length == 1 && gain > -slope/3:
			d.damping = max(leastDamping, d.damping/2)
		case length == 1:
		case length > 0:
			d.damping = min(mostDamping, d.damping*min(10, 1+(1/length-1)/max(share, 0.3)/2))
		case d.memory != nil:
			d.memory = nil
		default:
			d.damping, d.stiffness = min(mostDamping, max(1, 30*d.damping)), min(mostStiffness, 4*d.stiffness)
		}
		if length > 0 || ctx.Err() != nil {
			return gain, false
		}
	}
	return 0, true
}

// searchLine moves along a step as far as that lowers the merit enough. It returns the share of the step, which is 0 if there is none, and the gain.
func (d *Descent) searchLine(ctx context.Context, step ensemble.Plan, slope float64) (length, gain float64) {
	const mostTries, enough = 4, 1e-3
	before := d.merit.value(d.prices)
	length = 1
	for range mostTries {
		target, after := d.Plan.Clone(), math.Inf(1)
		floats.AddScaled(target.Data, length, step.Data)
		plan, tangent, ok := d.restore(ctx, target)
		var merit merit
		if ok {
			merit = d.merit.of(d.fly(ctx, plan, 1))
			after = merit.value(d.prices)
		}
		if ctx.Err() != nil {
			break
		} else if after <= before+enough*length*slope {
			d.batches[0], d.batches[1], d.merit = d.batches[1], d.batches[0], merit
			d.move(plan, tangent, d.batches[0].Gradient(ctx, merit.weights(d.prices)))
			return length, before - after
		}
		length *= max(0.1, min(0.5, -slope*length/(2*(after-before-slope*length))))
	}
	return 0, 0
}

func finite(x float64) bool { return x-x == 0 }
