package ocp_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

var siteSeeds = flag.Uint64("sites", 40, "the number of models in TestSitesAgreeWithEnumeration and TestExportAgreesWithEnumeration")

var plainUnits = storeUnits{level: 1, flow: 1, money: 1}

func TestSitesAgreeWithEnumeration(t *testing.T) {
	t.Parallel()
	for seed := range *siteSeeds {
		rng := rand.New(rand.NewPCG(seed, 24))
		c, u := randomSite(rng, pickOf(rng, 5, 8, 12)), hostileUnits(rng)
		s, want := solve(t, parse(t, c.file(u)), nil), c.enumerate()
		if math.IsInf(want, 1) {
			if s.Status != ocp.Infeasible {
				t.Errorf("seed %d has no schedule, but is %s", seed, s.Status)
			}
			continue
		}
		if got := (s.Cost - u.constant) / u.money; s.Optimality != ocp.Proved || math.Abs(got-want) > 0.02 || (*s.Bound-u.constant)/u.money > want+1e-6 {
			t.Errorf("seed %d in %+v: %s, %s by %s at %.9g, want %g. %s", seed, u, s.Status, s.Optimality, s.Method, got, want, s.Message)
		}
	}
}

// longSite is too long for a branch and bound, so that its schedule comes from blocks and windows, and its bound from their prices.
func longSite(seed uint64) siteCase {
	c := randomSite(rand.New(rand.NewPCG(seed, 7)), 120)
	c.limit = 9
	return c
}

func TestALongSiteComesNearItsOptimum(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		c := longSite(seed)
		s, want := solve(t, parse(t, c.file(plainUnits)), &ocp.Settings{MaxSolves: 150}), c.enumerate()
		if !s.Feasible || s.Method != ocp.Site || s.Cost < want-1e-4 || s.Cost > 1.005*want || *s.Bound > want || s.Stats.Rounds == 0 || s.Stats.Windows == 0 {
			t.Errorf("seed %d: %s by %s at %v after %+v; the optimum is %v", seed, s.Status, s.Method, s.Cost, s.Stats, want)
		}
		for i, step := range s.History[1:] {
			if before := s.History[i]; step.Cost > before.Cost+1e-4 || *step.Bound < *before.Bound-1e-4 {
				t.Errorf("seed %d: the history goes from %v over %v to %v over %v", seed, before.Cost, *before.Bound, step.Cost, *step.Bound)
			}
		}
	}
}

const twoRooms = `[time]
end = 60
intervals = 60
discrete = true
[states]
a = { rate = "2 * left + 0.2 * (b - a) - 0.05 * a", initial = 20, min = 19, max = 23 }
b = { rate = "2 * right + 0.2 * (a - b) - 0.04 * b", initial = 20, min = 18, max = 23 }
[controls]
left = { values = [0, 1], dwell = 2 }
right = { values = [0, 1] }
[cost]
lagrange = "(2 + sin(t / 4)) * (left + right)"
mayer = "0.3 * starts(right)"
`

func TestASiteHasTheSameBitsOnAnyWorkers(t *testing.T) {
	for text, solves := range map[string]int{longSite(1).file(plainUnits): 50, twoRooms: 30} {
		p := parse(t, text)
		one, two := solve(t, p, &ocp.Settings{Workers: 1, MaxSolves: solves}), solve(t, p, &ocp.Settings{Workers: 3, MaxSolves: solves})
		if !one.Feasible || !reflect.DeepEqual(one.Controls, two.Controls) || *one.Bound != *two.Bound || one.Stats.Labels != two.Stats.Labels {
			t.Errorf("one worker has %v after %+v, and three have %v after %+v", one.Cost, one.Stats, two.Cost, two.Stats)
		}
	}
}

func TestASiteKeepsItsGuessWhenItIsStopped(t *testing.T) {
	p := parse(t, longSite(2).file(plainUnits))
	first := solve(t, p, &ocp.Settings{MaxSolves: 20})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s, err := ocp.Solve(ctx, p, &ocp.Settings{Guess: first})
	if err != nil || first.Status != ocp.Budget || s.Status != ocp.Interrupted || !s.Feasible || s.Cost != first.Cost {
		t.Errorf("the first solve is %s at %v, and the second %+v with the error %v", first.Status, first.Cost, s, err)
	}
}

func TestASiteWithoutAScheduleNamesItsConstraint(t *testing.T) {
	text := strings.Replace(longSite(2).file(plainUnits), "tank(tf) >= 102", "tank(tf) >= 105", 1)
	if s := solve(t, parse(t, text), nil); s.Status != ocp.Infeasible || !strings.Contains(s.Message, "tank(tf) >= 105") {
		t.Errorf("it is %s: %s", s.Status, s.Message)
	}
}

// depot has so many vans, each of which needs 6 within 12 hours, at a price that rises by the hour.
func depot(vans int, cost string) string {
	return fmt.Sprintf(`[time]
end = 12
intervals = 12
discrete = true
[define]
total = "sum(p[i] for i in 1..%d)"
[states]
"e[i]" = { for = "i in 1..%[1]d", rate = "p[i]", initial = 0, final = 6 }
[controls]
"p[i]" = { for = "i in 1..%[1]d", min = 0, max = 11 }
[cost]
lagrange = "%s"
[constraints]
path = ["total <= 2 * %[1]d"]
`, vans, cost)
}

// They fill the first three hours, and a unit more would cost 3 or 4. A square spreads them evenly.
func TestManyStoresNeedOneLinearProgram(t *testing.T) {
	for cost, want := range map[string]float64{"(1 + t) * total": 200 * 2 * (1 + 2 + 3), "total^2": 12 * 100 * 100} {
		s := converge(t, parse(t, depot(200, cost)), nil)
		if within(t, cost, s.Cost/want, 1, 1e-7); s.Method != ocp.Site || s.Optimality != ocp.Proved || s.Stats.InnerSolves != 1 {
			t.Errorf("%s is %s by %s after %+v", cost, s.Optimality, s.Method, s.Stats)
		} else if gradient := s.Pins[0].Gradient; cost == "total^2" && math.Abs(gradient-200) > 1e-3 {
			t.Errorf("a unit more costs %v", gradient)
		}
	}
}

func TestTheHouseHasAScheduleWithItsGap(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	s, err := ocp.Solve(ctx, load(t, "../examples/house.toml"), &ocp.Settings{Gap: 0.005})
	if err != nil || s.Status != ocp.Converged || s.Cost-*s.Bound > 0.005*s.Cost || len(s.Warnings) > 0 {
		t.Fatalf("the error is %v, and the solution %+v", err, s)
	}
	for _, pump := range s.Controls[3].Values {
		if pump != 0 && pump < 0.9 {
			t.Fatalf("the pump runs at %v", pump)
		}
	}
}

// Exact dynamic programming on the lattice of the states gives the first, and the second comes with the problem in the mintOC library.
func TestLabelsScheduleNonlinearModels(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		text       string
		want, near float64
	}{
		"Fuller with four modes": {`[time]
end = 1
intervals = 50
[states]
x = { rate = "v", initial = 0.01 }
v = { rate = "1 + c", initial = 0 }
[controls]
c = { values = [-3, -2, -0.5, 0] }
[cost]
lagrange = "x^2"
mayer = "(x(tf) - 0.01)^2 + v(tf)^2"`, 1.079043333e-5, 1e-12},
		"Lotka and Volterra": {`[time]
end = 12
intervals = 400
[states]
prey = { rate = "prey * (1 - hunter - if(mode == 1, 0.2, if(mode == 2, 0.4, 0.01)))", initial = 0.5 }
hunter = { rate = "hunter * (prey - 1 - if(mode == 2, 0.2, 0.1))", initial = 0.7 }
[controls]
mode = { values = [1, 2, 3] }
[cost]
lagrange = "(prey - 1)^2 + (hunter - 1)^2"`, 1.82875, 5e-5},
	} {
		s := solve(t, parse(t, c.text), &ocp.Settings{MaxSolves: 12})
		if within(t, name, s.Cost, c.want, c.near); !s.Feasible || s.Stats.Labels == 0 {
			t.Errorf("%s is %s after %+v", name, s.Status, s.Stats)
		}
	}
}

// A tank that leaks must stay between 1 and 2 over a period of free length, so its pump must run for some of that.
func TestLabelsTakeGoCodeAFreeEndAndAPeriod(t *testing.T) {
	p := parse(t, `[time]
end = { min = 8, max = 10, guess = 9 }
intervals = 120
[states]
x = { rate = "0", min = 1, max = 2, guess = 1.5 }
[controls]
on = { values = [0, 1] }
[cost]
lagrange = "on / tf"
[constraints]
point = ["x(tf) == x(0)"]`)
	p.States[0].Rate, p.Dynamics = "", func(dx []float64, _ float64, x, u []float64) { dx[0] = 3*u[0] - x[0]*math.Sqrt(math.Abs(x[0])) }
	// At a steady level of 1 it would run for a third of the time.
	if s := solve(t, p, &ocp.Settings{MaxSolves: 15}); !s.Feasible || s.Cost < 1.0/3 || s.Cost > 0.4 || s.Stats.Labels == 0 {
		t.Errorf("it is %s at %v after %+v: %s", s.Status, s.Cost, s.Stats, s.Message)
	}
}
