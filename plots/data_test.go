package plots

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

// heating returns a made-up hourly plan for a row of rooms, with a pump, dated
// prices and a running cost.
func heating(rooms, hours int) (ocp.Problem, *ocp.Solution) {
	day := func(t float64) float64 { return math.Sin(2 * math.Pi * t / 24) }
	year := func(t float64) float64 { return math.Cos(2 * math.Pi * t / 8760) }
	s := &ocp.Solution{Status: ocp.Converged, Feasible: true, Time: tabulate(hours+1, func(t float64) float64 { return t })}
	price := tabulate(hours, func(t float64) float64 { return 3 - day(t) + year(t) })
	pump := tabulate(hours, func(t float64) float64 { return max(0, math.Copysign(1, day(t+0.5)+0.8*year(t)-0.6)) })
	p := ocp.Problem{
		End: float64(hours), Intervals: hours,
		Controls: []ocp.Control{{Name: "pump", Values: []float64{0, 1}}},
		Data: []ocp.Table{{
			Name: "price", At: [][]float64{s.Time[:hours]}, Values: price, Between: ocp.Hold,
			Date: time.Date(2026, 1, 1, 0, 0, 0, 0, time.FixedZone("", 3600)), Unit: time.Hour,
		}},
		Lagrange: func(t float64, _, u []float64) float64 { return price[int(t)] * u[0] },
		Mayer:    ocp.Mayer{Formula: "10 * peak(price(t) * pump)"},
	}
	s.Controls = []ocp.Series{{Name: "pump", Values: pump}}
	for i := range rooms {
		name, depth := fmt.Sprintf("T[%d]", i+1), float64(i)/float64(rooms)
		p.States = append(p.States, ocp.State{Name: name, Rate: "pump - " + name, Min: new(10.0)})
		s.States = append(s.States, ocp.Series{Name: name, Values: tabulate(hours+1, func(t float64) float64 {
			return 30 - 15*depth + 4*(1-depth)*day(t-9*depth) - 2*year(t)
		})})
	}
	for k, on := range pump {
		s.Lagrange += on * price[k]
	}
	s.Mayer = 10 * slices.Max(price)
	s.Cost = s.Mayer + s.Lagrange
	return p, s
}

func panelNames(f *Figure) string {
	var names []string
	for _, p := range f.blocks[0].panels {
		names = append(names, p.y.name)
	}
	return strings.Join(names, ", ")
}

func TestTablesOfTimeGetPanels(t *testing.T) {
	p, s := waves(1, 0, 10)
	at, values := [][]float64{{-4, 4, 8}}, []float64{0, 2, 1}
	p.Data = []ocp.Table{
		{Name: "held", At: at, Values: values, Between: ocp.Hold},
		{Name: "line", At: [][]float64{{-10, 10, 20}}, Values: []float64{0, 2, 900}, Between: ocp.Linear},
		{Name: "bend", At: [][]float64{{0, 5, 10}}, Values: []float64{0, 1, 0}, Between: ocp.Cubic},
		{Name: "eld", At: at, Values: values}, {Name: "drag", At: at, Values: values}, {Name: "late", At: at, Values: values},
		{Name: "short", At: at, Values: values[:1]}, {Name: "grid", At: [][]float64{{0}, {0, 1, 2}}, Values: values},
	}
	p.LagrangeFormula = "max(held(t), line ( t )) + drag(x1) + late(t - 1) + short(t) + grid(t, x1)"
	p.Definitions = []ocp.Definition{{Name: "d", Formula: "bend(t)"}}
	f := mustDraw(t, Trajectory, p, s)
	if got := panelNames(f); got != "x1, held, line, bend" {
		t.Fatalf("the panels are %s", got)
	}
	colour := colourPicker(t, f)
	for _, c := range [][3]float64{{1, 2, 0}, {1, 4, 1.5}, {1, 6, 2}, {1, 9.9, 1}, {2, 0.1, 1.01}, {2, 5, 1.5}, {3, 5, 1}} {
		if got := colour(int(c[0]), c[1], c[2]); got != dataPen.color {
			t.Errorf("%v has the colour %v", c, got)
		}
	}
	if colour(3, 2.5, 0.5) == dataPen.color {
		t.Error("the cubic table is a broken line")
	}
	if y := f.blocks[0].panels[2].y; y.hi > 3 {
		t.Errorf("data beyond the horizon stretch the axis to %v", y.span)
	}
}

func TestOnOffControlsAreBands(t *testing.T) {
	p, s := waves(1, 4, 4)
	p.Controls[0].Values = []float64{1, 0}
	p.Controls[1] = ocp.Control{Name: "u2", Min: new(2.0), Max: new(5.0), Step: 3}
	p.Controls[2].Values, p.Controls[3].Values = []float64{0, 1, 2}, []float64{0, 1}
	for i, values := range [][]float64{{0, 1, 1, 0}, {5, 2, 2, 2}, {0, 1, 1, 0}, {0, 1, 0.5, 0}} {
		s.Controls[i].Values = values
	}
	f := mustDraw(t, Trajectory, p, s)
	wantTexts(t, f, "on", "off", "at 5")
	colour := colourPicker(t, f)
	for _, c := range []struct {
		panel  int
		t, u   float64
		filled bool
	}{{1, 3, 0.4, true}, {1, 5, 0.4, true}, {1, 1, 0.4, false}, {2, 1, 3, true}, {2, 3, 3, false}, {3, 3, 0.4, false}, {4, 3, 0.4, false}} {
		if got := colour(c.panel, c.t, c.u); (got == bandColour) != c.filled {
			t.Errorf("%+v has the colour %v", c, got)
		}
	}
}

func TestIndexedOnOffControlsGetLanes(t *testing.T) {
	p, s := waves(1, 0, 2)
	for i, values := range [][]float64{{1, 0}, {0, 1}} {
		name := fmt.Sprintf("w[%d]", i+1)
		p.Controls = append(p.Controls, ocp.Control{Name: name, Values: []float64{0, 1}})
		s.Controls = append(s.Controls, ocp.Series{Name: name, Values: values})
	}
	colour := colourPicker(t, mustDraw(t, Trajectory, p, s))
	if colour(1, 3, 0) != bandColour || colour(1, 7, 1) != bandColour || colour(1, 7, 0) == bandColour {
		t.Error("each pump should fill its own lane while it is on")
	}
}

func TestDatesOnTheTimeAxis(t *testing.T) {
	for _, c := range []struct {
		unit time.Duration
		want []string
	}{
		{time.Second, []string{"00:00:15"}},
		{time.Minute, []string{"00:15"}},
		{time.Hour, []string{"1 Jan", "06:00", "2 Jan", "3 Jan"}},
		{24 * time.Hour, []string{"1 Jan", "29 Jan"}},
		{200 * time.Hour, []string{"2026", "Jul", "2027"}},
		{8760 * time.Hour, []string{"2030", "2070"}},
	} {
		p, s := heating(1, 48)
		p.Data[0].Unit, p.Start = c.unit, 100
		s.Time = tabulate(49, func(i float64) float64 { return 100 + i })
		wantTexts(t, mustDraw(t, Trajectory, p, s), append(c.want, "time, from 1 Jan 2026 00:00 (UTC+01:00)")...)
	}
	for _, unit := range []time.Duration{0, time.Microsecond, math.MaxInt64} {
		p, s := heating(1, 48)
		p.Data[0].Unit = unit
		wantTexts(t, mustDraw(t, Trajectory, p, s), "time", "40")
	}
}

func TestAFamilySharesAPanel(t *testing.T) {
	p, s := heating(50, 48)
	for i := range s.States {
		rescale(s.States[i].Values, 10+float64(i), 0)
	}
	slices.Reverse(p.States)
	slices.Reverse(s.States)
	f := mustDraw(t, Trajectory, p, s)
	if got := panelNames(f); got != "T[1..50], pump, price, cost so far" {
		t.Fatalf("the panels are %s", got)
	}
	wantTexts(t, f, "T[1] to T[50]", "bound")
	var shades, heights []float64
	for _, l := range f.blocks[0].panels[0].layers {
		if c, ok := l.(curve); ok && c.pen != boundPen {
			shades, heights = append(shades, -lightness(c.pen.color)), append(heights, c.lines[0][0].Y)
		}
	}
	if len(shades) != 50 || !slices.IsSorted(shades) || !slices.IsSorted(heights) {
		t.Errorf("the curves should darken with their index: %v", shades)
	}
	p, s = heating(3, 48)
	wantTexts(t, mustDraw(t, Trajectory, p, s), "T[1..3]", "T[1]", "T[2]", "T[3]")
}

func TestAYearOfHoursIsThinnedToEnvelopes(t *testing.T) {
	p, s := heating(50, 8760)
	s.States[0].Values[4000] = 60
	f := mustDraw(t, Trajectory, p, s)
	if points := surveyOf(f).points; points > 70_000 {
		t.Errorf("%d points", points)
	}
	wantTexts(t, f, "height: share of the time on", "Jul")
	colour := colourPicker(t, f)
	wantTexts(t, f, "range, around a moving average")
	if lightness(colour(0, 4000, 45)) >= lightness(colour(0, 3500, 45)) || colour(2, 100, 4).R >= gridPen.color.R {
		t.Error("the spike or the swing of the price is lost")
	}
	if colour(1, 100, 0.4) != bandColour || colour(1, 100, 0.8) == bandColour || colour(1, 4400, 0.4) == bandColour {
		t.Error("the pump should be on for over half of the winter, and not in summer")
	}
}

func TestScoreAddsUp(t *testing.T) {
	for _, word := range []string{"cost", "value"} {
		p, s := waves(1, 1, 10)
		p.Maximize = word == "value"
		p.LagrangeFormula, p.Mayer.Formula = "3 * t^2 / 100 + u1 + 1", "floor(x1(tf))"
		rescale(s.Controls[0].Values, 1, 0)
		s.Lagrange, s.Mayer = 30, 20
		f := mustDraw(t, Trajectory, p, s)
		wantTexts(t, f, word+" so far", "running "+word, "Mayer "+word, "total")
		if colour := colourPicker(t, f); colour(2, 5, 11.25) != ink || colour(2, 10, 40) != mayerPen.color {
			t.Error("the running part should rise to 30, and the Mayer part from there to 50")
		}
		if s.Lagrange = 35; len(mustDraw(t, Trajectory, p, s).blocks[0].panels) != 2 {
			t.Error("a sum that is not the solution's is drawn")
		}
	}
}

func TestNoCostUnderMaximize(t *testing.T) {
	p, s := targets()
	p.Maximize, s.Cost = true, math.NaN()
	for name, draw := range pictures {
		if texts := strings.Join(svgTexts(t, mustDraw(t, draw, p, s)), "; "); strings.Contains(strings.ToLower(texts), "cost") {
			t.Errorf("%s: %s", name, texts)
		}
	}
}

func TestRichFormulasAreDrawn(t *testing.T) {
	for _, c := range []struct {
		mayer, path string
		horizon     bool
	}{
		{"integral(u1^2, 0, 5) + floor(x1(tf))", "x1 <= 2", true},
		{"ceil(peak(x1))", "-2 <= x1 <= 2", true},
		{"u1(5) + x1(tf)", "x1 <= 2", true},
		{"sum(floor(x1(k)) for k in 1..3)", "x1 + x2 <= k for k in 1..3", false},
		{"x1(tf)", "x1 <= nowhere(t) for k in 1..3", false},
	} {
		p, s := waves(2, 1, 10)
		p.Mayer.Formula, p.Path = c.mayer, []ocp.Constraint{{Formula: c.path}}
		for _, draw := range pictures {
			encoded(t, mustDraw(t, draw, p, s), SVG)
		}
		if c.horizon && mustDraw(t, Plane, p, s).blocks[0].panels[0].shading != nil {
			t.Errorf("%s is shaded as a function of two states", c.mayer)
		}
	}
	p, s := waves(2, 1, 10)
	rename(p, s, 0, "peak")
	p.Mayer.Formula = "floor(peak(tf))"
	wantTexts(t, mustDraw(t, Plane, p, s), "Mayer cost")
}

func TestWhatACostBillsGetsAPanel(t *testing.T) {
	p, s := heating(1, 48)
	p.Definitions = []ocp.Definition{{Name: "draw", Formula: "2 * pump + t"}, {Name: "tax", Formula: "t / 9"}, {Name: "unbilled", Formula: "3 * pump"}}
	p.Mayer.Formula = "peak(draw) + peak(tax)"
	if got := panelNames(mustDraw(t, Trajectory, p, s)); !strings.HasPrefix(got, "T[1], pump, draw") || strings.Contains(got, "tax") || strings.Contains(got, "unbilled") {
		t.Errorf("the panels are %s", got)
	}
	r, _ := newResult(p, s)
	for k, draw := range r.billed(p, s)[0].values {
		if want := 2*s.Controls[0].Values[k] + float64(k) + 0.5; math.Abs(draw-want) > 1e-12 {
			t.Errorf("the draw on interval %d is %v, want %v", k, draw, want)
		}
	}
}
