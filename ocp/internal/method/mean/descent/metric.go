package descent

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// metric is the curvature that a step assumes, before its damping.
type metric struct {
	// nodes has a positive matrix for each interval, in units of the sizes.
	nodes []*mat.SymDense
	// loops has one for each interval, once a step in the gains needs them.
	loops []loop
}

// findSizes measures a variable by how much it varies, and a control that does nothing yet by what it would take to move the states.
func (d *Descent) findSizes(typical []float64) {
	g := d.Grid
	lower, upper := g.Bounds(d.Plan)
	d.sizes = make([]float64, g.Width)
	for j := range d.sizes {
		least, most, deviation, room, effect := math.Inf(1), math.Inf(-1), 0.0, 0.0, make([]float64, g.States)
		for k, jacobian := range d.tangent.Jacobians {
			least, most = min(least, d.Plan.Node(k)[j]), max(most, d.Plan.Node(k)[j])
			if room = max(room, upper.Node(k)[j]-lower.Node(k)[j]); j < g.Carried {
				least, most, deviation = min(least, d.Plan.Node(k + 1)[j]), max(most, d.Plan.Node(k + 1)[j]), max(deviation, d.Spread.Carried[j][k+1].SD)
			}
			for i := range effect {
				effect[i] += math.Abs(jacobian[i*g.Width+j]) / d.sizes[i]
			}
		}
		size := max(most, -least)
		switch {
		case j < g.States:
			early := 0.0 // the spread of what is unstable grows out of all proportion
			for _, m := range d.Spread.Carried[j] {
				early = cmp.Or(early, m.SD)
			}
			size = max(most-least, min(deviation, 10*max(size, typical[j], early)), 1e-12*size)
			if early == 0 {
				size = max(size, 1e-3*typical[j])
			}
		case j < g.Carried:
			size = max(size, deviation)
		case j < g.Controls:
			room = upper.Node(0)[j] - lower.Node(0)[j]
			fallthrough
		default:
			if enough := 1 / floats.Max(append(effect, 0)); size < 1e-3*min(enough, room) {
				size = min(enough, room)
			}
			size = min(size, cmp.Or(room, size))
		}
		if d.sizes[j] = size; !(size > 0 && finite(size)) {
			d.sizes[j] = 1
		}
	}
	for j, sum := range g.Follow(d.stirred(), d.Spread).Node(g.Intervals)[:g.Carried] { // a sum may be nothing so far
		if j >= g.States && finite(sum) {
			d.sizes[j] = max(d.sizes[j], math.Abs(sum))
		}
	}
}

// stirred returns the plan with each control raised by a hundredth of its size.
func (d *Descent) stirred() ensemble.Plan {
	g, plan := d.Grid, d.Plan.Clone()
	for k := range g.Intervals {
		floats.AddScaled(plan.Node(k)[g.Controls:], 0.01, d.sizes[g.Controls:])
	}
	return plan
}

// newMetric turns each negative curvature of some matrices around. They may be nil.
func (d *Descent) newMetric(hessians [][]float64) (m metric) {
	n := d.Grid.Width
	var eigen mat.EigenSym
	var vectors mat.Dense
	var factor mat.Cholesky
	for k := range d.Grid.Intervals {
		node := mat.NewSymDense(n, nil)
		m.nodes = append(m.nodes, node)
		if hessians == nil {
			continue
		}
		h, used := hessians[k], []int(nil)
		at := func(i, j int) float64 { return (h[i*n+j] + h[j*n+i]) / 2 * d.sizes[i] * d.sizes[j] }
		for i := range n {
			for j := range n {
				if at(i, j) != 0 {
					used = append(used, i)
					break
				}
			}
		}
		if used == nil || !finite(kernel.Sum(h)) {
			continue
		}
		part := mat.NewSymDense(len(used), nil)
		for a, i := range used {
			for b, j := range used[:a+1] {
				part.SetSym(a, b, at(i, j))
			}
		}
		if !factor.Factorize(part) && eigen.Factorize(part, true) {
			vectors.Reset()
			eigen.VectorsTo(&vectors)
			for i, value := range eigen.Values(nil) {
				if value < 0 {
					part.SymRankOne(part, -2*value, vectors.ColView(i))
				}
			}
		}
		factor.Reset()
		for a, i := range used {
			for b, j := range used[:a+1] {
				node.SetSym(i, j, part.At(a, b))
			}
		}
	}
	return m
}

// ofStates is the weight of the states in the length of a step, beside the controls.
const ofStates = 0.1

// dampingOf is the curvature that damping adds to number j of a node, in units of its size.
func (d *Descent) dampingOf(j int) float64 {
	g := d.Grid
	own := d.damping * d.Scale / float64(g.Intervals)
	switch {
	case j < g.States:
		return ofStates * own
	case j < g.Carried:
		return 0
	}
	return own
}

// damped returns what a damping of 1 adds to the gradient after a step.
func (d *Descent) damped(step ensemble.Plan) ensemble.Plan {
	out := d.Grid.NewPlan()
	for k := range d.Grid.Intervals {
		for j, v := range step.Node(k) {
			out.Node(k)[j] = d.dampingOf(j) / d.damping * v / (d.sizes[j] * d.sizes[j])
		}
	}
	if d.metric.loops != nil {
		d.setGains(out, d.respond(d.gainsOf(step, -1), [2]float64{0, d.Scale / float64(d.Grid.Intervals)}), 1)
	}
	return out
}

// curvatureAlong is that of the metric along a step, times its length squared.
func (d *Descent) curvatureAlong(step ensemble.Plan) (sum float64) {
	scaled := mat.NewVecDense(d.Grid.Width, nil)
	for k, node := range d.metric.nodes {
		floats.DivTo(scaled.RawVector().Data, step.Node(k), d.sizes)
		sum += mat.Inner(scaled, node, scaled)
	}
	if gains := d.gainsOf(step, -1); gains != nil {
		sum += kernel.Dot(gains, d.respond(gains, [2]float64{1, 0}))
	}
	return sum
}
