package staged

import "github.com/plateau-opt/plateau/ocp/internal/timeline"

// MoveTo puts a program that is Movable on some later times, with new initial values, and returns their grid. Parameters
// is nil, or holds them fixed. If the horizon slides, each named time keeps its node of the grid that the program had.
//
// It is the one change that a program takes, so that a loop of plans can keep its tapes.
func (p *Program) MoveTo(old timeline.Grid, times, states, parameters []float64, slides bool) timeline.Grid {
	grid := make(timeline.Grid, len(times))
	for k, time := range times {
		grid[k].Fixed = time - p.Origin
	}
	if slides {
		for i, s := range p.Samples {
			p.Samples[i].Time = grid[old.Node(s.Time, p.End)]
		}
		for i, both := range p.Line.Times {
			p.Line.Times[i] = [2]timeline.Instant{grid[old.Node(both[0], p.End)], grid[old.Node(both[1], p.End)]}
		}
	}
	p.Start, p.End = grid[0].Fixed, grid[len(grid)-1].Fixed
	p.Written.Last().End = times[len(times)-1]
	for i, x := range states {
		p.States[i].Initial, p.Written.States[i].Initial = x, x
	}
	for i, v := range parameters {
		p.Parameters[i].Lower, p.Parameters[i].Upper, p.Written.Parameters[i].Lower, p.Written.Parameters[i].Upper = v, v, v, v
	}
	return grid
}
