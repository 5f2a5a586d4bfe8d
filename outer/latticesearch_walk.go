package outer

import (
	"math"
	"slices"
)

// gridWalk explores the grid of the stepped variables, the best point first. Along a curved valley
// or a constraint, the worth of a grid point depends on how near the floor it happens to fall, so
// the way to the best leads over worse ones. Each is judged with continuous variables that suit it.
type gridWalk struct {
	g *Gate
	// tried numbers the grid points by their discrete values, and adapted holds the best point of each.
	tried   cache
	adapted []Point
	open    []Point // those that have not been centres yet
	start   Point   // of the present walk
	// foreseen reports whether the last models were exact, so that others would say nothing new.
	foreseen bool
}

// walk goes on from a patch around the best point until it finds a better grid point, or has had
// some centres in vain.
func (w *gridWalk) walk(s *patch) error {
	g, centres := s.g, 10
	if g.settings.Effort == Quick {
		centres = 1
	}
	w.g, w.start, w.foreseen = g, s.centre, false
	if _, err := w.adapt(s.centre.X); err != nil {
		return err
	}
	if err := w.expand(s); err != nil {
		return err
	}
	if s.Continuous > 0 {
		if err := w.expandFloor(); err != nil {
			return err
		}
	}
	for ; centres > 1 && len(w.open) > 0 && !w.over() && !g.pursuit.idle(1); centres-- {
		slices.SortStableFunc(w.open, ranking)
		s, w.open = newPatch(g, w.open[0]), w.open[1:]
		if err := s.measure(g.EvaluateAll); err != nil {
			return err
		}
		if err := w.expand(s); err != nil {
			return err
		}
	}
	return nil
}

// over reports whether the walk has found a better grid point, or has no reason or patience to go on.
func (w *gridWalk) over() bool {
	return !w.g.space.sameChoices(w.start.X, w.g.Best().X) || w.foreseen || w.g.pursuit.overdue()
}

// expand tries the new grid points that the models of a patch think best.
func (w *gridWalk) expand(s *patch) error {
	if s.Models == nil {
		return nil
	}
	g, count := w.g, 2*len(s.variables)
	if len(w.gridPoint(s.centre.X)) < g.Dim() {
		count = 3 // each takes a descent
	}
	reach := make([]float64, len(s.variables))
	for j, i := range s.variables {
		reach[j] = g.space.axes[i].scale / math.Abs(s.units[j])
	}
	untried := func(z []float64) bool { return w.tried.find(w.gridPoint(s.point(z))) < 0 }
	var trials [][]float64
	alternatives := s.Alternatives(count, reach, untried)
	for _, z := range alternatives {
		trials = append(trials, s.point(z))
	}
	points, err := w.adaptAll(trials)
	w.foreseen = len(points) > 0 && slices.EqualFunc(alternatives, points, s.predicts)
	return err
}

// expandFloor models the floor of the valley: the best value at each grid point next to the start.
// That is dear, but in a valley that bends within a step, models of all the variables see only its sides.
func (w *gridWalk) expandFloor() error {
	release := w.g.holding(func(a *axis) bool { return !a.discrete() })
	s := newPatch(w.g, w.g.Best())
	release()
	if err := s.measure(w.adaptAll); s.Models == nil {
		return err
	}
	s.Models = s.Models[:1] // the continuous variables see to the constraints
	return w.expand(s)
}

// adaptAll returns no points if the walk ends on the way.
func (w *gridWalk) adaptAll(xs [][]float64) ([]Point, error) {
	points := make([]Point, len(xs))
	for i, x := range xs {
		if w.over() {
			return nil, nil
		}
		var err error
		if points[i], err = w.adapt(x); err != nil {
			return nil, err
		}
	}
	return points, nil
}

// adapt finds the best continuous variables for a grid point, once.
func (w *gridWalk) adapt(x []float64) (p Point, err error) {
	g := w.g
	if k := w.tried.add(w.gridPoint(x)); k < len(w.adapted) {
		return w.adapted[k], nil
	}
	defer g.holding((*axis).discrete)()
	if g.Dim() == 0 {
		p, err = g.Evaluate(x)
	} else {
		p, err = g.Descend(burstMethod{sequentialBurst, 0.1}, x, 20*(g.Dim()+1), nil)
	}
	if w.adapted = append(w.adapted, p); modelled(p) && !slices.Equal(x, w.start.X) {
		w.open = append(w.open, p)
	}
	return p, err
}

// gridPoint returns the values of the discrete variables.
func (w *gridWalk) gridPoint(x []float64) []float64 {
	var k []float64
	for _, i := range w.g.space.free {
		if a := &w.g.space.axes[i]; a.discrete() {
			k = append(k, a.project(x[i]))
		}
	}
	return k
}
