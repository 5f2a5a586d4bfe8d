package uobyqa

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A set is well poised in a ball if its Lagrange polynomials are small there: at
// x, the model is in error by at most M times the sum of |l_i(x)| |x - x_i|^3.

// leastPivot is the least |l_i(x)| at which x may replace point i. The exchange
// divides by it, and a smaller value may be no more than rounding.
const leastPivot = 1e-100

// errorWeight is the factor of M in the bound on the model's error at a trial.
func (s *interpolationSet) errorWeight(t trial) float64 {
	sum := 0.0
	for i, d := range s.offsets {
		sum += math.Abs(t.lagrange[i]) * cube(floats.Distance(d, t.offset, 2))
	}
	return sum
}

// pointToDrop chooses the point that a trial should replace, and gives its
// distance from the best. A trial that is no better than the best point enters
// only if it improves the set.
//
// Powell weights a point by the cube of its distance. The sixth power clears far
// points out sooner, and saves evaluations on most of the larger test problems.
func (s *interpolationSet) pointToDrop(t trial, rho float64) (drop int, distance float64, ok bool) {
	centre, keep, highest := s.offsets[s.best], s.best, 1.0
	if t.change < 0 {
		centre, keep, highest = t.offset, -1, 0
	}
	for i, d := range s.offsets {
		far, pivot := floats.Distance(d, centre, 2), math.Abs(t.lagrange[i])
		if score := pivot * max(1, cube(far/rho)*cube(far/rho)); i != keep && pivot > leastPivot && score > highest {
			drop, distance, ok, highest = i, far, true, score
		}
	}
	return drop, distance, ok
}

// improveGeometry replaces the farthest point whose share of the error bound is
// above the tolerance, and reports whether it found one to replace.
func (r *run) improveGeometry(tolerance float64) (bool, error) {
	for _, j := range r.set.fartherThan(2 * r.rho) {
		l := r.set.lagrange[j]
		weight := r.thirdDerivative * cube(floats.Norm(r.set.offsets[j], 2))
		if tolerance > 0 && weight*l.bound(r.rho) <= tolerance {
			continue
		}
		d, size := l.extreme(r.rho)
		if tolerance > 0 && weight*size <= tolerance {
			continue
		}
		// Where the function fails, the other side is the next best place.
		for _, factor := range []float64{1, -1, 0.5, -1} {
			floats.Scale(factor, d)
			t, ok, err := r.evaluate(d)
			if err != nil {
				return false, err
			}
			if ok && math.Abs(t.lagrange[j]) > max(size/100, leastPivot) {
				r.set.replace(j, t)
				return true, nil
			}
		}
	}
	return false, nil
}

// fartherThan lists the points beyond a distance from the best, farthest first.
func (s *interpolationSet) fartherThan(distance float64) []int {
	var far []int
	distances := make([]float64, len(s.offsets))
	for i, d := range s.offsets {
		if distances[i] = floats.Norm(d, 2); distances[i] > distance {
			far = append(far, i)
		}
	}
	slices.SortStableFunc(far, func(i, j int) int { return cmp.Compare(distances[j], distances[i]) })
	return far
}

// extreme returns where in a ball |q| is greatest, and its value there.
func (q quadratic) extreme(radius float64) (d []float64, size float64) {
	opposite := newQuadratic(q.n)
	floats.ScaleTo(opposite.coefficients, -1, q.coefficients)
	lowest, _ := trustRegionStep(q, radius)
	highest, _ := trustRegionStep(opposite, radius)
	low, high := q.at(lowest), q.at(highest)
	if high > -low {
		return highest, high
	}
	return lowest, -low
}

// bound is no less than |q| anywhere in a ball, and needs no eigenvalues.
func (q quadratic) bound(radius float64) float64 {
	return radius * (floats.Norm(q.gradient(), 2) + radius*floats.Norm(q.triangle(), 2)/math.Sqrt2)
}

func cube(v float64) float64 { return v * v * v }
