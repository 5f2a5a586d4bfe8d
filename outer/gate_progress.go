package outer

import "fmt"

// Budget returns the number of evaluations that the run may still make.
func (g *Gate) Budget() int { return g.settings.MaxEvaluations - g.reserved - g.evaluations() }

// Batch returns the number of points that a method should ask for at once, if it
// can: [Settings.Batch].
func (g *Gate) Batch() int { return g.settings.Batch }

// Bounds writes the bounds as offsets from the point x, to slices of length
// [Gate.Dim]. An open side is an infinity.
func (g *Gate) Bounds(lower, upper, x []float64) {
	for j, i := range g.space.free {
		a := &g.space.axes[i]
		lower[j], upper[j] = a.offset(x[i], a.project(a.min)), a.offset(x[i], a.project(a.max))
	}
}

// SuggestStep lets a search step say how fine it has got, in scaled units, so
// that the poll need not halve its way down. If the searches of this iteration
// fail, [DirectSearch] shortens its step to the least suggestion, though not
// below its LeastStep. A step that is negative or NaN ends the run.
func (g *Gate) SuggestStep(step float64) {
	if !(step >= 0) {
		_ = g.stop(fmt.Errorf("the suggested step is %g, but must not be negative or NaN", step))
		return
	}
	g.suggestedStep = min(g.suggestedStep, step)
}

// Choose names the point that the run returns, for a method that judges points
// otherwise than [Gate.Best] does. The last choice holds, even one made after
// the gate has returned an error. A point whose X was never evaluated ends the
// run, and is not chosen.
func (g *Gate) Choose(p Point) {
	if position := g.cache.find(p.X); position < 0 || position >= len(g.history) {
		_ = g.stop(fmt.Errorf("the chosen point %v was never evaluated", p.X))
		return
	}
	g.chosen = &p
}
