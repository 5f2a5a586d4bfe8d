// Package multistart makes a global method out of any local one, by choosing
// where to start it again. None of its methods proves that it has found the
// global minimum.
package multistart

import (
	"cmp"
	"context"
	"fmt"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

// Uniform starts the local method from the problem's start, and then from
// uniform random points of the box.
type Uniform struct {
	// Local is the local method. The default is a quick direct search with
	// quadratic models, and the best point is polished at the end.
	Local outer.Method
	// Patience is how many starts in a row may bring no gain. The default is 20.
	Patience int
}

// Run implements [outer.Method].
func (m Uniform) Run(_ context.Context, g *outer.Gate) error {
	lower, upper, err := g.Box()
	if err != nil {
		return err
	}
	s, err := begin(g, m.Local, m.Patience, 20)
	for err == nil && s.patient() {
		_, err = s.descend(sampling.Box(lower, upper, g.Rand()))
	}
	return s.end(err)
}

// search is what the methods share: the local method, and the count of starts without gain.
type search struct {
	gate           *outer.Gate
	local          outer.Method
	polish         bool
	best           outer.Point
	idle, patience int
}

// begin descends from the problem's start.
func begin(g *outer.Gate, local outer.Method, patience, usual int) (*search, error) {
	s := &search{gate: g, local: local, patience: cmp.Or(patience, usual)}
	if patience < 0 {
		return s, fmt.Errorf("the Patience is %d, but must not be negative", patience)
	}
	if local == nil {
		s.polish, s.local = true, outer.DirectSearch{
			Searches: []outer.Search{outer.QuadraticSearch{}}, Covering: outer.NoCovering{}, Opportunistic: true, LeastStep: 1e-2,
		}
	}
	var err error
	s.best, err = g.Descend(s.local, nil, 0, nil)
	return s, err
}

func (s *search) patient() bool { return s.idle < s.patience && s.gate.Dim() > 0 }

func (s *search) descend(start []float64) (outer.Point, error) {
	p, err := s.gate.Descend(s.local, start, 0, nil)
	if s.idle++; err == nil && gains(p, s.best) {
		s.idle, s.best = 0, p
	}
	return p, err
}

func (s *search) end(err error) error {
	if err == nil && s.polish {
		_, err = s.gate.Descend(nil, s.gate.Best().X, 0, nil)
	}
	return err
}

// gains reports whether p is better than q by more than two ends of one descent would differ.
func gains(p, q outer.Point) bool {
	const share = 1e-4
	if !q.Feasible() {
		return p.Violation < (1-share)*q.Violation
	}
	return p.Feasible() && p.Value < q.Value-share*max(q.Value, -q.Value, share)
}
