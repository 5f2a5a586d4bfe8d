package simulator_test

import (
	"context"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/simulator"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

func TestSolveCallsTheProgramWithinItsBudget(t *testing.T) {
	s := fixture.Line("miss")
	s.Calling, s.Called = []model.Formula{fixture.Formula("x(tf)")}, []string{"miss"}
	calls := 0
	r := fixture.Must(simulator.Solve(t.Context(), fixture.Job(t, s), simulator.Program{Outputs: 1, MaxCalls: 60, Run: func(_ context.Context, out, in []float64) error {
		calls++
		out[0] = 3 * (in[0] - 1) * (in[0] - 1)
		return nil
	}}))(t)
	fixture.Within(t, "the cost", r.Cost, 0.75, 1e-4)
	fixture.Within(t, "the input", r.Inputs[0], 0.75, 1e-2)
	if r.Calls != calls || calls > 60 {
		t.Errorf("it reports %d of %d calls", r.Calls, calls)
	}
}
