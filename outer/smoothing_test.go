package outer

import (
	"slices"
	"testing"
)

func TestSmoothedHistoryKeepsIncumbentAndNewest(t *testing.T) {
	incumbent := new(smoothedPoint)
	h := smoothedHistory{points: []*smoothedPoint{incumbent}}
	for range 100 {
		newest := new(smoothedPoint)
		h.points = append(h.points, new(smoothedPoint), newest)
		h.forget(8, incumbent)
		if len(h.points) > 8 || !slices.Contains(h.points, incumbent) || !slices.Contains(h.points, newest) {
			t.Fatalf("the history of %d points is too long, or lost one that it needs", len(h.points))
		}
	}
}
