package polynomial_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/formula/formulatest"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
)

func TestEqualMultipliesOut(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"(x + y)^2", "x^2 + 2 * x * y + y^2"}:           true,
		{"(0.1 + 0.2) * sin(x) / y", "0.3 / y * sin(x)"}: true,
		{"1e9 * x + 1e-9", "1e9 * x"}:                    false,
		{"sin(x)", "sin(y)"}:                             false,
	} {
		if g, _, ids := formulatest.Parse(t, pair[:]...); polynomial.Equal(g, ids[0], ids[1], polynomial.Rounding) != want {
			t.Errorf("%q: equal is %v", pair, !want)
		}
	}
}

func TestDegreeTakesOtherVariablesForCoefficients(t *testing.T) {
	for text, want := range map[string]int{"sin(y)": 0, "x * exp(y) / y": 1, "if(y > 0, x^2, x)": 2, "1 / x": math.MaxInt32, "abs(x)": math.MaxInt32} {
		if g, vars, ids := formulatest.Parse(t, text); polynomial.Degree(g, vars[:1], ids[0]) != want {
			t.Errorf("%s has degree %d, want %d", text, polynomial.Degree(g, vars[:1], ids[0]), want)
		}
	}
}
