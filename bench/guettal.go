package bench

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Guettal returns the 13 problems of Guettal's thesis (Sétif, 2014), with its
// misprints corrected: eight on a box, and five with constraints.
func Guettal() []GlobalProblem {
	const camel = "4*x1^2 - 2.1*x1^4 + x1^6/3 + x1*x2 - 4*x2^2 + 4*x2^4"
	sum := func(n int, term string) string {
		terms := make([]string, n)
		for i := range terms {
			terms[i] = strings.ReplaceAll(term, "#", fmt.Sprint("x", i+1))
		}
		return strings.Join(terms, " + ")
	}
	cosines := func(n int) string { return sum(n, "#^2 - cos(5*pi*#)/10") }
	bell := func(n int) string { return fmt.Sprintf("exp(-(%s)/%d)", sum(n, "#^2"), n) }
	cube := func(name, f string, n int, half, minimum, lipschitz float64) GlobalProblem {
		return GlobalProblem{Name: name, Objective: f, Lower: slices.Repeat([]float64{-half}, n), Upper: slices.Repeat([]float64{half}, n), Minimum: minimum, Lipschitz: lipschitz}
	}
	band := func(name, f, lo, hi string, least, most, minimum, lipschitz float64) GlobalProblem {
		return GlobalProblem{name, f, []string{lo + " - x2", "x2 - (" + hi + ")"}, []float64{-1, least}, []float64{1, most}, minimum, lipschitz, math.Sqrt2}
	}
	ball := cube("C5", cosines(6), 6, 1, -0.6, 8.27)
	ball.Constraints, ball.ConstraintLipschitz = []string{sum(6, "#^2") + " - 1"}, 2*math.Sqrt(6)
	return []GlobalProblem{
		cube("Rosenbrock", "100*(x2 - x1^2)^2 + (1 - x1)^2", 2, 5, 0, 60312),
		cube("Goldstein-Price", "(1 + (x1 + x2 + 1)^2 * (19 - 14*x1 + 3*x1^2 - 14*x2 + 6*x1*x2 + 3*x2^2))"+
			" * (30 + (2*x1 - 3*x2)^2 * (18 - 32*x1 + 12*x1^2 + 48*x2 - 36*x1*x2 + 27*x2^2))", 2, 2, 3, 2.226e6),
		cube("Camel", camel, 2, 5, -1.031628453490, 5602),
		cube("Wood", "100*(x2 - x1^2)^2 + (1 - x1)^2 + 90*(x4 - x3^2)^2 + (1 - x3)^2"+
			" + 10.1*((x2 - 1)^2 + (x4 - 1)^2) + 19.8*(x2 - 1)*(x4 - 1)", 4, 2, 0, 6708),
		cube("Exp(2)", bell(2), 2, 1, 1/math.E, 0.607),
		cube("Exp(10)", bell(10), 10, 1, 1/math.E, 0.272),
		cube("Cos(2)", cosines(2), 2, 1, -0.2, 4.78),
		cube("Cos(6)", cosines(6), 6, 1, -0.6, 8.27),
		band("C1", cosines(2), "x1/2 - 1/2", "x1/2 + 1/2", -1, 1, -0.2, 4.78),
		band("C2", camel, "-cos(x1 - 6) - 1/3", "log(x1 + 2)", -4.0/3, 1.1, -1.031628453490, 28.5),
		band("C3", "x1^2 + x2^2 - cos(18*x1) - cos(18*x2)", "1/3 - log(x1 + 2)", "sqrt(x1^2 + 4)", -0.77, 2.24, -2, 29.8),
		band("C4", "exp((x1^2 + x2^2)/2) * cos(3*pi*x1) * cos(3*pi*x2)", "-x1^2/4 + x1/2 - 1", "x1^2/4 + x1/2 + 1", -1.75, 1.75, -4.051046415321, 55.3),
		ball,
	}
}
