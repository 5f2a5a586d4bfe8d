package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Move puts the outcome's transcription and instance on another grid, with no more
// intervals, and keeps their tapes. The model must already have its new horizon, samples
// and initial values. The outcome becomes a start for the next solve: as a rule, what it was
// at the same times. Spare is working memory.
//
// Move reports false if that takes another transcription, and then leaves this one unusable.
func (o *Outcome) Move(grid timeline.Grid, spare *stage.Point) bool {
	in, t := o.Instance, o.Instance.t
	if o.read = nil; !t.movable(grid) || len(in.rows) > in.own {
		return false
	}
	nodes := map[int]int{t.shape.Stages: grid.Intervals()}
	for i, s := range t.model.Samples {
		node := grid.Node(s.Time, t.model.End)
		if !t.model.Same(grid[node].Fixed, s.Time.Fixed) {
			return false
		}
		nodes[t.sampleNode[i]], t.sampleNode[i] = node, node
	}
	// If nothing reads the time, a horizon that keeps its length poses the same problem from
	// other initial values. The old point is then a better start than one with a made-up end.
	m := t.model
	if slid := grid.Intervals() == in.Stages && m.End != t.grid[in.Stages].Fixed; !slid || m.Graph.Reads(m.Clocks(), m.Running()...)[0] {
		o.shift(grid, spare)
	}
	dropped := (t.shape.Stages - grid.Intervals()) * t.shape.StageSize()
	t.moveTo(grid)

	in.Stages = grid.Intervals()
	for b := range in.Blocks {
		in.Blocks[b].Node = nodes[in.Blocks[b].Node]
	}
	for i := range in.rows {
		in.rows[i].node, in.rows[i].index = nodes[in.rows[i].node], in.rows[i].index-dropped
	}
	for _, rows := range [...]*[]float64{&in.RowLower, &in.RowUpper, &in.Penalty} {
		*rows = (*rows)[:in.Rows()]
		clear(*rows)
	}
	return true
}

// movable reports whether nothing but the grid ties the transcription to its times,
// and whether the new start meets the path constraints. It may be outside the bounds.
func (t *Transcription) movable(grid timeline.Grid) bool {
	m := t.model
	if !t.scheme.Movable || t.scheme.Between || m.FreeEnd || len(m.Legs)+len(m.Updates)+len(m.Holds)+len(t.memories)+len(t.peaks) > 0 || grid.Intervals() > t.shape.Stages {
		return false
	}
	for i, v := range m.States {
		if !t.form.domain[i].Has(v.Initial) {
			return false
		}
	}
	return !slices.ContainsFunc(m.Path, func(c Constraint) bool {
		v := m.atStart(m.Graph, c.Node)
		return v < c.Lower || v > c.Upper || c.Off != nil
	})
}

func (t *Transcription) moveTo(grid timeline.Grid) {
	n, origin := grid.Intervals(), *t.origin
	origin.Time = grid.Times(t.model.End)
	t.grid, t.origin, t.shape.Stages, t.stages.shape.Stages = grid, &origin, n, n
	steps, costs := &t.stages.arrays[arrayGrid], &t.stages.arrays[arrayCost]
	steps.Data, costs.Data = steps.Data[:0], costs.Data[:n]
	for k := range n {
		steps.Data = append(steps.Data, grid[k].Fixed, 0, grid.Step(k).Fixed, 0)
	}
	if h := t.hamiltonian; h != nil {
		h.n, h.own, h.lowest, h.middle, h.best = n, h.own[:n], h.lowest[:n], h.middle[:n], h.best[:n]
		for i := range h.stepped {
			h.stepped[i] = h.stepped[i][:n]
		}
	}
	t.idle = t.idle[:0]
	t.findIdleRows()
	t.setBounds()
	t.boundCones()
}

// shift reads the outcome's point at the times of another grid. Past its end it stays level.
func (o *Outcome) shift(grid timeline.Grid, spare *stage.Point) {
	in, old := o.Instance, o.Instance.t.grid
	size, rows, n := in.NodeSize(), in.StageSize(), grid.Intervals()
	z, y, bound := spare.Z[:0], spare.Y[:0], spare.Bound[:0]
	from, during := 0, 0
	for k := range n {
		for from < in.Stages-1 && old[from+1].Fixed <= grid[k].Fixed {
			from++
		}
		for during < in.Stages-1 && 2*old[during+1].Fixed <= grid[k].Fixed+grid[k+1].Fixed {
			during++
		}
		z, bound = append(z, o.Z[during*size:][:size]...), append(bound, o.Bound[during*size:][:size]...)
		y = append(y, o.Y[during*rows:][:rows]...)
		share := min(1, (grid[k].Fixed-old[from].Fixed)/old.Step(from).Fixed)
		for i := range in.States {
			before, after := o.Z[from*size+i], o.Z[(from+1)*size+i]
			if z[k*size+i] = before + share*(after-before); during == 0 { // those multipliers held the initial values
				bound[k*size+i] = 0
			}
		}
	}
	z, bound = append(z, o.Z[in.Stages*size:]...), append(bound, o.Bound[in.Stages*size:]...)
	*spare, o.Point = o.Point, stage.Point{Z: z, Y: append(y, o.Y[in.StageRows():]...), Bound: bound}
}
