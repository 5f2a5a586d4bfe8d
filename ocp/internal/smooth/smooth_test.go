package smooth_test

import (
	"context"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

func TestFirstSolveLeavesASaddle(t *testing.T) {
	// The guess, u = 0, is a stationary point. The minima are at x(1)^2 = 7/8.
	_, inner := fixture.Task(t, fixture.Problem(t, fixture.Line("4 * (x(tf)^2 - 1)^2"), method.Default))
	o := inner.First(t.Context())
	if o.Status != stage.Converged || inner.Work().Solves != 1 {
		t.Errorf("the solve %v after %+v", o.Status, inner.Work())
	}
	fixture.Within(t, "the cost", o.Value, 15.0/16, 1e-7)
}

func TestObjectiveHoldsForOneSolve(t *testing.T) {
	p := fixture.Problem(t, fixture.Line("-2 * x(tf)"), method.Default)
	_, inner := fixture.Task(t, p)
	first := inner.First(t.Context())
	row := shooting.Constraint{Node: p.Samples[0].Node, Lower: math.Inf(-1), Upper: 0.25}
	held := inner.Solve(t.Context(), shooting.Objective{Rows: []shooting.Constraint{row}}, first, nil)
	fixture.Within(t, "the cost with the row", held.Value, 0.0625-0.5, 1e-7)
	fixture.Within(t, "the cost without it", inner.Solve(t.Context(), shooting.Objective{}, held, nil).Value, -1, 1e-7)
}

func TestRowsThatConflictByAHairAreSoonSettled(t *testing.T) {
	for penalty, want := range map[float64]stage.Status{0: stage.Infeasible, 1e6: stage.Converged} {
		p := fixture.Problem(t, fixture.Line("-x(tf)"), method.Default)
		_, inner := fixture.Task(t, p)
		row := shooting.Constraint{Node: p.Samples[0].Node, Lower: 2 + 1e-6, Upper: math.Inf(1), Penalty: penalty}
		if o := inner.Solve(t.Context(), shooting.Objective{Rows: []shooting.Constraint{row}}, inner.First(t.Context()), inner.Guess()); o.Status != want || o.Iterations > 100 {
			t.Errorf("at a penalty of %v, the solve %v after %d iterations", penalty, o.Status, o.Iterations)
		}
	}
}

func TestEndedContextInterrupts(t *testing.T) {
	_, inner := fixture.Task(t, fixture.Problem(t, fixture.Line("-x(tf)"), method.Default))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if o := inner.First(ctx); o.Status != stage.Interrupted || o.Iterations > 0 {
		t.Errorf("the solve %v after %d iterations", o.Status, o.Iterations)
	}
}
