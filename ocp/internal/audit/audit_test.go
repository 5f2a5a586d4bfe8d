package audit_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// check audits a trajectory of four intervals, whose readings all take the whole horizon or its end.
func check(t *testing.T, s *model.Source, tr *model.Trajectory, cost float64) *audit.Report {
	t.Helper()
	m, claim := fixture.Prepared(t, s), audit.Claim{Cost: cost, Tolerance: 1e-9}
	for _, r := range m.Readings {
		if claim.Stations = append(claim.Stations, [2]int{0, 4}); r.Kind == model.At {
			claim.Stations[len(claim.Stations)-1][0] = 4
		}
	}
	return audit.New(m, 1, 4).Check(tr, claim)
}

func TestCostsAreThoseOfTheFormulasAsWritten(t *testing.T) {
	s := fixture.OnOff("100 * starts(u) + 10 * switches(u) + peak(x) + integral(u) / 10 + 1000 * u(tf)")
	s.Lagrange = fixture.Running("if(u > 0, 3, 1)")
	r := check(t, s, fixture.Path(1, 0, 1, 0), math.NaN())
	if !r.Passed() {
		t.Error("it fails at ", r.Violation.Where())
	}
	fixture.Within(t, "the Mayer cost", r.Mayer, 240.55, 1e-12)
	fixture.Within(t, "the running cost", r.Lagrange, 2, 1e-12)
}

func TestEachKindOfFaultIsNamed(t *testing.T) {
	rule := func(text string) []model.Rule { return []model.Rule{{Formula: fixture.Formula(text)}} }
	for want, spoil := range map[string]func(*model.Source, *model.Trajectory){
		"the dynamics of x at t = 0.75": func(_ *model.Source, tr *model.Trajectory) { tr.States[0][4] += 1e-4 },
		"the final value of x":          func(s *model.Source, _ *model.Trajectory) { s.States[0].Final = 0.6 },
		"the bounds of x":               func(s *model.Source, _ *model.Trajectory) { s.States[0].Upper = 0.4 },
		"the values of u at t = 0.25":   func(s *model.Source, _ *model.Trajectory) { s.Controls[0].Values = []float64{-2, 0, 2} },
		"the slew of u at t = 0.25":     func(s *model.Source, _ *model.Trajectory) { s.Controls[0].Slew = []float64{3} },
		"the dwell of u at t = 0.75": func(s *model.Source, _ *model.Trajectory) {
			s.Controls[0].Values, s.Controls[0].Dwell = []float64{0, 1}, [][]float64{{0.6, 0.6}}
		},
		"the longest stay of u at t = 0.5": func(s *model.Source, _ *model.Trajectory) {
			s.Controls[0].Values, s.Controls[0].Longest = []float64{0, 1}, []float64{0.25, 0.4}
		},
		"the previous value of u at t = 0.75": func(s *model.Source, tr *model.Trajectory) {
			s.Lagrange, tr.Controls = fixture.Running("previous(u)"), append(tr.Controls, []float64{0, 0, 1, 0})
		},
		"step(u, [0.5], [0, 7.5]) <= 3 at t = 0.25": func(s *model.Source, _ *model.Trajectory) { s.Path = rule("step(u, [0.5], [0, 7.5]) <= 3") },
		"u <= 0 or u >= 1.5 at t = 0.25":            func(s *model.Source, _ *model.Trajectory) { s.Path = rule("u <= 0 or u >= 1.5") },
		"u <= 0.4":                                  func(s *model.Source, _ *model.Trajectory) { s.Integral = rule("u <= 0.4") },
		"peak(u) <= 0.5": func(s *model.Source, _ *model.Trajectory) {
			s.Point = []model.PointRule{{Score: model.Score{Formula: fixture.Formula("peak(u) <= 0.5")}}}
		},
	} {
		s, tr := fixture.Line(""), fixture.Path(0, 1, 1, 0)
		spoil(s, tr)
		if r := check(t, s, tr, math.NaN()); r.Passed() || r.Violation.Where() != want {
			t.Errorf("the worst is %q, off by %v; want %q", r.Violation.Where(), r.Violation.Amount, want)
		}
	}
}

func TestOnlyRoundingIsForgivenAtAnEdge(t *testing.T) {
	for short, want := range map[float64]float64{0: -5, 1e-13: -5, 1e-5: 0} {
		u := 1 - short
		r := check(t, fixture.Line("if(x(tf) >= 1, -5, 0)"), fixture.Path(u, u, u, u), u*u-5)
		fixture.Within(t, fmt.Sprint("the score, when short by ", short), r.Mayer, want, 0)
	}
}

func TestGuessJustInsideAnEdgeKeepsItsScore(t *testing.T) {
	u := 1 - 1e-9
	fixture.Within(t, "the score", check(t, fixture.Line("floor(x(tf))"), fixture.Path(u, u, u, u), math.NaN()).Mayer, 0, 0)
}
