package outer

import (
	"cmp"
	"context"

	"github.com/plateau-opt/plateau/internal/sampling"
)

var _ Search = LatinHypercubeSearch{}

// LatinHypercubeSearch samples a box so that each of the equal slices of every
// variable holds one point (McKay, Beckman and Conover, 1979). Choose it when
// the start is a poor guess. The workers share the points.
type LatinHypercubeSearch struct {
	// First is the number of points the first time that the step runs. The
	// default is 10 for each free variable.
	First int
	// Later is the number of points each time after that. The default is none.
	Later int
	// Reach keeps the box within this many scaled units of the incumbent. The
	// default is the whole range of a variable or, if that is open or vast, 10.
	Reach float64
}

func (s LatinHypercubeSearch) check() error {
	return cmp.Or(checkSearchCount("LatinHypercubeSearch.First", s.First),
		checkSearchCount("LatinHypercubeSearch.Later", s.Later), checkSize("LatinHypercubeSearch.Reach", s.Reach))
}

// NewSearch implements [Search].
func (s LatinHypercubeSearch) NewSearch() SearchFunc {
	started := false
	return checkedSearch(s.check(), func(_ context.Context, g *Gate, it Iteration) error {
		count := s.Later
		if !started {
			count, started = cmp.Or(s.First, 10*g.Dim()), true
		}
		if count == 0 {
			return nil
		}
		return searchHypercube(g, it.Incumbent.X, count, s.Reach)
	})
}

func searchHypercube(g *Gate, x []float64, count int, reach float64) error {
	lower, upper := searchBox(g, x, reach)
	_, err := searchOffsets(g, x, sampling.LatinHypercube(count, lower, upper, g.Rand())...)
	return err
}
