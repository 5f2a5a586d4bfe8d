package shooting_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

func transcribe(t *testing.T, s *model.Source) (*shooting.Transcription, *shooting.Trajectory) {
	t.Helper()
	p := fixture.Problem(t, s, method.Default)
	grid, _, _ := p.Grid(s.Intervals)
	guess := shooting.Guess(&p.Model, grid, shooting.Style{})
	for k := range guess.Controls[0] {
		guess.Controls[0][k] = 1
	}
	return shooting.New(&p.Model, grid, p.Scheme, guess, math.Inf(1)), guess
}

func TestSimulationMatchesTheClosedForm(t *testing.T) {
	s := fixture.Line("")
	s.Intervals, s.Rates[0], s.Lagrange = 50, fixture.Running("u - x"), fixture.Running("x")
	tr, guess := transcribe(t, s)
	o, violation := tr.Instance(shooting.Objective{}).Simulate(guess)
	fixture.Within(t, "the violation", violation, 0, 1e-12)
	fixture.Within(t, "the last state", o.Trajectory().States[0][50], 1-1/math.E, 1e-8)
	fixture.Within(t, "the running cost", o.Lagrange, 1/math.E, 1e-8)
}

func TestDerivativesOfAnInstanceMatchDifferences(t *testing.T) {
	s := fixture.Line("exp(x(tf)) + u(0.5)^2")
	s.Rates[0], s.Controls[0].Slew = fixture.Running("u - sin(x) * t"), []float64{3}
	tr, guess := transcribe(t, s)
	in, z := tr.Instance(shooting.Objective{}), tr.Pack(guess)
	y, rows := make([]float64, in.Rows()), make([]float64, in.Rows())
	for r := range y {
		y[r] = math.Cos(float64(r))
	}
	d := stage.NewDerivatives(&in.Shape)
	in.Differentiate(d, z, y)
	want := fd.Gradient(nil, func(z []float64) float64 { return in.Values(rows, z) + floats.Dot(y, rows) }, z, &fd.Settings{Formula: fd.Central})
	if !floats.EqualApprox(d.Gradient, want, 1e-7) {
		t.Errorf("the gradient is %v, want %v", d.Gradient, want)
	}
}

func TestConvexityIsJudgedByForm(t *testing.T) {
	for formulas, want := range map[[2]string]bool{{"u - x", "u^2 + abs(x)"}: true, {"u", "exp(x)"}: true, {"u * x", "u^2"}: false, {"u", "u^2 - x^2"}: false} {
		s := fixture.Line("")
		s.Rates[0], s.Lagrange = fixture.Running(formulas[0]), fixture.Running(formulas[1])
		if tr, _ := transcribe(t, s); tr.Convex() != want {
			t.Errorf("%q: convex is %v", formulas, !want)
		}
	}
}

func TestAShelfLendsTapesOnlyToTheSameFormulas(t *testing.T) {
	var shelf shooting.Shelf
	compile := func(rate string, intervals int, initial float64) *shooting.Transcription {
		s := fixture.Line("x(tf)^2")
		s.Rates[0], s.Intervals, s.States[0].Initial = fixture.Running(rate), intervals, initial
		p := fixture.Problem(t, s, method.Default)
		grid, _, _ := p.Grid(intervals)
		guess := shooting.Guess(&p.Model, grid, shooting.Style{})
		p.Scheme.Shelf, p.Scheme.Movable = &shelf, true
		tr := shooting.New(&p.Model, grid, p.Scheme, guess, math.Inf(1))
		in, z := tr.Instance(shooting.Objective{}), tr.Pack(guess)
		in.Values(make([]float64, in.Rows()), z)
		in.Differentiate(stage.NewDerivatives(&in.Shape), z, make([]float64, in.Rows()))
		return tr
	}
	first := compile("u - sin(x)", 8, 1)
	if compile("u - sin(x)", 8, 1).SharesTapes(first) {
		t.Error("tapes that are in use were lent again")
	}
	shelf.Prefer(first)
	shelf.Return()
	if compile("u - 2 * sin(x)", 8, 1).SharesTapes(first) {
		t.Error("another formula got the same tapes")
	}
	if !compile("u - sin(x)", 5, 0.2).SharesTapes(first) {
		t.Error("fewer intervals from another start got other tapes")
	}
}
