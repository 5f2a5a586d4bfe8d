package course_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// timed is [fixture.Line] with the times S and T, and perhaps a constraint.
func timed(mayer, rule string) *model.Source {
	s := fixture.Line(mayer)
	for _, name := range []string{"S", "T"} {
		s.Parameters = append(s.Parameters, model.Parameter{Variable: fixture.Variable(name, 0, 1)})
	}
	if rule != "" {
		s.Point = []model.PointRule{{Name: "the rule", Score: model.Score{Formula: fixture.Formula(rule)}}}
	}
	return s
}

func TestOnlyAChosenTimeMakesACourseOfOneState(t *testing.T) {
	for mayer, want := range map[string]bool{"-(x(T) >= 1)": true, "least(x)": true, "-(x(0.5) >= T)": false, "peak(x)": false} {
		if got := course.Accept(fixture.Prepared(t, timed(mayer, ""))) != nil; got != want {
			t.Errorf("%s is a course: %v", mayer, got)
		}
	}
}

// To go 0.2 one way and then 0.3 the other costs 0.5^2, and the other order 0.4^2.
func TestTheOrderIsChosenUnlessItIsGiven(t *testing.T) {
	for rule, want := range map[string]float64{"": 0.16 - 2, "S <= T": 0.25 - 2} {
		s := timed("-(x(S) >= 0.2) - (x(T) <= -0.1)", rule)
		r := fixture.Must(drive.Solve(t.Context(), fixture.Job(t, s)))(t)
		if fixture.Within(t, "the cost under "+rule, r.Cost, want, 1e-5); len(r.Passings) != 2 || (r.Passings[0].Name == "S") != (rule != "") {
			t.Errorf("under %q the passings are %v", rule, r.Passings)
		}
	}
}

func TestAMissedTargetReopensIfThatCostsNothing(t *testing.T) {
	for name, c := range map[string]struct {
		mayer, rule string
		x           float64
		want        bool
	}{
		"a miss":                  {"-(x(S) >= 1)", "", 0.9, true},
		"a hit":                   {"-(x(S) >= 1)", "", 1.1, false},
		"a time that is charged":  {"S - (x(S) >= 1)", "", 0.9, false},
		"a bonus that falls":      {"-if(x(S) >= 1, 2 - S, 0)", "", 0.9, true},
		"a later one in the way":  {"-(x(S) >= 1)", "S <= T - 0.4", 0.9, false},
		"a later one that is far": {"-(x(S) >= 1)", "S <= T - 0.2", 0.9, true},
	} {
		p := course.Accept(fixture.Prepared(t, timed(c.mayer, c.rule)))
		then := course.Overdue{Inputs: []float64{0.25, c.x, 0.25, 0.8, math.NaN(), 0, 1}}
		if got := p.Reopens(then, 0.5, []float64{0.25, 0.8}, []float64{1}); got != c.want {
			t.Errorf("%s reopens: %v", name, got)
		}
	}
}
