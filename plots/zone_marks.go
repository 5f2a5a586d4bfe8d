package plots

import (
	"cmp"
	"image/color"
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

// zoneStates lists the states that zones and obstacles read, those in which most of them are bounded first.
func (r *result) zoneStates() []int { return statesOf(slices.Concat(r.zones, r.obstacles)) }

// courseStates is zoneStates for the targets and the obstacles. It is nil unless they make a plane.
func (r *result) courseStates() []int {
	states := statesOf(slices.DeleteFunc(slices.Concat(r.zones, r.obstacles), func(z *zone) bool { return z.role < inPathConstraint }))
	if len(states) < 2 {
		return nil
	}
	return states
}

// isOffCourse reports whether there is a course, and some states include neither of its axes.
func (r *result) isOffCourse(states []int) bool {
	course := r.courseStates()
	return course != nil && !slices.Contains(states, course[0]) && !slices.Contains(states, course[1])
}

func statesOf(zones []*zone) []int {
	votes := map[int]int{}
	for _, z := range zones {
		for i, state := range z.states {
			if votes[state]++; isBounded(z.tiers[0].box[i]) {
				votes[state] += 2
			}
		}
	}
	return slices.SortedFunc(maps.Keys(votes), func(a, b int) int { return cmp.Or(votes[b]-votes[a], a-b) })
}

// zonesIn lists the zones and obstacles that read both axes, or one of them and nothing else.
func (r *result) zonesIn(across, up int) []*zone {
	return slices.DeleteFunc(slices.Concat(r.zones, r.obstacles), func(z *zone) bool {
		x, y := slices.Contains(z.states, across), slices.Contains(z.states, up)
		if len(z.states) == 1 {
			return !x && !y
		}
		return !x || !y
	})
}

// zoneTimes lists the times, other than passings, at which the zones of a plane are asked for.
func (r *result) zoneTimes(across, up int) []float64 {
	times := map[float64]bool{}
	for _, z := range r.zonesIn(across, up) {
		for _, a := range z.moments {
			if a.marked && !r.isPassing(a.time) {
				times[a.time] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(times))
}

// extent is that of a tier along the axis of a state.
func (z *zone) extent(tier *shape, state int) span {
	if i := slices.Index(z.states, state); i >= 0 {
		return tier.box[i]
	}
	return everything()
}

func (z *zone) isBoundedIn(tier *shape, across, up int) bool {
	return isBounded(z.extent(tier, across)) && isBounded(z.extent(tier, up))
}

// hasOutlines reports whether a plane has a zone with a shape to keep.
func (r *result) hasOutlines(across, up int) bool {
	return slices.ContainsFunc(r.zonesIn(across, up), func(z *zone) bool { return z.isBoundedIn(z.tiers[0], across, up) })
}

// withZones widens a view to all targets, and then to the other zones near it, which the path may have passed by.
func (r *result) withZones(across, up int, x, y span) (wideX, wideY span) {
	const reach = 1.5 // of the view, on each side
	widen := func(wanted func(z *zone, x, y span) bool) {
		for _, z := range r.zonesIn(across, up) {
			for _, tier := range z.tiers {
				if zx, zy := z.extent(tier, across), z.extent(tier, up); z.isBoundedIn(tier, across, up) && wanted(z, zx, zy) {
					boundsX, boundsY := r.states[across].bounds, r.states[up].bounds
					if z.role >= missed {
						boundsX, boundsY = everything(), everything()
					}
					x = x.with(boundsX.clamp(zx.lo)).with(boundsX.clamp(zx.hi))
					y = y.with(boundsY.clamp(zy.lo)).with(boundsY.clamp(zy.hi))
				}
			}
		}
	}
	widen(func(z *zone, _, _ span) bool { return z.role >= missed })
	nearX, nearY, size := x.padded(reach), y.padded(reach), max(x.width(), y.width())
	widen(func(_ *zone, zx, zy span) bool {
		// The path may be a straight line, so the longer side of the view counts for a zone of even proportions.
		if max(zx.width(), zy.width()) < 4*min(zx.width(), zy.width()) {
			within := func(view, side span) bool { return view.at(0.5)-size < side.lo && side.hi < view.at(0.5)+size }
			if within(nearX, zx) && within(nearY, zy) {
				return true
			}
		}
		return nearX.holds(zx.lo) && nearX.holds(zx.hi) && nearY.holds(zy.lo) && nearY.holds(zy.hi)
	})
	return x, y
}

// addZones tints and outlines the zones, role by role. Each depth of tiers has a tint of its own, so that inner ones are darker.
func (r *result) addZones(p *panel, across, up int) {
	zones := r.zonesIn(across, up)
	if p.note == "" && slices.ContainsFunc(zones, func(z *zone) bool { return len(z.states) > 2 }) {
		p.note = "a zone in more states is cut where it is passed, or else through its centre"
	}
	for role, style := range zoneStyles {
		var tints [][]polyline
		var outlines []polyline
		for _, z := range zones {
			for depth := 0; depth < len(z.tiers) && int(z.role) == role; depth++ {
				loops, boundary := r.traceTier(p, z, z.tiers[depth], across, up)
				if depth == len(tints) {
					tints = append(tints, nil)
				}
				tints[depth], outlines = append(tints[depth], loops...), append(outlines, boundary...)
			}
		}
		if len(outlines) == 0 {
			continue
		}
		if p.shading != nil {
			p.add(curve{outlines, rimCasingPen}, entry{})
		}
		for _, loops := range tints {
			p.add(tint{loops, style.tint}, entry{})
		}
		p.add(curve{outlines, style.pen}, entry{label: style.label, patch: style.tint, rim: style.pen})
	}
}

// traceTier returns the loops to tint, and their parts that are edges of the tier. A point constraint is tinted
// where it holds, and an obstacle where it forbids. Any other condition is tinted on its bounded side, if it has one.
func (r *result) traceTier(p *panel, z *zone, tier *shape, across, up int) (loops, boundary []polyline) {
	const margin = 0.05 // keeps the edge of a tier off that of its grid
	sided := z.role == inPointConstraint || z.role == obstacle
	x, y, hole := p.x.span, p.y.span, tier.hole && !sided
	if z.role < missed {
		x, y = x.within(r.variable(across).bounds), y.within(r.states[up].bounds)
	}
	if hole == tier.hole && z.isBoundedIn(tier, across, up) {
		x, y = x.within(z.extent(tier, across).padded(margin)), y.within(z.extent(tier, up).padded(margin))
	}
	if !(x.width() > 0 && y.width() > 0) {
		return nil, nil
	}
	in, i, j := tier.program.In(), slices.Index(z.states, across), slices.Index(z.states, up)
	copy(in, z.cut)
	var focus r2.Vec
	if i >= 0 && j >= 0 {
		focus = p.unit(z.cut[i], z.cut[j])
	}
	loops, boundary = outline(func(u r2.Vec) float64 {
		if i >= 0 {
			in[i] = p.x.at(u.X)
		}
		if j >= 0 {
			in[j] = p.y.at(u.Y)
		}
		if tier.program.Run(); hole {
			return 1 - tier.program.Out(0)
		}
		return tier.program.Out(0)
	}, span{p.x.unit(x.lo), p.x.unit(x.hi)}, span{p.y.unit(y.lo), p.y.unit(y.hi)}, focus)
	if !sided && tier.boundedStates() == 0 {
		loops = nil
	}
	return loops, boundary
}

// tint is a layer that colours the zones which its loops enclose.
type tint struct {
	loops  []polyline
	colour color.NRGBA
}

func (t tint) draw(f frame) { fill(f.canvas, t.colour, f.path(t.loops)) }
