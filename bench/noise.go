package bench

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// NoisyProblem is a function with a least value of 0, to which a run adds noise.
type NoisyProblem struct {
	// Set is "tuning" or "held-out" for two groups of functions, most of them
	// smooth, "partitioned" for those of [Bouchet], and "jumps" for
	// functions whose minimum lies at a jump.
	Set, Name string

	start       []float64
	value       func(x []float64) float64
	partitioned *PartitionedProblem
}

// NoisyRun is the outcome of [NoisyProblem.Run].
type NoisyRun struct {
	// Error is the true value of the result, as a share of that of the start.
	Error float64
	// Covered says that the true value lies within two standard errors of the one reported.
	Covered bool
}

// Run minimizes the problem within 100 (n+1) evaluations, for n variables or indices.
// The noise is normal and fresh at each call. Its deviation is level times the gap
// between the start and the minimum.
func (p NoisyProblem) Run(ctx context.Context, method outer.Method, level float64, seed uint64) (NoisyRun, error) {
	// Each start has noise of its own, also if it begins with zeros.
	telling := max(0, slices.IndexFunc(p.start, func(v float64) bool { return v != 0 }))
	rng, gap := rand.New(rand.NewPCG(seed, math.Float64bits(p.start[telling]))), p.value(p.start)
	noisy := func(x []float64) float64 { return p.value(x) + level*gap*rng.NormFloat64() }
	var result *outer.Result
	var at []float64
	if p.partitioned == nil {
		problem := outer.Problem{Func: noisy, Noisy: true}
		for _, v := range p.start {
			problem.Variables = append(problem.Variables, outer.Variable{Start: v})
		}
		r, err := outer.Minimize(ctx, problem, method, &outer.Settings{Seed: seed, MaxEvaluations: budgetGradients * (len(p.start) + 1)})
		if err != nil {
			return NoisyRun{}, err
		}
		result, at = r, r.X
	} else {
		problem := p.partitioned.Problem(p.start)
		problem.Objective, problem.Noisy = noisy, true
		r, err := partition.Minimize(ctx, problem, method, &outer.Settings{Seed: seed, MaxEvaluations: budgetGradients * (len(problem.Indices) + 1)})
		if err != nil {
			return NoisyRun{}, err
		}
		result, at = &r.Result, r.Y
	}
	if at == nil {
		return NoisyRun{Error: math.Inf(1)}, ctx.Err()
	}
	truth := p.value(at)
	covered := result.Estimate != nil && math.Abs(result.Value-truth) <= 2*result.Estimate.StandardError
	return NoisyRun{Error: truth / gap, Covered: covered}, ctx.Err()
}

// Noisy returns the problems of all sets. The seed draws their starts and rotations.
func Noisy(seed uint64) (problems []NoisyProblem) {
	rng := rand.New(rand.NewPCG(seed, 0x6e6f697379))
	placeAll := func(functions []noisyFunction) {
		for _, f := range functions {
			for _, n := range f.sizes {
				problems = append(problems, f.place(n, rng))
			}
		}
	}
	placeAll(noisyFunctions())
	for _, p := range Bouchet(seed) {
		for _, y := range p.Starts {
			// A run starts at the optimum of the slice, so the gap is measured there.
			x := make([]float64, p.Indices)
			p.Index(x, y)
			problems = append(problems, NoisyProblem{Set: "partitioned", Name: p.Name, start: p.Oracle(x), value: p.Objective, partitioned: &p})
		}
	}
	placeAll(jumpingFunctions())
	return problems
}

// noisyFunction is least at the origin.
type noisyFunction struct {
	set, name string
	sizes     []int
	value     func(z []float64) float64
}

// place turns the function by two random reflections, and starts 1 to 3 from its
// minimum along each of its own axes, in a unit between 0.1 and 10.
func (f noisyFunction) place(n int, rng *rand.Rand) NoisyProblem {
	mirrors := tabulateStarts(2, n, func(int) float64 { return rng.NormFloat64() })
	mirror := func(z, normal []float64) []float64 {
		along := sumOver(z, func(i int, v float64) float64 { return v * normal[i] }) / squaredLength(normal)
		for i := range z {
			z[i] -= 2 * along * normal[i]
		}
		return z
	}
	start := tabulateStarts(1, n, func(int) float64 { return math.Copysign(1+2*rng.Float64(), rng.NormFloat64()) })[0]
	unit := math.Pow(10, 2*rng.Float64()-1)
	in := func(c float64, x []float64) []float64 { return floats.ScaleTo(make([]float64, n), c, x) }
	return NoisyProblem{
		Set: f.set, Name: f.name, start: mirror(mirror(in(unit, start), mirrors[1]), mirrors[0]),
		value: func(x []float64) float64 { return f.value(mirror(mirror(in(1/unit, x), mirrors[0]), mirrors[1])) },
	}
}

func sumOver(z []float64, term func(i int, v float64) float64) (sum float64) {
	for i, v := range z {
		sum += term(i, v)
	}
	return sum
}

func squaredLength(z []float64) float64 {
	return sumOver(z, func(_ int, v float64) float64 { return v * v })
}

func noisyFunctions() []noisyFunction {
	const tuning, heldOut = "tuning", "held-out"
	some, few, others := []int{2, 4, 8}, []int{1, 1, 2}, []int{2, 3, 5, 7, 10}
	each := func(term func(v float64) float64) func([]float64) float64 {
		return func(z []float64) float64 { return sumOver(z, func(_ int, v float64) float64 { return term(v) }) }
	}
	graded := func(term func(share, v float64) float64) func([]float64) float64 {
		return func(z []float64) float64 {
			return sumOver(z, func(i int, v float64) float64 { return term(float64(i)/float64(len(z)-1), v) })
		}
	}
	return []noisyFunction{
		{tuning, "sphere", some, squaredLength},
		{tuning, "ellipsoid", some, graded(func(t, v float64) float64 { return math.Pow(100, t) * v * v })},
		{tuning, "rosenbrock", some, func(z []float64) float64 {
			return sumOver(z[1:], func(i int, v float64) float64 { return 100*squared(v+1-squared(z[i]+1)) + z[i]*z[i] })
		}},
		{tuning, "exponential", some, each(func(v float64) float64 { return math.Expm1(v) - v })},
		{tuning, "absolute", some, each(math.Abs)},
		{tuning, "logarithm", some, each(func(v float64) float64 { return math.Log1p(v * v) })},
		{tuning, "stiff", some, graded(func(t, v float64) float64 { return math.Pow(1e5, t) * v * v })},
		{tuning, "cusp", few, each(func(v float64) float64 { return math.Pow(math.Abs(v), 0.6) })},
		{tuning, "ledge", few, func(z []float64) float64 { return math.Sqrt(squaredLength(z)) + max(0, math.Copysign(1, z[0])) }},

		{heldOut, "zakharov", others, func(z []float64) float64 {
			s := squared(sumOver(z, func(i int, v float64) float64 { return float64(i+1) * v / 2 }))
			return squaredLength(z) + s + s*s
		}},
		{heldOut, "chain", others, func(z []float64) float64 {
			return z[0]*z[0] + sumOver(z[1:], func(i int, v float64) float64 { return squared(v - z[i]) })
		}},
		{heldOut, "powers", others, graded(func(t, v float64) float64 { return math.Pow(math.Abs(v), 2+4*t) })},
		{heldOut, "cigar", others, func(z []float64) float64 { return z[0]*z[0] + 1000*squaredLength(z[1:]) }},
		{heldOut, "log-cosh", others, graded(func(t, v float64) float64 { return math.Log(math.Cosh((1 + 2*t) * v)) })},
		{heldOut, "sector", others, each(func(v float64) float64 { return squared(max(v, -3*v)) })},
		{heldOut, "cone", others, func(z []float64) float64 { return math.Sqrt(squaredLength(z)) }},
		{heldOut, "ripples", others, each(func(v float64) float64 { return v*v + 0.3*(1-math.Cos(5*v)) })},
	}
}
