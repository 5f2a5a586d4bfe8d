package pareto

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

var _ outer.Method = NSGA2{}

// NSGA2 is a genetic algorithm with local searches. It needs bounds, and finds
// fronts of any shape.
//
// It keeps the non-dominated sorting, the constrained domination and the crossover
// of NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), but departs from it to
// spare evaluations. Local searches find the ends of the front, and are repeated
// ever more rarely once they gain nothing. The parents start few and are renewed
// every few children. The ways of breeding that have lately advanced the front
// are chosen more often.
type NSGA2 struct {
	// Population is the most points of the front. The default is 100.
	Population int
	// Generations ends the run, after that many times Population trial points.
	// The default is 250.
	Generations int
}

const (
	firstSample = 30
	leastBrood  = 8
	// Few parents reach the front sooner, and many cover it better. So they start
	// at leastParents, and gain one for every evaluationsPerParent.
	leastParents, evaluationsPerParent = 10, 80
)

// Run implements [outer.Method].
func (m NSGA2) Run(ctx context.Context, g *outer.Gate) error {
	if m.Population < 0 || m.Population == 1 || m.Generations < 0 {
		return fmt.Errorf("NSGA-II needs a Population of 2 or more and no negative Generations, not %d and %d", m.Population, m.Generations)
	}
	_, err := count(g)
	lower, upper, boxErr := g.Box()
	if err = cmp.Or(err, boxErr); err != nil {
		return err
	}
	size := cmp.Or(m.Population, 100)
	trials := int(min(float64(size)*float64(cmp.Or(m.Generations, 250)), math.MaxInt32))

	var parents, archive population // the archive keeps a finer front than the few parents can
	breeder, descents := newBreeder(g), descents{gate: g}
	sample := sampling.LatinHypercube(min(wholeBatches(g, firstSample), trials), lower, upper, g.Rand())
	_, err = g.EvaluateAll(sample)
	for trials -= len(sample); trials > 0 && err == nil; {
		parents.admit(g, min(leastParents+len(g.History())/evaluationsPerParent, max(size, leastParents)))
		var tried int
		if descents.due() {
			tried, err = descents.descend(&parents, trials)
		} else {
			tried = min(wholeBatches(g, max(leastBrood, len(parents.members)/5)), trials)
			err = breeder.breed(&parents, tried)
		}
		if len(g.History())-archive.read >= size { // so that little is left to do when the run is interrupted
			archive.admit(g, size)
		}
		trials, err = trials-tried, cmp.Or(err, ctx.Err())
	}
	archive.admit(g, size)
	g.ChooseFront(front(pointsOf(archive.members)))
	return err
}

// wholeBatches rounds a number of points up, so that no worker is idle.
func wholeBatches(g *outer.Gate, points int) int {
	return (points + g.Batch() - 1) / g.Batch() * g.Batch()
}
