package outer

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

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
	d := make([]float64, g.Dim())
	for _, p := range g.history[max(0, len(g.history)-latest):] {
		if g.Offset(d, at.X, p.X); p.usable() {
			points, distances = append(points, p), append(distances, floats.Norm(d, 2))
		}
	}
	shells, ok := noise.NewShells(distances)
	for k := 0; ok && k <= len(at.Constraints); k++ {
		deviation := shells.Deviation(func(i int) float64 { return points[i].outputs()[k] })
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
