package ocp_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func TestAJumpInGoDynamicsIsNoPlainSuccess(t *testing.T) {
	for name, c := range map[string]struct {
		drive func(u float64) float64
		jumps bool
	}{
		"a staircase": {math.Round, true},
		"a kink":      {math.Abs, false},
		"a steep one": {func(u float64) float64 { return math.Tanh(50 * u) }, false},
	} {
		p := parse(t, "[time]\nend = 1\nintervals = 6\n[states]\nx = { rate = 0, initial = 0 }\n[controls]\nu = { min = -3, max = 3, guess = 0.3 }\n[cost]\nlagrange = \"(x - 1)^2 + u^2\"")
		p.Dynamics = func(dx []float64, _ float64, _, u []float64) { dx[0] = c.drive(u[0]) }
		if s := solve(t, p, nil); warns(s, "seems to jump") != c.jumps {
			t.Errorf("%s: status %s, warnings %q", name, s.Status, s.Warnings)
		}
	}
}

// Heat costs u^2, and earns 3 a unit of time once T has reached 1. Heating evenly until
// time s then costs 1/s + 3 s - 6, which is least at s = 1/sqrt(3).
func TestAJumpInAStateGetsANodeOfItsOwn(t *testing.T) {
	p := parse(t, `[time]
end = 2
intervals = 20
[states]
T = { rate = "u", initial = 0 }
[controls]
u = { min = 0, max = 4 }
[cost]
lagrange = "u^2 - if(T >= 1, 3, 0)"`)
	s := solve(t, p, &ocp.Settings{MaxSolves: 200})
	within(t, "the cost", s.Cost, 2*math.Sqrt(3)-6, 2e-5)
	if s.Warnings != nil || s.Bound != nil || s.Optimality == ocp.Proved {
		t.Errorf("cost %v, %s, bound %v, warnings %q", s.Cost, s.Optimality, s.Bound, s.Warnings)
	}
}

// The way round a disc is two tangents and an arc. A chord of the arc would pay the penalty.
func TestAPathAlongAJumpStaysOnItsSide(t *testing.T) {
	s := solve(t, parse(t, `[time]
end = 4
intervals = 40
[states]
x = { rate = "u", initial = -2, final = 2 }
y = { rate = "v", initial = 0, final = 0, guess = "t * (4 - t) / 3" }
[controls]
u = {}
v = {}
[cost]
lagrange = "u^2 + v^2 + if(hypot(x, y) < 1, 10, 0)"`), &ocp.Settings{MaxSolves: 40})
	within(t, "the cost", s.Cost, math.Pow(2*math.Sqrt(3)+math.Pi/3, 2)/4, 0.01)
	for time := 0.0; time < 4; time += 0.013 {
		if x := s.StateAt(time); math.Hypot(x[0], x[1]) < 1 {
			t.Fatalf("at %v the path is inside the disc, at %v", time, x)
		}
	}
}

// Full thrust and then full braking bring a cart to rest at 1 in 2 units of time. With an odd
// number of intervals, no node lies halfway.
func TestSwitchesLeaveTheGridToMeetEquations(t *testing.T) {
	s := solve(t, parse(t, `[time]
end = { min = 1, max = 5 }
intervals = 11
[states]
x = { rate = "v", initial = 0, final = 1 }
v = { rate = "u", initial = 0, final = 0 }
[controls]
u = { values = [-1, 1] }
[cost]
mayer = "tf"`), nil)
	within(t, "the final time", s.Cost, 2, 1e-5)
	if s.Status != ocp.Converged || !warns(s, "moved off") || s.ControlAt(0.999)[0] != 1 || s.ControlAt(1.001)[0] != -1 {
		t.Errorf("status %s, warnings %q, controls %v", s.Status, s.Warnings, s.Controls)
	}
}

// Selling earns less than buying costs, so the best is to trade nothing but the load of 1 a unit of time.
func TestAContinuousIfIsAKink(t *testing.T) {
	s := solve(t, parse(t, `[time]
end = 3
intervals = 300
[states]
x = { rate = "u", initial = 0, final = 0 }
[controls]
u = { min = -4, max = 4 }
[cost]
lagrange = "if(1 + u > 0, 0.3, 0.1) * (1 + u)"`), nil)
	within(t, "the cost", s.Cost, 0.9, 1e-6)
	if s.Optimality != ocp.Proved || s.Warnings != nil {
		t.Errorf("%s after %d solves, warnings %q", s.Optimality, s.Stats.InnerSolves, s.Warnings)
	}
}

// The second gear gains most for its price.
func TestADiscreteControlIsComparedWithAValue(t *testing.T) {
	s := converge(t, model(t, "end = 4; intervals = 4", `x = { rate = "if(gear == 2, 3, gear)", initial = 0 }`, "gear = { min = 0, max = 3, step = 1 }",
		`lagrange = "gear";[constraints]; point = ["x(tf) >= 7"]`), nil)
	within(t, "the cost", s.Cost, 5, 1e-7)
}
