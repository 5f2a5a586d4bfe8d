package course

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file writes the model of a node.

// route is an ordinary model with the choices of a node. It is a relaxation of all that lies under the node.
type route struct {
	*model.Model
	// marks says why each of its phases ends, and parameters holds the place in the base of each of its own.
	marks      []mark
	parameters []int
	// unbounded is set if it leaves out a term of the cost that has no least value.
	unbounded bool
	guess     *model.Trajectory
}

// routeOf writes the passings of a node into the base. That has no legs yet, and no regions.
func (p *Problem) routeOf(n *node) *route {
	m := p.base.Clone()
	m.Graph = m.Graph.Clone()
	g, r := m.Graph, &route{marks: p.ends()}
	var from, to, unknown []expr.ID
	for i, own := range p.passings {
		if n.fates[i] == placed && own.optional {
			m.Point = append(m.Point, model.Constraint{Name: "the passing at " + p.time(i).Name, Node: own.goals[n.parts[i]].hit, Lower: 1, Upper: inf, Condition: true})
		} else if !n.fates[i].timed() {
			unknown = append(unknown, own.readings...)
		}
		if n.fates[i] == skipped || n.fates[i] == parked {
			from, to = append(from, own.from...), append(to, own.to...)
		}
	}
	m.Mayer = expr.Zero
	for _, term := range g.Terms(frozen(g, p.base.Mayer, from, to)) {
		if g.Depends(unknown, term) {
			least := interval.Over(g, m.PointInputs(), p.box, term)[term].Lo
			if term = g.Const(least); !finite(least) {
				term, r.unbounded = expr.Zero, true
			}
		}
		m.Mayer = g.Add(m.Mayer, term)
	}
	for i, row := range m.Point {
		m.Point[i].Node = frozen(g, row.Node, from, to)
	}
	m.Point = slices.DeleteFunc(m.Point, func(row model.Constraint) bool { return g.Depends(unknown, row.Node) })
	m.Lookups = slices.DeleteFunc(m.Lookups, func(l model.Lookup) bool { return g.Depends(unknown, l.Argument) })
	m.Readings = slices.DeleteFunc(m.Readings, func(reading model.Reading) bool { return slices.Contains(unknown, reading.Node) })
	for i, zone := range p.regions {
		if zone.zone != expr.Zero && !n.active[i] {
			m = m.Replaced([]expr.ID{zone.zone}, []expr.ID{g.Const(1 - zone.inside)})
		}
	}
	r.Model, m.Parameters = m, nil
	for j, q := range p.base.Parameters {
		i := slices.IndexFunc(p.passings, func(own passing) bool { return own.parameter == j })
		if i >= 0 && (n.fates[i].timed() || !g.Depends([]expr.ID{q.Node}, m.Formulas()...)) {
			continue
		} else if i >= 0 && m.Last().Free {
			m.Point = append(m.Point, model.Constraint{Name: "the horizon of " + q.Name, Node: g.Sub(m.Last().Node, q.Node), Upper: inf})
		}
		m.Parameters, r.parameters = append(m.Parameters, q), append(r.parameters, j)
	}
	return r
}

// route returns that of a layout, with its track as the guess.
func (l *layout) route() *route {
	r := l.routeOf(l.node)
	r.guess, r.marks = l.trajectory(l.track), nil
	for _, j := range r.parameters {
		r.guess.Parameters = append(r.guess.Parameters, l.parameters[j])
	}
	var phases []model.Phase
	for i, g := range l.legs {
		phases = append(phases, l.phaseOf(r.Model, i))
		r.marks, r.guess.Ends = append(r.marks, l.points[g.last].mark), append(r.guess.Ends, l.points[g.last].time)
	}
	fixTies(r.Model, phases)
	if len(phases) > 1 {
		r.Model = rewrite.Split(r.Model, phases)
		r.Intervals, r.Nodes = 0, nil
	} else if r.Last().Free {
		r.Last().End = phases[0].End
	}
	for i := range l.regions {
		l.addRegion(r, i)
	}
	for i := range l.legs {
		if l.points[l.legs[i].last].kind == corner && !l.snap {
			l.addSlab(r, i)
		}
	}
	return r
}

// phaseOf returns leg i as a phase.
func (l *layout) phaseOf(m *model.Model, i int) model.Phase {
	g := l.legs[i]
	end := l.points[g.last]
	ph := model.Phase{Name: fmt.Sprintf("leg %d", i+1), Node: m.Graph.Var(), Free: end.kind != named, Min: m.Start, Max: inf}
	switch end.kind {
	case phaseEnd:
		ph = l.base.Phases[end.index]
		ph.Name = cmp.Or(ph.Name, "tf")
	case passed:
		v := l.time(end.index)
		if ph.Name, ph.Node, ph.Min = v.Name, v.Node, v.Lower; v.Upper < l.base.Ranges()[g.phase].Hi {
			ph.Max = v.Upper
		}
	}
	if ph.Free || end.kind == named {
		ph.End, ph.Free = end.time, ph.Free && (!l.punctual || !end.chosen())
	}
	before := l.points[g.first].kind
	ph.Intervals, ph.Continues = g.intervals, i > 0 && before != phaseEnd
	ph.Tied = before == tie || l.snap && ph.Continues && before != named
	return ph
}

// fixTies fixes the ends of the legs that are tied to fixed times on both sides.
func fixTies(m *model.Model, phases []model.Phase) {
	for first, last := 0, 0; last < len(phases); last++ {
		if last+1 < len(phases) && phases[last+1].Tied {
			continue
		}
		for i := first; i <= last && !phases[last].Free && (first == 0 || !phases[first-1].Free); i++ {
			if ph := &phases[i]; ph.Free && (ph.End < ph.Min || ph.End > ph.Max) {
				m.Point = append(m.Point, model.Constraint{Name: "the bounds of " + ph.Name, Node: ph.Node, Lower: ph.Min, Upper: ph.Max})
			}
			phases[i].Free, phases[i].Tied = false, false
		}
		first = last + 1
	}
}

// byLeg returns the running formula that has a value on each leg.
func (r *route) byLeg(value func(leg int) float64) expr.ID { return r.PerPhase(len(r.Phases), value) }

// sharesRows reports whether the fences of two regions can take turns in the same rows.
func (l *layout) sharesRows(i, j int) bool {
	a, b := &l.regions[i], &l.regions[j]
	return i == j || a.axes == b.axes && a.idle == b.idle && a.rim == expr.Zero && b.rim == expr.Zero && (a.zone == expr.Zero) == (b.zone == expr.Zero)
}

// addRegion gives a route the truth of a zone on each leg. Unless an earlier region shares its rows, it adds those.
func (l *layout) addRegion(r *route, index int) {
	own := &l.regions[index]
	if own.zone != expr.Zero && l.node.active[index] {
		level := r.byLeg(func(leg int) float64 { return truth((l.legs[leg].within[index] >= 0) == (own.inside == 1)) })
		r.Model = r.Replaced([]expr.ID{own.zone}, []expr.ID{level})
	}
	for earlier := range index {
		if l.sharesRows(earlier, index) {
			return
		}
	}
	var rows [][]*fence
	for i, leg := range l.legs {
		row := 0
		for j, f := range leg.fences {
			if !f.far && l.sharesRows(f.region, index) {
				if row++; row > len(rows) {
					rows = append(rows, make([]*fence, len(l.legs)))
				}
				rows[row-1][i] = &leg.fences[j]
			}
		}
	}
	for _, fences := range rows {
		r.Path = append(r.Path, l.rowOf(r, own, fences).Unless(r.Graph, own.idle))
	}
}

// rowOf returns the constraint that has a fence on each leg, or none.
func (l *layout) rowOf(r *route, own *region, fences []*fence) model.Constraint {
	// A leg that stretches could hop over a disc, and a bulge into a zone would go unpaid.
	g, row := r.Graph, model.Constraint{Name: own.name, Upper: inf, Firm: own.zone != expr.Zero || own.rim != expr.Zero && len(fences) > len(l.base.Phases) && !l.snap}
	of := func(value func(f *fence, leg int) float64) expr.ID {
		return r.byLeg(func(leg int) float64 {
			if fences[leg] == nil {
				return 0
			}
			return value(fences[leg], leg)
		})
	}
	for leg := 0; leg < len(fences) && len(fences) > 1; leg++ {
		if row.Names = append(row.Names, ""); fences[leg] != nil {
			row.Names[leg] = l.regions[fences[leg].region].name
		}
	}
	if own.rim != expr.Zero {
		side := of(func(f *fence, leg int) float64 { return 1 - 2*truth(l.legs[leg].within[f.region] >= 0) })
		row.Node = g.Sub(g.Mul(side, own.rim), of(func(f *fence, _ int) float64 { return l.steepness(own) * f.room }))
		return row
	}
	x := g.Mul(of(func(f *fence, _ int) float64 { return f.Normal.X }), r.States[own.axes[0]].Node)
	y := g.Mul(of(func(f *fence, _ int) float64 { return f.Normal.Y }), r.States[own.axes[1]].Node)
	row.Node = g.Sub(g.Add(x, y), of(func(f *fence, _ int) float64 { return f.Offset + f.room }))
	return row
}

// addSlab keeps the end of leg i near its corner.
func (l *layout) addSlab(r *route, i int) {
	g, own, end := r.Graph, &l.regions[l.points[l.legs[i].last].index], r.Phases[i].Node
	along, half := l.slab(&l.legs[i])
	position := g.Add(g.Scale(along.Normal.X, r.States[own.axes[0]].Node), g.Scale(along.Normal.Y, r.States[own.axes[1]].Node))
	reading := model.Reading{Kind: model.At, Node: g.Var(), Of: position, From: end, To: end}
	r.Readings, r.Point = append(r.Readings, reading), append(r.Point, model.Constraint{Name: own.name, Node: reading.Node, Lower: along.Offset - half, Upper: along.Offset + half})
}

// steepness is how fast the rim of a disc rises at its edge.
func (l *layout) steepness(r *region) float64 {
	rim, e := l.newProbe(l.track, r.rim), r.ellipse
	rim.load(l.points[0].movedTo(r.axes, r2.Add(e.Centre, r2.Scale(1.001, e.Axes[0]))), 0, l.base)
	rim.Run()
	return rim.Out(0) / (0.001 * r2.Norm(e.Axes[0]))
}

// trackAfter returns the track of a reply to a route. A variable that is only noise becomes zero, or the next solve would take its scale from that.
func (p *Problem) trackAfter(r *route, reply Reply, before []float64) track {
	tr, parameters := reply.Path.Clone(), slices.Clone(before)
	for j, series := range slices.Concat(tr.States, tr.Controls) {
		if max(slices.Max(series), -slices.Min(series)) < reply.Noise[j] {
			clear(series)
		}
	}
	for own, j := range r.parameters {
		parameters[j] = tr.Parameters[own]
	}
	for leg, m := range r.marks {
		if m.kind == passed {
			parameters[p.passings[m.index].parameter] = tr.Ends[leg]
		}
	}
	return p.trackOf(tr, r.marks, parameters)
}
