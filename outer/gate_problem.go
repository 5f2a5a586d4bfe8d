package outer

import (
	"fmt"
	"math"
	"slices"
)

// Variables returns the variables of the problem with their defaults filled in.
// An open bound is an infinity.
func (g *Gate) Variables() []Variable {
	variables := make([]Variable, len(g.space.axes))
	for i, a := range g.space.axes {
		variables[i] = Variable{Name: g.problem.Variables[i].Name, Start: a.start, Min: &a.min, Max: &a.max, Step: a.step, Scale: a.scale}
		if a.values != nil {
			variables[i].Values = new(slices.Clone(a.values))
		}
	}
	return variables
}

// Constraints returns the number of constraints, other than bounds.
func (g *Gate) Constraints() int { return len(g.problem.Constraints) }

// Extras returns the number of the further outputs of the problem.
func (g *Gate) Extras() int { return len(g.problem.Extras) }

// Stepped reports whether a variable that is not fixed has a step, or is a category.
func (g *Gate) Stepped() bool {
	return slices.ContainsFunc(g.space.axes, func(a axis) bool { return !a.fixed() && a.discrete() })
}

// Bounded reports whether a variable that is not fixed has a finite bound.
func (g *Gate) Bounded() bool {
	return slices.ContainsFunc(g.space.axes, func(a axis) bool { return !a.fixed() && (finite(a.min) || finite(a.max)) })
}

// Check says what is wrong with a point of the wrong length, or one that is not
// finite or not within the bounds. It evaluates nothing, so a method can use it
// to refuse points among its options.
func (g *Gate) Check(x []float64) error {
	if len(x) != len(g.space.axes) {
		return fmt.Errorf("it has %d values for %d variables", len(x), len(g.space.axes))
	}
	for i, a := range g.space.axes {
		switch name := label("variable", g.problem.Variables[i].Name, i); {
		case !finite(x[i]):
			return fmt.Errorf("%s is %g", name, x[i])
		case x[i] < a.min || x[i] > a.max:
			return fmt.Errorf("%s is %g, outside its bounds [%g, %g]", name, x[i], a.min, a.max)
		}
	}
	return nil
}

// Box returns the bounds of all the variables, in the problem's own units. Those
// of a fixed variable are equal. If one is open, the error wraps [ErrUnbounded].
func (g *Gate) Box() (lower, upper []float64, err error) {
	for i, a := range g.space.axes {
		if !finite(a.max - a.min) {
			return nil, nil, fmt.Errorf("the method %w, but %s is not bounded; direct search needs none",
				ErrUnbounded, label("variable", g.problem.Variables[i].Name, i))
		}
		lower, upper = append(lower, a.min), append(upper, a.max)
	}
	return lower, upper, nil
}

// Certify states that no feasible point has a value below the bound, for
// [Result.LowerBound]. The last call counts, and NaN takes the statement back.
func (g *Gate) Certify(bound float64) {
	if g.lowerBound = &bound; math.IsNaN(bound) {
		g.lowerBound = nil
	}
}

// Warn adds a reason to doubt the result, unless it was given before.
func (g *Gate) Warn(reason string) {
	if !slices.Contains(g.warnings, reason) {
		g.warnings = append(g.warnings, reason)
	}
}
