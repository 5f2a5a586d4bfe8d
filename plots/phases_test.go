package plots

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// relay has a free end that the solution moved from 1 to 4, with a reset there.
// Its solution is written by hand, as one read from a file has no dynamics.
func relay() (ocp.Problem, *ocp.Solution) {
	p := ocp.Problem{
		End: 5, FreeEnd: &ocp.Range{Max: new(20.0)},
		Data:            []ocp.Table{{Name: "toll", At: [][]float64{{0, 20}}, Values: []float64{1, 1}, Between: ocp.Linear}},
		Definitions:     []ocp.Definition{{Name: "gain", Formula: "1"}, {Name: "worth", Formula: "gain * x"}},
		States:          []ocp.State{{Name: "x", Rate: "u", Max: new(3.0)}, {Name: "y", Rate: "1"}},
		Controls:        []ocp.Control{{Name: "u", Min: new(0.0), Max: new(2.0)}},
		LagrangeFormula: "gain * toll(0)",
		Mayer:           ocp.Mayer{Formula: "floor(worth(out)) + 100 * ceil(out) + y(tf) / back"},
		Phases: []ocp.Phase{
			{
				Name: "out", End: new(1.0), FreeEnd: &ocp.Range{},
				Definitions: []ocp.Definition{{Name: "gain", Formula: "2"}},
				States:      []ocp.PhaseState{{Name: "x", Max: new(math.Inf(1))}},
			},
			{
				Name: "back", LagrangeFormula: "gain * out * toll(t)",
				States:   []ocp.PhaseState{{Name: "x", Reset: "x - 4"}},
				Controls: []ocp.Control{{Name: "u", Max: new(0.75)}},
				Path:     []ocp.Constraint{{Formula: "x <= y / 2"}},
			},
		},
	}
	return p, &ocp.Solution{
		Feasible: true, Cost: 441, Mayer: 409, Lagrange: 32,
		Time:     []float64{0, 2, 4, 4, 7, 10},
		Phases:   []ocp.Span{{Name: "out", End: 4}, {Name: "back", Start: 4, End: 10}},
		States:   []ocp.Series{{Name: "x", Values: []float64{0, 2, 4, 0, 1.5, 3}}, {Name: "y", Values: []float64{0, 2, 4, 4, 7, 10}}},
		Controls: []ocp.Series{{Name: "u", Values: []float64{1, 1, 50, 0.5, 0.5}}},
	}
}

func TestTrajectoryShowsPhases(t *testing.T) {
	p, s := relay()
	f := mustDraw(t, Trajectory, p, s)
	wantTexts(t, f, "out", "back", "end of a phase", "Mayer times 4, 10", "toll", "cost so far")
	if colourPicker(t, f)(0, 4, 2) != blue {
		t.Error("the reset should be a vertical step")
	}
	if y := f.blocks[0].panels[2].y; y.hi > 2 || s.Controls[0].Values[2] != 50 {
		t.Errorf("a control that acts for no time should be left out, and left alone; its axis spans %v", y.span)
	}
	x := f.blocks[0].panels[0]
	want := polyline{x.unit(4, 3), x.unit(10, 3)}
	if !slices.ContainsFunc(x.lines(), func(l polyline) bool { return slices.Equal(l, want) }) {
		t.Error("the bound of x should be drawn in the second phase only")
	}
}

func TestScoreFollowsThePhases(t *testing.T) {
	p, s := relay()
	r, err := newPlaneResult(p, s)
	if err != nil {
		t.Fatal(err)
	}
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }
	if sums := r.accumulated(p, s); !slices.EqualFunc(sums, []float64{0, 4, 8, 8, 20, 32}, near) {
		t.Errorf("the cost so far is %v", sums)
	}
	if section := r.newSection(0); !near(section.evaluate(), s.Mayer) || !near(section.cost(5.25, 4), 411) {
		t.Errorf("the Mayer cost is %v at x = 5.25", section.cost(5.25, 4))
	}
	// It is broken before the reset, where it does not hold.
	if c := r.constraints[0]; c.excess(c.held[0]) != -2 {
		t.Errorf("%s is tightest at %v", c.name, c.held[0])
	}
	wantTexts(t, mustDraw(t, Plane, p, s), "reset", "forbidden by x <= y / 2 in back, at t = 4")
}

func TestGoCodeIsReadAtItsShareOfAPhase(t *testing.T) {
	p, s := relay()
	p.Mayer = ocp.Mayer{Times: []float64{0.5, 3}, Cost: func(x [][]float64) float64 { return x[0][0] + x[1][1] + x[1][2] }}
	r, err := newResult(p, s)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(r.mayer.Times, []float64{2, 7}) || r.newSection(0).evaluate() != 2+7+10 {
		t.Errorf("the Mayer times are %v", r.mayer.Times)
	}
}

func TestAPhaseMayTakeNoTime(t *testing.T) {
	p, s := relay()
	p.Phases = slices.Insert(p.Phases, 1, ocp.Phase{Name: "rest", FreeEnd: &ocp.Range{}})
	s.Phases = slices.Insert(s.Phases, 1, ocp.Span{Name: "rest", Start: 4, End: 4})
	p.Mayer.Formula += " + rest - out"
	wantTexts(t, mustDraw(t, Trajectory, p, s), "out", "back", "Mayer times 4, 10", "cost so far")
}

func TestNamesOfPhasesNeverOverlap(t *testing.T) {
	for _, count := range []int{2, 12, 100} {
		var marks []tick
		for i := range count {
			marks = append(marks, tick{math.Pow(float64(i)/float64(count), 1.5), fmt.Sprint("phase_", i)})
		}
		flags := fitFlags(marks, newTypesetter(PNG), 450)
		if len(flags) < min(count, 6) {
			t.Errorf("%d of %d names are shown", len(flags), count)
		}
		for i, f := range flags {
			if slices.ContainsFunc(flags[i+1:], func(later flag) bool { return later.row >= f.row && later.left < f.right }) {
				t.Errorf("of %d names, %s runs into another or its pole", count, f.name)
			}
		}
	}
}

func TestPhasesMustMatchTheProblem(t *testing.T) {
	for name, spoil := range map[string]func(*ocp.Solution){
		"missing": func(s *ocp.Solution) { s.Phases = nil },
		"renamed": func(s *ocp.Solution) { s.Phases[0].Name = "in" },
		"NaN":     func(s *ocp.Solution) { s.Phases[0].End = math.NaN() },
		"falling": func(s *ocp.Solution) { s.Phases[1].End = 3 },
		"short":   func(s *ocp.Solution) { s.Phases[0].End, s.Phases[1].End = 0, 0 },
	} {
		p, s := relay()
		spoil(s)
		if _, err := Overview(p, s); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
