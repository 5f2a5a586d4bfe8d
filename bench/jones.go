package bench

import (
	"fmt"
	"slices"
	"strings"
)

// Jones returns the nine problems on which Jones, Perttunen and Stuckman (1993)
// tested DIRECT: the seven of Dixon and Szegő, the six-hump camel and Shubert's function.
func Jones() []GlobalProblem {
	cube := func(name, f string, n int, lower, upper, minimum float64) GlobalProblem {
		return GlobalProblem{Name: name, Objective: f, Lower: slices.Repeat([]float64{lower}, n), Upper: slices.Repeat([]float64{upper}, n), Minimum: minimum}
	}
	var waves [2]string
	for i := range 10 {
		waves[i/5] += fmt.Sprintf(" + %d*cos(%d*x%d + %[1]d)", i%5+1, i%5+2, i/5+1)
	}
	guettal := Guettal()
	return []GlobalProblem{
		cube("Shekel 5", shekel(5), 4, 0, 10, -10.1531996790582),
		cube("Shekel 7", shekel(7), 4, 0, 10, -10.4029405668187),
		cube("Shekel 10", shekel(10), 4, 0, 10, -10.5364098166920),
		cube("Hartman 3", hartman(
			[4][]float64{{3, 10, 30}, {0.1, 10, 35}, {3, 10, 30}, {0.1, 10, 35}},
			[4][]float64{{0.3689, 0.117, 0.2673}, {0.4699, 0.4387, 0.747}, {0.1091, 0.8732, 0.5547}, {0.03815, 0.5743, 0.8828}},
		), 3, 0, 1, -3.86278214782076),
		cube("Hartman 6", hartman(
			[4][]float64{{10, 3, 17, 3.5, 1.7, 8}, {0.05, 10, 17, 0.1, 8, 14}, {3, 3.5, 1.7, 10, 17, 8}, {17, 8, 0.05, 10, 0.1, 14}},
			[4][]float64{
				{0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886}, {0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991},
				{0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665}, {0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381},
			},
		), 6, 0, 1, -3.32236801141551),
		{
			Name: "Branin", Objective: "(x2 - 5.1/(4*pi^2)*x1^2 + 5/pi*x1 - 6)^2 + 10*(1 - 1/(8*pi))*cos(x1) + 10",
			Lower: []float64{-5, 0}, Upper: []float64{10, 15}, Minimum: 0.397887357729738,
		},
		guettal[1],
		{Name: "Six-hump camel", Objective: guettal[2].Objective, Lower: []float64{-3, -2}, Upper: []float64{3, 2}, Minimum: guettal[2].Minimum},
		cube("Shubert", fmt.Sprintf("(0%s) * (0%s)", waves[0], waves[1]), 2, -10, 10, -186.730908831024),
	}
}

func shekel(wells int) (f string) {
	centres := [][]float64{
		{4, 4, 4, 4}, {1, 1, 1, 1}, {8, 8, 8, 8}, {6, 6, 6, 6}, {3, 7, 3, 7},
		{2, 9, 2, 9}, {5, 5, 3, 3}, {8, 1, 8, 1}, {6, 2, 6, 2}, {7, 3.6, 7, 3.6},
	}
	for i, width := range []float64{0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5}[:wells] {
		f += fmt.Sprintf(" - 1/(%s + %g)", squares([]float64{1, 1, 1, 1}, centres[i]), width)
	}
	return f
}

func hartman(weights, centres [4][]float64) (f string) {
	for i, depth := range []float64{1, 1.2, 3, 3.2} {
		f += fmt.Sprintf(" - %g*exp(-(%s))", depth, squares(weights[i], centres[i]))
	}
	return f
}

func squares(weights, centre []float64) string {
	terms := make([]string, len(centre))
	for j := range terms {
		terms[j] = fmt.Sprintf("%g*(x%d - %g)^2", weights[j], j+1, centre[j])
	}
	return strings.Join(terms, " + ")
}
