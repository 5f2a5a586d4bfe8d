package shooting

import (
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// For many unknowns, the derivatives of a step are not written out as expressions. The tape finds
// only the sparse Jacobian F and the weighted Hessian H of the rates at each slope. Sums of
// whole rows then carry the sensitivities S of the slopes along, as F S, and add up S' H S.

// chains reports whether that is the quicker way. Up to a middling size, written-out
// derivatives run a little faster, which pays for building them if they run often.
func (s *stages) chains(scheme Scheme) bool {
	const small, middling, manyStages = 12, 20, 150
	size := s.shape.NodeSize()
	return size >= small && (size > middling || s.shape.Stages < manyStages && !s.movable) && !scheme.Tableau.Implicit()
}

// chain builds those sums. One that is short, or is read once, is kept as its terms.
type chain struct {
	g     *expr.Graph
	rows  *tape.Rows
	units []*tape.Row
	// ends holds the derivatives of the states and the integrals so far.
	ends, hessian [][]tape.Term
}

func (s *stages) compileChained() *tape.Tape {
	g, n, size, width := s.g, s.shape.States, s.shape.NodeSize(), s.shape.Width()
	s.linearizeSlopes()
	own := expr.Matrix(size, size)
	gradient := s.gradientPorts(own)

	c := &chain{g: g, rows: tape.NewRows(width), ends: make([][]tape.Term, len(s.rates)), hessian: make([][]tape.Term, size)}
	for j := range size {
		if c.units = append(c.units, c.rows.Unit(1+j)); j < n {
			c.ends[j] = once(c.units[j])
		}
	}
	for _, st := range s.steps {
		c.advance(st)
	}
	unit := func(j int) *tape.Row { return c.units[j] }
	for r, row := range g.Jacobian(s.changes, s.z) {
		c.ends[r] = append(c.ends[r], product(row, unit)...)
	}
	for r, terms := range c.ends {
		if r == n {
			c.rows.Store(terms, arrayCostRow, 0, width)
			continue
		} else if r > n {
			r += len(s.paths) - 1
		}
		c.rows.Store(terms, arrayJacobian, r*width, width)
		for _, term := range terms {
			for column := range term.Row.Columns {
				s.pattern[r*width+column] = true
			}
		}
	}
	for i, terms := range c.hessian {
		c.rows.Store(append(terms, product(own[i], unit)...), arrayHessian, i*width, i+2)
	}
	paths := s.matrixPorts(append(make([][]expr.ID, n), g.Jacobian(s.paths, s.z)...), arrayJacobian)
	return c.rows.Compile(g, s.inputs, append(gradient, paths...), s.workers)
}

// linearizeSlopes integrates, and gives each slope its Jacobian. The template of their curvature is made meanwhile, in a graph of its own.
func (s *stages) linearizeSlopes() {
	var other sync.WaitGroup
	var curved *expr.Template
	if len(s.g.Funcs()) == 0 {
		g := s.g.Clone()
		if bend := func() { curved = s.weighted(g, true) }; s.workers > 1 {
			other.Go(bend)
		} else {
			bend()
		}
	}
	s.g.Grow(growth * s.g.Len())
	integrate(s.steps, false)
	for _, st := range s.steps {
		for i, at := range st.slopes {
			_, st.slopes[i].jacobian = st.forward(at, true)
		}
	}
	other.Wait()
	s.templates[3] = curved
}

// advance carries the derivatives through one step, and adds its curvature.
func (c *chain) advance(st *step) {
	for r, terms := range c.ends[:st.n] {
		c.ends[r] = once(c.rows.Sum(terms))
	}
	start, k := slices.Clone(c.ends[:st.n]), make([][][]tape.Term, len(st.slopes))
	for i, at := range st.slopes {
		known := slices.Clone(c.units)
		clear(known[:st.n])
		sensitivity := func(r int) *tape.Row {
			if known[r] == nil {
				terms := slices.Clip(start[r])
				for j := range i {
					terms = c.addScaled(terms, st.coefficient(i, j), k[j][r])
				}
				known[r] = c.rows.Sum(terms)
			}
			return known[r]
		}
		jacobian := at.jacobian
		for r := range st.n { // rows that are made in turn are alike, and share their loads
			reads := func(row []expr.ID) bool { return row[r] != expr.Zero }
			if slices.ContainsFunc(jacobian, reads) {
				sensitivity(r)
			}
		}
		for r, row := range jacobian {
			terms := product(row, sensitivity)
			if len(terms) > 2 && r < st.n && i < len(k)-1 {
				terms = once(c.rows.Sum(terms))
			}
			k[i], c.ends[r] = append(k[i], terms), c.addScaled(slices.Clip(c.ends[r]), st.length*st.tab.B[i], terms)
		}
		c.bend(at.curvature, sensitivity)
	}
}

// bend adds S' H S, given the lower triangle of H.
func (c *chain) bend(h [][]expr.ID, sensitivity func(r int) *tape.Row) {
	whole := make([]expr.ID, len(h))
	for r := range h {
		for j := range whole {
			whole[j] = h[max(r, j)][min(r, j)]
		}
		terms := product(whole, sensitivity)
		if terms == nil {
			continue
		} else if sensitivity(r) == c.units[r] {
			c.hessian[r] = append(c.hessian[r], terms...)
			continue
		}
		row := c.rows.Sum(terms)
		for column := range sensitivity(r).Columns {
			c.hessian[column-1] = append(c.hessian[column-1], tape.Term{Row: row, Of: sensitivity(r), Column: int32(column)})
		}
	}
}

func (c *chain) addScaled(sum []tape.Term, factor float64, terms []tape.Term) []tape.Term {
	for i := 0; i < len(terms) && factor != 0; i++ {
		sum = append(sum, tape.Term{Row: terms[i].Row, Factor: c.g.Scale(factor, terms[i].Factor)})
	}
	return sum
}

// product returns the terms of a sparse vector times a matrix.
func product(factors []expr.ID, row func(j int) *tape.Row) (terms []tape.Term) {
	for j, factor := range factors {
		if factor != expr.Zero {
			terms = append(terms, tape.Term{Row: row(j), Factor: factor})
		}
	}
	return terms
}

func once(row *tape.Row) []tape.Term { return []tape.Term{{Row: row, Factor: expr.One}} }
