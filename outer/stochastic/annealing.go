package stochastic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/prepare"
)

// Annealing is simulated annealing with a step for each variable that adapts so
// that about half the moves are taken (Corana, Marchesi, Martini and Ridella, 1987).
// It needs no bounds.
type Annealing struct {
	// Temperature is the first one: a rise by this much is taken with probability
	// 1/e. The default is the median change of the first moves.
	Temperature float64
	// Cooling, below 1, multiplies the temperature after each stage. The default is 0.85.
	Cooling float64
	// Sweeps is how often a stage moves each variable. The default is 20.
	Sweeps int
}

const (
	// frozen is the share of the first temperature below which a run may end.
	frozen = 1e-9
	// firstStep is in units of the scale, so half the range by default.
	firstStep = 5
)

// chain is the state of a run.
type chain struct {
	gate        *outer.Gate
	at          outer.Point
	steps       []float64
	temperature float64
	changes     []float64 // of the first moves, until there is a temperature
}

// Run implements [outer.Method].
func (m Annealing) Run(_ context.Context, g *outer.Gate) error {
	if !(m.Cooling >= 0 && m.Cooling < 1) {
		return fmt.Errorf("the factor Cooling is %g, but must be between 0 and 1", m.Cooling)
	}
	if err := cmp.Or(notNegative("Temperature", m.Temperature), notNegative("number of Sweeps", m.Sweeps)); err != nil {
		return err
	}
	start, err := g.Start()
	c := chain{gate: g, at: start, steps: slices.Repeat([]float64{firstStep}, g.Dim()), temperature: m.Temperature}
	cooling, p := cmp.Or(m.Cooling, 0.85), newPatience(g, 4)
	for heat := 1.0; err == nil && (p.lasts(1) || heat > frozen); heat *= cooling {
		err = c.stage(cmp.Or(m.Sweeps, 20))
		c.cool(cooling)
	}
	return err
}

// stage walks at one temperature, and then adapts the steps. A batch of moves
// all leave from the same point.
func (c *chain) stage(sweeps int) error {
	g, n := c.gate, c.gate.Dim()
	taken, lower, upper := make([]int, n), make([]float64, n), make([]float64, n)
	for move := 0; move < sweeps*n; {
		g.Bounds(lower, upper, c.at.X)
		trials := make([][]float64, min(g.Batch(), sweeps*n-move))
		for t := range trials {
			j, d := (move+t)%n, make([]float64, n)
			step := c.steps[j]
			if g.Rand().IntN(4) == 0 { // a leap keeps other basins in reach once the step has shrunk
				step = max(step, firstStep*g.Rand().Float64())
			}
			d[j] = mirror(step*(2*g.Rand().Float64()-1), lower[j], upper[j])
			trials[t] = prepare.Moved(g, c.at.X, d)
		}
		points, err := g.EvaluateAll(trials)
		if err != nil {
			return err
		}
		for _, p := range points {
			if c.accepts(p) {
				c.at = p
				taken[move%n]++
			}
			move++
		}
	}
	const longest = 1 << 20
	for j, count := range taken {
		factor := math.Pow(3, 2*float64(count)/float64(sweeps)-1)
		c.steps[j] = min(c.steps[j]*factor, upper[j]-lower[j], longest)
	}
	return nil
}

// accepts is the rule of Metropolis.
func (c *chain) accepts(p outer.Point) bool {
	if !p.Feasible() || !c.at.Feasible() {
		return p.Violation <= c.at.Violation
	}
	rise := p.Value - c.at.Value
	if c.temperature == 0 && rise != 0 {
		c.changes = append(c.changes, min(math.Abs(rise), math.MaxFloat64))
	}
	return rise <= c.temperature*c.gate.Rand().ExpFloat64()
}

// cool lowers the temperature, and goes back to the best point.
func (c *chain) cool(factor float64) {
	if c.temperature *= factor; len(c.changes) > 0 {
		slices.Sort(c.changes)
		c.temperature, c.changes = c.changes[len(c.changes)/2], nil
	}
	if best := c.gate.Best(); compare(best, c.at) < 0 {
		c.at = best
	}
}
