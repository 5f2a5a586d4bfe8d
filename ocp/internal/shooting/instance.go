package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// Objective is what an outer loop adds to a model for one solve: a smooth
// cost and rows, such as pins, over the model's PointInputs.
type Objective struct {
	// Graph is a clone of the model's, which the transcription takes over.
	Graph *expr.Graph
	Cost  expr.ID
	Rows  []Constraint
	// Holds narrow the bounds of parameters, and of controls on single intervals.
	Holds []Hold
	// Tight is set if a row keeps clear of an edge by no more than the tolerance of a solve.
	Tight bool
	// Encoded holds the numbers from which another process can build the same objective.
	Encoded []byte
}

// Instance is a transcription with an objective: a problem for an engine.
type Instance struct {
	stage.Problem
	evaluator evaluator
	t         *Transcription
	// rows lists the model's point rows and then the objective's, which start
	// at own.
	rows      []pointRow
	own       int
	objective Objective
	// sides is nil unless [Instance.OnSides] made the instance.
	sides []float64
}

// pointRow is a point constraint in the scaled variables of its node.
type pointRow struct {
	Constraint
	node  int
	scale float64
	index int // in the problem
	// pinned is the state that a row of an objective holds at one value, or -1.
	pinned int
	// goal marks a final value or a point constraint of the model.
	goal bool
}

// Instance builds the problem for an objective, whose zero value adds nothing.
func (t *Transcription) Instance(o Objective) *Instance {
	m, g := t.model, o.Graph
	if g == nil {
		g = m.Graph.Clone()
	}
	b := pointBuilder{t: t, g: g, x: g.Vars(t.shape.States)}
	costs := map[int]expr.ID{}
	b.addEnds()
	b.addLevels()
	b.addPeaks(costs)
	b.add(m.Point)
	for i := range m.Point {
		b.rows[len(b.rows)-1-i].goal = true
	}
	in := &Instance{t: t, own: len(b.rows), objective: o}
	b.add(o.Rows)
	in.rows = b.rows

	b.addTerms(costs, slices.Concat(t.terms, g.Terms(o.Cost)))
	in.Problem = stage.Problem{Shape: t.shape, Functions: &in.evaluator, Lower: t.lower, Upper: t.upper, Angles: t.angles, Damped: t.freeTops(), Tight: o.Tight, Units: in.units}
	in.evaluator.stages, in.evaluator.points.Shape = t.stages, &in.Shape
	in.addBlocks(g, b.x, costs)
	in.RowLower, in.RowUpper, in.Penalty = make([]float64, in.Rows()), make([]float64, in.Rows()), make([]float64, in.Rows())
	in.setRowBounds()
	if o.Holds != nil {
		in.Lower, in.Upper = slices.Clone(t.lower), slices.Clone(t.upper)
		t.hold(in.Lower, in.Upper, o.Holds)
	}
	return in
}

// Renew takes the present bounds of the transcription. It reports false if the instance has its own.
func (in *Instance) Renew() bool {
	if in.sides != nil || in.objective.Holds != nil {
		return false
	}
	in.Lower, in.Upper = in.t.lower, in.t.upper
	in.setRowBounds()
	return true
}

// HasGoals reports whether the model has final values or point constraints.
func (in *Instance) HasGoals() bool {
	return slices.ContainsFunc(in.rows, func(row pointRow) bool { return row.goal })
}

// PriceGoals lets those be missed, at a price in the engine's units. At 0 they must be met.
func (in *Instance) PriceGoals(price float64) {
	for _, row := range in.rows {
		if row.goal {
			in.Penalty[row.index] = price
		}
	}
}

// pointBuilder rewrites point functions in the variables x of a node.
type pointBuilder struct {
	t    *Transcription
	g    *expr.Graph
	x    []expr.ID
	rows []pointRow
}

// addEnds adds the rows that the transcription itself needs.
func (b *pointBuilder) addEnds() {
	t, m, g, last := b.t, b.t.model, b.g, b.t.shape.Stages
	add := func(node int, c Constraint, scale float64) {
		b.rows = append(b.rows, pointRow{Constraint: c, node: node, scale: scale})
	}
	for i, s := range m.States {
		if isSet(s.Final) {
			add(last, Constraint{Name: "the final value of " + s.Name, Node: b.x[i], Lower: s.Final, Upper: s.Final}, t.scale.variable[i])
			b.rows[len(b.rows)-1].goal = true
		}
	}
	for i, c := range m.Integral {
		c.Node = b.x[t.firstIntegral+i]
		add(last, c, t.scale.integral[i])
	}
	if len(t.form.paths) == 0 {
		return
	}
	in := []expr.ID{g.Const(m.End)}
	for j, place := range t.place {
		if in = append(in, expr.Zero); place < len(b.x) { // a row that holds there reads no other
			in[1+j] = g.Scale(t.scale.variable[j], b.x[place])
		}
	}
	if m.FreeEnd {
		in[0] = in[t.firstIntegral]
	}
	for i, r := range t.form.paths {
		if !r.atEnd || m.NameAt(r.Constraint, t.origin.Time, last) == "" {
			continue
		}
		from, to := m.Inputs(), in
		if r.before {
			earlier := append([]expr.ID{g.Sub(in[0], g.Const(m.Moment()))}, in[1:]...)
			for _, jump := range m.TimeJumps(t.form.g, r.Node) {
				from, to = append(slices.Clip(from), jump), append(slices.Clip(to), g.Import(t.form.g, jump, m.Inputs(), earlier))
			}
		}
		r.Name = m.NameAt(r.Constraint, t.origin.Time, last)
		r.Node = g.Scale(1/t.scale.path[i], g.Import(t.form.g, r.Node, from, to))
		add(last, r.Constraint, t.scale.path[i])
	}
}

func (b *pointBuilder) add(constraints []Constraint) {
	if len(constraints) == 0 {
		return
	}
	for i, size := range b.t.PointVariation(b.g, functions(constraints)...) {
		row := pointRow{Constraint: constraints[i], scale: stage.PowerOfTwo(size), pinned: -1}
		for _, s := range b.t.model.Samples {
			if s.Node == row.Node && row.Lower == row.Upper {
				row.pinned = s.State
			}
		}
		row.node, row.Node = b.localize(row.Node)
		row.Node = b.g.Scale(1/row.scale, row.Node)
		b.rows = append(b.rows, row)
	}
}

// localize moves a point function to its last node.
func (b *pointBuilder) localize(id expr.ID) (int, expr.ID) {
	t, m := b.t, b.t.model
	node, reads := t.lastNode(b.g, id)
	from, to := make([]expr.ID, len(reads)), make([]expr.ID, len(reads))
	for j, i := range reads {
		if own := i - len(m.Samples); own >= 0 {
			from[j], to[j] = m.Parameters[own].Node, b.g.Scale(t.scale.variable[len(m.States)+own], b.x[len(m.States)+own])
			continue
		}
		s := m.Samples[i]
		place := s.State
		if t.sampleNode[i] != node {
			place = t.memory[i]
		}
		from[j], to[j] = s.Node, b.g.Scale(t.scale.variable[s.State], b.x[place])
	}
	return node, b.g.Replace(id, from, to)
}

func (in *Instance) addBlocks(g *expr.Graph, x []expr.ID, costs map[int]expr.ID) {
	var nodes []int
	for node := range costs {
		nodes = append(nodes, node)
	}
	for _, row := range in.rows {
		nodes = append(nodes, row.node)
	}
	slices.Sort(nodes)
	index := in.StageRows()
	for _, node := range slices.Compact(nodes) {
		var ids []expr.ID
		for i := range in.rows {
			if row := &in.rows[i]; row.node == node {
				row.index, ids = index, append(ids, row.Node)
				index++
			}
		}
		in.Blocks = append(in.Blocks, stage.Block{Node: node, Rows: len(ids)})
		in.evaluator.points.Blocks = append(in.evaluator.points.Blocks, stage.NewPointFunctions(g, x, costs[node], ids))
	}
}

func (in *Instance) setRowBounds() {
	t := in.t
	for i, c := range t.rows {
		for r := in.States + i; r < in.StageRows(); r += in.StageSize() {
			in.RowLower[r], in.RowUpper[r] = c.Lower/t.scale.path[i], c.Upper/t.scale.path[i]
		}
	}
	for _, r := range t.idle {
		in.RowLower[r], in.RowUpper[r] = math.Inf(-1), math.Inf(1)
	}
	for _, row := range in.rows {
		in.RowLower[row.index], in.RowUpper[row.index] = row.Lower/row.scale, row.Upper/row.scale
		in.Penalty[row.index] = row.Penalty * row.scale / t.scale.cost
	}
}

// Encoded returns the numbers of the objective, and the sides on which the kinks are held.
func (in *Instance) Encoded() (objective []byte, sides []float64) {
	return in.objective.Encoded, in.sides
}

// ObjectiveRow is the place in the problem of a row of the objective.
func (in *Instance) ObjectiveRow(i int) int { return in.rows[in.own+i].index }

// Transcription returns the one that made the instance.
func (in *Instance) Transcription() *Transcription { return in.t }

// units implements the Units of [stage.Problem].
func (in *Instance) units() (variables, rows []float64, cost float64) {
	t := in.t
	node := slices.Repeat([]float64{1}, in.NodeSize())
	for j, place := range t.place {
		node[place] = t.scale.variable[j]
	}
	copy(node[t.firstIntegral:], t.scale.integral)
	for i, s := range t.form.slacks {
		copy(node[t.slackPlace[i]:], slices.Repeat(t.scale.slack[i:i+1], len(s.points)))
	}
	for _, c := range t.memories {
		node[c.place] = node[c.state]
	}
	rows = slices.Repeat(slices.Concat(node[:in.States], t.scale.path), in.Stages)
	rows = append(rows, make([]float64, len(in.rows))...)
	for _, row := range in.rows {
		rows[row.index] = row.scale
	}
	return slices.Repeat(node, in.Stages+1), rows, t.scale.cost
}

// evaluator is the [stage.Functions] of stages and points together.
type evaluator struct {
	stages *stages
	points stage.Points
}

func (e *evaluator) Values(rows, z []float64) float64 {
	return e.stages.evaluate(rows, z) + e.points.Values(rows, z)
}

func (e *evaluator) Differentiate(d *stage.Derivatives, z, y []float64) {
	e.Begin(d, z, y)
	e.Finish(d, 0)
}

func (e *evaluator) Begin(d *stage.Derivatives, z, y []float64) {
	e.stages.begin(d, z, y)
	e.points.Differentiate(d, z, y)
}

func (e *evaluator) Finish(d *stage.Derivatives, k int) int { return e.stages.finish(d, k) }

func (e *evaluator) Adjoint(gradient, z, y []float64) {
	e.stages.gradient(gradient, z, y)
	e.points.Adjoint(gradient, z, y)
}

func (e *evaluator) Linearize(d *stage.Derivatives, z []float64) {
	e.stages.linearize(d, z)
	e.points.Linearize(d, z)
}
