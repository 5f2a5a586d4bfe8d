package ocp_test

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/engines/riccati"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

func TestPublishedProblemsWithPhasesOrTables(t *testing.T) {
	t.Parallel()
	for name, optimum := range map[string]float64{"cannonball": 3183.25, "goddard": 18550.872, "two_burns": 0.3995, "delta3": 7529.712, "climb": 321.109} {
		path := "testdata/phases/" + name + ".toml"
		within(t, name, converge(t, load(t, path), nil).Cost, optimum, 2e-4*optimum)
		if text, err := os.ReadFile(path); err != nil {
			t.Fatal(err)
		} else if name == "goddard" || name == "two_burns" {
			bare := regexp.MustCompile(`(, )?guess = ("[^"]*"|[\w.]+)`).ReplaceAllString(string(text), "")
			within(t, name+" with no guess", converge(t, parse(t, bare), nil).Cost, optimum, 2e-4*optimum)
		}
	}
}

// geared has a gain of 1 until the shift and 2 after it, where the state is halved and lifted by 0.1. Reaching
// x(2) = X then takes an effort of (X - 0.1)^2 / gearing(shift), and the first phase earns 0.3 a unit of time.
func geared(t testing.TB, shift, final, mayer string) ocp.Problem {
	return model(t, "end = 2; intervals = 20", `x = { rate = "gain * u", initial = 0`+final+` }`, "u = {}", `lagrange = "u^2"; mayer = "`+mayer+`"
[define]; gain = "1"
[phases.low]; end = `+shift+`; cost = { lagrange = "u^2 - 0.3" }
[phases.high]; define = { gain = "2" }; states = { x = { reset = "x / 2 + 0.1" } }`)
}

func gearing(shift float64) float64 { return shift/4 + 4*(2-shift) }

const freeShift = "{ min = 0.2, max = 1.9 }"

// eachWay changes how a problem is stated or solved, but not its optimum.
func eachWay(t *testing.T, test func(t *testing.T, change func(p *ocp.Problem, s *ocp.Settings))) {
	for name, change := range map[string]func(p *ocp.Problem, s *ocp.Settings){
		"plain":     func(*ocp.Problem, *ocp.Settings) {},
		"implicit":  func(p *ocp.Problem, _ *ocp.Settings) { p.Scheme.Tableau = integrators.Radau3() },
		"linear":    func(p *ocp.Problem, _ *ocp.Settings) { p.Scheme.LinearControls = true },
		"trapezoid": func(p *ocp.Problem, _ *ocp.Settings) { p.Scheme.Trapezoid, p.Scheme.Substeps = true, 2 },
		"own grids": func(p *ocp.Problem, _ *ocp.Settings) { p.Phases[0].Intervals, p.Phases[1].Intervals = 1, 7 },
		"refined":   func(_ *ocp.Problem, s *ocp.Settings) { s.Refine = 1e-8 },
		"gonum":     func(_ *ocp.Problem, s *ocp.Settings) { s.Inner = ocp.Gonum },
		"starts":    func(_ *ocp.Problem, s *ocp.Settings) { s.Starts = 3 },
		"guessed": func(p *ocp.Problem, s *ocp.Settings) {
			coarse := *p
			coarse.Intervals = 4
			s.Guess = converge(t, coarse, nil)
		},
		"Go code": func(p *ocp.Problem, _ *ocp.Settings) {
			p.Dynamics = func(dx []float64, _ float64, _, u []float64) { dx[0] = u[0] }
			p.Phases[1].Dynamics = func(dx []float64, _ float64, _, u []float64) { dx[0] = 2 * u[0] }
			p.Phases[0].Lagrange = func(_ float64, _, u []float64) float64 { return u[0]*u[0] - 0.3 }
		},
	} {
		t.Run(name, func(t *testing.T) { test(t, change) })
	}
}

func TestPhasesMeetTheirClosedForm(t *testing.T) {
	t.Parallel()
	eachWay(t, func(t *testing.T, change func(*ocp.Problem, *ocp.Settings)) {
		for end, shift := range map[string]float64{"0.7": 0.7, freeShift: (8 - math.Sqrt(0.81*3.75/0.3)) / 3.75} {
			p, settings := geared(t, end, ", final = 1", "0"), &ocp.Settings{}
			change(&p, settings)
			s := converge(t, p, settings)
			within(t, "the cost", s.Cost, 0.81/gearing(shift)-0.3*shift, 1e-6)
			within(t, "the shift", s.Phases[0].End, shift, 1e-4)
			k, price := slices.Index(s.Time, s.Phases[1].Start), 1.8/gearing(shift)
			if x := s.States[0].Values; s.Time[k+1] != s.Time[k] || s.Time[len(s.Time)-1] != 2 || math.Abs(x[k+1]-x[k]/2-0.1) > 1e-7 || s.Warnings != nil {
				t.Errorf("times %v, states %v, warnings %q", s.Time, x, s.Warnings)
			}
			within(t, "the costate before the reset", s.Costates[0].Values[k], -price/2, 1e-4)
			within(t, "the costate after it", s.Costates[0].Values[k+1], -price, 1e-4)
			within(t, "the first Hamiltonian", s.Hamiltonian[0], -price*price/16-0.3, 1e-4)
			within(t, "the last Hamiltonian", s.Hamiltonian[len(s.Hamiltonian)-1], -price*price, 1e-4)
			within(t, "a state between nodes", s.StateAt(1.987)[0], 1-0.013*2*price, 1e-5)
			within(t, "a control", s.ControlAt(0.1)[0], price/4, 1e-4)
			if proved := s.Optimality == ocp.Proved; proved != (end != freeShift && p.Dynamics == nil) {
				t.Errorf("the end %s is %s", end, s.Optimality)
			}
		}
	})
}

const gearedScore = "0.12 * ceil(2 * low) - 0.3 * floor(min(2 * x(tf), 6)) - if(x(low) >= 0.6, 0.5, 0)"

// gearedOptimum tries each plateau, with the shift on a fine comb that has its edges.
func gearedOptimum(margin float64) float64 {
	best := math.Inf(1)
	for step := 400; step <= 3800; step++ {
		shift := float64(step) / 2000
		for level := range 7 {
			target, fixed := float64(level)/2+margin-0.1, 0.12*math.Ceil(2*shift-1e-9)-0.3*float64(level)-0.3*shift
			best = min(best, fixed+math.Pow(max(0, target), 2)/gearing(shift))
			middle := max(0.6+margin, target*shift/2/gearing(shift))
			best = min(best, fixed-0.5+middle*middle/shift+math.Pow(max(0, target-middle/2), 2)/(4*(2-shift)))
		}
	}
	return best
}

func TestAJumpingScoreReadsTheEndOfAPhase(t *testing.T) {
	t.Parallel()
	eachWay(t, func(t *testing.T, change func(*ocp.Problem, *ocp.Settings)) {
		for _, margin := range []float64{0, 0.05} {
			p, settings := geared(t, freeShift, "", gearedScore), &ocp.Settings{}
			if change(&p, settings); settings.Inner == ocp.Gonum {
				t.Skip("slow")
			}
			settings.Margin = margin
			s := converge(t, p, settings)
			within(t, fmt.Sprint("the cost with the margin ", margin), s.Cost, gearedOptimum(margin), 1e-4)
			if !slices.ContainsFunc(s.Pins, func(pin ocp.Pin) bool { return pin.State == "low" && math.Abs(pin.Value-s.Phases[0].End) < 1e-9 }) {
				t.Errorf("the pins are %v", s.Pins)
			}
		}
	})
	for _, method := range []ocp.Method{ocp.Opaque, ocp.Pinned, ocp.Smoothed} {
		s := solve(t, geared(t, freeShift, "", gearedScore), &ocp.Settings{Method: method, MaxSolves: 60})
		if !s.Feasible || s.Cost < gearedOptimum(0)-1e-6 {
			t.Errorf("%s: %s at %v", method, s.Status, s.Cost)
		}
	}
}

func TestPhasesWithOtherFeatures(t *testing.T) {
	t.Parallel()
	const effort, toOne, on = `lagrange = "u^2"`, `x = { rate = "u", initial = 0, final = 1 }`, "w = { values = [0, 1, 2] }"
	const charger = `x = { rate = "power", initial = 0, final = 2.5 }`
	const window = `;[define]; power = "0";[phases.wait]; end = %s;[phases.charge]; end = {}; define = { power = "1" };[phases.rest]`
	const prices = `lagrange = "price(t) * power";[data]; price = { every = 1, values = [9, 8, 7, 6, 5, 2, 1, 3, 6, 8], between = "hold" }`
	for name, c := range map[string]struct {
		p    ocp.Problem
		want float64
	}{
		"bounds of a state":        {model(t, "end = 2", toOne, "u = {}", effort+";[phases.a]; end = 1; states = { x = { max = 0.2 } };[phases.b]"), 0.04 + 0.64},
		"a bound that is lifted":   {model(t, "end = 2", toOne, "u = { max = 0.1 }", effort+`;[phases.a]; end = 1;[phases.b]; controls = { u = { max = "inf" } }`), 0.01 + 0.81},
		"a path constraint":        {model(t, "end = 2", toOne, "u = {}", effort+`;[phases.a]; end = 1; constraints = { path = ["x <= 0.2"] };[phases.b]`), 0.68},
		"one that has no value":    {model(t, "end = 2", `x = { rate = "u", initial = -1, final = 2 }`, "u = {}", effort+`;[phases.a]; end = 1;[phases.b]; constraints = { path = ["log(x) >= 0"] }`), 4 + 1},
		"two that share a row":     {model(t, "end = 3", toOne, "u = {}", effort+`;[phases.a]; end = 1; constraints = { path = ["u <= 0.1"] };[phases.b]; end = 2; constraints = { path = ["u <= 0.2"] };[phases.c]`), 0.01 + 0.04 + 0.49},
		"a linear control at rest": {model(t, `end = 3; controls = "linear"`, toOne, "u = {}", effort+`;[phases.a]; end = 1;[phases.b]; end = 2; controls = { u = { min = 0.5, max = 0.5 } };[phases.c]`), 0.25 + 0.125},
		"kinks":                    {model(t, "end = 2", toOne, "u = { max = 0.8 }", `lagrange = "abs(u)";[phases.a]; end = 1;[phases.b]; cost = { lagrange = "3 * abs(u)" }`), 0.8 + 0.6},
		"kinks and a free end":     {model(t, "end = 2", toOne, "u = { max = 0.8 }", `lagrange = "abs(u)"; mayer = "a";[phases.a]; end = { max = 1.5 };[phases.b]; cost = { lagrange = "3 * abs(u)" }`), 1 + 1.25},
		"time in a rate":           {model(t, "end = {}", `x = { rate = "t", initial = 0, final = 3 }`, "", `mayer = "tf + (a - 1)^2 * 1e3";[phases.a]; end = { min = 1, max = 1 };[phases.b]; states = { x = { rate = "2 * t" } }`), math.Sqrt(3.5)},
		"an end in a rate":         {model(t, "end = 3", `x = { rate = "0", initial = 0, final = 2 }`, "", `mayer = "a";[phases.a]; end = {};[phases.b]; states = { x = { rate = "t - a" } }`), 1},
		"a fixed time":             {model(t, "end = 4", slider, "u = {}", effort+`; mayer = "(a - 3)^2";[constraints]; point = ["x(2) == 1"];[phases.a]; end = { guess = 1 };[phases.b]`), 0.5},
		"a time after an end":      {model(t, "end = 4", slider, "u = {}", effort+`; mayer = "a / 4";[constraints]; point = ["x(a + 1) == 1"];[phases.a]; end = { guess = 2, max = 2.5 };[phases.b]`), 0.75},
		"times that change order":  {model(t, "end = 10", `x = { rate = "1", initial = 0 }`, "", `mayer = "(a - 2)^2 + (b - 3)^2 + 0.1 * x(a + 3)";[phases.a]; end = { min = 0.5, max = 4, guess = 1 };[phases.b]; end = { guess = 9 };[phases.c]`), 0.0025 + 0.495},
		"time against an end":      {model(t, "end = 3", `x = { rate = "if(t < a, 2, -1)", initial = 0, final = 0 }`, "", `mayer = "a";[phases.a]; end = {};[phases.b]`), 1},
		"a tariff, from early":     {model(t, "end = 10; intervals = 9", charger, "", prices+fmt.Sprintf(window, "{ guess = 1 }")), 2 + 1 + 1.5},
		"a tariff, from late":      {model(t, "end = 10; intervals = 9", charger, "", prices+fmt.Sprintf(window, "{ guess = 7.3 }")), 4.5},
		"a toll past the guess":    {model(t, "end = { guess = 0.5 }", toOne, "u = {}", `lagrange = "u^2 + if(t < 1, 0.01, 0.25)";[phases.a]; end = 0.2;[phases.b]`), 0.5 + 0.01 + 0.25},
		"an integral":              {model(t, "end = 2", toOne, "u = {}", `mayer = "integral(u^2, 0, a) + 4 * integral(u^2, a, tf) + 0.75 * a";[phases.a]; end = { min = 0.1 };[phases.b]`), 1 + 0.75*2.0/3},
		"an integral constraint":   {model(t, "end = {}", toOne, "u = {}", `mayer = "tf";[constraints]; integral = ["u^2 <= 0.5"];[phases.a]; end = 0.5;[phases.b]`), 2},
		"a peak after a reset":     {model(t, "end = 2", slider, "u = {}", effort+`; mayer = "peak(x, a, tf)";[phases.a]; end = 1;[phases.b]; states = { x = { reset = "x + 3" } }`), 3 - 0.25},
		"a control at an end":      {model(t, "end = 2; intervals = 4", slider, "u = {}", effort+`; mayer = "u(a)";[phases.a]; end = 1;[phases.b]; cost = { lagrange = "2 * u^2" }`), -0.25},
		"a slew":                   {model(t, "end = 2; intervals = 4", slider, "u = { initial = 0, slew = 1 }", `mayer = "-x(tf)";[phases.a]; end = 1;[phases.b]; controls = { u = { slew = 2 } }`), -(0.5 + 1 + 2 + 3) / 2},
		"a reset by a parameter":   {model(t, "end = 2", toOne, "u = {}", effort+`; mayer = "kick^2";[parameters]; kick = {};[phases.a]; end = 1;[phases.b]; states = { x = { reset = "x + kick" } }`), 1.0 / 3},
		"a definition at an end":   {model(t, "end = 2", slider, "u = {}", effort+`; mayer = "y(a) + y(tf)";[define]; y = "x";[phases.a]; end = 1;[phases.b]; define = { y = "3 * x" }`), -4 - 2.25},
		"values by phase":          {model(t, "end = 4; intervals = 12", `x = { rate = "w", initial = 0 }`, on, `lagrange = "w^2"; mayer = "0.1 * switches(w)";[constraints]; point = ["x(tf) >= 1.5"];[phases.a]; end = 1; controls = { w = { max = 0 } };[phases.b]; end = 2; controls = { w = { values = [1, 3] } };[phases.c]; states = { x = { reset = "x / 2" } }`), 1 + 1 + 0.2},
		"on and off, free end":     {model(t, "end = 2; intervals = 4", `x = { rate = "w", initial = 0 }`, "w = { values = [0, 1] }", `lagrange = "w"; mayer = "starts(w)";[constraints]; point = ["x(tf) >= 0.77"];[phases.a]; end = {};[phases.b]; cost = { lagrange = "2 * w" }`), 1.77},
		"a jump along the path":    {model(t, "end = 2; intervals = 8", toOne, "u = { min = 0, max = 2 }", `lagrange = "u^2 + if(u > 0, 3, 0)";[phases.a]; end = 1;[phases.b]; cost = { lagrange = "8 * u" }`), 2 + 1.5},
		"discrete time":            {model(t, "end = 4; intervals = 4; discrete = true", `x = { rate = "u - x / 2", initial = 0, final = 1 }`, "u = {}", effort+`;[phases.a]; end = 2;[phases.b]; states = { x = { rate = "u", reset = "2 * x" } }`), 1.0 / 7},
	} {
		t.Run(name, func(t *testing.T) {
			s := converge(t, c.p, nil)
			if within(t, "the cost", s.Cost, c.want, 1e-5*max(1, math.Abs(c.want))); s.Warnings != nil || !slices.IsSorted(s.Time) {
				t.Errorf("warnings %q, times %v", s.Warnings, s.Time)
			}
			if err := (modelfile.Result{Solution: s}).WriteJSON(io.Discard); err != nil {
				t.Error(err)
			}
		})
	}
}

// chain returns a problem in random units, whose phases each have a gain, a reset and a price for their duration d.
// With reach the effect of each phase's control on the end, the effort is 1 / sum(reach^2 d).
func chain(rng *rand.Rand, phases int, free bool) (text string, optimum float64) {
	size, span := math.Pow(10, 8*rng.Float64()-4), math.Pow(10, 6*rng.Float64()-3)
	reach, price, length := make([]float64, phases), make([]float64, phases), make([]float64, phases)
	var tables, mayer strings.Builder
	end, before := 0.0, "0"
	for i := range phases {
		gain, keep := 0.5+rng.Float64(), 1.0
		length[i], price[i] = 0.5+rng.Float64(), (1+rng.Float64())/float64(phases*phases)
		fmt.Fprintf(&tables, "[phases.p%d]\nintervals = %d\nstates.x.rate = \"%v * u\"\n", i, 1+rng.IntN(5), gain*size/span)
		if i > 0 && rng.IntN(2) == 0 {
			keep = 0.9 + 0.2*rng.Float64()
			fmt.Fprintf(&tables, "states.x.reset = \"%v * x\"\n", keep)
		}
		for j := range i {
			reach[j] *= keep
		}
		if reach[i], end = gain, end+length[i]*span; i < phases-1 && free {
			tables.WriteString("end = {}\n")
		} else if i < phases-1 {
			fmt.Fprintf(&tables, "end = %v\n", end)
		}
		fmt.Fprintf(&mayer, " + %v * ((p%d - %s) / %v - %v)^2", price[i], i, before, span, length[i])
		before = fmt.Sprint("p", i)
	}
	// Each duration grows by reach^2 / (2 price S^2), where S is the sum above.
	var sum, pull float64
	for i, r := range reach {
		sum, pull = sum+r*r*length[i], pull+math.Pow(r, 4)/(2*price[i])
	}
	horizon, s := fmt.Sprint(end), sum
	if free {
		horizon = fmt.Sprintf("{ guess = %v }", end)
		for range 100 {
			s -= (s - sum - pull/(s*s)) / (1 + 2*pull/(s*s*s))
		}
		optimum = pull / 2 / math.Pow(s, 4)
	}
	return fmt.Sprintf("[time]\nend = %s\n[states]\nx = { initial = 0, final = %v }\n[controls]\nu = {}\n[cost]\nlagrange = \"u^2 / %v\"\nmayer = \"0%s\"\n%s", horizon, size, span, &mayer, &tables), optimum + 1/s
}

func TestChainsOfPhases(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*chains) {
		rng := rand.New(rand.NewPCG(seed, 15))
		text, optimum := chain(rng, 1+rng.IntN(30), seed%2 == 1)
		within(t, fmt.Sprint("the cost of seed ", seed), converge(t, parse(t, text), nil).Cost, optimum, 1e-5*optimum)
	}
}

var chains = flag.Int("chains", 16, "how many random chains of phases to solve")

// BenchmarkPhases also reports the time of an iteration, without that of compiling and the audit.
func BenchmarkPhases(b *testing.B) {
	for _, phases := range []int{4, 40, 400} {
		text, _ := chain(rand.New(rand.NewPCG(1, 1)), phases, true)
		p := parse(b, regexp.MustCompile(`intervals = \d`).ReplaceAllString(text, "intervals = 20"))
		b.Run(fmt.Sprint(phases), func(b *testing.B) {
			var engine riccati.Solver
			var spent time.Duration
			iterations := 0
			timed := stage.WithEngine(b.Context(), engineFunc(func(ctx context.Context, p *stage.Problem, start stage.Point, s stage.Settings) stage.Result {
				p.Values(make([]float64, p.Rows()), start.Z) // these compile
				p.Differentiate(stage.NewDerivatives(&p.Shape), start.Z, make([]float64, p.Rows()))
				began := time.Now()
				r := engine.Solve(ctx, p, start, s)
				spent, iterations = spent+time.Since(began), iterations+r.Iterations
				return r
			}))
			for b.Loop() {
				if s, err := ocp.Solve(timed, p, &ocp.Settings{Workers: 1}); err != nil || s.Status != ocp.Converged {
					b.Fatal(s, err)
				}
			}
			b.ReportMetric(float64(spent.Microseconds())/float64(iterations), "µs/iteration")
			b.ReportMetric(float64(iterations/b.N), "iterations")
		})
	}
}

func TestThroughTheEndOfAPhase(t *testing.T) {
	solver := newSolver(t, geared(t, "{ guess = 1, max = 1.9 }", "", gearedScore))
	s := converged(t)(solver.Through(t.Context(), []ocp.Pin{{State: "low", Value: 1.5}, {State: "x", Time: 2, Value: 1}}))
	within(t, "the running cost", s.Lagrange, 0.81/gearing(1.5)-0.45, 1e-6)
	within(t, "the gradient of the end", s.Pins[0].Gradient, 0.81*3.75/math.Pow(gearing(1.5), 2)-0.3, 1e-5)
	solver = newSolver(t, geared(t, freeShift, ", final = 1", "0"))
	converged(t)(solver.Solve(t.Context()))
	if err := solver.SetInitial("x", 1.8); err != nil {
		t.Fatal(err)
	}
	within(t, "the cost from another start", converged(t)(solver.Solve(t.Context())).Cost, -0.3*1.9, 1e-6)
}

func TestTheMayerCostAsCodeHasTheEndsOfTheSolution(t *testing.T) {
	p := geared(t, freeShift, "", gearedScore)
	s := converge(t, p, nil)
	mayer, err := p.MayerFunc(s)
	if err != nil || !slices.Equal(mayer.Times, []float64{s.Phases[0].End, 2}) {
		t.Fatalf("the times are %v (%v)", mayer.Times, err)
	}
	x := s.States[0].Values
	within(t, "the Mayer cost", mayer.Cost([][]float64{{x[slices.Index(s.Time, s.Phases[0].End)]}, {x[len(x)-1]}}), s.Mayer, 1e-12)
}

func TestDerivativesAcrossGates(t *testing.T) {
	checkDerivatives(t, model(t, "end = { guess = 2 }; intervals = 4", `x = { rate = "v * sin(t)", initial = 1 }; v = { rate = "u * x * g", initial = 1 }`, "u = { guess = 0.3 }",
		`lagrange = "u^2 * t"; mayer = "x(a) * a * v(tf)";[define]; g = "2";[phases.a]; end = { guess = 0.8 }; constraints = { path = ["x * u <= 3"] };[phases.b]; define = { g = "x" }; states = { v = { reset = "v * x + t^2" } }`))
}
