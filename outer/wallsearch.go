package outer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// wallSearch follows hidden walls: surfaces beyond which the function fails, or jumps up. Nearly
// every direction from a point on one is uphill or through it, and no model of the values sees it
// coming. The step waits until the best point lies at a wall, and then measures it by bisection.
type wallSearch struct{}

func (wallSearch) NewSearch() SearchFunc { return new(wallWatch).search }

// wallWatch is the state of one run.
type wallWatch struct {
	read int // how much of the history was looked at
	// last is the best point after the last descent. The next waits for a gain on it.
	last Point
	// After a look in vain, the next waits for pause times its cost: until there are next evaluations.
	next, pause int
	slopes      []float64
}

func (w *wallWatch) search(_ context.Context, g *Gate, _ Iteration) error {
	const mostVariables = 100
	best, began := g.Best(), len(g.History())
	recent := g.History()[w.read:]
	w.read = began
	if g.Dim() > mostVariables || !modelled(best) || began < w.next || w.last.X != nil && !gains(g.history[0], w.last, best, 1e-9) {
		return nil
	}
	defer g.holding((*axis).discrete)()
	if g.Dim() < 2 {
		return nil
	}
	if height := w.wallBeside(g, best, recent); height > 0 {
		descendAlongWalls(g, best, height)
		w.last = g.Best()
	}
	if w.read = len(g.History()); w.read > began {
		if w.pause = max(2*w.pause, 2); gains(g.history[0], best, g.Best(), 1e-6) {
			w.pause = 0
		}
		w.next = w.read + w.pause*max(w.read-began, 10*g.Dim())
	}
	return g.err
}

// wallBeside returns the height of a wall between the best point and a recent one close to
// it. That is infinite if the function fails there, and zero if there is no wall.
func (w *wallWatch) wallBeside(g *Gate, best Point, recent []Point) (height float64) {
	const sheer = 100 // times the slope to most points
	var steepest Point
	greatest, move := 0.0, make([]float64, g.Dim())
	w.slopes = w.slopes[:0]
	for _, p := range recent {
		g.Offset(move, best.X, p.X)
		square := floats.Dot(move, move)
		switch {
		case square == 0 || square > nearby*nearby || !g.space.agreeBeyondFree(best.X, p.X):
		case !modelled(p):
			height = math.Inf(1)
		default:
			slope := (p.Value - best.Value) / math.Sqrt(square)
			if w.slopes = append(w.slopes, math.Abs(slope)); slope > greatest {
				steepest, greatest = p, slope
			}
		}
	}
	if greatest == 0 {
		return height
	}
	// A plateau has no slope to follow.
	slices.Sort(w.slopes)
	if usual := w.slopes[len(w.slopes)/4]; usual > 0 && greatest > sheer*usual {
		if jump := jumpBetween(g, best, steepest); jump > 0 {
			return jump
		}
	}
	return height
}

// jumpBetween bisects towards the greater rise, and returns the part of it that no bisection
// takes away. That is zero for a slope, however steep, and for an error of rounding.
func jumpBetween(g *Gate, low, high Point) float64 {
	const enough = 12
	whole, middle := high.Value-low.Value, make([]float64, len(low.X))
	if whole < 1e-9*math.Abs(low.Value) {
		return 0
	}
	for range enough {
		floats.Scale(0.5, floats.AddTo(middle, low.X, high.X))
		p, _ := g.Evaluate(middle) // the gate keeps the error
		if p.Value-low.Value > high.Value-p.Value {
			high = p
		} else {
			low = p
		}
		if !(high.Value-low.Value > 0.7*whole) {
			return 0
		}
	}
	return high.Value - low.Value
}

// anchorFor returns a point well inside the walls: the mean of those known to be inside or,
// where a wall bulges inwards and that is beyond it, the farthest of them.
func anchorFor(g *Gate, best Point, height float64) Point {
	inside := func(p Point) bool { return modelled(p) && p.Value < best.Value+height/2 }
	sum, d := make([]float64, g.Dim()), make([]float64, g.Dim())
	farthest, greatest, count := best, 0.0, 0.0
	for _, p := range g.History() {
		if inside(p) && g.space.agreeBeyondFree(best.X, p.X) {
			g.Offset(d, best.X, p.X)
			distance := floats.Norm(d, 2)
			if distance > greatest {
				farthest, greatest = p, distance
			}
			floats.AddScaled(sum, distance, d) // or the crowd at the wall would outweigh the rest
			count += distance
		}
	}
	for _, share := range []float64{0.3, 1} {
		if points, err := searchOffsets(g, best.X, scaledBy(share/count, sum)); err == nil && inside(points[0]) {
			return points[0]
		}
	}
	return farthest
}
