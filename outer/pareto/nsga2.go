package pareto

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

// NSGA2 is the non-dominated sorting genetic algorithm of Deb, Pratap, Agarwal
// and Meyarivan (2002). It needs bounds, and finds fronts of any shape.
type NSGA2 struct {
	// Population is the most points of the front. The default is 100.
	Population int
	// Generations ends the run. The default is 250.
	Generations int
}

// spread is the distribution index of both crossover and mutation.
const spread = 20

// Run implements [outer.Method].
func (m NSGA2) Run(ctx context.Context, g *outer.Gate) error {
	if m.Population < 0 || m.Population == 1 || m.Generations < 0 {
		return fmt.Errorf("NSGA-II needs a Population of 2 or more and no negative Generations, not %d and %d", m.Population, m.Generations)
	}
	objectives, err := count(g)
	lower, upper, boxErr := g.Box()
	if err = cmp.Or(err, boxErr); err != nil {
		return err
	}
	size, rng := cmp.Or(m.Population, 100), g.Rand()
	start, err := g.Start()
	population := []outer.Point{start}
	for generation := 0; generation < cmp.Or(m.Generations, 250) && err == nil; generation++ {
		children := make([][]float64, size)
		for i := range children {
			if generation == 0 {
				children[i] = sampling.Box(lower, upper, rng)
				continue
			}
			// The population is in order, so the lesser of two places wins a tournament.
			parent := func() []float64 { return population[min(rng.IntN(size), rng.IntN(size))].X }
			children[i] = breed(rng, parent(), parent(), lower, upper)
		}
		known := len(g.History())
		var points []outer.Point
		if points, err = g.EvaluateAll(children); err != nil {
			points = g.History()[known:]
		}
		population = survivors(append(population, points...), size, objectives)
		g.ChooseFront(front(population))
		err = cmp.Or(err, ctx.Err())
	}
	return err
}

// breed is simulated binary crossover followed by polynomial mutation.
func breed(rng *rand.Rand, a, b, lower, upper []float64) []float64 {
	child, cross := slices.Clone(a), rng.Float64() < 0.9
	for j := range child {
		if cross && rng.IntN(2) == 0 {
			u := rng.Float64()
			beta := math.Pow(2*u, 1.0/(spread+1))
			if u > 0.5 {
				beta = math.Pow(2*(1-u), -1.0/(spread+1))
			}
			child[j] = (a[j]+b[j])/2 + float64(1-2*rng.IntN(2))*beta*(a[j]-b[j])/2
		}
		if rng.IntN(len(child)) == 0 {
			u := 2*rng.Float64() - 1
			child[j] += math.Copysign(1-math.Pow(math.Abs(u), 1.0/(spread+1)), u) * (upper[j] - lower[j])
		}
	}
	return child
}

// survivors returns the best points in order: front by front, and within a front the least crowded first.
func survivors(points []outer.Point, size, objectives int) (kept []outer.Point) {
	above, below := make([]int, len(points)), make([][]int, len(points))
	var level []int
	for i, p := range points {
		for j, q := range points {
			if dominates(p, q) {
				below[i] = append(below[i], j)
				above[j]++
			}
		}
	}
	for i := range points {
		if above[i] == 0 {
			level = append(level, i)
		}
	}
	for len(level) > 0 && len(kept) < size {
		var next []int
		for _, i := range byRoom(points, level, objectives) {
			kept = append(kept, points[i])
			for _, j := range below[i] {
				if above[j]--; above[j] == 0 {
					next = append(next, j)
				}
			}
		}
		level = next
	}
	return kept[:min(size, len(kept))]
}

// byRoom orders a front by falling crowding distance.
func byRoom(points []outer.Point, level []int, objectives int) []int {
	room, last := make([]float64, len(points)), len(level)-1
	for k := range objectives {
		at := func(place int) float64 { return objective(points[level[place]], k) }
		slices.SortStableFunc(level, func(i, j int) int { return cmp.Compare(objective(points[i], k), objective(points[j], k)) })
		room[level[0]], room[level[last]] = math.Inf(1), math.Inf(1)
		for place := 1; place < last; place++ {
			if gap := (at(place+1) - at(place-1)) / (at(last) - at(0)); gap > 0 {
				room[level[place]] += gap
			}
		}
	}
	slices.SortStableFunc(level, func(i, j int) int { return cmp.Compare(room[j], room[i]) })
	return level
}
