package partition

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner"
)

// remembered is how many solved slices are kept. A search closes in on its
// incumbent, so that the nearest index is nearly always a recent one.
const remembered = 128

// solved is the end of a successful inner solve on the slice x.
type solved struct {
	x      []float64
	result *inner.Result
}

// warmStarts remembers the best slice and the latest ones.
//
// What is added stays hidden until publish, which is called only when no solve
// is running. So a solve starts from the same point whether the others of its
// batch run before it or beside it.
type warmStarts struct {
	// unit is the scale of each index.
	unit           []float64
	best, nextBest *solved
	recent, next   []*solved
}

func (w *warmStarts) add(s *solved, best bool) {
	w.next = latest(append(w.next, s))
	if best {
		w.nextBest = s
	}
}

func (w *warmStarts) publish() {
	w.recent, w.best = latest(append(w.recent, w.next...)), w.nextBest
	w.next = nil
}

func latest(all []*solved) []*solved {
	return slices.Delete(all, 0, max(0, len(all)-remembered))
}

// nearest returns nil if no slice has been solved.
func (w *warmStarts) nearest(x []float64) *solved {
	nearest, least := w.best, math.Inf(1)
	if nearest != nil {
		least = w.distance(nearest.x, x)
	}
	for _, s := range w.recent {
		if d := w.distance(s.x, x); d < least {
			nearest, least = s, d
		}
	}
	return nearest
}

func (w *warmStarts) distance(a, b []float64) (squared float64) {
	for i, unit := range w.unit {
		d := (a[i] - b[i]) / unit
		squared += d * d
	}
	return squared
}
