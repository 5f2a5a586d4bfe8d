package ocp_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func TestMachinesReachTheirOptima(t *testing.T) {
	for name, want := range map[string]float64{"on_and_off": 15, "longest_run": 28, "cool_down": 25.6, "sized_store": -9, "startup_ramp": 220410} {
		t.Run(name, func(t *testing.T) {
			p := load(t, "testdata/machines/"+name+".toml")
			s := converge(t, p, branching())
			if within(t, "the cost", s.Cost, want, 1e-6*math.Abs(want)); s.Optimality != ocp.Proved || len(s.Controls) != len(p.Controls) {
				t.Errorf("the answer is %s, with %d controls", s.Optimality, len(s.Controls))
			}
			// Nothing is left to the search but to take the guess, which has no hidden controls.
			again := solve(t, p, &ocp.Settings{Guess: s, MaxSolves: 1, RunnersUp: 1})
			within(t, "the cost from the guess", again.Cost, want, 1e-6*math.Abs(want))
		})
	}
}

func TestSmallMachinesHaveTheirClosedForms(t *testing.T) {
	const four = "time = { end = 4, intervals = 4 }\n"
	for name, c := range map[string]struct {
		model string
		want  float64
	}{
		"no state and no memory": {four + `controls.u = { max = 1 }
cost.lagrange = "(u - 2)^2"`, 4},
		"the first interval reads itself": {four + `controls.u = { min = 0, max = 9 }
cost.lagrange = "-u"
constraints.path = ["u - previous(u) <= 1"]`, -36},
		"an initial value outside the bounds": {four + `controls.u = { min = 0, max = 9, initial = -1 }
cost.lagrange = "-u"
constraints.path = ["u - previous(u) <= 1"]`, -6},
		"a limit on previous spares the last interval": {four + `controls.u = { min = 0, max = 9 }
cost = { lagrange = "-u", mayer = "floor(u(0) / 100)" }
constraints.path = ["previous(u) <= 1"]`, -12},
		"a peak and an integral": {four + `controls.u = { min = 0, max = 9, initial = 0 }
cost.mayer = "-integral(previous(u))"
constraints.point = ["peak(u - previous(u)) <= 2"]`, -12},
		"many steps": {four + `controls.g = { min = 0, max = 50, step = 1, initial = 10 }
cost.lagrange = "-g"
constraints.path = ["g - previous(g) <= 2.5"]`, -60},
		"a free end": {`time = { end = { min = 1, max = 20 }, intervals = 4 }
states.x = { rate = "u", initial = 0, final = 5 }
controls.u = { min = 0, max = 3, initial = 0 }
cost.mayer = "tf"
constraints.path = ["u - previous(u) <= 1"]`, 5 / 2.25},
		"a name of the model wins": {four + `constants.previous = 2
controls.u = {}
cost.lagrange = "(u - 1)^2 + previous"`, 8},
		"so does a table": {four + `data.previous = { every = 4, values = [3, 3], between = "hold" }
controls.u = { min = 0, max = 1 }
cost.lagrange = "u + previous(t)"`, 12},
		"stays follow the values as written": {four + `controls.on = { values = [1, 0], longest = [1, inf] }
cost.lagrange = "-on"`, -2},
		"a final value, and one parameter below another": {four + `parameters = { a = { min = 0, max = "b / 2" }, b = { min = 0, max = 8 } }
states.x = { rate = "u", initial = 0, final = "a" }
controls.u = {}
cost = { lagrange = "u^2", mayer = "-10 * a" }`, -36},
		"an algebraic variable": {four + `parameters.a = { min = 0, max = 5 }
controls.u = {}
algebraic.z = { equation = "z == 2 * u", max = "a" }
cost = { lagrange = "-u", mayer = "a^2" }`, -1},
		"a range of states": {four + `parameters.a = { min = 1, max = 5 }
states."x[i]" = { for = "i in 1..2", rate = "1", initial = "a * i" }
cost.mayer = "x[1](tf) + x[2](tf)"`, 11},
		"phases swap numbers and formulas": {`time = { end = 3, intervals = 6 }
parameters.a = { min = 0, max = 5 }
controls.u = { min = 0, max = "a" }
cost = { lagrange = "-u", mayer = "a^2" }
[phases]
first = { end = 1 }
second = { end = 2, controls.u.max = 7 }
third = { controls.u.max = "3 * a" }`, -11},
	} {
		t.Run(name, func(t *testing.T) {
			within(t, "the cost", converge(t, parse(t, c.model), branching()).Cost, c.want, 1e-4)
		})
	}
}

func TestGoCodeReceivesNoHiddenControl(t *testing.T) {
	p := ocp.Problem{
		End: 4, Intervals: 4, Path: []ocp.Constraint{{Formula: "u - previous(u) <= 1"}},
		States:      []ocp.State{{Name: "x", Initial: new(0.0)}},
		Controls:    []ocp.Control{{Name: "u", Initial: new(0.0)}},
		Definitions: []ocp.Definition{{Name: "last", Formula: "previous(u)"}},
		Dynamics:    func(dx []float64, _ float64, _, u []float64) { dx[0] = u[len(u)-1] },
		Lagrange:    func(_ float64, _, u []float64) float64 { return -u[len(u)-1] * float64(len(u)) },
	}
	s := converge(t, p, nil)
	within(t, "the cost", s.Cost, -10, 1e-5)
	within(t, "x(3.5)", s.StateAt(3.5)[0], 8, 1e-5)
	if u := s.ControlAt(1); len(u) != 1 {
		t.Errorf("the controls are %v", u)
	}
	if funcs, err := p.PathFuncs(); err != nil || !math.IsNaN(funcs[0].Func(0, []float64{0}, []float64{1})) {
		t.Errorf("a constraint that reads previous has a value as Go code, or the error %v", err)
	}
	if _, err := ocp.Solve(t.Context(), p, &ocp.Settings{Refine: 1e-6}); err == nil || !strings.Contains(err.Error(), "interval before") {
		t.Errorf("refinement gives the error %v", err)
	}
}

func TestSwitchesStayOnTheGridThatAModelCountsOn(t *testing.T) {
	const model = `time = { end = 4, intervals = 4 }
states.x = { rate = "on", initial = 0, final = 1.5 }
`
	for _, rest := range []string{`controls.on = { values = [0, 1], longest = 3 }`, "controls.on = { values = [0, 1] }\ncost.lagrange = \"previous(on)\""} {
		if s := solve(t, parse(t, model+rest), branching()); s.Status != ocp.Infeasible || strings.Contains(s.Message, "previous") {
			t.Errorf("with %s the status is %s: %s", rest, s.Status, s.Message)
		}
	}
}

func TestFaultsOfMachinesInGoNameTheirField(t *testing.T) {
	for field, edit := range map[string]func(*ocp.Problem){
		"Controls.Dwells":       func(p *ocp.Problem) { p.Controls[0].Dwell, p.Controls[0].Dwells = 1, []float64{1, 2} },
		"Controls.Longest":      func(p *ocp.Problem) { p.Controls[0].Longest = []float64{1, math.NaN()} },
		"States.InitialFormula": func(p *ocp.Problem) { p.States[0].InitialFormula = "1" },
		"States.MaxFormula":     func(p *ocp.Problem) { p.States[0].MaxFormula = "made(2)" },
	} {
		p := load(t, "testdata/machines/on_and_off.toml")
		edit(&p)
		if e, ok := errors.AsType[*ocp.ProblemError](p.Validate()); !ok || e.Field != field {
			t.Errorf("the fault of %s is reported as %v", field, e)
		}
	}
}

const sizedStore = `time = { end = 4, intervals = 4 }
constants.share = 0.5
data.price = { every = 1, values = [7, 1, 1, 7], between = "hold" }
parameters.size = { min = 0, max = 4 }
states.level = { rate = "buy", initial = "share * size", min = 0, max = "size" }
controls.buy = { min = "-size", max = "size" }
cost = { lagrange = "price(t) * buy", mayer = "0.5 * size^2" }
`

// Each unit of size earns 7 * share + 6.
func TestASolverFollowsChangesToWhatItsBoundsRead(t *testing.T) {
	solver, err := ocp.NewSolver(parse(t, sizedStore), nil)
	if err != nil {
		t.Fatal(err)
	}
	for i, step := range []struct {
		change func() error
		want   float64
	}{
		{func() error { return nil }, 8 - 9.5*4},
		{func() error { return solver.SetBounds("size", 0, 20) }, -9.5 * 9.5 / 2},
		{func() error { return solver.Set("share", 1) }, -13.0 * 13 / 2},
		{func() error { return solver.SetInitial("level", 0) }, -6.0 * 6 / 2},
		{func() error { return solver.SetBounds("level", 0, 1) }, 0.5 - 6},
	} {
		if err := step.change(); err != nil {
			t.Fatal(err)
		}
		s, err := solver.Solve(t.Context())
		if err != nil {
			t.Fatal(err)
		} else if within(t, "the cost", s.Cost, step.want, 1e-4); t.Failed() {
			t.Fatalf("after change %d", i)
		}
	}
}

func TestAnInitialFormulaHoldsOnlyAtTheStart(t *testing.T) {
	type step struct {
		report ocp.Report
		// level is where the plan starts.
		level float64
	}
	for name, c := range map[string]struct {
		slide bool
		steps []step
	}{
		"planned":  {false, []step{{ocp.Report{}, 2}, {ocp.Report{}, 2}, {ocp.Report{Time: 1}, 0}, {ocp.Report{Time: 3}, 4}}},
		"late":     {false, []step{{ocp.Report{Time: 1}, 0}}},
		"reported": {false, []step{{ocp.Report{States: map[string]float64{"level": 3}}, 3}}},
		"sliding":  {true, []step{{ocp.Report{}, 2}, {ocp.Report{Time: 1}, 0}, {ocp.Report{Time: 2, States: map[string]float64{"level": 1}}, 1}}},
	} {
		t.Run(name, func(t *testing.T) {
			solver, err := ocp.NewSolver(parse(t, strings.Replace(sizedStore, "1, 7]", "1, 7, 1, 7]", 1)), &ocp.Settings{Slide: c.slide})
			if err != nil {
				t.Fatal(err)
			}
			for _, s := range c.steps {
				a, err := solver.Replan(t.Context(), s.report)
				if err != nil || !a.Fresh || len(a.Warnings) > 0 {
					t.Fatalf("at %v: %v, %s, %v", s.report.Time, err, a.Message, a.Warnings)
				}
				within(t, "the level", a.Plan.States[0].Values[0], s.level, 1e-5)
				within(t, "the size", a.Plan.Parameters[0].Value, 4, 1e-5)
			}
		})
	}
}

func TestAReportAboveASizedBoundIsMended(t *testing.T) {
	solver, err := ocp.NewSolver(parse(t, strings.Replace(sizedStore, "max = 4", "max = 20", 1)), nil)
	if err != nil {
		t.Fatal(err)
	}
	a, err := solver.Replan(t.Context(), ocp.Report{Time: 3, States: map[string]float64{"level": 10}})
	if err != nil || !a.Fresh || !strings.Contains(strings.Join(a.Warnings, ""), "the max of level") {
		t.Errorf("%v, %s, %v", err, a.Message, a.Warnings)
	}
}
