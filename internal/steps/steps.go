// Package steps computes the values of a variable that moves in whole steps.
package steps

import "math"

// Grid holds the values start + k*step. If both are short decimals, each value is the
// float nearest to its decimal: 1.7, and not the 1.7000000000000002 of 17 * 0.1.
type Grid struct {
	// start and step are in units of 1/per.
	start, step, per float64
}

// New returns the grid through start.
func New(start, step float64) Grid {
	for per := 1.0; per <= 1e9; per *= 10 {
		if a, b := math.Round(start*per), math.Round(step*per); a/per == start && b/per == step && max(math.Abs(a), b) < 1e15 {
			return Grid{a, b, per}
		}
	}
	return Grid{start, step, 1}
}

// At returns the value that is k steps from the start.
func (g Grid) At(k float64) float64 {
	return (g.start + float64(k*g.step)) / g.per // the conversion forbids a fused multiply-add
}
