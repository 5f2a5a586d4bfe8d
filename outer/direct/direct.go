// Package direct is DIRECT, the method of dividing rectangles (Jones, Perttunen
// and Stuckman, 1993). It splits every box that would hold the lowest bound for
// some Lipschitz constant, so it needs none, and proves no bound.
//
// Choose it for a bounded black box with several minima, in up to about six
// variables. It uses no random numbers, and finds the right basin sooner than
// the last digits.
package direct

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// Method is DIRECT. A point that violates a constraint ranks behind all feasible ones.
type Method struct {
	// LocallyBiased groups the boxes by their longest side alone, and splits one
	// of each group (Gablonsky and Kelley, 2001). It is faster where minima are few.
	LocallyBiased bool
	// OffsetInvariant measures a worthwhile gain against the distance from the best
	// value to the median, not to zero (Finkel and Kelley, 2006). A constant
	// added to the function then changes nothing.
	OffsetInvariant bool
	// Patience ends the run after so many trial points without a worthwhile gain.
	// The default is 2000 for each variable.
	Patience int
}

// worthwhile is the relative gain that a box must promise, Jones's epsilon.
const worthwhile = 1e-4

// search is the state of a run.
type search struct {
	Method
	*division
	gate *outer.Gate
	// median is of the feasible values among the first counted of the history.
	median  float64
	counted int
}

// Run implements [outer.Method].
func (m Method) Run(_ context.Context, g *outer.Gate) error {
	if m.Patience < 0 {
		return fmt.Errorf("the Patience is %d, but must not be negative", m.Patience)
	}
	d, err := newDivision(g, m.LocallyBiased)
	if err != nil {
		return err
	}
	s := search{Method: m, division: d, gate: g}
	record := g.Best()
	for idle := 0; idle < cmp.Or(m.Patience, 2000*g.Dim()); {
		boxes := s.takePromising(s.target(g.Best()))
		if len(boxes) == 0 {
			break
		}
		points, err := g.EvaluateAll(s.trials(boxes))
		if err != nil {
			return err
		}
		s.split(boxes, points)
		if idle += len(points); s.gains(g.Best(), record) {
			idle, record = 0, g.Best()
		}
	}
	return nil
}

// target is the value that a worthwhile gain over p reaches.
func (s *search) target(p outer.Point) float64 {
	switch {
	case !p.Feasible():
		return math.Inf(1)
	case !s.OffsetInvariant:
		return p.Value - worthwhile*math.Abs(p.Value)
	}
	// The median is renewed as the history grows by an eighth, which keeps its cost linear.
	if history := s.gate.History(); len(history) > s.counted+s.counted/8 {
		values := []float64{p.Value}
		for _, q := range history {
			if q.Feasible() {
				values = append(values, q.Value)
			}
		}
		slices.Sort(values)
		s.median, s.counted = values[len(values)/2], len(history)
	}
	return p.Value - worthwhile*math.Abs(s.median-p.Value)
}

func (s *search) gains(p, record outer.Point) bool {
	if !record.Feasible() {
		return p.Violation < (1-worthwhile)*record.Violation
	}
	return p.Value < s.target(record)
}
