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
	memory  int32
	chain   kernel.Chain
	factors []int32 // the terms whose factors are still nodes
	arrays  []int
	reach   []Port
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
	return &Rows{width: width, piece: piece, memory: int32(piece * piece)}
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

// Sum returns the sum of some terms, none of whose rows is nil.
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
		if length := min(r.piece, r.width-p*r.piece); r.add(terms, p, kernel.RowSum{Dst: r.memory, Vectors: uint8(length / 4)}) {
			row.pieces[p], r.memory = r.memory, r.memory+int32(length)
		}
	}
	return row
}

// Store writes at least so many columns of a sum to each record of an array. It leaves alone the pieces that are always zero.
func (r *Rows) Store(terms []Term, array, offset, columns int) {
	if !slices.Contains(r.arrays, array) {
		r.arrays = append(r.arrays, array)
	}
	columns = (columns + 3) &^ 3
	r.reach = append(r.reach, Port{Array: array, Offset: offset + columns - 1})
	for p := 0; p*r.piece < columns; p++ {
		r.add(terms, p, kernel.RowSum{Dst: int32(offset + p*r.piece), Output: uint8(1 + slices.Index(r.arrays, array)), Vectors: uint8(min(r.piece, columns-p*r.piece) / 4)})
	}
}

// add appends the sum of one piece of the terms, unless that is always zero.
func (r *Rows) add(terms []Term, piece int, sum kernel.RowSum) bool {
	c := &r.chain
	for _, t := range terms {
		if place := t.Row.pieces[piece]; place != none && t.Of == nil {
			r.factors = append(r.factors, int32(len(c.Terms)))
			c.Terms, sum.Laned = append(c.Terms, kernel.Term{Factor: int32(t.Factor), Row: place}), sum.Laned+1
		}
	}
	for _, t := range terms {
		if place := t.Row.pieces[piece]; place != none && t.Of != nil {
			c.Terms, sum.Own = append(c.Terms, kernel.Term{Factor: t.Of.pieces[t.Column/r.piece] + int32(t.Column%r.piece), Row: place}), sum.Own+1
		}
	}
	if sum.Laned+sum.Own > 0 {
		c.Sums = append(c.Sums, sum)
	}
	return sum.Laned+sum.Own > 0
}

// Compile is [Compile], with the sums. It uses up the builder.
func (r *Rows) Compile(g *expr.Graph, inputs, outputs []Port) *Tape {
	c, kept := &r.chain, make([]expr.ID, len(r.factors))
	for i, term := range r.factors {
		kept[i] = expr.ID(c.Terms[term].Factor)
	}
	spare := (int(r.memory) + kernel.Lanes - 1) / kernel.Lanes
	t, nodes := compile(g, inputs, outputs, kept, spare)
	base := int32((len(t.registers) - spare) * kernel.Lanes)
	for i := range c.Terms {
		c.Terms[i].Factor += base
		c.Terms[i].Row += base
	}
	for i, term := range r.factors {
		c.Terms[term].Factor = nodes[kept[i]].register * kernel.Lanes
	}
	for i, sum := range c.Sums {
		if sum.Output == 0 {
			c.Sums[i].Dst += base
		}
	}
	for j := range r.piece {
		place := int(base) + j*r.piece + j
		t.registers[place/kernel.Lanes][place%kernel.Lanes] = 1
	}
	for _, p := range r.reach {
		t.reaches(p.Array, p.Offset)
	}
	t.chain, t.chained = *c, r.arrays
	return t
}
