package recursion

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// This file keeps a plan true where tangents stand for the formulas.

func (w *sweep) restore(stage, node []cells.Variable) {
	copy(w.stage.Variables, stage)
	copy(w.node.Variables, node)
}

// refine decides again under the same choice, in ever smaller boxes around the controls, until the tangents there are the formulas.
func (w *sweep) refine(d *decision, mode int) {
	const rounds, shrink = 7, 3
	variables := w.stage.Variables
	if !slices.ContainsFunc(variables, func(v cells.Variable) bool { return v.Slices > 0 }) {
		return
	}
	defer w.restore(slices.Clone(variables), nil)
	closer, share := *d, 1/float64(w.slices)
	closer.z = slices.Clone(d.z)
	for range rounds {
		for j := 1; j < len(variables); j++ {
			if v := w.variables[j]; v.Slices > 0 {
				reach := share * (v.Hi - v.Lo)
				variables[j].Lo, variables[j].Hi, variables[j].Slices = max(v.Lo, d.z[j]-reach), min(v.Hi, d.z[j]+reach), 0
			}
		}
		closer.value, share = math.Inf(1), share/shrink
		if w.try(&closer, d.z[0], mode, d.choice); !finite(closer.value) {
			return
		}
		copy(d.z, closer.z)
		z := d.z
		*d = closer
		d.z = z
	}
}

// overshoot moves a target that is on a jump of the cost to come a little further from it, as far as the move allows. The
// true dynamics would otherwise fall short of that edge as often as not. The error of a tangent falls with the square of the slices.
func (w *sweep) overshoot(m *move, x, y float64, toCome piecewise.Function) float64 {
	scale, within := w.splitter.scale, m.from(w.splitter.scale, x)
	step := w.sizes[0].span / float64(4*w.slices*w.slices)
	value, slope := scale.At(toCome, y), 0.0
	for _, p := range toCome {
		slope = max(slope, math.Abs(p.Slope))
	}
	for _, side := range [2]float64{1, -1} {
		behind, ahead := min(max(y-side*step, w.bounds.Lo), w.bounds.Hi), min(max(y+side*step, within.Lo), within.Hi)
		if most := value + 2*slope*step; within.Lo < within.Hi && scale.At(toCome, behind) > most && scale.At(toCome, ahead) <= most {
			return ahead
		}
	}
	return y
}

// recover goes on from the nearest store that has a future, if the errors of the tangents have led to one that has none.
func (w *sweep) recover(d *decision, x float64, mode int, p *plan) bool {
	nearest := math.Inf(1)
	for _, piece := range w.toCome[w.k][mode] {
		if at := min(max(x, piece.Lo), piece.Hi); math.Abs(at-x) < math.Abs(nearest-x) {
			nearest = at
		}
	}
	// The tangents of the sweep are those in the middles of its slices.
	whole := w.ranges[w.k]
	p.lost = true
	for step := 1e-9 * (whole.Hi - whole.Lo); finite(nearest) && step > 0 && step <= whole.Hi-whole.Lo; step *= 4 {
		for _, at := range [2]float64{nearest + step, nearest - step} {
			if w.stand(w.k, at); w.decide(d, at, mode) {
				return true
			}
		}
	}
	return false
}
