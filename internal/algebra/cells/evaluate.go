package cells

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// This file evaluates formulas on the cell at hand.

// memory holds the values of the nodes, each for as long as it is valid.
type memory struct {
	entries []entry
	// An entry holds for the cell at hand, for the data at hand, or always. The first two count up.
	cell, data, clock uint32
	chosen            []choice
	forms             []Form
	numbers           []float64
}

type entry struct {
	valid uint32
	// form is a place among the forms, or -1 if the node is a number that the data settle.
	form        int32
	value, size float64
}

type choice struct {
	node  expr.ID
	value float64
}

const always = math.MaxUint32

func newMemory(g *expr.Graph) memory {
	return memory{entries: make([]entry, g.Len()), data: 1, clock: 1}
}

// Reset forgets the data and the choices.
func (s *Splitter) Reset() {
	if s.clock > always/2 {
		clear(s.entries)
		s.clock = 0
	}
	s.clock++
	s.data, s.chosen = s.clock, s.chosen[:0]
}

// Give gives a variable of the graph a value that is known exactly, as the time is.
func (s *Splitter) Give(node expr.ID, value float64) {
	s.entries[node] = entry{s.data, -1, value, number(value).Size}
}

// Choose gives one a value that may change without a Reset. A formula of it that misses an edge by rounding is on that edge.
func (s *Splitter) Choose(node expr.ID, value float64) {
	for i := range s.chosen {
		if s.chosen[i].node == node {
			s.chosen[i].value = value
			return
		}
	}
	s.chosen = append(s.chosen, choice{node, value})
}

func (s *Splitter) forget() {
	s.clock++
	s.cell, s.forms, s.numbers = s.clock, s.forms[:0], s.numbers[:0]
	for _, c := range s.chosen {
		s.keep(c.node, number(c.value), s.cell)
	}
}

func (s *Splitter) keep(id expr.ID, f Form, valid uint32) {
	s.entries[id], s.forms = entry{valid: valid, form: int32(len(s.forms))}, append(s.forms, f)
}

func (s *Splitter) terms() []float64 {
	n, width := len(s.numbers), len(s.Variables)
	if n+width > cap(s.numbers) {
		s.numbers, n = make([]float64, 0, 2*cap(s.numbers)+64*width), 0
	}
	s.numbers = s.numbers[:n+width]
	clear(s.numbers[n:])
	return s.numbers[n : n+width : n+width]
}

func number(v float64) Form {
	if v-v != 0 {
		return Form{Constant: v}
	}
	return Form{Constant: v, Size: math.Abs(v)}
}

// Sum returns a + factor * b.
func (s *Splitter) Sum(a Form, factor float64, b Form) Form {
	f := Form{a.Terms, a.Constant + factor*b.Constant, a.Size + math.Abs(factor)*b.Size}
	if b.Terms == nil || factor == 0 {
		return f
	}
	terms, varies := s.terms(), false
	for j, term := range b.Terms {
		terms[j] = piecewise.Sum(a.Term(j), factor*term)
		varies = varies || terms[j] != 0
	}
	if f.Terms = nil; varies {
		f.Terms = terms
	}
	return f
}

// Form returns a formula on the cell at hand, which it may split further.
func (s *Splitter) Form(id expr.ID) Form {
	f, _ := s.evaluate(id)
	finite := f.Constant-f.Constant == 0
	for _, a := range f.Terms {
		finite = finite && a-a == 0
	}
	s.empty = s.empty || !finite
	return f
}

// evaluate also reports whether the data settle the value.
func (s *Splitter) evaluate(id expr.ID) (f Form, settled bool) {
	switch e := s.entries[id]; e.valid {
	case s.cell:
		return s.forms[e.form], false
	case s.data, always:
		return Form{Constant: e.value, Size: e.size}, true
	}
	n := s.graph.Node(id)
	if n.Op.Arity() == 0 {
		v := s.graph.Current(id)
		s.entries[id] = entry{always, -1, v, number(v).Size}
		return number(v), true
	}
	if f, settled = s.operate(n); settled {
		s.entries[id] = entry{s.data, -1, f.Constant, f.Size}
	} else {
		s.keep(id, f, s.cell)
	}
	return f, settled
}

func (s *Splitter) operate(n expr.Node) (Form, bool) {
	a, settled := s.evaluate(n.A)
	if n.Op == expr.If || n.Op == expr.And || n.Op == expr.Or {
		taken := n.B
		switch {
		case a.Constant != 0 && a.Constant != 1:
			return number(math.NaN()), settled
		case n.Op == expr.If && a.Constant == 0:
			taken = n.C
		case n.Op == expr.And && a.Constant == 0, n.Op == expr.Or && a.Constant == 1:
			return a, settled
		}
		f, also := s.evaluate(taken)
		return f, settled && also
	}
	var b Form
	if n.Op.Arity() == 2 {
		var also bool
		b, also = s.evaluate(n.B)
		settled = settled && also
	}
	// A jump of the data alone is taken to the bit, unless they have been through a computation that the formula does not show.
	plain := !n.Op.Jumps() || n.Op == expr.Held || settled && !s.Derived || math.IsNaN(a.Constant+b.Constant)
	if s.empty || a.Terms == nil && b.Terms == nil && plain {
		return s.compute(n, a, b), settled
	}
	return s.split(n, a, b), settled
}

// compute operates on numbers.
func (s *Splitter) compute(n expr.Node, a, b Form) Form {
	f := number(s.apply(n, a.Constant, b.Constant))
	switch n.Op {
	case expr.Add, expr.Sub:
		f.Size = a.Size + b.Size
	case expr.Neg, expr.Abs, expr.Min, expr.Max:
		f.Size = max(f.Size, a.Size*truth(f.Constant == a.Constant || n.Op.Arity() == 1), b.Size*truth(f.Constant == b.Constant))
	case expr.Mul:
		f.Size = max(a.Size*math.Abs(b.Constant), b.Size*math.Abs(a.Constant))
	case expr.Div:
		f.Size = a.Size / math.Abs(b.Constant)
	}
	return f
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (s *Splitter) apply(n expr.Node, a, b float64) float64 {
	if n.Op.LooksUp() {
		return s.graph.Lookup(n).At(a, b)
	}
	return n.Op.Apply(a, b, 0)
}

func (s *Splitter) split(n expr.Node, a, b Form) Form {
	switch op := n.Op; {
	case op == expr.Add || op == expr.Sub:
		return s.Sum(a, op.Apply(0, 1, 0), b)
	case op == expr.Neg:
		return s.Sum(Form{}, -1, a)
	case op == expr.Mul && a.Terms == nil:
		return s.Sum(Form{}, a.Constant, b)
	case op == expr.Mul && b.Terms == nil:
		return s.Sum(Form{}, b.Constant, a)
	case op == expr.Div && b.Terms == nil:
		return s.Sum(Form{}, 1/b.Constant, a)
	case op == expr.Abs:
		return s.fold(a)
	case op == expr.Min || op == expr.Max:
		if s.isLower(a, b) == (op == expr.Min) {
			return a
		}
		return b
	case op == expr.Less || op == expr.LessEq:
		return number(truth(s.isBelow(a, b, op == expr.Less)))
	case op.Jumps() && op != expr.Held:
		return number(s.stair(op, a))
	case op == expr.Spline && s.graph.Lookup(n).Table.Degree == 1 && (a.Terms == nil || b.Terms == nil):
		return s.segment(s.graph.Lookup(n), a, b)
	}
	return s.tangent(n, a, b)
}

// fold picks a side of an absolute value.
func (s *Splitter) fold(f Form) Form {
	if s.isLower(f, Form{}) {
		f = s.Sum(Form{}, -1, f)
	}
	if !s.Blunt || f.Constant == 0 {
		return f
	}
	computed := s.Derived
	for j, a := range f.Terms {
		computed = computed || a != 0 && !s.Variables[j].Exact
	}
	if computed {
		s.add(Wall{Form: s.Sum(number(s.hair(f)), -1, f)})
	}
	return f
}

// stair picks a level of a floor, a ceiling, a rounding or a sign.
func (s *Splitter) stair(op expr.Op, f Form) float64 {
	lo, hi := s.bounds(f)
	room := 2*s.hair(f) + s.Doubt*s.size(f)
	return s.level(f, op.Apply(lo-room, 0, 0), op.Apply(hi+room, 0, 0), func(i float64) (float64, bool) {
		switch op {
		case expr.Floor:
			return i, true
		case expr.Ceil:
			return i - 1, false
		case expr.Round:
			return i - 0.5, i > 0
		}
		return 0, i == 0
	})
}

// segment picks one of those of a linear table, of which one argument is a number.
func (s *Splitter) segment(l expr.Lookup, a, b Form) Form {
	axis, moving, at := 0, a, [2]float64{a.Constant, b.Constant}
	if a.Terms == nil {
		axis, moving = 1, b
	}
	points := l.Table.At[axis]
	first, last := 0, len(points)-2
	for first < last {
		if middle := (first + last + 1) / 2; s.isLower(moving, number(points[middle])) {
			last = middle - 1
		} else {
			first = middle
		}
	}
	at[axis] = points[first+1]
	end := l.At(at[0], at[1])
	at[axis] = points[first]
	start := l.At(at[0], at[1])
	return s.Sum(number(start), (end-start)/(points[first+1]-points[first]), s.Sum(moving, -1, number(points[first])))
}

// tangent is that of a smooth operation in the middle of the box.
func (s *Splitter) tangent(n expr.Node, a, b Form) Form {
	centre := s.terms()
	for j, span := range s.Box {
		centre[j] = (span.Lo + span.Hi) / 2
	}
	at := [2]float64{a.At(centre), b.At(centre)}
	f := number(s.apply(n, at[0], at[1]))
	for i, operand := range [2]Form{a, b} {
		if operand.Terms == nil {
			continue
		}
		slope := at[1-i]
		if n.Op != expr.Mul {
			step, up, down := 1e-6*max(math.Abs(at[i]), 1e-3*s.size(operand)), at, at
			up[i], down[i] = at[i]+step, at[i]-step
			slope = (s.apply(n, up[0], up[1]) - s.apply(n, down[0], down[1])) / (2 * step)
		}
		f = s.Sum(f, slope, s.Sum(operand, -1, number(at[i])))
	}
	return f
}
