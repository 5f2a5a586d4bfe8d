package bench

import (
	"math"
	"slices"
	"testing"
)

// Around x, 1 + x^2 has a mean close to its value there and a deviation that grows as x^2.
func TestRobustnessProfiles(t *testing.T) {
	runs := slices.Concat(reaching("near", 2), reaching("unknown", 2), reaching("far", 2))
	runs[0].X, runs[2].X = []float64{1}, []float64{math.Sqrt2}
	c := must(Compare(t.Context(), unitProblems(1), runs))
	r := must(c.RobustnessProfiles(t.Context(), 0.1, 1))
	if !slices.Equal(r.Mean.Solvers, []string{"near", "far"}) {
		t.Fatalf("got the solvers %v", r.Mean.Solvers)
	}
	for profile, excess := range map[*Profile]float64{r.Worst: 55, r.Ratio: 41, r.Deviation: 100, r.Mean: 50} {
		if below, above := profile.At(excess-3), profile.At(excess+3); !slices.Equal(below, []float64{1, 0}) || !slices.Equal(above, []float64{1, 1}) {
			t.Errorf("want a step at %v percent, got %v", excess, profile)
		}
	}
	_, err := c.RobustnessProfiles(t.Context(), 0, 1)
	wantFault(t, err, "radius")
}

func TestPercentAbove(t *testing.T) {
	for _, test := range [][3]float64{{3, 2, 50}, {-1, -2, 50}, {0, 0, 0}, {1, 0, math.Inf(1)}} {
		if got := percentAbove(test[0], test[1]); got != test[2] {
			t.Errorf("percentAbove(%v, %v) = %v", test[0], test[1], got)
		}
	}
}
