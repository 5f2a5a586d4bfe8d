package cells_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula/formulatest"
	"github.com/plateau-opt/plateau/internal/algebra/polyhedron"
)

type cell struct {
	box   []polyhedron.Span
	walls []cells.Wall
	form  cells.Form
}

func (c cell) holds(z []float64) bool {
	for j, span := range c.box {
		if z[j] < span.Lo || z[j] > span.Hi {
			return false
		}
	}
	return !slices.ContainsFunc(c.walls, func(w cells.Wall) bool { return w.At(z) > 0 || w.Equation && w.At(z) < 0 })
}

// split returns the cells of a formula in x and y from -2 to 2, and the formula as code.
func split(t *testing.T, text string, slicesOfX int) (all []cell, f *expr.Program, err error) {
	g, vars, ids := formulatest.Parse(t, text)
	s := cells.New(g, []cells.Variable{{Node: vars[0], Lo: -2, Hi: 2, Size: 2, Span: 4, Slices: slicesOfX}, {Node: vars[1], Lo: -2, Hi: 2, Size: 2, Span: 4}})
	s.Reset()
	err = s.Each(func() {
		if form := s.Form(ids[0]); !s.Empty() {
			c := cell{slices.Clone(s.Box), slices.Clone(s.Walls), form}
			c.form.Terms = slices.Clone(form.Terms)
			for i := range c.walls {
				c.walls[i].Terms = slices.Clone(c.walls[i].Terms)
			}
			all = append(all, c)
		}
	})
	return all, g.Program(vars, ids), err
}

// grid has points on every edge of the formulas below.
func grid(visit func(z []float64)) {
	for x := -2.0; x <= 2; x += 0.125 {
		for y := -2.0; y <= 2; y += 0.125 {
			visit([]float64{x, y})
		}
	}
}

func TestEachPointIsInACellThatHasItsValue(t *testing.T) {
	for _, text := range []string{
		"3 * x - y / 2 + 1", "abs(x - y) + max(x, 1, 2 * y)", "min(abs(x), 1) - abs(abs(y) - 1)", "(x > 0) * y + 2 * (x + y <= 1)",
		"if(x >= 1 or y < -1, x, -y)", "if(x > 0 and not y > x, 2, x + y)", "floor(x + y) + ceil(y) * x", "round(x) - sign(x - y)",
		"step(x, [-1, 0.5], [2, 0, 1]) * max(y, 0)", "floor(abs(x) + (y > 0) / 2)",
	} {
		all, f, err := split(t, text, 0)
		if err != nil {
			t.Fatal(text, err)
		}
		grid(func(z []float64) {
			want, found := []float64{0}, false
			f.Eval(want, z)
			for _, c := range all {
				if c.holds(z) {
					if found = true; math.Abs(c.form.At(z)-want[0]) > 1e-12 {
						t.Fatalf("%s at %v is %g, want %g", text, z, c.form.At(z), want[0])
					}
				}
			}
			if !found {
				t.Fatalf("%s: no cell has %v", text, z)
			}
		})
	}
}

func TestAnEdgeThatIsSpelledTwiceSplitsOnce(t *testing.T) {
	if all, _, _ := split(t, "max(x + y, 0) + abs(2 * x + 2 * y) + min(0, -y - x)", 0); len(all) != 2 {
		t.Errorf("%d cells", len(all))
	}
}

func TestTangentsStayBelowAConvexFormula(t *testing.T) {
	all, _, _ := split(t, "x^2 + y", 8)
	grid(func(z []float64) {
		for _, c := range all {
			// The middle of a slice is at most a quarter away.
			if below := z[0]*z[0] + z[1] - c.form.At(z); c.holds(z) && (below < -1e-8 || below > 1.0/16+1e-8) {
				t.Fatalf("at %v the tangent is %g below", z, below)
			}
		}
	})
	if len(all) != 8 {
		t.Errorf("%d cells", len(all))
	}
}

func TestTooManyStepsAreRefused(t *testing.T) {
	if _, _, err := split(t, "floor(1e6 * x)", 0); !errors.Is(err, cells.ErrTooMany) {
		t.Error(err)
	}
}

func TestShapes(t *testing.T) {
	for text, want := range map[string]cells.Shape{
		"sin(2)": cells.Constant, "floor(x)^2 * (y > 0)": cells.Stepped, "floor(x) * y / exp(x > 0)": cells.Linear,
		"max(x, y)": cells.Linear, "x * y": cells.Bent, "1 / x": cells.Bent, "x^2 > y": cells.Bent,
	} {
		g, vars, ids := formulatest.Parse(t, text)
		if shapes, bent := cells.Shapes(g, vars, ids...); shapes[ids[0]] != want || (bent != nil) != (want == cells.Bent) {
			t.Errorf("%s has the shape %d and %d bends, want %d", text, shapes[ids[0]], len(bent), want)
		}
	}
}
