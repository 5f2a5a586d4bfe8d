package blur_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/blur"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// at returns a formula of x, with the same width for each argument.
func at(b *blur.Blur, formula expr.ID, x, width float64) float64 {
	inputs, values, out := []expr.ID{b.Chosen[0]}, []float64{x}, []float64{0}
	for _, a := range b.Arguments {
		inputs, values = append(inputs, a.Width), append(values, width)
	}
	b.Graph.Program(inputs, []expr.ID{formula}).Eval(out, values)
	return out[0]
}

func newBlur(ramps bool) (*blur.Blur, *expr.Graph, expr.ID) {
	g := expr.New()
	x := g.Var()
	return &blur.Blur{Graph: g, Chosen: []expr.ID{x}, Ramps: func(expr.ID) bool { return ramps }}, g, x
}

func TestEdgesOfOneArgumentShareItsError(t *testing.T) {
	b, g, x := newBlur(true)
	window := b.Smooth(g.If(g.Binary(expr.And, g.Binary(expr.LessEq, expr.One, x), g.Binary(expr.Less, g.Scale(2, x), g.Const(3))), g.Const(7), expr.Zero))
	for _, x := range []float64{0, 1, 1.2, 1.5, 3} {
		if got, want := at(b, window, x, 0.3), 7*(logistic((x-1)/0.3)-logistic((x-1.5)/0.3)); math.Abs(got-want) > 1e-12 {
			t.Errorf("at %v it is %v, want %v", x, got, want)
		}
	}
}

func TestANarrowBlurLeavesTheFormula(t *testing.T) {
	b, g, x := newBlur(true)
	formula := b.Smooth(g.Add(g.Add(g.Unary(expr.Floor, x), g.Unary(expr.Sign, x)), g.Binary(expr.Min, g.Unary(expr.Abs, x), expr.One)))
	for _, x := range []float64{-2.5, -0.3, 0.4, 7.7} {
		if got, want := at(b, formula, x, 1e-6), math.Floor(x)+math.Copysign(1, x)+min(math.Abs(x), 1); math.Abs(got-want) > 1e-6 {
			t.Errorf("at %v it is %v, want %v", x, got, want)
		}
	}
}

func TestASharpJumpForgivesRounding(t *testing.T) {
	b, g, x := newBlur(false)
	early := b.Smooth(g.Binary(expr.LessEq, x, g.Const(60)))
	if at(b, early, 60+1e-10, 1e-9) != 1 || at(b, early, 60+1e-8, 1e-9) != 0 {
		t.Error("the edge is not within its width")
	}
	if lower, upper := b.Arguments[0].Cell(60, 0); !math.IsInf(lower, -1) || upper != 60 {
		t.Errorf("the cell of 60 is from %v to %v", lower, upper)
	}
}
