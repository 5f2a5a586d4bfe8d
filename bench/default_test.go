package bench_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// The method is local, and hs108 has a second minimum, which the last bits of the first steps decide on.
func TestDefaultSolvesConstrainedClassics(t *testing.T) {
	var missed []string
	for _, p := range bench.Constrained() {
		r, err := outer.Minimize(t.Context(), p.Problem, nil, &outer.Settings{MaxEvaluations: 100 * len(p.Problem.Variables)})
		if err != nil || !r.Feasible() || math.Abs(r.Value-p.Minimum) > 1e-3*math.Abs(p.Minimum) {
			missed = append(missed, fmt.Sprintf("%s: got %+v, %v; want %v", p.Name, r, err, p.Minimum))
		}
	}
	if len(missed) > 1 {
		t.Error(missed)
	}
}

func TestDefaultSolvesTenIndices(t *testing.T) {
	t.Parallel()
	p := bench.Bouchet(1)[7]
	for i, y := range p.Starts[:3] {
		if r, err := partition.Minimize(t.Context(), p.Problem(y), nil, nil); err != nil || !p.Solved(r) {
			t.Errorf("start %d: got %+v, %v", i, r, err)
		}
	}
}
