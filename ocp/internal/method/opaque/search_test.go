package opaque_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/opaque"
)

func TestSearchFindsARingThatOnlyCodeKnows(t *testing.T) {
	s := fixture.Line("")
	s.Mayer.Times, s.Mayer.Jumps = []float64{1}, true
	s.Mayer.Code = func(x [][]float64) float64 {
		if math.Abs(x[0][0]+1.2) < 0.3 {
			return -2
		}
		return 0
	}
	task, inner := fixture.Task(t, fixture.Problem(t, s, method.Default))
	if err := opaque.Search(t.Context(), task, method.First(t.Context(), task.Judge, inner)); err != nil {
		t.Fatal(err)
	}
	fixture.Within(t, "the cost", task.Judge.BestCost(), 0.81-2, 1e-3)
}
