package ocp_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

func (r tankRun) peak(from, to int, f func(k int) float64) float64 {
	peak := math.Inf(-1)
	for k := from; k < min(to, len(r.u)); k++ {
		peak = max(peak, f(k))
	}
	return peak
}

func TestHorizonScoresAgainstEnumeration(t *testing.T) {
	checkTanks(t, map[string]func(m *tank){
		"integral_tiers": func(m *tank) {
			m.scored("0.2 * ceil(integral(x / unit, s + h, s + 3 * h) / 0.37) + 0.1 * integral(x) / unit", func(r tankRun) float64 {
				return 0.2*math.Ceil((r.area[3]-r.area[1])/0.37) + 0.1*r.area[m.Intervals]
			})
		},
		"integral_on_an_edge": func(m *tank) {
			m.allow(0, 1)
			m.scored("-0.7 * (integral(u) >= 2.999999 * h)", func(r tankRun) float64 {
				sum := 0.0
				for _, u := range r.u {
					sum += u[0]
				}
				return -0.7 * min(1, math.Floor(sum/3))
			})
		},
		"peak_state": func(m *tank) { m.scored("peak(x) / unit", func(r tankRun) float64 { return slices.Max(r.y) }) },
		"peak_tiers": func(m *tank) {
			m.scored("0.3 * ceil(peak(x / unit, s + h, s + 3 * h) / 0.37)", func(r tankRun) float64 { return 0.3 * math.Ceil(slices.Max(r.y[1:4])/0.37) })
		},
		"peak_reward": func(m *tank) { m.scored("-peak(x) / unit", func(r tankRun) float64 { return -slices.Max(r.y) }) },
		"peak_held": func(m *tank) {
			m.allow(0, 0.5, 1.5)
			m.scored("0.5 * peak(u + price(t), s + h, s + 4 * h)", func(r tankRun) float64 {
				return 0.5 * r.peak(1, 4, func(k int) float64 { return r.u[k][0] + m.prices[k] })
			})
		},
		"peak_control_tiers": func(m *tank) {
			m.allow(0, 1, 2)
			m.scored("0.1 * ceil(peak(u))", func(r tankRun) float64 { return 0.1 * r.peak(0, len(r.u), func(k int) float64 { return r.u[k][0] }) })
		},
		"control_at": func(m *tank) {
			m.allow(0, 0.5, 1.5)
			m.scored("(u(s + h) - 0.6)^2 - 0.3 * u(tf)", func(r tankRun) float64 { return (r.u[1][0]-0.6)*(r.u[1][0]-0.6) - 0.3*r.u[len(r.u)-1][0] })
		},
		"control_at_an_edge": func(m *tank) {
			m.allow(0, 0.5, 1.5)
			m.scored("-2 * (u(s + h) >= 1.5) + (u(tf) > 0)", func(r tankRun) float64 {
				return -2*math.Floor(r.u[1][0]/1.5) + math.Ceil(r.u[len(r.u)-1][0]/2)
			})
		},
	})
}

// integrator is the model x' = rate from 0. The time, the control and the cost are keys, and more is whole tables.
func integrator(time, rate, control, cost, more string) string {
	return fmt.Sprintf("[time]\n%s\n[states]\nx = { rate = %q, initial = 0 }\n[controls]\nu = { %s }\n[cost]\n%s\n%s\n", time, rate, control, cost, more)
}

const (
	fourSteps = "end = 4\nintervals = 4"
	freeSteps = "end = { min = 0.5, max = 10, guess = 3 }\nintervals = 4"
	onOff     = "values = [0, 1]"
	anyShare  = "min = 0, max = 1"
)

func TestHorizonClosedForms(t *testing.T) {
	point := func(formula string) string { return fmt.Sprintf("[constraints]\npoint = [%q]", formula) }
	path := func(formula string) string { return fmt.Sprintf("[constraints]\npath = [%q]", formula) }
	mayer := func(formula string) string { return fmt.Sprintf("mayer = %q", formula) }
	for _, c := range []struct {
		name, time, rate, control, cost, more string
		want                                  float64
	}{
		{"level_peak", fourSteps, "u", anyShare, mayer("peak(u)"), point("x(4) == 2"), 0.5},
		{"tiered_peak", fourSteps, "u", "min = 0, max = 3", mayer("ceil(peak(u)) + (x(4) - 4.4)^2"), "", 1.16},
		{"between_nodes", fourSteps, "u", anyShare, mayer("integral(u, 0.5, 1.25) - 0.5 * x(4)"), "", -1.625},
		{"empty_integral", fourSteps, "u", anyShare, mayer("integral(u, 1, 1) - x(4)"), "", -4},
		{"constant_integral", fourSteps, "u", anyShare, mayer("integral(2) + integral(0) + peak(3) + peak(t) - x(4)"), "", 11},
		{"slew", fourSteps, "u", "min = 0, max = 1, slew = 0.3, initial = 0", mayer("-x(4)"), "", -2.8},
		{"free_end", freeSteps, "u", "values = [0, 1, 2]", mayer("tf + 0.1 * starts(u)"), point("x(tf) == 3"), 1.6},
		{"free_end_effort", freeSteps, "u", "values = [1, 3]", mayer("tf + integral(u^2)"), point("x(tf) == 3"), 6},
		{"free_end_peak", freeSteps, "u", "min = 0, max = 5", mayer("tf + peak(u)"), point("x(tf) == 4"), 4},
		{"rewarded_switches", fourSteps, "u", onOff, mayer("-switches(u)"), "", -4},
		{"switch_tiers", fourSteps, "u", onOff, mayer("5 * (switches(u) > 1) + (x(1) - 1)^2 + (x(4) - 1)^2"), "", 1},
		{"switches_equal", fourSteps, "u", onOff, mayer("x(4)"), point("switches(u) == 3"), 2},
		{"whole_integral", fourSteps, "u", onOff, mayer("ceil(integral(u)) + (x(4) - 2.4)^2"), "", 2.16},
		{"whole_reward", fourSteps, "u", onOff, mayer("-2 * floor(x(4)) + x(4)"), "", -4},
		{"strict_edge", fourSteps, "u", onOff, mayer("-5 * (x(4) > 2) + x(4)"), "", -2},
		{"closed_edge", fourSteps, "u", onOff, mayer("-5 * (x(4) >= 2) + x(4)"), "", -3},
		{"control_equals", fourSteps, "u", "values = [0, 1, 3]", mayer("x(4)"), point("u(1) == 1"), 1},
		{"final_equality", fourSteps, "u", "values = [0, 1, 3]", mayer("integral(u^2)"), point("x(4) == 5"), 11},
		{"reciprocal", fourSteps, "1 / u", "values = [-1, 2]", mayer("(x(4) - 0.4)^2"), "", 0.01},
		{"root", fourSteps, "sqrt(u)", "values = [0, 1, 4]", mayer("(x(4) - 2.9)^2"), "", 0.01},
		{"root_of_steps", fourSteps, "sqrt(u)", "min = 0, max = 4, step = 1", mayer("x(4)"), "", 0},
		{"kink_in_rate", fourSteps, "abs(u)", "min = -2, max = 2, step = 1", mayer("(x(4) - 2.9)^2"), "", 0.01},
		{"pole_between_values", fourSteps, "u", "values = [-1, 1]", `lagrange = "(1 + x^2) / u^2"`, "", 16.0 / 3},
		{"concave_cost", fourSteps, "u", "min = 0, max = 4, step = 1", `lagrange = "-(u - 1.9)^2"`, "", -17.64},
		{"tenths", fourSteps, "if(u >= 0.8, 1, 0)", "min = 0.7, max = 1.1, step = 0.1", mayer("integral(u) - x(4)"), "", -0.8},
		{"tenths_above", fourSteps, "if(u <= 0.3, u, 0)", "min = 0, max = 0.5, step = 0.1", mayer("-x(4)"), "", -1.2},
		{"many_steps", fourSteps, "u", "min = 0, max = 1000, step = 1", `lagrange = "(u - 333.3)^2"`, "", 0.36},
		{"nearly_even", fourSteps, "u", "values = [0, 1, 2, 4]", `lagrange = "(u - 3.1)^2"`, "", 3.24},
		{"off_or_high", fourSteps, "u", anyShare, mayer("(x(4) - 0.2)^2"), path("u <= 0 or u >= 0.5"), 0.04},
		{"or_of_and", fourSteps, "u", "min = 0, max = 3", `lagrange = "(u - 1.4)^2"`, path("u <= 0.5 or (u >= 2 and u <= 2.5)"), 1.44},
		{"or_in_time", fourSteps, "u", anyShare, mayer("-x(4)"), path("t < 2 or u <= 0.5"), -3},
		{"floor_at_bound", fourSteps, "floor(u)", "min = 0, max = 2", mayer("-x(4)"), "", -8},
		{"ceil_at_bound", fourSteps, "ceil(u)", "min = 0, max = 2", mayer("x(4)"), "", 0},
		{"sign_zero", fourSteps, "sign(u)", anyShare, mayer("x(4)"), "", 0},
		{"fee_when_on", fourSteps, "u", "min = 0, max = 2", `lagrange = "u^2 + (u > 0)"`, point("x(4) == 2"), 4},
		{"jump_in_peak", fourSteps, "u", onOff, mayer("peak(if(u > 0, 3, 0)) - x(4)"), "", -1},
		{"parameter_alone", fourSteps, "u * n", anyShare, mayer("n + 10 * (x(4) - 9)^2"), "[parameters]\nn = { min = 1, max = 40, step = 1 }", 3},
		{"parameter_tier", fourSteps, "u", anyShare, mayer("n - 5 * (n > 2) + x(4)"), "[parameters]\nn = { min = 0, max = 6, step = 1 }", -2},
		{"one_value", fourSteps, "u", "values = [0.7]", mayer("x(4)"), "", 2.8},
		{"floor_reported", fourSteps, "floor(u)", "min = 0, max = 2", mayer("-x(4) + 0.1 * integral(u)"), "", -7.2},
		{"few_switches", fourSteps, "u", onOff, mayer("(x(1) - 1)^2 + (x(4) - 1)^2"), point("switches(u) <= 1"), 1},
		{"peak_on_an_edge", fourSteps, "u", "values = [0, 1, 2]", mayer("ceil(peak(u)) + (x(4) - 3)^2"), "", 1},
		{"starts_equal", fourSteps, "u", onOff, mayer("-x(4) - x(1)"), point("starts(u) == 2"), -4},
		{"dwell_outlasts", fourSteps, "u", "values = [0, 1], dwell = 9", mayer("-2 * x(1) + 0.4 * x(4)"), "", -0.4},
		{"integral_limit", fourSteps, "u", "values = [0, 1, 2]", mayer("-x(4)"), "[constraints]\nintegral = [\"u^2 <= 8\"]", -5},
	} {
		t.Run(c.name, func(t *testing.T) {
			text := integrator(c.time, c.rate, c.control, c.cost, c.more)
			t.Logf("\n# The right cost is %v.\n%s", c.want, text)
			s := converge(t, parse(t, text), nil)
			within(t, fmt.Sprintf("the %s cost of %v %v", s.Optimality, s.Controls, s.Parameters), s.Cost, c.want, 3e-4*max(1, math.Abs(c.want)))
			if s.Bound != nil && *s.Bound > c.want+3e-4*max(1, math.Abs(c.want)) {
				t.Errorf("the bound %v cuts off %v", *s.Bound, c.want)
			}
			if len(s.States) != 1 || len(s.Controls) != 1 {
				t.Fatalf("the solution shows %v and %v", s.States, s.Controls)
			}
			if c.name == "floor_reported" {
				within(t, fmt.Sprint("the floor of ", s.Controls[0].Values[0]), math.Floor(s.Controls[0].Values[0]), 2, 0)
			}
		})
	}
}

func TestBadChoicesAndScoresAreRefused(t *testing.T) {
	for _, c := range []struct{ name, control, mayer, word string }{
		{"no_values", "values = []", "x(4)", "values"},
		{"nan_value", "values = [0, nan]", "x(4)", "finite"},
		{"zero_step", "min = 0, max = 1, step = 0", "x(4)", "step"},
		{"open_step", "step = 1", "x(4)", "step"},
		{"crossed_step", "min = 3, max = 1, step = 1", "x(4)", "m"},
		{"lone_dwell", "dwell = 1", "x(4)", "dwell"},
		{"negative_slew", "slew = -1", "x(4)", "slew"},
		{"strange_initial", "values = [0, 1], initial = 0.5", "x(4)", "initial"},
		{"continuous_switches", anyShare, "switches(u)", "switches"},
		{"no_argument", onOff, "switches()", ""},
		{"two_arguments", onOff, "integral(u, 1)", "integral"},
		{"backwards", onOff, "peak(x, 3, 1)", "backwards"},
		{"past_the_end", onOff, "integral(u, 0, 9)", "9"},
		{"control_past_the_end", onOff, "u(9)", "9"},
		{"nested", onOff, "integral(peak(x))", "peak"},
		{"moving_time", onOff, "peak(x, 0, x(1))", "time"},
	} {
		t.Run(c.name, func(t *testing.T) {
			m, err := modelfile.Parse("model.toml", []byte(integrator(fourSteps, "u", c.control, fmt.Sprintf("mayer = %q", c.mayer), "")), nil)
			if err == nil {
				_, err = ocp.Solve(t.Context(), m.Problem, nil)
			}
			if t.Log(err); err == nil || !strings.Contains(err.Error(), c.word) || strings.Contains(err.Error(), "runtime error") {
				t.Errorf("the error is %v, and should speak of %q", err, c.word)
			}
		})
	}
}

func TestAControlAtATimeInACurvedScore(t *testing.T) {
	s := converge(t, model(t, "end = 1; intervals = 1", slider, "u = { min = -9, max = 9 }", `lagrange = "-u"; mayer = "u(0)^4 / 4"`), nil)
	if within(t, "the cost", s.Cost, -0.75, 1e-7); s.Warnings != nil {
		t.Errorf("warnings %q", s.Warnings)
	}
	s = converge(t, model(t, "end = 1; intervals = 2", `x = { rate = "z", initial = 0 }`, "u = {}", `lagrange = "z^2"; mayer = "-0.2 * z(0)";[define]; z = "asin(u / sqrt(1 + u^2))"`), nil)
	within(t, "the cost", s.Cost, -0.02, 1e-7)
}
