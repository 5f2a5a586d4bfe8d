package descent_test

import (
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/mean/descent"
)

// The mean of u^2 + (u + w - 3)^2 + (u w)^2 / 0.04 is least at u = 1, where the nominal cost is least at 1.5.
func TestADescentFindsTheLeastMean(t *testing.T) {
	system := fixture.Must(ensemble.New(fixture.Job(t, fixture.Drifting("(x(tf) - 3)^2 + 25 * ((x(tf) - w) * w)^2")).Model, 1, true))(t)
	grid, plan, err := system.Lay(fixture.Path(2, -1, 0.5, 0), nil, 1, false)
	if err != nil {
		t.Fatal(err)
	}
	draws := system.NewDraws(4096, ensemble.Stratified, 1, 0)
	spread := grid.Survey(t.Context(), plan, draws)
	d := descent.New(t.Context(), grid, plan, spread, []float64{1}, 1)
	if !d.Descend(t.Context(), descent.Round{Spread: spread, Draws: draws, Chance: 0.95, Most: 50, Tolerance: 1e-7}) {
		t.Error("the round did not settle")
	}
	for k := range grid.Intervals {
		fixture.Within(t, "the control", d.Plan.Node(k)[grid.Controls], 1, 0.005)
	}
}
