package memory

// Numbers returns n zeros. For many, it asks the system for large pages, which
// are quicker to get and to walk through.
func Numbers(n int) []float64 {
	const many = 1 << 16
	x := make([]float64, n)
	if n >= many {
		preferLargePages(x)
	}
	return x
}
