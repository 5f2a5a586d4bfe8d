package outer

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/outer/internal/noise"
)

// weighNoise says if a problem that is not declared noisy seems to be. A search that
// such noise has stopped has not converged, unless the noise is slight or the
// method chose its point by more than one sample.
func (g *Gate) weighNoise(r *Result) {
	const slight = 1e-4 // of what the output varies by
	k, deviation := g.undeclaredNoise(r.Point)
	if deviation == 0 {
		return
	}
	name := "the objective"
	if k > 0 {
		name = label("constraint", g.problem.Constraints[k-1], k-1)
	}
	r.Warnings = append(r.Warnings, fmt.Sprintf("%s seems noisy, with a deviation of about %.1g, so the result may be only a lucky sample; "+
		"declare the problem noisy (noisy = true under [objective], or Noisy in Go)", name, deviation))
	if r.Status == Converged && r.Feasible() && g.chosen == nil && deviation > slight*g.variation(k, r.Point) {
		r.Status, r.Message = Failed, status.StoppedByNoise
	}
}

// shellsAround groups the latest usable points by their distance from one.
func (g *Gate) shellsAround(at Point) (points []Point, shells noise.Shells, ok bool) {
	const latest = 4000
	var distances []float64
	for _, p := range g.history[max(0, len(g.history)-latest):] {
		if p.usable() {
			points, distances = append(points, p), append(distances, g.distance(at.X, p.X))
		}
	}
	shells, ok = noise.NewShells(distances)
	return points, shells, ok
}

// undeclaredNoise returns the first output that seems noisy, and its deviation, or else 0.
// It reads the evaluations around a point, and makes none.
func (g *Gate) undeclaredNoise(at Point) (output int, deviation float64) {
	if g.problem.Noisy || !at.usable() {
		return 0, 0
	}
	points, shells, ok := g.shellsAround(at)
	for k := 0; ok && k <= len(at.Constraints); k++ {
		size := max(math.Abs(points[0].output(k)), math.Abs(at.output(k)))
		for i := 0; i < len(points) && k > 0; i++ {
			// A search along an equation holds it near zero, so its size shows only far away.
			size = max(size, 1, math.Abs(points[i].output(k)))
		}
		deviation := shells.Deviation(func(i int) float64 { return points[i].output(k) }, size, g.variation(k, at))
		if deviation > 0 && (k > 0 || !isRepeated(at, points, deviation)) {
			return k, deviation
		}
	}
	return 0, 0
}

// isRepeated reports whether other points have all but the value of the best, by more than luck
// could bring about. Where many jumps meet, the values scatter as noise does, but have a floor.
func isRepeated(best Point, points []Point, deviation float64) bool {
	const enough = 3
	count, width := 0, deviation/float64(100*len(points))
	for _, p := range points {
		if math.Abs(p.Value-best.Value) < width {
			count++
		}
	}
	return count >= enough
}

// variation is the median distance of an output from its value at a point, over the start and the first poll.
func (g *Gate) variation(k int, at Point) float64 {
	var gaps []float64
	for i := 0; i < len(g.history) && len(gaps) <= 2*g.Dim(); i++ {
		if p := g.history[i]; p.usable() {
			gaps = append(gaps, math.Abs(p.output(k)-at.output(k)))
		}
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2]
}
