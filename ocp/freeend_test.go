package ocp_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// With x(2) = 1 and x(tf) = 3, the cost is 1/2 + 4/(tf-2) + tf, which is least at tf = 4.
// Without x(2) it is 9/tf + tf, whose minimum at 3 is out of reach if x(4) is read.
func TestAFixedTimeUnderAFreeEnd(t *testing.T) {
	for _, c := range []struct {
		point       string
		guess, cost float64
		held        bool
	}{{"x(2) == 1", 2, 6.5, false}, {"x(2) == 1", 5, 6.5, false}, {"x(4) <= 9", 5, 6.25, true}} {
		s, err := ocp.Solve(t.Context(), ocp.Problem{
			End: c.guess, FreeEnd: &ocp.Range{Min: new(1.0), Max: new(9.0)},
			States:          []ocp.State{{Name: "x", Rate: "u", Initial: new(0.0), Final: new(3.0)}},
			Controls:        []ocp.Control{{Name: "u"}},
			LagrangeFormula: "u^2 + 1",
			Point:           []ocp.PointConstraint{{Formula: c.point}},
		}, nil)
		if err != nil {
			t.Fatal(err)
		}
		held := slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, "is held at 4 ") })
		if s.Status != ocp.Converged || math.Abs(s.Cost-c.cost) > 1e-5 || held != c.held {
			t.Errorf("%+v: %s with %v, and warnings %q", c, s.Status, s.Cost, s.Warnings)
		}
	}
}
