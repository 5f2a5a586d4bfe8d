package descent

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// This file designs a first feedback. All its matrices are in units of the sizes.

// linear returns the derivatives of what is carried after interval k: by what is carried before it, and then by what feedback adds to each control.
func (d *Descent) linear(k int) *mat.Dense {
	g := d.Grid
	jacobian := mat.NewDense(g.Carried, g.Width, nil)
	for i := range g.Carried {
		for j, slope := range d.tangent.Jacobians[k][i*g.Width:][:g.Width] {
			jacobian.Set(i, j, slope*d.sizes[j]/d.sizes[i])
		}
	}
	var own mat.Dense
	own.Mul(jacobian, d.errors())
	return &own
}

// errors maps what is carried, and what feedback adds to each control, to a node.
func (d *Descent) errors() *mat.Dense {
	g := d.Grid
	if d.program.errors == nil {
		e := mat.NewDense(g.Width, g.Carried+g.Width-g.Controls, nil)
		for i := range g.Carried {
			e.Set(i, i, 1)
		}
		for c := range g.Width - g.Controls {
			if e.Set(g.Controls+c, g.Carried+c, 1); g.LineOf(c) >= 0 {
				e.Set(g.LineOf(c), g.Carried+c, d.sizes[g.Controls+c]/d.sizes[g.LineOf(c)])
			}
		}
		d.program.errors = e
	}
	return d.program.errors
}

// sweep carries the cost of an error back from the end. On each interval, choose gets its curvature in what is carried and in the feedback,
// and then gives the gains. Weigh gives that curvature for the interval alone.
func (d *Descent) sweep(weigh func(k int) *mat.Dense, choose func(k int, curvature *mat.Dense) []float64) {
	g := d.Grid
	n := g.Carried + g.Width - g.Controls
	toGo, law := mat.NewDense(g.Carried, g.Carried, nil), mat.NewDense(n, g.Carried, nil)
	for i := range g.Carried {
		law.Set(i, i, 1)
	}
	var ahead, through, half mat.Dense
	for k := g.Intervals - 1; k >= 0; k-- {
		linear, curvature := d.linear(k), weigh(k)
		ahead.Mul(toGo, linear)
		through.Mul(linear.T(), &ahead)
		curvature.Add(curvature, &through)
		for j, gain := range choose(k, curvature) {
			link := g.Links[j]
			law.Set(g.Carried+link.Control, link.State, gain/d.gainSize(j))
		}
		half.Mul(curvature, law)
		toGo.Mul(law.T(), &half)
	}
}

func (d *Descent) gainSize(link int) float64 {
	g := d.Grid
	return d.sizes[g.Controls+g.Links[link].Control] / d.sizes[g.Links[link].State]
}

// Regulator returns the plan with the gains of a linear quadratic regulator. That weighs the errors of the states by 1 over the whole
// horizon and by a weight at its end, and those of the controls by an effort. Gains that the model does not ask for are left out.
func (d *Descent) Regulator(effort, final float64) ensemble.Plan {
	g, plan := d.Grid, d.Plan.Clone()
	var fed []int
	for _, link := range g.Links {
		if !slices.Contains(fed, link.Control) {
			fed = append(fed, link.Control)
		}
	}
	d.sweep(func(k int) *mat.Dense {
		linear, weight := d.linear(k), 1/float64(g.Intervals)
		if k == g.Intervals-1 {
			weight += final
		}
		var own mat.Dense
		states := linear.Slice(0, g.States, 0, linear.RawMatrix().Cols)
		own.Mul(states.T(), states)
		own.Scale(weight, &own)
		for _, c := range fed {
			own.Set(g.Carried+c, g.Carried+c, own.At(g.Carried+c, g.Carried+c)+effort/float64(g.Intervals))
		}
		return &own
	}, func(k int, curvature *mat.Dense) []float64 {
		left, right := mat.NewDense(len(fed), len(fed), nil), mat.NewDense(len(fed), g.States, nil)
		for a, c := range fed {
			for b, other := range fed {
				left.Set(a, b, curvature.At(g.Carried+c, g.Carried+other))
			}
			right.SetRow(a, curvature.RawRowView(g.Carried + c)[:g.States])
		}
		var gains mat.Dense
		_ = gains.Solve(left, right) // the effort keeps it regular, and gains that are no good lose when they are flown
		for j, link := range g.Links {
			plan.Gains(k)[j] = -gains.At(slices.Index(fed, link.Control), link.State) * d.gainSize(j)
		}
		return plan.Gains(k)
	})
	return plan
}
