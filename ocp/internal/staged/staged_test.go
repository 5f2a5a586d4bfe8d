package staged_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

func lower(t *testing.T, s *model.Source) *staged.Program {
	t.Helper()
	return fixture.Must(staged.Lower(fixture.Prepared(t, s), staged.Options{Searched: true}))(t)
}

func TestSizeOfAStageDoesNotGrowWithTheIntervals(t *testing.T) {
	size := func(intervals int) [4]int {
		s := fixture.OnOff("floor(peak(x + u)) + starts(u) + u(0.5)")
		s.Intervals, s.Controls[0].Dwell, s.Controls[0].Slew = intervals, [][]float64{{0.2, 0.2}}, []float64{1e6}
		p := lower(t, s)
		return [4]int{len(p.States), len(p.Controls), len(p.Path), len(p.Samples)}
	}
	if few, many := size(1000), size(20_000); few != many {
		t.Errorf("the states, controls, rows and samples go from %v to %v", few, many)
	}
}

func TestTraitsSayWhetherABoundHolds(t *testing.T) {
	for lagrange, want := range map[string]struct {
		modes   int
		inexact bool
	}{
		"u^2": {0, false}, "abs(u)": {0, false}, "if(u > 1, u - 1, 0)": {0, false},
		"-abs(u)": {4, false}, "if(u > 0, 1, 0)": {4, false}, "if(u > 4 * floor(2 * t), 1, 0)": {2, false}, "if(x > 1, 1, 0)": {4, true},
	} {
		s := fixture.Line("")
		s.Lagrange = fixture.Running(lagrange)
		if p := lower(t, s); len(p.Modes) != want.modes || p.Inexact != want.inexact || p.Unseen {
			t.Errorf("%s has %d modes and %+v, want %+v", lagrange, len(p.Modes), p.Traits, want)
		}
	}
}

func TestRoundingKeepsTheSumOfAControl(t *testing.T) {
	for _, values := range [][]float64{{0, 1}, {0, 1, 2, 3, 4, 5}} {
		s := fixture.OnOff("")
		s.Intervals, s.Controls[0].Values, s.Controls[0].Upper = 100, values, slices.Max(values)
		p, level := lower(t, s), slices.Max(values)-0.7
		grid, _, _ := p.Grid(100)
		tr := shooting.Guess(&p.Model, grid, shooting.Style{})
		tr.Controls[p.Choices[0].Weights[0]] = slices.Repeat([]float64{level}, 100)
		sum := 0.0
		for k, u := range p.Report(p.Following(tr, p.Round(tr, true))).Controls[0] {
			sum += u - level
			fixture.Within(t, fmt.Sprint("the sum of the errors up to interval ", k), sum, 0, 0.5+1e-9)
		}
	}
}

func TestRewardedPeakOnAFineGridIsRefused(t *testing.T) {
	s := fixture.Line("-peak(u)")
	s.Intervals = 2000
	if _, err := staged.Lower(fixture.Prepared(t, s), staged.Options{Searched: true}); err == nil || !strings.Contains(err.Error(), "a higher peak may lower the cost") {
		t.Errorf("the error is %v", err)
	}
}
