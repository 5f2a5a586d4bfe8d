package ocp_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

const plateauTouched = "touched but not entered"

// plateauLine has x' = u from 0, so that a move by d in unit time costs d².
func plateauLine(end int, mayer string) ocp.Problem {
	return ocp.Problem{
		End: float64(end), Intervals: 2 * end, LagrangeFormula: "u^2",
		States:   []ocp.State{{Name: "x", Rate: "u", Initial: new(0.0)}},
		Controls: []ocp.Control{{Name: "u"}},
		Mayer:    ocp.Mayer{Formula: mayer},
	}
}

func plateauSum(n int, term func(k int) string) string {
	var terms []string
	for k := 1; k <= n; k++ {
		terms = append(terms, term(k))
	}
	return strings.Join(terms, " + ")
}

func TestAwkwardMayerCostsMatchClosedForms(t *testing.T) {
	lagrange := func(text string) func(*ocp.Problem) {
		return func(p *ocp.Problem) {
			p.LagrangeFormula, p.Controls[0].Min, p.Controls[0].Max = text, new(-2.5), new(2.5)
		}
	}
	// Bonus k needs a move of 1 in the k-th unit of time, which costs 1.
	bonus := func(k int) string {
		return fmt.Sprintf("if(x(%d) - x(%d) >= 1, %v, 0)", k, k-1, []float64{-1.3, -0.7}[k%2])
	}
	for _, c := range []struct {
		name    string
		end     int
		mayer   string
		change  func(*ocp.Problem)
		optimum float64
		solves  int
	}{
		{"convex staircase", 1, "ceil(40 * x(1)) / 4", nil, -25, 15},
		{"twelve bonuses", 12, plateauSum(12, bonus), nil, -1.8, 800},
		{"twenty kinks", 20, plateauSum(20, func(k int) string { return fmt.Sprintf("3 * abs(x(%d) - x(%d) - 1)", k, k-1) }), nil, 20, 2},
		{"hinges", 2, "max(0, 1 - x(1)) - 3 * min(x(2) - x(1), 1)", nil, 0.75 - 2, 2},
		{"fine steps at three times", 3, "(floor(1000 * x(1)) - 2 * floor(1000 * x(2)) + 3 * ceil(1000 * x(3))) / 1000", nil, -3.501, 150},
		{"far prize", 1, "if(floor(x(1)) >= 300, -100000, 0)", nil, -10000, 30},
		{"one step singled out", 1, "if(floor(x(1)) >= 2 and floor(x(1)) <= 2, -5, 0)", nil, -1, 15},
		{"sign that dwells at zero", 1, "3 * abs(sign(floor(x(1) - 1)))", nil, 1, 15},
		{"sign of a hinge", 1, "3 * sign(max(0, 1 - x(1)))", nil, 1, 15},
		{"parallel branches", 1, "3 * abs(floor(min(x(1) - 1.059, x(1) + 0.903)))", nil, 1.059 * 1.059, 15},
		{"overage", 1, "2 * ceil(max(0, 1.5 - x(1)))", nil, 2.25, 15},
		{"undefined at the start", 1, "-5 * floor(sqrt(x(1) - 1))", nil, -1, 60},
		{"guarded logarithm", 1, "if(x(1) > 1, -4 * log(x(1)) - 1, 0)", nil, 1 - 2*math.Log(2), 15},
		{"infinite at the start", 1, "6 / floor(abs(x(1)))", nil, 7, 30},
		{"infinite below", 1, "-8 * log(max(0, floor(x(1))))", nil, 4 - 8*math.Log(2), 40},
		{"no running cost", 1, "-floor(x(1))", lagrange(""), -2, 30},
		{"tiny running cost", 1, "-floor(x(1))", lagrange("1e-9 * u^2"), -2, 30},
		{"huge jumps", 1, "-1e9 * floor(x(1))", lagrange("u^2"), -2e9 + 4, 30},
		{"smooth part is least at nothing", 1, "if(x(1) >= 1, -2, 0)", func(p *ocp.Problem) {
			p.Controls[0].Min, p.Controls[0].Guess = new(0.0), func(_, _ float64) float64 { return 1 }
		}, -1, 10},
		{"smooth part is unbounded", 1, "-x(1) + floor(abs(x(1)))^2 / 4", func(p *ocp.Problem) { p.LagrangeFormula = "" }, -2, 80},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := plateauLine(c.end, c.mayer)
			if c.change != nil {
				c.change(&p)
			}
			s := plateauSolve(t, p, &ocp.Settings{MaxSolves: c.solves})
			plateauCheckOptimum(t, s, c.optimum)
			openLoopCheck(t, p, s)
		})
	}
}

func TestThresholdOnABoundIsEarnedUnlessStrict(t *testing.T) {
	for _, bound := range []float64{0.3, 1, 100} {
		for condition, gain := range map[string]float64{"x(1) >= %v": 2, "floor(x(1) / %v) >= 1": 2, "x(1) > %v": 0} {
			t.Run(fmt.Sprintf(condition, bound), func(t *testing.T) {
				p := plateauLine(1, fmt.Sprintf("if("+condition+", %v, 0)", bound, -3*bound*bound))
				p.States[0].Max = new(bound)
				s := plateauSolve(t, p, nil)
				plateauCheckOptimum(t, s, -gain*bound*bound)
				openLoopCheck(t, p, s)
			})
		}
	}
}

func TestPlateauWithoutWidthIsPointedOut(t *testing.T) {
	for _, mayer := range []string{"3 * ceil(abs(x(1) - 0.7))", "3 * abs(sign(x(1) - 0.7))", "3 * ceil(hypot(x(1) - 0.7, x(0.5) - 0.35))"} {
		p := plateauLine(1, mayer)
		s := plateauSolve(t, p, nil)
		if s.Mayer != 3 || s.Optimality != ocp.Open || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], plateauTouched) {
			t.Errorf("%s: the cost is %v and %s, with the warnings %q", mayer, s.Cost, s.Optimality, s.Warnings)
		}
		openLoopCheck(t, p, s)
	}
}

func TestControlStandsOnAPlateauWithoutWidth(t *testing.T) {
	for _, mayer := range []string{"3 * ceil(abs(u(0.5) - 0.7))", "3 * ceil(abs(peak(u) - 0.7))"} {
		p := plateauLine(1, mayer)
		p.Intervals = 4
		s := plateauSolve(t, p, nil)
		if s.Mayer != 0 || slices.Max(s.Controls[0].Values) != 0.7 {
			t.Errorf("%s: the Mayer cost is %v under %v", mayer, s.Mayer, s.Controls[0].Values)
		}
		within(t, "the effort", s.Lagrange, 0.49/4, 1e-8)
	}
}
