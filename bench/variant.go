package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Variant is a way to form an objective from the residuals of a problem.
type Variant string

// The variants of Moré and Wild. Below, z is the sum of the squared residuals,
// and p an oscillating function of x with values between -1 and 1.
const (
	Smooth  Variant = "smooth"  // z(x)
	Nondiff Variant = "nondiff" // the sum of the absolute residuals
	Wild3   Variant = "wild3"   // (1 + 0.001 p) z(x)
	Noisy3  Variant = "noisy3"  // z with each residual times 1 + u, for u uniform within ±0.001
)

// The two families on which Ihaddadene tests RobustMads, where noise moves the
// point as well as the value. A stochastic variant is (1 + e) z(x (1 + v)), for
// normal e and v[j] of the variance in its name. A deterministic one is
// (1 + a p) z(x (1 + a p)), for the amplitude a in its name.
const (
	StochasticWeak      Variant = "stochastic-0.01"
	StochasticMedium    Variant = "stochastic-0.2"
	StochasticStrong    Variant = "stochastic-1"
	DeterministicWeak   Variant = "deterministic-0.001"
	DeterministicStrong Variant = "deterministic-0.1"
)

// objectiveForm computes a variant's value at x.
type objectiveForm func(f vectorFunction, seed uint64, x []float64) float64

func (v Variant) form() (objectiveForm, error) {
	var names []string
	for _, known := range []struct {
		variant Variant
		form    objectiveForm
	}{
		{Smooth, smoothForm},
		{Nondiff, nondiffForm},
		{Wild3, wild3Form},
		{Noisy3, noisy3Form},
		{StochasticWeak, stochasticForm(0.01)},
		{StochasticMedium, stochasticForm(0.2)},
		{StochasticStrong, stochasticForm(1)},
		{DeterministicWeak, deterministicForm(0.001)},
		{DeterministicStrong, deterministicForm(0.1)},
	} {
		if known.variant == v {
			return known.form, nil
		}
		names = append(names, string(known.variant))
	}
	return nil, fmt.Errorf("bench: unknown variant %q; the variants are %s", v, strings.Join(names, ", "))
}

func (f vectorFunction) at(x []float64) []float64 {
	r := make([]float64, f.m)
	f.residuals(r, x)
	return r
}

func (f vectorFunction) sumOfSquares(x []float64) float64 {
	var sum float64
	for _, r := range f.at(x) {
		sum += r * r
	}
	return sum
}

func smoothForm(f vectorFunction, _ uint64, x []float64) float64 {
	return f.sumOfSquares(x)
}

func nondiffForm(f vectorFunction, _ uint64, x []float64) float64 {
	if !f.clipped {
		return floats.Norm(f.at(x), 1)
	}
	z := make([]float64, len(x))
	for j, v := range x {
		z[j] = max(v, 0)
	}
	return floats.Norm(f.at(z), 1)
}

func wild3Form(f vectorFunction, _ uint64, x []float64) float64 {
	return (1 + 0.001*oscillation(x)) * f.sumOfSquares(x)
}

func noisy3Form(f vectorFunction, seed uint64, x []float64) float64 {
	noise := noiseAt(seed, x)
	var sum float64
	for _, r := range f.at(x) {
		sum += squared(r * (1 + 0.001*(2*noise.Float64()-1)))
	}
	return sum
}

func stochasticForm(variance float64) objectiveForm {
	deviation := math.Sqrt(variance)
	return func(f vectorFunction, seed uint64, x []float64) float64 {
		noise := noiseAt(seed, x)
		moved := make([]float64, len(x))
		for j, v := range x {
			moved[j] = v * (1 + deviation*noise.NormFloat64())
		}
		return (1 + deviation*noise.NormFloat64()) * f.sumOfSquares(moved)
	}
}

func deterministicForm(amplitude float64) objectiveForm {
	return func(f vectorFunction, _ uint64, x []float64) float64 {
		factor := 1 + amplitude*oscillation(x)
		return factor * f.sumOfSquares(floats.ScaleTo(make([]float64, len(x)), factor, x))
	}
}

// oscillation is the deterministic noise of Moré and Wild.
func oscillation(x []float64) float64 {
	p := 0.9*math.Sin(100*floats.Norm(x, 1))*math.Cos(100*floats.Norm(x, math.Inf(1))) + 0.1*math.Cos(floats.Norm(x, 2))
	return p * (4*p*p - 3)
}

// noiseAt returns random numbers that depend only on the seed and the point.
func noiseAt(seed uint64, x []float64) *rand.Rand {
	source := rand.NewPCG(seed, seed)
	for _, v := range x {
		if v == 0 {
			v = 0 // -0 is the same point
		}
		source.Seed(source.Uint64(), source.Uint64()^math.Float64bits(v))
	}
	return rand.New(source)
}
