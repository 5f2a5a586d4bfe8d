package descent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// This file corrects the curvature of the quadratic programs by what the last steps have shown (Nocedal's two loops).

// pair is a step, and the change that it makes in the gradient of the Lagrangian. Damped is what a damping of 1 adds to that.
type pair struct{ step, change, damped ensemble.Plan }

const mostPairs, leastStiffness, mostStiffness = 30, 0.01, 100

// lagrangian returns its gradient, under the multipliers of the last program.
func (d *Descent) lagrangian(gradient ensemble.Plan, tangent *ensemble.Tangent) ensemble.Plan {
	g, sum := d.Grid, gradient.Clone()
	if d.duals.costates == nil {
		return sum
	}
	for k, jacobian := range tangent.Jacobians {
		for i, costate := range d.duals.costates[k+1] {
			floats.AddScaled(sum.Node(k), costate, jacobian[i*g.Width:][:g.Width])
			sum.Node(k + 1)[i] -= costate
		}
	}
	for _, c := range tangent.Conditions {
		for _, term := range c.Terms {
			floats.AddScaled(sum.Node(term.Node), d.duals.multipliers[c.Key], term.Slopes)
		}
	}
	floats.Sub(sum.Data, d.duals.bounds.Data)
	return sum
}

// move goes to a plan, and remembers the step.
func (d *Descent) move(plan ensemble.Plan, tangent *ensemble.Tangent, gradient *ensemble.Gradient) {
	step, change := plan.Clone(), d.lagrangian(gradient.Plan, tangent)
	floats.Sub(step.Data, d.Plan.Data)
	floats.Sub(change.Data, d.lagrangian(d.gradient.Plan, d.tangent).Data)
	ratio := kernel.Dot(step.Data, change.Data) / (d.stiffness * d.curvatureAlong(step))
	if ratio > 0.05 {
		d.memory = append(d.memory[max(0, len(d.memory)-mostPairs+1):], pair{step, change, d.damped(step)})
	}
	if finite(ratio) {
		d.stiffness = min(max(d.stiffness*math.Sqrt(min(max(ratio, 0.5), 4)), leastStiffness), mostStiffness)
	}
	d.Plan, d.tangent, d.gradient = plan, tangent, gradient
}

// dampedPairs returns the memory as it would be if the merit had the damping in it, with the product of each pair.
func (d *Descent) dampedPairs() (pairs []pair, products []float64) {
	for _, p := range d.memory {
		p.change = p.change.Clone()
		floats.AddScaled(p.change.Data, d.damping, p.damped.Data)
		pairs, products = append(pairs, p), append(products, kernel.Dot(p.step.Data, p.change.Data))
	}
	return pairs, products
}

// direction returns the step of the corrected model, unless its program fails.
func (d *Descent) direction(ctx context.Context) (step ensemble.Plan, ok bool) {
	d.closeLoops()
	pairs, products := d.dampedPairs()
	linear, rest, shares := d.gradient.Clone(), d.lagrangian(d.gradient.Plan, d.tangent), make([]float64, len(pairs))
	for i, p := range slices.Backward(pairs) {
		shares[i] = kernel.Dot(p.step.Data, rest.Data) / products[i]
		floats.AddScaled(rest.Data, -shares[i], p.change.Data)
		floats.AddScaled(linear.Data, -shares[i], p.change.Data)
	}
	step, duals, ok := d.solve(ctx, d.Plan, d.tangent, &linear)
	if !ok {
		return step, false
	}
	d.stepGains(step, linear)
	for i, p := range pairs {
		floats.AddScaled(step.Data, -shares[i]-kernel.Dot(p.change.Data, step.Data)/products[i], p.step.Data)
	}
	d.duals = duals
	d.clip(step)
	return step, true
}

// clip cuts a step off at the bounds, and gives it the states that follow to first order. The feedback holds those near what they were.
func (d *Descent) clip(step ensemble.Plan) {
	g := d.Grid
	lower, upper := g.Bounds(d.Plan)
	meant := slices.Clone(step.Node(0))
	for k, jacobian := range d.tangent.Jacobians {
		node, next := step.Node(k), step.Node(k+1)
		for j, link := range g.Links {
			if g.LineOf(link.Control) < 0 {
				node[g.Controls+link.Control] += d.Plan.Gains(k)[j] * (node[link.State] - meant[link.State])
			}
		}
		for j, v := range d.Plan.Node(k) {
			node[j] = min(max(node[j], lower.Node(k)[j]-v), upper.Node(k)[j]-v)
		}
		copy(meant, next)
		for i := range g.Controls {
			next[i] = kernel.Dot(node, jacobian[i*g.Width:])
		}
	}
}
