package ocp_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

var storeSeeds = flag.Uint64("stores", 150, "the number of models of each family in TestStoresAgreeWithEnumeration")

// storeUnits say what a whole number of a [storeCase] is in its file.
type storeUnits struct{ level, empty, flow, money, constant, start float64 }

func hostileUnits(rng *rand.Rand) storeUnits {
	u := storeUnits{level: pickOf(rng, 1, 0.1, 1.0/3, 3.6e6, 7e-7), flow: pickOf(rng, 1, 0.1, 1e3, 1.1e-5), money: pickOf(rng, 1, 0.01, 3e-8, 1.7e7), start: pickOf(rng, 0, 0, 100, 1.7e9)}
	u.empty, u.constant = pickOf(rng, 0, 0, 273.15, -40)*u.level, pickOf(rng, 0, 0, 1e5)*u.money
	return u
}

var (
	storeField = regexp.MustCompile(`(?m)^(ON|RATE|LAGRANGE|MAYER) = (.*)\n`)
	storeName  = regexp.MustCompile(`\b(L@\d+|L|F|H|HELD)\b`)
)

// file writes the case in some units.
func (c storeCase) file(u storeUnits) string {
	fields := map[string]string{"MAYER": "0"}
	text := storeName.ReplaceAllStringFunc(c.text, func(name string) string {
		switch hour, _ := strconv.ParseFloat(strings.TrimPrefix(name, "L@"), 64); name {
		case "L":
			return fmt.Sprintf("((x - %g) / %g)", u.empty, u.level)
		case "F":
			return fmt.Sprintf("(u / %g)", u.flow)
		case "H":
			return "t"
		case "HELD":
			return `every = 1, between = "hold"`
		default:
			return fmt.Sprintf("((x(%.0f) - %g) / %g)", u.start+hour, u.empty, u.level)
		}
	})
	for _, match := range storeField.FindAllStringSubmatch(text, -1) {
		fields[match[1]] = match[2]
	}
	if fields["ON"] != "" {
		fields["ON"] = "on = " + fields["ON"]
	}
	return fmt.Sprintf(`[time]
start = %.0f
end = %.0f
intervals = %d
%s
[states]
x = { rate = "%g * (%s)", initial = %g, min = %g, max = %g }
[controls]
u = { min = 0, max = %g }
%s
[cost]
lagrange = "%g * (%s)"
mayer = "%[12]g * (%[14]s) + %g"
`, u.start, u.start+float64(c.hours), c.hours, storeField.ReplaceAllString(text, ""),
		u.level, fields["RATE"], u.empty+u.level*float64(c.first.level), u.empty, u.empty+u.level*float64(c.capacity),
		u.flow*float64(c.flow), fields["ON"], u.money, fields["LAGRANGE"], fields["MAYER"], u.constant)
}

func TestStoresAgreeWithEnumeration(t *testing.T) {
	for name, family := range map[string]func(*rand.Rand, int) storeCase{"orders": orders, "reservoir": reservoir, "chiller": chiller} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := range *storeSeeds {
				rng := rand.New(rand.NewPCG(seed, 23))
				c, u := family(rng, pickOf(rng, 3, 12, 24, 60)), hostileUnits(rng)
				s, want := solve(t, parse(t, c.file(u)), nil), c.enumerate()
				if math.IsInf(want, 1) {
					if s.Status != ocp.Infeasible {
						t.Errorf("seed %d has no schedule, but is %s", seed, s.Status)
					}
					continue
				}
				got := (s.Cost - u.constant) / u.money
				if s.Method != ocp.Recursion || s.Optimality != ocp.Proved || math.Abs(got-want) > 1e-3 || (*s.Bound-u.constant)/u.money > want+1e-9 {
					t.Errorf("seed %d in %+v: %s, %s by %s at %.9g, want %g. %s", seed, u, s.Status, s.Optimality, s.Method, got, want, s.Message)
				}
			}
		})
	}
}

func TestAYearOfMarksIsProved(t *testing.T) {
	c := reservoir(rand.New(rand.NewPCG(1, 1)), 8760)
	s := converge(t, parse(t, c.file(storeUnits{level: 1, flow: 1, money: 1})), nil)
	if within(t, "the cost", s.Cost, c.enumerate(), 0.01); s.Optimality != ocp.Proved || s.Stats.InnerSolves != 0 || s.Stats.Pieces < 8760 {
		t.Errorf("it is %s after %+v", s.Optimality, s.Stats)
	}
}

func TestBranchAndRecursionAgree(t *testing.T) {
	p := parse(t, orders(rand.New(rand.NewPCG(2, 1)), 6).file(storeUnits{level: 1, flow: 1, money: 1}))
	swept, searched := converge(t, p, nil), converge(t, p, &ocp.Settings{Method: ocp.Branch})
	if within(t, "the cost", swept.Cost, searched.Cost, 1e-3); searched.Method != ocp.Branch || searched.Stats.Sweeps != 0 {
		t.Errorf("the search is by %s, with %+v", searched.Method, searched.Stats)
	}
}

// A loop of plans is disturbed now and then. Each plan must cost what enumeration says of the rest, and few may need a sweep.
func TestReplanReusesTheCostsToCome(t *testing.T) {
	for name, family := range map[string]func(*rand.Rand, int) storeCase{"orders": orders, "chiller": chiller} {
		rng := rand.New(rand.NewPCG(5, 1))
		c := family(rng, 48)
		s, now, sweeps := planner(t, parse(t, c.file(storeUnits{level: 1, flow: 1, money: 1})), nil), c.first, 0
		fees := 0.0 // those of past starts stay in the Mayer cost
		for hour := range c.hours - 1 {
			a := replanned(t, s, ocp.Report{Time: float64(hour), States: map[string]float64{"x": float64(now.level)}})
			rest := c
			rest.hours, rest.first, rest.move = c.hours-hour, now, func(k int, now situation, flow int) (situation, float64) { return c.move(hour+k, now, flow) }
			if want := fees + rest.enumerate(); math.Abs(a.Plan.Cost-want) > 1e-3 || a.Plan.Optimality != ocp.Proved {
				t.Fatalf("%s at %d: the rest is %s at %g, want %g", name, hour, a.Plan.Optimality, a.Plan.Cost, want)
			}
			sweeps += min(a.Plan.Stats.Sweeps, 1)
			after, _ := c.move(hour, now, int(math.Round(a.Apply[0].Value)))
			if now, fees = after, fees+2*oneIf(after.on > now.on); hour%7 == 3 && now.level < c.capacity {
				now.level++
			}
		}
		if sweeps > 6 {
			t.Errorf("%s: %d plans made a sweep", name, sweeps)
		}
	}
}

// Two loops hear the same reports, of which some are late or far off, and the same news. One is made to forget at each.
func TestReplanFromMemoryIsAsGoodAsAfresh(t *testing.T) {
	families := []func(*rand.Rand, int) storeCase{orders, reservoir, chiller}
	for seed := range *storeSeeds / 5 {
		rng := rand.New(rand.NewPCG(seed, 7))
		c := families[seed%3](rng, 16)
		p := parse(t, c.file(storeUnits{level: 1, flow: 1, money: 1}))
		p.LagrangeFormula, p.Constants = p.LagrangeFormula+" + tax * u", []ocp.Value{{Name: "tax"}, {Name: "idle"}}
		loops, level := [2]*ocp.Solver{planner(t, p, nil), planner(t, p, nil)}, float64(c.first.level)
		for hour := range c.hours - 1 {
			report, news := ocp.Report{Time: float64(hour), States: map[string]float64{"x": level}}, rng.IntN(15)
			if hour > 0 && !p.Scheme.Discrete {
				report.Time += pickOf(rng, 0, 0, 0.25, 0.5)
			}
			if news == 0 {
				p.Data = slices.Clone(p.Data)
				p.Data[0].Values = slices.Clone(p.Data[0].Values)
				slices.Reverse(p.Data[0].Values)
				report.Problem = new(p)
			}
			err := loops[1].Set("idle", float64(hour))
			for _, s := range loops {
				switch news {
				case 1:
					err = errors.Join(err, s.Set("tax", float64(hour)/4))
				case 2:
					err = errors.Join(err, s.SetBounds("x", 0, float64(c.capacity+hour)))
				}
			}
			if err != nil {
				t.Fatal(err)
			}
			kept, _ := loops[0].Replan(t.Context(), report)
			fresh, _ := loops[1].Replan(t.Context(), report)
			if kept.Status != fresh.Status || fresh.Fresh && math.Abs(kept.Plan.Cost-fresh.Plan.Cost) > 1e-3 {
				t.Fatalf("seed %d at %g: from memory it is %s at %g, and afresh %s at %g", seed, report.Time, kept.Status, kept.Plan.Cost, fresh.Status, fresh.Plan.Cost)
			} else if !fresh.Fresh || math.Abs(kept.Apply[0].Value-fresh.Apply[0].Value) > 1e-6 {
				break // two plans are as good, and the pasts would differ from here
			}
			level = min(max(fresh.Plan.StateAt(float64(hour + 1))[0]+pickOf(rng, 0, 0, 0.3, -1, 4), 0), float64(c.capacity))
		}
	}
}

// The store cannot rise, so the best way stays just short of the prize's edge until the price is high.
func TestAStoreMayStandJustShortOfAnEdge(t *testing.T) {
	for _, short := range []float64{1e-6, 1e-7, 1e-8, 1e-9} {
		s := converge(t, parse(t, fmt.Sprintf(`[time]
end = 4
intervals = 4
[states]
x = { rate = "-u", initial = %.12g, min = 0, max = 10 }
[controls]
u = { min = 0, max = 5 }
[cost]
lagrange = "-if(t < 3, 1, 7) * u"
mayer = "-5 * (x(2) >= 3)"
[constraints]
path = ["u <= 0 or u >= 2"]`, 3-short)), nil)
		within(t, "the cost", s.Cost, -21, 1e-4)
	}
}

// The fee is waived only at a level of exactly 0.7, which no replay of continuous controls would meet.
func TestTheRecursionEarnsNoPlateauOfNoWidth(t *testing.T) {
	s := converge(t, onALine(t, "intervals = 100", "min = 0, max = 1", `lagrange = "0.1 * (u > 0)"
mayer = "ceil(abs(x(tf) - 0.7)) - 0.5 * (x(tf) >= 0.2)"`), nil)
	if within(t, "the cost", s.Cost, 0.52, 2e-3); s.Optimality != ocp.Open || *s.Bound > -0.43 || !strings.Contains(strings.Join(s.Warnings, ""), "no width") {
		t.Errorf("it is %s with the bound %g, and warns %q", s.Optimality, *s.Bound, s.Warnings)
	}
}
