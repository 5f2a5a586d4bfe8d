package stochastic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/prepare"
)

// CMAES is the evolution strategy with covariance matrix adaptation. It starts
// again from the best point, with twice the population, until that brings no
// gain. It needs no bounds.
type CMAES struct {
	// Population is the size of a generation. The default is 4 + 3 log n for n
	// variables, or the batch size if that is more. A larger one sees past more local minima.
	Population int
	// FirstStep is the first standard deviation, and LeastStep the spread of a
	// generation that ends a descent, both in units of [outer.Variable.Scale]. The
	// defaults are 3, and 1e-8 times FirstStep.
	FirstStep, LeastStep float64
	// Gonum runs CmaEsChol of gonum/optimize in place of this package's strategy.
	// That one leaves its step size out of its samples, and so stalls in long valleys.
	Gonum bool
}

// Run implements [outer.Method].
func (m CMAES) Run(_ context.Context, g *outer.Gate) (err error) {
	if m.Population < 0 || 0 < m.Population && m.Population < 4 {
		return fmt.Errorf("the Population is %d, but must be 4 or more", m.Population)
	}
	if m.FirstStep, m.LeastStep, err = prepare.Steps(cmp.Or(m.FirstStep, 3), m.LeastStep); err != nil {
		return err
	}
	size := cmp.Or(m.Population, max(4+int(3*math.Log(float64(max(1, g.Dim())))), g.Batch()))
	_, err = g.Start()
	for p := newPatience(g, 2); err == nil && p.lasts(1); size = min(2*size, max(size, 1000)) {
		err = m.descend(g, size)
	}
	return err
}

// strategy proposes generations, at first from the standard normal distribution.
type strategy interface {
	// ask returns the next generation, or nil if there is none.
	ask() [][]float64
	// tell takes the places of its members, from the best to the worst.
	tell(order []int)
}

func (m CMAES) descend(g *outer.Gate, size int) error {
	n, centre := g.Dim(), g.Best().X
	lower, upper, d := make([]float64, n), make([]float64, n), make([]float64, n)
	g.Bounds(lower, upper, centre)
	var s strategy = newAdaptation(n, size, g.Rand())
	if m.Gonum {
		gonum := newGonumStrategy(n, size, g.Rand())
		defer gonum.close()
		s = gonum
	}
	trials := make([][]float64, size)
	for p := newPatience(g, 50+30*n); p.lasts(1); {
		samples, spread := s.ask(), 0.0
		if samples == nil {
			break
		}
		for i, z := range samples {
			for j := range d {
				d[j] = mirror(m.FirstStep*z[j], lower[j], upper[j])
			}
			trials[i], spread = prepare.Moved(g, centre, d), max(spread, m.FirstStep*floats.Distance(z, samples[0], 2))
		}
		points, err := g.EvaluateAll(trials)
		if err != nil || spread < m.LeastStep {
			return err
		}
		s.tell(ranking(points))
	}
	return nil
}

func ranking(points []outer.Point) []int {
	order := make([]int, len(points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return compare(points[i], points[j]) })
	return order
}
