package answer_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
)

// With u = 1, x ends at 1. The constant of the cost earns the proof no room.
func TestAnAnswerIsMeasuredByWhatItCanChange(t *testing.T) {
	s := fixture.Line("1000 - 2 * (x(1) >= 0.75)")
	s.Intervals, s.Lagrange = 4, fixture.Running("u")
	j := answer.NewJudge(fixture.Must(frame.Lay(fixture.Prepared(t, s)))(t))
	tr := j.Blank()
	copy(tr.Controls[0], []float64{1, 1, 1, 1})
	if j.Examine(tr, audit.Claim{Cost: math.NaN()}).Feasible() {
		t.Error("a state that stands still has passed")
	}
	copy(tr.States[0], tr.Time)
	a := j.Examine(tr, audit.Claim{Cost: math.NaN()})
	fixture.Within(t, "the cost", a.Cost(), 999, 1e-12)
	fixture.Within(t, "the size", a.Size, 3, 1e-12)
	fixture.Within(t, "the distance to the jump", a.JumpDistance(), 0.25, 1e-12)
	if !a.Within(998.9998) || a.Within(998.999) || !math.IsInf(a.Vouch(999.1), -1) {
		t.Errorf("a proof may have a gap of %v", a.Allowed)
	}
	if o := (answer.Outcome{Answer: j.Idle()}); !o.Offer(a) || o.Offer(j.Idle()) {
		t.Error("the outcome has not kept the better answer")
	}
}
