package tape

import (
	"math/bits"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// Rows builds sums of matrix rows that follow a tape's code. A product of sparse matrices costs
// little to build that way, where a node for each of its terms would cost more than running it.
type Rows struct {
	// A row has so many pieces, and so many words of marks.
	pieces, words int
	// memory counts the numbers in use. It starts with a piece for each unit vector.
	memory int32
	// parts holds the sums that go to memory, and then those that are stored, for one piece after
	// the other. So each part works within the fastest cache.
	parts []kernel.Chain
	// factors lists the nodes that are factors, and places holds the place of each, by node.
	factors []expr.ID
	places  []int32
	// slots holds, by the number of a piece in memory, where in its part the last term that read it is.
	slots  []int32
	arrays []int
	reach  []Port
	// sorted holds the terms of the sum at hand, by piece.
	sorted [][]kernel.Term

	rows   []Row
	starts []int32
	marks  []uint64
}

// Row is a row in memory. It is nil if it is always zero.
type Row struct {
	// starts holds the place of each piece that is not always zero, and nonzero marks the elements that are not.
	starts  []int32
	nonzero []uint64
}

// Term is a row times a factor: a node or, if Of is set, an element of that row.
type Term struct {
	Row    *Row
	Of     *Row
	Factor expr.ID
	Column int32
}

const (
	// pieceSize is the numbers that a piece takes in memory.
	pieceSize = kernel.Piece * kernel.Abreast
	// zero is a place in memory that holds 0: the second element of the first unit vector.
	zero = kernel.Abreast
)

// NewRows returns a builder for rows whose width is a multiple of four.
func NewRows(width int) *Rows {
	pieces := width / kernel.Piece
	return &Rows{
		pieces: pieces, words: (width + 63) / 64, memory: kernel.Piece * pieceSize,
		parts: make([]kernel.Chain, 2*pieces), sorted: make([][]kernel.Term, pieces),
	}
}

func (r *Rows) newRow() *Row {
	const batch = 64
	if len(r.rows) == 0 {
		r.rows, r.starts, r.marks = make([]Row, batch), make([]int32, batch*r.pieces), make([]uint64, batch*r.words)
	}
	row := &r.rows[0]
	row.starts, row.nonzero = r.starts[:r.pieces], r.marks[:r.words]
	r.rows, r.starts, r.marks = r.rows[1:], r.starts[r.pieces:], r.marks[r.words:]
	return row
}

// Unit returns the row that is 1 in a column, and 0 elsewhere.
func (r *Rows) Unit(column int) *Row {
	row := r.newRow()
	row.starts[column/kernel.Piece], row.nonzero[column/64] = int32(column%kernel.Piece*pieceSize), 1<<(column%64)
	return row
}

// Columns yields those in which a row is not always zero.
func (row *Row) Columns(yield func(int) bool) {
	for i := 0; row != nil && i < len(row.nonzero); i++ {
		for word := row.nonzero[i]; word != 0; word &= word - 1 {
			if !yield(64*i + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

// Sum returns the sum of some terms, none of which has a nil row, or an element as its factor.
func (r *Rows) Sum(terms []Term) *Row {
	switch {
	case len(terms) == 0:
		return nil
	case len(terms) == 1 && terms[0].Of == nil && terms[0].Factor == expr.One:
		return terms[0].Row
	}
	row := r.newRow()
	for _, t := range terms {
		for i, word := range t.Row.nonzero {
			row.nonzero[i] |= word
		}
	}
	for p, terms := range r.sort(terms, r.pieces) {
		if len(terms) > 0 {
			r.add(&r.parts[p], terms, r.memory, 0)
			row.starts[p], r.memory = r.memory, r.memory+pieceSize
		}
	}
	return row
}

// Store writes a sum to a row in each record of an array, in at least so many columns. It leaves alone the pieces that are always zero.
func (r *Rows) Store(terms []Term, array, offset, columns int) {
	output := slices.Index(r.arrays, array)
	if output < 0 {
		output, r.arrays, r.reach = len(r.arrays), append(r.arrays, array), append(r.reach, Port{Array: array})
	}
	r.reach[output].Offset = max(r.reach[output].Offset, offset+r.pieces*kernel.Piece-1)
	for p, terms := range r.sort(terms, (columns+kernel.Piece-1)/kernel.Piece) {
		if len(terms) > 0 {
			r.add(&r.parts[r.pieces+p], terms, int32(offset+p*kernel.Piece), int32(1+output))
		}
	}
}

// sort returns what some terms add to each of the first pieces. It lasts until the next call.
func (r *Rows) sort(terms []Term, pieces int) [][]kernel.Term {
	const firstOfEach = 0x1111111111111111
	sorted := r.sorted[:pieces]
	for p := range sorted {
		sorted[p] = sorted[p][:0]
	}
	for _, t := range terms {
		factor := r.factor(t)
		for i, word := range t.Row.nonzero {
			word |= word >> 2
			for word = (word | word>>1) & firstOfEach; word != 0; word &= word - 1 {
				p := (64*i + bits.TrailingZeros64(word)) / kernel.Piece
				if p >= pieces {
					break
				}
				sorted[p] = append(sorted[p], kernel.Term{Factors: [2]int32{factor, zero}, Row: t.Row.starts[p]})
			}
		}
	}
	return sorted
}

// add appends a sum to a part. It joins the sum before it if that pays, so that the pieces that both read are loaded once.
func (r *Rows) add(c *kernel.Chain, terms []kernel.Term, dst, output int32) {
	if missing := int(r.memory)/pieceSize - len(r.slots); missing > 0 {
		r.slots = append(r.slots, make([]int32, missing+len(r.slots))...)
	}
	if !r.joins(c, terms, output) {
		for i, t := range terms {
			r.slots[t.Row/pieceSize] = int32(len(c.Terms) + i)
		}
		c.Sums = append(c.Sums, kernel.RowSum{Dst: [2]int32{dst, dst}, Terms: int32(len(terms)), Output: output})
		c.Terms = append(c.Terms, terms...)
		return
	}
	last := &c.Sums[len(c.Sums)-1]
	first := len(c.Terms) - int(last.Terms)
	for _, t := range terms {
		if shared := r.find(c, first, t); shared != nil {
			shared.Factors[1] = t.Factors[0]
		} else {
			c.Terms = append(c.Terms, kernel.Term{Factors: [2]int32{zero, t.Factors[0]}, Row: t.Row})
		}
	}
	last.Dst[1], last.Terms = dst, int32(len(c.Terms)-first)
}

// find returns a term of a part, from a first one on, that reads the same piece as t and has no second factor yet.
func (r *Rows) find(c *kernel.Chain, first int, t kernel.Term) *kernel.Term {
	if slot := int(r.slots[t.Row/pieceSize]); slot >= first && slot < len(c.Terms) && c.Terms[slot].Row == t.Row && c.Terms[slot].Factors[1] == zero {
		return &c.Terms[slot]
	}
	return nil
}

// joins reports whether a sum can be made together with the last of a part, and shares enough terms with it.
func (r *Rows) joins(c *kernel.Chain, terms []kernel.Term, output int32) bool {
	if len(c.Sums) == 0 {
		return false
	}
	last, shared := c.Sums[len(c.Sums)-1], 0
	if last.Dst[0] != last.Dst[1] || last.Output != output {
		return false
	}
	for _, t := range terms {
		if output == 0 && t.Row == last.Dst[0] {
			return false
		} else if r.find(c, len(c.Terms)-int(last.Terms), t) != nil {
			shared++
		}
	}
	return 4*shared >= len(terms)+int(last.Terms)
}

// factor returns the place of a term's factor. Those of nodes lie before the memory, and are negative.
func (r *Rows) factor(t Term) int32 {
	if t.Of != nil {
		return t.Of.starts[t.Column/kernel.Piece] + t.Column%kernel.Piece*kernel.Abreast
	}
	if int(t.Factor) >= len(r.places) {
		r.places = append(r.places, make([]int32, 2*int(t.Factor)+1-len(r.places))...)
	}
	if r.places[t.Factor] == 0 {
		r.factors = append(r.factors, t.Factor)
		r.places[t.Factor] = -int32(kernel.Abreast * len(r.factors))
	}
	return r.places[t.Factor]
}

// Compile is [Compile], with the sums.
func (r *Rows) Compile(g *expr.Graph, inputs, outputs []Port) *Tape {
	registers := func(numbers int) int { return (numbers + kernel.Lanes - 1) / kernel.Lanes }
	own := registers(int(r.memory))
	slices.Reverse(r.factors)
	t := compile(g, inputs, outputs, r.factors, registers(kernel.Abreast*len(r.factors))+own)
	c, base := &t.chain, int32((len(t.registers)-own)*kernel.Lanes)
	c.First = base - int32(kernel.Abreast*len(r.factors))
	sums, terms := make([][]kernel.RowSum, len(r.parts)), make([][]kernel.Term, len(r.parts))
	for i, part := range r.parts {
		sums[i], terms[i] = part.Sums, part.Terms
	}
	c.Sums, c.Terms = slices.Concat(sums...), slices.Concat(terms...)
	for i, term := range c.Terms {
		c.Terms[i] = kernel.Term{Factors: [2]int32{base + term.Factors[0], base + term.Factors[1]}, Row: base + term.Row}
	}
	for i, sum := range c.Sums {
		if sum.Output == 0 {
			c.Sums[i].Dst = [2]int32{base + sum.Dst[0], base + sum.Dst[1]}
		}
	}
	for j := range kernel.Piece {
		for k := range kernel.Abreast {
			place := int(base) + j*pieceSize + j*kernel.Abreast + k
			t.registers[place/kernel.Lanes][place%kernel.Lanes] = 1
		}
	}
	for _, p := range r.reach {
		t.reaches(p.Array, p.Offset)
	}
	t.chained = r.arrays
	return t
}
