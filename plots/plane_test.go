package plots

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/ocp"
)

func TestEachMayerTimeShowsItsOwnTarget(t *testing.T) {
	p, s := targets()
	f := mustDraw(t, Plane, p, s)
	wantTexts(t, f, "x1", "x2", "start", "t = 5", "t = 10", "Mayer cost", "Mayer cost of the state at t = 10")
	colour, best := colourPicker(t, f), shade(1)
	if colour(0, -0.6, 0.4) != best || colour(1, -0.6, 0.4) == best || colour(1, 0.3, -0.7) != best {
		t.Error("each centre should be darkest in its own panel only")
	}
	if colour(0, -0.11, 0.4) != best || colour(0, -0.09, 0.4) == best {
		t.Error("the first ring should end at x1 = -0.1")
	}
	if colour(0, math.Cos(1), math.Sin(1)) != vermilion || colour(0, math.Cos(2.5), math.Sin(2.5)) != ink {
		t.Error("the path or its scored point is missing")
	}
	if colour(0, -0.6, 1.07) != white {
		t.Error("there is shading beyond the bound")
	}
}

func TestFormulaDrawsAsGoCodeDoes(t *testing.T) {
	p, s := targets()
	fromCode := encoded(t, mustDraw(t, Plane, p, s), SVG)
	p.Mayer = ocp.Mayer{Formula: "floor(2 * hypot(x1(5) + 0.6, x2(5) - 0.4)) + floor(3 * hypot(x1(tf) - 0.3, x2(tf) + 0.8))"}
	if !slices.Equal(fromCode, encoded(t, mustDraw(t, Plane, p, s), SVG)) {
		t.Error("the two pictures differ")
	}
}

func TestDarkerIsBetter(t *testing.T) {
	for _, maximize := range []bool{false, true} {
		p, s := scoredBy(func(x, _ float64) float64 { return math.Floor(2 * x) })
		p.Maximize = maximize
		colour := colourPicker(t, mustDraw(t, Plane, p, s))
		if highIsDarker := lightness(colour(0, 0.7, 0)) < lightness(colour(0, -0.7, 0)); highIsDarker != maximize {
			t.Errorf("Maximize is %v, and high costs are darker is %v", maximize, highIsDarker)
		}
	}
	for i := range 50 {
		if lightness(shade(float64(i+1)/50)) >= lightness(shade(float64(i)/50)) {
			t.Errorf("the shades do not darken at step %d", i)
		}
	}
}

func TestAxesFollowWhatTheCostReads(t *testing.T) {
	cost := func(x [][]float64) float64 { return math.Floor(3*x[0][1]) + math.Floor(3*x[0][3]) }
	for _, c := range []struct {
		states     int
		mayer      ocp.Mayer
		across, up string
	}{
		{5, ocp.Mayer{Cost: cost, Reads: [][]int{{3, 1}}}, "x2", "x4"},
		{5, ocp.Mayer{Cost: cost}, "x2", "x4"},
		{5, ocp.Mayer{Cost: cost, Reads: [][]int{{3}}}, "x1", "x4"},
		{5, ocp.Mayer{Cost: cost, Times: []float64{5, 10}, Reads: [][]int{{3}, {2}}}, "x3", "x4"},
		{5, ocp.Mayer{}, "x1", "x2"},
		{1, ocp.Mayer{Cost: func(x [][]float64) float64 { return math.Floor(x[0][0]) }}, "time", "x1"},
	} {
		p, s := waves(c.states, 0, 20)
		p.Mayer = c.mayer
		first := mustDraw(t, Plane, p, s).blocks[0].panels[0]
		if first.x.name != c.across || first.y.name != c.up || (first.shading != nil) != (c.mayer.Cost != nil) {
			t.Errorf("reading %v: %s against %s, want %s against %s", c.mayer.Reads, first.y.name, first.x.name, c.up, c.across)
		}
	}
}

func TestCostGetsParametersAndFinalTimeAndStaysInBounds(t *testing.T) {
	p, s := waves(3, 0, 20)
	p.FreeEnd, p.End = &ocp.Range{}, 4
	p.Parameters, s.Parameters = []ocp.Parameter{{Name: "k"}}, []ocp.Value{{Name: "k", Value: 7}}
	p.States[0].Min, p.States[1].Max = new(-1.0), new(1.0)
	var wrong []float64
	p.Mayer.Cost = func(x [][]float64) float64 {
		if x[0][0] < -1 || x[0][1] > 1 || !slices.Equal(x[0][3:], []float64{7, 10}) {
			wrong = slices.Clone(x[0])
		}
		return math.Floor(x[0][0] + x[0][1])
	}
	if mustDraw(t, Plane, p, s); wrong != nil {
		t.Errorf("the cost was called at %v", wrong)
	}
}

func TestCostWithoutAValueIsGrey(t *testing.T) {
	p, s := scoredBy(func(x, y float64) float64 {
		switch {
		case x < -0.5:
			panic("off the map")
		case x < 0:
			return math.Inf(-1)
		}
		return math.Floor(math.Sqrt(y))
	})
	f := mustDraw(t, Plane, p, s)
	wantTexts(t, f, "no finite value")
	colour := colourPicker(t, f)
	if colour(0, -0.7, 0.2) != undefined || colour(0, -0.2, 0.2) != undefined || colour(0, 0.5, -0.2) != undefined || colour(0, 0.5, 0.2) == undefined {
		t.Error("exactly the places that panic, or are infinite or NaN, should be grey")
	}
}

func TestViewTakesInANearbyTarget(t *testing.T) {
	p, s := scoredBy(func(x, y float64) float64 { return math.Floor(4 * math.Hypot(x-1.5, y)) })
	if x := mustDraw(t, Plane, p, s).blocks[0].panels[0].x; !x.holds(1.75) || x.hi > 2.1 {
		t.Errorf("the axis spans %v", x.span)
	}
}

func shadingOf(f func(r2.Vec) float64) *shading {
	return newShading(landscape{f: f, x: span{0, 1}, y: span{0, 1}, focus: r2.Vec{X: 0.503, Y: 0.504}}, 60, 60)
}

func TestEdgesAreFarFinerThanTheGrid(t *testing.T) {
	centre := r2.Vec{X: 0.47, Y: 0.52}
	for name, norm := range map[string]func(r2.Vec) float64{
		"circle":  r2.Norm,
		"square":  func(d r2.Vec) float64 { return max(math.Abs(d.X), math.Abs(d.Y)) },
		"diamond": func(d r2.Vec) float64 { return math.Abs(d.X) + math.Abs(d.Y) },
	} {
		edges := shadingOf(func(u r2.Vec) float64 { return min(1, math.Floor(norm(r2.Sub(u, centre))/0.3)) }).edges[1]
		if len(edges) != 1 || edges[0][0] != edges[0][len(edges[0])-1] {
			t.Fatalf("%s: %d edges, want one loop", name, len(edges))
		}
		for i, u := range edges[0][1:] {
			if miss := math.Abs(norm(r2.Sub(between(u, edges[0][i], 0.5), centre)) - 0.3); miss > 5e-4 {
				t.Errorf("%s: the edge is off by %.1e near %v", name, miss, u)
			}
		}
	}
}

func TestPlateauOfTheSolutionIsFoundHoweverSmall(t *testing.T) {
	s := shadingOf(func(u r2.Vec) float64 { return min(1, math.Floor(math.Hypot(u.X-0.503, u.Y-0.504)/0.001)) })
	if !slices.Equal(s.levels.labels, []string{"0", "1"}) || s.focusLevel != 0 {
		t.Errorf("levels %q, with the solution on %d", s.levels.labels, s.focusLevel)
	}
}

func TestJumpsAreToldFromSlopes(t *testing.T) {
	slope := func(u r2.Vec) float64 { return math.Sin(4*u.X) * u.Y }
	if jumps := shadingOf(slope).jumps; len(jumps) != 0 {
		t.Errorf("a smooth cost has %d jumps", len(jumps))
	}
	jumps := shadingOf(func(u r2.Vec) float64 { return slope(u) + 0.2*math.Floor(u.X/0.6) }).jumps
	if len(jumps) != 1 || len(jumps[0]) != 2 || math.Abs(jumps[0][0].X-0.6) > tolerance || math.Abs(jumps[0][0].Y-jumps[0][1].Y) != 1 {
		t.Errorf("jumps %v, want the line x = 0.6", jumps)
	}
	if s := shadingOf(func(u r2.Vec) float64 { return math.Floor(15*u.X) + 15*math.Floor(15*u.Y) }); s.levels.exact || len(s.jumps) == 0 {
		t.Error("hundreds of plateaus should be binned, and keep their edges")
	}
}

func TestLevels(t *testing.T) {
	tenth := 0.1
	if l := levelsOf([]float64{0.3, tenth + 0.2, math.NaN(), -1, 0.3}); !slices.Equal(l.labels, []string{"−1", "0.3"}) {
		t.Errorf("labels %q", l.labels)
	}
	penalized := append(tabulate(200, func(i float64) float64 { return i }), 1e9)
	if l := levelsOf(penalized); l.of(150)-l.of(50) < 4 {
		t.Errorf("a penalty takes all the shades: cuts %v", l.cuts)
	}
}

func TestLongOrbitIsThinned(t *testing.T) {
	p, s := waves(2, 0, 100_000)
	for i := range s.Time {
		s.States[0].Values[i], s.States[1].Values[i] = math.Sincos(float64(i) / 20)
	}
	f := mustDraw(t, Plane, p, s)
	if points := surveyOf(f).points; points > 3000 {
		t.Errorf("%d points", points)
	}
	if colourPicker(t, f)(0, -0.6, 0.8) != vermilion {
		t.Error("the orbit is lost")
	}
}
