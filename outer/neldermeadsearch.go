package outer

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

var _ Search = NelderMeadSearch{}

// NelderMeadSearch moves a simplex until it has closed or would have to shrink,
// as Audet and Tribes (2018) do in MADS, with coefficients that follow the
// dimension (Gao and Han, 2012). It only compares points, the less violating
// first, so it copes with jumps, constraints and failures. It tries one point at a
// time, so it does nothing with a batch of more than 4.
type NelderMeadSearch struct{}

// NewSearch implements [Search].
func (NelderMeadSearch) NewSearch() SearchFunc { return inBursts(nelderMeadBurst) }

func nelderMeadBurst(g *Gate, from Point, radius float64) error {
	const closed, mostVariables, largestBatch = 1e-4, 40, 4
	n := g.Dim()
	if n > mostVariables || g.Batch() > largestBatch {
		return nil
	}
	lower, upper, offsets := make([]float64, n), make([]float64, n), g.alongAxes(radius)
	g.Bounds(lower, upper, from.X)
	for i, d := range offsets {
		if upper[i] < min(radius, -lower[i]) {
			d[i] = -radius
		}
	}
	vertices, err := searchOffsets(g, from.X, offsets...)
	vertices = append(vertices, from)
	mean, x, dim := make([]float64, len(from.X)), make([]float64, len(from.X)), float64(max(n, 2))
	along := func(share float64) (p Point) {
		floats.AddScaledTo(x, mean, share, floats.SubTo(x, mean, vertices[n].X))
		p, err = g.Evaluate(x)
		return p
	}
	// In many variables a simplex can crawl along an edge for ever, so it gives the other steps a turn.
	for last := len(g.History()) + 100*(n+1); err == nil && len(g.History()) < last; {
		slices.SortStableFunc(vertices, ranking)
		size := 0.0
		clear(mean)
		for i, p := range vertices[:n] {
			floats.AddScaled(mean, 1/float64(n), p.X)
			g.Offset(lower, vertices[0].X, vertices[i+1].X)
			size = max(size, floats.Norm(lower, 2))
		}
		if size < closed*radius || size > greatestGrowth*radius {
			break
		}
		p := along(1)
		switch {
		case p.better(vertices[0]):
			if expanded := along(1 + 2/dim); expanded.better(p) {
				p = expanded
			}
		case !p.better(vertices[n-1]):
			share, rival := 0.75-0.5/dim, p
			if !p.better(vertices[n]) {
				share, rival = -share, vertices[n]
			}
			if p = along(share); !p.better(rival) {
				return err
			}
		}
		vertices[n] = p
	}
	return err
}

// ranking orders points from the best to the worst.
func ranking(p, q Point) int {
	switch {
	case p.better(q):
		return -1
	case q.better(p):
		return 1
	}
	return 0
}
