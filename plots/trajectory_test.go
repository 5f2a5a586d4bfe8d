package plots

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func TestControlIsAStaircaseOrALine(t *testing.T) {
	p, s := waves(1, 2, 2)
	s.Controls[0].Values = []float64{0, 1}
	s.Controls[1].Values = []float64{0, 1, 1}
	colour := colourPicker(t, mustDraw(t, Trajectory, p, s))
	for _, c := range []struct {
		panel   int
		t, u    float64
		onCurve bool
	}{
		{1, 2.5, 0, true}, {1, 5, 0.5, true}, {1, 9.9, 1, true}, {1, 2.5, 0.5, false},
		{2, 2.5, 0.5, true}, {2, 2.5, 0, false}, {2, 5, 0.5, false},
	} {
		if got := colour(c.panel, c.t, c.u); (got == vermilion) != c.onCurve {
			t.Errorf("%+v has the colour %v", c, got)
		}
	}
}

func TestOnlyNearBoundsWidenTheAxis(t *testing.T) {
	p, s := waves(1, 0, 50)
	p.States[0].Min, p.States[0].Max = new(-1.5), new(1000.0)
	f := mustDraw(t, Trajectory, p, s)
	if y := f.blocks[0].panels[0].y; !y.holds(-1.5) || y.hi > 1.5 {
		t.Errorf("the axis spans %v", y.span)
	}
	wantTexts(t, f, "max 1000", "bound", "x1", "time")
}

func TestMayerTimesAreMarkedOnTheStatesRead(t *testing.T) {
	p, s := targets()
	p.Mayer.Reads = [][]int{{0}, {0, 1}}
	f := mustDraw(t, Trajectory, p, s)
	wantTexts(t, f, "Mayer times 5, 10")
	colour := colourPicker(t, f)
	if colour(0, 5, s.States[0].Values[50]) != ink || colour(1, 5, s.States[1].Values[50]) != blue {
		t.Error("at t = 5, x1 should have a dot and x2 none")
	}
}

func TestMissingValuesLeaveAGap(t *testing.T) {
	p, s := waves(1, 1, 5)
	s.States[0].Values = []float64{1, 1, math.NaN(), 1, math.Inf(1), 1}
	s.Controls[0].Values = []float64{1, math.NaN(), 1, 1, 1}
	colour := colourPicker(t, mustDraw(t, Trajectory, p, s))
	if colour(0, 1, 1) != blue || colour(0, 3, 1) == blue || colour(0, 6, 1) != blue {
		t.Error("the state should be a line, a gap and a lone point")
	}
	if colour(1, 1, 1) != vermilion || colour(1, 3, 1) == vermilion || colour(1, 5, 1) != vermilion {
		t.Error("the control should have a gap in its second interval")
	}
}

func TestLongTrajectoryIsThinnedButKeepsItsSpike(t *testing.T) {
	p, s := waves(1, 1, 100_000)
	s.States[0].Values[31_000] = 5
	for i := range s.Controls[0].Values {
		s.Controls[0].Values[i] = float64(i % 2)
	}
	f := mustDraw(t, Trajectory, p, s)
	if points := surveyOf(f).points; points > 5000 {
		t.Errorf("%d points", points)
	}
	if colour := colourPicker(t, f); colour(0, 3.1, 4.9) != blue || colour(1, 7.3, 0.3).B >= gridPen.color.B || colour(1, 7.3, 0.5) != vermilion {
		t.Error("the spike, the chatter or its average is lost")
	}
}

func TestEveryVariableIsShownOrCounted(t *testing.T) {
	p, s := waves(30, 10, 5)
	wantTexts(t, mustDraw(t, Trajectory, p, s), "x1", "x30", "u1", "u10")
	p, s = waves(200, 3, 5)
	wantTexts(t, mustDraw(t, Trajectory, p, s), "x57", "u3", "Cost 1.5; 60 of 203 states and controls shown")
}

func TestSolutionAloneIsEnough(t *testing.T) {
	_, s := waves(2, 1, 5)
	s.States[1].Name = ""
	wantTexts(t, mustDraw(t, Trajectory, ocp.Problem{}, s), "Trajectory", "x1", "state 2", "u1")
}

func TestConvergence(t *testing.T) {
	p, s := waves(1, 0, 5)
	s.History = slices.Insert(s.History, 0, ocp.Progress{InnerSolves: 1, Cost: math.NaN()})
	f := mustDraw(t, Convergence, p, s)
	wantTexts(t, f, "inner solves", "best cost", "1.5 at solve 7")
	if colour := colourPicker(t, f); colour(0, 3, 3) != blue || colour(0, 4, 2.6) != blue || colour(0, 19.9, 1.5) != blue {
		t.Error("the best cost should be a staircase that runs to the last solve")
	}

	s.History[1].Cost, s.Stats.InnerSolves = 5000, 2000
	wantTexts(t, mustDraw(t, Convergence, p, s), "1", "10", "100", "1000", "1.5 at solve 7")
}

func TestConvergenceNeedsASearch(t *testing.T) {
	p, s := waves(1, 0, 5)
	s.History[2].InnerSolves = 2
	if _, err := Convergence(p, s); err == nil || !strings.Contains(err.Error(), "History[2]") {
		t.Errorf("a history out of order: %v", err)
	}
	s.History, s.Stats.InnerSolves = s.History[:1], 1
	if _, err := Convergence(p, s); !errors.Is(err, ErrNothingToDraw) {
		t.Errorf("a single solve: %v", err)
	}
}

func TestConvergenceDrawsTheBound(t *testing.T) {
	p, s := waves(1, 0, 5)
	s.History[0].Bound = new(math.Inf(-1))
	if slices.Contains(svgTexts(t, mustDraw(t, Convergence, p, s)), "lower bound") {
		t.Error("a legend for a bound that is not there")
	}
	s.History[1].Bound, s.History[2].Bound, s.Bound = new(-1.0), new(0.25), new(0.875)
	f := mustDraw(t, Convergence, p, s)
	wantTexts(t, f, "best cost", "lower bound", "0.875")
	colour := colourPicker(t, f)
	dashed := func(from, y float64) bool {
		return slices.ContainsFunc([]float64{0, 0.1, 0.2, 0.3, 0.4}, func(dx float64) bool { return colour(0, from+dx, y) == vermilion })
	}
	if dashed(2, -1) || !dashed(5, -1) || !dashed(15, 0.25) || colour(0, 20, 0.875) != vermilion {
		t.Error("the bound should be a staircase from its first entry to the solution's bound")
	}
}

func TestConvergenceOfOneSolveWithAGap(t *testing.T) {
	p, s := waves(1, 0, 5)
	p.Maximize = true
	s.History, s.Stats.InnerSolves, s.Bound = s.History[:1], 1, new(4.125)
	f := mustDraw(t, Convergence, p, s)
	wantTexts(t, f, "best value", "upper bound", "3 at solve 1", "4.125")
	if texts := strings.Join(svgTexts(t, f), "; "); strings.Contains(strings.ToLower(texts), "cost") {
		t.Errorf("a cost under Maximize: %s", texts)
	}
	if colour := colourPicker(t, f); colour(0, 1, 3) != blue || colour(0, 1, 4.125) != vermilion {
		t.Error("the value and the bound should each have a mark")
	}
	s.Bound = new(3.00001)
	if _, err := Convergence(p, s); !errors.Is(err, ErrNothingToDraw) {
		t.Errorf("a single solve that meets its bound: %v", err)
	}
}

func TestAlgebraicVariablesGetPanels(t *testing.T) {
	p, s := waves(1, 1, 5)
	s.Algebraic = []ocp.Series{{Name: "tension", Values: slices.Clone(s.Time)}}
	wantTexts(t, mustDraw(t, Trajectory, p, s), "tension", "algebraic")
}
