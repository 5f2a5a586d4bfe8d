package ocp_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

const cart = `
[time]
end = 2
intervals = 20
[constants]
w = 1
[states]
x = { rate = "v", initial = 1 }
v = { rate = "u", initial = 0 }
[controls]
u = { min = -50, max = 50 }
[cost]
lagrange = "u^2 + w * x^2"
mayer = "10 * x(tf)^2"
`

// cartWith edits the cart by pairs of old and new text.
func cartWith(t *testing.T, edits ...string) ocp.Problem {
	t.Helper()
	return parse(t, strings.NewReplacer(edits...).Replace(cart))
}

func replanned(t *testing.T, s *ocp.Solver, r ocp.Report) *ocp.Answer {
	t.Helper()
	a, err := s.Replan(t.Context(), r)
	if err != nil || a.Status != ocp.Converged || !a.Fresh {
		t.Fatalf("at %v: %s: %s (%v)", r.Time, a.Status, a.Message, err)
	}
	return a
}

func at(time, x, v float64) ocp.Report {
	return ocp.Report{Time: time, States: map[string]float64{"x": x, "v": v}}
}

func agree(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

// With no disturbance, the rest of a best plan is the best plan for the rest.
func TestReplanObeysBellman(t *testing.T) {
	const mayer = `"10 * x(tf)^2"`
	for name, edits := range map[string][]string{
		"smooth":          nil,
		"maximize":        {`"u^2 + w * x^2"`, `"-u^2"`, mayer, `"-x(tf)^2"` + "\nsense = \"maximize\""},
		"time":            {"w * x^2", "(x - sin(3 * t))^2 * if(t < 0.9, 1, 4)"},
		"scored times":    {mayer, `"(x(0.6) - 2)^2 + 5 * (x(tf) - x(1.2) + x(0))^2 + (u(0.3) - 1)^2"`},
		"two blocks":      {mayer, `"9 * (x(1.2) - 2)^2 + 5 * x(tf)^2"`},
		"jumps":           {mayer, `"3 * (x(1) < 1.3) + 9 * ceil(abs(x(tf)) - 0.5)"`},
		"integral":        {mayer, `"(integral(x, 0.4, 1.5) - 2)^2 + integral(v^2)"`},
		"peak":            {mayer, `"10 * x(tf)^2 + peak(-u)"`},
		"integral limit":  {mayer, mayer + "\n[constraints]\nintegral = [\"v^2 <= 0.2\"]"},
		"point and path":  {mayer, mayer + "\n[constraints]\npoint = [\"x(0.8) == 0.9\"]\npath = [\"v + 0.1 * t >= -0.4\"]"},
		"slew":            {"max = 50", "max = 50, slew = 0.8, initial = 0"},
		"kink":            {"u^2 +", "u^2 + 0.3 * abs(u) +"},
		"parameter":       {"[controls]", "[parameters]\nq = {}\n[controls]", `rate = "u"`, `rate = "u + q"`, mayer, `"10 * x(tf)^2 + q^2"`},
		"algebraic":       {"[controls]", "[algebraic]\nz = { equation = \"z^3 + z == u\" }\n[controls]", `rate = "u"`, `rate = "z"`},
		"implicit":        {"intervals = 20", "intervals = 20\nintegrator = \"radau5\""},
		"discrete time":   {"intervals = 20", "intervals = 20\ndiscrete = true"},
		"free start":      {`"u", initial = 0`, `"u", min = -0.3`},
		"dwell, switches": {"min = -50, max = 50", "values = [-1, 0], dwell = 0.5, initial = 0", mayer, `"10 * x(tf)^2 + 0.05 * switches(u)"`},
	} {
		t.Run(name, func(t *testing.T) {
			s := planner(t, cartWith(t, edits...), nil)
			first := replanned(t, s, ocp.Report{}).Plan
			for _, now := range []float64{0.1, 0.2, 0.2, 0.5, 0.6, 0.7, 1.1, 1.3, 1.4, 1.9} {
				a := replanned(t, s, ocp.Report{Time: now})
				agree(t, "the total cost", a.Spent+a.Plan.Cost, first.Cost, 1e-4)
				agree(t, "the control", a.Apply[0].Value, first.ControlAt(now + 0.01)[0], 3e-3)
			}
		})
	}
}

func TestReplanMatchesAClosedForm(t *testing.T) {
	s := planner(t, cartWith(t, "w = 1", "w = 0", "initial = 1", "initial = 1, final = 0", "initial = 0", "initial = 0, final = 0",
		"intervals = 20", "intervals = 20\ncontrols = \"linear\""), nil)
	for _, r := range [][3]float64{{0, 1, 0}, {0.1, 1.1, -0.2}, {0.47, 0.7, -0.5}, {0.599, 0.7, -0.4}, {1.33, 0.3, -0.6}} {
		a, left, x, v := replanned(t, s, at(r[0], r[1], r[2])), 2-r[0], r[1], r[2]
		agree(t, "the cost", a.Plan.Cost, 12*x*x/(left*left*left)+12*x*v/(left*left)+4*v*v/left, 1e-6)
		agree(t, "the control", a.Apply[0].Value, -6*x/(left*left)-4*v/left, 1e-5)
	}
}

func TestReplanMatchesProblemsWrittenByHand(t *testing.T) {
	const mayer, grid, start = "10 * x(tf)^2", "end = 2\nintervals = 20", "initial = 1 }\nv = { rate = \"u\", initial = 0"
	const reported = "initial = 0.7 }\nv = { rate = \"u\", initial = -0.2"
	const shorter, later = "start = 0.8\nend = 2\nintervals = 12", "start = 0.8\nend = 2.8\nintervals = 20"
	for name, c := range map[string]struct {
		slide       bool
		whole, rest []string
	}{
		"fixed":        {false, nil, []string{grid, shorter}},
		"passed":       {false, []string{mayer, "(x(tf) - 3 * x(0.4))^2"}, []string{grid, shorter, mayer, "(x(tf) - 2.7)^2"}},
		"slide":        {true, []string{"w * x^2", "w * (x - sin(t))^2"}, []string{grid, later, "w * x^2", "w * (x - sin(t))^2"}},
		"slide a time": {true, []string{mayer, "9 * x(0.55)^2"}, []string{grid, later, mayer, "9 * x(1.35)^2"}},
		"slide tf":     {true, []string{mayer, "(x(tf) - tf)^2"}, []string{grid, later, mayer, "(x(tf) - tf)^2"}},
		"slide a jump": {true, []string{"w * x^2", "w * x^2 * (t > 1.5)"}, []string{grid, later, "w * x^2", "w * x^2 * (t > 1.5)"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := planner(t, cartWith(t, c.whole...), &ocp.Settings{Slide: c.slide})
			replanned(t, s, at(0.4, 0.9, -0.1))
			replanned(t, s, at(0.5, 0.8, -0.3))
			r := at(0.8, 0.7, -0.2)
			r.Problem = new(cartWith(t, append(c.whole, "w = 1", "w = 3")...))
			got, want := replanned(t, s, r), converge(t, cartWith(t, append(c.rest, start, reported, "w = 1", "w = 3")...), nil)
			agree(t, "the cost", got.Plan.Cost, want.Cost, 1e-6)
			agree(t, "the control", got.Apply[0].Value, want.Controls[0].Values[0], 1e-4)
		})
	}
}

func TestReplanKeepsTheEdgesOfANewForecast(t *testing.T) {
	priced := func(at string, edits ...string) ocp.Problem {
		return cartWith(t, append(edits, "u^2 +", "price(t) * u^2 +", "[states]", "[data]\nprice = { at = "+at+", values = [1, 5], between = \"hold\" }\n[states]")...)
	}
	s, r := planner(t, priced("[0, 1]"), nil), at(0.5, 0.8, -0.3)
	r.Problem = new(priced("[0.5, 1.33]", "end = 2", "start = 0.5\nend = 2"))
	r.Problem.Start = 0
	first := replanned(t, s, r)
	for _, now := range []float64{0.6, 0.7, 1.3, 1.4} {
		a := replanned(t, s, ocp.Report{Time: now})
		agree(t, "the total cost", a.Spent+a.Plan.Cost, first.Spent+first.Plan.Cost, 1e-6)
	}
}

func TestReplanWithAFreeEnd(t *testing.T) {
	s := planner(t, cartWith(t, "end = 2", "end = { min = 0.1, max = 9 }", "initial = 1", "initial = 1, final = 0", "initial = 0", "initial = 0, final = 0",
		"min = -50, max = 50", "min = -1, max = 1", "u^2 + w * x^2", "0", "10 * x(tf)^2", "tf"), nil)
	agree(t, "the end", replanned(t, s, at(0.5, 4, 0)).Plan.Cost, 4.5, 1e-2)
	agree(t, "the end", replanned(t, s, at(3, 1, 0)).Plan.Cost, 5, 1e-2)
}

func TestReplanWithGoCode(t *testing.T) {
	for _, slide := range []bool{false, true} {
		formulas := cartWith(t, "10 * x(tf)^2", "(x(tf) - 2 * x(0.4))^2")
		code := formulas
		code.Dynamics = func(dx []float64, _ float64, x, u []float64) { dx[0], dx[1] = x[1], u[0] }
		code.Mayer = ocp.Mayer{Times: []float64{0.4, 2}, Smooth: true, Cost: func(x [][]float64) float64 { return (x[1][0] - 2*x[0][0]) * (x[1][0] - 2*x[0][0]) }}
		a, b := planner(t, formulas, &ocp.Settings{Slide: slide}), planner(t, code, &ocp.Settings{Slide: slide})
		for _, r := range []ocp.Report{at(0.1, 1, 0.1), at(0.4, 0.9, 0), at(0.7, 1, 0.3), at(0.8, 1, 0.2)} {
			agree(t, "the cost", replanned(t, b, r).Plan.Cost, replanned(t, a, r).Plan.Cost, 1e-6)
		}
	}
}

func TestReplanFinishesADwell(t *testing.T) {
	s := planner(t, cartWith(t, "min = -50, max = 50", "values = [-1, 0], dwell = 0.5, initial = 0"), nil)
	agree(t, "the first control", replanned(t, s, ocp.Report{}).Apply[0].Value, -1, 0)
	plan := replanned(t, s, at(0.2, -1, -1)).Plan
	if got := plan.Controls[0].Values[:4]; !slices.Equal(got, []float64{-1, -1, -1, 0}) {
		t.Errorf("the controls are %v", got)
	}
}

func TestReplanComesBackWithinBounds(t *testing.T) {
	for _, edits := range [][]string{{"initial = 1", "initial = 1, max = 1"}, {"[cost]", "[constraints]\npath = [\"x <= 1\"]\n[cost]"}} {
		s := planner(t, cartWith(t, append(edits, "min = -50", "min = -2")...), nil)
		replanned(t, s, ocp.Report{})
		a := replanned(t, s, at(0.1, 1.1, 0))
		if x := a.Plan.States[0].Values; x[0] != 1.1 || slices.Max(x[4:]) > 1+1e-6 || !strings.Contains(strings.Join(a.Warnings, ""), "mends that by t = 0.5") {
			t.Errorf("x is %v, with the warnings %q", x, a.Warnings)
		}
	}
}

// The last plan meets the bound to its tolerance, and a state that is not reported comes from there.
func TestReplanDoesNotWarnOfRounding(t *testing.T) {
	s := planner(t, cartWith(t, "initial = 1", "initial = 1, max = 1"), nil)
	if a := replanned(t, s, at(0.1, 1+1e-9, 0)); len(a.Warnings) > 0 {
		t.Errorf("the warnings are %q", a.Warnings)
	}
}

func TestReplanGoesOnAfterFaults(t *testing.T) {
	s := planner(t, cartWith(t, "initial = 1", "initial = 1, final = 0", "10 * x(tf)^2", "x(0.75)^2"), nil)
	good := replanned(t, s, at(0.5, 0.8, -0.4)).Plan
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	check := func(ctx context.Context, r ocp.Report, now float64, status ocp.Status, message string) {
		t.Helper()
		a, _ := s.Replan(ctx, r)
		if a.Status != status || a.Fresh || a.Plan != good || a.Apply[0].Value != good.ControlAt(now + 0.01)[0] || !strings.Contains(a.Message, message) {
			t.Errorf("at %v: %+v", r.Time, a)
		}
	}
	check(t.Context(), at(0.4, 1, 0), 0.5, ocp.Failed, "backwards")
	check(t.Context(), at(1, math.NaN(), 0), 1, ocp.Failed, "reported as NaN")
	check(t.Context(), ocp.Report{Time: 1, States: map[string]float64{"y": 1}}, 1, ocp.Failed, `no state "y"`)
	check(ended, ocp.Report{Time: 0.6}, 0.6, ocp.Interrupted, "")
	check(t.Context(), at(0.7, 1000, 0), 0.7, ocp.Infeasible, "")
	check(t.Context(), at(0.7, 999, 0), 0.7, ocp.Infeasible, "")
	replanned(t, s, at(0.7, 0.7, -0.5))
	a := replanned(t, s, at(0.8, 0.65, -0.5))
	if agree(t, "the passed score", a.Plan.Mayer, 0.675*0.675, 1e-2); len(a.Warnings) != 1 {
		t.Errorf("the warnings are %q", a.Warnings)
	}
	good = a.Plan
	check(t.Context(), at(2.5, 0, 0), 2, ocp.Finished, "ended at 2")
}

func TestReplanRefusesWithTheCause(t *testing.T) {
	free := []string{"end = 2", "end = { min = 1, max = 3 }"}
	for cause, s := range map[string]*ocp.Solver{
		"phases":        planner(t, load(t, "../examples/staged_rocket.toml"), &ocp.Settings{Slide: true}),
		"cannot slide":  planner(t, cartWith(t, free...), &ocp.Settings{Slide: true}),
		"tf / 2":        planner(t, cartWith(t, append(free, "x(tf)", "x(tf / 2)")...), nil),
		"discrete time": planner(t, cartWith(t, "intervals = 20", "intervals = 20\ndiscrete = true"), nil),
	} {
		if _, err := s.Replan(t.Context(), ocp.Report{Time: 0.25}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("the error is %v, want one that says %q", err, cause)
		}
	}
}

func planner(t *testing.T, p ocp.Problem, settings *ocp.Settings) *ocp.Solver {
	t.Helper()
	s, err := ocp.NewSolver(p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}
