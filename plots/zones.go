package plots

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp"
)

// mostZones bounds the time that a picture takes.
const mostZones = 128

// zone is a condition, within a point constraint, on two states at one time.
type zone struct {
	// states rise, and are the arguments of the program. It yields 1 in the zone.
	states  [2]int
	program *expr.Program
	// times are all those at which the same condition is asked.
	times []float64
}

// loadZones finds the zones of the point constraints. A section through a whole
// constraint would not show them, since no one point decides "any three of five".
func (r *result) loadZones(p ocp.Problem, s *ocp.Solution) {
	if len(p.Point) == 0 {
		return
	}
	f := newPointFormulas(p, s)
	g := f.Graph
	states := g.Vars(len(r.states))
	// The graph shares equal expressions, so a zone has one node at all its times.
	known, seen := map[expr.ID]*zone{}, map[expr.ID]bool{}
	for stack := f.conditions(p.Point); len(stack) > 0; {
		id := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; seen[id] {
			continue
		}
		seen[id] = true
		n, read := g.Node(id), f.readBy(id)
		if !n.Op.IsCondition() || len(read) != 2 || read[0].time != read[1].time {
			operands := n.Operands()
			stack = append(stack, operands[:n.Op.Arity()]...)
			continue
		}
		pair := []expr.ID{states[read[0].state], states[read[1].state]}
		shape := g.Import(g, id, []expr.ID{f.nodes[read[0]], f.nodes[read[1]]}, pair)
		if known[shape] == nil {
			known[shape] = &zone{states: [2]int{read[0].state, read[1].state}}
			if r.zoneCount++; r.zoneCount <= mostZones {
				known[shape].program = g.Program(pair, []expr.ID{shape})
				r.zones = append(r.zones, known[shape])
			}
		}
		known[shape].times = append(known[shape].times, read[0].time)
	}
}

func (r *result) zonesIn(across, up int) []*zone {
	return slices.DeleteFunc(slices.Clone(r.zones), func(z *zone) bool { return z.states != [2]int{across, up} })
}

// zoneTimes lists the times at which the zones of a plane are asked for.
func (r *result) zoneTimes(across, up int) []float64 {
	times := map[float64]bool{}
	for _, z := range r.zonesIn(across, up) {
		for _, t := range z.times {
			times[t] = true
		}
	}
	return slices.Sorted(maps.Keys(times))
}

func (z *zone) value(x, y float64) float64 {
	in := z.program.In()
	in[0], in[1] = x, y
	z.program.Run()
	return z.program.Out(0)
}

// withZones widens a view to the zones near it, which the path may have passed by.
func (r *result) withZones(across, up int, x, y span) (wideX, wideY span) {
	const reach = 1.5 // of the view, on each side
	wideX, wideY = x, y
	for _, z := range r.zonesIn(across, up) {
		if zx, zy := z.extent(x.padded(reach), y.padded(reach)); !zx.empty() {
			boundsX, boundsY := r.states[across].bounds, r.states[up].bounds
			wideX = wideX.with(boundsX.clamp(zx.lo)).with(boundsX.clamp(zx.hi))
			wideY = wideY.with(boundsY.clamp(zy.lo)).with(boundsY.clamp(zy.hi))
		}
	}
	return wideX, wideY
}

// extent is that of the zone, or of the hole in it. It is empty unless that lies within the box.
func (z *zone) extent(x, y span) (zx, zy span) {
	const steps = 160
	around, columns, rows := z.value(x.lo, y.lo) > 0, spanOf(), spanOf()
	for i := range steps + 1 {
		for j := range steps + 1 {
			u, v := float64(i)/steps, float64(j)/steps
			if z.value(x.at(u), y.at(v)) > 0 != around {
				columns, rows = columns.with(u), rows.with(v)
			}
		}
	}
	if columns.empty() || min(columns.lo, rows.lo) == 0 || max(columns.hi, rows.hi) == 1 {
		return spanOf(), spanOf()
	}
	return span{x.at(columns.lo - 1.0/steps), x.at(columns.hi + 1.0/steps)}, span{y.at(rows.lo - 1.0/steps), y.at(rows.hi + 1.0/steps)}
}

// addZones tints where the conditions hold, and outlines each.
func (r *result) addZones(p *panel, across, up, columns, rows int) {
	zones := r.zonesIn(across, up)
	x, y := p.x.within(r.variable(across).bounds), p.y.within(r.states[up].bounds)
	if len(zones) == 0 || x.width() <= 0 || y.width() <= 0 {
		return
	}
	var l forbidden
	for _, z := range zones {
		l.trace(span{math.Inf(-1), 0.5}, landscape{
			x:     span{p.x.unit(x.lo), p.x.unit(x.hi)},
			y:     span{p.y.unit(y.lo), p.y.unit(y.hi)},
			f:     func(u r2.Vec) float64 { return z.value(p.x.at(u.X), p.y.at(u.Y)) },
			focus: p.unit(r.at(r.states[across], z.times[0]), r.at(r.states[up], z.times[0])),
		}, columns, rows)
	}
	if len(l.loops) == 0 {
		return
	}
	if p.shading != nil {
		p.add(curve{l.boundary, rimCasingPen}, entry{})
	}
	p.add(tint{l.loops}, entry{label: "zone of a point constraint", patch: zoneColour})
	p.add(curve{l.boundary, zonePen}, entry{})
}

// tint is a layer that colours the zones which its loops enclose.
type tint struct{ loops []polyline }

func (t tint) draw(f frame) { fill(f.canvas, zoneColour, f.path(t.loops)) }
