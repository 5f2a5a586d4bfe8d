package plots

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

// Convergence draws the best cost so far against the number of inner solves,
// and the bound on the cost where the search had one.
// Costs are on a logarithmic scale if they are positive and span three decades,
// and solves are if a long search made 99% of its gains in its first tenth.
//
// There is nothing to draw if no solve was feasible, or after a single solve
// that left no gap between its cost and a bound, or if the recursion needed no solve.
func Convergence(p ocp.Problem, s *ocp.Solution) (*Figure, error) {
	b, err := convergence(s, p.Maximize, 190)
	if err != nil {
		return nil, err
	}
	return newFigure(p, s, "Convergence", b), nil
}

func convergence(s *ocp.Solution, maximize bool, height vg.Length) (block, error) {
	solves, costs, err := historyOf(s, maximize)
	if err != nil {
		return block{}, err
	}
	words := staircaseWords{axis: "inner solves", step: "solve", value: "cost", bound: "lower bound"}
	if maximize {
		words.value, words.bound = "value", "upper bound"
	}
	total := solves[len(costs)]
	bound := boundOf(s, total)
	if total == 0 && s.Method == ocp.Recursion {
		return block{}, fmt.Errorf("%w: the recursion needed no inner solve", ErrNothingToDraw)
	}
	if total < 2 && !bound.endsApartFrom(costs[len(costs)-1]) {
		return block{}, fmt.Errorf("%w: there was only one inner solve", ErrNothingToDraw)
	}
	return staircase(solves, costs, bound, words, height), nil
}

// staircaseWords name the steps of a search, one of them, what they improve, and its bound.
type staircaseWords struct{ axis, step, value, bound string }

// boundSteps is a staircase that may be empty: values[i] holds from solves[i] to solves[i+1].
type boundSteps struct{ solves, values []float64 }

// boundOf returns the bounds of the history, and that of the solution at the last solve.
func boundOf(s *ocp.Solution, total float64) boundSteps {
	var b boundSteps
	add := func(solves float64, value *float64) {
		if value != nil && drawable(*value) {
			b.solves, b.values = append(b.solves, solves), append(b.values, *value)
		}
	}
	for _, step := range s.History {
		add(float64(step.InnerSolves), step.Bound)
	}
	add(total, s.Bound)
	b.solves = append(b.solves, total)
	return b
}

// endsApartFrom reports whether the last bound leaves a wider gap than a proof may.
func (b boundSteps) endsApartFrom(cost float64) bool {
	n := len(b.values)
	return n > 0 && math.Abs(b.values[n-1]-cost) > 1e-4*max(1, math.Abs(cost))
}

// staircase draws costs[i] from solves[i] to solves[i+1], beside their bound. It overwrites all three.
func staircase(solves, costs []float64, bound boundSteps, words staircaseWords, height vg.Length) block {
	const mostDots = 60
	last := len(costs) - 1
	label := fmt.Sprintf("%s at %s %.0f", formatNumber(costs[last], 6), words.step, solves[last])
	boundLabel := "" // a bound that meets the cost needs no number of its own
	if bound.endsApartFrom(costs[last]) {
		boundLabel = formatNumber(bound.values[len(bound.values)-1], 6)
	}

	p := &panel{x: axis{name: words.axis, whole: true}, y: axis{name: "best " + words.value}}
	first := spanOf(bound.solves...).with(solves[0]).lo
	p.x.span = span{min(1, first), solves[last+1]}.padded(0.03)
	if p.x.width() == 0 {
		p.x.span = span{0, 2}
	}
	// Gains in the last digits, which go on to the end, are too small to see.
	unseen := spanOf(costs...).width() / 100
	settled := slices.IndexFunc(costs, func(cost float64) bool { return math.Abs(cost-costs[last]) <= unseen })
	if total := solves[last+1]; first > 0 && total >= 100 && total >= 10*solves[settled] {
		takeLogarithms(&p.x, solves)
		takeLogarithms(&p.x, bound.solves)
		p.x.span = span{0, solves[last+1]}.padded(0.03)
	}
	if extent := spanOf(slices.Concat(costs, bound.values)...); extent.lo > 0 && extent.hi >= 1000*extent.lo {
		takeLogarithms(&p.y, costs)
		takeLogarithms(&p.y, bound.values)
	}
	p.y.span = viewOf(spanOf(slices.Concat(costs, bound.values)...), everything(), 0).padded(0.12)

	steps := graphOf(p, solves, costs, 900)
	p.add(curve{steps, statePen}, entry{label: "best feasible " + words.value + " so far", pen: statePen})
	var boundLine []polyline
	var boundEnd []landmark
	if n := len(bound.values); n > 0 {
		boundLine = graphOf(p, bound.solves, bound.values, 900)
		boundEnd = []landmark{{dot{p.unit(bound.solves[n], bound.values[n-1]), costBoundSymbol}, boundLabel}}
		p.add(curve{boundLine, costBoundPen}, entry{label: words.bound, pen: costBoundPen})
	}
	if len(costs) <= mostDots {
		for i, cost := range costs[:last] {
			p.add(dot{p.unit(solves[i], cost), betterSymbol}, entry{})
		}
	}
	marks := []landmark{{dot{p.unit(solves[last], costs[last]), betterSymbol}, label}}
	p.add(landmarks{marks: append(marks, boundEnd...), path: slices.Concat(steps, boundLine)}, entry{label: "improvement", symbol: betterSymbol})
	return block{panels: []*panel{p}, columns: 1, height: height}
}

func takeLogarithms(a *axis, values []float64) {
	a.decades = true
	for i, v := range values {
		values[i] = math.Log10(v)
	}
}

// historyOf returns a staircase: costs[i] holds from solves[i] to solves[i+1].
func historyOf(s *ocp.Solution, maximize bool) (solves, costs []float64, err error) {
	if s == nil {
		return nil, nil, errNilSolution
	}
	latest := 0
	for i, step := range s.History {
		if step.InnerSolves < latest {
			return nil, nil, fmt.Errorf("plots: inner solves must count upwards, but History[%d] has %d", i, step.InnerSolves)
		}
		latest = step.InnerSolves
		if drawable(step.Cost) {
			solves, costs = append(solves, float64(latest)), append(costs, step.Cost)
		}
	}
	if len(costs) == 0 {
		return nil, nil, fmt.Errorf("%w: the history holds no finite %s", ErrNothingToDraw, scoreWord(maximize))
	}
	return append(solves, float64(max(latest, s.Stats.InnerSolves))), costs, nil
}
