// Package stochastic holds the methods that search at random: uniform sampling,
// simulated annealing, a genetic algorithm and CMA-ES.
//
// Choose them for cheap functions with very many minima, and as baselines. They
// prove nothing, and end when they no longer gain. All honour steps and
// constraints: a point that violates less is the better one, whatever its value.
package stochastic

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

// RandomSearch tries uniform random points of the box.
type RandomSearch struct {
	// Patience ends the run after so many points without a gain. The default is 10,000.
	Patience int
}

// Run implements [outer.Method].
func (m RandomSearch) Run(_ context.Context, g *outer.Gate) error {
	lower, upper, err := g.Box()
	if err = cmp.Or(err, notNegative("Patience", m.Patience)); err != nil {
		return err
	}
	trials := make([][]float64, g.Batch())
	for p := newPatience(g, cmp.Or(m.Patience, 10_000)); p.lasts(len(trials)); {
		for i := range trials {
			trials[i] = sampling.Box(lower, upper, g.Rand())
		}
		if _, err := g.EvaluateAll(trials); err != nil {
			return err
		}
	}
	return nil
}

// patience counts the effort since the best point last gained.
type patience struct {
	gate       *outer.Gate
	record     outer.Point
	idle, most int
}

func newPatience(g *outer.Gate, most int) *patience {
	return &patience{gate: g, record: g.Best(), most: most}
}

// lasts reports whether more effort is due, and counts it.
func (p *patience) lasts(effort int) bool {
	const share = 1e-9
	best, old := p.gate.Best(), p.record
	if best.Violation < (1-share)*old.Violation || best.Feasible() && best.Value < old.Value-share*max(math.Abs(old.Value), share) {
		p.record, p.idle = best, 0
	}
	p.idle += effort
	return p.idle-effort < p.most && p.gate.Dim() > 0
}

// compare orders points by violation, then by value.
func compare(p, q outer.Point) int {
	return cmp.Or(cmp.Compare(p.Violation, q.Violation), cmp.Compare(p.Value, q.Value))
}

// mirror reflects v into a range. Cutting it off would pile points on the bounds.
func mirror(v, lower, upper float64) float64 {
	if width := upper - lower; math.Abs(v-lower) > 2*width && width > 0 {
		v = lower + math.Mod(math.Abs(v-lower), 2*width)
	}
	if v < lower {
		v = 2*lower - v
	}
	if v > upper {
		v = 2*upper - v
	}
	return v
}

func notNegative[T int | float64](field string, v T) error {
	if !(v >= 0 && float64(v) <= math.MaxFloat64) {
		return fmt.Errorf("the %s is %v, but must be finite and not negative", field, v)
	}
	return nil
}
