package surrogate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// point is a place with its predicted cost.
type point struct {
	x    []float64
	cost float64
}

func byCost(a, b point) int { return cmp.Compare(a.cost, b.cost) }

// evolve refines a point by the evolution strategy with covariance adaptation
// (Hansen's CMA-ES). It only ranks costs, so jumps do not mislead it, and it
// learns to slide along an edge. It is written out here because it runs for
// every inner solve on a function that takes a tenth of a microsecond, less
// than gonum/optimize needs to pass a point to its goroutine.
//
// f may move its argument into the box.
func evolve(ctx context.Context, rng *rand.Rand, f func(x []float64) float64, start point, sigma, leastSigma float64, generations int) point {
	n := len(start.x)
	size, dim := 8+2*n, float64(n)
	weights, effective := recombination(size / 2)
	cSigma := (effective + 2) / (dim + effective + 5)
	cRank := min(0.5, 2*(effective-1)/((dim+2)*(dim+2)+effective)+0.02)
	expected := math.Sqrt(dim) * (1 - 1/(4*dim) + 1/(21*dim*dim))

	// A trial is mean + sigma * factor * z, with z standard normal.
	type trial struct {
		cost float64
		z, y []float64
	}
	trials := make([]trial, size)
	for i := range trials {
		trials[i].z, trials[i].y = make([]float64, n), make([]float64, n)
	}
	best, mean := point{slices.Clone(start.x), start.cost}, slices.Clone(start.x)
	factor, path, x := make([]float64, n*n), make([]float64, n), make([]float64, n)
	for i := range n {
		factor[i*n+i] = 1
	}
	for generation := 0; generation < generations && ctx.Err() == nil; generation++ {
		for k := range trials {
			t := &trials[k]
			for i := range t.z {
				t.z[i] = rng.NormFloat64()
			}
			for i := range x {
				t.y[i] = dot(factor[i*n:], t.z)
				x[i] = mean[i] + sigma*t.y[i]
			}
			if t.cost = f(x); t.cost < best.cost {
				best.cost = t.cost
				copy(best.x, x)
			}
		}
		slices.SortFunc(trials, func(a, b trial) int { return cmp.Compare(a.cost, b.cost) })

		// The factor moves to first order, which needs no decomposition.
		spread := 0.0
		for i := range n {
			path[i] *= 1 - cSigma
			row := factor[i*n:][:n]
			for j := range row {
				row[j] *= 1 - cRank/2
			}
			for k, w := range weights {
				t := &trials[k]
				mean[i] += sigma * w * t.y[i]
				path[i] += math.Sqrt(cSigma*(2-cSigma)*effective) * w * t.z[i]
				for j, z := range t.z {
					row[j] += cRank / 2 * w * t.y[i] * z
				}
			}
			spread = max(spread, dot(row, row))
		}
		sigma *= math.Exp(cSigma / (1 + cSigma) * (math.Sqrt(dot(path, path))/expected - 1))
		if sigma*math.Sqrt(spread) < leastSigma {
			break
		}
	}
	return best
}

// recombination returns the weights of the parents, and their effective number.
func recombination(parents int) (weights []float64, effective float64) {
	sum := 0.0
	for k := range parents {
		weights = append(weights, math.Log((float64(parents)+0.5)/float64(k+1)))
		sum += weights[k]
	}
	for k := range weights {
		weights[k] /= sum
	}
	return weights, 1 / dot(weights, weights)
}

func dot(a, b []float64) (sum float64) {
	a = a[:len(b)]
	for i, v := range b {
		sum += a[i] * v
	}
	return sum
}
