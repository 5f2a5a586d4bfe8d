package baseline_test

import (
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/baseline"
)

func TestControlsKeepsTheBudgetAndTheConstraints(t *testing.T) {
	s := fixture.Line("-4 * x(tf)")
	s.States[0].Upper = 1
	task, inner := fixture.Task(t, fixture.Problem(t, s, method.Controls))
	task.MaxSolves = 1500
	if err := baseline.Controls(t.Context(), task); err != nil {
		t.Fatal(err)
	}
	if best := task.Judge.Best(); best.X[0] > 1+1e-6 || best.Cost > -2.5 || inner.Work().Solves > 1510 || inner.Work().Iterations > 0 {
		t.Errorf("the cost is %v at %v, after %+v", best.Cost, best.X, inner.Work())
	}
}

func TestPinnedFollowsAStaircase(t *testing.T) {
	task, inner := fixture.Task(t, fixture.Problem(t, fixture.Line("-0.3 * floor(8 * x(tf))"), method.Pinned))
	if err := baseline.Pinned(t.Context(), task, method.First(t.Context(), task.Judge, inner)); err != nil {
		t.Fatal(err)
	}
	fixture.Within(t, "the cost", task.Judge.BestCost(), 1.25*1.25-3, 0.02)
}
