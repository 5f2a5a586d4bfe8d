// Package bound is the loop of the methods that bound a function from below by
// its samples: keep the cells in order of their bounds, and split the lowest.
package bound

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/minheap"
	"github.com/plateau-opt/plateau/outer"
)

// DefaultTolerance is the gap at which a run ends, unless the user gives one.
const DefaultTolerance = 1e-2

// Cell is a part of the domain, and a value that no feasible point of it is below.
type Cell[T any] struct {
	Part  T
	Bound float64
	// barren counts the splits in a row that led here and found no value.
	barren int
}

// Splitter is what tells one method from another.
type Splitter[T any] interface {
	// Trials returns the points that a split needs, or none if the part is too small.
	Trials(part T) [][]float64
	// Split divides a cell, given its trials. It leaves out what is infeasible.
	Split(cell Cell[T], trials []outer.Point) []Cell[T]
}

// Search is the state of a run.
type Search[T any] struct {
	*Samples
	Splitter[T]
	// Tolerance is the gap between the best value and the bound that ends the run.
	Tolerance float64
	// Floor is a bound that holds whatever the cells say, or -Inf.
	Floor float64

	queue   minheap.Heap[Cell[T]]
	residue float64 // the least bound of the cells too small to split
}

// Run splits from the first cells on. The bound is certified after every round,
// so it holds however the run ends.
func (s *Search[T]) Run(first []Cell[T]) error {
	s.Tolerance = cmp.Or(s.Tolerance, DefaultTolerance)
	s.queue.Less, s.residue = func(a, b *Cell[T]) bool { return a.Bound < b.Bound }, math.Inf(1)
	s.admit(first)
	for s.certify(); s.open(); s.certify() {
		cells, trials, counts := s.takeLowest()
		points, err := s.Gate.EvaluateAll(trials)
		if err != nil {
			s.admit(cells)
			s.certify() // the last points may have disproved it
			return err
		}
		for i, cell := range cells {
			s.admit(s.split(cell, points[:counts[i]]))
			points = points[counts[i]:]
		}
	}
	if gap := s.incumbent() - s.residue; gap > s.Tolerance && !math.IsInf(gap, 1) && !s.disproved {
		s.Gate.Warn(fmt.Sprintf("a gap of %.3g remains in cells too small to split", gap))
	}
	return nil
}

// split gives up on a part where the function seems to be undefined.
func (s *Search[T]) split(cell Cell[T], trials []outer.Point) []Cell[T] {
	const mostBarren = 3
	parts := s.Split(cell, trials)
	if slices.ContainsFunc(trials, hasValue) || !hasValue(s.Gate.Best()) {
		return parts
	}
	if cell.barren == mostBarren {
		return nil
	}
	for i := range parts {
		parts[i].barren = cell.barren + 1
	}
	return parts
}

func (s *Search[T]) open() bool {
	return s.queue.Len() > 0 && s.incumbent()-s.queue.Least().Bound > s.Tolerance
}

// takeLowest removes cells from the queue until their trials fill a batch.
func (s *Search[T]) takeLowest() (cells []Cell[T], trials [][]float64, counts []int) {
	for s.open() && len(trials) < s.Gate.Batch() {
		cell := s.queue.Pop()
		more := s.Trials(cell.Part)
		if len(more) == 0 {
			s.residue = min(s.residue, cell.Bound)
			continue
		}
		cells, trials, counts = append(cells, cell), append(trials, more...), append(counts, len(more))
	}
	return cells, trials, counts
}

func (s *Search[T]) admit(cells []Cell[T]) {
	for _, cell := range cells {
		if math.IsNaN(cell.Bound) { // an overflow
			cell.Bound = math.Inf(-1)
		}
		if cell.Bound < s.incumbent() {
			s.queue.Push(cell)
		}
	}
}

func (s *Search[T]) incumbent() float64 {
	if best := s.Gate.Best(); best.Feasible() {
		return best.Value
	}
	return math.Inf(1)
}

func (s *Search[T]) certify() {
	s.review()
	bound := s.residue
	if s.queue.Len() > 0 {
		bound = min(bound, s.queue.Least().Bound)
	}
	if bound = min(max(bound, s.Floor), s.incumbent()); s.disproved || math.IsInf(bound, 0) {
		bound = math.NaN()
	}
	s.Gate.Certify(bound)
}
