package outer

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// newCategoryAxis keeps the values sorted. An offset counts places among them, which gives
// every method a way to move; only those that try all the values give it no meaning.
func newCategoryAxis(v Variable) (axis, error) {
	given := *v.Values
	if len(given) == 0 {
		return axis{}, errors.New("its Values are empty")
	}
	values := slices.Compact(slices.Sorted(slices.Values(given)))
	a := axis{start: v.Start, min: values[0], max: values[len(values)-1], values: values}
	if a.start == 0 && !slices.Contains(values, 0) {
		a.start = given[0]
	}
	switch {
	case v.Min != nil || v.Max != nil || v.Step != 0 || v.Scale != 0:
		return a, errors.New("it has Values, and so takes no Min, Max, Step or Scale")
	case !finite(a.max - a.min):
		return a, errors.New("its Values must be finite")
	case len(values) < len(given):
		return a, errors.New("one of its Values is given twice")
	case !slices.Contains(values, a.start):
		return a, fmt.Errorf("its start %g is not one of its Values", a.start)
	}
	a.scale = (a.max - a.min + 1e-300) / float64(max(1, len(values)-1))
	return a, nil
}

// place returns the position of the category nearest to v.
func (a *axis) place(v float64) int {
	k, _ := slices.BinarySearch(a.values, v)
	if k == len(a.values) || k > 0 && v-a.values[k-1] < a.values[k]-v {
		k--
	}
	return k
}

// choices returns the values of a category. A stepped variable with only a few often
// numbers categories, and so counts as one. Any other variable has none.
func (a *axis) choices() []float64 {
	const few = 8
	if a.step == 0 || a.last-a.first >= few {
		return a.values
	}
	var values []float64
	for k := a.first; k <= a.last; k++ {
		values = append(values, a.project(a.grid.At(k)))
	}
	return values
}

// categorySearch tries each other value of each category, and lets the remaining variables
// adapt to it: their best values for one category say little of those for another.
type categorySearch struct{}

func (categorySearch) NewSearch() SearchFunc {
	return whenSettled(func(g *Gate) error {
		all := g.space.free
		defer g.holding(func(a *axis) bool { return a.choices() != nil })()
		local := DirectSearch{
			Searches: []Search{QuadraticSearch{}, QuasiNewtonSearch{}}, Covering: NoCovering{},
			Decrease: RelativeDecrease, Barrier: ProgressiveBarrier, LeastStep: 0.01,
		}
		for _, i := range all {
			for _, value := range g.space.axes[i].choices() {
				x := slices.Clone(g.Best().X)
				if x[i] == value {
					continue
				}
				x[i] = value
				if _, err := g.Descend(local, x, 30*(g.Dim()+1), nil); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// whenSettled makes a search step of a dear look around the best point. It waits until the
// step has shrunk, repeats the look while that changes a discrete variable, and then waits
// until something else does.
func whenSettled(look func(g *Gate) error) SearchFunc {
	const settled = 0.3
	var seen []float64
	firstStep := 0.0
	return func(_ context.Context, g *Gate, it Iteration) error {
		if firstStep = max(firstStep, it.Step); it.Step > settled*firstStep || !g.Stepped() {
			return nil
		}
		for seen == nil || !g.space.sameChoices(seen, g.Best().X) {
			seen = g.Best().X
			if err := look(g); err != nil {
				return err
			}
		}
		return nil
	}
}

// sameChoices reports whether two points agree in every discrete variable.
func (s *space) sameChoices(x, y []float64) bool {
	return !slices.ContainsFunc(s.free, func(i int) bool { return s.axes[i].discrete() && x[i] != y[i] })
}
