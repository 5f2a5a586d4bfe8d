package outer

import "context"

// Default returns the method that a nil one stands for: cDSM with the search
// steps that measure best on smooth, kinked, noisy and constrained problems. It
// needs no tuning. The searches do most of the work, and the covering and the
// poll keep the guarantee of convergence. With few variables, it ends by looking
// into other basins and plateaus. [Settings.Effort] says when it stops.
func Default() DirectSearch {
	return DirectSearch{
		Searches: []Search{
			QuadraticSearch{}, QuasiNewtonSearch{}, wallSearch{}, NelderMeadSearch{}, latticeSearch{}, categorySearch{},
			lateSearch{NeighbourhoodSearch{Reach: 4, restarts: true}},
		},
		Decrease: RelativeDecrease, Barrier: ProgressiveBarrier, heedsEffort: true,
	}
}

// lateSearch holds a step back until the local search has all but ended, or is at rest. In
// many variables the other basins are too many for it to be worth its cost.
type lateSearch struct {
	Search
}

func (l lateSearch) NewSearch() SearchFunc {
	const late, mostVariables = 1e-5, 6
	search, firstStep := l.Search.NewSearch(), 0.0
	return func(ctx context.Context, g *Gate, it Iteration) error {
		if firstStep = max(firstStep, it.Step); it.Step > late*firstStep && !g.pursuit.resting() || g.Dim() > mostVariables {
			return nil
		}
		return search(ctx, g, it)
	}
}
