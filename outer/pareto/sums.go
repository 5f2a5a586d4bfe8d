package pareto

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/outer"
)

// WeightedSums minimizes each objective alone, and then weighted sums of them,
// each scaled by its range over those first minima. It is accurate and needs no
// bounds, but finds only the convex parts of a front.
type WeightedSums struct {
	// Local minimizes each sum. The default is [outer.Default], with at most
	// 100 (n+1) evaluations, or its share of a budget that is too small for that.
	Local outer.Method
	// Points is the number of sums. The default is 21.
	Points int
}

// Run implements [outer.Method].
func (m WeightedSums) Run(_ context.Context, g *outer.Gate) error {
	objectives, err := count(g)
	if err != nil {
		return err
	}
	if m.Points < 0 {
		return fmt.Errorf("the number of Points is %d, but must not be negative", m.Points)
	}
	total := max(objectives, cmp.Or(m.Points, 21))
	var found []outer.Point
	for len(found) < total {
		weights := nextWeights(g, found, objectives, total)
		sum := func(p outer.Point) (v float64, enough bool) {
			for k, w := range weights {
				v += w * objective(p, k)
			}
			return min(v, math.MaxFloat64), false
		}
		var start []float64
		least := math.Inf(1)
		for _, p := range found {
			if v, _ := sum(p); v < least && p.Feasible() {
				start, least = p.X, v
			}
		}
		budget, shares := 0, total-len(found)
		if len(found) < objectives { // all else depends on these minima
			shares = min(shares, 3*objectives)
		}
		if m.Local == nil {
			budget = min(max(g.Budget()/shares, 5*(g.Dim()+1)), 100*(g.Dim()+1))
		}
		p, err := g.Descend(m.Local, start, budget, sum)
		if p.X != nil {
			found = append(found, p)
			g.ChooseFront(front(found))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// nextWeights are evenly spaced for two objectives, and uniformly random for more.
func nextWeights(g *outer.Gate, found []outer.Point, objectives, total int) []float64 {
	weights := make([]float64, objectives)
	for k := range weights {
		switch share := float64(len(found)-1) / float64(total-1); {
		case len(found) == k:
			weights[k] = 1
		case len(found) < objectives:
			weights[k] = 1e-9 // breaks ties, which would leave a dominated point
		case objectives == 2:
			weights[k] = [2]float64{share, 1 - share}[k]
		default:
			weights[k] = g.Rand().ExpFloat64()
		}
		if len(found) < objectives {
			continue
		}
		least, most := math.Inf(1), math.Inf(-1)
		for _, p := range found[:objectives] {
			least, most = min(least, objective(p, k)), max(most, objective(p, k))
		}
		if width := most - least; width > 0 && width <= math.MaxFloat64 {
			weights[k] /= width
		}
	}
	return weights
}
