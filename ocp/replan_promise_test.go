package ocp_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

var loopModels = flag.Int("loops", 60, "the number of models in TestAnUndisturbedLoopEarnsItsPromise")

// randomLoop returns a feasible model on so many intervals of one unit of time, which combines what a loop must carry over.
func randomLoop(rng *rand.Rand, intervals int) string {
	pick := func(texts ...string) string { return texts[rng.IntN(len(texts))] }
	factor := func() string { return pick("(-2)", "(-1)", "(-0.5)", "0.5", "1", "3") }
	node := func() int { return 1 + rng.IntN(intervals-1) }
	score := func() string {
		reading := pick(fmt.Sprintf("x(%d)", node()), "x(tf)", fmt.Sprintf("u(%d)", node()), "peak(x + u)", "integral(x)", fmt.Sprintf("integral(u, 0, %d)", node()), "switches(w)")
		argument := fmt.Sprintf("%s - %v", reading, float64(rng.IntN(7)-2)/2)
		return factor() + " * " + fmt.Sprintf(pick("floor(%s)", "ceil(%s)", "abs(%s)", "if(%s > 0, 1, 0)", "if(%s >= 0, 1, 0)"), argument)
	}
	text := fmt.Sprintf("[time]\nend = %d\nintervals = %[1]d\n[states]\nx = { rate = \"%s * u + %s * w%s\", initial = 0%s }\n",
		intervals, factor(), factor(), pick("", " - x / 8"), pick("", ", max = 2", ", min = -1"))
	text += fmt.Sprintf("[controls]\nu = { min = -1, max = 1%s }\nw = { values = [0, 1]%s }\n", pick("", ", slew = 0.5"), pick("", ", dwell = 2"))
	text += fmt.Sprintf("[cost]\nlagrange = \"%s * u + %s * w * (t < %d)%s\"\nmayer = \"%s + %s\"\n", factor(), factor(), node(), pick("", " + u^2", " + if(u > 0, 1, 0)"), score(), score())
	if end := node(); rng.IntN(3) == 0 {
		text += fmt.Sprintf("[phases.first]\nend = %d\nintervals = %[1]d\n[phases.second]\nstates = { x = { %s } }\n", end, pick(`reset = "x / 2"`, `rate = "u - w"`))
	}
	return text
}

func TestAnUndisturbedLoopEarnsItsPromise(t *testing.T) {
	for seed := range uint64(*loopModels) {
		rng := rand.New(rand.NewPCG(seed, 1))
		intervals := 3 + rng.IntN(3)
		text := randomLoop(rng, intervals)
		s, best := planner(t, parse(t, text), &ocp.Settings{Workers: 1}), math.Inf(1)
		for now := 0.0; now < float64(intervals); now = min(math.Floor(now)+1, now+[...]float64{1, 1, 0.3, 0.9}[rng.IntN(4)]) {
			a, err := s.Replan(t.Context(), ocp.Report{Time: now})
			if err != nil || !a.Fresh || a.Spent+a.Plan.Cost > best+1e-4 {
				t.Fatalf("seed %d, at %v, after a promise of %v: %+v (%v)\n%s", seed, now, best, a, err, text)
			}
			best = min(best, a.Spent+a.Plan.Cost)
		}
	}
}

func TestReplanKeepsThePlateauThatItIsOn(t *testing.T) {
	for name, c := range map[string]struct {
		text     string
		step     float64
		promised float64
	}{
		"an edge that the last controls only just reach": {`[time]
end = 3
intervals = 6
[data]
d = { every = 0.5, values = [0, 0.25, 0.25, 0.5, 0.25, 0.25, 0], between = "hold" }
price = { every = 0.5, values = [1, 0.25, 0.75, 0.5, 0, 1, 1.5], between = "hold" }
[states]
x = { rate = "1.5 * u - 0.5 * d(t)", initial = 0, max = 0.163 }
[controls]
u = { min = -2, max = 2 }
[cost]
lagrange = "0.25 * price(t) * u"
mayer = "2 * ceil((x(tf) + 2.747) / 2) + sum(floor(abs(x(0.5 * k) + 0.197)) for k in 2..3)"
[constraints]
point = ["integral(x, 1.5, tf) >= -2.677"]`, 0.5, -0.6444583},
		"a state that stays at zero": {`[time]
end = 3
intervals = 3
[data]
d = { every = 1, values = [2, -0.25, 1.25, 1], between = "hold" }
[states]
x = { rate = "-0.5 * w - 0.125 * x", initial = 0 }
y = { rate = "1.5 * w + 0.5 * g + 0.5 * d(t)", initial = 0 }
[controls]
w = { values = [0, 0.5, 2] }
g = { min = 0, max = 3, step = 1, initial = 0 }
[cost]
lagrange = "w + 0.25 * g"
mayer = "sign(y(1) - 5.123) + 0.5 * switches(g)"`, 1, -1},
	} {
		s := planner(t, parse(t, c.text), nil)
		for now := 0.0; now < 3; now += c.step {
			a := replanned(t, s, ocp.Report{Time: now})
			agree(t, name, a.Spent+a.Plan.Cost, c.promised, 1e-6)
		}
	}
}

// Eight steps of 0.1 come to a little under 0.8, which the first plan takes to be on the edge. A later disturbance changes nothing of that.
func TestWhatThePastHasSettledKeepsItsSide(t *testing.T) {
	for _, reading := range []string{"x(8)", "integral(0.1 * w, 0, 8)", "peak(x, 0, 8)"} {
		s := planner(t, parse(t, fmt.Sprintf(`[time]
end = 10
intervals = 10
discrete = true
[states]
x = { rate = "0.1 * w", initial = 0 }
[controls]
w = { values = [0, 1] }
[cost]
lagrange = "w"
mayer = "if(%s >= 0.8, -20, 0)"`, reading)), nil)
		agree(t, "the promise of "+reading, replanned(t, s, ocp.Report{}).Plan.Cost, -12, 1e-9)
		replanned(t, s, ocp.Report{Time: 8})
		agree(t, "the score of "+reading, replanned(t, s, where(9, 0.5)).Plan.Mayer, -20, 0)
	}
}

// The plan has a node of its own where T reaches 1, at 1/sqrt(3), and a gate there.
func TestReplanFollowsAPlanOffItsGrid(t *testing.T) {
	for _, end := range []string{"2", "{ min = 1, max = 2 }"} {
		s := planner(t, parse(t, "[time]\nend = "+end+`
intervals = 10
[states]
T = { rate = "u", initial = 0 }
[controls]
u = { min = 0, max = 4 }
[cost]
lagrange = "u^2 - if(T >= 1, 3, 0)"`), &ocp.Settings{Workers: 1})
		for _, now := range []float64{0, 0.2, 0.5, 0.7, 1.5} {
			a := replanned(t, s, ocp.Report{Time: now})
			agree(t, "the total cost", a.Spent+a.Plan.Cost, 2*math.Sqrt(3)-6, 1e-4)
			agree(t, "the cost so far", a.Spent, 3*min(now, 1/math.Sqrt(3))-3*max(0, now-1/math.Sqrt(3)), 1e-3)
		}
	}
}

const lockedPump = `[time]
end = 12
intervals = 12
[states]
x = { rate = "2 * w - 1", initial = 5, min = 0, max = 10 }
[controls]
w = { values = [0, 1], dwell = 3, initial = 1 }
[cost]
lagrange = "if(t < 1, 9, 1) * w"
`

// The pump stops at once, and must then rest until t = 3. From 1 at t = 1, the store falls to -1.
func TestReplanPlansForAStateThatMustLeaveItsBounds(t *testing.T) {
	s := planner(t, parse(t, lockedPump), nil)
	agree(t, "the first control", replanned(t, s, ocp.Report{}).Apply[0].Value, 0, 0)
	a := replanned(t, s, where(1, 1))
	if x := a.Plan.States[0].Values; math.Abs(x[2]+1) > 1e-9 || slices.Min(x[4:]) < -1e-9 || !warns(a.Plan, "cannot keep to the bounds of x; the plan mends that by t = 5") {
		t.Errorf("x is %v, with the warnings %q", x, a.Warnings)
	}
}

// From 4.5 at t = 1, only a store that ends below its bound could keep the sum so low. The bound itself can be kept.
func TestReplanGivesUpNoBoundForAGoal(t *testing.T) {
	s := planner(t, parse(t, lockedPump+"[constraints]\npoint = [\"x(tf) + 9 * x(1) <= 38\"]"), nil)
	replanned(t, s, ocp.Report{})
	if a, err := s.Replan(t.Context(), where(1, 4.5)); err != nil || a.Status != ocp.Infeasible || strings.Contains(strings.Join(a.Warnings, ""), "bounds") {
		t.Errorf("the answer is %+v (%v)", a, err)
	}
}
