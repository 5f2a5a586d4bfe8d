// Package uobyqa has Powell's method of unconstrained optimization by quadratic
// approximation (Mathematical Programming 92, 2002).
//
// Choose it for a smooth function of up to about 20 variables that is costly to
// evaluate: it converges superlinearly, to high accuracy. In n variables its
// first model takes (n+1)(n+2)/2 evaluations, and an iteration takes of the
// order of n^4 operations. It refuses bounds, constraints, stepped variables and
// more than 50 free variables. For those, and for a function that jumps or is
// undefined near its minimum, choose [outer.DirectSearch].
package uobyqa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/prepare"
)

var _ outer.Method = Method{}

// Method is UOBYQA: a trust region method on the quadratic that interpolates the
// function at (n+1)(n+2)/2 points.
//
// A failed point, or a value beyond ±1e150, never enters the model: a shorter
// step is tried. If such points bar the way to the end, the status is
// [outer.Failed], with the best point found.
//
// Steps are in units of [outer.Variable.Scale]. The zero value works.
type Method struct {
	// FirstStep is the spacing of the first points, Powell's rho_beg. The
	// default is 1.
	FirstStep float64
	// LeastStep is the spacing of the last points, Powell's rho_end, and about
	// the accuracy of the result. The default is 1e-8 times FirstStep.
	LeastStep float64
}

const (
	// greatestDim keeps the Lagrange polynomials, n^4/4 numbers, to 14 MB.
	greatestDim = 50
	// greatestValue leaves room to divide by squared steps without overflow.
	greatestValue = 1e150
	// greatestGrowth limits the trust region, so that a function with no lower
	// bound spends the budget rather than "converge" at the edge of the floats.
	greatestGrowth = 1 << 20
	// barred is how many trust region steps in a row must fail to show a region
	// without values, as opposed to a mishap.
	barred = 3
)

var (
	errBounds  = errors.New("UOBYQA cannot honour bounds; direct search and Nelder-Mead can")
	errVast    = errors.New("UOBYQA cannot model values beyond ±1e150; rescale the function, or use direct search")
	errBarred  = errors.New("UOBYQA stopped at the edge of a region where the function has no usable value; direct search can follow such an edge")
	errNoModel = errors.New("UOBYQA found too few distinct points with a value near the start to build a model; direct search needs none")
)

// Run implements [outer.Method].
func (m Method) Run(_ context.Context, g *outer.Gate) error {
	first, least, err := prepare.Steps(m.FirstStep, m.LeastStep)
	switch err := cmp.Or(err, prepare.Refuse(g, "UOBYQA")); {
	case err != nil:
		return err
	case g.Bounded():
		return errBounds
	case g.Dim() > greatestDim:
		return fmt.Errorf("UOBYQA takes at most %d free variables, not %d; direct search has no limit", greatestDim, g.Dim())
	case g.Dim() == 0:
		return nil
	}

	found, err := prepare.Foothold(g, first, usable)
	if found {
		r := run{gate: g, rho: first, delta: first, leastRho: least, greatestDelta: greatestGrowth * first}
		if r.set, err = firstSet(g, first); err == nil {
			err = r.minimize()
		}
	}
	if best := g.Best(); err == nil && best.Feasible() && !usable(best) {
		return errVast
	}
	return err
}

func usable(p outer.Point) bool { return math.Abs(p.Value) <= greatestValue }

// run is the state of one run.
type run struct {
	gate *outer.Gate
	set  *interpolationSet

	// rho is the resolution, which only falls. delta, the radius of the trust
	// region, is never less.
	rho, delta              float64
	leastRho, greatestDelta float64
	// thirdDerivative is Powell's M, an estimate of one sixth of that derivative.
	thirdDerivative float64
	// failedSteps counts the latest trust region steps without a usable value.
	failedSteps int
}

func (r *run) minimize() error {
	for {
		d, curvature := trustRegionStep(r.set.model, r.delta)
		length := min(floats.Norm(d, 2), r.delta)
		short := length < r.rho/2

		// A short step is not worth an evaluation. It says that the work at this
		// resolution is done, if the model's error is within the tolerance.
		tolerance := 0.0
		if short {
			tolerance, r.failedSteps = r.errorTolerance(curvature), 0
		} else if progress, err := r.takeStep(d, length); err != nil {
			return err
		} else if progress {
			continue
		}

		improved, err := r.improveGeometry(tolerance)
		switch {
		case err != nil:
			return err
		case improved || length > r.rho:
		case r.rho > r.leastRho:
			r.reduceRho()
		case short:
			_, _, err := r.evaluate(d)
			return err
		case r.failedSteps >= barred:
			return errBarred
		default:
			return nil
		}
	}
}

// errorTolerance is the rise of the model over a distance rho, or zero while
// too few points have been seen to trust the estimate of the third derivative.
func (r *run) errorTolerance(curvature float64) float64 {
	if len(r.gate.History()) <= len(r.set.points)+9 {
		return 0
	}
	return curvature * r.rho * r.rho / 2
}

// takeStep evaluates a trust region step, and updates the radius and the set. It
// reports whether another such step should follow at once.
func (r *run) takeStep(d []float64, length float64) (bool, error) {
	t, ok, err := r.evaluate(d)
	if !ok {
		if !usable(t.Point) {
			r.failedSteps++
		}
		r.updateDelta(0, length)
		return false, err
	}
	r.failedSteps = 0
	ratio := 0.0
	if t.predicted < 0 {
		ratio = t.change / t.predicted
	}
	r.updateDelta(ratio, length)

	i, distance, ok := r.set.pointToDrop(t, r.rho)
	if !ok {
		return false, nil
	}
	r.set.replace(i, t)
	return t.change < 0 || length > 2*r.rho || distance > 2*r.rho, nil
}

// updateDelta follows the ratio of the actual decrease to the predicted one.
func (r *run) updateDelta(ratio, length float64) {
	switch {
	case ratio > 0.7:
		r.delta = min(max(r.delta, 1.25*length, length+r.rho), r.greatestDelta)
	case ratio > 0.1:
		r.delta = max(r.delta/2, length)
	default:
		r.delta = length / 2
	}
	if r.delta <= 1.5*r.rho {
		r.delta = r.rho
	}
}

func (r *run) reduceRho() {
	next := r.rho / 10
	switch {
	case r.rho <= 16*r.leastRho:
		next = r.leastRho
	case r.rho <= 250*r.leastRho:
		next = math.Sqrt(r.rho) * math.Sqrt(r.leastRho)
	}
	r.rho, r.delta = next, max(r.rho/2, next)
}

// evaluate tries the offset d from the best point, and reports whether the
// outcome may enter the set.
func (r *run) evaluate(d []float64) (trial, bool, error) {
	from := r.set.points[r.set.best].X
	p, err := r.gate.Evaluate(prepare.Moved(r.gate, from, d))
	if err != nil || !reached(r.gate, from, d, p) {
		return trial{Point: p}, false, err
	}
	t := r.set.newTrial(p)
	if estimate := math.Abs(t.change-t.predicted) / r.set.errorWeight(t); estimate > r.thirdDerivative {
		r.thirdDerivative = estimate
	}
	return t, true, nil
}

// reached reports whether p has a usable value and lies about d away from a
// point. It does not once steps are as small as the spacing of the floats.
func reached(g *outer.Gate, from, d []float64, p outer.Point) bool {
	if !usable(p) {
		return false
	}
	made := make([]float64, len(d))
	g.Offset(made, from, p.X)
	return floats.Distance(made, d, 2) < floats.Norm(d, 2)/4
}
