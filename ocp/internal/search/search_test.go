package search_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// trialAt solves with x(tf) held at a value.
func trialAt(t *testing.T, task *search.Task, x float64) *search.Trial {
	t.Helper()
	row := shooting.Constraint{Node: task.Score.Model.Samples[0].Node, Lower: x, Upper: x}
	return task.Judge.Measure(task.Inner.Solve(t.Context(), shooting.Objective{Rows: []shooting.Constraint{row}}, nil, task.Inner.Guess()))
}

func TestJudgeKeepsTheBestFeasibleTrial(t *testing.T) {
	task, _ := fixture.Task(t, fixture.Problem(t, fixture.Line("-3 * floor(x(tf))"), method.Default))
	for _, x := range []float64{0.5, 1.5, 3, 1.9} { // 3 is out of reach
		task.Judge.Offer(trialAt(t, task, x))
	}
	fixture.Within(t, "the best cost", task.Judge.BestCost(), 2.25-3, 1e-7)
	if history := task.Judge.Record().History; len(history) != 2 {
		t.Errorf("the history is %v", history)
	}
}

func TestProofIsAShareOfWhatTheUnknownsChange(t *testing.T) {
	for _, constant := range []string{"0", "1e7"} {
		task, _ := fixture.Task(t, fixture.Problem(t, fixture.Line(constant+" + 3 * floor(x(tf))"), method.Default))
		judge := task.Judge
		judge.Offer(trialAt(t, task, 0.1))
		if judge.Bound(judge.BestCost() - 2e-6); judge.Proved() || judge.Allowed() > 1.1e-6 {
			t.Errorf("beside %s, a gap of %v is allowed on a cost of 0.01", constant, judge.Allowed())
		}
		if judge.Bound(judge.BestCost() - 1e-7); !judge.Proved() {
			t.Errorf("beside %s, a bound of %v does not prove %v", constant, judge.Least(), judge.BestCost())
		}
	}
}

func TestTrialMustKeepItsMargin(t *testing.T) {
	task, _ := fixture.Task(t, fixture.Problem(t, fixture.Line("-3 * floor(x(tf))"), method.Default))
	task.Margin = 0.2
	for x, keeps := range map[float64]bool{1.1: false, 1.3: true} {
		trial := trialAt(t, task, x)
		if _, breach := task.Judge.Confirm(t.Context(), trial); (breach == nil) != keeps || math.IsInf(trial.Cost, 1) == keeps {
			t.Errorf("at %v the breach is %v, and the cost %v", x, breach, trial.Cost)
		}
	}
}
