package kernel

// products lists the matrix products of one stage of a backward sweep, in blocks that leave out the zeros of the Jacobian.
// Every place is in bytes.
type products struct {
	// ahead makes the Work rows of the states from the next factor, square the factor from all the Work rows,
	// and laws takes the controls out of the rows of the states.
	ahead, square, laws []block
	// columns has a block for each vector of a row, whose terms are the rows in which that is not always zero.
	columns []block
	// terms holds lists of matrix rows, by their places.
	terms []int32
}

// block sets one vector in each of some rows to that of another matrix plus A'B, over the listed rows of A and B.
type block struct {
	// Dst is the place of the first vector, A that of the first column of A, and B that of the vector in a row of B.
	Dst, A, B    int32
	First, Terms int32
	Rows         int32
	// Early is the range of the stage before that the block asks the memory for.
	Early [2]int32
}

// ownCache is the bytes that stay in the cache of one core. Beyond it they come from further away, or from the core that made them.
const ownCache = 512 << 10

// mostRows is as many sums as fit in the processor's registers.
const mostRows = 14

// Plan readies a sweep for its sizes and arrays. Pattern marks the elements of a stage's Jacobian that are not always zero; nil stands for all.
func (s *Sweep) Plan(pattern []bool) {
	p, n, w := &s.products, s.States, s.Width
	p.ahead, p.square, p.laws, p.columns, p.terms = p.ahead[:0], p.square[:0], p.laws[:0], p.columns[:0], p.terms[:0]
	for r := range s.Size - n {
		p.terms = append(p.terms, int32(8*r*w))
	}
	controls := len(p.terms)
	for column := 0; column <= s.Size; column += 4 {
		first, defects := len(p.terms), 0
		for r := range s.Rows {
			if at := r*w + column; column == 0 || pattern == nil || pattern[at] || pattern[at+1] || pattern[at+2] || pattern[at+3] {
				if p.terms = append(p.terms, int32(8*r*w)); r < n {
					defects++
				}
			}
		}
		// The lower triangle has this vector from the row of its first variable on.
		top := max(0, column-1)
		p.ahead = s.split(p.ahead, column, 0, 1+n, 0, first, defects)
		p.square = s.split(p.square, column, top, s.Size, 1, first, len(p.terms)-first)
		p.columns = s.split(p.columns, column, 0, 1, 0, first, len(p.terms)-first)
		p.laws = s.split(p.laws, column, top, n, 1, 0, controls)
	}
	lines, blocks, done := (max(s.Rows, s.Size)*w+7)/8, len(p.ahead)+len(p.square)+len(p.laws), 0
	for _, list := range [...][]block{p.ahead, p.square, p.laws} {
		for i := range list {
			list[i].Early, done = [2]int32{int32(done * lines / blocks * 64), int32((done + 1) * lines / blocks * 64)}, done+1
		}
	}
	// A short stage would lose more by asking than it gains, unless its matrices come from the main memory.
	const long = 16
	bytes := 8 * (len(s.Jacobian) + len(s.Hessian) + len(s.Factor))
	s.far = bytes > Cached || bytes > ownCache && w >= long
}

// split appends blocks of like size for the vector at a column in a range of rows. Row i reads column i + shift of A.
func (s *Sweep) split(blocks []block, column, from, to, shift, first, terms int) []block {
	for left := (to - from + mostRows - 1) / mostRows; from < to; left-- {
		rows := (to - from + left - 1) / left
		blocks = append(blocks, block{
			Dst: int32(8 * (from*s.Width + column)), A: int32(8 * (from + shift)), B: int32(8 * column),
			First: int32(4 * first), Terms: int32(terms), Rows: int32(rows),
		})
		from += rows
	}
	return blocks
}
