package plots

import (
	"errors"

	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

// Overview draws on one page those of [Plane], [Trajectory], [Histogram] and [Convergence]
// that apply.
func Overview(p ocp.Problem, s *ocp.Solution) (*Figure, error) {
	var blocks []block
	r, noTrajectory := newPlaneResult(p, s)
	switch {
	case noTrajectory == nil && len(r.states) == 0:
		blocks = append(blocks, r.trajectory(p, s, true))
	case noTrajectory == nil:
		// The bare path of one state would only repeat its trajectory.
		if plane := r.plane(true); len(r.states) > 1 || plane.panels[0].shading != nil {
			blocks = append(blocks, plane)
		}
		blocks = append(blocks, r.trajectory(p, s, true))
	case !errors.Is(noTrajectory, ErrNothingToDraw):
		return nil, noTrajectory
	}
	for _, draw := range [...]func(*ocp.Solution, bool, vg.Length) (block, error){histogram, convergence} {
		if b, err := draw(s, p.Maximize, 70); err == nil {
			blocks = append(blocks, b)
		} else if !errors.Is(err, ErrNothingToDraw) {
			return nil, err
		}
	}
	if len(blocks) == 0 {
		return nil, noTrajectory
	}
	return newFigure(p, s, "Overview", blocks...), nil
}
