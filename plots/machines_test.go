package plots_test

import (
	"errors"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/plots"
)

func TestMachinesAreDrawnWithOrWithoutStates(t *testing.T) {
	for _, name := range []string{"startup_ramp", "sized_store", "cool_down"} {
		m, err := modelfile.Load("../ocp/testdata/machines/"+name+".toml", nil)
		if err != nil {
			t.Fatal(err)
		}
		s, err := ocp.Solve(t.Context(), m.Problem, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, draw := range []func(ocp.Problem, *ocp.Solution) (*plots.Figure, error){plots.Trajectory, plots.Overview} {
			if _, err := draw(m.Problem, s); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		if _, err := plots.Plane(m.Problem, s); (err != nil) != (len(s.States) == 0) || err != nil && !errors.Is(err, plots.ErrNothingToDraw) {
			t.Errorf("the plane of %s: %v", name, err)
		}
	}
}
