package outer

import (
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/outer/internal/noise"
)

// noiseWarnings says if a problem that is not declared noisy seems to be. It reads
// the evaluations around the result, and makes none.
func (g *Gate) noiseWarnings(at Point) []string {
	const latest = 4000
	if g.problem.Noisy || !at.usable() {
		return nil
	}
	var points []Point
	var distances []float64
	for _, p := range g.history[max(0, len(g.history)-latest):] {
		if p.usable() {
			points, distances = append(points, p), append(distances, g.distance(at.X, p.X))
		}
	}
	shells, ok := noise.NewShells(distances)
	for k := 0; ok && k <= len(at.Constraints); k++ {
		size := max(math.Abs(points[0].output(k)), math.Abs(at.output(k)))
		for i := 0; i < len(points) && k > 0; i++ {
			// A search along an equation holds it near zero, so its size shows only far away.
			size = max(size, 1, math.Abs(points[i].output(k)))
		}
		deviation := shells.Deviation(func(i int) float64 { return points[i].output(k) }, size)
		if deviation == 0 {
			continue
		}
		name := "the objective"
		if k > 0 {
			name = label("constraint", g.problem.Constraints[k-1], k-1)
		}
		return []string{fmt.Sprintf("%s seems noisy, with a deviation of about %.1g, so the result may be only a lucky sample; "+
			"declare the problem noisy (noisy = true under [objective], or Noisy in Go)", name, deviation)}
	}
	return nil
}
