package site

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// This file frees a part of the best plan, and has a branch and bound find the best that it can be.

// window says what is freed: the columns of some blocks on some stages, the shared ones there, and those of the whole horizon.
type window struct {
	// spans holds ranges of stages in rising order. Blocks is nil for all.
	spans  [][2]int
	blocks []bool
	// agreed is nil, or a point. A whole column stays where that has it too.
	agreed []float64
	work   float64
	// repairs is set if it is only to mend the rows that are broken.
	repairs bool
}

// index finds the columns of a stage, and the rows of a column.
type index struct {
	// byStage starts with those of the whole horizon. It leaves out the states after the first node.
	byStage [][]int32
	rowsOf  [][]int32
}

func (s *search) newIndex() *index {
	p := s.program
	ix := &index{byStage: make([][]int32, s.Stages()+2), rowsOf: make([][]int32, len(p.Columns))}
	for j, l := range p.ColumnLabels {
		if j >= len(s.States)*len(s.Grid) || l.Stage == 0 {
			k := min(int(l.Stage), s.Stages()-1)
			ix.byStage[k+1] = append(ix.byStage[k+1], int32(j))
		}
	}
	for i, r := range s.rows {
		for _, t := range r.Terms {
			ix.rowsOf[t.Column] = append(ix.rowsOf[t.Column], int32(i))
		}
	}
	return ix
}

// excerpt is the problem of a window. The states after it follow from those within, under the controls that they have.
type excerpt struct {
	*search
	lp.Problem
	x []float64
	// moves holds by how much each column that is not fixed moves with those of the excerpt, and moved lists them. Origins holds where those are now.
	moves   map[int32][]lp.Term
	moved   []int32
	origins []float64
	// sources holds the column of the program for each of the excerpt.
	sources []int32
	// followed marks the rows that the states after the window follow.
	followed map[int32]bool
}

func (s *search) newExcerpt(w window, x []float64) *excerpt {
	const farthest = 700
	e := &excerpt{search: s, x: x, moves: map[int32][]lp.Term{}, followed: map[int32]bool{}}
	chosen := func(j int32) bool { return w.blocks == nil || s.owners[j] < 0 || w.blocks[s.owners[j]] }
	inside := func(k int) bool {
		return slices.ContainsFunc(w.spans, func(span [2]int) bool { return span[0] <= k && k < span[1] })
	}
	first, last := w.spans[0][0], w.spans[len(w.spans)-1][1]
	for k := first; k < min(last+farthest, s.Stages()); k++ {
		for i := 0; inside(k) && i < len(s.index.byStage[k+1]); i++ {
			if j := s.index.byStage[k+1][i]; chosen(j) && !(w.agreed != nil && s.program.Columns[j].Whole && math.Abs(w.agreed[j]-x[j]) < 1e-3) {
				e.free(j)
			}
		}
		for i, rows := range s.program.Steps {
			if j := int32(i*len(s.Grid) + k + 1); inside(k) && chosen(j) {
				e.free(j)
			} else if chosen(j) {
				e.follow(j, rows[k])
			}
		}
	}
	for _, j := range s.index.byStage[0] {
		// One that many rows read is held by those outside anyway.
		if rows := s.index.rowsOf[j]; chosen(j) && (len(rows) < 4*(last-first) || s.owners[j] >= 0) && slices.ContainsFunc(rows, e.touches) {
			e.free(j)
		}
	}
	e.addRows()
	return e
}

func (e *excerpt) touches(row int32) bool {
	return slices.ContainsFunc(e.rows[row].Terms, func(t lp.Term) bool { return e.moves[t.Column] != nil })
}

func (e *excerpt) free(j int32) {
	c := e.program.Columns[j]
	if within := e.program.Ranges[j]; c.Lower == c.Upper {
		return
	} else if within.Has(e.x[j]) && !(finite(c.Lower) && finite(c.Upper)) {
		c.Lower, c.Upper = within.Lo, within.Hi
	}
	e.moves[j], e.moved = []lp.Term{{Column: int32(len(e.Columns)), Factor: 1}}, append(e.moved, j)
	e.Columns, e.origins = append(e.Columns, c), append(e.origins, e.x[j])
	e.sources = append(e.sources, j)
}

func (e *excerpt) isFree(j int32) bool {
	return len(e.moves[j]) == 1 && e.sources[e.moves[j][0].Column] == j
}

// follow has a state keep its row as it is.
func (e *excerpt) follow(j, row int32) {
	move := e.gather(e.rows[row].Terms)
	move = slices.DeleteFunc(move, func(t lp.Term) bool { return math.Abs(t.Factor)*e.sizes[e.sources[t.Column]] < 1e-11*e.sizes[j] })
	if len(move) == 0 {
		return
	}
	for i := range move {
		move[i].Factor *= -1
		e.Columns[move[i].Column].Cost += move[i].Factor * e.program.Columns[j].Cost
	}
	e.moves[j], e.moved, e.followed[row] = move, append(e.moved, j), true
}

// gather returns by how much a sum moves with the columns of the excerpt.
func (e *excerpt) gather(terms []lp.Term) (sum []lp.Term) {
	for _, t := range terms {
		for _, own := range e.moves[t.Column] {
			sum = append(sum, lp.Term{Column: own.Column, Factor: own.Factor * t.Factor})
		}
	}
	slices.SortStableFunc(sum, func(a, b lp.Term) int { return cmp.Compare(a.Column, b.Column) })
	n := 0
	for _, t := range sum {
		if n > 0 && sum[n-1].Column == t.Column {
			sum[n-1].Factor += t.Factor
		} else {
			sum[n], n = t, n+1
		}
	}
	return slices.DeleteFunc(sum[:n], func(t lp.Term) bool { return t.Factor == 0 })
}

// addRows adds those that read a column which moves, and the limits of the states that follow. Of the latter it takes only the tightest.
func (e *excerpt) addRows() {
	const mostOutside = 40
	var outside []lp.Row
	slack := func(r lp.Row) (least float64) {
		size := 0.0
		for _, t := range r.Terms {
			size += math.Abs(t.Factor) * e.sizes[e.sources[t.Column]]
		}
		return min(r.Upper-r.At(e.origins), r.At(e.origins)-r.Lower) / size
	}
	add := func(r lp.Row, inside bool) {
		value, own := r.At(e.x), lp.Row{Terms: e.gather(r.Terms), Penalty: r.Penalty}
		if own.Penalty == 0 { // what rounding has left of it stays allowed
			value = min(max(value, r.Lower), r.Upper)
		}
		shift := own.At(e.origins) - value
		if own.Lower, own.Upper = r.Lower+shift, r.Upper+shift; inside || len(own.Terms) == 1 {
			e.Rows = append(e.Rows, own)
		} else if len(own.Terms) > 0 && (finite(r.Lower) || finite(r.Upper)) {
			outside = append(outside, own)
		}
	}
	for _, j := range e.moved {
		if c := e.program.Columns[j]; !e.isFree(j) {
			add(lp.Row{Lower: c.Lower, Upper: c.Upper, Terms: []lp.Term{{Column: j, Factor: 1}}}, false)
		}
	}
	touched := e.touched()
	broken := slices.ContainsFunc(touched, func(i int32) bool { return !e.followed[i] && e.breaks(int(i), e.x) })
	for _, i := range touched {
		r := e.rows[i]
		if broken && (e.isSoft(int(i)) && e.program.SharedRow(int(i)) || e.breaks(int(i), e.x)) {
			r.Penalty = e.fines[i]
		}
		if !e.followed[i] {
			add(r, r.Lower == r.Upper || slices.ContainsFunc(r.Terms, func(t lp.Term) bool { return e.isFree(t.Column) }))
		}
	}
	type ranked struct {
		lp.Row
		slack float64
	}
	tightest := make([]ranked, len(outside))
	for i, r := range outside {
		tightest[i] = ranked{r, slack(r)}
	}
	slices.SortStableFunc(tightest, func(a, b ranked) int { return cmp.Compare(a.slack, b.slack) })
	for _, r := range tightest[:min(len(tightest), mostOutside)] {
		e.Rows = append(e.Rows, r.Row)
	}
}

func (e *excerpt) touched() (rows []int32) {
	for _, j := range e.moved {
		rows = append(rows, e.index.rowsOf[j]...)
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

// change is by how much some columns are to move, with the rows that read them.
type change struct {
	columns []int32
	by      []float64
	rows    []int32
}

// improve returns a change of a point that is better within a window, or nil.
func (s *search) improve(ctx context.Context, w window, x []float64) (c *change, work float64) {
	e, step := s.newExcerpt(w, x), 1e-4*s.stageCost
	if w.repairs {
		step = s.stageCost / 30
		if !slices.ContainsFunc(e.Rows, func(r lp.Row) bool { return r.Penalty > 0 }) { // the window before has done so
			return nil, 900 * float64(len(e.moved))
		}
	}
	problem := &e.Problem
	solution := lp.Branch(ctx, problem, lp.Limits{Cutoff: problem.Cost(e.origins) - step, Step: step, Work: w.work})
	if work = solution.Work + 900*float64(len(e.moved)); solution.X == nil {
		return nil, work
	}
	c = &change{columns: e.moved, rows: e.touched()}
	for _, j := range e.moved {
		move := lp.Row{Terms: e.moves[j]}
		c.by = append(c.by, move.At(solution.X)-move.At(e.origins))
	}
	return c, work
}

// apply makes a change, and reports whether that has lowered the cost and kept the limits. Otherwise it leaves the point as it was.
func (s *search) apply(c *change, x []float64) bool {
	fines := func() (sum float64) {
		for _, i := range c.rows {
			if s.breaks(int(i), x) {
				sum += s.fines[i] * s.rows[i].Excess(x)
			}
		}
		return sum
	}
	before, old, rise, within := fines(), make([]float64, len(c.columns)), 0.0, true
	for i, j := range c.columns {
		column, moved := s.program.Columns[j], x[j]+c.by[i]
		old[i], x[j] = x[j], min(max(moved, column.Lower), column.Upper)
		if rise, within = rise+column.Cost*c.by[i], within && math.Abs(moved-x[j]) <= 2e-8*s.sizes[j]; column.Whole {
			x[j] = math.Round(x[j])
		}
	}
	if after := fines(); within && rise+after < before && (after == 0 || before > 0) {
		return true
	}
	for i, j := range c.columns {
		x[j] = old[i]
	}
	return false
}
