package integrators

import "math"

// Gauss2 returns the implicit midpoint rule: the Gauss-Legendre method of order
// 2. The Gauss-Legendre methods are stable at any step length and conserve
// quadratic invariants, but barely damp a transient much shorter than a step.
func Gauss2() Tableau {
	return Tableau{Name: "gauss2", Order: 2, A: [][]float64{{0.5}}, B: []float64{1}, C: []float64{0.5}}
}

// Gauss4 returns the Gauss-Legendre method of order 4, which has two stages.
func Gauss4() Tableau {
	r := math.Sqrt(3) / 6
	return Tableau{
		Name: "gauss4", Order: 4,
		A: [][]float64{{0.25, 0.25 - r}, {0.25 + r, 0.25}},
		B: []float64{0.5, 0.5},
		C: []float64{0.5 - r, 0.5 + r},
	}
}

// Gauss6 returns the Gauss-Legendre method of order 6, which has three stages.
func Gauss6() Tableau {
	r := math.Sqrt(15)
	return Tableau{
		Name: "gauss6", Order: 6,
		A: [][]float64{
			{5.0 / 36, 2.0/9 - r/15, 5.0/36 - r/30},
			{5.0/36 + r/24, 2.0 / 9, 5.0/36 - r/24},
			{5.0/36 + r/30, 2.0/9 + r/15, 5.0 / 36},
		},
		B: []float64{5.0 / 18, 4.0 / 9, 5.0 / 18},
		C: []float64{0.5 - r/10, 0.5, 0.5 + r/10},
	}
}

// Radau1 returns the implicit Euler method: the Radau IIA method of order 1.
// The Radau IIA methods damp a transient much shorter than a step within that
// step, which makes them the choice for stiff problems.
func Radau1() Tableau {
	return Tableau{Name: "radau1", Order: 1, A: [][]float64{{1}}, B: []float64{1}, C: []float64{1}}
}

// Radau3 returns the Radau IIA method of order 3, which has two stages.
func Radau3() Tableau {
	return Tableau{
		Name: "radau3", Order: 3,
		A: [][]float64{{5.0 / 12, -1.0 / 12}, {0.75, 0.25}},
		B: []float64{0.75, 0.25},
		C: []float64{1.0 / 3, 1},
	}
}

// Radau5 returns the Radau IIA method of order 5, which has three stages.
func Radau5() Tableau {
	r := math.Sqrt(6)
	return Tableau{
		Name: "radau5", Order: 5,
		A: [][]float64{
			{(88 - 7*r) / 360, (296 - 169*r) / 1800, (-2 + 3*r) / 225},
			{(296 + 169*r) / 1800, (88 + 7*r) / 360, (-2 - 3*r) / 225},
			{(16 - r) / 36, (16 + r) / 36, 1.0 / 9},
		},
		B: []float64{(16 - r) / 36, (16 + r) / 36, 1.0 / 9},
		C: []float64{(4 - r) / 10, (4 + r) / 10, 1},
	}
}
