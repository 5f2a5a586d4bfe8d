package ocp_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// drifting is x' = u + w from 0, for one unit of time. So x(tf) is the mean control plus w.
func drifting(law, control, rest string) string {
	return fmt.Sprintf(`
time = { end = 1, intervals = 4 }
constants.w = 0
uncertain.w = { %s }
states.x = { rate = "u + w", initial = 0 }
controls.u = { %s }
cost.lagrange = "u^2"
%s`, law, control, rest)
}

// leastOf scans a function from -5 to 5.
func leastOf(f func(float64) float64) float64 {
	least := math.Inf(1)
	for x := -5.0; x < 5; x += 1e-4 {
		least = min(least, f(x))
	}
	return least
}

func TestMeansWithClosedForms(t *testing.T) {
	t.Parallel()
	const normal, wide = "sd = 0.2", "min = -5, max = 5"
	law := distuv.Normal{Sigma: 0.2}
	room := law.Quantile(0.95)
	for name, c := range map[string]struct {
		text string
		want float64
	}{
		"a tier": {drifting(normal, wide, `cost.mayer = "if(x(tf) >= 1, 0, 5)"`), leastOf(func(u float64) float64 { return u*u + 5*law.CDF(1-u) })},
		"a wide target beats a near one": {drifting(normal, wide, `cost.mayer = "-8 * (1 <= x(tf) <= 1.05) - 8 * (-3 <= x(tf) <= -1.5)"`),
			leastOf(func(u float64) float64 { return u*u - 8*(law.CDF(1.05-u)-law.CDF(1-u)+law.CDF(-1.5-u)-law.CDF(-3-u)) })},
		"a uniform law":                    {drifting("min = -0.5, max = 0.5", wide, `cost.mayer = "if(x(tf) >= 1, 0, 5)"`), 2.25},
		"values":                           {drifting("values = [-1, 0, 1], weights = [1, 5, 4]", wide, `cost.mayer = "if(x(tf) >= 1, 0, 5)"`), 1.5},
		"a chance":                         {drifting(normal, wide, `constraints.point = ["x(tf) >= 1"]`), (1 + room) * (1 + room)},
		"a chance that idling just misses": {drifting(normal, "min = 0, max = 5", `constraints.point = ["x(tf) >= 0"]`), room * room},
		"draws that are held":              {drifting("sd = 0.4, every = 0.25", wide, `constraints.point = ["x(tf) >= 1"]`), (1 + room) * (1 + room)},
		"the wider of two choices":         {drifting(normal, wide, `constraints.point = ["1 <= x(tf) <= 1.2 or x(tf) <= -2"]`), (2 + room) * (2 + room)},
		"a final value that runs miss":     {strings.Replace(drifting(normal, wide, `cost.mayer = "if(abs(x(tf) - 1) <= 0.2, 0, 5)"`), "initial = 0", "initial = 0, final = 1", 1), 1 + 10*law.CDF(-0.2)},
		"an aim at the likeliest value":    {drifting("values = [-1, 0, 1], weights = [3, 1, 6]", wide, `cost.mayer = "if(abs(x(tf)) <= 0.1, 0, 10)"`), 4.81},
		"far from the origin":              {strings.Replace(drifting(normal, "", `constraints.point = ["x(tf) >= 1e8 + 1"]`), "initial = 0", "initial = 1e8", 1), (1 + room) * (1 + room)},
		"a saddle in the nominal world":    {drifting("sd = 1", wide, `cost.mayer = "((x(tf) - w)^2 - w^2)^2"`), 2.75},
		"a whole parameter":                {strings.Replace(drifting("sd = 1", wide, "cost.mayer = \"p\"\nparameters.p = { min = 1, max = 6, step = 1 }\nconstraints.point = [\"-0.5 <= x(tf) <= 0.5\"]"), "u + w", "u + w / p", 1), 4},
		"no nominal optimum":               {strings.NewReplacer("u + w", "u * w", "u^2", "-u").Replace(drifting("sd = 1", "", `cost.mayer = "x(tf)^2"`)), -0.25},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := converge(t, parse(t, c.text), nil)
			within(t, "the mean cost", s.Cost, c.want, 0.025*math.Abs(c.want)+4*s.Estimate.StandardError)
			if s.Optimality == ocp.Proved {
				t.Error("a mean from runs is never proved")
			}
		})
	}
}

func TestTheMeanOfGoCode(t *testing.T) {
	t.Parallel()
	law := distuv.Normal{Sigma: 0.2}
	s := converge(t, ocp.Problem{
		End: 1, Intervals: 2, Constants: []ocp.Value{{Name: "w"}}, Uncertain: []ocp.Uncertain{{Name: "w", SD: &law.Sigma}},
		States: []ocp.State{{Name: "x", Initial: new(0.0)}}, Controls: []ocp.Control{{Name: "u", Min: new(-3.0), Max: new(3.0)}},
		Dynamics: func(dst []float64, _ float64, x, u []float64) { dst[0] = u[0] + x[1] },
		Lagrange: func(_ float64, _, u []float64) float64 { return u[0] * u[0] },
		Mayer:    ocp.Mayer{Cost: func(x [][]float64) float64 { return 2.5 - math.Copysign(2.5, x[0][0]-1) }},
	}, nil)
	within(t, "the mean cost", s.Cost, leastOf(func(u float64) float64 { return u*u + 5*law.CDF(1-u) }), 0.04)
}

func TestAMeanThatFallsForEverIsNotConverged(t *testing.T) {
	t.Parallel()
	if s := solve(t, parse(t, strings.Replace(drifting("sd = 1", "", `cost.mayer = "-x(tf)"`), "u^2", "-u", 1)), nil); s.Status == ocp.Converged {
		t.Errorf("it converged at %v", s.Cost)
	}
}

func TestAChanceOutOfReachGetsTheBestThatIs(t *testing.T) {
	t.Parallel()
	s := solve(t, parse(t, drifting("sd = 1", "min = 0, max = 1", `constraints.point = ["x(tf) >= 0"]`)), nil)
	if s.Status != ocp.Infeasible || s.Feasible || !strings.Contains(s.Message, "x(tf) >= 0 holds in 0.84") {
		t.Errorf("%s: %s", s.Status, s.Message)
	}
}

// With a state that starts off by e, and the cost u^2 + 4 x(tf)^2, the best gain on one interval is -0.8. It leaves 0.8 of the variance as the cost.
func TestFeedbackPaysForItsEffort(t *testing.T) {
	t.Parallel()
	s := converge(t, parse(t, `
time = { end = 1, intervals = 1 }
constants.e = 0
uncertain.e = { sd = 1 }
states.x = { rate = "u", initial = "e" }
controls.u = { feedback = ["x"] }
cost = { lagrange = "u^2", mayer = "4 * x(tf)^2" }`), nil)
	within(t, "the gain", s.Gains[0].Values[0], -0.8, 0.02)
	within(t, "the effort", s.Lagrange, 0.64, 0.03)
	within(t, "the mean cost", s.Cost, 0.8, 0.015)
}

// Gains that drive the heater from bound to bound waste half the energy.
func TestAHeaterAtItsBoundIsSteeredWell(t *testing.T) {
	t.Parallel()
	p := parse(t, `
time = { end = 24, intervals = 24 }
constants.w = 0
uncertain.w = { sd = 0.3, every = 1 }
states.T = { rate = "-0.1 * (T - 5) + u + w", initial = 21, min = 19 }
controls.u = { min = 0, max = 4, feedback = ["T"] }
cost.lagrange = "u"`)
	for seed := range uint64(3) { // to hold 20 degrees costs 35, and 19 costs 31.7
		if s := converge(t, p, &ocp.Settings{Seed: seed}); s.Cost > 35 {
			t.Errorf("seed %d ends at %v", seed, s.Cost)
		}
	}
}

// The cheapest gains that keep a pendulum up let it swing too far.
func TestAPendulumIsHeldBetweenItsBounds(t *testing.T) {
	t.Parallel()
	s := converge(t, parse(t, `
time = { end = 5, intervals = 50 }
constants.w = 0
uncertain.w = { sd = 0.5, every = 0.1 }
states.a = { rate = "b", initial = 0, min = -0.13, max = 0.13 }
states.b = { rate = "9.81 * sin(a) + u + w", initial = 0 }
controls.u = { min = -5, max = 5, feedback = ["a", "b"] }
cost.lagrange = "u^2"`), nil)
	if least := min(s.Estimate.Chances[0].Value, s.Estimate.Chances[1].Value); least > 0.97 {
		t.Errorf("it pays for a chance of %v", least)
	}
}

func TestDrawsThatAreStiffGetShorterSteps(t *testing.T) {
	t.Parallel()
	s := converge(t, parse(t, strings.NewReplacer("u + w", "w * (u - x)", "w = 0", "w = 10").Replace(drifting("min = 10, max = 200", "min = 1, max = 1", `cost.mayer = "x(tf)"`))), nil)
	within(t, "the mean cost", s.Cost, 2, 1e-3)
}

func TestAThinWallIsPassedWithRoom(t *testing.T) {
	t.Parallel()
	s := converge(t, parse(t, `
time = { end = { min = 1, max = 60 }, intervals = 12 }
constants.w = 0
uncertain.w = { sd = 0.03 }
states.x = { rate = "cos(heading)", initial = 0, final = 10 }
states.y = { rate = "sin(heading) + w", initial = 0, final = 0 }
controls.heading = {}
cost.mayer = "tf"
constraints.path = ["not inside(x, y, [[5, -1], [5.01, -1], [5.01, 3], [5, 3]])"]`), nil)
	depth := 1 + distuv.UnitNormal.Quantile(0.95)*0.03*s.Cost/2
	within(t, "the time", s.Cost, 2*math.Hypot(5, depth), 0.02)
}

func TestAScheduleKeepsAReserve(t *testing.T) {
	t.Parallel()
	s := converge(t, parse(t, `
time = { end = 8, intervals = 8, discrete = true }
constants.use = 0.5
uncertain.use = { sd = 0.1 }
states.level = { rate = "on - use", initial = 1.2, min = 0 }
controls.on = { values = [0, 1] }
cost.lagrange = "on"`), nil)
	within(t, "the hours of pumping", s.Cost, math.Ceil(8*distuv.Normal{Mu: 0.5, Sigma: 0.1}.Quantile(0.95)-1.2), 1e-9)
}

func TestWorkersChangeNoBitOfAMean(t *testing.T) {
	t.Parallel()
	p := parse(t, drifting("sd = 0.4, every = 0.25", `min = -3, max = 3, feedback = ["x"]`, "cost.mayer = \"floor(4 * abs(x(tf) - 1))\"\nconstraints.path = [\"x <= 1.3\"]"))
	one, three := converge(t, p, &ocp.Settings{Workers: 1}), converge(t, p, &ocp.Settings{Workers: 3})
	if one.Cost != three.Cost || !reflect.DeepEqual(one.Gains, three.Gains) || !reflect.DeepEqual(one.Estimate, three.Estimate) {
		t.Errorf("one worker gives %v, and three %v", one.Cost, three.Cost)
	}
	if other := converge(t, p, &ocp.Settings{Seed: 5}); other.Cost == one.Cost {
		t.Error("the seed changes nothing")
	}
}

func TestSimulateShowsWhatANominalPlanEarns(t *testing.T) {
	t.Parallel()
	p := parse(t, drifting("sd = 0.2", "", "cost.mayer = \"if(x(tf) >= 1, 0, 5)\"\nconstraints.point = [\"x(tf) <= 1.2\"]"))
	plan := converge(t, p, &ocp.Settings{Nominal: true})
	within(t, "the nominal cost", plan.Cost, 1, 1e-5)
	flown, err := ocp.Simulate(t.Context(), p, plan, &ocp.Settings{Runs: 40000})
	if err != nil {
		t.Fatal(err)
	}
	e, counted := flown.Estimate, 0
	for _, count := range e.Histogram.Counts {
		counted += count
	}
	if flown.Status != ocp.Infeasible || e.Samples != 40000 || counted != 40000 || plan.Estimate != nil {
		t.Errorf("%s, with %d samples and %d in the histogram", flown.Status, e.Samples, counted)
	}
	within(t, "the mean cost", flown.Cost, 3.5, 0.05)
	within(t, "its standard error", e.StandardError, 2.5/200, 1e-4)
	within(t, "the chance", e.Chances[0].Value, distuv.UnitNormal.CDF(1), 0.008)
	within(t, "the top of the band", e.Bands[0].Upper[4], 1+0.2*distuv.UnitNormal.Quantile(0.95), 0.03)
}

func TestSimulateSeesAPlanMissItsFinalValue(t *testing.T) {
	t.Parallel()
	text := strings.Replace(drifting("sd = 0.1", "", ""), "initial = 0", "initial = 0, final = 1", 1)
	flown, err := ocp.Simulate(t.Context(), parse(t, strings.Replace(text, "u + w", "u / 2 + w", 1)), converge(t, parse(t, text), nil), nil)
	if err != nil || flown.Status != ocp.Infeasible || !strings.Contains(flown.Warnings[0], "by up to 0.5 in x") {
		t.Error(flown.Status, flown.Message, flown.Warnings, err)
	}
}

func TestAMeanMayBeStoppedAtAnyTime(t *testing.T) {
	t.Parallel()
	p := parse(t, drifting("sd = 0.2", `feedback = ["x"]`, "cost.mayer = \"if(peak(x) >= 1, 0, 5) + if(x(0.5) > 0.7, 1, 0)\"\nconstraints.path = [\"x <= 1.3\"]"))
	for limit := 50 * time.Microsecond; limit < 100*time.Millisecond; limit += limit / 2 {
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		s, err := ocp.Solve(ctx, p, &ocp.Settings{Runs: 100})
		if cancel(); err != nil || s.Status != ocp.Budget && s.Status != ocp.Converged {
			t.Fatal(limit, s, err)
		}
	}
}

func TestAnInterruptedMeanIsNotConverged(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s, err := ocp.Solve(ctx, parse(t, drifting("sd = 0.2", "", `cost.mayer = "if(x(tf) >= 1, 0, 5)"`)), &ocp.Settings{Progress: func(ocp.Progress) { cancel() }})
	if err != nil || s.Status != ocp.Interrupted {
		t.Fatal(s, err)
	}
	within(t, "the mean of the nominal plan", s.Cost, 3.5, 0.2)
}

func TestWhatUncertaintyRefuses(t *testing.T) {
	t.Parallel()
	p := parse(t, drifting("sd = 0.2", "", `cost.mayer = "if(x(tf) >= 1, 0, 5)"`))
	for want, s := range map[string]ocp.Settings{"takes no margin": {Margin: 0.1}, "no runners-up": {RunnersUp: 2}} {
		if _, err := ocp.Solve(t.Context(), p, &s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := ocp.WriteMPS(t.Context(), io.Discard, p); err == nil || !strings.Contains(err.Error(), "--nominal") {
		t.Error(err)
	}
	other := converge(t, parse(t, strings.ReplaceAll(drifting("sd = 1", "", ""), "states.x", "states.y")), &ocp.Settings{Nominal: true})
	if _, err := ocp.Simulate(t.Context(), p, other, nil); err == nil || !strings.Contains(err.Error(), "the state x") {
		t.Error(err)
	}
}

func TestBadDistributionsAreLocated(t *testing.T) {
	t.Parallel()
	for law, want := range map[string]string{
		"sd = -1":                           "must be finite and not negative",
		"min = 1":                           "needs both",
		"min = 2, max = 1":                  "above",
		"sd = 1, values = [1]":              "more than one distribution",
		"values = []":                       "empty",
		"values = [1, 2], weights = [1]":    "2 values, but 1 weights",
		"values = [1, 2], weights = [0, 0]": "weights of w are 0",
		"sd = 1, every = 0":                 "positive",
		"sigma = 1":                         "sigma",
		"":                                  "no distribution",
	} {
		_, err := modelfile.Parse("model.toml", []byte(drifting(law, "", "")), nil)
		if err == nil || !strings.Contains(err.Error(), "model.toml:4") || !strings.Contains(err.Error(), want) {
			t.Errorf("{ %s } gives %v, want line 4 and %q", law, err, want)
		}
	}
}

func ExampleSimulate() {
	// A stone must slide at least 1 m, or it costs 5. The ice is not quite level.
	problem := ocp.Problem{
		End: 1, Intervals: 4,
		Constants:       []ocp.Value{{Name: "slope", Value: 0}},
		Uncertain:       []ocp.Uncertain{{Name: "slope", SD: new(0.2)}},
		States:          []ocp.State{{Name: "x", Rate: "u + slope", Initial: new(0.0)}},
		Controls:        []ocp.Control{{Name: "u"}},
		LagrangeFormula: "u^2",
		Mayer:           ocp.Mayer{Formula: "if(x(tf) >= 1, 0, 5)"},
	}
	ctx := context.Background()
	for _, nominal := range []bool{true, false} {
		plan, err := ocp.Solve(ctx, problem, &ocp.Settings{Nominal: nominal})
		if err != nil {
			log.Fatal(err)
		}
		flown, err := ocp.Simulate(ctx, problem, plan, nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("aims at %.1f, reports %.1f, pays %.1f\n", plan.States[0].Values[4], plan.Cost, flown.Cost)
	}
	// Output:
	// aims at 1.0, reports 1.0, pays 3.5
	// aims at 1.3, reports 2.0, pays 2.0
}

func BenchmarkRunsOfTheRiver(b *testing.B) {
	p := load(b, "../examples/zermelo_gusts.toml")
	plan := converge(b, p, nil)
	for _, runs := range []int{2, 100, 1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(runs), func(b *testing.B) {
			for b.Loop() {
				if _, err := ocp.Simulate(b.Context(), p, plan, &ocp.Settings{Runs: runs, Workers: 1}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
