package replan_test

import (
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/replan"
)

func TestLoopMakesUpForADisturbance(t *testing.T) {
	loop := fixture.Must(replan.New(fixture.Job(t, fixture.Line("if(x(tf) >= 1, -5, 0)")), false))(t)
	if o := fixture.Must(loop.Replan(t.Context(), replan.Report{Time: 0.5, States: map[string]float64{"x": 0.25}}))(t); !o.Fresh {
		t.Fatalf("there is no new plan: %+v", o)
	}
	fixture.Within(t, "the control", loop.Apply(0.5)[0], 1.5, 1e-6)
	fixture.Within(t, "the cost so far", loop.Spent(), 0.5, 1e-6)
	fixture.Within(t, "the cost to come", loop.Plan().Cost, 1.125-5, 1e-6)
	if o := fixture.Must(loop.Replan(t.Context(), replan.Report{Time: 1}))(t); o.Status != replan.Finished {
		t.Errorf("at the end, the status is %s", o.Status)
	}
}

func TestBrokenLineGoesOnFromWhereItIs(t *testing.T) {
	s := fixture.Line("-10 * x(tf)")
	s.Scheme.LinearControls, s.Controls[0].Slew, s.Controls[0].Before = true, []float64{1}, 0
	loop := fixture.Must(replan.New(fixture.Job(t, s), false))(t)
	for _, time := range []float64{0, 0.25, 0.6} {
		fixture.Must(loop.Replan(t.Context(), replan.Report{Time: time}))(t)
		fixture.Within(t, "the control", loop.Apply(time)[0], time, 1e-6)
	}
}
