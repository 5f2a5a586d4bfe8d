package ocp_test

import (
	"bytes"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
)

func TestThePendulumReachesBettsOptimum(t *testing.T) {
	const optimum = 12.8738850
	p := load(t, "testdata/pendulum.toml")
	within(t, "the cost", converge(t, p, nil).Cost, optimum, 1e-3*optimum)
	for i := range p.States {
		p.States[i].Guess = nil
	}
	p.Controls[0].Guess = nil
	within(t, "the cost without a guess", converge(t, p, nil).Cost, optimum, 1e-3*optimum)
}

// cubic has x' = z, and z is free through u. So z is 1 throughout, and the cost is 1.
const cubic = `
[time]
end = 1
intervals = 10
[constants]
k = 1
[states]
x = { rate = "z", initial = 0, final = 1 }
[controls]
u = {}
[algebraic]
z = { equation = "z^3 + k*z == u" }
[cost]
lagrange = "z^2"
`

// edited returns cubic with some texts replaced by others.
func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cubic) }

func TestAlgebraicVariablesMatchClosedForms(t *testing.T) {
	const equation, open, cost = `"z^3 + k*z == u" }`, ", final = 1", `lagrange = "z^2"`
	for name, c := range map[string]struct {
		model             string
		cost, first, last float64
	}{
		"scalar":          {cubic, 1, 1, 1},
		"implicit steps":  {edited("[constants]", "integrator = \"radau5\"\n[constants]"), 1, 1, 1},
		"linear controls": {edited("[constants]", "controls = \"linear\"\n[constants]"), 1, 1, 1},
		"a free end":      {edited("end = 1", "end = { min = 0.1, max = 5 }", `"z^2"`, `"z^2 + 4"`), 4, 2, 2},
		"no slope at 0":   {edited("z^3 + k*z", "z*abs(z)"), 1, 1, 1},
		"small units":     {edited("z^3 + k*z", "(1e9*z)^3 + 1e9*z", `"z"`, `"1e9*z"`, `"z^2"`, `"1e18*z^2"`), 1, 1e-9, 1e-9},
		"large units":     {edited("z^3 + k*z == u", "1e12*((z/1e9)^3 + z/1e9) == 1e12*u", `"z"`, `"z/1e9"`, `"z^2"`, `"z^2/1e18"`), 1, 1e9, 1e9},
		"a bound":         {edited(open, "", equation, `"z^3 + z == u", max = 0.5 }`, `"z^2"`, `"(z - 1)^2"`), 0.25, 0.5, 0.5},
		"a path":          {edited(open, "", cost, cost+"\n[constraints]\npath = [\"z >= 2\"]"), 4, 2, 2},
		"an integral":     {edited(open, "", cost, cost+"\n[constraints]\nintegral = [\"z == 3\"]"), 9, 3, 3},
		"a peak":          {edited(cost, `mayer = "peak(z) + integral(z^2)"`), 2, 1, 1},
		"at a time":       {edited(open, "", "z^3 + k*z", "2*z", cost, cost+"\n[constraints]\npoint = [\"z(0) == 2\", \"z(tf) == 1\"]"), 0.5, 2, 1},
		"definitions":     {edited("z^3 +", "cube +", `"z"`, `"cube/(1 + z^2) + z/(1 + z^2)"`, "[cost]", "[define]\ncube = \"z^3\"\n[cost]"), 1, 1, 1},
		"a table":         {edited("z^3 +", "f(abs(z)) +", "[cost]", "[data]\nf = { at = [0, 2, 4], values = [0, 1, 3], between = \"linear\" }\n[cost]"), 1, 1, 1},
		"a jump in time":  {edited(open, "", "== u", "== if(t < 0.5, 2, 10)", `"z^2"`, `"z^2 + u^2"`), 2.5, 1, 2},
		// z = sqrt(x) or its opposite, so that x = (1 + t/2)^2 or (1 - t/2)^2.
		"the upper root": {edited("initial = 0"+open, "initial = 1", equation, `"z^2 == x", min = 0 }`, `"z^2"`, `"z + u^2"`), 1.25, 1, 1.5},
		"the lower root": {edited("initial = 0"+open, "initial = 1", equation, `"z^2 == x", max = 0 }`, `"z^2"`, `"z + u^2"`), -0.75, -1, -0.5},
		// Two pipes share the flow u as 2 to 1.
		"coupled": {edited("u = {}", "u = { guess = 1 }", equation, `"z + y == u" }`+"\n"+`y = { equation = "z*abs(z) == 4*y*abs(y)" }`, `"z^2"`, `"u^2"`), 2.25, 1, 1},
		"indexed": {edited(equation, `"z == w[3]" }`+"\n"+`"w[i]" = { for = "i in 1..3", equation = "w[i]^3/50 + w[i] == if(i > 1, w[i-1], u)" }`), 1, 1, 1},
		// The prize needs x(1) = 2.
		"a jumping score": {edited(open, "", equation, `"z^3 + z == 5*x" }`, `rate = "z"`, `rate = "u"`, cost, "lagrange = \"u^2\"\nmayer = \"-5*(z(tf) >= 2)\""), -1, 0, 2},
		// z is 0, 1 or 2, and it pays to be early.
		"a discrete control": {edited("u = {}", "u = { values = [0, 2, 10] }", `"z^2"`, `"z*t"`), 0.25, 2, 0},
		// x rises at 1 until it is 0.5, and then at 2.
		"phases": {edited("end = 1", "end = { min = 0.1, max = 5 }", "== u", "== drive", `"z^2"`, `"1 + u^2"`, "[cost]",
			"[define]\ndrive = \"2\"\n[phases.slow]\nend = { guess = 0.3 }\n[phases.fast]\ndefine.drive = \"10\"\n[constraints]\npoint = [\"x(slow) == 0.5\"]\n[cost]"), 0.75, 1, 2},
		"a reset": {edited(open, "", "initial = 0", "initial = 2", "== u", "== x", `rate = "z"`, `rate = "0"`, `"z^2"`, `"z + u^2"`, "[cost]",
			"[phases.a]\nend = 0.5\n[phases.b]\nstates.x.reset = \"10*z\"\n[cost]"), 1.5, 1, 2},
	} {
		t.Run(name, func(t *testing.T) {
			s := converge(t, parse(t, c.model), nil)
			z := s.Algebraic[0].Values
			if len(z) != len(s.Time) || len(s.Warnings) > 0 {
				t.Errorf("%d values on %d nodes, with the warnings %q", len(z), len(s.Time), s.Warnings)
			}
			size := max(math.Abs(c.first), math.Abs(c.last))
			within(t, "the cost", s.Cost, c.cost, 1e-4)
			within(t, "the first z", z[0], c.first, 1e-3*size)
			within(t, "the last z", z[len(z)-1], c.last, 1e-3*size)
		})
	}
}

func TestLinearEquationsKeepAProof(t *testing.T) {
	p := parse(t, edited(`"z^3 + k*z == u" }`, `"k*z + y == u" }`+"\n"+`y = { equation = "z - y == x" }`))
	if s := converge(t, p, nil); s.Optimality != ocp.Proved {
		t.Errorf("the optimality is %s", s.Optimality)
	}
}

func TestEquationsHoldBetweenTheNodes(t *testing.T) {
	// sinh(z) = x + u, so the cost is that of a regulator with x' = x + u.
	p := parse(t, edited("z^3 + k*z == u", "sinh(z) == x + u", `"z"`, `"sinh(z)"`, `"z^2"`, `"u^2"`, "intervals = 10", "intervals = 3\ncontrols = \"linear\""))
	within(t, "the cost", converge(t, p, &ocp.Settings{Refine: 1e-8}).Cost, 2/(math.E*math.E-1), 1e-6)
}

func TestAChangedConstantReachesTheEquations(t *testing.T) {
	for model, offset := range map[string]float64{cubic: 1, edited(`"z^3 + k*z == u" }`, `"k*z + y == u" }`+"\n"+`y = { equation = "y == 2*z" }`): 2} {
		solver, err := ocp.NewSolver(parse(t, model), nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, k := range []float64{1, 4, 2} {
			if err := solver.Set("k", k); err != nil {
				t.Fatal(err)
			}
			s, err := solver.Solve(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			within(t, "u", s.Controls[0].Values[0], offset+k, 1e-5)
			within(t, "z", s.Algebraic[0].Values[0], 1, 1e-5)
		}
	}
}

func TestAlgebraicVariablesSurviveJournalsAndFiles(t *testing.T) {
	m, err := modelfile.Parse("m.toml", []byte(edited(", final = 1", "", "[cost]", "[cost]\nmayer = \"-2*(x(tf) >= 1)\"")), nil)
	if err != nil {
		t.Fatal(err)
	}
	want, path := converge(t, m.Problem, &ocp.Settings{Workers: 1}), filepath.Join(t.TempDir(), "journal")
	for range 2 {
		journal, err := outer.OpenJournal(path, m.Identity())
		if err != nil {
			t.Fatal(err)
		}
		if got := converge(t, m.Problem, &ocp.Settings{Journal: journal, Workers: 4}); !reflect.DeepEqual(got.Algebraic, want.Algebraic) {
			t.Errorf("with a journal: %v, want %v", got.Algebraic, want.Algebraic)
		}
		if err := journal.Close(); err != nil {
			t.Fatal(err)
		}
	}
	var stored, table bytes.Buffer
	result := modelfile.Result{Model: m, Solution: want}
	if result.WriteJSON(&stored) != nil || result.WriteCSV(&table) != nil || !strings.HasPrefix(table.String(), "t,x,u,z,costate(x)\n") {
		t.Errorf("the table is\n%s", &table)
	}
	if got, err := modelfile.ParseResult("r.json", stored.Bytes()); err != nil || !reflect.DeepEqual(got.Solution.Algebraic, want.Algebraic) {
		t.Errorf("read back: %+v (%v)", got, err)
	}
}

func TestAMissingRootIsNamed(t *testing.T) {
	s := solve(t, parse(t, edited("z^3 + k*z == u", "z^2 + u^2 == -1")), nil)
	if s.Feasible || !strings.Contains(strings.Join(s.Warnings, ""), "no root was found for the algebraic variable z at t = 0;") {
		t.Errorf("status %s, with the warnings %q", s.Status, s.Warnings)
	}
}

func TestFaultyEquationsAreRefused(t *testing.T) {
	second := func(equation string) string { return edited("[cost]", "y = { equation = \""+equation+"\" }\n[cost]") }
	for _, c := range [][3]string{
		{edited("z^3 + k*z", "x"), "m.toml:12:", "the equation of z reads no algebraic variable, so the index is above 1; differentiate"},
		{second("z == x"), "m.toml:13:", "the 2 equations of z and y read only z"},
		{strings.Replace(second("2*z + 2*y == x"), "z^3 + k*z", "z + y", 1), "m.toml:13:", "Jacobian in z and y that is singular"},
		{edited("z^3 + k*z", "gain*z", "[cost]", "[define]\ngain = \"1\"\n[phases.a]\nend = 0.5\n[phases.b]\ndefine.gain = \"0\"\n[cost]"), "m.toml:12:", "no slope in z at any time of the phase b"},
		{edited("== u", "<= u"), "m.toml:12:", "needs two sides"},
		{edited("== u", "- u"), "m.toml:12:", "needs two sides"},
		{second("y == zz"), "m.toml:13:24", "zz"},
		{edited("u = {}", "z = {}"), "m.toml:12:", "already stands for a control"},
		{edited(`u" }`, `u", min = 2, max = 1 }`), "m.toml:12:", "above"},
		{edited(`lagrange = "z^2"`, `mayer = "z"`), "m.toml:14:", "z needs a time"},
	} {
		if _, err := modelfile.Parse("m.toml", []byte(c[0]), nil); err == nil || !strings.HasPrefix(err.Error(), c[1]) || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("got %v, want %s ... %s", err, c[1], c[2])
		}
	}
	p := parse(t, cubic)
	p.Dynamics = func(dx []float64, _ float64, _, u []float64) { dx[0] = u[0] }
	if err := p.Validate(); err == nil || !strings.Contains(err.Error(), "Go code does not receive") {
		t.Errorf("with Dynamics: %v", err)
	}
}

func TestAPathEquationThatFixesAControlDrawsAWarning(t *testing.T) {
	for path, want := range map[string]bool{
		`"v == x"`:                       true,
		`"v + w == x", "v - w == 2*x"`:   true,
		`"v + w == x"`:                   false,
		`"v^2 + w^2 == 1"`:               false,
		`"v^2 + w^2 == 1 + x", "v >= x"`: false,
	} {
		s := solve(t, parse(t, edited("u = {}", "u = {}\nv = { guess = 1 }\nw = {}", `"z^2"`, `"z^2 + v^2 + 2*w^2"`)+"[constraints]\npath = ["+path+"]"), nil)
		if slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, "[algebraic]") }) != want {
			t.Errorf("%s: the warnings are %q", path, s.Warnings)
		}
	}
}
