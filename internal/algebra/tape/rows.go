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
	// A row has width numbers, in pieces of a given length.
	width, piece int
	// memory counts the numbers in use. It starts with a piece for each unit vector.
	memory int32
	// parts holds the sums that go to memory, and then those that are stored, for one piece after
	// the other. So each part works within the fastest cache.
	parts []kernel.Chain
	// factors lists the nodes that are factors, and places holds the place of each, by node.
	factors []expr.ID
	places  []int32
	// slots holds, by the place of a piece over four, where in its part the last term that read it is.
	slots  []int32
	arrays []int
	reach  []Port
}

// Row is a row in memory. It is nil if it is always zero.
type Row struct {
	// pieces holds the place of each, or none if it is always zero, and nonzero marks the elements that are not.
	pieces  []int32
	nonzero []uint64
}

// Term is a row times a factor: a node or, if Of is set, an element of that row.
type Term struct {
	Row    *Row
	Factor expr.ID
	Of     *Row
	Column int
}

// NewRows returns a builder for rows whose width is a multiple of four.
func NewRows(width int) *Rows {
	vectors := width / 4
	pieces := (vectors + kernel.MostVectors - 1) / kernel.MostVectors
	piece := 4 * ((vectors + pieces - 1) / pieces)
	return &Rows{width: width, piece: piece, memory: int32(piece * piece), parts: make([]kernel.Chain, 2*pieces)}
}

func (r *Rows) newRow() *Row {
	return &Row{pieces: slices.Repeat([]int32{none}, (r.width+r.piece-1)/r.piece), nonzero: make([]uint64, (r.width+63)/64)}
}

// Unit returns the row that is 1 in a column, and 0 elsewhere.
func (r *Rows) Unit(column int) *Row {
	row := r.newRow()
	row.pieces[column/r.piece], row.nonzero[column/64] = int32(column%r.piece*r.piece), 1<<(column%64)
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
	for p := range row.pieces {
		if length := min(r.piece, r.width-p*r.piece); r.add(terms, p, kernel.RowSum{Dst: [2]int32{r.memory, r.memory}, Vectors: uint8(length / 4)}) {
			row.pieces[p], r.memory = r.memory, r.memory+int32(length)
		}
	}
	return row
}

// Store writes a sum to a row in each record of an array, in at least so many columns. It leaves alone the pieces that are always zero.
func (r *Rows) Store(terms []Term, array, offset, columns int) {
	if !slices.Contains(r.arrays, array) {
		r.arrays = append(r.arrays, array)
	}
	columns = (columns + 3) &^ 3
	r.reach = append(r.reach, Port{Array: array, Offset: offset + r.width - 1})
	for p := 0; p*r.piece < columns; p++ {
		dst := int32(offset + p*r.piece)
		r.add(terms, p, kernel.RowSum{Dst: [2]int32{dst, dst}, Output: uint8(1 + slices.Index(r.arrays, array)), Vectors: uint8(min(r.piece, columns-p*r.piece) / 4)})
	}
}

// zero is a place in memory that holds 0: the second element of the first unit vector.
const zero = 1

// add appends the sum of one piece of the terms, unless that is always zero. It joins the sum before
// it if that is alone, so that the pieces that both read are loaded once.
func (r *Rows) add(terms []Term, piece int, sum kernel.RowSum) bool {
	c := &r.parts[piece+min(1, int(sum.Output))*len(r.parts)/2]
	first, half := len(c.Terms), 0
	if n := len(c.Sums) - 1; n >= 0 && joins(c.Sums[n], sum, terms, piece) {
		first, half = first-int(c.Sums[n].Terms), 1
	}
	if missing := int(r.memory)/4 - len(r.slots); missing > 0 {
		r.slots = append(r.slots, make([]int32, missing)...)
	}
	found := false
	for _, t := range terms {
		place := t.Row.pieces[piece]
		if place == none {
			continue
		}
		slot := int(r.slots[place/4])
		if slot < first || slot >= len(c.Terms) || c.Terms[slot].Row != place || c.Terms[slot].Factors[half] != zero {
			slot, c.Terms = len(c.Terms), append(c.Terms, kernel.Term{Factors: [2]int32{zero, zero}, Row: place})
		}
		c.Terms[slot].Factors[half], r.slots[place/4], found = r.factor(t), int32(slot), true
	}
	if found && half == 0 {
		c.Sums = append(c.Sums, sum)
	}
	if found {
		last := &c.Sums[len(c.Sums)-1]
		last.Dst[1], last.Terms, last.Vectors = sum.Dst[0], int32(len(c.Terms)-first), max(last.Vectors, sum.Vectors)
	}
	return found
}

// joins reports whether a sum can be made together with the one before it.
func joins(before, sum kernel.RowSum, terms []Term, piece int) bool {
	return before.Dst[0] == before.Dst[1] && before.Output == sum.Output &&
		(sum.Output != 0 || !slices.ContainsFunc(terms, func(t Term) bool { return t.Row.pieces[piece] == before.Dst[0] }))
}

// factor returns the place of a term's factor. Those of nodes lie before the memory, and are negative.
func (r *Rows) factor(t Term) int32 {
	if t.Of != nil {
		return t.Of.pieces[t.Column/r.piece] + int32(t.Column%r.piece)
	}
	if int(t.Factor) >= len(r.places) {
		r.places = append(r.places, make([]int32, 2*int(t.Factor)+1-len(r.places))...)
	}
	if r.places[t.Factor] == 0 {
		r.factors = append(r.factors, t.Factor)
		r.places[t.Factor] = -int32(len(r.factors))
	}
	return r.places[t.Factor]
}

// Compile is [Compile], with the sums.
func (r *Rows) Compile(g *expr.Graph, inputs, outputs []Port) *Tape {
	registers := func(numbers int) int { return (numbers + kernel.Lanes - 1) / kernel.Lanes }
	own := registers(int(r.memory))
	t, nodes := compile(g, inputs, outputs, r.factors, registers(len(r.factors))+own)
	c, base := &t.chain, int32((len(t.registers)-own)*kernel.Lanes)
	for _, id := range slices.Backward(r.factors) {
		c.Gather = append(c.Gather, nodes[id].register)
	}
	sums, terms := make([][]kernel.RowSum, len(r.parts)), make([][]kernel.Term, len(r.parts))
	for i, part := range r.parts {
		sums[i], terms[i] = part.Sums, part.Terms
	}
	c.First, c.Sums, c.Terms = base-int32(len(c.Gather)), slices.Concat(sums...), slices.Concat(terms...)
	for i, term := range c.Terms {
		c.Terms[i] = kernel.Term{Factors: [2]int32{base + term.Factors[0], base + term.Factors[1]}, Row: base + term.Row}
	}
	for i, sum := range c.Sums {
		if sum.Output == 0 {
			c.Sums[i].Dst = [2]int32{base + sum.Dst[0], base + sum.Dst[1]}
		}
	}
	for j := range r.piece {
		place := int(base) + j*r.piece + j
		t.registers[place/kernel.Lanes][place%kernel.Lanes] = 1
	}
	for _, p := range r.reach {
		t.reaches(p.Array, p.Offset)
	}
	t.chained = r.arrays
	return t
}
