package frame_test

import (
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
)

// With x' = u - x and u = 2, a stage of length h takes x from 0 to 2 (1 - exp(-h)), and the integral of x is 2 h less that.
func TestAStageFollowsTheDynamics(t *testing.T) {
	s := fixture.Line("0")
	s.Intervals, s.Rates[0], s.Lagrange = 20, fixture.Running("u - x"), fixture.Running("x")
	f := fixture.Must(frame.Lay(fixture.Prepared(t, s)))(t)
	tr := f.Blank()
	tr.Controls[0][3] = 2
	roots := []expr.ID{f.After[0], f.StageCost()}
	program := f.Graph.Program(f.StageInputs(), roots)
	f.Load(program.In(), tr, 3)
	program.Run()
	after := 2 * (1 - math.Exp(-0.05))
	fixture.Within(t, "the state", program.Out(0), after, 1e-8)
	fixture.Within(t, "the cost", program.Out(1), 0.1-after, 1e-8)
}

func TestAJumpWithinAStageIsRefused(t *testing.T) {
	s := fixture.Line("0")
	s.Lagrange = fixture.Running("x > 0.5")
	if _, err := frame.Lay(fixture.Prepared(t, s)); err == nil || !strings.Contains(err.Error(), "within an interval") {
		t.Errorf("the error is %v", err)
	}
}
