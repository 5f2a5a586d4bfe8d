package recursion_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// tank is x' = u on 20 intervals, with u from -2 to 2, and x from 0 to 1 in one unit of time.
func tank(lagrange, mayer string, edits ...func(*model.Source)) *model.Source {
	s := fixture.Line(mayer)
	s.Intervals, s.Lagrange, s.States[0].Final = 20, fixture.Running(lagrange), 1
	for _, edit := range edits {
		edit(s)
	}
	return s
}

func withState(name, rate string) func(*model.Source) {
	return func(s *model.Source) {
		x := fixture.Variable(name, math.Inf(-1), math.Inf(1))
		x.Initial = 0
		s.States, s.Rates = append(s.States, x), append(s.Rates, fixture.Running(rate))
	}
}

func solve(t *testing.T, s *model.Source) recursion.Outcome {
	t.Helper()
	return fixture.Must(fixture.Must(recursion.Accept(fixture.Prepared(t, s)))(t).Solve(t.Context(), recursion.Options{}))(t)
}

// The tank is filled at full rate in half the time, so it pays half the fee.
func TestEachSpellingOfAFeeIsProved(t *testing.T) {
	for name, s := range map[string]*model.Source{
		"a condition":  tank("3 * (u > 0) + abs(u)", "0"),
		"if":           tank("if(u <= 0, -u, 3 + u)", "0"),
		"step":         tank("step(-u, [0], [3, 0]) + max(u, -u)", "0"),
		"ceil":         tank("3 * max(0, ceil(u / 2)) + abs(u)", "0"),
		"a cost state": tank("abs(u)", "paid(1)", withState("paid", "3 * (u > 0)")),
		"an integral":  tank("0", "integral(3 * (u > 0) + abs(u))"),
	} {
		o := solve(t, s)
		if fixture.Within(t, name, o.Cost(), 2.5, 1e-6); !o.Proved() || o.Bound > 2.5+1e-12 {
			t.Errorf("%s: the bound is %g", name, o.Bound)
		}
	}
}

// On for a share s of the time, it costs s + 1/s * 1/4, so the best is half.
func TestAConvexCostHasAValidBound(t *testing.T) {
	o := solve(t, tank("(u > 0) + u^2 / 4", "0"))
	if fixture.Within(t, "the cost", o.Cost(), 1, 2e-3); o.Bound > 1 || o.Bound < 0.99 {
		t.Errorf("the bound is %g", o.Bound)
	}
}

func TestNonlinearDynamicsHaveNoBound(t *testing.T) {
	o := solve(t, tank("u > 0", "0", func(s *model.Source) {
		s.Rates[0], s.States[0].Lower, s.States[0].Upper = fixture.Running("u * (1 - x^2 / 4)"), 0, 1.5
	}))
	// At full rate it takes atanh(1/2) = 0.549.
	if fixture.Within(t, "the cost", o.Cost(), 0.55, 1e-9); o.Proved() || !math.IsInf(o.Bound, -1) {
		t.Errorf("the bound is %g", o.Bound)
	}
}

func TestWithoutAScheduleTheNearestIsAudited(t *testing.T) {
	o := solve(t, tank("u > 0", "0", func(s *model.Source) { s.States[0].Final = 2.5 }))
	if o.Feasible() || !math.IsInf(o.Bound, 1) || !strings.Contains(o.Audit.Violation.Where(), "x") {
		t.Errorf("the bound is %g, and the worst violation is in %s", o.Bound, o.Audit.Violation.Where())
	}
}

func TestARefusalGivesItsReason(t *testing.T) {
	for reason, s := range map[string]*model.Source{
		"nothing to choose":   tank("abs(u)", "0"),
		"both x and y":        tank("u > 0", "y(1)", withState("y", "x - y")),
		"cross a jump within": tank("x > 0.5", "0"),
		"p is continuous":     tank("u > p", "0", func(s *model.Source) { s.Parameters = []model.Parameter{{Variable: fixture.Variable("p", 0, 1)}} }),
	} {
		if _, err := recursion.Accept(fixture.Prepared(t, s)); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%v, want %q", err, reason)
		}
	}
}

func TestACancelledSolveClaimsNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p := fixture.Must(recursion.Accept(fixture.Prepared(t, tank("u > 0", "0", func(s *model.Source) { s.Intervals = 5000 }))))(t)
	if o, err := p.Solve(ctx, recursion.Options{}); err == nil || o.Proved() || !math.IsInf(o.Bound, -1) {
		t.Errorf("the error is %v, and the bound %g", err, o.Bound)
	}
}
