package plots

import (
	"errors"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func TestRunsAreDrawn(t *testing.T) {
	p, s := targets()
	if _, err := Histogram(p, s); !errors.Is(err, ErrNothingToDraw) {
		t.Errorf("without runs, the error is %v", err)
	}
	s.Estimate = &ocp.Estimate{Histogram: ocp.Histogram{Edges: []float64{0, 1, 2, 3}, Counts: []int{5, 0, 15}}, Arrivals: []ocp.Arrival{{Time: s.Time[len(s.Time)-1]}}}
	for _, x := range s.States {
		shifted := func(by float64) []float64 {
			return tabulate(len(x.Values), func(k float64) float64 { return x.Values[int(k)] + by })
		}
		end := x.Values[len(x.Values)-1]
		s.Estimate.Bands = append(s.Estimate.Bands, ocp.Band{Name: x.Name, Lower: shifted(-1), Upper: shifted(1000)})
		s.Estimate.Arrivals[0].States = append(s.Estimate.Arrivals[0].States, ocp.Series{Name: x.Name, Values: []float64{end, end + 0.01}})
	}
	wantTexts(t, mustDraw(t, Histogram, p, s), "20 runs", "% of the runs")
	if first := mustDraw(t, Trajectory, p, s).blocks[0].panels[0]; !first.y.holds(slices.Max(s.Estimate.Bands[0].Upper)) {
		t.Errorf("the view %v misses the band", first.y.span)
	}
	dots := 0
	for _, panel := range mustDraw(t, Plane, p, s).blocks[0].panels {
		for _, l := range panel.layers {
			own, _ := l.(cloud)
			dots += len(own)
		}
	}
	if dots != 2 {
		t.Errorf("%d of the 2 arrivals are drawn", dots)
	}
	s.Estimate.Histogram.Edges = []float64{0, 1}
	if _, err := Histogram(p, s); err == nil {
		t.Error("a histogram with too few edges is drawn")
	}
}
