package limit

// Of ranges, as in sum(x[i] for i in 1..n).
const (
	// ExpandedBytes limits the text of one formula, or of one table of a file, with
	// its ranges written out.
	ExpandedBytes = 16 << 20
	// ExpandedNodes limits the operations that ranges make of all formulas together.
	ExpandedNodes = 4_000_000
	// Definitions limits those of a file that come from ranges.
	Definitions = 10_000
	// Index is the largest size of an index, and of an end of a range.
	Index = 1_000_000_000
)
