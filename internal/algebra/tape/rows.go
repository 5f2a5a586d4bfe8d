package tape

import (
	"math/bits"
	"slices"
	"sync"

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
	// wanted lists the sums.
	wanted []wanted
	// factors lists the nodes that are factors, and places holds, by node, 1 + its index there.
	factors []expr.ID
	places  []int32
	arrays  []int
	reach   []Port

	rows   []Row
	starts []int32
	marks  []uint64
}

// wanted is a sum that goes to a row in memory or, if that is nil, to the first pieces at an offset of an output.
type wanted struct {
	terms                  []Term
	row                    *Row
	output, offset, pieces int32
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

// pieceSize is the numbers that a piece takes in memory.
const pieceSize = kernel.Piece * kernel.Abreast

// NewRows returns a builder for rows whose width is a multiple of four.
func NewRows(width int) *Rows {
	return &Rows{pieces: width / kernel.Piece, words: (width + 63) / 64, memory: kernel.Piece * pieceSize}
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

// eachPiece yields those that are not always zero.
func (row *Row) eachPiece(yield func(int) bool) {
	const firstOfEach = 0x1111111111111111
	for i, word := range row.nonzero {
		word |= word >> 2
		for word = (word | word>>1) & firstOfEach; word != 0; word &= word - 1 {
			if !yield((64*i + bits.TrailingZeros64(word)) / kernel.Piece) {
				return
			}
		}
	}
}

// Sum returns the sum of some terms, none of which has a nil row, or an element as its factor. Like Store, it keeps the terms.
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
	for p := range row.eachPiece {
		row.starts[p], r.memory = r.memory, r.memory+pieceSize
	}
	r.want(wanted{terms: terms, row: row, pieces: int32(r.pieces)})
	return row
}

// Store writes a sum to a row in each record of an array, in at least so many columns. It leaves alone the pieces that are always zero.
func (r *Rows) Store(terms []Term, array, offset, columns int) {
	output := slices.Index(r.arrays, array)
	if output < 0 {
		output, r.arrays, r.reach = len(r.arrays), append(r.arrays, array), append(r.reach, Port{Array: array})
	}
	r.reach[output].Offset = max(r.reach[output].Offset, offset+r.pieces*kernel.Piece-1)
	r.want(wanted{terms: terms, output: int32(1 + output), offset: int32(offset), pieces: int32(columns+kernel.Piece-1) / kernel.Piece})
}

// want lists a sum, and the nodes that are its factors.
func (r *Rows) want(w wanted) {
	r.wanted = append(r.wanted, w)
	for _, t := range w.terms {
		if int(t.Factor) >= len(r.places) {
			r.places = append(r.places, make([]int32, 2*int(t.Factor)+1-len(r.places))...)
		}
		if t.Of == nil && r.places[t.Factor] == 0 {
			r.factors = append(r.factors, t.Factor)
			r.places[t.Factor] = int32(len(r.factors))
		}
	}
}

// Compile is [Compile], with the sums. With more than one worker, it compiles those and the code side by side.
func (r *Rows) Compile(g *expr.Graph, inputs, outputs []Port, workers int) *Tape {
	s := &sums{outputs: r.arrays, memory: make([][]float64, 1), size: kernel.Abreast*len(r.factors) + int(r.memory)}
	var other sync.WaitGroup
	if link := func() { s.Chain = r.link() }; workers > 1 {
		other.Go(link)
	} else {
		link()
	}
	t, multiples := compile(g, inputs, outputs, r.factors)
	other.Wait()
	for _, p := range r.reach {
		t.reaches(p.Array, p.Offset)
	}
	t.sums, t.Workers, s.multiples = s, workers, multiples
	return t
}
