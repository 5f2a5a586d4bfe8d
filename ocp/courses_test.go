package ocp_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

const (
	// toRing is the distance from (5, 3). At unit speed from the origin to (10, 0), a ring of radius 1 there takes 2 * hypot(5, 2).
	toRing  = "define.d = \"hypot(x - 5, y - 3)\"\n"
	someBox = "inside(x, y, [[4, -1], [6, -1], [6, 2], [4, 2]])"
)

func crossing(t *testing.T, lines ...string) ocp.Problem {
	t.Helper()
	text := unitSpeed(spot{10, 0}) + toRing + strings.Join(lines, "\n")
	if !strings.Contains(text, "cost.mayer") {
		text = "cost.mayer = \"tf\"\n" + text
	}
	return parse(t, text)
}

func keepTo(rule string) string { return fmt.Sprintf("constraints.path = [%q]", rule) }

func TestCoursesMatchClosedForms(t *testing.T) {
	const anyTime = "parameters.T = { min = 0, max = 90 }"
	viaRing, roundBox := 2*math.Hypot(5, 2), 2*math.Hypot(4, 1)+2
	for name, c := range map[string]struct {
		lines  []string
		margin float64
		want   float64
	}{
		"a time as a parameter":         {lines: []string{anyTime, `cost.mayer = "tf - 5 * (d(T) <= 1)"`}, want: viaRing - 5},
		"a time after a parameter":      {lines: []string{anyTime, `cost.mayer = "tf - 5 * (d(T + 1) <= 1)"`}, want: viaRing - 5},
		"the least distance":            {lines: []string{`cost.mayer = "tf - 5 * (least(d) <= 1)"`}, want: viaRing - 5},
		"a ring that does not pay":      {lines: []string{`cost.mayer = "tf - 0.5 * (least(d) <= 1)"`}, want: 10},
		"the outer tier":                {lines: []string{`cost.mayer = "tf - step(least(d), [0.1, 1], [5.2, 5, 0])"`}, want: viaRing - 5},
		"a deadline out of reach":       {lines: []string{`cost.mayer = "tf - 5 * (least(d, 0, 4) <= 1)"`}, want: 10},
		"a ring that must be passed":    {lines: []string{`constraints.point = ["least(d) <= 1"]`}, want: viaRing},
		"the same with a margin":        {lines: []string{`constraints.point = ["least(d) <= 1"]`}, margin: 0.5, want: 2 * math.Hypot(5, 3.5-math.Sqrt(0.75))},
		"the tip of a cone":             {lines: []string{`cost.mayer = "tf + 9 * least(d)"`}, want: 2 * math.Hypot(5, 3)},
		"the nearer of two rings":       {lines: []string{`cost.mayer = "tf - 5 * (least(min(d, hypot(x - 5, y + 4))) <= 1)"`}, want: viaRing - 5},
		"a box":                         {lines: []string{keepTo("not " + someBox)}, want: roundBox},
		"a box with a margin":           {lines: []string{keepTo("not " + someBox)}, margin: 0.5, want: 2*math.Hypot(3.5, 1.5) + 3},
		"either or":                     {lines: []string{keepTo("x <= 4 or x >= 6 or y <= -1 or y >= 2")}, want: roundBox},
		"a thin wall":                   {lines: []string{keepTo("not inside(x, y, [[5, -3], [5.0001, -3], [5.0001, 4], [5, 4]])")}, want: 2 * math.Hypot(5, 3)},
		"a box and a fixed time":        {lines: []string{keepTo("not " + someBox), `cost.mayer = "tf + 1e-9 * x(5)"`}, want: roundBox},
		"a box and a faster phase":      {lines: []string{keepTo("not " + someBox), "[phases.slow]\nend = 5\n[phases.fast]", `states = { x.rate = "2 * cos(a)", y.rate = "2 * sin(a)" }`}, want: 5 + (roundBox-5)/2},
		"a door that opens":             {lines: []string{keepTo("t >= 8 or not inside(x, y, [[4, -9], [6, -9], [6, 9], [4, 9]])")}, want: 14},
		"a cheap zone":                  {lines: []string{`cost.lagrange = "0.1 * ` + someBox + `"`}, want: 10.2},
		"a dear zone":                   {lines: []string{`cost.lagrange = "3 * ` + someBox + `"`}, want: roundBox},
		"a ring on the other side":      {lines: []string{keepTo("not " + someBox), `cost.mayer = "tf - 5 * (least(d) <= 1.5)"`}, want: 2*math.Hypot(4, 2) + 2 - 5},
		"two rings in a required order": {lines: []string{anyTime, "parameters.U = { min = 0, max = 90 }", `constraints.point = ["x(T) >= 8", "x(U) <= 2", "T <= U"]`}, want: 8 + 6 + 8},
	} {
		t.Run(name, func(t *testing.T) {
			s := converge(t, crossing(t, c.lines...), &ocp.Settings{Margin: c.margin, Workers: 1})
			if agree(t, "the cost", s.Cost, c.want, 1e-4); s.Method != ocp.Course || s.Optimality == ocp.Proved {
				t.Errorf("it is %s by %s", s.Optimality, s.Method)
			}
		})
	}
}

// The way round a disc is two tangents and an arc. The guess is on the longer side.
func TestADiscGetsTheBetterSide(t *testing.T) {
	p := parse(t, strings.Replace(unitSpeed(spot{10, 0}), `"sin(a)",`, `"sin(a)", guess = "3 * sin(pi * t / tf)",`, 1)+"cost.mayer = \"tf\"\n"+keepTo("hypot(x - 5, y - 1) >= 2"))
	reach := math.Hypot(5, 1)
	agree(t, "the time", converge(t, p, nil).Cost, 2*math.Sqrt(reach*reach-4)+4*(math.Atan2(5, 1)-math.Acos(2/reach)), 1e-4)
}

func TestAPassingIsANodeInItsRing(t *testing.T) {
	s := converge(t, crossing(t, `cost.mayer = "tf - 5 * (least(d) <= 1) - 0.01 * (least(hypot(x, y + 9)) <= 1)"`), nil)
	if len(s.Passings) != 1 || s.Passings[0].Name != "least(d)" {
		t.Fatalf("the passings are %v", s.Passings)
	}
	k := slices.Index(s.Time, s.Passings[0].Time)
	if k < 0 || math.Hypot(s.States[0].Values[k]-5, s.States[1].Values[k]-3) > 1 {
		t.Errorf("the passing at %v is node %d", s.Passings[0].Time, k)
	}
}

func TestACourseHasTheSameBitsOnAnyWorkers(t *testing.T) {
	p := crossing(t, keepTo("not "+someBox), `cost.mayer = "tf - 5 * (least(d) <= 0.5) - 9 * (least(hypot(x - 8, y + 3)) <= 1)"`)
	one, many := converge(t, p, &ocp.Settings{Workers: 1}), converge(t, p, &ocp.Settings{Workers: 4})
	if one.Cost != many.Cost || !slices.Equal(one.Time, many.Time) {
		t.Errorf("the costs are %v and %v", one.Cost, many.Cost)
	}
}

func TestCoursesSayWhatTheyCannotDo(t *testing.T) {
	if s := solve(t, crossing(t, keepTo("not inside(x, y, [[9, -1], [11, -1], [11, 1], [9, 1]])")), nil); s.Status != ocp.Infeasible || !strings.Contains(s.Message, "not inside") {
		t.Errorf("a goal within an obstacle is %s: %s", s.Status, s.Message)
	}
	if s := solve(t, crossing(t, keepTo("not inside(x, y - t, [[4, 8], [6, 8], [6, 9]])")), &ocp.Settings{MaxSolves: 3}); !warns(s, "only on the nodes") {
		t.Errorf("a polygon that moves has the warnings %q", s.Warnings)
	}
	text := unitSpeed(spot{10, 0}) + `cost.mayer = "tf - (least(x, 8, 7) <= 1)"`
	if _, err := modelfile.Parse("model.toml", []byte(text), nil); err == nil || !strings.Contains(err.Error(), "first time") {
		t.Errorf("times in the wrong order give %v", err)
	}
}

const pointMass = `time = { end = { min = 0, max = 80 }, intervals = 40 }
states.x = { rate = "v", initial = 0 }
states.v = { rate = "u", initial = %v }
controls.u = { min = -2, max = 2 }
parameters.T = { min = 0, max = 80 }
`

// A solve is drawn to a leg of no length, from which it cannot get back.
func TestALegDoesNotShrinkToNothing(t *testing.T) {
	// Braking from 1 takes 0.5 and goes 0.25. The way back to -0.01 is 0.26.
	s := converge(t, parse(t, fmt.Sprintf(pointMass, 1)+`cost.mayer = "tf"`+"\n"+`constraints.point = ["x(T) <= -0.01"]`), nil)
	agree(t, "the time to a target just behind", s.Cost, 0.5+math.Sqrt(0.26), 1e-4)
}

// With no time left the controls have no gradient, so a horizon of no length passes for a minimum.
func TestAHorizonDoesNotShrinkToNothing(t *testing.T) {
	p := parse(t, `time = { start = 7.8, end = { min = 7.8, max = 80, guess = 10.4 }, intervals = 14 }
states = { x = { rate = "a", initial = 7.4333 }, y = { rate = "b", initial = 2.1996 } }
controls = { a = { min = -2, max = 2 }, b = { min = -2, max = 2 } }
cost = { lagrange = "0.5 * (a^2 + b^2)", mayer = "0.5 * tf + 3 * ((x(tf) - 10)^2 + (y(tf) - 3)^2) - 14" }`)
	guess := converge(t, p, nil)
	guess.Costates = nil
	// At the best speed of 1, each unit of the way costs 1, and it pays to stop 1/6 short.
	agree(t, "the cost", converge(t, p, &ocp.Settings{Guess: guess}).Cost, 3.9+math.Hypot(2.5667, 0.8004)-1.0/12-14, 1e-6)
}

func TestReplanRemembersTheRings(t *testing.T) {
	place := func(time, x, y float64) ocp.Report {
		return ocp.Report{Time: time, States: map[string]float64{"x": x, "y": y}}
	}
	for _, distance := range []string{"d(T)", "least(d)"} {
		p := crossing(t, "parameters.T = { min = 0, max = 90 }", `cost.mayer = "tf - 5 * (`+distance+` <= 1)"`)
		passed := planner(t, p, nil)
		replanned(t, passed, ocp.Report{})
		replanned(t, passed, ocp.Report{Time: 6})
		agree(t, "the cost after passing "+distance, replanned(t, passed, place(7, 6, 0)).Plan.Cost, 7+4-5, 1e-5)

		// A current has held the path down, so the ring is still to be passed, by its lowest point.
		missed := planner(t, p, nil)
		replanned(t, missed, ocp.Report{})
		if a := replanned(t, missed, place(6, 5, 1)); !(a.Plan.Cost < 6+1+math.Hypot(5, 2)-5 && a.Plan.Cost > 6+1+4-5) || len(a.Plan.Passings) != 1 {
			t.Errorf("after missing %s, the cost is %v with the passings %v", distance, a.Plan.Cost, a.Plan.Passings)
		}
	}
}
