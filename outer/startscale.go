package outer

import (
	"context"
	"math"
	"slices"
)

// tinyStart is the share of its default scale below which a start may be the better
// guide to the size of a variable.
const tinyStart = 1e-4

// runAtStartScale runs a method with each tiny start as the scale of its variable. A start
// of 1e-12 may be the size of the answer, or may stand for zero, and either scale freezes
// the variable if it is the wrong one. So this run comes before the usual one, not instead.
func (g *Gate) runAtStartScale(ctx context.Context, method Method) error {
	usual := g.space.axes
	if g.relay != nil || !slices.ContainsFunc(usual, func(a axis) bool { return a.tiny }) {
		return nil
	}
	start, err := g.Start()
	if err != nil {
		return err
	}
	axes, beside := slices.Clone(usual), slices.Clone(start.X)
	for i := range axes {
		a := &axes[i]
		if a.tiny && !g.gainsAtUsualScale(start, i) {
			a.scale = max(math.Abs(a.start)/2, a.step)
			if beside[i] = a.project(1.5 * a.start); beside[i] == a.start {
				beside[i] = a.start / 2
			}
		}
		a.tiny = false
	}
	p, err := g.Evaluate(beside)
	if err != nil || alike(start, p) {
		return err
	}
	g.space.axes = axes
	defer func() { g.space.axes = usual }()
	return method.Run(ctx, g)
}

// gainsAtUsualScale reports whether moving a variable far beyond its start gains, and
// moving it a hundred times as far gains as much again.
func (g *Gate) gainsAtUsualScale(start Point, i int) bool {
	gain := func(offset float64) float64 {
		x := slices.Clone(start.X)
		x[i] = g.space.axes[i].moved(x[i], offset)
		p, _ := g.Evaluate(x) // the gate keeps the error
		if p.Violation != start.Violation {
			return start.Violation - p.Violation
		}
		return start.Value - p.Value
	}
	return slices.ContainsFunc([]float64{tinyStart, -tinyStart}, func(offset float64) bool {
		near := gain(offset)
		return near > 0 && gain(100*offset) > 2*near
	})
}

// alike reports whether the outputs of two points differ by little more than rounding.
func alike(p, q Point) bool {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(a) }
	return p.Err == nil && q.Err == nil && near(p.Value, q.Value) && slices.EqualFunc(p.Constraints, q.Constraints, near)
}
