package plots

import "github.com/plateau-opt/plateau/ocp"

// follow fills in the course of the states between nodes, where a path may cut
// through what it avoids at them.
func (r *result) follow(s *ocp.Solution) {
	// Each point costs an integration, and a fine grid needs none.
	const enough, mostParts = 512, 32
	grid := r.time.values
	intervals := len(grid) - 1
	parts := min(mostParts, (enough+intervals-1)/intervals)
	// The dynamics need not lead from one node of an infeasible solution to the next.
	if parts == 1 || !s.Feasible {
		return
	}
	for k, t := range grid {
		r.time.course = append(r.time.course, t)
		for i := range r.states {
			r.states[i].course = append(r.states[i].course, r.states[i].values[k])
		}
		for part := 1; part < parts && k < intervals && t < grid[k+1]; part++ {
			at := span{t, grid[k+1]}.at(float64(part) / float64(parts))
			r.time.course = append(r.time.course, at)
			for i, v := range s.StateAt(at) {
				r.states[i].course = append(r.states[i].course, v)
			}
		}
	}
	for i := range r.states {
		r.states[i].reach = spanOf(r.states[i].course...).with(r.states[i].extent.lo).with(r.states[i].extent.hi)
	}
}

// path returns the course of a variable if that is known, and else its nodes.
func (v variable) path() []float64 {
	if v.course != nil {
		return v.course
	}
	return v.values
}
