package ensemble

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/blur"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file writes the functions that the tapes compute. A run crosses each interval in pieces, within which nothing is drawn afresh.

// symbols are the variables of those functions.
type symbols struct {
	// These differ between runs. Carried holds at the start of a piece, and arrived has the states at its end. Offsets are what the feedback adds.
	carried, arrived, offsets []expr.ID
	// share is how much of the piece has passed, and run the number of the run.
	share, run expr.ID
	// planned holds the rest of a node.
	planned []expr.ID
	// A piece begins at from and lasts span, in an interval of some length. It covers the shares early to late of that.
	from, span, length, early, late, middle expr.ID
	// opening is 1 on the first interval, and closing on the last piece of one.
	opening, closing expr.ID
	// limits holds the two bounds of each control that has feedback.
	limits []expr.ID
	// readings holds each of the model's as a formula of the taps, and readingPlaces finds one by its node.
	readings      []expr.ID
	readingPlaces map[expr.ID]int
	// record and pointRecord list what is the same in all runs, for the running functions and for the others.
	record, pointRecord []expr.ID
	// seeds weigh the outputs of a function in its gradient.
	seeds []expr.ID
}

// function is a list of formulas that one tape computes.
type function struct {
	id    int
	roots []expr.ID
	// point is set if they read the taps, and curved unless they are affine.
	point, curved bool
	// gradient holds the derivatives that are not zero, and slots their places among the inputs.
	gradient []expr.ID
	slots    []int
}

// probe computes a running formula on a node. Between, unless it is nil, does so within a piece.
type probe struct{ node, between *function }

// form is a model as functions.
type form struct {
	start, step, gate, point *function
	// probes has an entry for each tap, and then for each row. That of a row which is not running is empty.
	probes []probe
}

func (s *System) declare() {
	m := s.Model
	g := m.Graph
	s.carried, s.arrived, s.offsets = append(model.Nodes(m.States), g.Vars(s.Carried-s.States)...), g.Vars(s.States), g.Vars(len(s.fed))
	for _, own := range s.globals {
		s.planned = append(s.planned, own.node)
	}
	s.planned, s.limits = append(s.planned, g.Vars(s.Width-s.Lines)...), g.Vars(2*len(s.fed))
	for _, id := range [...]*expr.ID{&s.share, &s.run, &s.from, &s.span, &s.length, &s.early, &s.late, &s.middle, &s.opening, &s.closing} {
		*id = g.Var()
	}
	for i, integrand := range s.sums {
		if s.isNoisy(integrand) {
			s.noisy = append(s.noisy, s.carried[s.States+i])
		}
	}
	s.readingPlaces = map[expr.ID]int{}
	for i, r := range m.Readings {
		s.readingPlaces[r.Node] = i
	}
}

// chosen lists the variables of the running and the point formulas that a plan can move.
func (s *System) chosen() []expr.ID {
	ids := slices.Concat(s.carried, s.planned)
	for _, u := range s.Model.Controls {
		if u.Values == nil {
			ids = append(ids, u.Node)
		}
	}
	for _, t := range s.taps {
		ids = append(ids, t.node)
	}
	return ids
}

// write makes the forms.
func (s *System) write(gradients bool) (err error) {
	m := s.Model
	g, lagrange := m.Graph, s.tapAt(s.carried[s.States], -1, false)
	// A jump in time may read a free end, and then moves with the grid.
	moved := slices.DeleteFunc(s.chosen(), func(id expr.ID) bool { return slices.Contains(m.FreeEnds(), id) })
	s.running = blur.Blur{Graph: g, Chosen: moved, Ramps: func(id expr.ID) bool { return s.isNoisy(id) || !m.Held(id) }}
	s.fixed = blur.Blur{Graph: g, Chosen: s.chosen(), Ramps: func(id expr.ID) bool { return s.isNoisy(id) }}
	cost := []expr.ID{s.tapped(m.Mayer), lagrange}
	for _, id := range m.InMiddle(s.middle, slices.Concat(m.Rates, s.sums, s.formulas(true), s.tapFormulas())) {
		s.running.Exact(id)
	}
	for _, id := range slices.Concat(cost, s.formulas(false)) {
		s.fixed.Exact(id)
	}
	s.addSides(&s.running, true)
	s.addSides(&s.fixed, false)
	if s.exact, err = (writer{s, false}).form(cost); err == nil && gradients {
		s.smooth, err = writer{s, true}.form(cost)
	}
	s.arguments, s.pointArguments = s.newFunction(s.on(s.share, false, argumentsOf(&s.running))), s.newFunction(argumentsOf(&s.fixed))
	s.pointInputs = s.newFunction(slices.Concat(s.readings, m.PointInputs()[len(m.Readings):], m.UncertainNodes()))
	s.pointArguments.point, s.pointInputs.point = true, true
	s.layRecords()
	s.writeGauges()
	return err
}

// writeGauges prepares what a survey takes the sizes and the slopes from.
func (s *System) writeGauges() {
	m, formulas := s.Model, s.tapFormulas()
	for i, row := range s.Rows {
		s.Rows[i].terms, formulas = m.Graph.Terms(row.node), append(formulas, row.node)
	}
	s.slopesOf = map[int][]expr.ID{}
	for i, p := range s.exact.probes {
		if p.between != nil {
			s.slopesOf[i] = m.Graph.Jacobian([]expr.ID{m.AsNominal(formulas[i])}, model.Nodes(m.States))[0]
		}
	}
}

// formulas lists those of the running rows, or of the others.
func (s *System) formulas(running bool) (ids []expr.ID) {
	for _, row := range s.Rows {
		if row.Running == running {
			ids = append(ids, row.node)
		}
	}
	return ids
}

func (s *System) tapFormulas() (ids []expr.ID) {
	for _, t := range s.taps {
		ids = append(ids, t.of)
	}
	return ids
}

func argumentsOf(b *blur.Blur) (ids []expr.ID) {
	for _, a := range b.Arguments {
		ids = append(ids, a.Node)
	}
	return ids
}

func (s *System) newFunction(roots []expr.ID) *function {
	s.functions++
	return &function{id: s.functions - 1, roots: roots}
}

// inputs lists what a function is differentiated by. For a running one, a node of the plan comes first.
func (s *System) inputs(point bool) []expr.ID {
	if !point {
		return slices.Concat(s.carried, s.planned, []expr.ID{s.from, s.span, s.length}, s.offsets, s.arrived)
	}
	var ids []expr.ID
	for _, t := range s.taps {
		ids = append(ids, t.node)
	}
	return append(ids, s.planned[:len(s.globals)]...)
}

// blend is a where a switch is 1, and b where it is 0.
func (s *System) blend(on, a, b expr.ID) expr.ID {
	g := s.Model.Graph
	return g.Add(g.Mul(on, a), g.Mul(g.Sub(expr.One, on), b))
}

// previous is the value that a control had on the interval before.
func (s *System) previous(control int) expr.ID {
	j := slices.Index(s.lagged, control)
	if j < 0 {
		return expr.Zero
	}
	u, last := &s.Model.Controls[control], s.carried[s.States+len(s.sums)+j]
	if math.IsNaN(u.Earlier()) {
		return s.blend(s.opening, u.Node, last)
	}
	return last
}

// control is what acts at a share of a piece.
func (s *System) control(i int, share expr.ID) expr.ID {
	g := s.Model.Graph
	u := s.planned[s.Controls+i-s.Carried]
	if j := slices.Index(s.lines, i); j >= 0 {
		u = s.blend(g.AddMul(s.early, share, g.Sub(s.late, s.early)), u, s.planned[s.Lines+j-s.Carried])
	}
	if j := slices.Index(s.fed, i); j >= 0 {
		u = g.Binary(expr.Min, g.Binary(expr.Max, g.Add(u, s.offsets[j]), s.limits[2*j]), s.limits[2*j+1])
	}
	return u
}

// on returns running formulas at a share of a piece. The time stays a hair inside, for what jumps at its ends, unless it is to be sharp.
func (s *System) on(share expr.ID, sharp bool, roots []expr.ID) []expr.ID {
	m := s.Model
	g, passed := m.Graph, share
	if !sharp {
		passed = g.Add(g.Const(model.Hair), g.Scale(1-2*model.Hair, share))
	}
	own := m.OwnControls()
	from, to := []expr.ID{m.Time}, []expr.ID{g.AddMul(s.from, passed, s.span)}
	for i, u := range own {
		from, to = append(from, u.Node), append(to, s.control(i, share))
	}
	for _, u := range m.Controls[len(own):] {
		from, to = append(from, u.Node), append(to, g.Replace(s.previous(u.Of), from[1+u.Of:][:1], to[1+u.Of:][:1]))
	}
	return g.Template(roots...).With(from, to)
}

// writer makes one form.
type writer struct {
	*System
	smooth bool
}

func (w writer) rewritten(b *blur.Blur, roots ...expr.ID) []expr.ID {
	out := make([]expr.ID, len(roots))
	for i, id := range roots {
		if w.smooth {
			out[i] = b.Smooth(id)
		} else {
			out[i] = b.Exact(id)
		}
	}
	return out
}

// function gives a smooth one its gradient.
func (w writer) function(point bool, roots ...expr.ID) *function {
	g, f := w.Model.Graph, w.newFunction(roots)
	if f.point = point; !w.smooth {
		return f
	}
	w.seeds = append(w.seeds, g.Vars(max(0, len(roots)-len(w.seeds)))...)
	inputs := w.inputs(point)
	for slot, id := range g.Gradient(roots, w.seeds, inputs) {
		if id != expr.Zero {
			f.gradient, f.slots = append(f.gradient, id), append(f.slots, slot)
		}
	}
	f.curved = g.Depends(inputs, f.gradient...)
	return f
}

func (w writer) form(cost []expr.ID) (f form, err error) {
	m := w.Model
	step, err := w.step()
	if err != nil {
		return f, err
	}
	f = form{start: w.function(false, w.start()...), step: w.function(false, step...), gate: w.function(false, w.gate()...)}
	probes := map[[3]expr.ID]probe{}
	probeOf := func(node, condition expr.ID, sharp, between bool) probe {
		key := [3]expr.ID{node, condition, expr.ID(truth(sharp) + 2*truth(between))}
		if _, done := probes[key]; !done {
			probes[key] = w.probe(node, condition, sharp, between)
		}
		return probes[key]
	}
	for _, t := range w.taps {
		peak := t.reading >= 0 && m.Readings[t.reading].Kind == model.Peak
		f.probes = append(f.probes, probeOf(t.of, expr.Zero, !peak, peak && m.Readings[t.reading].Between))
	}
	points := w.rewritten(&w.fixed, cost...)
	if w.smooth && m.Opaque != nil {
		points[mayerOutput] = w.fixed.Code(cost[mayerOutput], w.run)
	}
	for i, row := range w.Rows {
		if row.Running {
			f.probes = append(f.probes, probeOf(row.node, row.condition, false, row.solid))
			continue
		}
		f.probes, w.Rows[i].output = append(f.probes, probe{}), len(points)
		if w.smooth && row.code {
			points = append(points, w.fixed.Code(row.node, w.run))
		} else {
			points = append(points, w.judged(&w.fixed, row.node, row.condition))
		}
	}
	f.point = w.function(true, points...)
	return f, nil
}

// excess leaves the corners of a condition sharp, since rounding them would open a thin wall.
func (w writer) excess(b *blur.Blur, node, condition expr.ID) expr.ID {
	if condition != expr.Zero {
		return b.Exact(node)
	}
	return w.rewritten(b, node)[0]
}

// judged returns the excess of a row. On the edge of a condition, that has the say.
func (w writer) judged(b *blur.Blur, node, condition expr.ID) expr.ID {
	g, excess := w.Model.Graph, w.excess(b, node, condition)
	if w.smooth || condition == expr.Zero {
		return excess
	}
	return g.If(condition, g.Binary(expr.Min, excess, expr.Zero), g.If(g.Binary(expr.Less, expr.Zero, excess), excess, g.Const(far)))
}

func (w writer) probe(node, condition expr.ID, sharp, between bool) probe {
	m := w.Model
	g, roots := m.Graph, []expr.ID{node, condition}
	if !sharp {
		roots = m.InMiddle(w.middle, roots)
	}
	p := probe{node: w.function(false, w.on(w.share, sharp, []expr.ID{w.judged(&w.running, roots[0], roots[1])})...)}
	if between {
		// The states follow the parabola that has their rates at the start of the piece.
		states, rates := w.carried[:w.States], w.on(expr.Zero, false, w.rewritten(&w.running, m.InMiddle(w.middle, m.Rates)...))
		moved := make([]expr.ID, len(states))
		for i, x := range states {
			straight := g.Mul(w.span, rates[i])
			moved[i] = g.AddMul(x, w.share, g.AddMul(straight, w.share, g.Sub(g.Sub(w.arrived[i], x), straight)))
		}
		p.between = w.function(false, g.Replace(w.on(w.share, false, []expr.ID{w.excess(&w.running, roots[0], roots[1])})[0], states, moved))
	}
	return p
}

// start returns what a run carries at the first node.
func (w writer) start() []expr.ID {
	m, first := w.Model, make([]expr.ID, w.Carried)
	for i := range m.States {
		first[i], _ = w.startOf(i)
	}
	for _, own := range w.globals {
		if own.state >= 0 {
			first[own.state] = own.node
		}
	}
	for j, i := range w.lagged {
		if earlier := m.Controls[i].Earlier(); !math.IsNaN(earlier) {
			first[w.States+len(w.sums)+j] = m.Graph.Const(earlier)
		}
	}
	return first
}

// gate returns it after the resets with which a phase begins.
func (w writer) gate() []expr.ID {
	m, next := w.Model, slices.Clone(w.carried)
	if m.Resets != nil {
		entered := m.Graph.Template(m.InMiddle(w.middle, m.Resets)...).With([]expr.ID{m.Phase}, []expr.ID{m.Graph.Add(m.Phase, expr.One)})
		copy(next, w.on(expr.Zero, true, entered))
	}
	return next
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
