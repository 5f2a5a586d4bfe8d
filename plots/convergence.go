package plots

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

// Convergence draws the best cost so far against the number of inner solves.
// Costs are on a logarithmic scale if they are positive and span three decades,
// and solves are if a long search made 99% of its gains in its first tenth.
//
// There is nothing to draw after a single solve, or if no solve was feasible.
func Convergence(p ocp.Problem, s *ocp.Solution) (*Figure, error) {
	b, err := convergence(s, 190)
	if err != nil {
		return nil, err
	}
	return newFigure(p, s, "Convergence", b), nil
}

func convergence(s *ocp.Solution, height vg.Length) (block, error) {
	solves, costs, err := historyOf(s)
	if err != nil {
		return block{}, err
	}
	return staircase(solves, costs, staircaseWords{axis: "inner solves", step: "solve", value: "cost"}, height), nil
}

// staircaseWords name the steps of a search, one of them, and what they improve.
type staircaseWords struct{ axis, step, value string }

// staircase draws costs[i] from solves[i] to solves[i+1], and overwrites both.
func staircase(solves, costs []float64, words staircaseWords, height vg.Length) block {
	const mostDots = 60
	last := len(costs) - 1
	label := fmt.Sprintf("%s at %s %.0f", formatNumber(costs[last], 6), words.step, solves[last])

	p := &panel{x: axis{name: words.axis, whole: true}, y: axis{name: "best " + words.value}}
	p.x.span = span{min(1, solves[0]), solves[last+1]}.padded(0.03)
	// Gains in the last digits, which go on to the end, are too small to see.
	unseen := spanOf(costs...).width() / 100
	settled := slices.IndexFunc(costs, func(cost float64) bool { return math.Abs(cost-costs[last]) <= unseen })
	if total := solves[last+1]; solves[0] > 0 && total >= 100 && total >= 10*solves[settled] {
		takeLogarithms(&p.x, solves)
		p.x.span = span{0, solves[last+1]}.padded(0.03)
	}
	if extent := spanOf(costs...); extent.lo > 0 && extent.hi >= 1000*extent.lo {
		takeLogarithms(&p.y, costs)
	}
	p.y.span = viewOf(spanOf(costs...), everything(), 0).padded(0.12)

	steps := graphOf(p, solves, costs, 900)
	p.add(curve{steps, statePen}, entry{label: "best feasible " + words.value + " so far", pen: statePen})
	if len(costs) <= mostDots {
		for i, cost := range costs[:last] {
			p.add(dot{p.unit(solves[i], cost), betterSymbol}, entry{})
		}
	}
	best := landmark{dot{p.unit(solves[last], costs[last]), betterSymbol}, label}
	p.add(landmarks{marks: []landmark{best}, path: steps}, entry{label: "improvement", symbol: betterSymbol})
	return block{panels: []*panel{p}, columns: 1, height: height}
}

func takeLogarithms(a *axis, values []float64) {
	a.decades = true
	for i, v := range values {
		values[i] = math.Log10(v)
	}
}

// historyOf returns a staircase: costs[i] holds from solves[i] to solves[i+1].
func historyOf(s *ocp.Solution) (solves, costs []float64, err error) {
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
	total := max(latest, s.Stats.InnerSolves)
	switch {
	case len(costs) == 0:
		return nil, nil, fmt.Errorf("%w: the history holds no finite cost", ErrNothingToDraw)
	case total < 2:
		return nil, nil, fmt.Errorf("%w: there was only one inner solve", ErrNothingToDraw)
	}
	return append(solves, float64(total)), costs, nil
}
