package plots

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/ocp"
)

// toured returns waves on the unit circle, which pass (0, 1) at T, and have left U on the start.
// The third state is -x1.
func toured(mayer string) (ocp.Problem, *ocp.Solution) {
	p, s := waves(3, 1, 100)
	s.Time[31], s.States[0].Values[31], s.States[1].Values[31], s.States[2].Values[31] = 3.142, 0, 1, 0
	p.Mayer.Formula = mayer
	p.Parameters, s.Parameters = []ocp.Parameter{{Name: "T"}, {Name: "U"}}, []ocp.Value{{Name: "T", Value: 3.142}, {Name: "U"}}
	p.Definitions = []ocp.Definition{{Name: "near", Formula: "hypot(x1, x2 - 1.2)"}, {Name: "far", Formula: "hypot(x1 - 9, x2)"}}
	s.Passings = []ocp.Passing{{Name: "T", Time: 3.142}}
	return p, s
}

func outlinesOf(p *panel, r role) []polyline {
	for _, l := range p.layers {
		if c, ok := l.(curve); ok && c.pen == zoneStyles[r].pen {
			return c.lines
		}
	}
	return nil
}

// wantRings checks that the outlines of a role are circles of the given radii, the widest first.
func wantRings(t *testing.T, p *panel, r role, centre r2.Vec, radii ...float64) {
	t.Helper()
	lines := outlinesOf(p, r)
	if len(lines) != len(radii) {
		t.Fatalf("%s: %d outlines, want %d", zoneStyles[r].label, len(lines), len(radii))
	}
	for i, line := range lines {
		if line[0] != line[len(line)-1] {
			t.Errorf("the ring of radius %g is not closed", radii[i])
		}
		wantOn(t, p, []polyline{line}, func(x, y float64) float64 { return (math.Hypot(x-centre.X, y-centre.Y) - radii[i]) / p.x.width() })
	}
}

func TestRingsAreDrawnWhetherPassedOrNot(t *testing.T) {
	for _, c := range []struct {
		mayer, passing string
		maximize       bool
	}{
		{"-step(near(T), [0.25, 0.5], [2, 1, 0]) - step(far(U), [0.02, 1], [2, 1, 0])", "T", false},
		{"step(near(T), [0.25, 0.5], [9 - T, 1, 0]) + (far(U) <= 1 and U >= 5) + (far(U) < 0.02)", "T", true},
		{"step(least(near, 1, 5), [0.25, 0.5], [0, 1, 2]) + step(least(far), [0.02, 1], [0, 1, 2]) + integral(u1^2)", "least(near, 1, 5)", false},
		{"sum(step(-peak(-near), [0.25, 0.5], [2, 1, 0]) for i in 1..1) + (peak(-far) >= -1) + (peak(-far) > -0.02)", "peak(-near) for i = 1", true},
		{"min(2, floor(4 * near(T))) - step(far(tf), [0.02, 1], [2, 1, 0])", "T", false},
	} {
		t.Run(c.mayer, func(t *testing.T) {
			p, s := toured(c.mayer)
			p.Maximize, s.Passings[0].Name = c.maximize, c.passing
			f := mustDraw(t, Plane, p, s)
			panel := f.blocks[0].panels[0]
			wantRings(t, panel, target, r2.Vec{Y: 1.2}, 0.5, 0.25)
			wantRings(t, panel, missed, r2.Vec{X: 9}, 1, 0.02)
			label := "t = 3.142"
			if c.passing == "T" {
				label = "T = 3.142"
			}
			wantTexts(t, f, label, "passing", "target", "missed target")
			wantTexts(t, mustDraw(t, Trajectory, p, s), label, "passing")
			size := surveyOf(f).frames[0].Size()
			if ratio := float64(size.X/size.Y) * panel.y.width() / panel.x.width(); math.Abs(ratio-1) > 0.03 {
				t.Errorf("the rings are %g times as wide as high", ratio)
			}
		})
	}
}

func TestSphereIsCutAtItsPassingOrThroughItsCentre(t *testing.T) {
	p, s := toured("-(hypot(x1(T), x2(T) - 1.2, x3(T) - 0.3) <= 0.5) - (hypot(x1(U) - 3, x2(U), x3(U) - 40) <= 1)")
	panel := mustDraw(t, Plane, p, s).blocks[0].panels[0]
	wantRings(t, panel, target, r2.Vec{Y: 1.2}, 0.4)
	wantRings(t, panel, missed, r2.Vec{X: 3}, 1)
}

func TestRolesOfZones(t *testing.T) {
	const disc = "hypot(x1 - 2, x2) <= 0.5"
	path := func(text string) []ocp.Constraint { return []ocp.Constraint{{Formula: text}} }
	for i, c := range []struct {
		role role
		edit func(p *ocp.Problem)
	}{
		{avoided, func(p *ocp.Problem) { p.Mayer.Formula = "5 * (least(hypot(x1 - 2, x2)) <= 0.5)" }},
		{avoided, func(p *ocp.Problem) { p.Point = []ocp.PointConstraint{{Formula: "least(hypot(x1 - 2, x2)) >= 0.5"}} }},
		{fence, func(p *ocp.Problem) { p.Mayer.Formula = "-(peak(hypot(x1 - 2, x2)) <= 0.5)" }},
		{obstacle, func(p *ocp.Problem) { p.Path = path("(x1 - 2)^2 + x2^2 >= 0.25") }},
		{inPathConstraint, func(p *ocp.Problem) { p.Path = path("not (" + disc + ") or t >= 5") }},
		{inPathConstraint, func(p *ocp.Problem) { p.Path = path("not (" + disc + ") or x3 >= 50") }},
		{inIntegral, func(p *ocp.Problem) { p.LagrangeFormula = "5 * (" + disc + " and u1 > 0)" }},
		{inIntegral, func(p *ocp.Problem) { p.Mayer.Formula = "integral(" + disc + ")" }},
		{inDynamics, func(p *ocp.Problem) { p.States[2].Rate = "if(" + disc + ", 0.3, 1)" }},
		{missed, func(p *ocp.Problem) {
			p.Data = []ocp.Table{{Name: "east", At: [][]float64{{0, 10}}, Values: []float64{2, 7}, Between: ocp.Linear}}
			p.Mayer.Formula = "-(hypot(x1(U) - east(U), x2(U)) <= 0.5)"
		}},
	} {
		t.Run(fmt.Sprint(i, " ", zoneStyles[c.role].label), func(t *testing.T) {
			p, s := toured("")
			c.edit(&p)
			panel, hatched := forbiddenIn(mustDraw(t, Plane, p, s))
			if wantRings(t, panel, c.role, r2.Vec{X: 2}, 0.5); len(hatched) > 0 {
				t.Error("it is hatched as well")
			}
		})
	}
}

func TestSidesOfABoxComeTogether(t *testing.T) {
	for _, c := range []struct {
		mayer string
		point []ocp.PointConstraint
	}{
		{mayer: "-(abs(x2(T) - 1.5) <= 0.5 and T <= 5 and abs(x3(T)) <= 0.5)"},
		{mayer: "-10 * (abs(x2(T) - 1.5) <= 0.5) * (abs(x3(T)) <= 0.5)"},
		{mayer: "-inside(x2(T), x3(T), [[1, -0.5], [2, -0.5], [2, 0.5], [1, 0.5]])"},
		{mayer: "x1(tf)^2", point: []ocp.PointConstraint{{Formula: "1 <= x2(T) <= 2"}, {Formula: "abs(x3(T)) <= 0.5"}}},
	} {
		p, s := toured(c.mayer)
		p.Point = c.point
		panel := mustDraw(t, Plane, p, s).blocks[0].panels[0]
		if panel.x.name != "x2" || panel.y.name != "x3" {
			t.Fatalf("%v: %s against %s", c, panel.y.name, panel.x.name)
		}
		wantOn(t, panel, outlinesOf(panel, target), func(x, y float64) float64 { return (max(math.Abs(x-1.5), math.Abs(y)) - 0.5) / 4 })
	}
}

func TestObstaclesAreFilledHoweverThinOrOpen(t *testing.T) {
	p, s := constrained(2,
		"not inside(x1, x2, [[-0.6, -0.6], [0.4, 0.4], [0.41, 0.39], [-0.59, -0.61]])",
		"x1 <= 0.5 or x1 >= 0.6 or x2 >= -0.1")
	f := mustDraw(t, Plane, p, s)
	if lines := outlinesOf(f.blocks[0].panels[0], obstacle); len(lines) != 2 {
		t.Errorf("%d outlines, want 2", len(lines))
	}
	if colour := colourPicker(t, f); lightness(colour(0, 0.55, -0.3)) > 200 || colour(0, 0.7, -0.3) != white {
		t.Error("only the inside should be grey")
	}
	if texts := svgTexts(t, f); !slices.Contains(texts, "obstacle") || slices.ContainsFunc(texts, func(s string) bool { return strings.Contains(s, "forbidden") }) {
		t.Errorf("want one short entry among %q", texts)
	}
}

func TestEachPassingHasALabelOfItsOwn(t *testing.T) {
	p, s := waves(2, 1, 100)
	var labels []string
	for _, k := range []int{0, 10, 11, 12, 13, 14, 15, 16, 17, 40, 40, 40, 70, 71, 100} {
		name := fmt.Sprintf("T%d", len(labels))
		p.Parameters, s.Parameters = append(p.Parameters, ocp.Parameter{Name: name}), append(s.Parameters, ocp.Value{Name: name, Value: s.Time[k]})
		s.Passings, labels = append(s.Passings, ocp.Passing{Name: name, Time: s.Time[k]}), append(labels, fmt.Sprint(name, " = ", s.Time[k]))
	}
	f := mustDraw(t, Plane, p, s)
	wantTexts(t, f, labels...)
	page := surveyOf(f)
	for i, a := range page.boxes {
		for j, b := range page.boxes[:i] {
			if overlap(a, b) {
				t.Errorf("%q covers %q", page.texts[i], page.texts[j])
			}
		}
	}
}

func TestTrajectoryMarksFixedTimesBesidePassings(t *testing.T) {
	p, s := toured("-(near(T) <= 1) - (far(5) <= 1) - (far(U) <= 1)")
	f := mustDraw(t, Trajectory, p, s)
	wantTexts(t, f, "Mayer time 5", "T = 3.142")
	if slices.Contains(svgTexts(t, f), "U = 0") {
		t.Error("the time of a missed target is marked")
	}
}

func TestPenaltyInEitherOfTwoDiscsIsNoTarget(t *testing.T) {
	p, s := toured("5 * (hypot(x1(U) - 3, x2(U) - 2) <= 0.5 or hypot(x1(U) - 3, x2(U) + 2) <= 0.5)")
	if lines := outlinesOf(mustDraw(t, Plane, p, s).blocks[0].panels[0], avoided); len(lines) != 2 {
		t.Errorf("%d outlines to avoid, want 2", len(lines))
	}
}

func TestControlBetweenCoincidingPassingsMakesNoSpike(t *testing.T) {
	p, s := toured("")
	s.Time[32], s.Controls[0].Values[31] = s.Time[31]+1e-12, 50
	if y := mustDraw(t, Trajectory, p, s).blocks[0].panels[3].y; y.name != "u1" || y.hi > 2 {
		t.Errorf("%s reaches %g", y.name, y.hi)
	}
}
