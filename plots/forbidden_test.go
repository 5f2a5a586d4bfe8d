package plots

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/ocp"
)

func constrained(states int, formulas ...string) (ocp.Problem, *ocp.Solution) {
	p, s := waves(states, 1, 100)
	for _, formula := range formulas {
		p.Path = append(p.Path, ocp.Constraint{Formula: formula})
	}
	return p, s
}

func forbiddenIn(f *Figure) (p *panel, layers []*forbidden) {
	p = f.blocks[0].panels[0]
	for _, l := range p.layers {
		if l, ok := l.(*forbidden); ok {
			layers = append(layers, l)
		}
	}
	return p, layers
}

// wantOn checks that the corners and middles of lines are zeros of miss.
func wantOn(t *testing.T, p *panel, lines []polyline, miss func(x, y float64) float64) {
	t.Helper()
	if len(lines) == 0 {
		t.Fatal("there is no line")
	}
	for _, line := range lines {
		for i := 1; i < len(line); i++ {
			for _, u := range []r2.Vec{line[i], between(line[i-1], line[i], 0.5)} {
				if x, y := p.x.at(u.X), p.y.at(u.Y); !(math.Abs(miss(x, y)) < 1e-3) {
					t.Fatalf("the line is off by %.1e at (%g, %g)", miss(x, y), x, y)
				}
			}
		}
	}
}

func circle(cx, radius float64) func(x, y float64) float64 {
	return func(x, y float64) float64 { return math.Hypot(x-cx, y) - radius }
}

func TestBoundariesLieWhereTheyShould(t *testing.T) {
	for _, c := range []struct {
		states         int
		formula, label string
		miss           func(x, y float64) float64
	}{
		{2, "(x1-0.2)^2 + x2^2 >= 0.25", "forbidden by c", circle(0.2, 0.5)},
		{2, "x1^2 + x2^2 >= tf/40", "forbidden by c", circle(0, 0.5)},
		{2, "x1^2 + x2^2 == 0.25", "c", circle(0, 0.5)},
		{2, "x1^2 + x2^2 >= 0.25*exp(-50*(t-3)^2)", "forbidden by c, at t = 3", circle(0, 0.5)},
		{2, "x1^2 + x2^2 >= t/40", "forbidden by c, at t = 10", circle(0, 0.5)},
		{2, "x1^2 + x2^2 >= u1/4", "forbidden by c, at t = 0", circle(0, 0.5)},
		{3, "x1^2 + x2^2 >= -x3/4", "forbidden by c, at t = 0", circle(0, 0.5)},
		{2, "sqrt(x1) >= 0.5", "forbidden by c", func(x, _ float64) float64 { return x - 0.25 }},
		{1, "x1 <= t/10", "forbidden by c", func(t, x float64) float64 { return x - t/10 }},
	} {
		t.Run(c.formula, func(t *testing.T) {
			p, s := constrained(c.states, c.formula)
			p.Path[0].Name = "c"
			f := mustDraw(t, Plane, p, s)
			wantTexts(t, f, c.label)
			panel, layers := forbiddenIn(f)
			wantOn(t, panel, layers[0].boundary, c.miss)
			if equation := c.label == "c"; equation != (len(layers[0].loops) == 0) {
				t.Errorf("%d hatched loops", len(layers[0].loops))
			}
		})
	}
}

func TestForbiddenSideIsMarkedOverShadingAndUnderThePath(t *testing.T) {
	p, s := targets()
	plain := colourPicker(t, mustDraw(t, Plane, p, s))
	p.Path = []ocp.Constraint{{Formula: "(x1+0.8)^2 + (x2-0.6)^2 >= 0.16"}}
	colour := colourPicker(t, mustDraw(t, Plane, p, s))
	if colour(0, -0.6, 0.4) == plain(0, -0.6, 0.4) || colour(0, 0.3, 0) != plain(0, 0.3, 0) {
		t.Error("only the inside of the disc should change")
	}
	if colour(0, math.Cos(2.5), math.Sin(2.5)) != ink || colour(0, math.Cos(2.3), math.Sin(2.3)) != vermilion {
		t.Error("the path is covered")
	}
}

func TestGoConstraintGetsConstantsAndMayPanic(t *testing.T) {
	p, s := constrained(2)
	p.FreeEnd, p.End = &ocp.Range{}, 4
	p.Parameters, s.Parameters = []ocp.Parameter{{Name: "k"}}, []ocp.Value{{Name: "k", Value: 2}}
	p.Path = []ocp.Constraint{{Min: new(0.5), Max: new(0.501), Func: func(_ float64, x, _ []float64) float64 {
		if x[0] < -0.9 {
			panic("off the map")
		}
		return math.Hypot(x[0]-x[2]/x[3], x[1])
	}}}
	panel, layers := forbiddenIn(mustDraw(t, Plane, p, s))
	if len(layers[0].boundary) != 2 {
		t.Fatalf("%d lines, want both sides of the ring", len(layers[0].boundary))
	}
	wantOn(t, panel, layers[0].boundary[:1], circle(0.2, 0.5))
	wantOn(t, panel, layers[0].boundary[1:], circle(0.2, 0.501))
}

func TestTiesGoToTheLargestSection(t *testing.T) {
	p, s := constrained(2, "x1 <= cos(t/2) + max(0, abs(t-5) - 2)") // active from 3 to 7
	panel, layers := forbiddenIn(mustDraw(t, Plane, p, s))
	if x := panel.x.at(layers[0].boundary[0][0].X); x > -0.85 {
		t.Errorf("the section forbids only x1 > %g", x)
	}
}

func TestConstraintChoosesTheAxes(t *testing.T) {
	p, s := constrained(5, "u1 <= 0", "x1 <= 0", "x3^2 + x4^2 + x5^2 >= 1.2", "x3 <= 100")
	if panel, layers := forbiddenIn(mustDraw(t, Plane, p, s)); panel.x.name != "x3" || panel.y.name != "x4" || len(layers) != 1 {
		t.Errorf("%s against %s, with %d constraints", panel.y.name, panel.x.name, len(layers))
	}
}

func TestManyConstraintsShareAnEntry(t *testing.T) {
	var discs []string
	for i := range 100 {
		discs = append(discs, fmt.Sprintf("hypot(x1 - (%g), x2 - (%g)) >= 0.05", 0.18*float64(i%10)-0.8, 0.18*float64(i/10)-0.8))
	}
	p, s := constrained(2, discs...)
	for i := range p.Path {
		p.Path[i].Name = fmt.Sprint("disc ", i)
	}
	f := mustDraw(t, Plane, p, s)
	wantTexts(t, f, "forbidden by 100 path constraints")
	if _, layers := forbiddenIn(f); len(layers) != 1 || len(layers[0].loops) != 100 {
		t.Error("want one layer of 100 discs")
	}
}

func TestPathFollowsTheDynamicsBetweenNodes(t *testing.T) {
	p := ocp.Problem{
		End: 3, Intervals: 12, LagrangeFormula: "u^2", Controls: []ocp.Control{{Name: "u"}},
		States: []ocp.State{{Name: "x", Rate: "u - y", Initial: new(1.0)}, {Name: "y", Rate: "x", Initial: new(0.0)}},
	}
	s, err := ocp.Solve(t.Context(), p, nil)
	if err != nil {
		t.Fatal(err)
	}
	panel := mustDraw(t, Plane, p, s).blocks[0].panels[0]
	i := slices.IndexFunc(panel.layers, func(l layer) bool { c, ok := l.(curve); return ok && c.pen == pathPen })
	path, _ := panel.layers[i].(curve)
	wantOn(t, panel, path.lines, circle(0, 1)) // chords would miss by 8e-3
}
