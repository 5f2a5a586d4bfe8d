package labels_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
	"github.com/plateau-opt/plateau/ocp/internal/method/labels"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

func sweep(t *testing.T, s *model.Source, with labels.Settings) (labels.Found, *answer.Judge) {
	t.Helper()
	f := fixture.Must(frame.Lay(fixture.Prepared(t, s)))(t)
	return labels.New(f).Sweep(t.Context(), f.Blank(), with).Found[0], answer.NewJudge(f)
}

// A sweep that is wide enough loses nothing, whatever the rules and the score read.
func TestAWideSweepAgreesWithEnumeration(t *testing.T) {
	const stages = 10
	for name, edit := range map[string]func(*model.Source){
		"a dwell":        func(s *model.Source) { s.Controls[0].Dwell = [][]float64{{0.2, 0.3}} },
		"a longest stay": func(s *model.Source) { s.Controls[0].Longest = []float64{0.3, 0.2} },
		"counts":         func(s *model.Source) { s.Mayer.Formula = fixture.Formula("0.1 * starts(u) + (switches(u) < 5)") },
		"two times":      func(s *model.Source) { s.Mayer.Formula = fixture.Formula("9 * (x(0.9) - 2 * x(0.3))^2 + u(0.5)") },
		"a peak": func(s *model.Source) {
			s.Mayer.Formula = fixture.Formula("3 * peak(x, 0.2, 0.6) + integral(u * t, 0, 0.5)")
		},
		"previous": func(s *model.Source) { s.Lagrange = fixture.Running("u * previous(u) - u * (1 + x)") },
		"constraints": func(s *model.Source) {
			s.Path, s.Integral = []model.Rule{{Formula: fixture.Formula("x <= 0.1 + t / 4")}}, []model.Rule{{Formula: fixture.Formula("u * t <= 0.17")}}
		},
	} {
		s := fixture.OnOff("0")
		s.Intervals, s.Rates[0], s.Lagrange = stages, fixture.Running("u - x^2"), fixture.Running("u * sin(9 * t) - x")
		edit(s)
		found, judge := sweep(t, s, labels.Settings{Width: 2000})
		best := math.Inf(1)
		for bits := range 1 << stages {
			tr := judge.Blank()
			for k := range stages {
				tr.States[0], tr.Controls[0][k] = nil, float64(bits>>k&1)
			}
			if a := judge.Adopt(tr); a.Feasible() {
				best = min(best, a.Cost())
			}
		}
		fixture.Within(t, name, found.Cost, best, 1e-9)
		if a := judge.Adopt(found.Path); !a.Feasible() || math.Abs(a.Cost()-best) > 1e-9 {
			t.Errorf("%s: the audit has %v, and the worst violation in %s", name, a.Cost(), a.Audit.Violation.Where())
		}
	}
}

// The state earns most if it goes up at full rate until it just meets its bound, which takes a value within the range of the control.
func TestAContinuousControlJustMeetsABound(t *testing.T) {
	s := fixture.Line("0")
	s.Lagrange, s.States[0].Upper, s.Path = fixture.Running("-x"), 0.8, []model.Rule{{Formula: fixture.Formula("abs(u) <= 0 or u >= 1")}}
	if found, _ := sweep(t, s, labels.Settings{Width: 50}); found.Miss > 0 || math.Abs(found.Path.Controls[0][1]-1.2) > 1e-6 {
		t.Errorf("the controls are %v", found.Path.Controls)
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	s := fixture.OnOff("(x(1) - 0.3)^2")
	s.Intervals, s.Rates[0] = 150, fixture.Running("u * (1 + sin(40 * t)) - x^2")
	one, _ := sweep(t, s, labels.Settings{Width: 3000, Workers: 1})
	three, judge := sweep(t, s, labels.Settings{Width: 3000, Workers: 3})
	if !reflect.DeepEqual(one, three) || !judge.Adopt(three.Path).Feasible() {
		t.Errorf("one worker has %v, and three have %v", one.Cost, three.Cost)
	}
}
