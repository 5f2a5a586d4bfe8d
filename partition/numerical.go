package partition

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/inner"
)

const (
	// tolerance is that of an inner solve.
	tolerance = 1e-8
	// fullIterations limits each round of a full solve, and mostRounds the
	// rounds. Each takes its directions across the slices afresh.
	fullIterations, mostRounds = 60, 4
	// With more than fewVariables a slide is tried first, for at most slideIterations.
	fewVariables, slideIterations = 10, 300
)

// numerical is the oracle that minimizes over each slice with package inner.
type numerical struct {
	geometry
	start []float64
	warm  warmStarts
}

func newNumerical(ctx context.Context, p *Problem) (*numerical, error) {
	o := &numerical{start: slices.Clone(p.Start)}
	if len(o.start) == 0 {
		for _, v := range p.Variables {
			o.start = append(o.start, v.Start)
		}
	}
	o.geometry = newGeometry(p, o.start)

	// Package inner owns the rules for variables and constraints.
	blank := inner.Problem{Variables: o.variablesAt(o.start), Func: nothing, Constraints: p.Constraints}
	if p.Constrain != nil {
		blank.Constrain = func(c, _ []float64) { clear(c) }
	}
	ended, end := context.WithCancel(ctx)
	end()
	if _, err := inner.Minimize(ended, blank, inner.AugmentedLagrangian{}, nil); err != nil {
		return nil, err
	}
	for i, v := range o.start {
		o.start[i] = o.clamp(i, v)
	}
	for _, v := range p.Indices {
		lower, upper := limits(v.Min, v.Max)
		if v.Scale == 0 && finite(upper-lower) {
			v.Scale = (upper - lower) / 10
		}
		o.warm.unit = append(o.warm.unit, cmp.Or(v.Scale, 1))
	}
	return o, o.checkSmooth()
}

func nothing([]float64) float64 { return 0 }

// guess returns where the solve of the slice x begins.
func (o *numerical) guess(x []float64) *inner.Result {
	near := o.warm.nearest(x)
	if o.problem.InnerIterations > 0 {
		near = cmp.Or(o.warm.best, near)
	}
	if near == nil {
		return &inner.Result{X: o.start}
	}
	return near.result
}

// solve answers for the slice x, and also returns what may start later solves.
func (o *numerical) solve(ctx context.Context, x []float64, guess *inner.Result) (Optimum, *inner.Result, error) {
	if y, ok := o.trySlide(ctx, x, guess.X); ok {
		return Optimum{Y: y}, &inner.Result{X: y}, nil
	}
	if y, violation := o.outOfReach(x, guess.X); violation > 0 {
		return o.score(y, violation), nil, nil
	}
	r, err := o.descend(ctx, x, guess)
	if err == nil && !r.Feasible() && !o.cutShort(r) {
		// The verdict is local, and may be the fault of the start.
		var again *inner.Result
		if again, err = o.descend(ctx, x, &inner.Result{X: o.shaken()}); err == nil && better(again, r) {
			r = again
		}
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return Optimum{}, nil, err
	}
	if !usable(r) {
		if y, ok := o.land(x, guess.X); ok && math.IsInf(o.problem.Objective(y), 1) {
			return Optimum{Y: y}, nil, nil // a slice that is no good, which is not a failure
		}
		return Optimum{}, nil, fmt.Errorf("the slice could not be solved: %s", r.Message)
	}

	// An infeasible solve shares its violation between the slice and the constraints, by scales that follow its start.
	// That on the slice itself depends on x alone, so it is the one that leads a search back.
	y, landed := o.land(x, r.X)
	violation := math.NaN()
	if landed {
		violation = o.excess(y)
	}
	switch {
	case violation <= tolerance:
		violation = 0
	case r.Feasible():
		if !(violation <= o.excess(r.X)) {
			y = r.X
		}
		violation = 0
	case !finite(violation):
		y, violation = r.X, r.Violation
	}
	answer := o.score(y, violation)
	if r.Status != inner.Converged && !o.cutShort(r) {
		return answer, nil, nil
	}
	return answer, r, nil
}

// score values y by the objective itself. A violation is worth following even
// where that is undefined.
func (o *numerical) score(y []float64, violation float64) Optimum {
	value := o.problem.Objective(y)
	if violation > 0 && !finite(value) {
		value = math.Inf(1)
	}
	return Optimum{Y: y, Value: &value, Violation: violation}
}

// outOfReach spares a large problem the inner solve of a slice that the bounds
// clearly cut off. It returns the closest point with its violation, or else 0.
func (o *numerical) outOfReach(x, from []float64) (closest []float64, violation float64) {
	if len(from) <= fewVariables || o.problem.Constrain != nil {
		return nil, 0
	}
	index := make([]float64, len(x))
	for _, start := range [][]float64{from, o.shaken()} {
		y, _ := o.land(x, start)
		o.problem.Index(index, y)
		miss := floats.Distance(index, x, math.Inf(1))
		if !finite(miss) || miss <= tolerance*max(1, floats.Norm(x, math.Inf(1))) {
			return nil, 0
		}
		if closest == nil || miss < violation {
			closest, violation = y, miss
		}
	}
	return closest, violation
}

// trySlide settles the slice x without package inner, if that is the cheaper
// way and no constraint bars it.
func (o *numerical) trySlide(ctx context.Context, x, from []float64) (y []float64, ok bool) {
	joint := o.problem.InnerIterations > 0
	if len(from) <= fewVariables && !joint {
		return nil, false
	}
	if y, ok = o.land(x, from); !ok || !(o.excess(y) <= tolerance) {
		return nil, false
	}
	y, converged, blocked := o.slideFrom(ctx, x, y, cmp.Or(o.problem.InnerIterations, slideIterations))
	if blocked || !converged && !joint {
		return nil, false
	}
	return o.land(x, y)
}

// cutShort reports whether a solve ended only because the run is joint.
func (o *numerical) cutShort(r *inner.Result) bool {
	return o.problem.InnerIterations > 0 && r.Status == inner.Budget
}

// usable reports whether a result has a feasible point, or else a violation to follow.
func usable(r *inner.Result) bool {
	return r.Feasible() || r.Violation > 0 && finite(r.Violation) && finite(r.Value)
}

func better(a, b *inner.Result) bool {
	return a.Feasible() || usable(a) && (!usable(b) || a.Violation < b.Violation)
}

// shaken returns the start, moved off any point of symmetry. At such a point,
// as at the origin for a product, an index may have no slope to follow.
func (o *numerical) shaken() []float64 {
	y := slices.Clone(o.start)
	for i := range y {
		_, fraction := math.Modf(float64(i+1) * math.Phi)
		step := 0.2 * (fraction - 0.4) * o.unit[i]
		if y[i] == o.upper[i] && step > 0 || y[i] == o.lower[i] && step < 0 {
			step = -step
		}
		y[i] = o.clamp(i, y[i]+step)
	}
	return y
}

// descend minimizes over the slice x from the guess.
func (o *numerical) descend(ctx context.Context, x []float64, guess *inner.Result) (r *inner.Result, err error) {
	p := o.problem
	for range mostRounds {
		slice, from := o.slice(x), *guess
		from.Status = inner.Converged // or a solve that was cut short would not be carried on
		y, landed := o.land(x, guess.X)
		best := record{value: math.Inf(1)}
		if landed {
			from.X = y
			slice.Func = o.objective(x, y, &best)
		}
		// The objective alone means nothing off the slice, so the solve must first find it.
		searching := !landed && p.Smooth == nil
		switch {
		case searching:
			slice.Func = nothing
		case !landed:
			slice.Func = p.Smooth
		}
		slice.Gradient = p.SmoothGradient
		r, err = inner.Minimize(ctx, slice, nil, &inner.Settings{
			Tolerance: tolerance, MaxIterations: cmp.Or(p.InnerIterations, fullIterations), Guess: &from,
		})
		if err != nil {
			return nil, err
		}
		if r.Status != inner.Converged && best.y != nil {
			r.X = best.y
		}
		switch {
		case searching && r.Feasible():
			guess = &inner.Result{X: r.X}
		case r.Status == inner.Budget && p.InnerIterations == 0:
			guess = r
		default:
			return r, nil
		}
	}
	return r, nil
}

// record is the best feasible point seen on a slice. The iterates of a solve
// reach the slice only as they converge, so one that is cut short has no other
// progress to show.
type record struct {
	y     []float64
	value float64
}

// objective returns what the inner solver minimizes on the slice x, which holds y.
func (o *numerical) objective(x, y []float64, best *record) func([]float64) float64 {
	p := o.problem
	switch {
	case p.Smooth == nil:
		return o.onSlice(p.Objective, x, y, best)
	case p.InnerIterations == 0:
		return p.Smooth
	}
	watch := o.onSlice(p.Smooth, x, y, best)
	return func(y []float64) float64 {
		watch(y)
		return p.Smooth(y)
	}
}

// onSlice restricts f to the slice x, which holds y, and keeps its record.
func (o *numerical) onSlice(f func([]float64) float64, x, y []float64, best *record) func([]float64) float64 {
	recorded := func(z []float64) float64 {
		value := f(z)
		if finite(value) && value < best.value && o.excess(z) <= tolerance {
			best.y, best.value = append(best.y[:0], z...), value
		}
		return value
	}
	c := o.innerChart(y)
	return c.restrict(recorded, o.target(c, f, x, y))
}

// target returns the slice on which to minimize f in place of x, which holds y.
func (o *numerical) target(c *chart, f func([]float64) float64, x, y []float64) []float64 {
	if o.problem.Smooth != nil {
		return x
	}
	for _, side := range []float64{1, -1} {
		if near := c.beside(x, side); finite(c.restrict(f, near)(y)) {
			return near
		}
	}
	return x
}

// slice returns the variables and constraints of the slice x: the equations of
// the index come first.
func (o *numerical) slice(x []float64) inner.Problem {
	p, m := o.problem, len(x)
	s := inner.Problem{Variables: o.variablesAt(o.start), Constrain: func(c, y []float64) {
		p.Index(c[:m], y)
		if p.Constrain != nil {
			p.Constrain(c[m:], y)
		}
	}}
	for j, v := range p.Indices {
		s.Constraints = append(s.Constraints, inner.Constraint{Name: v.Name, Min: &x[j], Max: &x[j]})
	}
	s.Constraints = append(s.Constraints, p.Constraints...)
	if p.IndexJacobian != nil && (p.Constrain == nil || p.ConstraintJacobian != nil) {
		s.Jacobian = func(dst [][]float64, y []float64) {
			p.IndexJacobian(dst[:m], y)
			if p.Constrain != nil {
				p.ConstraintJacobian(dst[m:], y)
			}
		}
	}
	return s
}

func (o *numerical) variablesAt(y []float64) []inner.Variable {
	variables := slices.Clone(o.problem.Variables)
	for i := range variables {
		variables[i].Start = y[i]
	}
	return variables
}

// excess is the most by which y breaks one of the problem's own constraints,
// relative to the bound if that is large.
func (o *numerical) excess(y []float64) (most float64) {
	p := o.problem
	if p.Constrain == nil {
		return 0
	}
	values := make([]float64, len(p.Constraints))
	p.Constrain(values, y)
	for i, c := range p.Constraints {
		lower, upper := limits(c.Min, c.Max)
		allowed := min(max(values[i], lower), upper)
		most = max(most, math.Abs(values[i]-allowed)/max(1, math.Abs(allowed)))
	}
	return most
}

// checkNumerical checks a problem that has no Oracle.
func (p *Problem) checkNumerical() error {
	switch {
	case len(p.Variables) == 0:
		return errors.New("the problem has no Oracle, and no Variables for a numerical one")
	case p.Index == nil:
		return errors.New("the numerical oracle needs an Index function")
	case p.Objective == nil:
		return errors.New("the numerical oracle needs an Objective")
	case len(p.Start) > 0 && len(p.Start) != len(p.Variables):
		return fmt.Errorf("the Start has %d values for %d Variables", len(p.Start), len(p.Variables))
	case len(p.Indices) > len(p.Variables):
		return fmt.Errorf("the problem has %d Indices, but only %d Variables to meet them", len(p.Indices), len(p.Variables))
	case p.SmoothGradient != nil && p.Smooth == nil:
		return errors.New("the problem has a SmoothGradient, but no Smooth")
	case p.ConstraintJacobian != nil && p.Constrain == nil:
		return errors.New("the problem has a ConstraintJacobian, but no Constrain")
	case p.InnerIterations < 0:
		return fmt.Errorf("InnerIterations is %d, but must not be negative", p.InnerIterations)
	}
	return nil
}
