package tape

import (
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// linker turns sums of rows into sums of their pieces.
type linker struct {
	// parts holds the sums that go to memory, and then those that are stored, for one piece after
	// the other. So each part works within the fastest cache.
	parts []kernel.Chain
	// sorted holds the terms of the sum at hand, by piece.
	sorted [][]kernel.Term
	// slots holds, by the number of a piece in memory, where in its part the last term that read it is.
	slots []int32
	// base is the place of the unit vectors, and zero that of the second element of the first.
	base, zero int32
}

var linkers = sync.Pool{New: func() any { return new(linker) }}

func (r *Rows) link() kernel.Chain {
	l := linkers.Get().(*linker)
	defer linkers.Put(l)
	l.base = int32(kernel.Abreast * len(r.factors))
	l.zero, l.slots = l.base+kernel.Abreast, append(l.slots[:0], make([]int32, (l.base+r.memory)/pieceSize+1)...)
	l.parts, l.sorted = slices.Grow(l.parts[:0], 2*r.pieces)[:2*r.pieces], slices.Grow(l.sorted[:0], r.pieces)[:r.pieces]
	for i, part := range l.parts {
		l.parts[i] = kernel.Chain{Sums: part.Sums[:0], Terms: part.Terms[:0]}
	}
	for _, w := range r.wanted {
		for p, terms := range l.sort(w, r.places) {
			if len(terms) > 0 && w.row != nil {
				l.add(&l.parts[p], terms, l.base+w.row.starts[p], 0)
			} else if len(terms) > 0 {
				l.add(&l.parts[r.pieces+p], terms, w.offset+int32(p*kernel.Piece), w.output)
			}
		}
	}
	sums, terms := make([][]kernel.RowSum, len(l.parts)), make([][]kernel.Term, len(l.parts))
	for i, part := range l.parts {
		sums[i], terms[i] = part.Sums, part.Terms
	}
	return kernel.Chain{Sums: slices.Concat(sums...), Terms: slices.Concat(terms...)}
}

// sort returns what the terms of a sum add to each of its pieces, given the places of the nodes. It lasts until the next call.
func (l *linker) sort(w wanted, places []int32) [][]kernel.Term {
	sorted := l.sorted[:w.pieces]
	for p := range sorted {
		sorted[p] = sorted[p][:0]
	}
	for _, t := range w.terms {
		factor := kernel.Abreast * (places[t.Factor] - 1)
		if t.Of != nil {
			factor = l.base + t.Of.starts[t.Column/kernel.Piece] + t.Column%kernel.Piece*kernel.Abreast
		}
		for p := range t.Row.eachPiece {
			if p >= len(sorted) {
				break
			}
			sorted[p] = append(sorted[p], kernel.Term{Factors: [2]int32{factor, l.zero}, Row: l.base + t.Row.starts[p]})
		}
	}
	return sorted
}

// add appends a sum to a part. It joins the sum before it if that pays, so that the pieces that both read are loaded once.
func (l *linker) add(c *kernel.Chain, terms []kernel.Term, dst, output int32) {
	if !l.joins(c, terms, output) {
		for i, t := range terms {
			l.slots[t.Row/pieceSize] = int32(len(c.Terms) + i)
		}
		c.Sums = append(c.Sums, kernel.RowSum{Dst: [2]int32{dst, dst}, Terms: int32(len(terms)), Output: output})
		c.Terms = append(c.Terms, terms...)
		return
	}
	last := &c.Sums[len(c.Sums)-1]
	first := len(c.Terms) - int(last.Terms)
	for _, t := range terms {
		if shared := l.find(c, first, t); shared != nil {
			shared.Factors[1] = t.Factors[0]
		} else {
			c.Terms = append(c.Terms, kernel.Term{Factors: [2]int32{l.zero, t.Factors[0]}, Row: t.Row})
		}
	}
	last.Dst[1], last.Terms = dst, int32(len(c.Terms)-first)
}

// find returns a term of a part, from a first one on, that reads the same piece as t and has no second factor yet.
func (l *linker) find(c *kernel.Chain, first int, t kernel.Term) *kernel.Term {
	if slot := int(l.slots[t.Row/pieceSize]); slot >= first && slot < len(c.Terms) && c.Terms[slot].Row == t.Row && c.Terms[slot].Factors[1] == l.zero {
		return &c.Terms[slot]
	}
	return nil
}

// joins reports whether a sum can be made together with the last of a part, and shares enough terms with it.
func (l *linker) joins(c *kernel.Chain, terms []kernel.Term, output int32) bool {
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
		} else if l.find(c, len(c.Terms)-int(last.Terms), t) != nil {
			shared++
		}
	}
	return 4*shared >= len(terms)+int(last.Terms)
}
