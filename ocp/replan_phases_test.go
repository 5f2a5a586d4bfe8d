package ocp_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// Without its score, the second phase takes x from where the reset leaves it to 0, at the cost x^2 / 4 for each unit of time left.
const relay = `
[time]
end = 2
intervals = 8
[constants]
w = 1
[define]
gain = "1"
[states]
x = { rate = "gain * u", initial = 0, final = 0 }
[controls]
u = { min = -9, max = 9 }
[phases.out]
end = 1
[phases.back]
define = { gain = "2" }
states = { x = { reset = "x + 1" } }
[cost]
lagrange = "u^2"
mayer = "w * (x(out) - 3)^2"
`

func relayWith(t *testing.T, edits ...string) ocp.Problem {
	t.Helper()
	return parse(t, strings.NewReplacer(edits...).Replace(relay))
}

func where(time, x float64) ocp.Report {
	return ocp.Report{Time: time, States: map[string]float64{"x": x}}
}

func phaseNames(s *ocp.Solution) (names []string) {
	for _, ph := range s.Phases {
		names = append(names, ph.Name)
	}
	return names
}

func TestReplanWithPhasesMatchesAClosedForm(t *testing.T) {
	s := planner(t, relayWith(t), nil)
	replanned(t, s, ocp.Report{})
	// The best y = x(out) makes (y - 2)^2 / 0.4 + (y - 3)^2 + (y + 1)^2 / 4 least.
	a, y := replanned(t, s, where(0.6, 2)), 31.0/15
	agree(t, "the cost", a.Plan.Cost, (y-2)*(y-2)/0.4+(y-3)*(y-3)+(y+1)*(y+1)/4, 1e-6)
	if want := []ocp.Span{{Name: "out", Start: 0.6, End: 1}, {Name: "back", Start: 1, End: 2}}; !slices.Equal(a.Plan.Phases, want) {
		t.Errorf("the phases are %v", a.Plan.Phases)
	}
	// A report at the end of a phase gives the state after the reset, which says nothing of the one before.
	a = replanned(t, s, where(1, 4))
	agree(t, "the score of the end", a.Plan.Mayer, (y-3)*(y-3), 1e-6)
	agree(t, "the cost to come", a.Plan.Lagrange, 4, 1e-6)
	r := where(1.5, 1)
	r.Problem = new(relayWith(t, "w = 1", "w = 3"))
	a = replanned(t, s, r)
	agree(t, "the cost under a new constant", a.Plan.Cost, 3*(y-3)*(y-3)+0.5, 1e-6)
	if want := []ocp.Span{{Name: "back", Start: 1.5, End: 2}}; !slices.Equal(a.Plan.Phases, want) {
		t.Errorf("the phases are %v", a.Plan.Phases)
	}
}

func TestReplanReadsAReportAtAnEndWithNoReset(t *testing.T) {
	s := planner(t, relayWith(t, `states = { x = { reset = "x + 1" } }`, ""), nil)
	agree(t, "the cost", replanned(t, s, where(1, 2)).Plan.Cost, 1+1, 1e-6)
}

// x rises at the rate 2 and then falls at the rate 1, to end at 0. From x at time t it must turn at (3 + 2 t - x) / 3.
func TestReplanMovesAFreeEndUntilItHasPassed(t *testing.T) {
	s := planner(t, parse(t, `[time]
end = 3
[states]
x = { rate = "2", initial = 0, final = 0 }
[controls]
u = {}
[phases.out]
end = {}
controls = { u = { min = 0, max = 0 } }
[phases.back]
states = { x = { rate = "u - 1" } }
[cost]
lagrange = "u^2"
mayer = "0 * out"`), nil)
	agree(t, "the turn", replanned(t, s, ocp.Report{}).Plan.Phases[0].End, 1, 1e-6)
	agree(t, "the turn", replanned(t, s, where(0.5, 0.4)).Plan.Phases[0].End, 1.2, 1e-6)
	agree(t, "the turn", replanned(t, s, where(1.1, 1)).Plan.Phases[0].End, 1.4, 1e-6)
	a := replanned(t, s, where(2, 1.5))
	if agree(t, "the control", a.Apply[0].Value, -0.5, 1e-6); !slices.Equal(phaseNames(a.Plan), []string{"back"}) {
		t.Errorf("the phases are %v", a.Plan.Phases)
	}
}

// A nudge too small to change the cost keeps the loop from falling back on its last plan, so each answer here is that of a solve.
func TestReplanWithPhasesObeysBellman(t *testing.T) {
	const mayer, reset = "w * (x(out) - 3)^2", `states = { x = { reset = "x + 1" } }`
	free := []string{"end = 1\n", "end = { min = 0.3, max = 1.6 }\n"}
	for name, edits := range map[string][]string{
		"reset":              nil,
		"free end":           free,
		"an end in a score":  append([]string{mayer, mayer + " + 9 * (out - 0.7)^2 + x(out + 0.25)^2"}, free...),
		"an end in a rate":   append([]string{mayer, mayer + " + 9 * (out - 0.7)^2", `"u^2"`, `"u^2 + if(t <= out, 1, out) * x"`}, free...),
		"free final time":    {"end = 2", "end = { min = 1.2, max = 4 }", mayer, mayer + " + tf"},
		"definition":         {mayer, "(gain(out) * x(out) - 3)^2 + gain(1.25) * x(1.25)"},
		"control at the end": {mayer, mayer + " + (u(out) - 1)^2 + (u(0.75) - 2)^2"},
		"windows":            {mayer, "(integral(x, 0.25, out) - 2)^2 + integral(gain * x, out, tf) + peak(u^2)"},
		"bounds and a path":  {reset, `states = { x = { reset = "x / 2", max = 0.4 } }` + "\ncontrols = { u = { min = -0.25 } }\nconstraints = { path = [\"x + t >= 1.2\"] }"},
		"linear controls":    {"intervals = 8", "intervals = 8\ncontrols = \"linear\""},
		"algebraic":          {"[controls]", "[algebraic]\nz = { equation = \"z^3 + z == gain * u\" }\n[controls]", `rate = "gain * u"`, `rate = "z"`},
		"three phases":       {"[cost]", "[phases.last]\ndefine = { gain = \"3\" }\nstates = { x = { reset = \"-x\" } }\n[cost]", "[phases.back]", "[phases.back]\nend = 1.5", "intervals = 8", "intervals = 12"},
	} {
		t.Run(name, func(t *testing.T) {
			s := planner(t, relayWith(t, edits...), nil)
			a := replanned(t, s, ocp.Report{})
			for promised := a.Plan.Cost; len(a.Plan.Time) > 2; {
				next := 1
				if len(a.Plan.Time) > 3 && a.Plan.Time[2] == a.Plan.Time[1] {
					next++
				}
				a = replanned(t, s, where(a.Plan.Time[next], a.Plan.States[0].Values[next]-1e-6))
				agree(t, "the total cost", a.Spent+a.Plan.Cost, promised, 1e-4)
			}
		})
	}
}

// The control starts at 0.75, with the dwell of the first phase. The second would let it stop sooner.
func TestReplanFinishesADwellThatBeganInAnEarlierPhase(t *testing.T) {
	s := planner(t, relayWith(t, "min = -9, max = 9", "values = [0, 1], dwell = 0.75", ", final = 0", "",
		`states = { x = { reset = "x + 1" } }`, "controls = { u = { dwell = 0.25 } }", "w * (x(out) - 3)^2", "-9 * u(0.75) + 9 * u(0.5)"), nil)
	if got := replanned(t, s, where(1, 7)).Plan.Controls[0].Values; !slices.Equal(got, []float64{1, 1, 0, 0}) {
		t.Errorf("the controls are %v", got)
	}
}

func TestReplanEarnsWhatTheRocketPromised(t *testing.T) {
	s := planner(t, load(t, "../examples/staged_rocket.toml"), nil)
	first := replanned(t, s, ocp.Report{}).Plan
	boost, sustain := first.Phases[0].End, first.Phases[1].End
	for i, now := range []float64{boost / 2, boost + 1, (boost + sustain) / 2, sustain + 5, 100} {
		a := replanned(t, s, ocp.Report{Time: now})
		agree(t, "the total cost", a.Spent+a.Plan.Cost, first.Cost, 1e-9)
		if got := phaseNames(a.Plan); !slices.Equal(got, phaseNames(first)[(i+1)/2:]) {
			t.Errorf("at %v the phases are %v", now, got)
		}
	}
}

// The tank is lower than its bound, which nothing can mend. To waive that wholly would let the engine burn on.
func TestReplanTakesNoLibertyWithABoundThatItCannotMend(t *testing.T) {
	s := planner(t, load(t, "../examples/staged_rocket.toml"), nil)
	now := replanned(t, s, ocp.Report{}).Plan.Phases[1].End - 1
	a := replanned(t, s, ocp.Report{Time: now, States: map[string]float64{"m": 399}})
	if m := a.Plan.States[2].Values; math.Abs(slices.Min(m)-399) > 1e-3 || !warns(a.Plan, "goes no further") {
		t.Errorf("the mass falls to %v, with the warnings %q", slices.Min(m), a.Warnings)
	}
}

func TestReplanComesBackWithinTheBoundsOfAPhase(t *testing.T) {
	s := planner(t, relayWith(t, "end = 1\n", "end = 1\nstates = { x = { max = 1 } }\n"), nil)
	a := replanned(t, s, where(0.25, 1.5))
	if x := a.Plan.States[0].Values; slices.Max(x[1:4]) > 1+1e-6 || x[4] < 1.5 || !warns(a.Plan, "mends that by t = 0.5") {
		t.Errorf("x is %v, with the warnings %q", x, a.Warnings)
	}
}
