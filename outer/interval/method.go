// Package interval finds a global minimum, and proves it, by branch-and-bound
// in outward-rounded interval arithmetic.
//
// Choose it for a bounded problem of a few variables that is given by formulas,
// or for which an [Inclusion] can be written. It needs no Lipschitz constant and
// allows jumps. The gap closes fast at a minimum where the objective is smooth
// and only bounds are active, and slowly on an active constraint. Next to a
// jump it may never close, though the lower bound holds.
package interval

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/internal/minheap"
	"github.com/plateau-opt/plateau/outer"
)

var _ outer.Method = Method{}

// Method is branch-and-bound with mean value forms and the monotonicity test.
// It evaluates the middle of each box that it splits; calls of the inclusion do
// not count as evaluations. [outer.Result.LowerBound] holds however the run
// ends, and is nil if no finite bound is known or the inclusion proved wrong.
type Method struct {
	// Inclusion encloses the problem that is minimized. It is required.
	Inclusion Inclusion
	// Tolerance is the absolute gap between the best value and the lower bound
	// at which the run ends. The default is 1e-6.
	Tolerance float64
}

// patience limits the splits in a row whose middles were all evaluated before.
const patience = 10_000

// search is the state of a run.
type search struct {
	gate      *outer.Gate
	inclusion Inclusion
	domain    []Interval
	queue     minheap.Heap[*cell]
	faces     map[string]bool // those that the monotonicity test has led to
	residue   float64         // the least bound of the boxes too small to split
}

// Run implements [outer.Method].
func (m Method) Run(ctx context.Context, g *outer.Gate) error {
	switch {
	case m.Inclusion == nil:
		return errors.New("the interval method needs an Inclusion: write one, or make one with interval.Formulas")
	case !(m.Tolerance >= 0) || math.IsInf(m.Tolerance, 1):
		return fmt.Errorf("the Tolerance is %g, but must be finite and not negative", m.Tolerance)
	case g.Stepped():
		return errors.New("the interval method cannot honour a variable's step; direct search can")
	}
	lower, upper, err := g.Box()
	if err != nil {
		return err
	}
	s := search{gate: g, inclusion: m.Inclusion, faces: map[string]bool{}, residue: math.Inf(1)}
	s.queue.Less = func(a, b **cell) bool { return (*a).bound < (*b).bound }
	for i := range lower {
		s.domain = append(s.domain, Interval{lower[i], upper[i]})
	}
	err = s.run(ctx, cmp.Or(m.Tolerance, 1e-6))
	if errors.Is(err, errInclusion) {
		g.Certify(math.NaN())
		if len(g.History()) > 0 {
			g.Warn(err.Error() + "; no lower bound is certified")
		}
	}
	return err
}

func (s *search) run(ctx context.Context, tolerance float64) error {
	if err := s.begin(); err != nil {
		return err
	}
	for idle := 0; s.queue.Len() > 0 && s.incumbent()-(*s.queue.Least()).bound > tolerance; idle++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if idle > patience {
			break
		}
		budget := s.gate.Budget()
		if err := s.branch(s.queue.Pop()); err != nil {
			return err
		}
		s.certify()
		if s.gate.Budget() < budget {
			idle = 0
		}
	}
	if gap := s.incumbent() - s.bound(); gap > tolerance {
		s.gate.Warn(fmt.Sprintf("a gap of %.3g remains in boxes too small to split, as happens at a jump or a pole, or if the tolerance is below the rounding error", gap))
	}
	return nil
}

// begin bounds the whole domain and evaluates the start.
func (s *search) begin() error {
	whole, err := s.enclose(s.domain)
	if err != nil {
		return err
	}
	if err := s.admit(s.domain, math.Inf(-1)); err != nil {
		return err
	}
	s.certify()
	start, err := s.gate.Start()
	if err != nil {
		return err
	}
	if err := whole.verify(start); err != nil {
		return err
	}
	s.certify()
	return nil
}

// incumbent is the least feasible value so far.
func (s *search) incumbent() float64 {
	if best := s.gate.Best(); best.Feasible() {
		return best.Value
	}
	return math.Inf(1)
}

// bound holds only between branchings, when no box is out of the queue.
func (s *search) bound() float64 {
	bound := min(s.residue, s.incumbent())
	if s.queue.Len() > 0 {
		bound = min(bound, (*s.queue.Least()).bound)
	}
	return bound
}

func (s *search) certify() {
	bound := s.bound()
	if math.IsInf(bound, 0) {
		bound = math.NaN()
	}
	s.gate.Certify(bound)
}

// cell is a box that may hold a point better than the incumbent.
type cell struct {
	box    []Interval
	bound  float64
	centre Enclosure // at the middle of the box
	axis   int       // where to split, or -1 if the box is too small
}
