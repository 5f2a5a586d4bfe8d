package drive_test

import (
	"context"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

func TestRemedyAddsSubstepsForFastDynamics(t *testing.T) {
	s := fixture.Line("-x(tf)")
	s.Rates[0] = fixture.Running("10 * (u - x)")
	if r := fixture.Must(drive.Solve(t.Context(), fixture.Job(t, s)))(t); r.Status != status.Converged || r.IntegrationError > 1e-2 || r.Work.Solves < 2 {
		t.Errorf("it is %s with an error of %v after %d solves", r.Status, r.IntegrationError, r.Work.Solves)
	}
}

func TestFeasibleGuessOutlivesAnEndedContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, hasStates := range []bool{true, false} {
		job := fixture.Job(t, fixture.OnOff("if(0.7 < x(tf) < 0.8, -2, 0)"))
		if job.Guess = fixture.Path(1, 0, 1, 1); !hasStates {
			job.Guess.States[0] = nil
		}
		r := fixture.Must(drive.Solve(ctx, job))(t)
		if r.Status != status.Interrupted || !r.Feasible || r.Cost > 0.75-2 || r.Optimality != drive.Open {
			t.Errorf("it is %s and %s at %v, feasible: %v", r.Status, r.Optimality, r.Cost, r.Feasible)
		}
	}
}

func TestNothingFeasibleNamesTheConstraint(t *testing.T) {
	for _, rule := range []string{"x(tf) >= 1.5", "0.3 <= x(tf) <= 0.4", "floor(x(tf)) >= 2"} {
		s := fixture.OnOff("")
		s.Point = []model.PointRule{{Name: "the delivery", Score: model.Score{Formula: fixture.Formula(rule)}}}
		if r := fixture.Must(drive.Solve(t.Context(), fixture.Job(t, s)))(t); r.Status != status.Infeasible || !strings.Contains(r.Message, "the delivery") {
			t.Errorf("%s: it is %s: %s", rule, r.Status, r.Message)
		}
	}
}

func TestSessionFollowsItsConstants(t *testing.T) {
	s := fixture.Line("-prize * x(tf)")
	s.Constants = []model.Constant{{Name: "prize", Value: 1}}
	session := fixture.Must(drive.NewSession(fixture.Job(t, s)))(t)
	for _, prize := range []float64{1, 3, -2} {
		if !session.Turn(0, prize) {
			t.Fatal("the constant needs another session")
		}
		fixture.Within(t, "the cost", fixture.Must(session.Solve(t.Context()))(t).Cost, -prize*prize/4, 1e-7)
	}
}
