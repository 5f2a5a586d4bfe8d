package outer

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// slide completes a failed poll that ran into a constraint. The directions that are both
// feasible and downhill close to a sliver there, which random ones miss until the step has
// shrunk to nothing. So it follows the planes that the poll's points lie on.
//
// Search steps do that job where there are any, and a coordinate poll keeps to its axes.
func (s *directRun) slide() bool {
	g, it := s.gate, s.Iteration
	it.Incumbent = s.barrier.leader
	if _, axes := s.options.Poll.(CoordinatePoll); axes || len(s.searches) > 0 || !it.Incumbent.Feasible() {
		return false
	}
	polled := g.history[max(0, len(g.history)-2*g.Dim()-2):]
	if !slices.ContainsFunc(polled, func(p Point) bool { return p.Violation > 0 && finite(p.Violation) }) {
		return false
	}
	s.layMesh(it.Incumbent)
	model := fitSimplexPlanes(g, it)
	if model == nil {
		return false
	}
	// The planes cut a steep move short, and short moves would crawl: aim so that a step is left.
	const mostAim = 1e6
	lower, upper := make([]float64, g.Dim()), make([]float64, g.Dim())
	g.Bounds(lower, upper, it.Incumbent.X)
	for aim := 1.0; aim < mostAim && floats.Norm(model.Descent(it.Step, lower, upper), 2) < s.Step/2; aim *= 4 {
		it.Step *= 4
	}
	return descendPlanes(g, it, model) == nil && s.barrier.decreased()
}
