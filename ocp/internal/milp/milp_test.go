package milp

import (
	"math"
	"reflect"
	"testing"
)

func TestEachAnswerIsRead(t *testing.T) {
	job, none := Job{Names: []string{"x@0", "on@1"}, Gap: 0.5}, math.Inf(-1)
	for _, c := range []struct {
		solver        Solver
		solution, log string
		want          Answer
	}{
		{CBC, "Optimal - objective value 4.00000001\n      1 on@1    1    3\n", "", Answer{[]float64{0, 1}, 3.5, true}},
		{CBC, "Stopped on time - objective value 9\n** 0 x@0 2.5 0\n", "Lower bound:    2.001\n", Answer{[]float64{2.5, 0}, 2, false}},
		{CBC, "Stopped on time (no integer solution - continuous used) - objective value 1\n 0 x@0 0.5 0\n", "", Answer{nil, none, false}},
		{CBC, "Integer infeasible - objective value 0\n", "", Answer{nil, -none, true}},
		{HiGHS, "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 4\n# Columns 2\nx@0 3\non@1 1\n# Rows 1\nx@0 9\n", "  Dual bound   3.75\n", Answer{[]float64{3, 1}, 3.75, true}},
		{HiGHS, "Model status\nTime limit reached\n\n# Primal solution values\nNone\n", "  Dual bound   -inf\n", Answer{nil, none, false}},
		{HiGHS, "Model status\nInfeasible\n", "", Answer{nil, -none, true}},
	} {
		got, err := dialects[c.solver].read(job, c.solution, c.log)
		if math.Abs(got.Bound-c.want.Bound) < 1e-12 {
			got.Bound = c.want.Bound
		}
		if err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %q gives %+v and the error %v", c.solver, c.solution, got, err)
		}
	}
	if _, err := readCBC(job, "Optimal - objective value 1\n 0 x@0 nan 0\n", ""); err == nil {
		t.Error("a value that is no number has passed")
	}
}
