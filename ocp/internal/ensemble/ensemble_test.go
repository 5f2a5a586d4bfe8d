package ensemble_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

func lay(t *testing.T, s *model.Source, gains [][]float64) (*ensemble.Grid, ensemble.Plan) {
	t.Helper()
	system := fixture.Must(ensemble.New(fixture.Job(t, s).Model, 2, true))(t)
	grid, plan, err := system.Lay(fixture.Path(1, 0.5, 1.5, 1), gains, 1, false)
	if err != nil {
		t.Fatal(err)
	}
	return grid, plan
}

func TestRunsHaveTheirLaw(t *testing.T) {
	for name, c := range map[string]struct {
		law             model.Uncertain
		mean, deviation float64
	}{
		"normal":  {model.Uncertain{SD: 0.2}, 0, 0.2},
		"held":    {model.Uncertain{SD: 0.2, Every: 0.1}, 0, 0.2 / math.Sqrt(10)},
		"uniform": {model.Uncertain{Min: 0, Max: 1}, 0.5, 1 / math.Sqrt(12)},
		"values":  {model.Uncertain{Values: []float64{0, 1}, Weights: []float64{1, 0.25}}, 0.2, 0.4},
	} {
		for _, design := range []ensemble.Design{ensemble.Independent, ensemble.Stratified, ensemble.Even} {
			s := fixture.Drifting("x(tf) - 1")
			c.law.Name = "w"
			s.Uncertain[0] = c.law
			grid, plan := lay(t, s, nil)
			draws := grid.NewDraws(8192, design, 1, 0)
			mean, deviation := stat.MeanStdDev(grid.Fly(t.Context(), plan, draws, grid.Survey(t.Context(), plan, draws), false).Mayer, nil)
			fixture.Within(t, "the mean of "+name, mean, c.mean, 0.045*c.deviation)
			fixture.Within(t, "the deviation of "+name, deviation, c.deviation, 0.04*c.deviation)
		}
	}
}

func TestTheGradientIsThatOfTheBlurredRuns(t *testing.T) {
	s := fixture.Drifting("floor(3 * x(tf)) + peak(x^2) + if(x(0.5) > 0.4, x(tf), 2)")
	s.Rates[0], s.Uncertain[0].Every, s.Links = fixture.Running("u + w * cos(x)"), 0.2, []model.Link{{}}
	grid, plan := lay(t, s, [][]float64{{-0.1, -0.5, -1, -0.3}})
	draws := grid.NewDraws(64, ensemble.Stratified, 1, 0)
	spread, batch := grid.Survey(t.Context(), plan, draws), &ensemble.Batch{}
	spread.Blur = 0.5
	mean := func() float64 {
		grid.FlyBlurred(t.Context(), batch, plan, draws, spread)
		return stat.Mean(batch.Cost, nil)
	}
	mean()
	gradient := batch.Gradient(t.Context(), ensemble.Weights{Cost: slices.Repeat([]float64{1.0 / 64}, 64), Excess: make([][]float64, len(grid.Rows))}).Clone()
	const step = 1e-6
	for k := 1; k < grid.Intervals; k++ {
		for name, own := range map[string][2]*float64{
			"control": {&plan.Node(k)[grid.Controls], &gradient.Node(k)[grid.Controls]},
			"state":   {&plan.Node(k)[0], &gradient.Node(k)[0]},
			"gain":    {&plan.Gains(k)[0], &gradient.Gains(k)[0]},
		} {
			*own[0] += step
			above := mean()
			*own[0] -= 2 * step
			fixture.Within(t, "the slope by a "+name, *own[1], (above-mean())/(2*step), 1e-6)
			*own[0] += step
		}
	}
}
