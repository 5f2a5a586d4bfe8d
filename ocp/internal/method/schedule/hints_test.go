package schedule_test

import (
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/schedule"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

func TestFirstHintKeepsTheDwellAndTakesTheCheapStretch(t *testing.T) {
	s := fixture.OnOff("")
	s.Intervals, s.Controls[0].Dwell, s.Lagrange = 20, [][]float64{{0.25, 0.25}}, fixture.Running("u * (1 + abs(t - 0.625))")
	s.Point = []model.PointRule{{Score: model.Score{Formula: fixture.Formula("x(tf) >= 0.24")}}}
	p := fixture.Problem(t, s, method.Default)
	task, inner := fixture.Task(t, p)
	got := p.Report(slices.Collect(schedule.Hints(t.Context(), p.Program, task, method.First(t.Context(), task.Judge, inner)))[0]).Controls[0]
	if want := slices.Concat(make([]float64, 10), []float64{1, 1, 1, 1, 1}, make([]float64, 5)); !slices.Equal(got, want) {
		t.Errorf("the schedule is %v, want %v", got, want)
	}
}

func TestHintsKeepTheLongestStayAndReadPrevious(t *testing.T) {
	s := fixture.OnOff("")
	s.Intervals, s.Controls[0].Longest, s.Lagrange = 8, []float64{1, 0.25}, fixture.Running("-u * (1 + t) - 3 * u * previous(u)")
	p := fixture.Problem(t, s, method.Default)
	task, inner := fixture.Task(t, p)
	for i, hint := range slices.Collect(schedule.Hints(t.Context(), p.Program, task, method.First(t.Context(), task.Judge, inner))) {
		got := p.Report(hint).Controls[0]
		if want := []float64{1, 1, 0, 1, 1, 0, 1, 1}; i == 0 && !slices.Equal(got, want) {
			t.Errorf("the schedule is %v, want %v", got, want)
		}
		for k := range got[2:] {
			if got[k]+got[k+1]+got[k+2] > 2 {
				t.Errorf("hint %d stays too long: %v", i, got)
			}
		}
	}
}
