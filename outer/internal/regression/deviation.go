package regression

import (
	"math"
	"slices"
)

// Deviation follows the size of noise, from pairs of samples at one point.
type Deviation struct {
	gaps []float64
}

// Observe takes the difference within a pair.
func (d *Deviation) Observe(difference float64) {
	const memory = 60
	d.gaps = append(d.gaps[max(0, len(d.gaps)+1-memory):], math.Abs(difference))
}

// Pairs returns the number of pairs that Value rests on.
func (d *Deviation) Pairs() int { return len(d.gaps) }

// Value returns the standard deviation. It leaves out gaps far above the recent
// ones, which come from a place where the noise was greater.
func (d *Deviation) Value() float64 {
	const recent, outlying = 7, 8
	if len(d.gaps) == 0 {
		return 0
	}
	latest := slices.Sorted(slices.Values(d.gaps[max(0, len(d.gaps)-recent):]))
	limit, sum, count := outlying*latest[len(latest)*2/3], 0.0, 0.0
	for _, gap := range d.gaps {
		if gap <= limit || limit == 0 {
			sum, count = sum+gap*gap, count+1
		}
	}
	return math.Sqrt(sum / (2 * count))
}
