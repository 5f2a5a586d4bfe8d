package surrogate

import (
	"math"
	"testing"

	"math/rand/v2"
)

func TestPlannerLeadsToTheEdgeOfABonus(t *testing.T) {
	score := func(x []float64) float64 {
		if x[0]+x[1] >= 2 {
			return -3
		}
		return 0
	}
	p := &Planner{Score: score, Lower: []float64{-5, -5}, Upper: []float64{5, 5}, Rand: rand.New(rand.NewPCG(1, 2))}
	x, best := []float64{0, 0}, math.Inf(1)
	p.Begin(x, 0, 1)
	for solves := 0; x != nil && solves < 40; x, solves = p.Next(t.Context()), solves+1 {
		value := x[0]*x[0] + x[1]*x[1]
		p.Learn(Sample{X: x, Value: value, Gradient: []float64{2 * x[0], 2 * x[1]}}, value+score(x))
		best = min(best, value+score(x))
	}
	if math.Abs(best+1) > 1e-2 {
		t.Errorf("the best cost is %v, want -1", best)
	}
}
