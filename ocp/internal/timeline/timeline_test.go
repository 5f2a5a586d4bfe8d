package timeline_test

import (
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

func gridOf(t *testing.T, s *model.Source) timeline.Grid {
	t.Helper()
	grid, sure, err := fixture.Must(timeline.Lay(fixture.Prepared(t, s), timeline.Options{}))(t).Grid(1000)
	if err != nil || !sure {
		t.Fatalf("the grid is sure: %v; error: %v", sure, err)
	}
	return grid
}

func TestNamedTimesAndJumpsInTimeAreNodes(t *testing.T) {
	s := fixture.Line("x(0.37) + integral(u, 0.1, 0.9)")
	s.Intervals, s.Lagrange = 10, fixture.Running("if(0.6001 < t < 0.6002, 1, u^2)")
	times := gridOf(t, s).Times(1)
	if len(times) != 11 || !slices.IsSorted(times) {
		t.Errorf("the nodes are %v", times)
	}
	for _, want := range []float64{0, 0.1, 0.37, 0.6001, 0.6002, 0.9, 1} {
		if !slices.ContainsFunc(times, func(time float64) bool { return math.Abs(time-want) < 1e-12 }) {
			t.Errorf("%v is not among %v", want, times)
		}
	}
}

func TestFreeEndKeepsTheOrderOfNamedTimes(t *testing.T) {
	s := fixture.Line("x(1) + x(tf / 2)")
	s.Phases[0] = model.Phase{End: 4, Min: 0.5, Max: 9, Free: true}
	grid := gridOf(t, s)
	lower, _ := grid.EndRange()
	fixture.Within(t, "the earliest end", lower, 2, 1e-12)
	if times := grid.Times(6); !slices.Contains(times, 1) || !slices.Contains(times, 3) || times[len(times)-1] != 6 {
		t.Errorf("the nodes are %v", times)
	}
}

func TestSplitGridSurvivesPacking(t *testing.T) {
	grid := timeline.Unpack(gridOf(t, fixture.Line("")).Split([]int{1, 2, 1, 1}).Packed())
	if got, want := grid.Times(1), []float64{0, 0.25, 0.375, 0.5, 0.75, 1}; !slices.Equal(got, want) {
		t.Errorf("the nodes are %v, want %v", got, want)
	}
}

func TestTimeBeyondTheHorizonIsRefused(t *testing.T) {
	if _, err := timeline.Lay(fixture.Prepared(t, fixture.Line("x(2)")), timeline.Options{}); err == nil {
		t.Error("there is no error")
	}
}

func TestLateTimeWrittenToFifteenDigitsSharesItsNode(t *testing.T) {
	s := fixture.Line("x(86400.0833333333) + x(86400 + 2 / 24)")
	s.Start, s.Phases[0].End, s.Intervals = 86400, 86400.125, 2
	line := fixture.Must(timeline.Lay(rewrite.FromStart(fixture.Prepared(t, s)), timeline.Options{}))(t)
	if grid, _, _ := line.Grid(10); grid.Intervals() != 2 {
		t.Errorf("the nodes are %v", grid)
	}
}
