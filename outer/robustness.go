package outer

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Robustness describes a function over a sample around a point, by the measures
// m1 to m4 of Ihaddadene (MSc thesis, Polytechnique Montréal, 2014). Smaller is
// better. Judge by more than one: a flat region can have a poor value.
type Robustness struct {
	// Worst is the greatest value.
	Worst float64
	// Ratio is Deviation over the mean standard deviation of the free
	// variables, or 0 if Deviation is.
	Ratio float64
	// Deviation is the standard deviation of the values.
	Deviation float64
	// Mean is the mean value.
	Mean float64
}

const robustnessSamples = 100 // for each free variable

// MeasureRobustness evaluates a Latin hypercube of 100 points for each free
// variable in the box x[j] ± radius |x[j]|, or ± radius where x[j] is 0. The
// usual radius is 0.1 or 0.2. The box is cut to the bounds, and stepped
// variables stay on their grids. The measures are of the value alone, whether
// or not a point meets the constraints.
//
// If the function fails or is +Inf at a point of the sample, every measure is
// +Inf. If it fails at all of them, there is also an error with the first cause.
func MeasureRobustness(ctx context.Context, problem Problem, x []float64, radius float64, seed uint64) (Robustness, error) {
	g, err := newGate(ctx, problem, &Settings{Seed: seed, MaxEvaluations: math.MaxInt})
	if err != nil {
		return Robustness{}, fmt.Errorf("outer: %w", err)
	}
	if radius <= 0 || !finite(radius) {
		return Robustness{}, fmt.Errorf("outer: the radius is %g, but must be finite and positive", radius)
	}
	if err := g.Check(x); err != nil {
		return Robustness{}, fmt.Errorf("outer: the point to measure: %w", err)
	}
	points, err := g.evaluate(robustnessSample(&g.space, x, radius, g.Rand()))
	if err != nil {
		return Robustness{}, fmt.Errorf("outer: %w", err)
	}
	if !slices.ContainsFunc(points, func(p Point) bool { return p.Err == nil }) {
		err = fmt.Errorf("outer: every evaluation failed, the first because: %w", points[0].Err)
	}
	return robustnessOf(points, g.space.free), err
}

func robustnessSample(s *space, x []float64, radius float64, rng *rand.Rand) [][]float64 {
	sample := make([][]float64, max(1, robustnessSamples*len(s.free)))
	for k := range sample {
		sample[k] = slices.Clone(x)
	}
	for _, i := range s.free {
		reach := radius
		if x[i] != 0 {
			reach *= math.Abs(x[i])
		}
		low := max(x[i]-reach, s.axes[i].min, -math.MaxFloat64)
		high := min(x[i]+reach, s.axes[i].max, math.MaxFloat64)
		for k, stratum := range rng.Perm(len(sample)) {
			share := (float64(stratum) + rng.Float64()) / float64(len(sample))
			sample[k][i] = (1-share)*low + share*high
		}
	}
	return sample
}

func robustnessOf(points []Point, free []int) Robustness {
	column := make([]float64, len(points))
	for k, p := range points {
		column[k] = p.Value
	}
	r := Robustness{Worst: floats.Max(column)}
	if !finite(r.Worst) {
		return Robustness{Worst: r.Worst, Ratio: r.Worst, Deviation: r.Worst, Mean: r.Worst}
	}
	if r.Mean, r.Deviation = robustnessMoments(column); r.Deviation == 0 {
		return r
	}
	spread := 0.0
	for _, i := range free {
		for k, p := range points {
			column[k] = p.X[i]
		}
		_, deviation := robustnessMoments(column)
		spread += deviation / float64(len(free))
	}
	r.Ratio = r.Deviation / spread
	return r
}

// robustnessMoments scales v in place, so that its squares cannot overflow.
func robustnessMoments(v []float64) (mean, deviation float64) {
	if floats.Min(v) == floats.Max(v) {
		return v[0], 0
	}
	size := floats.Norm(v, math.Inf(1))
	for k := range v {
		v[k] /= size
	}
	mean, deviation = stat.MeanStdDev(v, slices.Repeat([]float64{1}, len(v))) // with weights, the order of the sum is fixed
	return size * mean, size * deviation
}
