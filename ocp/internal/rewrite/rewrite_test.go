package rewrite_test

import (
	"fmt"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

func withCost(t *testing.T, lagrange string) *model.Model {
	t.Helper()
	s := fixture.Line("")
	s.Lagrange = fixture.Running(lagrange)
	return fixture.Prepared(t, s)
}

func TestOnlyTrueJumpsBecomeChoices(t *testing.T) {
	for lagrange, want := range map[string]int{
		"if(u > 1, u - 1, 0)":                   0,
		"if(u > 1, 1, 0)":                       1,
		"1e9 + if(u > 1, 1e-9, 0)":              1,
		"step(u, [0, 1], [0, u, 2 * u])":        1,
		"step(u, [0, 1], [0, u, 2 * u - 1])":    0,
		"if(t < 0.5, u, 2 * u)":                 0,
		"if(u > 0 and u < 1, u * (1 - u), 0)":   0,
		"if(u > 0 and u < 1, u * (1.1 - u), 0)": 1,
	} {
		m := rewrite.Classify(withCost(t, lagrange), true)
		if got := len(m.Choices(m.Lagrange)); got != want {
			t.Errorf("%s has %d choices, want %d", lagrange, got, want)
		}
	}
}

func TestTelescopeKeepsEveryValue(t *testing.T) {
	for _, lagrange := range []string{
		"step(u, [-1, 0, 1], [3, u, 2 * u, 5 - u])",
		"if(u >= 1, 2, if(u > 0, u, -1)) + x^2",
		"2 * if(t < 0.5, step(u, [0, 1], [0, 1, u]), if(u > 1, 3 * u, x))",
		"if(u > 0, u^2, 0) + if(u - x <= 1, 1, u)",
	} {
		written := rewrite.Classify(withCost(t, lagrange), true)
		m := rewrite.Telescope(written)
		for i := range 2 * 3 * 9 { // these hit every edge
			at := []float64{float64(i%2) / 2, float64(i/2%3 - 1), float64(i/6)/2 - 2}
			fixture.Within(t, fmt.Sprint(lagrange, " at ", at), fixture.At(m, m.Lagrange, at...), fixture.At(written, written.Lagrange, at...), 1e-12)
		}
	}
}

func TestLateTimeIsCountedFromTheStart(t *testing.T) {
	const start = 1.7e9
	s := fixture.Line("")
	s.Start, s.Phases[0].End, s.Lagrange = start, start+1, fixture.Running("if(t < 1700000000.25, t - 1700000000, 7)")
	m := rewrite.FromStart(fixture.Prepared(t, s))
	if m.Origin != start || m.Start != 0 || m.Last().End != 1 {
		t.Fatalf("the time runs from %v + %v to %v", m.Origin, m.Start, m.Last().End)
	}
	fixture.Within(t, "the cost just after the start", fixture.At(m, m.Lagrange, 1e-12), 1e-12, 0)
	fixture.Within(t, "the cost on the edge", fixture.At(m, m.Lagrange, 0.25), 7, 0)
}

func TestPeakHarmsOnlyIfNothingRewardsIt(t *testing.T) {
	for mayer, want := range map[string]bool{
		"3 * floor(peak(u))":                     true,
		"step(peak(u), [0, 1], [0, 2, 5])":       true,
		"step(peak(u), [0, 1], [0, 2, 1])":       false,
		"step(peak(u), [1], [0, 1 + 2*peak(u)])": true,
		"-peak(u)":                               false,
		"(peak(u) - 1)^2":                        false,
	} {
		m := fixture.Prepared(t, fixture.Line(mayer))
		if got := rewrite.Harms(m, []interval.Interval{{Lo: -2, Hi: 2}, interval.Point(1)}, m.Readings[0].Node); got != want {
			t.Errorf("%s: harms is %v", mayer, got)
		}
	}
}
