package recursion

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// This file guesses how large the variables are, and holds that against an answer.

// size is how large a variable is, and by how much it varies. All tolerances are shares of the two.
type size struct {
	size, span float64
}

// sizeOf takes them from a range, or else from a magnitude.
func sizeOf(r interval.Interval, otherwise float64) size {
	s := size{magnitude(r), r.Hi - r.Lo}
	if !finite(s.span) || s.size == 0 {
		s.size = max(s.size, otherwise)
		s.span = s.size
	}
	if s.size == 0 {
		return size{1, 1}
	}
	return s
}

// guessSizes takes them from the bounds.
func (s *store) guessSizes() []size {
	sizes := []size{sizeOf(s.bounds, magnitude(interval.Interval{Lo: s.initial, Hi: s.final}))}
	for _, v := range s.variables[1:] {
		sizes = append(sizes, sizeOf(interval.Interval{Lo: v.Lo, Hi: v.Hi}, 0))
	}
	return sizes
}

// remeasure returns the sizes that an answer suggests, and whether those of its sweep were so far off that it may have lost something.
// Generous bounds make a wall of the hair at an edge. But a size that is too small is below the rounding of the ways not taken, so it errs high.
func (w *sweep) remeasure(a planned, least float64) (sizes []size, misjudged bool) {
	const far, tooFar, noise = 300, 2e3, 1e-14
	strict, doubtful := w.strict(), !a.Within(least) && !w.bent && !w.thinned
	ofStore := math.Inf(1)
	for j, values := range a.plan.values {
		guess, own := w.sizes[j], size{max(-slices.Min(values), slices.Max(values)), slices.Max(values) - slices.Min(values)}
		if own.size <= noise*guess.size { // the answer does not use it
			own.size = min(guess.size, w.finest(j), ofStore/w.gains[j])
			own.span = own.size
		}
		if j == 0 {
			ofStore = own.size
		}
		next, span := guess, max(own.span, 1e-3*own.size)
		switch {
		case guess.size > tooFar*own.size && (j == 0 || strict[j] || doubtful):
			next = size{30 * own.size, span}
		case own.size > far*guess.size && doubtful:
			next = own
		case guess.span > far*span && strict[j]:
			next.span = span
		}
		sizes, misjudged = append(sizes, next), misjudged || next != guess
	}
	return sizes, misjudged
}

// finest is the least number other than zero that a variable has been compared with.
func (p *splitter) finest(variable int) float64 {
	if variable == 0 {
		return min(p.stage.Finest[0], p.node.Finest[0])
	}
	return p.stage.Finest[variable]
}
