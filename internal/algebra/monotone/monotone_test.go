package monotone_test

import (
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/formula/formulatest"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/monotone"
)

func TestSidesOfAVariable(t *testing.T) {
	for text, want := range map[string]monotone.Sides{
		"floor(exp(x)) + y": monotone.Upward, "y * x": monotone.Upward, "-max(x, y)": monotone.Downward, "if(x > 0, 1, 3)": monotone.Downward,
		"y / (x + 2)": monotone.Downward, "abs(x)": monotone.Both, "abs(x + 2)": monotone.Upward, "sin(x)": monotone.Both, "y": 0,
	} {
		g, vars, ids := formulatest.Parse(t, text)
		if sides, _ := monotone.Of(g, interval.Over(g, vars, []interval.Interval{{Lo: -1, Hi: 1}, {Lo: 1, Hi: 2}}, ids[0]), ids[0]); sides[vars[0]] != want {
			t.Errorf("%s: the sides are %b, want %b", text, sides[vars[0]], want)
		}
	}
}
