package bench

import "math"

// jumpingFunctions have a least value of 0 at the origin, on the very edge of a jump. Most
// have another minimum on the higher side.
func jumpingFunctions() []noisyFunction {
	const set = "jumps"
	beyond := func(v float64) float64 {
		if v > 0 {
			return 1
		}
		return 0
	}
	rest := func(z []float64) float64 { return squaredLength(z[1:]) }
	return []noisyFunction{
		{set, "toll", []int{1, 2, 6}, func(z []float64) float64 { return squared(z[0]-1) - 1 + rest(z) + 3*beyond(z[0]) }},
		{set, "tariff", []int{1, 2, 3}, func(z []float64) float64 {
			return squared(z[0]-2)/2 - 2 + 2.5*max(0, math.Ceil(z[0]/1.5)) + rest(z)
		}},
		{set, "rings", []int{2, 2, 3}, func(z []float64) float64 {
			miss := math.Sqrt(squared(z[0]+0.75) + rest(z))
			return 0.3*(squared(z[0]-1.5)-2.25+rest(z)) + 1.5*beyond(miss-0.75) + 2*beyond(miss-2)
		}},
		{set, "corner", []int{2, 3, 4}, func(z []float64) float64 {
			return squared(z[0]-1) + squared(z[1]-1) - 2 + squaredLength(z[2:]) + 4*beyond(z[0]+0.3*z[1]) + 3*beyond(z[1])
		}},
		{set, "deadline", []int{1, 2, 4}, func(z []float64) float64 { return math.Abs(z[0]) + 4*beyond(z[0]) + math.Log1p(rest(z)) }},
		{set, "bonus", []int{1, 3, 5}, func(z []float64) float64 {
			return 0.4*(squared(z[0]-1)-1+rest(z)) + 2*beyond(math.Abs(z[0]+1)-1)
		}},
		{set, "stall", []int{2, 3, 4}, func(z []float64) float64 {
			return squared(z[0]-1.5) - 2.25 + rest(z) + 5*beyond(z[0]+rest(z)/2)
		}},
		{set, "set-up", []int{2, 3, 4}, func(z []float64) float64 {
			return sumOver(z, func(_ int, v float64) float64 { return v*(v-1.5) + 2*beyond(v) })
		}},
		{set, "batches", []int{1, 1, 2}, func(z []float64) float64 { return math.Ceil(z[0]) - z[0] + squaredLength(z)/2 }},
		{set, "regimes", []int{2, 3, 5}, func(z []float64) float64 {
			if z[0] > 0 {
				return 2 + squared(z[0]-1) + sumOver(z[1:], func(_ int, v float64) float64 { return squared(v-1) / 2 })
			}
			return math.Expm1(-z[0]) + 2*rest(z)
		}},
	}
}
