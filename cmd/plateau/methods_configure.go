package main

import (
	"cmp"
	"fmt"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/alienor"
	"github.com/plateau-opt/plateau/outer/interval"
	"github.com/plateau-opt/plateau/outer/lipschitz"
	"github.com/plateau-opt/plateau/outer/pareto"
	"github.com/plateau-opt/plateau/outer/simplex"
	"github.com/plateau-opt/plateau/outer/stochastic"
	"github.com/plateau-opt/plateau/outer/uobyqa"
)

// configuredMethod returns the named method with what the problem file says of the
// problem, and with the tolerance unless that is 0.
func configuredMethod(p *modelfile.Minimization, name string, tolerance float64) (outer.Method, error) {
	method, err := methodNamed(name)
	if err != nil {
		return nil, usageError(err.Error())
	}
	if method == nil && p.Method != nil {
		method = p.Method
	} else if method, err = forObjectiveCount(method, len(p.Objectives)); err != nil {
		return nil, fmt.Errorf("the method %s %w", name, err)
	}
	if bounding, err := withBoundConstants(method, p, tolerance); bounding != nil || err != nil {
		return bounding, err
	}
	if tolerance >= 1 {
		return nil, usageError(fmt.Sprintf("the --tolerance of %s must lie between 0 and 1, not %v", name, tolerance))
	}
	if tolerance > 0 && method == nil && p.Problem.Noisy {
		return nil, usageError("the default method for a noisy problem takes no --tolerance; --max-evals sets its accuracy")
	}
	if tolerance > 0 {
		if method = withLeastStep(method, tolerance); method == nil {
			return nil, usageError(fmt.Sprintf("the method %s takes no --tolerance", name))
		}
	}
	return method, nil
}

func forObjectiveCount(method outer.Method, count int) (outer.Method, error) {
	switch method.(type) {
	case pareto.NSGA2, pareto.WeightedSums:
	case nil:
		if count > 1 {
			return pareto.NSGA2{}, nil
		}
	default:
		if count > 1 {
			return nil, fmt.Errorf("takes one objective, not %d; nsga2 and weighted-sums take several", count)
		}
	}
	return method, nil
}

// withBoundConstants completes a method that gives a bound. For another it returns nil.
func withBoundConstants(method outer.Method, p *modelfile.Minimization, gap float64) (outer.Method, error) {
	needs := func(key string, missing bool) error {
		if missing {
			return fmt.Errorf("the method needs %q in [objective]; interval and direct need no constant", key)
		}
		return nil
	}
	// The slices of a partition keep the constraints themselves.
	constants, constrained := p.ConstraintLipschitz, len(p.Problem.Constraints) > 0
	if p.Partition != nil {
		constants, constrained = nil, false
	}
	noSlopes := cmp.Or(needs("lipschitz", p.Lipschitz == 0), needs("constraint_lipschitz", constrained && constants == nil))
	switch m := method.(type) {
	case interval.Method:
		inclusion, err := p.Inclusion()
		return interval.Method{Inclusion: inclusion, Tolerance: gap}, err
	case lipschitz.Centres:
		if len(p.Searched()) == 1 && !constrained {
			return lipschitz.Piyavskii{Constant: p.Lipschitz, Tolerance: gap}, noSlopes
		}
		return lipschitz.Centres{Constant: p.Lipschitz, ConstraintConstants: constants, Tolerance: gap}, noSlopes
	case lipschitz.Diagonal:
		return lipschitz.Diagonal{Constant: p.Lipschitz, ConstraintConstants: constants, Tolerance: gap}, noSlopes
	case lipschitz.Brent:
		return lipschitz.Brent{Curvature: p.Curvature, Tolerance: gap}, needs("curvature", p.Curvature == 0)
	case alienor.Method:
		return alienor.Method{Curve: m.Curve, Constant: p.Lipschitz, ConstraintConstants: constants, Tolerance: gap}, noSlopes
	}
	return nil, nil
}

// withLeastStep returns the method with its last step set, or nil if it has none.
func withLeastStep(method outer.Method, step float64) outer.Method {
	switch m := method.(type) {
	case nil:
		return withLeastStep(outer.Default(), step)
	case outer.DirectSearch:
		m.LeastStep = step
		return m
	case outer.RobustMads:
		m.LeastStep = step
		return m
	case simplex.NelderMead:
		m.LeastStep = step
		return m
	case uobyqa.Method:
		m.LeastStep = step
		return m
	case stochastic.CMAES:
		m.LeastStep = step
		return m
	}
	return nil
}
