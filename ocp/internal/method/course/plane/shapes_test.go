package plane_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
)

const (
	square = "inside(x, y, [[-1, -1], [1, -1], [1, 1], [-1, 1]])"
	// cup opens to the left.
	cup = "inside(x, y, [[-2, -2], [2, -2], [2, 2], [-2, 2], [-2, 1], [1, 1], [1, -1], [-2, -1]])"
)

func at(x, y float64) r2.Vec { return r2.Vec{X: x, Y: y} }

func anywhere(rng *rand.Rand, reach float64) r2.Vec {
	return at(reach*(2*rng.Float64()-1), reach*(2*rng.Float64()-1))
}

func parse(t *testing.T, text string) (g *expr.Graph, x, y, id expr.ID) {
	t.Helper()
	g = expr.New()
	x, y = g.Var(), g.Var()
	return g, x, y, fixture.Must(formula.Scope{Graph: g, Names: map[string]expr.ID{"x": x, "y": y}}.Parse(text))(t)
}

// piecesOf returns those on which a condition holds, and those on which it fails.
func piecesOf(t *testing.T, condition string) (holds, fails []plane.Convex) {
	t.Helper()
	g, x, y, id := parse(t, condition)
	holds, fails, ok := plane.Pieces(g, x, y, id, 1, math.Inf(1), 0)
	if !ok {
		t.Fatal("no pieces for ", condition)
	}
	return holds, fails
}

func covering(pieces []plane.Convex, p r2.Vec) (count int) {
	for _, c := range pieces {
		if c.Depth(p) > 0 {
			count++
		}
	}
	return count
}

// area is the shoelace formula's, so it is positive if the corners turn anticlockwise.
func area(pieces ...plane.Convex) (sum float64) {
	for _, c := range pieces {
		for i := 2; i < len(c.Corners); i++ {
			sum += r2.Cross(r2.Sub(c.Corners[i-1], c.Corners[0]), r2.Sub(c.Corners[i], c.Corners[0])) / 2
		}
	}
	return sum
}

func TestPiecesTileThePlaneAsTheConditionDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for text, want := range map[string]float64{
		square:                             4,
		cup:                                10,
		"abs(x) + abs(y - 1) <= 2":         8,
		"max(abs(x), abs(y)) < 2":          16,
		cup + " and not " + square:         10,
		square + " or abs(x-1)+abs(y) < 1": 5,
		"x <= -1 or y >= 1":                math.Inf(1),
		"abs(x - 2*y) <= 1":                math.Inf(1),
	} {
		holds, fails := piecesOf(t, text)
		truth := fixture.Must(formula.Func(text, nil, "x", "y"))(t)
		for range 500 {
			p := anywhere(rng, 4)
			if in := int(truth.At(p.X, p.Y)); covering(holds, p) != in || covering(fails, p) != 1-in {
				t.Fatalf("%s is %d at %v, which is in %d true pieces and %d false", text, in, p, covering(holds, p), covering(fails, p))
			}
		}
		if endless := slices.ContainsFunc(holds, func(c plane.Convex) bool { return !c.Bounded() }); endless != math.IsInf(want, 1) {
			t.Errorf("%s has a piece without end: %v", text, endless)
		} else if !endless {
			fixture.Within(t, "the area of "+text, area(holds...), want, 1e-9)
		}
	}
}

func TestConvexShapeIsOnePieceInAnyUnits(t *testing.T) {
	for _, c := range [][2]float64{{1, 0}, {1e-6, 0}, {1e6, 0}, {1, 1e5}} {
		unit, origin := c[0], c[1]
		holds, _ := piecesOf(t, fmt.Sprintf("abs(x - %g) + abs(y + %[1]g) <= %g", origin, unit))
		if len(holds) != 1 || len(holds[0].Edges) != 4 {
			t.Errorf("a diamond of size %g at %g is %v", unit, origin, holds)
		}
		fixture.Within(t, "its area", area(holds...)/unit/unit, 2, 1e-9)
	}
}

func TestCurvedFormulaHasNoPieces(t *testing.T) {
	for _, text := range []string{"x * y", "abs(x) + y^2", "y > sin(x) or y < -1", "hypot(x, y) > 1 or x > 0"} {
		g, x, y, id := parse(t, text)
		if _, _, ok := plane.Pieces(g, x, y, id, 1, math.Inf(1), 1); ok {
			t.Errorf("%s has pieces", text)
		}
	}
}

func TestEllipseAgreesWithItsFormula(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for text, want := range map[string]float64{
		"hypot(x - 1, y + 1) - 2":         4 * math.Pi,
		"3 - 2 * sqrt(x^2 + (y - 1)^2)":   2.25 * math.Pi,
		"1 - (x / 3)^2 - (2 * y - 1)^2":   1.5 * math.Pi,
		"(x - 1)^2 + (x-1) * y + y^2 - 3": 2 * math.Sqrt(3) * math.Pi,
	} {
		e, inside, ok := plane.EllipseOf(parse(t, text))
		if !ok {
			t.Fatal("no ellipse for ", text)
		}
		fixture.Within(t, "the area of "+text, math.Pi*r2.Cross(e.Axes[0], e.Axes[1]), want, 1e-9)
		f, outline := fixture.Must(formula.Func(text, nil, "x", "y"))(t), e.Outline(1)
		fixture.Within(t, "that of its outline", area(outline)/want, 24*math.Tan(math.Pi/24)/math.Pi, 1e-9)
		for range 200 {
			a, b := anywhere(rng, 4), anywhere(rng, 4)
			in := inside*f.At(a.X, a.Y) > 0
			if in != (e.Reach(a) < 1) || in && outline.Depth(a) < 0 {
				t.Fatalf("%s is %g at %v, of reach %g and depth %g", text, f.At(a.X, a.Y), a, e.Reach(a), outline.Depth(a))
			}
			shares := e.Cut(a, b)
			if (len(shares) == 1) != (f.At(a.X, a.Y)*f.At(b.X, b.Y) < 0) {
				t.Fatalf("the chord from %v to %v meets %s at %v", a, b, text, shares)
			}
			for _, share := range shares {
				p := plane.Between(a, b, share)
				fixture.Within(t, text+" on its rim", f.At(p.X, p.Y), 0, 1e-9)
			}
		}
	}
}

func TestOtherCurvesAreNoEllipses(t *testing.T) {
	for _, text := range []string{"x^2 - y^2 - 1", "x^2 - y", "x^2 - 1", "x^2 + y^2", "x^2 + y^2 + 1", "hypot(x, y) + 1", "x^4 + y^2 - 1", "x + y"} {
		if e, _, ok := plane.EllipseOf(parse(t, text)); ok {
			t.Errorf("%s is the ellipse %v", text, e)
		}
	}
}
