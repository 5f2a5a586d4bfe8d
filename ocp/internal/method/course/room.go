package course

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// The lines hold only the nodes of a path. This file looks between them, and at where the controls really lead.

// roomier returns a node that keeps farther from each polygon that a path cuts into, or nil if there is none.
func (p *Problem) roomier(n *node, path *model.Trajectory) (next *node) {
	const beyond = 1.2
	if !slices.ContainsFunc(p.regions, func(r region) bool { return r.solid }) {
		return nil
	}
	t := p.trackOf(p.replay(path), p.ends(), n.track.parameters)
	for i := range p.regions {
		r := &p.regions[i]
		if !r.solid || r.rim != expr.Zero {
			continue
		} else if depth := p.intrusion(r, t); depth > 0 {
			if next == nil {
				next = n.child(n.track)
				next.rooms = slices.Clone(n.rooms)
			}
			next.active[i], next.rooms[i] = true, n.rooms[i]+beyond*depth+r.room
		}
	}
	return next
}

// replay follows the controls of a path from its start, by short steps. If that strays, as it does under unstable dynamics, each interval starts from its own node.
func (p *Problem) replay(path *model.Trajectory) *model.Trajectory {
	const parts = 8
	m, dense := p.Written, path.Divided(parts)
	followed, strays := dense.Clone(), false
	audit.New(m, m.Scheme.Substeps, len(dense.Time)-1).Follow(followed)
	flow := model.Flow{Model: m, Trajectory: path}
	for i, x := range path.States {
		extent := slices.Max(x) - slices.Min(x)
		flow.Sizes = append(flow.Sizes, max(extent, math.Abs(x[0]), math.SmallestNonzeroFloat64))
		planar := slices.ContainsFunc(p.regions, func(r region) bool { return r.solid && slices.Contains(r.axes[:], i) })
		strays = strays || planar && !(math.Abs(followed.States[i][len(dense.Time)-1]-x[len(x)-1]) <= audit.Graze*extent+p.regions[0].room)
	}
	if !strays {
		return followed
	}
	for k, node := 0, 0; k < len(path.Time)-1; k, node = k+1, node+1 {
		for j := 1; j < parts && !path.IsGate(k); j++ {
			node++
			for i, x := range flow.StateAt(k, float64(j)/parts) {
				dense.States[i][node] = x
			}
		}
	}
	return dense
}

// intrusion is how far a track gets into a region.
func (p *Problem) intrusion(r *region, t track) (depth float64) {
	for k, counts := range p.counted(r, t) {
		a, b := t.points[k].in(r.axes), t.points[k+1].in(r.axes)
		for _, piece := range r.pieces {
			if cut, ok := piece.Cut(a, b); ok && counts {
				depth = max(depth, piece.Depth(a), piece.Depth(plane.Between(a, b, (cut.From+cut.To)/2)))
			}
		}
	}
	return depth
}
