package ocp_test

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

func TestSmallModelsThatInviteFalseClaims(t *testing.T) {
	const folder = "../testdata/claims/"
	text, err := os.ReadFile(folder + "reference.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		t.Run(row[0], func(t *testing.T) {
			want, _ := strconv.ParseFloat(row[1], 64)
			p := load(t, folder+row[0]+".toml")
			for _, method := range []ocp.Method{"", ocp.Branch} {
				s := converge(t, p, &ocp.Settings{Method: method})
				within(t, "the cost by "+string(s.Method), s.Cost, want, 1e-3)
				if s.Bound != nil && *s.Bound > want+1e-6 && !p.Maximize {
					t.Errorf("the bound by %s is %v, and the optimum %v", s.Method, *s.Bound, want)
				}
			}
		})
	}
}

// onALine is x' = u over one unit of time, with more lines for the tables that it names.
func onALine(t *testing.T, horizon, control, cost string) ocp.Problem {
	t.Helper()
	return parse(t, fmt.Sprintf("[time]\nend = 1\n%s\n[states]\nx = { rate = \"u\", initial = 0 }\n[controls]\nu = { %s }\n[cost]\n%s\n", horizon, control, cost))
}

func TestFeaturesCombineOnAnyGrid(t *testing.T) {
	const box, linear = "min = -2, max = 2", "controls = \"linear\""
	for name, c := range map[string]struct {
		horizon, control, cost string
		settings               ocp.Settings
		want                   float64
	}{
		// Without its tiers the best control is 1, at a cost of -1.
		"a peak on a fine grid":     {"intervals = 5000", box, "mayer = \"step(peak(u), [0.5], [0, 3]) - 2 * x(tf)\"", ocp.Settings{}, 0.25 - 1},
		"a peak with no bounds":     {"intervals = 2000", "", "mayer = \"sum(if(peak(u, k / 2, (k + 1) / 2) > 0.5, k + 0.1, 0) for k in 0..1) - 2 * x(tf)\"", ocp.Settings{}, 0.1 - 0.5 - 0.375},
		"a peak under a margin":     {"", box, "mayer = \"step(peak(u), [0.5], [0, 3]) - 2 * x(tf)\"", ocp.Settings{Margin: 0.1}, 0.16 - 0.8},
		"a peak of a broken line":   {linear, box, "mayer = \"step(peak(u), [0.5], [0, 3]) - 2 * x(tf)\"", ocp.Settings{Refine: 1e-6}, 0.25 - 1},
		"a value under a margin":    {"intervals = 4", box, "mayer = \"if(u(0.5) > 1, -1, 0)\"", ocp.Settings{Margin: 0.2}, 1.44/4 - 1},
		"a slew on a fine grid":     {"intervals = 20000", box + ", slew = 1, initial = 0", "mayer = \"-9 * x(tf)\"", ocp.Settings{}, 1.0/3 - 4.5},
		"a slew of a broken line":   {linear, box + ", slew = 1, initial = 0", "mayer = \"-9 * x(tf)\"", ocp.Settings{}, 1.0/3 - 4.5},
		"choices under a margin":    {"intervals = 10", "values = [0, 1]", "mayer = \"if(x(tf) > 0.45, -1, 0)\"", ocp.Settings{Margin: 0.1}, 0.6 - 1},
		"choices with broken lines": {"intervals = 10\n" + linear, "values = [0, 1]", "mayer = \"if(x(tf) > 0.45, -1, 0)\"", ocp.Settings{Refine: 1e-6}, 0.5 - 1},
		"choices on a fine grid":    {"intervals = 3000", "values = [0, 1], dwell = 0.25", "mayer = \"0.1 * starts(u) - 2 * x(tf)\"", ocp.Settings{}, 0.1 - 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := converge(t, onALine(t, c.horizon, c.control, "lagrange = \"u^2\"\n"+c.cost), &c.settings)
			if within(t, "the cost", s.Cost, c.want, 5e-4); s.Optimality != ocp.Proved {
				t.Errorf("it is %s", s.Optimality)
			}
		})
	}
}

func TestConcaveKinkIsAChoice(t *testing.T) {
	// To buy at 1 and sell at 2 pays on every pair of intervals, although to do neither is a local minimum on average.
	p := onALine(t, "intervals = 6", "min = -1, max = 1", "lagrange = \"max(u, 0) - 2 * max(-u, 0)\"\n[constraints]\npoint = \"x(tf) >= 0\"")
	s := converge(t, p, nil)
	if within(t, "the cost", s.Cost, -0.5, 1e-6); s.Optimality != ocp.Proved || len(s.Warnings) > 0 {
		t.Errorf("it is %s, with the warnings %q", s.Optimality, s.Warnings)
	}
}

func TestTinyCostIsNotProvedByAFloor(t *testing.T) {
	p := parse(t, `
[time]
end = 1
intervals = 50
[states]
x = { rate = "v", initial = 0.01 }
v = { rate = "a", initial = 0 }
[controls]
a = { values = [-2, -1, 0.5, 1] }
[cost]
lagrange = "x^2"
mayer = "(x(tf) - 0.01)^2 + v(tf)^2"`)
	if s := solve(t, p, &ocp.Settings{MaxSolves: 100}); s.Optimality == ocp.Proved && s.Cost-*s.Bound > 1e-4*s.Cost {
		t.Errorf("%v is proved by a bound of %v", s.Cost, *s.Bound)
	}
}

func TestCancelEndsASearchOverManyChanges(t *testing.T) {
	// The relaxation chatters about the jump, so its rounding has thousands of changes to move.
	p := onALine(t, "intervals = 20000", "min = -1, max = 1", "lagrange = \"u^2 - if(x > 0.2, 1, 0) + x\"")
	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	if s, err := ocp.Solve(ctx, p, nil); err != nil || s.Status != ocp.Budget {
		t.Errorf("the error is %v, and the solution %+v", err, s.Stats)
	}
}

func TestSolutionWithAnInfinityIsJSON(t *testing.T) {
	s := converge(t, onALine(t, "", "", "lagrange = \"(u - 1)^2\""), nil)
	data, err := json.Marshal(s)
	var back ocp.Solution
	if err == nil {
		err = json.Unmarshal(data, &back)
	}
	if err != nil || !math.IsInf(back.JumpDistance, 1) || !reflect.DeepEqual(back.States, s.States) {
		t.Errorf("the error is %v, and the text %s", err, data)
	}
}

func TestTidyingTheControlsDoesNotCrossAnEdge(t *testing.T) {
	// All but the first value of v end a little short of their bound, and y is just inside its plateau.
	s := converge(t, parse(t, `
[time]
end = 6
intervals = 6
[data]
d = { every = 1, values = [1.25, 2.0, 1.75, 1.25, 1.75, 1.5, -0.5], between = "hold" }
price = { every = 2, values = [1.5, 2.0, 0.75, 0.25], between = "hold" }
[states]
x = { rate = "(v + 0.5 * p)", initial = -1 }
y = { rate = "(x + 0.5 * d(t))", initial = -1, min = -1.087 }
[controls]
u = { min = -2, max = 1 }
v = { min = 1, max = 2, slew = 1 }
[parameters]
p = { min = 1, max = 2, step = 1 }
[cost]
lagrange = "(-1) * price(t) * u + (-1) * v + 1.5 * ceil((((-1) * u + (-1) * d(t)) - 0.373))"
mayer = "if(y(tf) > 41.643, (y(tf) - 41.643) + 1.5, 0) + 0.75 * p"`), nil)
	if y := s.States[1].Values[6]; y > 41.643 || s.Mayer != 0.75 {
		t.Errorf("the Mayer cost is %v at y = %v", s.Mayer, y)
	}
}

func TestBonusJustBeyondAConstraintIsNotEarned(t *testing.T) {
	for _, horizon := range []string{"intervals = 4", "intervals = 100", "intervals = 2000", "intervals = 100\ndiscrete = true"} {
		for _, bonus := range []string{"x(tf) < 0.5", "x(0.5) < 0", "peak(u) < 0.5", "integral(u) < 0.5"} {
			for _, rule := range []string{"x(tf) >= 0.5", "x(tf) == 0.5"} {
				cost := fmt.Sprintf("lagrange = \"u^2\"\nmayer = \"if(%s, -3, 0)\"\n[constraints]\npoint = %q", bonus, rule)
				within(t, fmt.Sprintf("the cost of %s, %s and %q", bonus, rule, horizon), converge(t, onALine(t, horizon, "min = -1, max = 1", cost), nil).Cost, 0.25, 1e-6)
			}
		}
	}
}

// Each score has a plateau of no width, which a solver only comes near. The cost must be what the controls really earn.
func TestAMissedPlateauOfNoWidthIsNotEarned(t *testing.T) {
	for mayer, earned := range map[string]func(u []float64) float64{
		"ceil(abs(u(1) + 0.5 * peak(u + 0.463) - 0.327))": func(u []float64) float64 {
			return math.Ceil(math.Abs(u[1] + 0.5*max(u[0]+0.463, u[1]+0.463) - 0.327))
		},
		"sign(1.363 - integral(abs(abs(x - u - 0.257) - 1)) - 0.6) * (1.247 - x(tf))": func(u []float64) float64 {
			sum := (math.Abs(math.Abs(-u[0]-0.257)-1) + math.Abs(math.Abs(u[0]/2-u[1]-0.257)-1)) / 2
			return math.Copysign(1.247-(u[0]+u[1])/2, 0.763-sum)
		},
		"ceil((u(0) + 0.177)^2) + ceil((u(1) + 0.177)^2) + x(tf)^2 / 9": func(u []float64) float64 {
			a, b, end := u[0]+0.177, u[1]+0.177, (u[0]+u[1])/2
			return math.Ceil(a*a) + math.Ceil(b*b) + end*end/9
		},
	} {
		s := converge(t, onALine(t, "intervals = 2\ndiscrete = true", "min = -1, max = 1", fmt.Sprintf("mayer = %q", mayer)), nil)
		within(t, mayer, s.Cost, earned(s.Controls[0].Values), 1e-6)
	}
}

func TestADistantZeroHidesNoMiss(t *testing.T) {
	s, err := ocp.Solve(t.Context(), load(t, "../testdata/claims/distant_zero.toml"), nil)
	if err != nil || s.Status != ocp.Infeasible || s.Feasible || s.Optimality == ocp.Proved {
		t.Errorf("the error is %v, and the solution %+v", err, s)
	}
}
