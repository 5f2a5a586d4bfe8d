package outer_test

import (
	"context"
	"errors"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func TestAFunctionThatBreaksForGoodDoesNotConverge(t *testing.T) {
	for _, good := range []int{1, 4, 15} {
		for _, effort := range []outer.Effort{outer.Quick, outer.Thorough} {
			calls := 0
			r, _ := minimize(t.Context(), t, fallible(func(_ context.Context, _, x []float64) (float64, error) {
				if calls++; calls > good {
					return 0, errors.New("no licence")
				}
				return lopsidedBowl(x), nil
			}), nil, outer.Settings{Effort: effort})
			wantEnd(t, r, outer.Failed, "no licence")
		}
	}
}

func TestASmallIslandAmongFailuresIsSolved(t *testing.T) {
	r, _ := minimize(t.Context(), t, unbounded(func(x []float64) float64 {
		if a, b := x[0]-0.001, x[1]+0.002; a*a+b*b < 1e-4 {
			return a*a + b*b
		}
		panic("no mesh")
	}, 0, 0), nil, outer.Settings{})
	wantMinimum(t, r, 0, 1e-12)
}
